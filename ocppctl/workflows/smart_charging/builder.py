"""A profile from what was typed or from a file, before anything is known about the charger."""

import time
from collections.abc import Mapping
from typing import Any

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.core.profiles import CYCLE_S
from ocppctl.errors import InputError
from ocppctl.files.documents import read_json
from ocppctl.files.errors import problem
from ocppctl.operations.params import contents
from ocppctl.operations.periods import TypedPeriod, read_period, zone_text
from ocppctl.operations.smart_charging import SetProfileArgs
from ocppctl.protocols.ocpp16.schemas import SCHEMAS
from ocppctl.protocols.ocpp16.validation import request_faults
from ocppctl.protocols.ocppj.validation import check_request
from ocppctl.values import parse_limit
from ocppctl.workflows.smart_charging.normalize import tidy
from ocppctl.workflows.smart_charging.schedules import plain, schedule_of

# An open-ended limit starts this long ago, so that a charger whose clock is a little slow applies it now.
_CLOCK_SLACK_S = 60
_DEFAULTS: Json = {"stackLevel": 0, "chargingProfilePurpose": "TxDefaultProfile"}


def read_profile(document: Mapping[str, str]) -> tuple[int | None, Json]:
    """The connector and profile in a file that holds a bare profile, a request or a whole frame."""
    data, name = contents(document)
    found: Any = read_json(data, name)
    if isinstance(found, list) and len(found) == 4 and found[0] == 2:
        found = found[3]
    connector = None
    if isinstance(found, dict):
        connector = found.pop("connectorId", None)
        found = found.get("csChargingProfiles", found.get("chargingProfile", found))
    if not isinstance(found, dict) or not isinstance(found.get("chargingSchedule"), dict):
        hint = "`set-charging-profile CHARGER --limit 16A --dry-run` prints one to start from."
        raise problem(name, None, "the file contains no charging profile with a chargingSchedule.", hint)
    request = tidy(SCHEMAS.get("SetChargingProfile"), {"connectorId": connector, "csChargingProfiles": found})
    connector, profile = request.get("connectorId"), request["csChargingProfiles"]
    _check_alone(name, connector, profile)
    return connector, profile


def settle_kind(profile: Json, usual: str, notes: list[str]) -> None:
    """Fill in a missing kind. Some backends write a recurrencyKind into every profile, where it is unused."""
    kind = profile.setdefault("chargingProfileKind", "Recurring" if "recurrencyKind" in profile else usual)
    if kind in ("Absolute", "Relative") and "recurrencyKind" in profile:
        notes.append(
            f"The profile is {kind}, so it does not repeat and its recurrencyKind "
            f"({profile.pop('recurrencyKind')}) is left out. Only a Recurring profile repeats."
        )


def _check_alone(name: str, connector: Any, profile: Json) -> None:
    """Blame the file for its own faults, with stand-ins for whatever is filled in later."""
    trial = {"chargingProfileId": 1, "stackLevel": 0, "chargingProfilePurpose": "TxProfile"} | profile
    settle_kind(trial, "Absolute", [])
    is_tx = trial["chargingProfilePurpose"] == "TxProfile"
    request = {
        "connectorId": int(is_tx) if connector in (None, 0) else connector,
        "csChargingProfiles": ({"transactionId": 1} if is_tx else {}) | trial,
    }
    try:
        check_request(SCHEMAS, "SetChargingProfile", request, request_faults, time.time())
    except InputError as error:
        raise problem(name, None, error.message) from None


def draft(args: SetProfileArgs, notes: list[str]) -> tuple[int | None, Json]:
    """Everything but the ids that the console fills in. What is typed overrides what a file says."""
    recurrence = "Daily" if args.daily else "Weekly" if args.weekly else None
    connector, profile = (
        read_profile(args.file) if args.file else (None, _typed_profile(args, recurrence, notes))
    )
    schedule = profile.pop("chargingSchedule")
    profile = _DEFAULTS | profile
    typed = {
        "chargingProfileId": args.id,
        "transactionId": args.transaction_id,
        "stackLevel": args.stack_level,
        "chargingProfilePurpose": args.purpose,
        "chargingProfileKind": args.kind,
        "validFrom": args.valid_from,
        "validTo": args.valid_to,
    }
    profile |= {field: value for field, value in typed.items() if value is not None}
    if recurrence:
        profile |= {"chargingProfileKind": "Recurring", "recurrencyKind": recurrence}
    settle_kind(profile, "Absolute", notes)
    profile["chargingSchedule"] = schedule
    _amend_schedule(args, schedule)
    _anchor(args, profile, notes)
    if "validTo" in profile and timestamps.seconds(profile["validTo"]) <= time.time():
        raise InputError("The profile's validTo is in the past.", "Set a later one, like --valid-to +2h.")
    return connector if args.connector is None else args.connector, profile


def _typed_profile(args: SetProfileArgs, recurrence: str | None, notes: list[str]) -> Json:
    periods = [read_period(each) for each in args.period]
    periods = periods or [TypedPeriod("offset", 0, parse_limit(args.limit or ""))]
    if args.kind == "Relative" and any(each.form != "offset" for each in periods):
        raise InputError("A Relative profile has no times of day.", "Write its periods like +30m=10A.")
    start, cycle_s = timestamps.seconds(args.start) if args.start else None, CYCLE_S.get(recurrence or "")
    schedule = schedule_of(periods, cycle_s, start, args.duration)
    if cycle_s:
        schedule["duration"] = cycle_s
        if periods[0].form == "clock":
            notes.append(
                f"Times are fixed at UTC{zone_text(periods[0].zone_s)} and won't follow daylight saving; "
                "set the profile again when the clocks change."
            )
        if len({(each.limit, each.phases) for each in periods}) == 1 and not args.duration:
            notes.append("A single limit applies 24 hours a day. A second --period or --duration ends it.")
    return {"chargingSchedule": schedule}


def _amend_schedule(args: SetProfileArgs, schedule: Json) -> None:
    if args.duration:
        schedule["duration"] = args.duration
    if args.start:
        schedule["startSchedule"] = args.start
    if args.min_rate:
        least = parse_limit(args.min_rate)
        if least.unit != schedule["chargingRateUnit"]:
            raise InputError(f"--min-rate must be in {schedule['chargingRateUnit']}, as the limits are.")
        schedule["minChargingRate"] = plain(least.amount)
    for period in schedule["chargingSchedulePeriod"] if args.phases else ():
        if args.file or "numberPhases" not in period:
            period["numberPhases"] = args.phases


def _anchor(args: SetProfileArgs, profile: Json, notes: list[str]) -> None:
    """Give the schedule a start unless it is meant to count from the start of charging."""
    schedule, is_station = (
        profile["chargingSchedule"],
        profile["chargingProfilePurpose"] == "ChargePointMaxProfile",
    )
    if is_station and profile["chargingProfileKind"] == "Relative":
        why = "chargers refuse a Relative limit for the whole station"
        if args.kind:
            notes.append(f"Sent as asked, though many {why}.")
        else:
            profile["chargingProfileKind"] = "Absolute"
            notes.append(f"Made Absolute, because many {why}.")
    kind = profile["chargingProfileKind"]
    if kind == "Relative" or "startSchedule" in schedule:
        return
    if is_station or kind == "Recurring" or not args.file:
        is_open = len(schedule["chargingSchedulePeriod"]) == 1 and "duration" not in schedule
        now = int(time.time()) - (_CLOCK_SLACK_S if is_open else 0)
        valid_from = timestamps.seconds(profile["validFrom"]) if "validFrom" in profile else now
        schedule["startSchedule"] = timestamps.iso(max(now, valid_from))
