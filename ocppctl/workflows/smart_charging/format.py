"""Profiles and limits in words, tables and plots."""

from collections.abc import Mapping, Sequence
from typing import Any

from ocppctl import timestamps
from ocppctl.display.text import duration, local_time
from ocppctl.operations.smart_charging import PURPOSES
from ocppctl.protocols.ocpp16.composite import LONGEST_SPAN_S, Installed, Period, Supply, composite
from ocppctl.workflows.job import Job
from ocppctl.workflows.smart_charging.adapt import wiring

_PURPOSE_NAMES = {purpose: name for name, purpose in PURPOSES.items()}
_MINUTES = "%Y-%m-%d %H:%M"


def rate(amount: float | None, unit: str) -> str:
    if amount is None:
        return "no limit"
    return f"{amount / 1000:.6g} kW" if unit == "W" and amount >= 1000 else f"{amount:.6g} {unit}"


def limits_of(profile: Mapping[str, Any]) -> str:
    schedule = profile["chargingSchedule"]
    limits, unit = (
        [each["limit"] for each in schedule["chargingSchedulePeriod"]],
        schedule["chargingRateUnit"],
    )
    low, high = (rate(pick(limits, default=None), unit) for pick in (min, max))
    return low if low == high else f"{low} to {high}"


def timing(profile: Mapping[str, Any]) -> str:
    schedule = profile["chargingSchedule"]
    if "recurrencyKind" in profile:
        parts = [profile["recurrencyKind"].lower()]
    elif "startSchedule" in schedule:
        parts = [f"from {local_time(schedule['startSchedule'], _MINUTES)}"]
    else:
        parts = ["from the start of charging"]
    whole_cycle_s = {"Daily": 86400, "Weekly": 7 * 86400}.get(profile.get("recurrencyKind", ""))
    if schedule.get("duration") not in (None, whole_cycle_s):
        parts.append(f"for {duration(schedule['duration'])}")
    for field, word in (("validFrom", "not before"), ("validTo", "until")):
        if field in profile:
            parts.append(f"{word} {local_time(profile[field], _MINUTES)}")
    return " ".join(parts)


def list_profiles(job: Job, profiles: Sequence[Installed], title: str = "") -> None:
    rows = [
        (
            profile["chargingProfileId"],
            connector,
            _PURPOSE_NAMES[profile["chargingProfilePurpose"]],
            profile["stackLevel"],
            limits_of(profile),
            timing(profile),
        )
        for connector, profile in profiles
    ]
    job.result.table(("Id", "Connector", "Purpose", "Level", "Limit", "When"), rows, title)


def expected(
    job: Job,
    profiles: Sequence[Installed],
    connector: int,
    start: float,
    span_s: int,
    unit: str,
    supply: Supply | None = None,
) -> list[Period]:
    """What `profiles` add up to on this charger, as it is wired and as it is charging now."""
    running = job.running.get(connector)
    return composite(
        profiles,
        connector,
        start,
        min(span_s, LONGEST_SPAN_S),
        unit,
        supply=supply or wiring(job, connector).supply,
        charging_since=running.started_at if running else None,
    )


def draw(
    job: Job, series: Mapping[str, Sequence[Period]], start: float, span_s: int, unit: str, title: str
) -> None:
    scale, end = 1000 if unit == "W" else 1, start + min(span_s, LONGEST_SPAN_S)
    points = {
        name: [
            *(
                (start + each.start_s, None if each.limit is None else each.limit / scale)
                for each in periods
                if start + each.start_s < end
            ),
            (end, None),
        ]
        for name, periods in series.items()
        if any(each.limit is not None for each in periods)
    }
    if points:
        job.result.plot(points, "kW" if unit == "W" else unit, title, steps=True)


def draw_profile(job: Job, new: Installed, now: float) -> None:
    """One profile by itself, unless a line of text already says it all."""
    profile, schedule = new.profile, new.profile["chargingSchedule"]
    periods, unit = schedule["chargingSchedulePeriod"], schedule["chargingRateUnit"]
    cycle = profile.get("recurrencyKind")
    if len(periods) == 1 and not cycle:
        return
    if cycle:
        start, span_s = now, 86400 * (7 if cycle == "Weekly" else 1)
    else:
        start = timestamps.seconds(schedule["startSchedule"]) if "startSchedule" in schedule else now
        span_s = schedule.get("duration") or max(60, periods[-1]["startPeriod"] * 5 // 4)
    alone = composite([new], new.connector_id or 1, start, min(span_s, LONGEST_SPAN_S), unit)
    title = "This profile" if "startSchedule" in schedule else "This profile, if charging starts now"
    draw(job, {"": alone}, start, span_s, unit, title)
