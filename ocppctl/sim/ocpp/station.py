"""The connectors together: how much each is offered, and what is reported about them."""

import time

from ocppctl.ocpp16 import keys
from ocppctl.sim.ocpp.connector import Connector, Reservation, route
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.meter import Meter, sample
from ocppctl.sim.ocpp.outbox import Payload, QueuedCall
from ocppctl.sim.ocpp.profiles import Profiles

_REGULATE_S = 1.0
_MOST_TRANSACTION_DATA = 500


class Station:
    def __init__(self, context: SimContext) -> None:
        self._context, self._settings = context, context.settings
        numbers = range(context.options.connectors + 1)
        self.connectors = [Connector(number, Meter(context.options, context.random)) for number in numbers]
        self.main, self.outlets = self.connectors[0], self.connectors[1:]
        self.profiles = Profiles(context)
        self.reservations: dict[int, Reservation] = {}

    def find(self, number: int) -> Connector | None:
        return self.connectors[number] if 0 <= number < len(self.connectors) else None

    def busy(self) -> list[Connector]:
        return [outlet for outlet in self.outlets if outlet.transaction]

    def in_service(self, connector: Connector) -> bool:
        return all(each.operative and not each.error for each in (connector, self.main))

    def reservation_on(self, connector: Connector) -> Reservation | None:
        return next(
            (each for each in self.reservations.values() if each.connector_id == connector.number), None
        )

    def refresh(self) -> None:
        """Bring power and status into line with the state. Call it after every change."""
        self._regulate()
        for connector in self.connectors:
            if not self.in_service(connector):
                connector.pending, connector.finished = None, False
                while reservation := self.reservation_on(connector):
                    self.end_reservation(reservation.id)
            self._update_status(connector)
        if self.busy():
            # Schedules move on and batteries fill without anything else happening.
            self._context.jobs.after("regulate", _REGULATE_S, self.refresh)

    def end_reservation(self, reservation_id: int) -> bool:
        self._context.jobs.cancel(f"reservation {reservation_id}")
        return self.reservations.pop(reservation_id, None) is not None

    def _regulate(self) -> None:
        drawing = [
            outlet
            for outlet in self.outlets
            if outlet.transaction and not (outlet.transaction.refused or outlet.error or self.main.error)
        ]
        for outlet in self.outlets:
            offer = self.profiles.offer(outlet, len(drawing)) if outlet in drawing else None
            outlet.meter.update(*(offer or (0.0, self._context.options.phases)))

    def _update_status(self, connector: Connector) -> None:
        reserved = connector is not self.main and self.reservation_on(connector) is not None
        due, error = connector.due_status(self.main, reserved), connector.error or self.main.error
        if connector is self.main and due == "Unavailable" and self.busy():
            due = "Available"  # the change is scheduled for when the last transaction ends
        steps = route(connector.status, due) or ([due] if error != connector.reported_error else [])
        connector.reported_error = error
        for connector.status in steps:
            self._context.note(
                f"Connector {connector.number}: {connector.status}{f' ({error})' if error else ''}"
            )
            self.report_status(connector)

    def report_status(self, connector: Connector, *, triggered: bool = False) -> None:
        payload: Payload = {
            "connectorId": connector.number,
            "errorCode": connector.reported_error or "NoError",
            "status": connector.status,
            "timestamp": self._context.timestamp(),
        }
        if "schema-violations" in self._context.faults:
            payload |= {"connectorId": str(connector.number), "uptime": 1}
        self._context.outbox.put(QueuedCall("StatusNotification", payload, triggered=triggered))

    def reading(self, connector: Connector, key: str, reading_context: str) -> Payload | None:
        """A meterValue with the measurands that the setting `key` lists, unless there are none."""
        inlet = connector is self.main
        meters = [each.meter for each in (self.outlets if inlet else [connector])]
        measurands = keys.items(self._settings[key])
        if reading_context == "Trigger":
            measurands = measurands or ["Energy.Active.Import.Register"]
        values = sample(meters, measurands, reading_context, inlet=inlet)
        return {"timestamp": self._context.timestamp(), "sampledValue": values} if values else None

    def report_meter(self, connector: Connector, key: str, reading_context: str) -> None:
        if reading := self.reading(connector, key, reading_context):
            message = QueuedCall("MeterValues", {"connectorId": connector.number, "meterValue": [reading]})
            message.triggered = reading_context == "Trigger"
            if transaction := connector.transaction:
                message.kept, message.transaction_id = not message.triggered, lambda: transaction.id
            self._context.outbox.put(message)

    def record(self, connector: Connector, key: str, reading_context: str) -> None:
        """Keep a reading for the StopTransaction."""
        if connector.transaction and (reading := self.reading(connector, key, reading_context)):
            connector.transaction.data.append(reading)
            del connector.transaction.data[1 : -_MOST_TRANSACTION_DATA + 1]

    def schedule_samples(self, connector: Connector) -> None:
        def take() -> None:
            self.refresh()
            self.report_meter(connector, "MeterValuesSampledData", "Sample.Periodic")
            self.record(connector, "StopTxnSampledData", "Sample.Periodic")
            self.schedule_samples(connector)

        name, interval_s = f"sample {connector.number}", self._settings.interval_s("MeterValueSampleInterval")
        self._context.jobs.cancel(name)
        if connector.transaction and interval_s:
            self._context.jobs.after(name, interval_s, take)

    def schedule_aligned_samples(self) -> None:
        def take() -> None:
            self.refresh()
            for connector in self.connectors:
                self.report_meter(connector, "MeterValuesAlignedData", "Sample.Clock")
                self.record(connector, "StopTxnAlignedData", "Sample.Clock")
            self.schedule_aligned_samples()

        self._context.jobs.cancel("aligned")
        if interval_s := self._settings.interval_s("ClockAlignedDataInterval"):
            # A timer can fire a little early, which must not make the same instant due again.
            slack_s = min(0.05, interval_s / 2)
            wait_s = interval_s - (time.time() + slack_s) % 86400 % interval_s + slack_s
            self._context.jobs.after("aligned", wait_s, take)
