"""Reading the schedule in a reply to GetCompositeSchedule, and what is wrong with it."""

import math
from contextlib import suppress
from typing import NamedTuple

from ocppctl import timestamps
from ocppctl.core import Json, rules
from ocppctl.core.fleet.findings import Findings
from ocppctl.protocols.ocpp16.composite import LONGEST_SPAN_S, Period

_NO_LIMIT = -1


class Reported(NamedTuple):
    start: float
    span_s: int
    unit: str
    periods: list[Period]
    faults: list[str]
    # What the standard does not define, but has only one meaning.
    warnings: list[str]


def read_schedule(reply: Json, asked_s: int, now: float) -> Reported | None:
    """The schedule in a reply, put in order, with what was wrong with it. None if there is none to read."""
    schedule = reply.get("chargingSchedule") or {}
    given = schedule.get("chargingSchedulePeriod") or []
    periods = [
        Period(
            int(each["startPeriod"]),
            None if each["limit"] == _NO_LIMIT else each["limit"],
            each.get("numberPhases") or 3,
        )
        for each in given
        if _is_number(each.get("startPeriod")) and _is_number(each.get("limit"))
    ]
    if not periods or schedule.get("chargingRateUnit") not in ("A", "W"):
        return None
    start, starts = now, [each.start_s for each in periods]
    with suppress(ValueError, TypeError, OverflowError):
        start = timestamps.seconds(reply.get("scheduleStart") or schedule.get("startSchedule", ""))
    span_s = int(schedule["duration"]) if _is_number(schedule.get("duration")) else asked_s
    faults = {
        f"the duration is negative ({span_s} s)": span_s < 0,
        "a period lacks its start or its limit": len(periods) < len(given),
        "the first period does not start at 0": starts[0] != 0,
        "the periods are out of order": starts != sorted(set(starts)),
        "a limit is negative": any((each.limit or 0) < 0 for each in periods),
    }
    is_unlimited = any(each.limit is None for each in periods)
    return Reported(
        start,
        min(span_s if span_s > 0 else asked_s, asked_s, LONGEST_SPAN_S),
        schedule["chargingRateUnit"],
        sorted(periods, key=lambda each: each.start_s),
        [fault for fault, applies in faults.items() if applies],
        ["The charger sent a limit of -1, which OCPP does not define. It is read as no limit."]
        * is_unlimited,
    )


def note_findings(findings: Findings, charger: str, request: Json, reply: Json, now: float) -> None:
    """For an Accepted reply, whoever asked for it."""
    reported = read_schedule(reply, max(0, request["duration"]), now)
    if reported is None:
        if not (reply.get("chargingSchedule") or {}).get("chargingSchedulePeriod"):
            message = "The charger accepted GetCompositeSchedule, but its reply has no periods."
            findings.note(charger, rules.EMPTY_COMPOSITE_SCHEDULE, message)
        return
    if reported.faults:
        message = f"The composite schedule is malformed: {', '.join(reported.faults)}."
        findings.note(charger, rules.MALFORMED_COMPOSITE_SCHEDULE, message)
    for warning in reported.warnings:
        findings.note(charger, rules.UNLIMITED_COMPOSITE_SCHEDULE, warning)


def _is_number(value: object) -> bool:
    return isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
