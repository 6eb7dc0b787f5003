"""From typed periods to a schedule."""

import time
from collections.abc import Sequence
from itertools import pairwise

from ocppctl.core.profiles import DAY_S, WEEK_S, Period, Profile, Schedule
from ocppctl.errors import InputError
from ocppctl.operations.periods import TypedPeriod
from ocppctl.values import Limit

_A_MONDAY = 4 * DAY_S  # 1970-01-05

_Placed = list[tuple[int, TypedPeriod]]


def flat_schedule(limit: Limit) -> Schedule:
    return _schedule([(0, TypedPeriod("offset", 0, limit))])


def schedule_of(
    periods: Sequence[TypedPeriod], cycle_s: int | None, start: float | None, duration_s: int | None
) -> Schedule:
    """`cycle_s` is a day or a week for a schedule that recurs. Offsets leave the start to the caller."""
    _check(periods, cycle_s)
    origin = None if start is None else int(start)
    if all(each.form == "offset" for each in periods):
        placed = [(each.start_s, each) for each in periods]
    elif cycle_s:
        origin, placed = _place_in_cycle(periods, cycle_s, origin, from_first=duration_s is not None)
    else:
        origin, placed = _place_once(periods, origin)
    placed.sort(key=lambda pair: pair[0])
    _check_places(placed, cycle_s, duration_s)
    return _schedule(placed)._replace(start=origin)


def _check(periods: Sequence[TypedPeriod], cycle_s: int | None) -> None:
    if len({each.limit.unit for each in periods}) > 1:
        raise InputError("The periods mix amperes and watts.", "Give them all in one unit.")
    if cycle_s != WEEK_S and any(each.days for each in periods):
        raise InputError("A period with a weekday needs --weekly.")
    forms = {each.form for each in periods}
    if cycle_s and (len(forms) > 1 or "date" in forms):
        raise InputError(
            "A recurring schedule takes either times of day or offsets, and no dates.",
            "--valid-from and --valid-to set the dates between which it applies.",
        )


def _check_places(placed: _Placed, cycle_s: int | None, duration_s: int | None) -> None:
    starts = [start_s for start_s, _ in placed]
    if starts[0] != 0:
        raise InputError(
            "No period begins at the start of the schedule.",
            "Add one like now=16A, or delay the whole schedule with --start.",
        )
    if len(set(starts)) < len(starts):
        raise InputError("Two periods begin at the same time.", "Give each time once.")
    if cycle_s and starts[-1] >= cycle_s:
        raise InputError("A period begins after the schedule has already recurred.")
    if duration_s is not None and starts[-1] >= duration_s:
        raise InputError("A period begins after --duration has ended.", "Lengthen it or drop the period.")


def _place_in_cycle(
    periods: Sequence[TypedPeriod], cycle_s: int, origin: int | None, *, from_first: bool
) -> tuple[int, _Placed]:
    """A cycle starts at midnight, or at its first period if a duration has to count from there."""
    every_day = range(cycle_s // DAY_S)
    moments = [
        (_A_MONDAY + day * DAY_S + each.start_s - each.zone_s, each)
        for each in periods
        for day in each.days or every_day
    ]
    if origin is None:
        anchor, now = moments[0][0] if from_first else _A_MONDAY - periods[0].zone_s, int(time.time())
        origin = now - (now - anchor) % cycle_s
    placed = [((moment - origin) % cycle_s, each) for moment, each in moments]
    if all(start_s for start_s, _ in placed):
        placed.append((0, max(placed, key=lambda pair: pair[0])[1]))
    return origin, placed


def _place_once(periods: Sequence[TypedPeriod], origin: int | None) -> tuple[int, _Placed]:
    """The first time of day is today's, and each later one is the next after the period before it."""
    base = int(time.time()) if origin is None else origin
    moments: _Placed = []
    for each in periods:
        if each.form != "clock":
            moment = each.start_s + (base if each.form == "offset" else 0)
        elif moments or origin is not None:
            after = moments[-1][0] if moments else base
            moment = after + (each.start_s - each.zone_s - after) % DAY_S
        else:
            moment = base - (base + each.zone_s) % DAY_S + each.start_s
        moments.append((moment, each))
    first = min(moment for moment, _ in moments)
    if origin is not None and first < origin:
        raise InputError("A period begins before --start.")
    origin = first if origin is None else origin
    return origin, [(moment - origin, each) for moment, each in moments]


def with_fewer_periods(profile: Profile) -> Profile:
    """The same limits at the same times: equal neighbours are joined, also across the end of a cycle."""

    def is_same(one: Period, other: Period) -> bool:
        return one._replace(start_s=other.start_s) == other

    given, start, duration_s = profile.schedule.periods, profile.schedule.start, profile.schedule.duration_s
    periods = [given[0], *(two for one, two in pairwise(given) if not is_same(one, two))]
    cycle_s = profile.recurrence.cycle_s if profile.recurrence else 0
    fills_cycle = periods[-1].start_s < cycle_s <= (cycle_s if duration_s is None else duration_s)
    if start is not None and fills_cycle and len(periods) > 1 and is_same(periods[0], periods[-1]):
        shift_s = periods[1].start_s
        periods = [each._replace(start_s=each.start_s - shift_s) for each in periods[1:]]
        if start > max(time.time(), profile.validity[0]):
            profile = profile._replace(valid_from=start)
        # A cycle earlier, so that the hours before the first change stay covered.
        start += shift_s - cycle_s
    return profile.with_schedule(profile.schedule._replace(periods=tuple(periods), start=start))


def _schedule(placed: _Placed) -> Schedule:
    periods = (Period(start_s, plain(each.limit.amount), each.phases) for start_s, each in placed)
    return Schedule(placed[0][1].limit.unit, tuple(periods))


def plain(amount: float) -> float:
    """16 rather than 16.0, which every charger's parser takes."""
    return int(amount) if amount == int(amount) else amount
