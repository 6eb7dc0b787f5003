"""Reading a charging profile from a file, in the shape of any version of OCPP."""

from typing import Any, NamedTuple

from ocppctl.core.profiles import Kind, Profile, Purpose, installation_faults
from ocppctl.errors import InputError
from ocppctl.protocols import OCPP16, OCPP21, table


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
    read = table.profile_reader(OCPP21 if isinstance(schedule, list) or "id" in found else OCPP16)
    profile, connector, given = read(found, connector, now)
    purpose = profile.purpose if "chargingProfilePurpose" in given else None
    kind = profile.kind if "chargingProfileKind" in given else Kind.RECURRING if profile.recurrence else None
    _check_rules(profile._replace(kind=kind or Kind.ABSOLUTE), connector)
    return ProfileFile(profile, connector, purpose, kind)


def _check_rules(profile: Profile, connector: int | None) -> None:
    is_tx = profile.purpose is Purpose.TX
    trial = profile._replace(
        connector=connector or int(is_tx),
        transaction_id=1 if is_tx else profile.transaction_id,
        recurrence=profile.recurrence if profile.kind is Kind.RECURRING else None,
    )
    if faults := list(installation_faults(trial)):
        raise InputError(" ".join(faults))
