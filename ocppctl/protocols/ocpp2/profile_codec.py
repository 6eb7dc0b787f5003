"""Charging profiles as OCPP 2.x writes them."""

from ocppctl.core import Json
from ocppctl.core.profiles import Kind, Profile, ProfileFilter, Purpose, Schedule
from ocppctl.errors import InputError
from ocppctl.slicing import sliced

CENTRAL_SYSTEM = "CSO"
STATION_PURPOSE = "ChargingStationMaxProfile"
# With one of these fields of 2.1, the periods' limits alone do not tell what the station allows.
_NOT_CALCULATED = frozenset(
    {"limit_L2", "limit_L3", "useLocalTime", "randomizedDelay", "limitAtSoC", "maxOfflineDuration"}
)


def encode_purpose(purpose: Purpose | None) -> str | None:
    return STATION_PURPOSE if purpose is Purpose.STATION else purpose and purpose.value


def decode_purpose(name: str | None) -> Purpose | None:
    return Purpose.STATION if name == STATION_PURPOSE else Purpose.of(name)


def encode(profile: Profile) -> Json:
    if profile.kind is Kind.ABSOLUTE and profile.schedule.start is None:
        # Such a schedule counts from the start of charging in 1.6, and is forbidden here (K01.FR.40).
        profile = profile._replace(kind=Kind.RELATIVE)
    if profile.transaction_id is not None:
        profile = profile._replace(transaction_id=str(profile.transaction_id))
    fields, schedule_id = profile.to_json(), profile.schedule.id
    schedule = {"id": profile.id if schedule_id is None else schedule_id} | fields["chargingSchedule"]
    return {"id": fields.pop("chargingProfileId")} | {
        **fields,
        "chargingProfilePurpose": encode_purpose(profile.purpose),
        "chargingSchedule": [schedule],
    }


def decode(wire: Json, evse: int, source: str = CENTRAL_SYSTEM) -> Profile | None:
    """None if a repaired payload lacks what a profile needs."""
    fields = {"stackLevel": 0, "chargingProfileKind": "Absolute"} | wire
    try:
        first, *others = wire["chargingSchedule"]
        fields |= {"chargingProfileId": fields.pop("id"), "chargingSchedule": _with_limits(first)}
        profile = Profile.from_json(fields, evse)
    except (KeyError, ValueError, InputError):
        return None
    schedule, purpose = profile.schedule, decode_purpose(profile.purpose.value) or profile.purpose
    names = {
        name for part in (wire, first, *(each.details for each in sliced(schedule.periods))) for name in part
    }
    is_whole = not others and len(schedule.periods) == len(first.get("chargingSchedulePeriod", ()))
    is_known = purpose.is_listed and profile.kind.is_listed and schedule.unit in ("A", "W")
    return profile._replace(
        purpose=purpose,
        source=source,
        ranks_by_level=True,
        is_calculable=is_whole and is_known and names.isdisjoint(_NOT_CALCULATED),
    )


def decode_schedule(wire: Json) -> Schedule | None:
    try:
        return Schedule.from_json(_with_limits(wire))
    except (KeyError, ValueError, InputError):
        return None


def _with_limits(schedule: Json) -> Json:
    """Without its id, and without the periods that state no limit."""
    periods = schedule.get("chargingSchedulePeriod", ())
    kept = [each for each in sliced(periods) if "limit" in each and "startPeriod" in each]
    return {name: value for name, value in schedule.items() if name != "id"} | {
        "chargingSchedulePeriod": kept
    }


def decode_criteria(given: Json, evse: int | None, ids: list[int]) -> ProfileFilter:
    purpose = decode_purpose(given.get("chargingProfilePurpose"))
    sources = given.get("chargingLimitSource", ())
    return ProfileFilter(tuple(ids), evse, purpose, given.get("stackLevel"), tuple(sources))


def profiles_in(page: Json) -> list[Profile | None]:
    """Those of one ReportChargingProfiles, with None for each that cannot be read."""
    evse, source = page.get("evseId"), page.get("chargingLimitSource", CENTRAL_SYSTEM)
    return [
        None if evse is None else decode(each, evse, source)
        for each in sliced(page.get("chargingProfile", ()))
    ]
