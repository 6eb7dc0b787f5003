"""What readings show about the supply: which phases are live, and whether the outlet is DC."""

from collections.abc import Mapping, Sequence

from ocppctl.core.events import MeterEvent
from ocppctl.core.reading import ALL_PHASES, LINES, Reading
from ocppctl.core.supply import connected_voltages

DC_VOLTS = (150, 1000)
_HIGHEST_PHASE_V, _HIGHEST_LINE_V, _HIGHEST_AC_A = 305, 528, 80


def by_line(by_phase: Mapping[str, float] | None) -> list[float]:
    return [by_phase[line] for line in LINES if by_phase and line in by_phase]


def reading_of(event: MeterEvent) -> Reading:
    return Reading(
        power_w=event.power_w,
        current_a=event.current_a,
        voltage_v=event.voltage_v,
        soc_percent=event.soc_percent,
        frequency_hz=event.frequency_hz,
    )


def current_a(reading: MeterEvent) -> float | None:
    """Of the busiest phase. Beside the phases, a figure without a phase is their sum."""
    amperes = reading.current_a or {}
    return max(by_line(amperes), default=amperes.get(ALL_PHASES))


def live_voltages(reading: MeterEvent) -> dict[str, float]:
    return connected_voltages(reading_of(reading))


def is_dc(found: Sequence[MeterEvent]) -> bool:
    """OCPP does not say. False means only that the readings do not prove a DC outlet."""
    volts = [live_voltages(each) for each in found]
    amperes = [each.current_a or {} for each in found]
    if any(len(by_line(each)) > 1 or any("-" in phase for phase in each) for each in (*volts, *amperes)):
        return False
    highest_v = max((each.get(ALL_PHASES, each.get("L1", 0)) for each in volts), default=0)
    highest_a = max((value for each in amperes for value in each.values()), default=0)
    has_soc = any(each.soc_percent for each in found)
    # Three phases of 63 A, added up, are the most that an AC outlet can show.
    is_beyond_ac = highest_a > 3 * 63 or (has_soc and highest_a > _HIGHEST_AC_A and not highest_v)
    return (
        is_beyond_ac
        or _HIGHEST_LINE_V < highest_v <= DC_VOLTS[1]
        or (highest_v > _HIGHEST_PHASE_V and (has_soc or highest_a > _HIGHEST_AC_A))
    )
