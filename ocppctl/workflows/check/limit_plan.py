"""Choosing a limit whose effect the charger's readings can prove. No phase count is assumed."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ocppctl.core.events import MeterEvent
from ocppctl.core.reading import LINES
from ocppctl.core.supply import NOMINAL_V, Figure, State, figure_in
from ocppctl.workflows.check.electrical import by_line, is_dc, live_voltages, reading_of

_LEAST_A = 6  # the lowest current that a car can be offered
_HIGHEST_MAINS_V = 253


def figures(found: Sequence[MeterEvent], unit: str) -> list[Figure]:
    """What flowed at each reading that shows it, in "A" or "W". The plan allows for a summed current."""
    figures = (figure_in(unit, reading_of(each), allow_for_sum=False) for each in found)
    return [figure for figure in figures if figure is not None]


def latest(found: Sequence[MeterEvent], unit: str) -> Figure:
    """Where current and power come in messages of their own, the measured figure counts."""
    known = figures(found, unit)
    return ([each for each in known if not each.basis] or known)[-1]


class Plan(NamedTuple):
    amount: int
    unit: str
    # A charger that obeys may still report this many times the limit, for the reason in `doubt`.
    factor: float = 1
    doubt: str = ""

    def judge(self, figure: Figure) -> State:
        state = figure.against(self.amount, self.unit)
        if state == "over" and figure.against(self.amount * self.factor, self.unit) != "over":
            return "unknown"
        return state


def choose(found: Sequence[MeterEvent], units: set[str]) -> Plan:
    """About half of the present draw, if possible in a unit that the charger both accepts and measures."""
    amperes, watts = latest(found, "A"), latest(found, "W")
    last = next((each.current_a for each in reversed(found) if each.current_a), {})
    is_power_clearer = not watts.basis and (bool(amperes.basis) or not by_line(last) or is_dc(found))
    if "W" in units and ("A" not in units or is_power_clearer):
        return Plan(_half_w(watts.low, amperes), "W")
    if is_dc(found):
        volts = [value for each in found for value in live_voltages(each).values()]
        factor = max(1, len(LINES) * _HIGHEST_MAINS_V / volts[-1]) if volts else math.inf
        return Plan(_half_a(amperes.low), "A", factor, "A DC charger may apply amperes to its AC input.")
    if not amperes.basis and not by_line(last) and amperes.low >= len(LINES) * _LEAST_A:
        doubt = "The current names no phase, so it may be the sum of three phases."
        return Plan(_half_a(amperes.low / len(LINES)), "A", len(LINES), doubt)
    return Plan(_half_a(amperes.low), "A")


def _half_a(current_a: float) -> int:
    return max(_LEAST_A, math.floor(current_a / 2))


def _half_w(power_w: float, amperes: Figure) -> int:
    """High enough for the car to go on charging, on as many phases as it may be using."""
    most_phases = min(len(LINES), int(power_w / (1.5 * _LEAST_A * NOMINAL_V)))
    phases = amperes.phases if amperes.phases > 1 else max(1, most_phases)
    return int(round(max(power_w / 2, phases * _LEAST_A * _HIGHEST_MAINS_V), -1))
