"""Starting, stopping and reserving a charge in OCPP 2.x (F01 to F03, H01, H02)."""

from collections.abc import Iterator

from ocppctl.core import Json, TransactionId
from ocppctl.core.charger import Reservation
from ocppctl.core.events import RemoteStartEvent
from ocppctl.core.profiles import Profile
from ocppctl.core.statuses import ReplyStatus
from ocppctl.core.transaction import Transaction
from ocppctl.protocols.base import Reply, Request, Requester
from ocppctl.protocols.capabilities.charging import Charging, Tag
from ocppctl.protocols.ocpp2 import profile_codec
from ocppctl.protocols.ocpp2.area import Area, Sent
from ocppctl.protocols.ocppj import hints
from ocppctl.security.masking import mask


def id_token(job: Requester, tag: Tag) -> Json:
    stored = job.fleet.registry.tags.get(tag.text.casefold(), {})
    return {"idToken": tag.text, "type": tag.type or stored.get("type") or "Central"}


class Ocpp2Charging(Charging):
    transaction_is_charge = False

    def start(self, tag: Tag, connector: int | None, profile: Profile | None = None) -> Request:
        payload = {
            "remoteStartId": self.job.new_id("remote-start"),
            "evseId": connector,
            "idToken": id_token(self.job, tag),
            "chargingProfile": profile and profile_codec.encode(profile),
        }
        rejected = hints.start_rejected(self.job.charger, connector)
        return Request("RequestStartTransaction", payload, {"Rejected": rejected})

    def started_by(self, request: Request, reply: Reply, transaction: Transaction) -> bool:
        """If the cable came first, the reply names the transaction that is already open (F01.FR.13)."""
        return (
            transaction.id is not None and reply.payload.get("transactionId") == transaction.id
        ) or transaction.details.get("remoteStartId") == request.payload["remoteStartId"]

    def transaction_id(self, typed: TransactionId) -> str:
        return str(typed)

    def stop(self, transaction_id: TransactionId) -> Request:
        hint = (
            "The transaction may have ended, or may have another id there. "
            "`trigger-message CHARGER TransactionEvent` makes the station report its running transactions."
        )
        return Request("RequestStopTransaction", {"transactionId": str(transaction_id)}, {"Rejected": hint})

    def reserve(
        self, reservation_id: int, tag: Tag, connector: int, expires: str, parent: str | None = None
    ) -> Request:
        payload = {
            "id": reservation_id,
            "expiryDateTime": expires,
            "idToken": id_token(self.job, tag),
            "evseId": connector or None,
            "groupIdToken": id_token(self.job, Tag(parent)) if parent else None,
        }
        rejected = (
            "ReservationCtrlr.Enabled may be false, or the EVSE may not exist. "
            "Connector 0 needs ReservationCtrlr.NonEvseSpecific."
        )
        return Request("ReserveNow", payload, hints.RESERVATION | {"Rejected": rejected})

    def cancel_reservation(self, reservation_id: int) -> Request:
        return Request("CancelReservation", {"reservationId": reservation_id})


def _on_start_sent(sent: Sent) -> None:
    """This comes before the reply, because some stations authorize the tag first and answer afterwards."""
    if sent.is_ours:
        tag, connector = sent.request["idToken"]["idToken"], sent.request.get("evseId")
        sent.fleet.authorizer.preauthorize(sent.charger, tag, connector)


def _on_start_reply(sent: Sent, reply: Json | None) -> None:
    connector, status = sent.request.get("evseId"), ReplyStatus.of(reply.get("status") if reply else None)
    shown = mask(sent.request)["idToken"]["idToken"] or None
    sent.fleet.emit(
        RemoteStartEvent(charger=sent.charger.id, connector=connector, id_tag=shown, status=status)
    )
    if sent.is_ours and status is not ReplyStatus.ACCEPTED:
        sent.fleet.authorizer.revoke(sent.charger, sent.request["idToken"]["idToken"], connector)


def _on_reserve_reply(sent: Sent, reply: Json | None) -> None:
    if reply is None or reply.get("status") != "Accepted":
        return
    request = mask(sent.request)
    reservation = Reservation(
        reservationId=request["id"],
        connectorId=request.get("evseId", 0),
        idTag=request["idToken"]["idToken"],
        expiryDate=request["expiryDateTime"],
    )
    if "groupIdToken" in request:
        reservation["parentIdTag"] = request["groupIdToken"]["idToken"]
    sent.fleet.reservations.add(sent.charger, reservation)


def _on_cancel_reply(sent: Sent, reply: Json | None) -> None:
    """Rejected means that the station has no such reservation, so it is gone either way (H02.FR.01)."""
    if reply is not None:
        sent.fleet.reservations.end(sent.charger, sent.request["reservationId"], "cancelled")


def _evse_faults(request: Json) -> Iterator[str]:
    if request.get("evseId") == 0:
        yield "evseId must be above 0. Leave it out to let the station choose."


AREA = Area(
    capabilities=(Ocpp2Charging,),
    on_sent={"RequestStartTransaction": _on_start_sent},
    on_reply={
        "RequestStartTransaction": _on_start_reply,
        "ReserveNow": _on_reserve_reply,
        "CancelReservation": _on_cancel_reply,
    },
    request_faults={"RequestStartTransaction": _evse_faults},
)
