"""Reading a charging profile from a file, in the shape of any version of OCPP."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from ocppctl.core import Json
from ocppctl.core.profiles import Kind, Profile, Purpose, installation_faults
from ocppctl.errors import InputError
from ocppctl.protocols.ocpp16.schemas import SCHEMAS
from ocppctl.protocols.ocppj.normalize import normalize
from ocppctl.protocols.ocppj.validation import check_request

_SET = "SetChargingProfile"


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
        connector = document.pop("connectorId", None)
        found = document.get("csChargingProfiles", document.get("chargingProfile", document))
    if not isinstance(found, dict) or not isinstance(found.get("chargingSchedule"), dict):
        hint = "`set-charging-profile CHARGER --limit 16A --dry-run` prints one to start from."
        raise InputError("the file contains no charging profile with a chargingSchedule.", hint)
    request = normalize(SCHEMAS.get(_SET), {"connectorId": connector, "csChargingProfiles": found})
    connector, given = request.get("connectorId"), request["csChargingProfiles"]
    # Stand-ins for whatever the command fills in later, so that the file is blamed only for its own faults.
    whole = {
        "stackLevel": 0,
        "chargingProfilePurpose": "TxProfile",
        "chargingProfileKind": "Absolute",
    } | given
    trial = {"connectorId": connector or 0, "csChargingProfiles": {"chargingProfileId": 1} | whole}
    check_request(SCHEMAS, _SET, trial, _no_faults, now)
    profile = Profile.from_json(whole)
    kind = Kind.of(given.get("chargingProfileKind")) or (Kind.RECURRING if profile.recurrence else None)
    _check_rules(profile._replace(kind=kind or Kind.ABSOLUTE), connector)
    return ProfileFile(profile, connector, Purpose.of(given.get("chargingProfilePurpose")), kind)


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
