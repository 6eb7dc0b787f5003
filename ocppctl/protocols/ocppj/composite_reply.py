"""Reading the schedule in a reply to GetCompositeSchedule, and what is wrong with it."""

import math
from contextlib import suppress

from ocppctl import timestamps
from ocppctl.core import Json, rules
from ocppctl.core.charger import Charger
from ocppctl.core.composite import LONGEST_SPAN_S, CompositePeriod
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.protocols.capabilities.profiles import ReportedSchedule
from ocppctl.slicing import sliced

_NO_LIMIT = -1


def read_schedule(schedule: Json, asked_s: int, now: float) -> ReportedSchedule | None:
    """None if there is no schedule to read."""
    given = schedule.get("chargingSchedulePeriod") or []
    periods = [
        CompositePeriod(
            int(each["startPeriod"]),
            None if each["limit"] == _NO_LIMIT else each["limit"],
            each.get("numberPhases") or 3,
        )
        for each in sliced(given)
        if _is_number(each.get("startPeriod")) and _is_number(each.get("limit"))
    ]
    if not periods or schedule.get("chargingRateUnit") not in ("A", "W"):
        return None
    start, starts = now, [each.start_s for each in sliced(periods)]
    with suppress(ValueError, TypeError, OverflowError):
        start = timestamps.seconds(schedule.get("scheduleStart") or "")
    span_s = int(schedule["duration"]) if _is_number(schedule.get("duration")) else asked_s
    faults = {
        f"the duration is negative ({span_s} s)": span_s < 0,
        "a period lacks its start or its limit": len(periods) < len(given),
        "the first period does not start at 0": starts[0] != 0,
        "the periods are out of order": starts != sorted(set(starts)),
        "a limit is negative": any((each.limit or 0) < 0 for each in sliced(periods)),
    }
    is_unlimited = any(each.limit is None for each in sliced(periods))
    return ReportedSchedule(
        start,
        min(span_s if span_s > 0 else asked_s, asked_s, LONGEST_SPAN_S),
        schedule["chargingRateUnit"],
        sorted(periods, key=lambda each: each.start_s),
        [fault for fault, applies in faults.items() if applies],
        ["The charger sent a limit of -1, which OCPP does not define. ocppctl reads it as no limit."]
        * is_unlimited,
    )


def note_findings(fleet: Fleet, charger: Charger, schedule: Json, asked_s: int) -> None:
    """For an Accepted reply, whoever asked for it."""
    reported = read_schedule(schedule, max(0, asked_s), fleet.clock.now())
    if reported is None:
        if not schedule.get("chargingSchedulePeriod"):
            message = "The charger accepted GetCompositeSchedule, but its reply has no periods."
            fleet.findings.note(charger.id, rules.EMPTY_COMPOSITE_SCHEDULE, message)
        return
    if reported.faults:
        message = f"The composite schedule is malformed: {', '.join(reported.faults)}."
        fleet.findings.note(charger.id, rules.MALFORMED_COMPOSITE_SCHEDULE, message)
    for warning in reported.warnings:
        fleet.findings.note(charger.id, rules.UNLIMITED_COMPOSITE_SCHEDULE, warning)


def _is_number(value: object) -> bool:
    return isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
