"""Storing readings, and deciding which of them are a connector's live values."""

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ocppctl.clock import iso
from ocppctl.fleet.energy import ROUNDING_WH, Energy
from ocppctl.model.charger import Charger, Connector
from ocppctl.model.reading import Layout, Reading, Value
from ocppctl.model.transaction import Transaction

if TYPE_CHECKING:
    from ocppctl.fleet.fleet import Fleet


class Meters:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        self._energy = Energy(fleet.findings)

    def record(
        self,
        charger: Charger,
        connector: Connector | None,
        transaction: Transaction | None,
        moment: float,
        layout: Layout,
        values: Sequence[Value],
        repaired: bool = False,
    ) -> None:
        fleet = self._fleet
        number = -1 if connector is None else connector.id
        transaction_id = transaction.id if transaction else None
        fleet.journal.add_reading(moment, charger.id, number, transaction_id, layout, values, repaired)
        if connector is None:
            return
        if layout.distance != connector.meter_distance:
            _prefer_nearer_meter(connector, transaction, layout)
        if transaction is None:
            is_current = moment >= (connector.boundary_at or 0)
        else:
            is_current = transaction.stopped_at is None
        live = (
            is_current
            and moment >= (connector.reading_at or 0)
            and layout.distance in (None, connector.meter_distance)
        )
        before_wh = connector.reading.register_wh
        reading = layout.read(values, connector.reading if live else None)
        if live:
            # Capped at now, so that a fast clock cannot hide the readings that follow its correction.
            connector.reading_at = min(moment, time.time())
            self._count(charger, transaction, moment, reading, before_wh)
        if "meter" in fleet.bus.listeners:
            fields = {
                "connector": connector.id,
                "transactionId": transaction_id,
                "transactionWh": transaction.energy_wh if transaction and live else None,
                **reading.to_json(),
                "measuredAt": iso(moment),
                "live": live,
                "repaired": repaired,
            }
            fleet.emit(charger.id, "meter", fields)

    def begin(self, charger: Charger, transaction: Transaction) -> None:
        if transaction.meter_start_wh is not None:
            transaction.energy_wh = 0
        if transaction.connector and (connector := self._fleet.connector(charger, transaction.connector)):
            _turn_over(connector, transaction.started_at, transaction.meter_start_wh)
            connector.reading_at = None

    def end(self, charger: Charger, transaction: Transaction, was_running: bool) -> None:
        self._energy.settle(transaction)
        connector = charger.connectors.get(transaction.connector or -1)
        if was_running and connector is not None:
            stop_wh = transaction.meter_stop_wh
            _turn_over(
                connector,
                transaction.stopped_at,
                connector.reading.register_wh if stop_wh is None else stop_wh,
            )

    def _count(
        self,
        charger: Charger,
        transaction: Transaction | None,
        moment: float,
        reading: Reading,
        before_wh: float | None,
    ) -> None:
        register_wh = reading.register_wh
        if register_wh is None:
            return
        if transaction is not None:
            self._energy.count(transaction, moment, register_wh, before_wh)
            if reading.power_w is not None:
                self._energy.weigh(transaction, moment, reading.power_w, register_wh)
        elif before_wh is not None and register_wh < before_wh - ROUNDING_WH:
            self._energy.went_backwards(charger.id, before_wh, register_wh)


def _turn_over(connector: Connector, moment: float | None, register_wh: float | None) -> None:
    """At a start or a stop, all that was measured before is out of date."""
    connector.reading = Reading(register_wh=register_wh)
    # Less a second, as samples may be stamped more coarsely than the start or stop.
    connector.boundary_at = moment and min(moment, time.time()) - 1


def _prefer_nearer_meter(connector: Connector, transaction: Transaction | None, layout: Layout) -> None:
    """A charger may also report the meter at its inlet, in messages of their own. The two must not mix."""
    known = connector.meter_distance
    if layout.distance is None or (known is not None and known < layout.distance):
        return
    connector.meter_distance = layout.distance
    if known is not None:
        connector.reading, connector.reading_at = Reading(), None
        if transaction is not None and transaction.stopped_at is None and transaction.zero_wh is not None:
            transaction.zero_wh, transaction.energy_wh = None, 0
