"""Charging profiles placed in time, and which of them are in force on a connector."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from ocppctl.core.profiles import Kind, Profile, Purpose, Recurrence
from ocppctl.slicing import sliced


class LimitStep(NamedTuple):
    """One period of a profile. `phases` is None where the profile does not state them."""

    start_s: int
    limit: float
    unit: str
    phases: int | None = None
    source: Profile | None = None

    @property
    def is_station(self) -> bool:
        return self.source is not None and self.source.limits_station


class LimitTimeline:
    """One profile, placed in time."""

    def __init__(self, profile: Profile, charging_since: float) -> None:
        schedule = profile.schedule
        start = None if profile.kind is Kind.RELATIVE else schedule.start
        self.origin = charging_since if start is None else start
        recurrence = profile.recurrence or Recurrence.DAILY
        self.cycle_s = recurrence.cycle_s if profile.kind is Kind.RECURRING else None
        self.duration_s = math.inf if schedule.duration_s is None else schedule.duration_s
        self.valid_from, self.valid_to = profile.validity
        self.steps = [
            LimitStep(each.start_s, each.limit, schedule.unit, each.phases or None, profile)
            for each in sliced(sorted(schedule.periods, key=lambda each: each.start_s))
        ]

    def at(self, moment: float) -> LimitStep | None:
        if moment < self.origin or not self.valid_from <= moment < self.valid_to:
            return None
        elapsed_s = (moment - self.origin) % self.cycle_s if self.cycle_s else moment - self.origin
        if elapsed_s >= self.duration_s:
            return None
        place = bisect_right(self.steps, elapsed_s, key=lambda step: step.start_s)
        return self.steps[place - 1] if place else None

    def edges(self, start: float, end: float) -> Iterator[float]:
        """Every moment in the span at which `at` may change, and perhaps some outside it."""
        origins = [self.origin]
        if self.cycle_s:
            first, last = (int((moment - self.origin) // self.cycle_s) for moment in (start, end))
            origins = [self.origin + cycle * self.cycle_s for cycle in range(max(first, 0), last + 1)]
        offsets = [0, self.duration_s, *(step.start_s for step in self.steps)]
        moments = (origin + each for origin in origins for each in offsets)
        return filter(math.isfinite, chain((self.valid_from, self.valid_to), moments))


def stacks_for(installed: Iterable[Profile], connector: int, since: float) -> list[list[LimitTimeline]]:
    """The stacks that limit a connector, each in the order in which its profiles prevail."""
    by_level = sorted((each for each in installed if each.is_calculable), key=lambda p: -p.stack_level)

    def stack(purpose: Purpose, *connectors: int) -> list[LimitTimeline]:
        found = [each for each in by_level if each.purpose is purpose and each.connector in connectors]
        found.sort(key=lambda each: each.connector == 0 and not each.ranks_by_level)
        return [LimitTimeline(each, since) for each in found]

    own = stack(Purpose.TX, connector) + stack(Purpose.TX_DEFAULT, connector, 0) if connector else []
    # Every external system must be obeyed, so each has a stack of its own.
    external: dict[tuple[str | None, int], list[LimitTimeline]] = {}
    for each in by_level:
        if each.purpose is Purpose.EXTERNAL and each.connector in (0, connector):
            external.setdefault((each.source, each.connector), []).append(LimitTimeline(each, since))
    return [stack(Purpose.STATION, 0), own, *external.values()]


def in_force(stacks: Sequence[Sequence[LimitTimeline]], moment: float) -> list[LimitStep]:
    """The period that prevails in each stack. All of them must be kept to."""
    prevailing = (next(filter(None, (each.at(moment) for each in stack)), None) for stack in stacks)
    return [step for step in prevailing if step]
