"""What a set of charging profiles adds up to."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ocppctl.core.profiles import Profile
from ocppctl.core.stacking import LimitStep, LimitTimeline, in_force, stacks_for

# Enough to see the pattern; a year of a daily schedule would keep the console busy for nothing.
LONGEST_SPAN_S = 62 * 86400


class Supply(NamedTuple):
    """The wiring: what converts amperes to watts, and what applies where no profile does."""

    voltage_v: float = 230.0  # phase to neutral
    phases: int = 3
    max_current_a: float | None = None


class Rate(NamedTuple):
    limit: float
    phases: int


class CompositePeriod(NamedTuple):
    start_s: int  # from the start of the span
    limit: float | None  # None where nothing limits
    phases: int


_USUAL_SUPPLY = Supply()


def convert(amount: float, unit: str, to_unit: str, voltage_v: float = 230.0, phases: int = 3) -> float:
    """Between amperes on each phase ("A") and watts in total ("W")."""
    if unit == to_unit:
        return amount
    return amount * voltage_v * phases if to_unit == "W" else amount / (voltage_v * phases)


def limit_at(
    installed: Iterable[Profile],
    connector: int,
    moment: float,
    unit: str,
    *,
    supply: Supply = _USUAL_SUPPLY,
    charging_since: float | None = None,
) -> Rate | None:
    """The limit in force on a connector, or None if there is none. Connector 0 has only the station's.

    Relative profiles count from `charging_since`; without it, charging is taken to start at `moment`.
    """
    since = moment if charging_since is None else charging_since
    return _combine(stacks_for(installed, connector, since), moment, unit, supply)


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
    """The limits over a span, as `limit_at` gives them, rounded down to the one decimal that OCPP allows."""
    stacks = stacks_for(installed, connector, start if charging_since is None else charging_since)
    edges = (edge for stack in stacks for each in stack for edge in each.edges(start, start + duration_s))
    offsets = {math.ceil(round(edge - start, 3)) for edge in edges}
    periods: list[CompositePeriod] = []
    for offset in sorted({0} | {offset for offset in offsets if 0 < offset < duration_s}):
        # Half a millisecond on, so that rounding can't put an edge on the wrong side.
        rate = _combine(stacks, start + offset + 0.0005, unit, supply)
        limit = math.floor(rate.limit * 10 + 1e-6) / 10 if rate else None
        period = CompositePeriod(offset, limit, rate.phases if rate else supply.phases)
        if not periods or periods[-1][1:] != period[1:]:
            periods.append(period)
    return periods


def _combine(
    stacks: Sequence[Sequence[LimitTimeline]], moment: float, unit: str, supply: Supply
) -> Rate | None:
    steps = in_force(stacks, moment)
    if supply.max_current_a is not None:
        steps.append(LimitStep(0, supply.max_current_a, "A", supply.phases))
    if not steps:
        return None
    phases = min(supply.phases, *(step.phases or 3 for step in steps))
    return Rate(min(convert(step.limit, step.unit, unit, supply.voltage_v, phases) for step in steps), phases)
