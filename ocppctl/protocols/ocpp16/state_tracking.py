"""What the console remembers from calls to a charger, whoever made them and however late the reply."""

from typing import cast

from ocppctl.core import Json, charger_settings
from ocppctl.core.charger import Charger, Reservation
from ocppctl.core.events import RemoteStartEvent
from ocppctl.core.fleet import credentials
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.statuses import SUCCESSES, ReplyStatus
from ocppctl.protocols.ocpp16 import config_keys, profile_tracking
from ocppctl.protocols.ocpp16.schemas import SCHEMAS
from ocppctl.protocols.ocppj.validation import storable
from ocppctl.slicing import sliced

_LARGE_AND_UNTRACKED = ("DataTransfer", "SendLocalList")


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
    if action in _LARGE_AND_UNTRACKED or (checked := storable(SCHEMAS, action, request)) is None:
        return
    request = checked
    status = None if reply is None else reply.get("status")
    if action == "RemoteStartTransaction":
        connector, answer = request.get("connectorId"), ReplyStatus.of(status)
        fleet.emit(
            RemoteStartEvent(charger=charger.id, connector=connector, id_tag=request["idTag"], status=answer)
        )
    if action == "RemoteStartTransaction" and status != "Accepted":
        fleet.authorizer.revoke(charger, request["idTag"], request.get("connectorId"))
    elif action == "GetConfiguration" and reply is not None:
        _learn_settings(fleet, charger, reply.get("configurationKey", []))
    elif action == "CancelReservation" and reply is not None:
        fleet.reservations.end(charger, request["reservationId"], "cancelled")
    elif action == "ReserveNow" and status in SUCCESSES:
        fleet.reservations.add(charger, cast(Reservation, request))
    elif action == "ChangeConfiguration" and status in SUCCESSES:
        _learn_settings(fleet, charger, [request | {"readonly": False}])
    elif reply is not None:
        profile_tracking.on_reply(fleet, charger, action, request, reply)


def _learn_settings(fleet: Fleet, charger: Charger, entries: list[Json]) -> None:
    learned = (
        {
            "key": config_keys.canonical(each.get("key", "")),
            "value": each.get("value"),
            "readonly": each.get("readonly"),
        }
        for each in sliced(entries)
    )
    charger_settings.remember(fleet, charger, learned)
