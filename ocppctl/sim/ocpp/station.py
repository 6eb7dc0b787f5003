"""The connectors together: how much each is offered, and what is reported about them."""

from ocppctl.sim.ocpp.connector import SimConnector, SimReservation
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.meter import Meter, SimReading, sample
from ocppctl.sim.ocpp.profiles import SimProfiles
from ocppctl.sim.ocpp.signing import READING_TYPES, SigningMeter

_REGULATE_S = 1.0
_MOST_RECORDED = 500


class Station:
    def __init__(self, context: SimContext) -> None:
        self._context, self._settings = context, context.settings
        numbers = range(context.options.connectors + 1)
        self.connectors = [SimConnector(number, Meter(context.options, context.random)) for number in numbers]
        self.main, self.vehicle_connectors = self.connectors[0], self.connectors[1:]
        self.profiles = SimProfiles(context)
        self.reservations: dict[int, SimReservation] = {}
        signing = numbers[1:] if context.options.signs_readings else ()
        self._signers = {number: SigningMeter(context.options, number) for number in signing}
        if context.options.version == "1.6":  # in OCPP 2 the key goes with each value
            for number, signer in self._signers.items():
                self._settings[f"MeterPublicKey{number}"] = signer.public_key

    def find(self, number: int) -> SimConnector | None:
        return self.connectors[number] if 0 <= number < len(self.connectors) else None

    def busy(self) -> list[SimConnector]:
        return [each for each in self.vehicle_connectors if each.transaction]

    def in_service(self, connector: SimConnector) -> bool:
        return all(each.operative and not each.error for each in (connector, self.main))

    def reservation_on(self, connector: SimConnector) -> SimReservation | None:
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
                    self.end_reservation(reservation.id, "Removed")
            self._update_status(connector)
        self._context.wire.refreshed()
        if self.busy():
            # Schedules move on and batteries fill without anything else happening.
            self._context.jobs.after("regulate", _REGULATE_S, self.refresh)

    def end_reservation(self, reservation_id: int, cause: str | None = None) -> bool:
        """Give a cause if the central system neither asked for this nor learns of it otherwise."""
        self._context.jobs.cancel(f"reservation {reservation_id}")
        if cause:
            self._context.wire.reservation_ended(reservation_id, cause)
        return self.reservations.pop(reservation_id, None) is not None

    def clear_transaction_profiles(self, connector: SimConnector) -> None:
        self.profiles.clear({"connectorId": connector.number, "chargingProfilePurpose": "TxProfile"})

    def _regulate(self) -> None:
        drawing = [
            each
            for each in self.vehicle_connectors
            if each.transaction and not (each.transaction.refused or each.error or self.main.error)
        ]
        for each in self.vehicle_connectors:
            offer = self.profiles.offer(each, len(drawing)) if each in drawing else None
            each.meter.update(*(offer or (0.0, self._context.options.phases)))

    def _update_status(self, connector: SimConnector) -> None:
        reserved = connector is not self.main and self.reservation_on(connector) is not None
        due, error = connector.due_status(self.main, reserved), connector.error or self.main.error
        if connector is self.main and due == "Unavailable" and self.busy():
            due = "Available"  # the change is scheduled for when the last transaction ends
        if (due, error) != (connector.status, connector.reported_error):
            previous, connector.status, connector.reported_error = connector.status, due, error
            self._context.note(f"Connector {connector.number}: {due}{f' ({error})' if error else ''}")
            self._context.wire.status_changed(connector, previous)

    def reading(self, connector: SimConnector, key: str, reading_context: str) -> SimReading | None:
        """The measurands that the setting `key` lists, unless there are none."""
        inlet = connector is self.main
        meters = [each.meter for each in (self.vehicle_connectors if inlet else [connector])]
        measurands = self._settings.items(key)
        if reading_context == "Trigger":
            measurands = measurands or ["Energy.Active.Import.Register"]
        if reading_context in READING_TYPES and (signer := self._signers.get(connector.number)):
            samples = sample(
                meters, dict.fromkeys(["Energy.Active.Import.Register", *measurands]), inlet=False
            )
            timestamp = self._context.timestamp()
            signed = signer.sign(timestamp, reading_context, samples[0].amount)
            return SimReading(timestamp, reading_context, samples, signed)
        samples = sample(meters, measurands, inlet=inlet)
        return SimReading(self._context.timestamp(), reading_context, samples) if samples else None

    def record(self, kept: list[SimReading], connector: SimConnector, key: str, reading_context: str) -> None:
        """Add to the readings that are kept for the end of a transaction."""
        if reading := self.reading(connector, key, reading_context):
            kept.append(reading)
            del kept[1 : -_MOST_RECORDED + 1]

    def schedule_samples(self, connector: SimConnector) -> None:
        def take() -> None:
            self.refresh()
            if connector.transaction:
                self._context.wire.report_meter(connector, "Sample.Periodic")

        interval_s = self._settings.interval_s("MeterValueSampleInterval") if connector.transaction else 0
        self._context.jobs.repeat(f"sample {connector.number}", interval_s, take)

    def schedule_aligned_samples(self) -> None:
        def take() -> None:
            self.refresh()
            for connector in self.connectors:
                self._context.wire.report_meter(connector, "Sample.Clock")

        interval_s = self._settings.interval_s("ClockAlignedDataInterval")
        self._context.jobs.repeat("aligned", interval_s, take, aligned=True)
