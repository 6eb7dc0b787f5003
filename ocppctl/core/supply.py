"""What readings show of the wiring, and whether they are above a limit.

A figure that must be derived is a range over all that is unknown, and a verdict must hold for all of it.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from ocppctl.core.reading import ALL_PHASES, LINES, Reading

NOMINAL_V = 230.0
# An unused line shows a fraction of an ampere. A dead one may show two thirds of a live one's volts.
_LIVE_A, LIVE_V, _LIVE_SHARE = 1, 80, 0.7
_DEAD_V = 30
_MAINS_TOLERANCE = 1.1
MOST_PHASE_V = 300
_MOST_AC_W, _MOST_AC_A = 48_000, 85
_BATTERY_V = (200.0, 1000.0)
# Beside this much power, a current of 0 comes from a sensor that does not work.
_FLOWING_W = 500
# The sum of three phases lies between 3 x 6 A and about 3 x 32 A. Few cars take over 32 A from one phase.
_LEAST_SUM_A, _MOST_SUM_A, _MOST_ONE_PHASE_A = 17, 100, 35

State = Literal["over", "within", "unknown"]


class Figure(NamedTuple):
    """Amperes on the busiest phase, or watts in total."""

    low: float
    high: float
    basis: str = ""  # how it was derived; empty if it was measured
    doubt: float = 1  # the factor by which an assumed voltage may have raised it
    phases: int = 1  # how many lines are known to carry it
    may_be_sum: bool = False  # whether it is a current that names no phase and could be that of three

    @property
    def source(self) -> str:
        return f"derived {self.basis}" if self.basis else "measured"

    def against(self, limit: float, unit: str) -> State:
        most = limit + margin(limit, unit)
        if self.may_be_sum and 2.7 * limit <= self.low <= 3.1 * limit:
            return "unknown"
        if self.low / self.doubt > most:
            return "over"
        return "within" if self.high <= most else "unknown"

    def text(self, unit: str) -> str:
        scale, name = (1000, "kW") if unit == "W" else (1, unit)
        low, high = (f"{each / scale:.1f}" for each in (self.low, self.high))
        return f"{low} {name}" if low == high else f"{low} to {high} {name}"


def margin(limit: float, unit: str) -> float:
    """How far a reading may be from its limit: meters and cars are both a little off."""
    return max(1.0 if unit == "A" else NOMINAL_V, limit / 10)


def drawn_lines(reading: Reading) -> dict[str, float]:
    return {line: a for line, a in (reading.current_a or {}).items() if line in LINES and a > _LIVE_A}


def connected_voltages(reading: Reading) -> dict[str, float]:
    """Without stray voltage. A phase that carries current is connected, however low its voltage is."""
    volts = {phase: value for phase, value in (reading.voltage_v or {}).items() if phase != "N"}
    line_v = min(max((volts[line] for line in LINES if line in volts), default=0), MOST_PHASE_V)
    between_v = max((value for phase, value in volts.items() if "-" in phase), default=0)

    def least_v(phase: str) -> float:
        if (reading.current_a or {}).get(phase, 0) > _LIVE_A:
            return _DEAD_V
        return max(LIVE_V, _LIVE_SHARE * (between_v if "-" in phase else line_v if phase in LINES else 0))

    return {phase: value for phase, value in volts.items() if abs(value) > least_v(phase)}


def live_lines(reading: Reading) -> dict[str, float]:
    """The voltage of each line that is connected, where it is high enough to calculate with."""
    return {line: v for line, v in connected_voltages(reading).items() if line in LINES and v > LIVE_V}


def register_power(points: Sequence[tuple[float, float]]) -> Figure | None:
    """The mean power over (moment, Wh) points, allowing for the steps of the register and the clock."""
    tick_s = 1 if all(moment % 1 == 0 for moment, _ in points) else 0.2
    step_wh = next((step for step in (1000, 100, 10, 1) if all(wh % step == 0 for _, wh in points)), 0.1)
    changes = [two for one, two in pairwise(points) if two[1] != one[1]]
    if len(changes) < len(points) - 1:
        # The register is refreshed less often than it is read, so only its changes can be timed.
        tick_s += max(two[0] - one[0] for one, two in pairwise(points))
        points = changes
    if len(points) < 2:
        return None
    span_s, energy_wh = points[-1][0] - points[0][0], points[-1][1] - points[0][1]
    if span_s <= tick_s or energy_wh < 0:
        return None
    low, high = max(0, energy_wh - step_wh) / (span_s + tick_s), (energy_wh + step_wh) / (span_s - tick_s)
    return Figure(low * 3600, high * 3600, "from the energy register")


def figure_in(
    unit: str,
    reading: Reading,
    phases: int | None = None,
    voltage_v: float | None = None,
    mean_power: Figure | None = None,
    *,
    allow_for_sum: bool = True,
) -> Figure | None:
    """What flows, in "A" or "W". `phases` and `voltage_v` are given only where somebody stated them."""
    currents, drawn = reading.current_a or {}, drawn_lines(reading)
    current_a = max((currents[line] for line in LINES if line in currents), default=currents.get(ALL_PHASES))
    power = mean_power if reading.power_w is None else Figure(reading.power_w, reading.power_w)
    if unit == "A":
        if current_a is not None and (current_a or power is None or power.low < _FLOWING_W):
            if phases == 1 or not (allow_for_sum and _may_be_sum(reading, current_a, power)):
                return Figure(current_a, current_a, phases=len(drawn) or 1)
            if current_a > _MOST_ONE_PHASE_A or (power and len(live_lines(reading)) == len(LINES)):
                basis = f"from {current_a:.1f} A, which names no phase and may be the sum of three"
                return Figure(current_a / len(LINES), current_a, basis)
            return Figure(current_a, current_a, may_be_sum=True)
        if power is None:
            return None
        rate = _watts_per_ampere(reading, phases, voltage_v, power.low)
        basis = " ".join((power.basis or f"from {power.text('W')}", rate.basis))
        return Figure(power.low / rate.high, power.high / rate.low, basis, rate.doubt, rate.phases)
    if current_a is None or (power is not None and (power.high or current_a <= _LIVE_A)):
        return power
    rate = _watts_per_ampere(reading, phases, voltage_v, 0)
    mean_a = sum(drawn.values()) / len(drawn) if drawn else current_a
    return Figure(mean_a * rate.low, mean_a * rate.high, f"from {mean_a:.1f} A {rate.basis}", rate.doubt)


def total(figures: Iterable[Figure], unit: str) -> Figure:
    """The load of several connectors on the station. Cars on one phase may each have a different one."""
    parts = list(figures)
    low = sum(each.low for each in parts)
    if unit == "A":
        low = max(*(each.low for each in parts), sum(each.low * each.phases for each in parts) / 3)
    basis = f"as the sum of {len(parts)} connectors"
    return Figure(low, sum(each.high for each in parts), basis, max(each.doubt for each in parts))


def _may_be_sum(reading: Reading, current_a: float, power: Figure | None) -> bool:
    """Whether a current could be that of three phases added up, as some chargers send it."""
    if any(line in (reading.current_a or ()) for line in LINES) or reading.soc_percent is not None:
        return False
    volts = power.low / current_a if power and current_a else (reading.voltage_v or {}).get(ALL_PHASES, 0)
    return _LEAST_SUM_A <= current_a <= _MOST_SUM_A and volts <= MOST_PHASE_V


def is_one_load(reading: Reading) -> bool:
    """Whether two loaded lines feed one load between them, as on split phase or a grid with no neutral."""
    if reading.power_w:
        return reading.power_w < MOST_PHASE_V * max(drawn_lines(reading).values(), default=0)
    return max(live_lines(reading).values(), default=NOMINAL_V) < MOST_PHASE_V / 2


def _watts_per_ampere(
    reading: Reading, phases: int | None, voltage_v: float | None, power_w: float
) -> Figure:
    volts, live, drawn = reading.voltage_v or {}, live_lines(reading), drawn_lines(reading)
    plain_v = volts.get(ALL_PHASES, 0)
    is_ac = bool(live or drawn or reading.frequency_hz or phases)
    is_large = power_w > _MOST_AC_W or (reading.current_a or {}).get(ALL_PHASES, 0) > _MOST_AC_A
    seems_dc = not is_ac and (is_large or reading.soc_percent is not None)
    if not (voltage_v or live or drawn):
        if plain_v > MOST_PHASE_V and not is_ac:
            # About 400 V is either a battery or the voltage between two lines.
            may_be_ac = not seems_dc and 360 <= plain_v <= 440
            most = plain_v * math.sqrt(3) if may_be_ac else plain_v
            return Figure(plain_v, most, f"at {plain_v:.0f} V {'AC or DC' if may_be_ac else 'DC'}")
        if seems_dc and plain_v <= LIVE_V:
            return Figure(*_BATTERY_V, "at an unknown voltage")
    known_v = voltage_v or (sum(live.values()) / len(live) if live else None)
    if known_v is None and LIVE_V < plain_v <= MOST_PHASE_V:
        known_v = plain_v
    most_phases = min(phases or 3, len(live) if live and all(line in volts for line in LINES) else 3)
    least_phases = most_phases if phases else 1
    if drawn:
        # A line whose current is not reported may carry some too.
        unreported = sum(line not in (reading.current_a or {}) for line in live)
        least_phases, most_phases = len(drawn), len(drawn) + unreported
    count = str(most_phases) if least_phases == most_phases else f"{least_phases} to {most_phases}"
    each_v = known_v or NOMINAL_V
    basis = f"on {count} phase{'s' * (most_phases > 1)} at {'' if known_v else 'an assumed '}{each_v:.0f} V"
    doubt = 1 if known_v else _MAINS_TOLERANCE
    return Figure(each_v * least_phases, each_v * most_phases, basis, doubt, least_phases)
