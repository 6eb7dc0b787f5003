"""Which transaction a sample or a stop belongs to, whatever id it carries."""

from math import inf
from typing import TYPE_CHECKING

from ocppctl.core import TransactionId, rules
from ocppctl.core.charger import Charger, Connector
from ocppctl.core.fleet.energy import fell, slack_wh
from ocppctl.core.fleet.transactions import LATE_S
from ocppctl.core.statuses import Status
from ocppctl.core.transaction import START_NOT_SEEN, Transaction

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet

_NOT_IN_USE = (Status.AVAILABLE, Status.RESERVED, Status.UNAVAILABLE, Status.FINISHING)


def _is_real(transaction_id: TransactionId | None) -> bool:
    """Chargers write -1 or 0 when the charge began offline, before they knew our id."""
    return transaction_id > 0 if isinstance(transaction_id, int) else bool(transaction_id)


def _ended_long_before(transaction: Transaction, moment: float | None) -> bool:
    return (
        transaction.stopped_at is not None and moment is not None and moment > transaction.stopped_at + LATE_S
    )


def _could_end(transaction: Transaction, meter_wh: float | None, moment: float | None) -> bool:
    rose = meter_wh is None or not fell(transaction.meter_start_wh or 0, meter_wh)
    return rose and (moment is None or moment >= (transaction.started_at or 0) - LATE_S)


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


class TransactionMatcher:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        self._tracker = fleet.transactions

    def for_samples(
        self, charger: Charger, connector: Connector, transaction_id: TransactionId | None, moment: float
    ) -> Transaction | None:
        """The transaction that samples belong to. One that began under another backend is taken over."""
        running = self._tracker.running(charger.id).get(connector.id)
        if running is not None and running.id == transaction_id:
            return running
        if moment < (connector.boundary_at or 0):
            running = None
        if transaction_id is None:
            return (
                None
                if running is None or moment > (self._tracker.abandoned_at(running) or inf) + LATE_S
                else running
            )
        known = self._tracker.find(charger.id, "id", transaction_id) if _is_real(transaction_id) else None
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
        if running is not None:
            running.alias = transaction_id
        elif (
            known is None
            and _is_real(transaction_id)
            and connector.id > 0
            and connector.id not in self._tracker.running(charger.id)
            and not (charger.is_current(connector) and connector.status in _NOT_IN_USE)
        ):
            running = self._tracker.draft(charger, connector.id, transaction_id)
            running.note(START_NOT_SEEN)
            self._tracker.start(charger, running)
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
        candidates = list(self._tracker.running(charger.id).values())
        if _is_real(transaction_id):
            known = self._tracker.find(charger.id, "id", transaction_id)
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
        orphan = self._tracker.draft(charger, None, transaction_id)
        orphan.note(START_NOT_SEEN)
        return orphan
