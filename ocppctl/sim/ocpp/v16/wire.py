"""The calls that a 1.6 charger makes."""

from collections.abc import Callable
from typing import Any

from ocppctl.sim.ocpp.behaviour import Behaviour
from ocppctl.sim.ocpp.connector import EMERGENCY_STOP, SimAuthorization, SimConnector, SimTransaction, TagInfo
from ocppctl.sim.ocpp.meter import SimReading
from ocppctl.sim.ocpp.outbox import Payload, QueuedCall
from ocppctl.sim.ocpp.v16.handlers import UNSUPPORTED, Handlers16, tag_info
from ocppctl.sim.ocpp.wire import Wire


class Wire16(Wire):
    def __init__(self, behaviour: Behaviour) -> None:
        self._behaviour, self._context, self._station = behaviour, behaviour.context, behaviour.station
        self._outbox = behaviour.context.outbox
        self._handlers = Handlers16(behaviour).table()

    def perform(self, action: str, request: Any, frame_bytes: int) -> Payload | None:
        if self._context.registration == "Rejected":
            return None  # 4.2: a rejected charger answers nothing
        return self._behaviour.dispatch(self._handlers, UNSUPPORTED, action, request)

    def boot_request(self) -> Payload:
        context = self._context
        if "empty-boot" in context.faults:
            return {"chargePointVendor": "", "chargePointModel": ""}
        return {
            "chargePointVendor": context.options.vendor[:20],
            "chargePointModel": context.options.model[:20],
            "chargePointSerialNumber": context.serial_number(),
            "firmwareVersion": context.firmware_version[:50],
            "meterType": f"Simulated {context.options.phases}-phase",
        }

    def went_online(self, booted: bool) -> None:
        for connector in self._station.connectors:
            self.report_status(connector)

    def status_changed(self, connector: SimConnector, previous: str) -> None:
        if step := _step_between(previous, connector.status):
            self._send_status(connector, step, triggered=False)
        self.report_status(connector)

    def report_status(self, connector: SimConnector, *, triggered: bool = False) -> None:
        self._send_status(connector, connector.status, triggered=triggered)

    def _send_status(self, connector: SimConnector, status: str, *, triggered: bool) -> None:
        payload: Payload = {
            "connectorId": connector.number,
            "errorCode": connector.reported_error or "NoError",
            "status": status,
            "timestamp": self._context.timestamp(),
        }
        if connector.reported_error == EMERGENCY_STOP:
            payload |= {"errorCode": "OtherError", "vendorErrorCode": EMERGENCY_STOP}
        if "schema-violations" in self._context.faults:
            payload |= {"connectorId": str(connector.number), "uptime": 1}
        self._outbox.put(QueuedCall("StatusNotification", payload, triggered=triggered))

    def report_meter(self, connector: SimConnector, reading_context: str) -> None:
        kind = "Aligned" if reading_context == "Sample.Clock" else "Sampled"
        triggered = reading_context == "Trigger"
        transaction = connector.transaction
        if reading := self._station.reading(connector, f"MeterValues{kind}Data", reading_context):
            payload = {"connectorId": connector.number, "meterValue": [_meter_value(reading)]}
            call = QueuedCall("MeterValues", payload, triggered=triggered, droppable=True)
            if transaction:
                call.kept = call.of_transaction = not triggered
                call.transaction_id = lambda: transaction.id
            self._outbox.put(call)
        if transaction and not triggered:
            self._station.record(transaction.data, connector, f"StopTxn{kind}Data", reading_context)

    def authorize(self, wanted: SimAuthorization, on_result: Callable[[TagInfo | None], None]) -> None:
        call = QueuedCall("Authorize", {"idTag": wanted.tag})
        call.on_reply = lambda reply: on_result(tag_info(reply["idTagInfo"]) if reply else None)
        self._outbox.put(call)

    def charge_started(self, connector: SimConnector, transaction: SimTransaction) -> None:
        def answered(reply: Payload | None) -> None:
            if reply:
                transaction.id, info = reply["transactionId"], tag_info(reply["idTagInfo"])
                self._context.note(
                    f"Transaction {transaction.id} started for tag {transaction.tag}: {info.status}"
                )
                self._behaviour.transactions.confirm(connector, transaction.authorization, info)

        payload = {
            "connectorId": connector.number,
            "idTag": transaction.tag,
            "meterStart": transaction.start_wh,
            "timestamp": self._context.timestamp(),
        }
        if transaction.reservation_id is not None:
            payload["reservationId"] = transaction.reservation_id
        self._station.record(transaction.data, connector, "StopTxnSampledData", "Transaction.Begin")
        self._outbox.put(
            QueuedCall("StartTransaction", payload, kept=True, of_transaction=True, on_reply=answered)
        )

    def charge_stopped(
        self, connector: SimConnector, transaction: SimTransaction | None, reason: str, tag: str | None
    ) -> None:
        if transaction is None:
            return
        self._station.record(transaction.data, connector, "StopTxnSampledData", "Transaction.End")
        payload: Payload = {
            "meterStop": transaction.stop_wh,
            "timestamp": self._context.timestamp(),
            "reason": reason,
        }
        if tag:
            payload["idTag"] = tag
        if transaction.data:
            payload["transactionData"] = list(map(_meter_value, transaction.data))
        call = QueuedCall("StopTransaction", payload, kept=True, of_transaction=True)
        call.transaction_id = lambda: transaction.id
        self._outbox.put(call)


def _step_between(previous: str, status: str) -> str | None:
    """The status to report first, since 4.9 allows some changes only by way of another."""
    if status == "Reserved" and previous not in ("Available", "Faulted", "Reserved"):
        return "Available"
    if (previous, status) == ("Preparing", "Unavailable"):
        return "Available"
    if status == "Preparing" and previous in ("Charging", "SuspendedEV", "SuspendedEVSE"):
        return "Finishing"
    return None


def _meter_value(reading: SimReading) -> Payload:
    values = [
        {"value": f"{each.amount:.{each.digits}f}", "measurand": each.measurand}
        | {"context": reading.context, "location": each.location}
        | ({} if each.unit == "Hz" else {"unit": each.unit})  # 1.6 has no unit for a frequency
        | ({"phase": each.phase} if each.phase else {})
        for each in reading.samples
    ]
    if reading.signed:
        values.append(values[0] | {"value": reading.signed.text.encode().hex(), "format": "SignedData"})
    return {"timestamp": reading.timestamp, "sampledValue": values}
