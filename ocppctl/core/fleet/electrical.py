"""Whether the figures of one reading can all be true. Each function describes a contradiction or gives None.

The bounds are wide, because a charger seldom says whether it is AC or DC, whether a current is that of one
phase or the sum of three, or whether a voltage is measured between two lines.
"""

from ocppctl.core.reading import ALL_PHASES, LINES, Reading
from ocppctl.core.supply import LIVE_V, MOST_PHASE_V
from ocppctl.formatting import power, quantity

# Up to these, it may be the charger's own draw or noise. The least that a car charges with is 6 A.
STANDBY_W = 500
_STANDBY_A = 3
_MOST_DC_V = 1000
# Below this, the power factor of some cars is so poor that current says little about power.
_LEAST_COMPARABLE_A = 10
# One phase of a grid without neutral shows on two lines, which gives 0.5. One line out of three gives 0.33.
_LEAST_SHARE = 0.4
_SQUARE_ROOT_OF_3 = 1.732


def currents(reading: Reading) -> list[float]:
    """The current on each line, or else the one that names no phase."""
    by_phase = reading.current_a or {}
    lines = [by_phase[line] for line in LINES if line in by_phase]
    return lines or ([by_phase[ALL_PHASES]] if ALL_PHASES in by_phase else [])


def flow(reading: Reading) -> str | None:
    """What flows to the car, in words, if it is more than standby."""
    if reading.power_w is not None:
        return power(reading.power_w) if reading.power_w > STANDBY_W else None
    most_a = max(currents(reading), default=0)
    return quantity(most_a, "A") if most_a > _STANDBY_A else None


def is_like(one: Reading, other: Reading) -> bool:
    """Whether two readings of one layout are so close, within 5%, that one verdict holds for both."""
    if one.power_w != other.power_w and not 0.95 < (one.power_w or 0) / (other.power_w or 1) < 1.05:
        return False
    if one.current_a and other.current_a:
        total_a = sum(other.current_a.values())
        if abs(sum(one.current_a.values()) - total_a) > total_a / 20:
            return False
    if one.voltage_v and not any(one.voltage_v.values()):
        return False
    return (
        one.offered_a == other.offered_a
        and one.offered_w == other.offered_w
        and one.export_w == other.export_w
        and one.export_a == other.export_a
        and one.export_wh == other.export_wh
    )


def power_without_current(reading: Reading, amps: list[float]) -> bool:
    return bool(amps) and (reading.power_w or 0) > 4 * STANDBY_W and not any(amps)


def power_mismatch(reading: Reading, amps: list[float]) -> str | None:
    power_w = reading.power_w
    if power_w is None or power_w < 0:
        return None
    volts = [v for phase, v in (reading.voltage_v or {}).items() if phase != "N"]
    live = [v for v in volts if v > LIVE_V]
    # The battery of a scooter or a forklift has a low voltage, which then fits the current.
    if volts and not live and power_w > 2 * STANDBY_W + max(volts) * sum(amps):
        return f"{power(power_w)} at {quantity(max(volts), 'V')}"
    if not amps or min(amps) < 0 or (volts and not live and power_w > 2 * STANDBY_W):
        return None
    most_a, total_a, is_complete = max(amps), sum(amps), len(amps) == len(LINES)
    high_v = max(*live, 250) if live else MOST_PHASE_V if is_complete else _MOST_DC_V
    low_v = min(live, default=100)
    if low_v > MOST_PHASE_V:
        low_v /= _SQUARE_ROOT_OF_3
    slack_w = 1000 if power_w % 1000 == 0 else STANDBY_W
    most_w = 1.25 * high_v * (total_a if is_complete else len(LINES) * most_a) + slack_w
    least_w = _LEAST_SHARE * low_v * total_a - slack_w if most_a >= _LEAST_COMPARABLE_A else 0
    if least_w <= power_w <= most_w:
        return None
    at_volts = f" and {quantity(max(live), 'V')}" if live else ""
    return f"{power(power_w)} at {' + '.join(quantity(a, 'A') for a in amps)}{at_volts}"


def negative_import(reading: Reading, amps: list[float]) -> str | None:
    least_w = min(reading.power_w or 0, reading.least_phase_w or 0)
    if least_w < -STANDBY_W:
        return f"an import of {quantity(least_w, 'W', 0)}"
    return f"an import of {quantity(min(amps), 'A')}" if amps and min(amps) < -_STANDBY_A else None


def export(reading: Reading) -> str | None:
    if (reading.export_w or 0) > STANDBY_W:
        return f"an export of {power(reading.export_w)}"
    return f"an export of {quantity(reading.export_a, 'A')}" if (reading.export_a or 0) > _STANDBY_A else None


def over_offer(reading: Reading, amps: list[float], earlier: Reading) -> str | None:
    """A car takes some seconds to follow, so the higher of this offer and the `earlier` one counts."""
    power_w = reading.power_w or 0
    if reading.offered_a is not None and amps:
        offered_a, most_a = max(reading.offered_a, earlier.offered_a or 0), max(amps)
        may_be_sum = not any(line in (reading.current_a or ()) for line in LINES) and (
            power_w < most_a * MOST_PHASE_V
        )
        if offered_a >= 0 and most_a > 1.1 * offered_a * (len(LINES) if may_be_sum else 1) + 2:
            return f"{quantity(most_a, 'A')} with {quantity(reading.offered_a, 'A')} on offer"
    if reading.offered_w is not None:
        # An offer in watts is often worked out from the nominal voltage, which the real one may exceed.
        offered_w = max(reading.offered_w, earlier.offered_w or 0)
        if offered_w >= 0 and power_w > 1.2 * offered_w + 2 * STANDBY_W:
            return f"{power(power_w)} with {power(reading.offered_w)} on offer"
    return None
