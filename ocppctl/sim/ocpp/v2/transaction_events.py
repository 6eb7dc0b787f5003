"""TransactionEvent, derived from how each connector's state changes (block E)."""

import uuid
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ocppctl.core import without_none
from ocppctl.sim.ocpp.behaviour import Behaviour
from ocppctl.sim.ocpp.connector import SimAuthorization, SimConnector
from ocppctl.sim.ocpp.meter import SimReading
from ocppctl.sim.ocpp.outbox import Payload, QueuedCall
from ocppctl.sim.ocpp.v2.payloads import meter_value, token_info

_STOP_TRIGGERS = {
    "Local": "StopAuthorized",
    "Remote": "RemoteStop",
    "DeAuthorized": "Deauthorized",
    "EVDisconnected": "EVCommunicationLost",
    "Timeout": "EVConnectTimeout",
    "ImmediateReset": "ResetCommand",
    "Reboot": "ResetCommand",
    "StoppedByEV": "ChargingStateChanged",
}
# These end a transaction whatever TxStopPoint says.
_ALWAYS_END = ("ImmediateReset", "Reboot", "PowerLoss", "EmergencyStop")


class StopCause(NamedTuple):
    reason: str
    tag: str | None = None


@dataclass(slots=True)
class OpenTransaction:
    """A transaction between TxStartPoint and TxStopPoint, with what has been reported about it."""

    id: str = field(default_factory=lambda: str(uuid.uuid4()))
    seq_no: int = 0
    charging_state: str | None = None
    evse_sent: bool = False
    authorization: SimAuthorization | None = None
    stop_reason: str | None = None  # why the charge ended, if the transaction outlasts it
    readings: list[SimReading] = field(default_factory=list)  # for the Ended event


class TransactionEvents:
    def __init__(self, behaviour: Behaviour) -> None:
        self._context, self._station = behaviour.context, behaviour.station
        self._transactions, self._settings = behaviour.transactions, behaviour.context.settings
        self.open: dict[int, OpenTransaction] = {}
        self._points: dict[int, set[str]] = {}  # the start and stop points that applied last time
        self._stops: dict[int, StopCause] = {}

    def connector_of(self, transaction_id: str | None) -> SimConnector | None:
        numbers = (number for number, each in self.open.items() if each.id == transaction_id)
        return next(map(self._station.find, numbers), None)

    def get_transaction_status(self, request: Payload) -> Payload:
        queued = {
            each.payload["transactionInfo"]["transactionId"]
            for each in self._context.outbox.transaction_calls()
        }
        if "transactionId" not in request:
            return {"messagesInQueue": bool(queued)}
        wanted = request["transactionId"]
        return {
            "ongoingIndicator": self.connector_of(wanted) is not None,
            "messagesInQueue": wanted in queued,
        }

    def note_stop(self, connector: SimConnector, stop: StopCause) -> None:
        """Keep the cause for the next `update`."""
        self._stops[connector.number] = stop

    def update(self, connector: SimConnector) -> None:
        """Send the event that the changes since the last update call for, if any."""
        number, stop = connector.number, self._stops.pop(connector.number, None)
        transaction = self.open.get(number)
        if transaction is None and self._context.registration != "Accepted":
            self._points.pop(number, None)  # so that a car that is already there counts after the boot
            return
        before, now = self._points.get(number, set()), _points_of(connector, stop)
        self._points[number] = now
        gained, lost, state = now - before, before - now, _charging_state(connector, now)
        if transaction is None:
            if gained and now.intersection(self._settings.items("TxCtrlr.TxStartPoint")):
                self._begin(connector, _trigger(connector, gained), state)
            return
        if stop is None and lost & {"EVConnected", "Authorized"}:
            stop = StopCause("EVDisconnected" if "EVConnected" in lost else "Other")
        at_stop_point = lost.intersection(self._settings.items("TxCtrlr.TxStopPoint"))
        if at_stop_point or not now or (stop and stop.reason in _ALWAYS_END):
            self._end(
                connector, stop or StopCause("StoppedByEV" if state == "SuspendedEV" else "Other"), state
            )
        elif stop:
            transaction.stop_reason = stop.reason if "Authorized" in lost else transaction.stop_reason
            self._send(connector, "Updated", _stop_trigger(stop), state, stop=stop)
        elif gained - {"EnergyTransfer"} or state != transaction.charging_state:
            transaction.stop_reason = None if "Authorized" in gained else transaction.stop_reason
            self._send(connector, "Updated", _trigger(connector, gained), state)

    def report_reading(self, connector: SimConnector, trigger: str, reading: SimReading | None) -> None:
        state = self.open[connector.number].charging_state
        self._send(connector, "Updated", trigger, state, readings=[reading] if reading else [])

    def _begin(self, connector: SimConnector, trigger: str, state: str) -> None:
        transaction = self.open[connector.number] = OpenTransaction()
        self._context.note(f"Transaction {transaction.id} started on connector {connector.number}")
        self._send(connector, "Started", trigger, state)
        for kind, reading_context in (("Sampled", "Sample.Periodic"), ("Aligned", "Sample.Clock")):
            self._context.jobs.repeat(
                f"{kind} for the end {connector.number}",
                self._settings.interval_s(f"{kind}DataCtrlr.TxEndedInterval"),
                partial(
                    self._station.record,
                    transaction.readings,
                    connector,
                    f"StopTxn{kind}Data",
                    reading_context,
                ),
                aligned=kind == "Aligned",
            )

    def _end(self, connector: SimConnector, stop: StopCause, state: str) -> None:
        transaction = self.open[connector.number]
        for kind in ("Sampled", "Aligned"):
            self._context.jobs.cancel(f"{kind} for the end {connector.number}")
        if transaction.evse_sent:
            self._station.record(transaction.readings, connector, "StopTxnSampledData", "Transaction.End")
        self._send(connector, "Ended", _stop_trigger(stop), state, stop=stop, readings=transaction.readings)
        del self.open[connector.number]
        self._station.clear_transaction_profiles(connector)
        if connector.authorization:  # an authorization does not outlast its transaction
            self._transactions.abort(connector, stop.reason)

    def _send(
        self,
        connector: SimConnector,
        event_type: str,
        trigger: str,
        state: str | None,
        *,
        stop: StopCause | None = None,
        readings: list[SimReading] | None = None,
    ) -> None:
        transaction, outbox = self.open[connector.number], self._context.outbox
        readings = list(readings or [])
        info: Payload = {"transactionId": transaction.id}
        if state != transaction.charging_state or trigger == "Trigger":
            info["chargingState"] = transaction.charging_state = state
        if stop and event_type == "Ended":
            info["stoppedReason"] = transaction.stop_reason or stop.reason
        payload = without_none(
            eventType=event_type,
            timestamp=self._context.timestamp(),
            triggerReason=trigger,
            seqNo=transaction.seq_no,
            offline=None if outbox.online else True,
            transactionInfo=info,
        )
        transaction.seq_no += 1
        call = QueuedCall("TransactionEvent", payload, kept=True, of_transaction=True)
        call.droppable = trigger.startswith("MeterValue")
        if connector.meter.car and not transaction.evse_sent:  # E01.FR.16 and 17
            transaction.evse_sent, payload["evse"] = True, {"id": connector.number, "connectorId": 1}
            self._station.record(
                readings, connector, "SampledDataCtrlr.TxStartedMeasurands", "Transaction.Begin"
            )
        if (used := connector.authorization) and used is not transaction.authorization:
            transaction.authorization = used
            self._add_authorization(call, connector, used)
        elif stop and stop.tag is not None:
            first = transaction.authorization
            same = first if first and first.tag == stop.tag else SimAuthorization(stop.tag)
            payload["idToken"] = {"idToken": same.tag, "type": same.token_type}
        if readings:
            payload["meterValue"] = list(map(meter_value, readings))
        outbox.put(call)

    def _add_authorization(self, call: QueuedCall, connector: SimConnector, used: SimAuthorization) -> None:
        """Add the fields that are sent once for each authorization."""

        def answered(reply: Payload | None) -> None:
            if reply and "idTokenInfo" in reply:
                self._transactions.confirm(connector, used, token_info(reply["idTokenInfo"]))

        if connector.transaction:
            reservation_id = connector.transaction.reservation_id
        else:
            reservation = self._transactions.reservation_for(connector, used)
            reservation_id = reservation.id if reservation else None
        call.on_reply = answered
        call.payload |= without_none(
            idToken={"idToken": used.tag, "type": used.token_type}, reservationId=reservation_id
        )
        call.payload["transactionInfo"] |= without_none(remoteStartId=used.remote_start_id)


def _points_of(connector: SimConnector, stop: StopCause | None) -> set[str]:
    # A charge is stopped for an unplug just before the car is removed.
    connected = connector.meter.car is not None and not (stop and stop.reason == "EVDisconnected")
    authorized = connector.authorization is not None
    applies = {
        "EVConnected": connected,
        "Authorized": authorized,
        "PowerPathClosed": connected and authorized,
        "EnergyTransfer": connector.meter.power_w > 0,
    }
    return {point for point, yes in applies.items() if yes}


def _charging_state(connector: SimConnector, points: set[str]) -> str:
    if "EVConnected" not in points:
        return "Idle"
    if connector.transaction is None:
        return "EVConnected"
    return "SuspendedEVSE" if connector.status == "Faulted" else connector.status


def _trigger(connector: SimConnector, gained: set[str]) -> str:
    if "Authorized" in gained and connector.authorization:
        return "Authorized" if connector.authorization.remote_start_id is None else "RemoteStart"
    return "CablePluggedIn" if "EVConnected" in gained else "ChargingStateChanged"


def _stop_trigger(stop: StopCause) -> str:
    return _STOP_TRIGGERS.get(stop.reason, "AbnormalCondition")
