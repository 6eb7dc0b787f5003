"""From a tag or a plug to a transaction, and back to a free connector."""

import time

from ocppctl.display.text import energy
from ocppctl.sim.ocpp.connector import Connector, PendingAuthorization, Reservation, Transaction, same_holder
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.meter import Car
from ocppctl.sim.ocpp.outbox import Payload, QueuedCall
from ocppctl.sim.ocpp.station import Station
from ocppctl.sim.ocpp.tags import Tags


class Transactions:
    def __init__(self, context: SimContext, station: Station, tags: Tags) -> None:
        self._context, self._station, self._tags = context, station, tags

    def start_refusal(self, connector: Connector, tag: str, parent: str | None) -> str | None:
        """Why this tag can't start on this connector now, if it can't."""
        station = self._station
        if self._context.registration != "Accepted" or self._context.jobs.running("reset"):
            return "the charger has not finished booting"
        if self._context.updating:
            return "the charger is about to install firmware"
        if not station.in_service(connector):
            return "the connector is out of service"
        if connector.transaction or connector.pending:
            return "the connector is in use"
        if self.reservation_for(connector, tag, parent):
            return None
        if station.reservation_on(connector):
            return "the connector is reserved for another tag"
        promised = sum(each.connector_id == 0 for each in station.reservations.values())
        free = sum(each.status in ("Available", "Preparing", "Finishing") for each in station.outlets)
        return "a reservation needs the connector" if promised and promised >= free else None

    def reservation_for(self, connector: Connector, tag: str, parent: str | None) -> Reservation | None:
        own = self._station.reservation_on(connector)
        candidates = [own] if own else [r for r in self._station.reservations.values() if not r.connector_id]
        return next((each for each in candidates if each.admits(tag, parent)), None)

    def present(self, connector: Connector, tag: str, profile: Payload | None = None) -> None:
        """A tag is shown: it ends its holder's transaction, or begins one if it is accepted."""
        running = connector.transaction

        def on_result(info: Payload) -> None:
            parent = info.get("parentIdTag")
            if info["status"] != "Accepted":
                self._context.note(f"Tag {tag} is refused: {info['status']}")
            elif running and same_holder(running.tag, running.parent, tag, parent):
                if connector.transaction is running:
                    self.stop(connector, "Local", tag)
            else:
                self.admit(connector, PendingAuthorization(tag, parent, profile))

        if running and running.tag.casefold() == tag.casefold():
            self.stop(connector, "Local", tag)
        else:
            self._tags.authorize(tag, on_result)

    def admit(self, connector: Connector, pending: PendingAuthorization) -> None:
        """Start for an accepted tag, as soon as there is a car."""
        if refusal := self.start_refusal(connector, pending.tag, pending.parent):
            self._context.note(f"Tag {pending.tag} can't use connector {connector.number}: {refusal}")
            return
        connector.pending, connector.finished = pending, False
        self._station.refresh()
        if connector.meter.car:
            self._start(connector, pending)
        elif self._context.options.auto_plug:
            self.plug(connector, Car(automatic=True))
        elif timeout_s := self._context.settings.interval_s("ConnectionTimeOut"):
            self._context.jobs.after(
                f"wait {connector.number}", timeout_s, lambda: self._expire_authorization(connector)
            )

    def _expire_authorization(self, connector: Connector) -> None:
        if connector.pending:
            self._context.note(f"Nobody plugged in to connector {connector.number} in time")
            connector.pending = None
            self._station.refresh()

    def plug(self, connector: Connector, car: Car) -> None:
        self._context.note(f"A car plugs in to connector {connector.number}")
        connector.meter.car = car
        self._station.refresh()
        if connector.pending:
            self._start(connector, connector.pending)

    def unplug(self, connector: Connector) -> None:
        self._context.note(f"The car leaves connector {connector.number}")
        if self._context.settings.flag("StopTransactionOnEVSideDisconnect"):
            self.stop(connector, "EVDisconnected")
        self._context.jobs.cancel(f"wait {connector.number}")
        connector.meter.car, connector.finished = None, False
        self._station.refresh()

    def _start(self, connector: Connector, pending: PendingAuthorization) -> None:
        self._context.jobs.cancel(f"wait {connector.number}")
        transaction = Transaction(pending.tag, time.time(), connector.meter.read_whole_wh(), pending.parent)
        payload = {
            "connectorId": connector.number,
            "idTag": pending.tag,
            "meterStart": transaction.start_wh,
            "timestamp": self._context.timestamp(),
        }
        if reservation := self.reservation_for(connector, pending.tag, pending.parent):
            payload["reservationId"] = reservation.id
            self._station.end_reservation(reservation.id)
        if pending.profile:
            self._station.profiles.install(connector.number, pending.profile)
        connector.pending, connector.transaction = None, transaction
        self._station.record(connector, "StopTxnSampledData", "Transaction.Begin")
        message = QueuedCall("StartTransaction", payload, kept=True)
        message.on_reply = lambda reply: self._started(connector, transaction, reply)
        self._context.outbox.put(message)
        self._station.refresh()
        self._station.schedule_samples(connector)

    def _started(self, connector: Connector, transaction: Transaction, reply: Payload | None) -> None:
        if reply is None:
            return
        info = reply["idTagInfo"]
        transaction.id, transaction.parent = reply["transactionId"], info.get("parentIdTag")
        self._tags.remember(transaction.tag, info)
        self._context.note(
            f"Transaction {transaction.id} started for tag {transaction.tag}: {info['status']}"
        )
        if info["status"] != "Accepted" and connector.transaction is transaction:
            transaction.refused = True
            if self._context.settings.flag("StopTransactionOnInvalidId"):
                self.stop(connector, "DeAuthorized")
            self._station.refresh()

    def stop(self, connector: Connector, reason: str, tag: str | None = None) -> None:
        """End the connector's transaction, if it has one."""
        transaction, meter = connector.transaction, connector.meter
        if transaction is None:
            return
        meter.update(0.0, meter.offered_phases)
        stop_wh = meter.read_whole_wh()
        self._station.record(connector, "StopTxnSampledData", "Transaction.End")
        payload: Payload = {"meterStop": stop_wh, "timestamp": self._context.timestamp(), "reason": reason}
        if tag:
            payload["idTag"] = tag
        if transaction.data:
            payload["transactionData"] = transaction.data
        connector.transaction, connector.finished = None, meter.car is not None
        self._station.profiles.clear({"connectorId": connector.number, "chargingProfilePurpose": "TxProfile"})
        delivered = energy(stop_wh - transaction.start_wh)
        self._context.note(f"Charging on connector {connector.number} ended ({reason}) after {delivered}")
        self._context.outbox.put(
            QueuedCall("StopTransaction", payload, kept=True, transaction_id=lambda: transaction.id)
        )
        self._station.schedule_samples(connector)
        self._station.refresh()
        if meter.car and meter.car.automatic:
            leave_s = self._context.options.leave_s
            self._context.jobs.after(f"wait {connector.number}", leave_s, lambda: self.unplug(connector))
