"""The charging profiles that the console saw a charger accept."""

from ocppctl.core import Json, TransactionId
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.protocols.ocpp16 import composite, composite_reply
from ocppctl.protocols.ocpp16.actions import SUCCESS_STATUSES

_MOST_PROFILES = 200


def installed_profiles(fleet: Fleet, charger: Charger) -> list[composite.Installed]:
    """The profiles that we saw it accept. A TxProfile goes with its transaction."""
    running = fleet.transactions.running(charger.id)
    held = [composite.Installed(*each) for each in charger.persisted_state.get("profiles", ())]
    return [
        each
        for each in held
        if each.profile["chargingProfilePurpose"] != "TxProfile"
        or (
            each.connector_id in running
            and each.profile.get("transactionId") in (None, running[each.connector_id].id)
        )
    ]


def on_reply(fleet: Fleet, charger: Charger, action: str, request: Json, reply: Json) -> None:
    """`request` fits its schema."""
    status = reply.get("status")
    if action == "ClearChargingProfile" and status in ("Accepted", "Unknown"):
        kept = [
            held for held in installed_profiles(fleet, charger) if not composite.cleared_by(request, held)
        ]
        _keep_profiles(fleet, charger, kept)
    elif status not in SUCCESS_STATUSES:
        return
    elif action == "GetCompositeSchedule":
        composite_reply.note_findings(fleet.findings, charger.id, request, reply, fleet.clock.now())
    elif action == "SetChargingProfile":
        new = composite.Installed(request["connectorId"], request["csChargingProfiles"])
        _keep_profiles(fleet, charger, composite.install(installed_profiles(fleet, charger), new))
    elif action == "RemoteStartTransaction":
        fleet.save_state(charger, "startProfile", request if "chargingProfile" in request else None)


def on_start(
    fleet: Fleet, charger: Charger, connector: int, id_tag: str | None, transaction_id: TransactionId | None
) -> None:
    """The profile inside a remote start takes effect with the transaction that follows."""
    request = charger.persisted_state.get("startProfile")
    if request and request["idTag"] == id_tag and request.get("connectorId") in (None, connector):
        fleet.save_state(charger, "startProfile", None)
        new = composite.Installed(connector, request["chargingProfile"] | {"transactionId": transaction_id})
        _keep_profiles(fleet, charger, composite.install(installed_profiles(fleet, charger), new))


def _keep_profiles(fleet: Fleet, charger: Charger, profiles: list[composite.Installed]) -> None:
    fleet.save_profiles(charger, [list(held) for held in profiles[-_MOST_PROFILES:]])
