"""The charger's composite schedule beside the one that we expect."""

import time
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from ocppctl import clock
from ocppctl.display.text import count, duration, local_time
from ocppctl.model import Json
from ocppctl.ocpp16.composite import Period
from ocppctl.ocpp16.effects import installed_profiles
from ocppctl.procedures.job import Job
from ocppctl.procedures.smart_charging import showing
from ocppctl.procedures.table import procedure

# Chargers round limits, and round the moment at which they start counting.
_ROUNDING = {"A": 0.15, "W": 100}
_EDGE_S = 2
_MOST_ROWS = 48


class Reported(NamedTuple):
    start: float
    span_s: int
    unit: str
    periods: list[Period]
    faults: list[str]


class Stretch(NamedTuple):
    start_s: int
    end_s: int
    reported: float | None
    expected: float | None
    differs: bool


def read_schedule(reply: Json, asked_s: int) -> Reported | None:
    """The schedule in a reply, put in order, with what was wrong with it. None if there is none to read."""
    schedule = reply.get("chargingSchedule") or {}
    given = schedule.get("chargingSchedulePeriod") or []
    periods = [
        Period(int(each["startPeriod"]), each["limit"], each.get("numberPhases") or 3)
        for each in given
        if all(isinstance(each.get(field), int | float) for field in ("startPeriod", "limit"))
    ]
    if not periods or schedule.get("chargingRateUnit") not in _ROUNDING:
        return None
    start, starts = time.time(), [each.start_s for each in periods]
    with suppress(ValueError, TypeError, OverflowError):
        start = clock.seconds(reply.get("scheduleStart") or schedule.get("startSchedule", ""))
    faults = {
        "a period lacks its start or its limit": len(periods) < len(given),
        "the first period does not start at 0": starts[0] != 0,
        "the periods are out of order": starts != sorted(set(starts)),
        "a limit is negative": any((each.limit or 0) < 0 for each in periods),
    }
    span_s = schedule.get("duration")
    return Reported(
        start,
        min(span_s if isinstance(span_s, int) and span_s > 0 else asked_s, asked_s, showing.LONGEST_SPAN_S),
        schedule["chargingRateUnit"],
        sorted(periods),
        [fault for fault, applies in faults.items() if applies],
    )


def compare(reported: Reported, expected: Sequence[Period]) -> list[Stretch]:
    """The span, cut wherever either limit changes. Where we know of no limit, any answer agrees."""

    def at(periods: Sequence[Period], offset_s: int) -> float | None:
        place = bisect_right(periods, offset_s, key=lambda each: each.start_s)
        return periods[place - 1].limit if place else None

    starts = {each.start_s for each in (*reported.periods, *expected) if 0 < each.start_s < reported.span_s}
    stretches = []
    for start_s, end_s in pairwise(sorted({0, *starts, reported.span_s})):
        theirs, ours = at(reported.periods, start_s), at(expected, start_s)
        differs = ours is not None and (
            theirs is None or abs(theirs - ours) > max(_ROUNDING[reported.unit], ours / 100)
        )
        if not (differs and starts and end_s - start_s <= _EDGE_S):
            stretches.append(Stretch(start_s, end_s, theirs, ours, differs))
    return stretches


def expected_for(job: Job, connector: int, reported: Reported) -> list[Period]:
    held = installed_profiles(job.fleet, job.charger)
    return showing.expected(job, held, connector, reported.start, reported.span_s, reported.unit)


@procedure("get-composite-schedule")
async def get_composite_schedule(job: Job) -> None:
    connector, result = job.args["connector"], job.result
    request = {
        "connectorId": connector,
        "duration": job.args["duration"],
        "chargingRateUnit": job.args["unit"],
    }
    hint = "Check the connector's number, or try the other --unit or a shorter --duration."
    reported = read_schedule(
        await job.send("GetCompositeSchedule", request, {"Rejected": hint}), job.args["duration"]
    )
    if reported is None:
        result.summary = "Accepted, but it sent no schedule that can be read"
        result.hint = (
            "Some chargers do that when nothing limits them. `ocppctl profiles CHARGER` shows what we expect."
        )
        return
    start, span_s, unit = reported[:3]
    expected = expected_for(job, connector, reported)
    stretches = compare(reported, expected)
    differing = [each for each in stretches if each.differs]
    result.extra["expected"] = [{"startPeriod": each.start_s, "limit": each.limit} for each in expected]
    result.extra["differences"] = [
        {
            "from": clock.iso(start + first_s),
            "to": clock.iso(start + last_s),
            "reported": theirs,
            "expected": ours,
        }
        for first_s, last_s, theirs, ours, _ in differing
    ]
    if differing:
        verdict = f"differs from what we expect in {count(len(differing), 'period')}"
        result.hint = (
            "A lower limit may be its own rating, load balancing or a profile from elsewhere. "
            "A higher one means that it has lost or ignores a profile of ours."
        )
    elif any(each.limit is not None for each in expected):
        verdict = "is as we expect"
    else:
        verdict = "owes nothing to a profile that we know of"
    result.summary = f"Accepted; the schedule for the next {duration(span_s)} {verdict}"
    _show(job, reported, stretches)
    series = {"reported": reported.periods} | ({"expected": expected} if differing else {})
    showing.draw(job, series, start, span_s, unit, f"Connector {connector}")


def _show(job: Job, reported: Reported, stretches: Sequence[Stretch]) -> None:
    rows = [
        (
            local_time(reported.start + each.start_s, "%a %H:%M:%S"),
            duration(each.end_s - each.start_s),
            showing.rate(each.reported, reported.unit),
            showing.rate(each.expected, reported.unit),
            ("differs", "bad") if each.differs else "",
        )
        for each in stretches[:_MOST_ROWS]
    ]
    job.result.table(("From", "For", "Reported", "Expected", ""), rows)
    if len(stretches) > _MOST_ROWS:
        job.result.notes.append(f"Only the first {_MOST_ROWS} periods are listed; --json has them all.")
    if reported.faults:
        job.result.notes.append(f"Its schedule is malformed: {', '.join(reported.faults)}.")
