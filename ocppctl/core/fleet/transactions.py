"""Transactions: each start and stop counts once, whatever id it carries and however often it comes."""

from math import inf
from typing import TYPE_CHECKING, Literal

from ocppctl import limits
from ocppctl.core import TransactionId, rules
from ocppctl.core.charger import Charger, Connector
from ocppctl.core.fleet.energy import fell, slack_wh
from ocppctl.core.statuses import Status, TagStatus
from ocppctl.core.storage import TransactionField
from ocppctl.core.transaction import START_NOT_SEEN, Transaction

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet

# How far apart two times may be and still belong together.
_LATE_S = 60
_ABANDONED = "connector became Available with no stop"
_CLOSED_BY_NEXT = "never stopped; closed by the next start"
_INCOMPLETE = "events missing"
# A charger may send an event again for this long after its first attempt failed.
_RETRIES_S = 600
_NOT_IN_USE = (Status.AVAILABLE, Status.RESERVED, Status.UNAVAILABLE, Status.FINISHING)
_NONE_RUNNING: dict[int, Transaction] = {}


def _is_real(transaction_id: TransactionId | None) -> bool:
    """Chargers write -1 or 0 when the charge began offline, before they knew our id."""
    return transaction_id > 0 if isinstance(transaction_id, int) else bool(transaction_id)


def _place(transaction: Transaction) -> int:
    """A start that names no connector still needs a place, or its stop could not be inferred."""
    if transaction.connector is not None:
        return transaction.connector
    return -1 if transaction.numbers is None else _own_place(transaction)


def _own_place(transaction: Transaction) -> int:
    """The place of a transaction that holds no connector, and that its id alone will end."""
    return -1 - transaction.key


def _ended_long_before(transaction: Transaction, moment: float | None) -> bool:
    return (
        transaction.stopped_at is not None
        and moment is not None
        and moment > transaction.stopped_at + _LATE_S
    )


def _could_end(transaction: Transaction, meter_wh: float | None, moment: float | None) -> bool:
    rose = meter_wh is None or not fell(transaction.meter_start_wh or 0, meter_wh)
    return rose and (moment is None or moment >= (transaction.started_at or 0) - _LATE_S)


def _narrow(
    fits: list[Transaction], transaction_id: TransactionId | None, meter_wh: float | None, id_tag: str | None
) -> list[Transaction]:
    """Tell apart the transactions that a stop could end: by their samples, their tag, then their id."""
    stop_wh = inf if meter_wh is None else meter_wh + slack_wh(meter_wh)
    fits = [each for each in fits if (each.meter_start_wh or 0) + (each.energy_wh or 0) <= stop_wh] or fits
    fits = [each for each in fits if id_tag and (each.id_tag or "").casefold() == id_tag.casefold()] or fits
    return [each for each in fits if transaction_id is not None and each.alias == transaction_id] or fits


def _is_elsewhere(charger: Charger, transaction: Transaction, connector: Connector) -> bool:
    """The meter of connector 0 is a transaction's own only where the charger has one connector."""
    if transaction.connector in (None, 0, connector.id):
        return False
    return connector.id > 0 or len(charger.connectors.keys() - {0}) > 1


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
            if self._abandoned_at(each) is None
        ]

    def note_abandoned(self, charger: Charger, now: float) -> None:
        """Call it when the charger has no backlog. The transaction stays open, for a stop that may yet
        come.
        """
        for transaction in self.running(charger.id).values():
            since = self._abandoned_at(transaction)
            if since and now - since > _LATE_S and _ABANDONED not in transaction.notes:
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
        is_due = START_NOT_SEEN in transaction.notes or (missing and not transaction.numbers.was_offline)
        if is_due and len(waiting) < limits.CONNECTORS:
            waiting[transaction.key] = (transaction, self._fleet.clock.now())
            self._incomplete[transaction.charger] = waiting

    def note_incomplete(self, charger: Charger, now: float) -> None:
        """Call it when the charger has no backlog."""
        waiting = self._incomplete.get(charger.id, {})
        for transaction, since in list(waiting.values()):
            if START_NOT_SEEN in transaction.notes and now - since > _LATE_S:
                rule, lack = rules.STOP_WITHOUT_START, "its start was never seen"
            elif transaction.numbers and now - since > _RETRIES_S:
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

    def for_samples(
        self, charger: Charger, connector: Connector, transaction_id: TransactionId | None, moment: float
    ) -> Transaction | None:
        """The transaction that samples belong to. One that began under another backend is taken over."""
        running = self._running.get(charger.id, _NONE_RUNNING).get(connector.id)
        if running is not None and running.id == transaction_id:
            return running
        if moment < (connector.boundary_at or 0):
            running = None
        if transaction_id is None:
            return (
                None
                if running is None or moment > (self._abandoned_at(running) or inf) + _LATE_S
                else running
            )
        known = self.find(charger.id, "id", transaction_id) if _is_real(transaction_id) else None
        if known is None and running is not None and running.id is None and _is_real(transaction_id):
            running.id = transaction_id  # the backend's answer to its start was not seen
            return running
        if known is None:
            cause = "whose start was never seen"
        elif _is_elsewhere(charger, known, connector):
            if connector.id == 0:
                return None
            cause = f"which belongs to connector {known.connector}"
        elif _ended_long_before(known, moment) or (running and moment > (known.stopped_at or inf) + 1):
            cause = "which has ended"
        else:
            return known
        message = f"Samples on connector {connector.id} name transaction {transaction_id}, {cause}."
        self._fleet.findings.note(charger.id, rules.UNKNOWN_TRANSACTION, message)
        is_reported = (connector.reported_at or 0) >= (charger.connected_at or 0)
        if running is not None:
            running.alias = transaction_id
        elif (
            known is None
            and _is_real(transaction_id)
            and connector.id > 0
            and connector.id not in self.running(charger.id)
            and not (is_reported and connector.status in _NOT_IN_USE)
        ):
            running = self.draft(charger, connector.id, transaction_id)
            running.note(START_NOT_SEEN)
            self.start(charger, running)
        return running

    def for_stop(
        self,
        charger: Charger,
        transaction_id: TransactionId | None,
        meter_wh: float | None,
        moment: float | None,
        id_tag: str | None = None,
    ) -> Transaction:
        """The transaction that a stop ends, or a new one where its start is unknown."""
        candidates = list(self.running(charger.id).values())
        if _is_real(transaction_id):
            known = self.find(charger.id, "id", transaction_id)
            if known and (known.meter_stop_wh in (None, meter_wh) or not _ended_long_before(known, moment)):
                return known
            candidates = [each for each in candidates if each.id is None or each.alias == transaction_id]
        fits = [each for each in candidates if _could_end(each, meter_wh, moment)]
        fits = _narrow(fits, transaction_id, meter_wh, id_tag)
        if len(fits) == 1 and fits[0].id is None and _is_real(transaction_id):
            fits[0].id = transaction_id
            return fits[0]
        if len(fits) == 1:
            message = f"A stop named transaction {transaction_id}; only {fits[0].id} fits, so it was closed."
            self._fleet.findings.note(charger.id, rules.STOP_ID_INFERRED, message)
            fits[0].note("stop matched by inference")
            return fits[0]
        message = f"The charger stopped transaction {transaction_id}, whose start was never seen."
        self._fleet.findings.note(charger.id, rules.STOP_WITHOUT_START, message)
        orphan = self.draft(charger, None, transaction_id)
        orphan.note(START_NOT_SEEN)
        return orphan

    def _abandoned_at(self, transaction: Transaction) -> float | None:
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
        self._fleet.journal.save_transaction(transaction)
        self._fleet.journal.save_charger(charger)
        self._fleet.emit(transaction.to_event(state))

    def _occupy(self, charger: Charger, transaction: Transaction, moment: float | None) -> None:
        running = self.running(charger.id)
        earlier = running.get(_place(transaction))
        if earlier is not None and moment is not None and moment < (earlier.started_at or 0) - 1:
            self._track(transaction, _own_place(transaction))
            return
        if earlier is None and len(running) > 2 * limits.CONNECTORS:
            earlier = running[max(place for place in running if place < 0)]
        if earlier is not None:
            message = (
                f"Transaction {earlier.id} was never stopped before {transaction.id} began on its connector."
            )
            self._fleet.findings.note(charger.id, rules.START_WITHOUT_STOP, message)
            earlier.note(_CLOSED_BY_NEXT)
            self.stop(charger, earlier, transaction.started_at or self._fleet.clock.now(), None, None)
        self._track(transaction)
        self._fleet.meters.begin(charger, transaction)

    def _track(self, transaction: Transaction, place: int | None = None) -> None:
        self._running.setdefault(transaction.charger, {})[place or _place(transaction)] = transaction
        if transaction.id_tag and transaction.tag_status is TagStatus.ACCEPTED:
            self._by_tag.setdefault(transaction.id_tag.casefold(), {})[transaction.key] = transaction

    def _untrack(self, transaction: Transaction) -> bool:
        """Returns whether it held its place."""
        folded = (transaction.id_tag or "").casefold()
        if self._by_tag.get(folded, {}).pop(transaction.key, None) and not self._by_tag[folded]:
            del self._by_tag[folded]
        running = self.running(transaction.charger)
        for place, other in running.items():
            if other.key == transaction.key:
                del running[place]
                return place == _place(transaction)
        return False
