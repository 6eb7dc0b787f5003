"""The rules of OCPP 2.x for requests about charging profiles that their schemas do not express."""

from collections.abc import Callable, Iterable, Iterator

from ocppctl.core import Json
from ocppctl.core.profiles import Kind, Profile, Purpose, installation_faults, start_faults
from ocppctl.protocols.ocpp2 import profile_codec as codec


def set_faults(payload: Json) -> Iterator[str]:
    return _faults(payload["chargingProfile"], payload["evseId"], installation_faults)


def remote_start_faults(payload: Json) -> Iterable[str]:
    return _faults(payload["chargingProfile"], 0, start_faults) if "chargingProfile" in payload else ()


def _faults(wire: Json, evse: int, shared_faults: Callable[[Profile], Iterable[str]]) -> Iterator[str]:
    for schedule in wire["chargingSchedule"]:
        if (profile := codec.decode(wire | {"chargingSchedule": [schedule]}, evse)) is None:
            yield "The profile has a time that cannot be read."
            return
        yield from shared_faults(profile)
        if profile.purpose is Purpose.EXTERNAL:
            yield "A central system cannot set ChargingStationExternalConstraints (K01.FR.22)."
        if profile.purpose is Purpose.STATION and profile.kind is Kind.RELATIVE:
            yield "In OCPP 2.x, a limit for the whole station cannot be Relative (K01.FR.38)."
        if profile.kind is Kind.ABSOLUTE and profile.schedule.start is None:
            yield "An Absolute profile needs a startSchedule (K01.FR.40)."
        if any("phaseToUse" in each.details and each.phases != 1 for each in profile.schedule.periods):
            yield "A period may have a phaseToUse only if its numberPhases is 1 (K01.FR.19)."
        if any(each.details.get("phaseToUse", 1) not in (1, 2, 3) for each in profile.schedule.periods):
            yield "phaseToUse must be 1, 2 or 3."


def clear_faults(payload: Json) -> Iterator[str]:
    criteria = payload.get("chargingProfileCriteria", {})
    if "chargingProfileId" not in payload and not criteria.keys() - {"customData"}:
        yield "ClearChargingProfile needs an id, an EVSE, a purpose or a stack level (K10.FR.02)."
    if criteria.get("chargingProfilePurpose") == Purpose.EXTERNAL.value:
        yield "A central system cannot clear ChargingStationExternalConstraints (K10.FR.06)."


def query_faults(payload: Json) -> Iterator[str]:
    if not payload["chargingProfile"].keys() - {"customData"}:
        yield "GetChargingProfiles needs ids, a purpose, a stack level or a source (K09.FR.03)."
