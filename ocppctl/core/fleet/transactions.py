"""Which transactions are running, and what the ended ones lack."""

from typing import TYPE_CHECKING, Literal

from ocppctl import limits
from ocppctl.core import TransactionId, rules
from ocppctl.core.charger import Charger
from ocppctl.core.statuses import Status, TagStatus
from ocppctl.core.storage import TransactionField
from ocppctl.core.transaction import RETRIES_S, START_NOT_SEEN, Transaction

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet

# How far apart two times may be and still belong together.
LATE_S = 60
_ABANDONED = "connector became Available with no stop"
_CLOSED_BY_NEXT = "never stopped; closed by the next start"
_INCOMPLETE = "events missing"
_NONE_RUNNING: dict[int, Transaction] = {}


def _place(transaction: Transaction) -> int:
    """A start that names no connector still needs a place, or its stop could not be inferred."""
    if transaction.connector is not None:
        return transaction.connector
    return -1 if transaction.numbers is None else _own_place(transaction)


def _own_place(transaction: Transaction) -> int:
    """The place of a transaction that occupies no connector, and that its id alone will end."""
    return -1 - transaction.key


def _known_since(transaction: Transaction) -> float:
    return transaction.started_at or (transaction.numbers.latest_at if transaction.numbers else 0)


class TransactionTracker:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        self._running: dict[str, dict[int, Transaction]] = {}
        self._by_tag: dict[str, dict[int, Transaction]] = {}
        # By charger and key: the ended transactions that lack events, and since when.
        self._incomplete: dict[str, dict[int, tuple[Transaction, float]]] = {}
        for transaction in fleet.journal.load_running_transactions():
            if transaction.numbers is not None:
                transaction.numbers.may_lag = True
            self._track(transaction)

    def running(self, charger: str) -> dict[int, Transaction]:
        """A charger's open transactions by connector."""
        return self._running.get(charger, _NONE_RUNNING)

    def running_with(self, id_tag: str) -> list[Transaction]:
        """Those that a tag is really charging in, as far as we can tell."""
        return [
            each
            for each in self._by_tag.get(id_tag.casefold(), _NONE_RUNNING).values()
            if not each.authorization_ended and self.abandoned_at(each) is None
        ]

    def note_abandoned(self, charger: Charger, now: float) -> None:
        """Call it when the charger has no backlog. The transaction stays open for a late stop."""
        for transaction in self.running(charger.id).values():
            since = self.abandoned_at(transaction)
            if since and now - since > LATE_S and _ABANDONED not in transaction.notes:
                transaction.note(_ABANDONED)
                self._fleet.journal.save_transaction(transaction)
                message = (
                    f"Connector {transaction.connector} is Available, "
                    f"but transaction {transaction.id} was never stopped."
                )
                self._fleet.findings.note(charger.id, rules.START_WITHOUT_STOP, message)

    def check_complete(self, transaction: Transaction) -> None:
        """Note what an ended transaction lacks. `note_incomplete` raises a finding if that never comes."""
        if transaction.stopped_at is None or transaction.numbers is None:
            return
        waiting, missing = self._incomplete.get(transaction.charger, {}), transaction.numbers.missing()
        waiting.pop(transaction.key, None)
        transaction.drop_note(_INCOMPLETE)
        if missing:
            transaction.note(f"{_INCOMPLETE}: {missing}")
        # A charger that is offline may drop events when its memory is full.
        lacks_an_end = START_NOT_SEEN in transaction.notes or _CLOSED_BY_NEXT in transaction.notes
        is_due = lacks_an_end or (missing and not transaction.numbers.was_offline)
        if is_due and len(waiting) < limits.CONNECTORS:
            waiting[transaction.key] = (transaction, self._fleet.clock.now())
            self._incomplete[transaction.charger] = waiting

    def note_incomplete(self, charger: Charger, now: float) -> None:
        """Call it when the charger has no backlog."""
        waiting = self._incomplete.get(charger.id, {})
        for transaction, since in list(waiting.values()):
            if _CLOSED_BY_NEXT in transaction.notes and now - since > LATE_S:
                rule, lack = rules.START_WITHOUT_STOP, "the next one began without its last event"
            elif START_NOT_SEEN in transaction.notes and now - since > LATE_S:
                rule, lack = rules.STOP_WITHOUT_START, "its start was never seen"
            elif transaction.numbers and now - since > RETRIES_S:
                rule, lack = rules.EVENTS_MISSING, f"{transaction.numbers.missing()} of its events never came"
            else:
                continue
            del waiting[transaction.key]
            self._fleet.findings.note(
                charger.id, rule, f"Transaction {transaction.id} has ended, but {lack}."
            )

    def find(self, charger: str, field: TransactionField, value: object) -> Transaction | None:
        """The charger's latest transaction with this `id`, `start_dedup_key` or `stop_dedup_key`."""
        for transaction in self.running(charger).values():
            if getattr(transaction, field) == value:
                return transaction
        return self._fleet.journal.find_transaction(charger, field, value)

    def new_id(self, charger: str) -> int:
        """An id that we never gave out and that this charger has not brought from elsewhere."""
        while self.find(charger, "id", candidate := self._fleet.journal.take_id("transaction")):
            pass
        return candidate

    def draft(
        self, charger: Charger, connector: int | None, transaction_id: TransactionId | None
    ) -> Transaction:
        """A transaction to fill in and then `start`."""
        key = self._fleet.journal.take_id("transaction key")
        return Transaction(key, transaction_id, charger.id, connector, received_at=self._fleet.clock.now())

    def start(self, charger: Charger, transaction: Transaction, *, moment: float | None = None) -> None:
        """With a `moment` before the start of the connector's present transaction, that one is left alone."""
        self._occupy(charger, transaction, moment)
        self._record(charger, transaction, "started")
        self._fleet.expectations.settle(charger.id, "transaction")

    def move(self, charger: Charger, transaction: Transaction, connector: int | None, moment: float) -> None:
        """The charger has named the connector of a transaction that had begun already."""
        self._untrack(transaction)
        transaction.connector = connector
        if transaction.stopped_at is None:
            self._occupy(charger, transaction, moment)

    def authorize(self, transaction: Transaction, id_tag: str | None, status: TagStatus | None) -> None:
        """Give a transaction its tag, which may come before or after its start."""
        running = self.running(transaction.charger)
        place = next((place for place, other in running.items() if other is transaction), None)
        self._untrack(transaction)
        transaction.id_tag, transaction.tag_status = id_tag, status
        if place is not None:
            self._track(transaction, place)

    def stop(
        self,
        charger: Charger,
        transaction: Transaction,
        moment: float,
        meter_wh: float | None,
        reason: str | None,
    ) -> None:
        was_running = self._untrack(transaction)
        if transaction.numbers is not None and reason is not None:
            transaction.drop_note(_CLOSED_BY_NEXT)
            transaction.drop_note(_ABANDONED)
        transaction.stopped_at, transaction.meter_stop_wh, transaction.reason = moment, meter_wh, reason
        self._fleet.meters.end(charger, transaction, was_running)
        self._record(charger, transaction, "stopped")
        self._fleet.expectations.settle(charger.id, f"stop of transaction {transaction.id}")
        self._fleet.faults.stop(charger, transaction)
        self._fleet.refusals.stop(charger, transaction)

    def abandoned_at(self, transaction: Transaction) -> float | None:
        """When its connector turned Available without a stop, as after a power cut, or was forgotten."""
        charger = self._fleet.chargers.get(transaction.charger)
        connector = charger.connectors.get(_place(transaction)) if charger else None
        if connector is None or transaction.awaits_vehicle:
            return None if charger else transaction.received_at
        is_free = (
            connector.status == Status.AVAILABLE and (connector.status_at or 0) > transaction.received_at
        )
        return connector.status_at if is_free else None

    def _record(
        self, charger: Charger, transaction: Transaction, state: Literal["started", "stopped"]
    ) -> None:
        self._fleet.visits.on_transaction(charger, transaction)
        self._fleet.journal.save_transaction(transaction)
        self._fleet.journal.save_charger(charger)
        self._fleet.emit(transaction.to_event(state))

    def _occupy(self, charger: Charger, transaction: Transaction, moment: float | None) -> None:
        running = self.running(charger.id)
        earlier = running.get(_place(transaction))
        if earlier is not None and moment is not None and moment < _known_since(earlier) - 1:
            self._track(transaction, _own_place(transaction))
            return
        if earlier is None and len(running) > 2 * limits.CONNECTORS:
            earlier = running[max(place for place in running if place < 0)]
        if earlier is not None:
            if earlier.numbers is None:
                when = f"before {transaction.id} began on its connector"
                message = f"Transaction {earlier.id} was never stopped {when}."
                self._fleet.findings.note(charger.id, rules.START_WITHOUT_STOP, message)
            earlier.note(_CLOSED_BY_NEXT)
            self.stop(charger, earlier, transaction.started_at or self._fleet.clock.now(), None, None)
            # A numbered event that failed is sent again later, so the end may yet come.
            self.check_complete(earlier)
        self._track(transaction)
        self._fleet.meters.begin(charger, transaction)

    def _track(self, transaction: Transaction, place: int | None = None) -> None:
        self._running.setdefault(transaction.charger, {})[place or _place(transaction)] = transaction
        if transaction.id_tag and transaction.tag_status is TagStatus.ACCEPTED:
            self._by_tag.setdefault(transaction.id_tag.casefold(), {})[transaction.key] = transaction

    def _untrack(self, transaction: Transaction) -> bool:
        """Returns whether the transaction was the present one of its connector."""
        folded = (transaction.id_tag or "").casefold()
        if self._by_tag.get(folded, {}).pop(transaction.key, None) and not self._by_tag[folded]:
            del self._by_tag[folded]
        running = self.running(transaction.charger)
        for place, other in running.items():
            if other.key == transaction.key:
                del running[place]
                return place == _place(transaction)
        return False
