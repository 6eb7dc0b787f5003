"""The requests of OCPP 1.6 that start, stop and reserve a charge."""

from ocppctl import limits
from ocppctl.core import TransactionId
from ocppctl.core.profiles import Profile
from ocppctl.errors import InputError
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.charging import Charging, Tag, numeric_id
from ocppctl.protocols.ocpp16.profiles import encode
from ocppctl.protocols.ocppj import hints


class Ocpp16Charging(Charging):
    transaction_is_charge = True

    def start(self, tag: Tag, connector: int | None, profile: Profile | None = None) -> Request:
        return Request(
            "RemoteStartTransaction",
            {"connectorId": connector, "idTag": _text(tag), "chargingProfile": profile and encode(profile)},
            {"Rejected": hints.start_rejected(self.job.charger, connector)},
        )

    def transaction_id(self, typed: TransactionId) -> int:
        return numeric_id(typed)

    def stop(self, transaction_id: TransactionId) -> Request:
        hint = (
            "The charger gave no reason. The transaction may have ended, or may have another id there. "
            "`trigger-message CHARGER MeterValues` may show the id; unlock-connector also ends a charge."
        )
        return Request("RemoteStopTransaction", {"transactionId": transaction_id}, {"Rejected": hint})

    def reserve(
        self, reservation_id: int, tag: Tag, connector: int, expires: str, parent: str | None = None
    ) -> Request:
        payload = {
            "connectorId": connector,
            "expiryDate": expires,
            "idTag": _text(tag),
            "parentIdTag": parent and _text(tag._replace(text=parent)),
            "reservationId": reservation_id,
        }
        rejected = (
            "The charger gave no reason. Reservations may be switched off, or the connector may not exist. "
            "Connector 0 needs ReserveConnectorZeroSupported."
        )
        return Request("ReserveNow", payload, hints.RESERVATION | {"Rejected": rejected})

    def cancel_reservation(self, reservation_id: int) -> Request:
        return Request("CancelReservation", {"reservationId": reservation_id})


def _text(tag: Tag) -> str:
    """OCPP 1.6 has no types of tags, so the type is left out."""
    if len(tag.text) <= limits.TAG_CHARS:
        return tag.text
    message = f"The tag has {len(tag.text)} characters; the limit is {limits.TAG_CHARS} in OCPP 1.6."
    if tag.type:
        raise InputError(message, code="NotSupported")
    raise InputError(message, "If the charger will connect with OCPP 2.x, give the tag's --type.")
