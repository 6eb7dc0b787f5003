"""The control requests of OCPP 2.x (B11, B12, G03, G04, F05, F06, C11, P01)."""

import re
from collections.abc import Iterator

from ocppctl.core import Json
from ocppctl.errors import InputError
from ocppctl.files.documents import parse_json
from ocppctl.protocols import table
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.control import Control, Place, ResetKind, Trigger
from ocppctl.protocols.ocpp2.area import Area
from ocppctl.protocols.ocppj import hints

_SAME_TRIGGER = {
    Trigger.DIAGNOSTICS_STATUS: Trigger.LOG_STATUS,
    Trigger.CERTIFICATE_REQUEST: Trigger.STATION_CERTIFICATE_REQUEST,
}
_CHECK_NUMBERS = "Check --connector and --plug with `ocppctl status`."
_TRIGGER_REJECTED = {
    Trigger.BOOT: (
        "A station must reject this trigger once its boot was accepted (F06.FR.17). "
        "`reset CHARGER --follow` makes the station boot again."
    ),
    Trigger.TRANSACTION: f"A station sends this message only during a transaction. {_CHECK_NUMBERS}",
    Trigger.METER_VALUES: (
        "This trigger needs AlignedDataCtrlr.Measurands. During a transaction, try TransactionEvent."
    ),
}
# A periodic event may arrive just before the one that was asked for (F06.FR.07).
_TRIGGERED_EVENT = re.compile(r'"triggerReason"\s*:\s*"Trigger"')
# Other texts, such as 0042 or 1.10, would not be sent as they were typed.
_JSON_DATA = re.compile(r'\s*[\[{"].*|true|false|0|-?[1-9][0-9]{0,14}', re.DOTALL)


class Ocpp2Control(Control):
    sample_trigger = Trigger.TRANSACTION
    repeats_boot = False
    unlock_ends_transaction = False

    def reset(self, kind: ResetKind, connector: int | None = None) -> Request:
        rejected = (
            "Not every station can restart one EVSE. Leave out --connector to restart the whole station."
            if connector
            else "The station may be busy with a firmware update. Try again later, or cycle its power."
        )
        scheduled = "The station has postponed the restart, usually until its transactions end."
        if kind != "Hard":
            scheduled += " `reset CHARGER immediate` ends them and restarts now."
        return Request(
            "Reset",
            {"type": "Immediate" if kind == "Hard" else "OnIdle", "evseId": connector or None},
            {"Rejected": rejected, "Scheduled": scheduled},
        )

    def change_availability(self, connector: int, *, operative: bool, plug: int | None = None) -> Request:
        return Request(
            "ChangeAvailability",
            {
                "operationalStatus": "Operative" if operative else "Inoperative",
                "evse": _evse(connector, plug),
            },
            {"Rejected": _CHECK_NUMBERS, "Scheduled": hints.POSTPONED},
        )

    def unlock(self, connector: int, plug: int | None = None) -> Request:
        ongoing = (
            "A station does not unlock during an authorized transaction. "
            f"Run `remote-stop-transaction CHARGER --connector {connector}` first."
        )
        return Request(
            "UnlockConnector",
            {"evseId": connector, "connectorId": plug or 1},
            {
                "UnlockFailed": hints.UNLOCK_FAILED,
                "OngoingAuthorizedTransaction": ongoing,
                "UnknownConnector": _CHECK_NUMBERS,
            },
        )

    def trigger(
        self,
        message: Trigger,
        connector: int | None = None,
        plug: int | None = None,
        *,
        extended: bool = False,
    ) -> Request:
        message, charger = _SAME_TRIGGER.get(message, message), self.job.charger
        schema = table.ocpp_version(self.job.protocol).schemas.get("TriggerMessage")
        if message.value not in schema["properties"]["requestedMessage"]["enum"]:
            cause = (
                f"{charger.id} uses {table.label(self.job.protocol)}, which has no {message.value} message."
            )
            raise InputError(cause, code="NotSupported")
        if message is Trigger.STATUS:
            if connector == 0:
                cause = f"{charger.id} uses OCPP 2.x, which has no status for connector 0."
                raise InputError(
                    cause, "Leave out --connector to ask for every connector.", code="NotSupported"
                )
            connector, plug = connector or 1, plug or 1
        return Request(
            "TriggerMessage",
            {"requestedMessage": message.value, "evse": _evse(connector, plug)},
            {
                "Rejected": _TRIGGER_REJECTED.get(message, _CHECK_NUMBERS),
                "NotImplemented": hints.not_sent_on_request(message.value),
            },
        )

    def trigger_places(self, message: Trigger, place: Place) -> list[Place]:
        """A status trigger must name one plug (F06.FR.13)."""
        if message is not Trigger.STATUS or place.connector is not None:
            return [place]
        return [
            Place(number, plug)
            for number, connector in sorted(self.job.charger.connectors.items())
            for plug in sorted(connector.plugs or [1])
            if number and plug
        ] or [Place(1, 1)]

    def answers_trigger(self, message: Trigger, raw: str) -> bool:
        return message is not Trigger.TRANSACTION or _TRIGGERED_EVENT.search(raw) is not None

    def clear_cache(self) -> Request:
        hint = "The cache may be off: see `get-configuration CHARGER AuthCacheCtrlr.Enabled`."
        return Request("ClearCache", {}, {"Rejected": hint})

    def data_transfer(
        self, vendor_id: str, message_id: str | None, data: str | None, *, as_text: bool = False
    ) -> Request:
        value: object = data
        if data is not None and not as_text and _JSON_DATA.fullmatch(data):
            try:
                value = parse_json(data, "--data")
            except InputError as error:
                raise InputError(error.message, "Correct the JSON, or pass --as-text.") from None
        payload = {"vendorId": vendor_id, "messageId": message_id, "data": value}
        return Request("DataTransfer", payload, hints.DATA_TRANSFER)


def _evse(connector: int | None, plug: int | None) -> Json | None:
    """The station itself is named by leaving the EVSE out."""
    return {"id": connector, **({"connectorId": plug} if plug else {})} if connector else None


def _trigger_faults(request: Json) -> Iterator[str]:
    if request["requestedMessage"] == "StatusNotification" and "connectorId" not in request.get("evse", {}):
        yield "A trigger for StatusNotification needs an evse with an id and a connectorId (F06.FR.13)."


def _unlock_faults(request: Json) -> Iterator[str]:
    if 0 in (request["evseId"], request["connectorId"]):
        yield "UnlockConnector needs an evseId and a connectorId above 0."


AREA = Area(
    capabilities=(Ocpp2Control,),
    request_faults={"TriggerMessage": _trigger_faults, "UnlockConnector": _unlock_faults},
)
