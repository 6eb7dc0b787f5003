"""A profile from what was typed or from a file, before anything is known about the charger."""

import time
from collections.abc import Mapping
from typing import Any

from ocppctl import timestamps
from ocppctl.core import without_none
from ocppctl.core.profiles import Kind, Profile, Purpose, Recurrence, Schedule
from ocppctl.errors import InputError
from ocppctl.files.documents import read_json
from ocppctl.files.errors import problem
from ocppctl.operations.params import contents
from ocppctl.operations.periods import TypedPeriod, read_period, zone_text
from ocppctl.operations.smart_charging import SetProfileArgs
from ocppctl.protocols.profile_file import ProfileFile, read_profile
from ocppctl.values import parse_limit
from ocppctl.workflows.smart_charging.schedules import plain, schedule_of

# An open-ended limit starts this long ago, so that a charger whose clock is a little slow applies it now.
_CLOCK_SLACK_S = 60


def read_file(document: Mapping[str, str]) -> ProfileFile:
    data, name = contents(document)
    found = read_json(data, name)
    try:
        return read_profile(found, time.time())
    except InputError as error:
        raise problem(name, None, error.message, error.hint) from None


def without_unused_recurrence(profile: Profile, notes: list[str]) -> Profile:
    """Some backends write a recurrencyKind into every profile."""
    if profile.kind is Kind.RECURRING or profile.recurrence is None:
        return profile
    notes.append(
        f"The profile is {profile.kind}, so it does not repeat and its recurrencyKind "
        f"({profile.recurrence}) is left out. Only a Recurring profile repeats."
    )
    return profile._replace(recurrence=None)


def build(args: SetProfileArgs, notes: list[str]) -> tuple[int | None, Profile]:
    """Everything but the ids that the console fills in. What is typed overrides what a file says."""
    recurrence = Recurrence.DAILY if args.daily else Recurrence.WEEKLY if args.weekly else None
    if args.file:
        profile, connector, purpose, kind = read_file(args.file)
    else:
        profile = Profile(_typed_schedule(args, recurrence, notes))
        connector = purpose = kind = None
    typed: dict[str, Any] = {
        "id": args.id,
        "transaction_id": args.transaction_id,
        "stack_level": args.stack_level,
        "purpose": Purpose.of(args.purpose) or purpose or Purpose.TX_DEFAULT,
        "kind": Kind.RECURRING if recurrence else Kind.of(args.kind) or kind,
        "recurrence": recurrence,
        "valid_from": args.valid_from and timestamps.seconds(args.valid_from),
        "valid_to": args.valid_to and timestamps.seconds(args.valid_to),
        "schedule": _amended(args, profile.schedule),
    }
    profile = profile._replace(**without_none(typed))
    profile = _with_start(args, without_unused_recurrence(profile, notes), notes)
    if profile.validity[1] <= time.time():
        raise InputError("The profile's validTo is in the past.", "Set a later one, like --valid-to +2h.")
    return connector if args.connector is None else args.connector, profile


def _typed_schedule(args: SetProfileArgs, recurrence: Recurrence | None, notes: list[str]) -> Schedule:
    periods = [read_period(each) for each in args.period]
    periods = periods or [TypedPeriod("offset", 0, parse_limit(args.limit or ""))]
    if args.kind == "Relative" and any(each.form != "offset" for each in periods):
        raise InputError("A Relative profile has no times of day.", "Write its periods like +30m=10A.")
    start = timestamps.seconds(args.start) if args.start else None
    cycle_s = recurrence.cycle_s if recurrence else None
    schedule = schedule_of(periods, cycle_s, start, args.duration)
    if cycle_s and periods[0].form == "clock":
        notes.append(
            f"Times are fixed at UTC{zone_text(periods[0].zone_s)} and do not follow daylight saving. "
            "Set the profile again when the clocks change."
        )
    if cycle_s and len({(each.limit, each.phases) for each in periods}) == 1 and not args.duration:
        notes.append("A single limit applies 24 hours a day. A second --period or --duration ends it.")
    return schedule._replace(duration_s=cycle_s)


def _amended(args: SetProfileArgs, schedule: Schedule) -> Schedule:
    if args.duration:
        schedule = schedule._replace(duration_s=args.duration)
    if args.start:
        schedule = schedule._replace(start=timestamps.seconds(args.start))
    if args.min_rate:
        least = parse_limit(args.min_rate)
        if least.unit != schedule.unit:
            raise InputError(f"--min-rate must be in {schedule.unit}, as the limits are.")
        schedule = schedule._replace(min_rate=plain(least.amount))
    periods = (
        each._replace(phases=args.phases) if args.phases and (args.file or not each.phases) else each
        for each in schedule.periods
    )
    return schedule._replace(periods=tuple(periods))


def _with_start(args: SetProfileArgs, profile: Profile, notes: list[str]) -> Profile:
    """Give the schedule a start unless it is meant to count from the start of charging."""
    schedule, is_station = profile.schedule, profile.purpose is Purpose.STATION
    if is_station and profile.kind is Kind.RELATIVE:
        why = "Many chargers refuse a Relative limit for the whole station"
        if args.kind:
            notes.append(f"{why}.")
        else:
            profile = profile._replace(kind=Kind.ABSOLUTE)
            notes.append(f"{why}, so the profile is sent as Absolute.")
    if profile.kind is Kind.RELATIVE or schedule.start is not None:
        return profile
    if args.file and not is_station and profile.kind is not Kind.RECURRING:
        return profile
    is_open = len(schedule.periods) == 1 and schedule.duration_s is None
    now = int(time.time()) - (_CLOCK_SLACK_S if is_open else 0)
    return profile.with_schedule(schedule._replace(start=max(now, profile.validity[0])))
