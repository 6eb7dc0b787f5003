"""What readings show about the supply: which phases are live, and whether the outlet is DC."""

from collections.abc import Mapping, Sequence

from ocppctl.core import Json
from ocppctl.core.reading import ALL_PHASES, LINES, Reading

DIRECT_V = (150, 1000)
# A conductor that is not connected picks up voltage from its neighbours, up to about half of theirs.
_STRAY_V, _STRAY_SHARE = 80, 0.6
_DEAD_V = 30
_HIGHEST_PHASE_V, _HIGHEST_LINE_V, _HIGHEST_AC_A = 305, 528, 80


def by_line(by_phase: Mapping[str, float] | None) -> list[float]:
    return [by_phase[line] for line in LINES if by_phase and line in by_phase]


def reading_of(event: Json) -> Reading:
    return Reading(
        power_w=event["powerW"],
        current_a=event["currentA"],
        voltage_v=event["voltageV"],
        soc_percent=event["socPercent"],
        frequency_hz=event["frequencyHz"],
    )


def current_a(reading: Json) -> float | None:
    """Of the busiest phase. Beside the phases, a figure without a phase is their sum."""
    amperes = reading["currentA"] or {}
    return max(by_line(amperes), default=amperes.get(ALL_PHASES))


def live_voltages(reading: Json) -> dict[str, float]:
    """Without stray voltage. A phase that carries current is live, however low its voltage is."""
    volts = {phase: value for phase, value in (reading["voltageV"] or {}).items() if phase != "N"}
    amperes = reading["currentA"] or {}
    highest_v = max(by_line(volts), default=0)

    def is_live(phase: str, value: float) -> bool:
        if amperes.get(phase, 0) > 1:
            return value > _DEAD_V
        if "-" in phase:
            neighbour_v = max(each for other, each in volts.items() if "-" in other)
        else:
            neighbour_v = min(highest_v, _HIGHEST_PHASE_V) if phase in LINES else 0
        return value > max(_STRAY_V, _STRAY_SHARE * neighbour_v)

    return {phase: value for phase, value in volts.items() if is_live(phase, abs(value))}


def is_dc(found: Sequence[Json]) -> bool:
    """OCPP does not say. False means only that the readings do not prove a DC outlet."""
    volts = [live_voltages(each) for each in found]
    amperes = [each["currentA"] or {} for each in found]
    if any(len(by_line(each)) > 1 or any("-" in phase for phase in each) for each in (*volts, *amperes)):
        return False
    highest_v = max((each.get(ALL_PHASES, each.get("L1", 0)) for each in volts), default=0)
    highest_a = max((value for each in amperes for value in each.values()), default=0)
    has_soc = any(each["socPercent"] for each in found)
    # Three phases of 63 A, added up, are the most that an AC outlet can show.
    is_beyond_ac = highest_a > 3 * 63 or (has_soc and highest_a > _HIGHEST_AC_A and not highest_v)
    return (
        is_beyond_ac
        or _HIGHEST_LINE_V < highest_v <= DIRECT_V[1]
        or (highest_v > _HIGHEST_PHASE_V and (has_soc or highest_a > _HIGHEST_AC_A))
    )
