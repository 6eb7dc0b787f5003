"""Storing readings, and deciding which of them are a connector's live values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import inf
from typing import TYPE_CHECKING

from ocppctl.core.charger import Charger, Connector
from ocppctl.core.events import MeterEvent
from ocppctl.core.fleet import expiry
from ocppctl.core.fleet.consistency import Consistency
from ocppctl.core.fleet.electrical import flow
from ocppctl.core.fleet.energy import Energy, continues
from ocppctl.core.fleet.limit_watch import LimitWatch
from ocppctl.core.reading import Reading, SampleLayout, SampleValue
from ocppctl.core.statuses import Status
from ocppctl.core.transaction import Transaction

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet


_MOST_JOINED = 100


@dataclass(slots=True)
class _Meter:
    """What is known of a connector's meter only while the console runs."""

    consistency: Consistency
    ages: expiry.Ages
    # Whether the running transaction's energy rests on samples that named it. None before the first.
    named: bool | None = None
    # The time and the register of a reading that came before the start of an older, queued transaction.
    ahead_of_queue: tuple[float, float] | None = None
    # The samples of the latest time so far, as a set may be spread over several events.
    part: tuple[float, SampleLayout, Sequence[SampleValue]] | None = None


class Meters:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        self._energy = Energy(fleet.findings)
        self._limits = LimitWatch(fleet)
        self._meters: dict[str, dict[int, _Meter]] = {}
        for charger in fleet.chargers.values():
            self.disconnect(charger)

    def record(
        self,
        charger: Charger,
        connector: Connector | None,
        transaction: Transaction | None,
        moment: float,
        layout: SampleLayout,
        values: Sequence[SampleValue],
        repaired: bool = False,
        named: bool = True,
        may_be_live: bool = True,
    ) -> None:
        """`named` is false where the samples did not say which transaction they belong to."""
        fleet = self._fleet
        if connector is None:
            transaction_id = transaction.id if transaction else None
            fleet.journal.add_reading(moment, charger.id, -1, transaction_id, layout, values, repaired)
            return
        if layout.location_rank != connector.meter_location_rank:
            _prefer_nearer_meter(connector, transaction, layout)
        if transaction is None:
            is_current = moment >= (connector.boundary_at or 0)
        else:
            is_current = may_be_live and transaction.stopped_at is None
        live = (
            is_current
            and moment >= (connector.reading_at or 0)
            and layout.location_rank in (None, connector.meter_location_rank)
        )
        if live:
            reading, transaction = self._take(charger, connector, transaction, moment, layout, values, named)
        else:
            reading = layout.read(values)
        if layout.baseline is not None and is_current and reading.register_wh is None:
            _fill_register(connector, reading, layout.baseline(values))
        transaction_id = transaction.id if transaction else None
        fleet.journal.add_reading(moment, charger.id, connector.id, transaction_id, layout, values, repaired)
        if MeterEvent in fleet.bus.subscribers:
            event = MeterEvent(
                charger=charger.id,
                connector=connector.id,
                transaction_id=transaction_id,
                transaction_wh=transaction.energy_wh if transaction and live else None,
                power_w=reading.power_w,
                register_wh=reading.register_wh,
                current_a=reading.current_a,
                voltage_v=reading.voltage_v,
                soc_percent=reading.soc_percent,
                temperature_c=reading.temperature_c,
                frequency_hz=reading.frequency_hz,
                offered_a=reading.offered_a,
                offered_w=reading.offered_w,
                measured_at=moment,
                live=live,
                repaired=repaired,
            )
            fleet.emit(event)

    def begin(self, charger: Charger, transaction: Transaction) -> None:
        if transaction.meter_start_wh is not None:
            transaction.energy_wh = 0
        if not transaction.connector:
            # The start may be that of any connector, unless a later event will name one.
            for meter in () if transaction.numbers else self._meters.get(charger.id, {}).values():
                meter.consistency.begin()
        elif connector := self._fleet.connector(charger, transaction.connector):
            meter = self._meter(charger, connector)
            if connector.reading_at and connector.reading.register_wh is not None:
                meter.ahead_of_queue = (connector.reading_at, connector.reading.register_wh)
            _reset_reading(
                connector, transaction.started_at, transaction.meter_start_wh, self._fleet.clock.now()
            )
            connector.reading_at = None
            meter.named = None
            meter.consistency.begin()

    def recount(self, transaction: Transaction) -> None:
        """The register of the start has become known."""
        if transaction.stopped_at is None:
            self._energy.start_over(transaction)
        else:
            self._energy.settle(transaction)

    def end(self, charger: Charger, transaction: Transaction, was_running: bool) -> None:
        self._energy.settle(transaction)
        connector = charger.connectors.get(transaction.connector or -1)
        if was_running and connector is not None:
            stop_wh = transaction.meter_stop_wh
            _reset_reading(
                connector,
                transaction.stopped_at,
                connector.reading.register_wh if stop_wh is None else stop_wh,
                self._fleet.clock.now(),
            )
            meter = self._meter(charger, connector)
            newer, consistency = meter.ahead_of_queue, meter.consistency
            if newer and newer[0] > (transaction.stopped_at or inf) and newer[1] > (stop_wh or inf):
                connector.reading_at, connector.reading.register_wh = newer
            consistency.end(connector.boundary_at or 0)
            self._fleet.loops.stop(charger, transaction, saw_power=consistency.saw_power)

    def status(self, charger: Charger, connector: Connector, previous: Status | None, moment: float) -> None:
        self._meter(charger, connector).consistency.status(previous, moment, self._fleet.clock.now())
        if connector.status != previous:
            expiry.on_status_change(connector)
            if transaction := self._fleet.transactions.running(charger.id).get(connector.id):
                self._energy.interrupt(transaction)

    def reconnect(self, charger: Charger, now: float) -> None:
        for meter in self._meters.get(charger.id, {}).values():
            meter.consistency.interrupt(now)

    def disconnect(self, charger: Charger) -> None:
        """What flows while a charger is offline cannot be known."""
        for connector in charger.connectors.values():
            expiry.clear_flow(connector)

    def boot(self, charger: Charger) -> None:
        for connector in charger.connectors.values():
            connector.meter_location_rank = None
            expiry.clear(connector)
        self.reconnect(charger, inf)

    def review(self, charger: Charger, now: float) -> None:
        for number, meter in self._meters.get(charger.id, {}).items():
            if connector := charger.connectors.get(number):
                meter.ages.drop_if_silent(connector, now)
                meter.consistency.review(now)

    def forget(self, identity: str) -> None:
        self._meters.pop(identity, None)

    def _meter(self, charger: Charger, connector: Connector) -> _Meter:
        try:
            meter = self._meters[charger.id][connector.id]
            if meter.consistency.connector is connector:
                return meter
        except KeyError:
            pass
        meter = _Meter(Consistency(self._fleet, charger, connector), expiry.Ages())
        self._meters.setdefault(charger.id, {})[connector.id] = meter
        return meter

    def _take(
        self,
        charger: Charger,
        connector: Connector,
        transaction: Transaction | None,
        moment: float,
        layout: SampleLayout,
        values: Sequence[SampleValue],
        named: bool,
    ) -> tuple[Reading, Transaction | None]:
        """Make a reading the live one. Returns it with the transaction that it turned out to belong to."""
        meter = self._meter(charger, connector)
        now = self._fleet.clock.now()
        before_wh = connector.reading.register_wh
        ages, owner = meter.ages, transaction
        if transaction is not None and transaction.numbers is not None:
            part = meter.part
            if part and part[0] == moment and part[1] is not layout and (both := _joined(part[1], layout)):
                joined = [*part[2], *values]
                if not any(isinstance(value, str) for value in joined):
                    layout, values = both, joined
            meter.part = (moment, layout, values)
        reading = layout.read(values, connector.reading)
        if layout is not ages.layout or ages.lacking:
            ages.drop_lacking(connector, layout, moment)
        ages.interval_s, ages.arrived_at = now - (ages.arrived_at or now), now
        register_wh = reading.register_wh
        if register_wh is None:
            pass
        elif transaction is None:
            if before_wh is not None and register_wh < before_wh:
                self._energy.compare_idle(charger.id, before_wh, register_wh)
        elif not named and _is_other_register(meter, connector, transaction, moment, layout, before_wh):
            connector.reading.register_wh, reading.register_wh, owner = before_wh, None, None
        else:
            if named and meter.named is False:
                # What was counted so far may have come from another register.
                self._energy.start_over(transaction)
                before_wh = None
            meter.named = named or bool(meter.named)
            if reading.power_w is not None:
                self._energy.compare_power(transaction, moment, reading.power_w, register_wh)
            elif reading.current_a:
                self._energy.take_current(transaction, reading.current_a)
            self._energy.count(transaction, moment, register_wh, before_wh)
        # Capped at now, so that a fast clock cannot hide the readings that follow its correction.
        connector.reading_at = moment if moment < now else now
        if transaction is not None:
            self._limits.observe(charger, connector, transaction, moment, reading)
        if connector.id:
            meter.consistency.reading(transaction, moment, layout, reading)
            if (
                connector.status != Status.CHARGING
                and meter.consistency.predates_pause(moment)
                and flow(reading)
            ):
                expiry.clear_flow(connector)
        return reading, owner


@lru_cache(maxsize=256)
def _joined(first: SampleLayout, second: SampleLayout) -> SampleLayout | None:
    """The two as one set, if they share a context and repeat no quantity."""
    quantities = [*first.quantities, *second.quantities]
    is_one_set = len({each.context for each in quantities}) == 1 and len(set(quantities)) == len(quantities)
    return SampleLayout(quantities) if is_one_set and len(quantities) <= _MOST_JOINED else None


def _is_other_register(
    meter: _Meter,
    connector: Connector,
    transaction: Transaction,
    moment: float,
    layout: SampleLayout,
    before_wh: float | None,
) -> bool:
    """Some chargers count each charge from zero, and send their lifetime count in samples with no id."""
    may_be = meter.named or (layout.is_clock_aligned and transaction.meter_start_wh == 0)
    if not may_be or before_wh is None:
        return False
    since = (connector.reading_at if meter.named else None) or transaction.started_at or moment
    return not continues(before_wh, connector.reading, moment - since)


def _fill_register(connector: Connector, reading: Reading, baseline_wh: float) -> None:
    if connector.reading.register_wh in (None, baseline_wh):
        connector.reading.register_wh = reading.register_wh = baseline_wh


def _reset_reading(connector: Connector, moment: float | None, register_wh: float | None, now: float) -> None:
    """At a start or a stop, all that was measured before is out of date."""
    connector.reading = Reading(register_wh=register_wh)
    # Less a second, as samples may be stamped more coarsely than the start or stop.
    connector.boundary_at = moment and min(moment, now) - 1


def _prefer_nearer_meter(connector: Connector, transaction: Transaction | None, layout: SampleLayout) -> None:
    """A charger may also report the meter at its inlet, in messages of their own. The two must not mix."""
    known = connector.meter_location_rank
    if layout.location_rank is None or (known is not None and known < layout.location_rank):
        return
    connector.meter_location_rank = layout.location_rank
    if known is not None:
        connector.reading, connector.reading_at = Reading(), None
        if transaction is not None and transaction.stopped_at is None and transaction.baseline_wh is not None:
            transaction.baseline_wh, transaction.energy_wh = None, 0
