"""What is known of one vehicle's stay at one connector."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ocppctl.core import TransactionId
from ocppctl.core.events import TransactionEvent
from ocppctl.core.statuses import IN_A_CHARGE, ReplyStatus, Status, TagStatus
from ocppctl.core.stop_reasons import StopReason
from ocppctl.core.transaction import Transaction
from ocppctl.diagnosis.faults import Occurrence
from ocppctl.diagnosis.measurements import Measurements
from ocppctl.diagnosis.times import Mark

# Less than this is the charger's own draw, or a car that only woke up.
LEAST_WH = 50
_MOST_MARKS = 12
_MOST_REFUSALS = 10


class Card(NamedTuple):
    """A tag with the answer to it. `status` is None if the answer had none."""

    id_tag: str | None
    status: TagStatus | None
    mark: Mark
    is_remote: bool = False


class Restart(NamedTuple):
    mark: Mark
    expected: bool
    dropped_at: float | None


@dataclass(slots=True, eq=False)
class Charge:
    """One transaction. `began` is None if its start was not seen."""

    received_at: float
    began: Mark | None = None
    ended: Mark | None = None
    id: TransactionId | None = None
    id_tag: str | None = None
    tag_status: TagStatus | None = None
    energy_wh: float | None = None
    reason: StopReason | None = None
    limit_a: float | None = None
    # The restart after which it never charged again.
    restart: Restart | None = None
    began_offline: bool = False
    ended_offline: bool = False
    # The console made it, to test the charger.
    is_test: bool = False

    def update(self, known: TransactionEvent | Transaction) -> None:
        self.id = known.id if isinstance(known, Transaction) else known.transaction_id
        self.id_tag, self.tag_status, self.energy_wh = known.id_tag, known.tag_status, known.energy_wh
        self.reason, self.limit_a = StopReason.of(known.reason), known.details.get("limitA")
        self.is_test |= isinstance(known, Transaction) and known.is_test

    @property
    def was_refused(self) -> bool:
        return self.tag_status not in (None, TagStatus.ACCEPTED)


@dataclass(slots=True, eq=False)
class Attempt:
    """`connector` is None while only a card has been shown, which names none."""

    connector: int | None
    first: Mark
    last: Mark
    # The first few and the last few events, as evidence.
    marks: list[Mark] = field(default_factory=list)
    is_over: bool = False
    charges: list[Charge] = field(default_factory=list)
    refusals: list[Card] = field(default_factory=list)
    grant: Card | None = None
    was_cancelled: bool = False
    # Whether a card was counted here that may have been meant for another connector.
    is_card_doubtful: bool = False
    rejected_start: tuple[ReplyStatus | None, Status | None] | None = None
    prepared: Mark | None = None
    status: Status | None = None
    status_mark: Mark | None = None
    status_s: dict[Status, float] = field(default_factory=dict)
    last_in_charge: Status | None = None
    # The fault after which it never charged, and one that it recovered from.
    fault: Occurrence | None = None
    passing_fault: Occurrence | None = None
    restart: Restart | None = None
    was_offline: bool = False
    was_registered: bool = True
    measurements: Measurements | None = None

    def add(self, mark: Mark) -> None:
        if mark.at < self.first.at:
            self.first = mark
        if not self.is_over or mark.at > self.last.at:
            self.last = mark
        self.marks.append(mark)
        if len(self.marks) > _MOST_MARKS:
            del self.marks[_MOST_MARKS // 2]

    def add_card(self, card: Card) -> None:
        self.add(card.mark)
        if card.status is TagStatus.ACCEPTED:
            self.grant, self.was_cancelled, self.rejected_start = card, False, None
        else:
            self.refusals = [*self.refusals[1 - _MOST_REFUSALS :], card]

    def set_status(self, status: Status | None, mark: Mark) -> None:
        if self.status is not None and self.status_mark is not None:
            self.status_s[self.status] += self.status_mark.until(mark)
        if status is not None:
            self.status_s.setdefault(status, 0)
        if status in IN_A_CHARGE:
            self.last_in_charge = status
        self.status, self.status_mark = status, mark

    @property
    def running(self) -> Charge | None:
        return self.charges[-1] if self.charges and self.charges[-1].ended is None else None

    @property
    def charge(self) -> Charge | None:
        """The transaction that the stay is judged by. A refused one does not undo an earlier charge."""
        delivering = (each for each in reversed(self.charges) if not each.was_refused and each.energy_wh)
        last = self.charges[-1] if self.charges else None
        return next(delivering, last) if last and last.was_refused else last

    @property
    def was_energized(self) -> bool:
        return self.last_in_charge is not None

    @property
    def usual_state(self) -> Status | None:
        """Charging or suspended, whichever it was for longest. The last state wins a close call."""
        spent = {each: self.status_s[each] for each in IN_A_CHARGE if each in self.status_s}
        return max(spent, key=lambda each: spent[each] + 5 * (each == self.last_in_charge), default=None)

    @property
    def energy_wh(self) -> float | None:
        known = [each.energy_wh for each in self.charges if each.energy_wh is not None]
        return round(sum(known), 1) if known else None

    @property
    def id_tag(self) -> str | None:
        card = self.grant or (self.refusals[-1] if self.refusals else None)
        return (self.charge and self.charge.id_tag) or (card and card.id_tag) or None

    @property
    def has_ended(self) -> bool:
        """Whether its outcome is settled, although the car may still be plugged in."""
        return self.is_over or (bool(self.charges) and self.running is None)

    @property
    def ended_at(self) -> float | None:
        return max(self.first.at, self.last.at) if self.has_ended else None
