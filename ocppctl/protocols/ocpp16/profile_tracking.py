"""The charging profiles that the console saw a charger accept."""

from ocppctl.core import Json, TransactionId
from ocppctl.core.charger import Charger
from ocppctl.core.fleet import profiles as memory
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.profiles import Profile, ProfileFilter, Purpose, replaces
from ocppctl.protocols.ocpp16.profiles import schedule_in
from ocppctl.protocols.ocppj import composite_reply


def clear_criteria(request: Json) -> ProfileFilter:
    ids = (request["id"],) if "id" in request else ()
    purpose = Purpose.of(request.get("chargingProfilePurpose"))
    return ProfileFilter(ids, request.get("connectorId"), purpose, request.get("stackLevel"))


def on_reply(fleet: Fleet, charger: Charger, action: str, request: Json, reply: Json) -> None:
    """For a valid request, whoever sent it."""
    status = reply.get("status")
    if action == "ClearChargingProfile" and status in ("Accepted", "Unknown"):
        memory.clear(fleet, charger, clear_criteria(request))
    elif status != "Accepted":
        return
    elif action == "GetCompositeSchedule":
        composite_reply.note_findings(fleet, charger, schedule_in(reply), request["duration"])
    elif action == "SetChargingProfile":
        new = Profile.from_json(request["csChargingProfiles"], request["connectorId"])
        memory.install(fleet, charger, new, replaces)
    elif action == "RemoteStartTransaction":
        inside = Profile.from_json(request["chargingProfile"]) if "chargingProfile" in request else None
        memory.expect_start(
            fleet, charger, inside, idTag=request["idTag"], connectorId=request.get("connectorId")
        )


def on_start(
    fleet: Fleet, charger: Charger, connector: int, id_tag: str | None, transaction_id: TransactionId | None
) -> None:
    memory.on_start(fleet, charger, connector, transaction_id, replaces, idTag=id_tag)
