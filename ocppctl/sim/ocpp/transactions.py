"""From a tag or a plug to a charge, and back to a free connector."""

import time

from ocppctl.formatting import energy
from ocppctl.sim.ocpp.connector import (
    SimAuthorization,
    SimConnector,
    SimReservation,
    SimTransaction,
    TagInfo,
    same_holder,
)
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.meter import Car
from ocppctl.sim.ocpp.station import Station
from ocppctl.sim.ocpp.tags import Tags


class Transactions:
    def __init__(self, context: SimContext, station: Station, tags: Tags) -> None:
        self._context, self._station, self._tags = context, station, tags

    def start_refusal(self, connector: SimConnector, wanted: SimAuthorization) -> str | None:
        """Why this tag can't start on this connector now, if it can't."""
        context, station = self._context, self._station
        if context.registration != "Accepted" or context.jobs.running("reset"):
            return "the charger has not finished booting"
        if context.updating:
            return "the charger is about to install firmware"
        if context.reset_scheduled:
            return "the charger is waiting to reset"
        if not station.in_service(connector):
            return "the connector is out of service"
        if connector.transaction or connector.pending:
            return "the connector is in use"
        if self.reservation_for(connector, wanted):
            return None
        if station.reservation_on(connector):
            return "the connector is reserved for another tag"
        promised = sum(each.connector_id == 0 for each in station.reservations.values())
        free = sum(
            each.status in ("Available", "Preparing", "Finishing") for each in station.vehicle_connectors
        )
        return "a reservation needs the connector" if promised and promised >= free else None

    def reservation_for(self, connector: SimConnector, wanted: SimAuthorization) -> SimReservation | None:
        own = self._station.reservation_on(connector)
        candidates = [own] if own else [r for r in self._station.reservations.values() if not r.connector_id]
        return next((each for each in candidates if same_holder(each, wanted)), None)

    def present(self, connector: SimConnector, wanted: SimAuthorization) -> None:
        """A tag is presented: it ends its holder's transaction, or begins one if it is accepted."""
        running = connector.transaction

        def on_result(info: TagInfo) -> None:
            wanted.parent = info.parent
            if not self._accepts(info):
                self._context.note(f"Tag {wanted.label} is refused: {info.status}")
            elif running and same_holder(running.authorization, wanted):
                if connector.transaction is running:
                    self.stop(connector, "Local", wanted.tag)
            else:
                self.admit(connector, wanted)

        if running and running.tag.casefold() == wanted.tag.casefold():
            self.stop(connector, "Local", wanted.tag)
        else:
            self._tags.authorize(wanted, on_result)

    def _accepts(self, info: TagInfo) -> bool:
        return info.status == "Accepted" or "accepts-unknown-card" in self._context.faults

    def admit(self, connector: SimConnector, accepted: SimAuthorization) -> None:
        """Start for an accepted tag, as soon as there is a car."""
        if refusal := self.start_refusal(connector, accepted):
            self._context.note(f"Tag {accepted.label} can't use connector {connector.number}: {refusal}")
            return
        connector.pending, connector.finished = accepted, False
        self._station.refresh()
        if connector.meter.car:
            self._start(connector, accepted)
        elif self._context.options.auto_plug:
            self.plug(connector, Car(automatic=True))
        elif timeout_s := self._context.settings.interval_s("ConnectionTimeOut"):
            self._context.jobs.after(f"wait {connector.number}", timeout_s, lambda: self._expire(connector))

    def _expire(self, connector: SimConnector) -> None:
        if connector.pending:
            self._context.note(f"Nobody plugged in to connector {connector.number} in time")
            self.abort(connector, "Timeout")

    def plug(self, connector: SimConnector, car: Car) -> None:
        self._context.note(f"A car plugs in to connector {connector.number}")
        connector.meter.car = car
        self._station.refresh()
        if connector.pending:
            self._start(connector, connector.pending)

    def unplug(self, connector: SimConnector) -> None:
        self._context.note(f"The car leaves connector {connector.number}")
        self._context.jobs.cancel(f"wait {connector.number}")
        if connector.meter.car and "ignores-unplug" in self._context.faults:
            connector.meter.car.gone = True
        else:
            if self._context.settings.flag("StopTransactionOnEVSideDisconnect"):
                self.stop(connector, "EVDisconnected")
                self._context.jobs.cancel(f"wait {connector.number}")
            connector.meter.car, connector.finished = None, False
        self._station.refresh()

    def _start(self, connector: SimConnector, accepted: SimAuthorization) -> None:
        self._context.jobs.cancel(f"wait {connector.number}")
        transaction = SimTransaction(accepted, time.time(), connector.meter.read_whole_wh())
        if reservation := self.reservation_for(connector, accepted):
            transaction.reservation_id = reservation.id
            self._station.end_reservation(reservation.id)
        if accepted.profile:
            self._station.profiles.install(connector.number, accepted.profile)
        connector.pending, connector.transaction = None, transaction
        self._context.wire.charge_started(connector, transaction)
        self._station.refresh()
        self._station.schedule_samples(connector)

    def confirm(self, connector: SimConnector, used: SimAuthorization, info: TagInfo) -> None:
        """The central system has answered the message that told it which tag is being used."""
        used.parent = info.parent
        self._tags.remember(used.tag, info)
        if self._accepts(info) or connector.authorization is not used:
            return
        if connector.transaction and not self._context.settings.flag("StopTransactionOnInvalidId"):
            connector.transaction.refused = True
            self._station.refresh()
        else:
            self.abort(connector, "DeAuthorized")

    def abort_all(self, reason: str) -> None:
        for connector in self._station.vehicle_connectors:
            self.abort(connector, reason)

    def abort(self, connector: SimConnector, reason: str) -> None:
        """End the connector's transaction, or whatever it has that comes before one."""
        if connector.transaction:
            self.stop(connector, reason)
        else:
            connector.pending = None
            self._context.wire.charge_stopped(connector, None, reason, None)
            self._station.refresh()

    def stop(self, connector: SimConnector, reason: str, tag: str | None = None) -> None:
        """End the connector's transaction, if it has one."""
        transaction, meter = connector.transaction, connector.meter
        if transaction is None:
            return
        meter.update(0.0, meter.offered_phases)
        transaction.stop_wh = meter.read_whole_wh()
        connector.transaction, connector.finished = None, meter.car is not None
        self._station.clear_transaction_profiles(connector)
        delivered = energy(transaction.stop_wh - transaction.start_wh)
        self._context.note(f"Charging on connector {connector.number} ended ({reason}) after {delivered}")
        self._context.wire.charge_stopped(connector, transaction, reason, tag)
        self._station.schedule_samples(connector)
        self._station.refresh()
        if meter.car and meter.car.automatic:
            leave_s = self._context.options.leave_s
            self._context.jobs.after(f"wait {connector.number}", leave_s, lambda: self.unplug(connector))
