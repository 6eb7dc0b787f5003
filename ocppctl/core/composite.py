"""What a set of charging profiles adds up to."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ocppctl.core.profiles import DAY_S, Profile
from ocppctl.core.stacking import LimitStep, in_force, stacks_for
from ocppctl.core.supply import NOMINAL_V
from ocppctl.slicing import sliced

# Enough to see the pattern; a year of a daily schedule would keep the console busy for nothing.
LONGEST_SPAN_S = 62 * DAY_S


class Supply(NamedTuple):
    """The wiring: what converts amperes to watts, and what applies where no profile does."""

    voltage_v: float = NOMINAL_V  # phase to neutral
    phases: int = 3
    max_current_a: float | None = None


class CompositePeriod(NamedTuple):
    start_s: int  # from the start of the span
    limit: float | None  # None where nothing limits
    phases: int


_USUAL_SUPPLY = Supply()


def convert(amount: float, unit: str, to_unit: str, voltage_v: float, phases: int) -> float:
    """Between amperes on each phase ("A") and watts in total ("W")."""
    if unit == to_unit:
        return amount
    return amount * voltage_v * phases if to_unit == "W" else amount / (voltage_v * phases)


def composite(
    installed: Iterable[Profile],
    connector: int,
    start: float,
    duration_s: int,
    unit: str,
    *,
    supply: Supply = _USUAL_SUPPLY,
    charging_since: float | None = None,
) -> list[CompositePeriod]:
    """A connector's limits over a span, rounded down to the one decimal that OCPP allows.

    Connector 0 has only the station's. Relative profiles count from `charging_since`, or else from `start`.
    """
    stacks = stacks_for(installed, connector, start if charging_since is None else charging_since)
    edges = (edge for stack in stacks for each in stack for edge in each.edges(start, start + duration_s))
    offsets = {math.ceil(round(edge - start, 3)) for edge in sliced(edges)}
    periods: list[CompositePeriod] = []
    for offset in sliced(sorted({0} | {offset for offset in sliced(offsets) if 0 < offset < duration_s})):
        # Half a millisecond on, so that rounding can't put an edge on the wrong side.
        period = CompositePeriod(offset, *_lowest(in_force(stacks, start + offset + 0.0005), unit, supply))
        if not periods or periods[-1][1:] != period[1:]:
            periods.append(period)
    return periods


def _lowest(steps: list[LimitStep], unit: str, supply: Supply) -> tuple[float | None, int]:
    """The limit and the phases that keep to all these steps and to the supply."""
    if supply.max_current_a is not None:
        steps = [*steps, LimitStep(0, supply.max_current_a, "A", supply.phases)]
    if not steps:
        return None, supply.phases
    phases = min(supply.phases, *(step.phases or 3 for step in steps))
    limit = min(convert(step.limit, step.unit, unit, supply.voltage_v, phases) for step in steps)
    return math.floor(limit * 10 + 1e-6) / 10, phases
