"""A hand-written charging profile in the shape of OCPP 2.x."""

from typing import Any

from ocppctl.core import Json
from ocppctl.core.profiles import Profile, Purpose
from ocppctl.errors import InputError
from ocppctl.protocols.ocpp2 import profile_codec
from ocppctl.protocols.ocpp2.schemas import SCHEMAS_21
from ocppctl.protocols.ocppj.normalize import normalize
from ocppctl.protocols.ocppj.profile_file import ACTION, PLACEHOLDERS, check_schema


def read(found: Json, connector: Any, now: float) -> tuple[Profile, int | None, Json]:
    schedules = found["chargingSchedule"]
    found = found | {"chargingSchedule": schedules if isinstance(schedules, list) else [schedules]}
    request = normalize(SCHEMAS_21.get(ACTION), {"evseId": connector, "chargingProfile": found})
    connector, given = request.get("evseId"), request["chargingProfile"]
    if isinstance(given.get("transactionId"), int):
        given["transactionId"] = str(given["transactionId"])
    schedules = [{"id": 1} | each if isinstance(each, dict) else each for each in given["chargingSchedule"]]
    whole = {"id": 1} | PLACEHOLDERS | given | {"chargingSchedule": schedules}
    check_schema(SCHEMAS_21, {"evseId": connector or 0, "chargingProfile": whole}, now)
    profile = profile_codec.decode(whole, 0)
    if profile is None:
        raise InputError("the profile has a time that cannot be read.", "Write it like 2027-01-13T10:00:00Z.")
    if not profile.is_calculable or _has_other_rates(profile):
        message = "the profile is not one schedule with a plain limit in each period."
        raise InputError(message, "`ocppctl call CHARGER SetChargingProfile` sends any request as it is.")
    if profile.purpose is Purpose.EXTERNAL:
        raise InputError("a central system cannot set ChargingStationExternalConstraints.")
    schedule = profile.schedule._replace(id=given["chargingSchedule"][0].get("id"))
    profile = profile._replace(id=given.get("id"), schedule=schedule, source=None, ranks_by_level=False)
    return profile, connector, given


def _has_other_rates(profile: Profile) -> bool:
    """Setpoints and discharge limits would not be converted with the limits."""
    return any(each.details.keys() - {"phaseToUse", "customData"} for each in profile.schedule.periods)
