"""The charger's composite schedule beside the one that we expect."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

from ocppctl import timestamps
from ocppctl.core.composite import CompositePeriod, Supply
from ocppctl.core.fleet.profiles import accepted_profiles, installed_profiles
from ocppctl.core.profiles import Profile
from ocppctl.display.text import count, local_time
from ocppctl.formatting import duration
from ocppctl.operations.smart_charging import GET_COMPOSITE_SCHEDULE, CompositeScheduleArgs
from ocppctl.protocols.base import Reply
from ocppctl.protocols.capabilities.profiles import Profiles, ReportedSchedule
from ocppctl.slicing import sliced
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.smart_charging import format as profile_format
from ocppctl.workflows.smart_charging.adapt import wiring

# Chargers round limits, and round the moment at which they start counting.
_ROUNDING = {"A": 0.15, "W": 100}
_EDGE_S = 2
_MOST_ROWS = 48
_USUAL_V = (230, 240, 220, 208)


class Interval(NamedTuple):
    start_s: int
    end_s: int
    reported: float | None
    expected: float | None
    differs: bool

    @property
    def exceeds(self) -> bool:
        """Whether the charger would allow more than our profiles do."""
        if not self.differs or self.expected is None:
            return False
        return self.reported is None or self.reported > self.expected


def compare(
    reported: ReportedSchedule, expected: Sequence[CompositePeriod], *, station: bool = False
) -> list[Interval]:
    """The span, cut wherever either limit changes.

    Where we know of no limit, any answer that allows charging agrees. For the `station`, a charger
    reports what it expects to consume (errata 3.30), so only an answer above our limit differs.
    """

    def at(periods: Sequence[CompositePeriod], offset_s: int) -> float | None:
        place = bisect_right(periods, offset_s, key=lambda each: each.start_s)
        return periods[place - 1].limit if place else None

    starts = {
        each.start_s for each in sliced((*reported.periods, *expected)) if 0 < each.start_s < reported.span_s
    }
    intervals = []
    for start_s, end_s in sliced(pairwise(sorted({0, *starts, reported.span_s}))):
        theirs, ours = at(reported.periods, start_s), at(expected, start_s)
        if ours is None:
            differs = theirs is not None and (theirs < 0 or (theirs == 0 and not station))
        elif theirs is None:
            differs = True
        else:
            gap = theirs - ours if station else abs(theirs - ours)
            differs = gap > max(_ROUNDING[reported.unit], ours / 100)
        if not (differs and starts and end_s - start_s <= _EDGE_S):
            intervals.append(Interval(start_s, end_s, theirs, ours, differs))
    return intervals


def expected_for(job: Job, connector: int, reported: ReportedSchedule) -> list[CompositePeriod]:
    """The most that the charger may allow. Nothing is expected beside a profile that is not calculable."""
    accepted = accepted_profiles(job.fleet, job.charger)
    usable = accepted if all(each.is_calculable for each in accepted) else []
    return _expectation(job, usable, connector, reported)[0]


def _expectation(
    job: Job, installed: Sequence[Profile], connector: int, reported: ReportedSchedule
) -> tuple[list[CompositePeriod], Supply | None]:
    """What our profiles add up to, with the wiring that was used if they are in the other unit.

    We cannot know how the charger converts, so any usual wiring that explains its answer is accepted.
    """
    installed = [each for each in installed if each.schedule.periods]
    known, measured = wiring(job, connector)

    def on(supply: Supply) -> list[CompositePeriod]:
        return profile_format.expected(
            job, installed, connector, reported.start, reported.span_s, reported.unit, supply
        )

    if all(each.schedule.unit == reported.unit for each in installed):
        return on(known), None
    for phases, voltage_v in product([known.phases] if measured else (3, 1), (known.voltage_v, *_USUAL_V)):
        expected = on(supply := Supply(voltage_v, phases))
        if not any(each.differs for each in compare(reported, expected, station=connector == 0)):
            return expected, supply
    return on(known), known


def _why_rejected(job: Job, connector: int) -> str:
    tries = "Check the connector's number, or try the other --unit or a shorter --duration."
    if any(each.connector in (0, connector) for each in installed_profiles(job.fleet, job.charger)):
        return f"The charger gave no reason. {tries}"
    return (
        "We know of no profile on this connector, and some chargers reject the request when none is "
        f"installed. Set one and ask again. {tries}"
    )


@workflow(GET_COMPOSITE_SCHEDULE)
async def get_composite_schedule(job: Job[CompositeScheduleArgs]) -> None:
    connector, capability = job.args.connector, job.capability(Profiles)
    request = capability.composite(connector, job.args.duration, job.args.unit)
    reply = await job.send(request._replace(hints={"Rejected": _why_rejected(job, connector)}))
    installed = installed_profiles(job.fleet, job.charger)
    await job.work_on([reply, installed], lambda: _judge_reply(job, reply, installed))


def _judge_reply(job: Job[CompositeScheduleArgs], reply: Reply, installed: list[Profile]) -> None:
    connector, result = job.args.connector, job.result
    reported = job.capability(Profiles).read_composite(reply, job.args.duration)
    if reported is None:
        result.summary = "Accepted, but the charger sent no schedule that can be read"
        result.hint = (
            "Some chargers do that when nothing limits them. `ocppctl profiles CHARGER` shows what we expect."
        )
        return
    start, span_s, unit = reported[:3]
    profile_format.note_external(job, installed, connector)
    profile_format.note_uncalculated(job, installed)
    expected, supply = _expectation(job, installed, connector, reported)
    if supply:
        result.notes.append(
            f"Expected limits in {unit} are derived, assuming {count(supply.phases, 'phase')} "
            f"at {supply.voltage_v:g} V."
        )
    intervals = compare(reported, expected, station=connector == 0)
    differing = [each for each in intervals if each.differs]
    result.extra["expected"] = [
        {"startPeriod": each.start_s, "limit": each.limit} for each in sliced(expected)
    ]
    result.extra["differences"] = [
        {
            "from": timestamps.iso(start + first_s),
            "to": timestamps.iso(start + last_s),
            "reported": theirs,
            "expected": ours,
        }
        for first_s, last_s, theirs, ours, _ in sliced(differing)
    ]
    if differing:
        verdict = f"differs from what we expect in {count(len(differing), 'period')}"
        verdict = f"is malformed and {verdict}" if reported.faults else verdict
        result.hint = (
            "A lower limit may come from the charger's rating, load balancing or another backend's profile. "
            "With a higher one, our profile may be lost, ignored or overridden by a profile we do not know."
        )
    elif reported.faults:
        verdict = "is malformed"
    elif all(each.limit is None for each in expected):
        verdict = "is not limited by any profile that we know of"
    else:
        verdict = "is as we expect" if connector else "stays within the station's limit"
    if connector == 0:
        result.notes.append("For connector 0, a charger reports what it expects to consume in total.")
    result.summary = f"Accepted; the schedule for the next {duration(span_s)} {verdict}"
    _show(job, reported, intervals)
    series = {"reported": reported.periods} | ({"expected": expected} if differing else {})
    profile_format.draw(job, series, start, span_s, unit, f"Connector {connector}")


def _reported_text(reported: ReportedSchedule, interval: Interval) -> str:
    if interval.reported is not None:
        return profile_format.rate(interval.reported, reported.unit)
    return "not stated" if interval.start_s < reported.periods[0].start_s else "No limit (sent as -1)"


def _show(job: Job, reported: ReportedSchedule, intervals: Sequence[Interval]) -> None:
    rows = [
        (
            local_time(reported.start + each.start_s, "%a %H:%M:%S"),
            duration(each.end_s - each.start_s),
            _reported_text(reported, each),
            profile_format.rate(each.expected, reported.unit),
            ("differs", "bad") if each.differs else "",
        )
        for each in intervals[:_MOST_ROWS]
    ]
    job.result.table(("From", "For", "Reported", "Expected", ""), rows)
    if len(intervals) > _MOST_ROWS:
        job.result.notes.append(f"Only the first {_MOST_ROWS} periods are listed; --json has them all.")
    if reported.faults:
        job.result.notes.append(f"The schedule is malformed: {', '.join(reported.faults)}.")
    job.result.notes += [f"Warning: {each}" for each in reported.warnings]
