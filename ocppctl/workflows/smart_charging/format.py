"""Profiles and limits in words, tables and plots."""

from collections.abc import Mapping, Sequence

from ocppctl.core.composite import LONGEST_SPAN_S, CompositePeriod, Supply, composite
from ocppctl.core.profiles import Profile, Purpose
from ocppctl.display.text import local_time
from ocppctl.formatting import duration
from ocppctl.operations.smart_charging import PURPOSES
from ocppctl.slicing import sliced
from ocppctl.workflows.job import Job
from ocppctl.workflows.smart_charging.adapt import wiring

_PURPOSE_NAMES = {purpose: name for name, purpose in PURPOSES.items()}
_MINUTES = "%Y-%m-%d %H:%M"


def rate(amount: float | None, unit: str) -> str:
    if amount is None:
        return "no limit"
    return f"{amount / 1000:.6g} kW" if unit == "W" and amount >= 1000 else f"{amount:.6g} {unit}"


def limits_of(profile: Profile) -> str:
    limits, unit = [each.limit for each in profile.schedule.periods], profile.schedule.unit
    if not limits:
        return "not stated"
    low, high = (rate(pick(limits), unit) for pick in (min, max))
    return low if low == high else f"{low} to {high}"


def timing(profile: Profile) -> str:
    schedule, recurrence = profile.schedule, profile.recurrence
    if recurrence:
        parts = [recurrence.value.lower()]
    elif schedule.start is not None:
        parts = [f"from {local_time(schedule.start, _MINUTES)}"]
    else:
        parts = ["from the start of charging"]
    if schedule.duration_s is not None and not (recurrence and schedule.duration_s == recurrence.cycle_s):
        parts.append(f"for {duration(schedule.duration_s)}")
    for moment, word in ((profile.valid_from, "not before"), (profile.valid_to, "until")):
        if moment is not None:
            parts.append(f"{word} {local_time(moment, _MINUTES)}")
    return " ".join(parts)


def purpose_name(profile: Profile) -> str:
    """As --purpose takes it."""
    if profile.purpose is Purpose.EXTERNAL:
        return f"external ({profile.source})"
    return _PURPOSE_NAMES.get(profile.purpose.value, profile.purpose.value)


def list_profiles(job: Job, profiles: Sequence[Profile], title: str = "") -> None:
    rows = (
        (each.id, each.connector, purpose_name(each), each.stack_level, limits_of(each), timing(each))
        for each in profiles
    )
    job.result.table(("Id", "Connector", "Purpose", "Level", "Limit", "When"), rows, title)


def note_external(job: Job, profiles: Sequence[Profile], connector: int) -> None:
    for each in sliced(profiles):
        if each.purpose is Purpose.EXTERNAL and (not connector or each.connector in (0, connector)):
            where = f"connector {each.connector}" if each.connector else "the whole station"
            job.note(f"An external system ({each.source}) also limits {where}: {limits_of(each)}.")


def note_uncalculated(job: Job, profiles: Sequence[Profile]) -> None:
    for each in sliced(profiles):
        if not each.is_calculable:
            job.note(
                f"ocppctl cannot calculate the effect of profile {each.id}, so the expected limits "
                "leave it out. `get-charging-profiles --json` shows all of that profile."
            )


def expected(
    job: Job,
    profiles: Sequence[Profile],
    connector: int,
    start: float,
    span_s: int,
    unit: str,
    supply: Supply | None = None,
) -> list[CompositePeriod]:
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
    job: Job,
    series: Mapping[str, Sequence[CompositePeriod]],
    start: float,
    span_s: int,
    unit: str,
    title: str,
) -> None:
    scale, end = 1000 if unit == "W" else 1, start + min(span_s, LONGEST_SPAN_S)
    points = {
        name: [
            *(
                (start + each.start_s, None if each.limit is None else each.limit / scale)
                for each in sliced(periods)
                if start + each.start_s < end
            ),
            (end, None),
        ]
        for name, periods in series.items()
        if any(each.limit is not None for each in periods)
    }
    if points:
        job.result.plot(points, "kW" if unit == "W" else unit, title, steps=True)


def draw_profile(job: Job, profile: Profile, now: float) -> None:
    """One profile by itself, unless a line of text already says it all."""
    schedule = profile.schedule
    if profile.recurrence:
        start, span_s = now, profile.recurrence.cycle_s
    elif len(schedule.periods) > 1:
        start = now if schedule.start is None else schedule.start
        span_s = schedule.duration_s or max(60, schedule.periods[-1].start_s * 5 // 4)
    else:
        return
    alone = composite([profile], profile.connector or 1, start, min(span_s, LONGEST_SPAN_S), schedule.unit)
    title = "This profile, if charging starts now" if schedule.start is None else "This profile"
    draw(job, {"": alone}, start, span_s, schedule.unit, title)
