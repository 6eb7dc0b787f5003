"""What the console remembers from calls to a charger, whoever made them and however late the reply."""

from typing import cast

from ocppctl.core import Json, TransactionId
from ocppctl.core.charger import Charger, Reservation
from ocppctl.core.fleet import credentials
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.errors import Error
from ocppctl.protocols.ocpp16 import composite, composite_reply, config_keys
from ocppctl.protocols.ocpp16.actions import SUCCESS_STATUSES
from ocppctl.protocols.ocpp16.schemas import SCHEMAS
from ocppctl.protocols.ocppj.validation import with_times
from ocppctl.security.masking import mask

_MOST_SETTINGS = 1000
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


def on_sent(fleet: Fleet, charger: Charger, action: str, request: Json, *, ours: bool = True) -> None:
    # Before the reply, because some chargers authorize the tag first and answer afterwards.
    if ours and action == "RemoteStartTransaction" and SCHEMAS.is_valid(action, request):
        fleet.authorizer.preauthorize(charger, request["idTag"], request.get("connectorId"))
    elif action == "ChangeConfiguration" and _sets_key(request):
        credentials.on_sent(fleet, charger.id, request["value"])


def _sets_key(request: object) -> bool:
    """The schema is not asked, because a charger may take a request that breaks it."""
    return (
        isinstance(request, dict)
        and config_keys.canonical(str(request.get("key"))) == "AuthorizationKey"
        and isinstance(request.get("value"), str)
    )


def on_reply(fleet: Fleet, charger: Charger, action: str, request: Json, reply: Json | None) -> None:
    """`reply` is None for a CALLERROR."""
    if action == "ChangeConfiguration" and _sets_key(request):
        credentials.on_reply(fleet, charger.id, request["value"], reply and reply.get("status"))
    if not SCHEMAS.is_valid(action, request):
        return
    try:
        # What is remembered must be readable for ever, and the schema lets through times that are not.
        request = with_times(SCHEMAS, action, request, whole_seconds=False)
    except Error:
        return
    status = None if reply is None else reply.get("status")
    if action == "RemoteStartTransaction" and status != "Accepted":
        fleet.authorizer.revoke(charger, request["idTag"], request.get("connectorId"))
    elif action == "GetConfiguration" and reply is not None:
        _learn_settings(fleet, charger, reply.get("configurationKey", []))
    elif action == "CancelReservation" and reply is not None:
        fleet.end_reservation(charger, request["reservationId"], "cancelled")
    elif action == "ClearChargingProfile" and status in ("Accepted", "Unknown"):
        kept = [
            held for held in installed_profiles(fleet, charger) if not composite.cleared_by(request, held)
        ]
        _keep_profiles(fleet, charger, kept)
    elif status not in SUCCESS_STATUSES:
        return
    elif action == "GetCompositeSchedule" and reply is not None:
        composite_reply.note_findings(fleet.findings, charger.id, request, reply, fleet.clock.now())
    elif action == "ReserveNow":
        fleet.reserve(charger, cast(Reservation, request))
    elif action == "ChangeConfiguration":
        _learn_settings(fleet, charger, [request | {"readonly": False}])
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
    fleet.save_state(charger, "profiles", [list(held) for held in profiles[-_MOST_PROFILES:]])


def _learn_settings(fleet: Fleet, charger: Charger, entries: list[Json]) -> None:
    """Keep the last value seen of each key, for completion and hints."""
    settings = dict(charger.persisted_state.get("settings", {}))
    for entry in mask(entries[:_MOST_SETTINGS]):
        key, value = config_keys.canonical(entry.get("key", "")[:100]), entry.get("value")
        if key and (key in settings or len(settings) < _MOST_SETTINGS):
            settings[key] = {"value": value and value[:500], "readonly": entry.get("readonly")}
        if key == "HeartbeatInterval" and value and value.strip().isdecimal() and len(value) < 10:
            charger.details["heartbeatS"] = int(value)
    fleet.save_state(charger, "settings", settings)
