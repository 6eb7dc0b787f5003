"""Reading a charging profile from a file, in the shape of any version of OCPP."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from ocppctl.core import Json
from ocppctl.core.profiles import Kind, Profile, Purpose, installation_faults
from ocppctl.errors import InputError
from ocppctl.protocols.ocpp2 import profile_codec
from ocppctl.protocols.ocpp2.schemas import SCHEMAS_21
from ocppctl.protocols.ocpp16.schemas import SCHEMAS
from ocppctl.protocols.ocppj.normalize import normalize
from ocppctl.protocols.ocppj.validation import check_request

_SET = "SetChargingProfile"
# For what the command fills in later, so that a file is blamed only for its own faults.
_STAND_INS: Json = {"stackLevel": 0, "chargingProfilePurpose": "TxProfile", "chargingProfileKind": "Absolute"}


class ProfileFile(NamedTuple):
    """What a file says. Where it names no connector, purpose or kind, the command chooses."""

    profile: Profile
    connector: int | None
    purpose: Purpose | None
    kind: Kind | None


def read_profile(document: Any, now: float) -> ProfileFile:
    """`document` is a bare profile, a request or a whole frame."""
    if isinstance(document, list) and len(document) == 4 and document[0] == 2:
        document = document[3]
    connector, found = None, None
    if isinstance(document, dict):
        connector = document.pop("connectorId", document.pop("evseId", None))
        found = document.get("csChargingProfiles", document.get("chargingProfile", document))
    schedule = found.get("chargingSchedule") if isinstance(found, dict) else None
    if found is None or not schedule or not isinstance(schedule, dict | list):
        hint = "`set-charging-profile CHARGER --limit 16A --dry-run` prints one to start from."
        raise InputError("the file contains no charging profile with a chargingSchedule.", hint)
    read = _read_ocpp2 if isinstance(schedule, list) or "id" in found else _read_ocpp16
    profile, connector, given = read(found, connector, now)
    purpose = profile.purpose if "chargingProfilePurpose" in given else None
    kind = profile.kind if "chargingProfileKind" in given else Kind.RECURRING if profile.recurrence else None
    _check_rules(profile._replace(kind=kind or Kind.ABSOLUTE), connector)
    return ProfileFile(profile, connector, purpose, kind)


def _read_ocpp16(found: Json, connector: Any, now: float) -> tuple[Profile, int | None, Json]:
    request = normalize(SCHEMAS.get(_SET), {"connectorId": connector, "csChargingProfiles": found})
    connector, given = request.get("connectorId"), request["csChargingProfiles"]
    trial = {
        "connectorId": connector or 0,
        "csChargingProfiles": {"chargingProfileId": 1} | _STAND_INS | given,
    }
    check_request(SCHEMAS, _SET, trial, _no_faults, now)
    return Profile.from_json(_STAND_INS | given), connector, given


def _read_ocpp2(found: Json, connector: Any, now: float) -> tuple[Profile, int | None, Json]:
    schedules = found["chargingSchedule"]
    found = found | {"chargingSchedule": schedules if isinstance(schedules, list) else [schedules]}
    request = normalize(SCHEMAS_21.get(_SET), {"evseId": connector, "chargingProfile": found})
    connector, given = request.get("evseId"), request["chargingProfile"]
    if isinstance(given.get("transactionId"), int):
        given["transactionId"] = str(given["transactionId"])
    schedules = [{"id": 1} | each if isinstance(each, dict) else each for each in given["chargingSchedule"]]
    whole = {"id": 1} | _STAND_INS | given | {"chargingSchedule": schedules}
    check_request(SCHEMAS_21, _SET, {"evseId": connector or 0, "chargingProfile": whole}, _no_faults, now)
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


def _no_faults(action: str, payload: Json) -> Iterable[str]:
    return ()


def _check_rules(profile: Profile, connector: int | None) -> None:
    is_tx = profile.purpose is Purpose.TX
    trial = profile._replace(
        connector=connector or int(is_tx),
        transaction_id=1 if is_tx else profile.transaction_id,
        recurrence=profile.recurrence if profile.kind is Kind.RECURRING else None,
    )
    if faults := list(installation_faults(trial)):
        raise InputError(" ".join(faults))
