"""A charger's time with this console, and the transactions that its own backend misses meanwhile."""

from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING

from ocppctl.core import charger_settings, rules
from ocppctl.core.charger import Charger
from ocppctl.core.events import AuthorizeEvent, Event, RemoteStartEvent, StatusEvent
from ocppctl.core.statuses import IN_A_CHARGE, Status
from ocppctl.core.transaction import START_NOT_SEEN, Transaction

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet

# A charger that was away for this long has been with its own backend.
AWAY_S = 8 * 3600
_TOPIC = "visitBeganAt"
_DRIFT_S = 120
# How many of a transaction's first events a later one may overtake.
_OVERTAKEN_EVENTS = 5
# How long after a tag or a cable its transaction may start.
_START_S = 15 * 60


@dataclass(slots=True)
class _Connection:
    """What a charger has shown since it connected to the console itself."""

    # The least time by which a status was behind our clock. A slow clock can be behind by no more.
    lag_s: float = inf
    # When it last showed that a charge was about to start.
    start_due_at: float = -inf
    idle_connectors: tuple[int, ...] = ()
    has_own_charge: bool = False


class Visits:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        self._connections: dict[str, _Connection] = {}
        fleet.bus.add(self, [StatusEvent, AuthorizeEvent, RemoteStartEvent])

    def began_at(self, identity: str) -> float:
        charger = self._fleet.chargers.get(identity)
        return float(charger.persisted_state.get(_TOPIC, 0)) if charger else 0

    def connect(self, charger: Charger, *, has_backend: bool) -> None:
        """Call it before `charger.last_seen` moves on."""
        now = self._fleet.clock.now()
        if now - (charger.last_seen or 0) > AWAY_S:
            charger.persisted_state[_TOPIC] = now
            charger_settings.mark_outdated(charger)
        charger.persisted_state.setdefault(_TOPIC, now)
        if has_backend:
            self.disconnect(charger)
        else:
            self._connections[charger.id] = _Connection()

    def disconnect(self, charger: Charger) -> None:
        self._connections.pop(charger.id, None)

    def mark_test(self, transaction: Transaction) -> None:
        """The console made this charge to test the charger, so no backend misses it."""
        transaction.is_test = True
        self._fleet.journal.save_transaction(transaction)

    def offer(self, event: Event) -> None:
        if (connection := self._connections.get(event.charger)) is None:
            return
        if not isinstance(event, StatusEvent):
            connection.start_due_at = event.time
            return
        connection.lag_s = min(connection.lag_s, event.time - (event.occurred_at or event.time))
        was_idle = event.connector in connection.idle_connectors
        if event.status is Status.PREPARING or (was_idle and event.status in IN_A_CHARGE):
            connection.start_due_at = event.time
        elif event.status is Status.AVAILABLE and not was_idle:
            connection.idle_connectors += (event.connector,)

    def on_transaction(self, charger: Charger, transaction: Transaction) -> None:
        """The charger has reported the start or the stop of a transaction."""
        if (connection := self._connections.get(charger.id)) is None:
            return
        is_new, transaction.is_undelivered = not transaction.is_undelivered, True
        is_doubtful = is_new or START_NOT_SEEN in transaction.notes
        if (is_doubtful and self._is_earlier(charger, transaction, connection)) or self._was_queued(
            transaction
        ):
            message = f"The charger is sending transaction {transaction.id}, which began before this visit."
            self._fleet.findings.note(charger.id, rules.EARLIER_TRANSACTION, message, side="console")
        elif START_NOT_SEEN not in transaction.notes:
            connection.has_own_charge = True

    def _is_earlier(self, charger: Charger, transaction: Transaction, connection: _Connection) -> bool:
        numbers, began_at = transaction.numbers, self.began_at(charger.id)
        is_due = self._fleet.clock.now() - connection.start_due_at < _START_S
        if numbers is not None and numbers.was_offline:
            is_due = False
        moment = transaction.started_at or transaction.stopped_at or (numbers and numbers.latest_at)
        lag_s = 0 if connection.lag_s == inf else connection.lag_s
        if moment and moment + lag_s < began_at - _DRIFT_S and not is_due:
            return True
        if START_NOT_SEEN not in transaction.notes or connection.has_own_charge:
            return False
        # A charge of this visit may come with a wrong id, or with its events out of order.
        running = self._fleet.transactions.running(charger.id).values()
        if any(START_NOT_SEEN not in each.notes and each.is_undelivered for each in running):
            return False
        if numbers is None:
            return transaction.connector not in connection.idle_connectors
        # After an outage, the start of a charge of this visit may still be in the queue.
        had_outage = (charger.connected_at or 0) - began_at > _DRIFT_S
        if had_outage or not numbers.ranges or numbers.ranges[0][0] <= _OVERTAKEN_EVENTS:
            return False
        reported = (each for each in charger.connectors.values() if each.id and each.reported_at)
        in_use = {each.id for each in reported}.difference(connection.idle_connectors)
        return bool(in_use) if transaction.connector is None else transaction.connector in in_use

    def _was_queued(self, transaction: Transaction) -> bool:
        """A charge that lasted longer than the visit has, and came all at once. No wrong clock does that."""
        now, started_at, stopped_at = self._fleet.clock.now(), transaction.started_at, transaction.stopped_at
        if started_at is None or stopped_at is None or transaction.reason is None:
            return False
        is_long = stopped_at - started_at > now - self.began_at(transaction.charger) + _DRIFT_S
        return is_long and now - transaction.received_at < _DRIFT_S and now - stopped_at > _DRIFT_S
