"""One charge, from its start to its stop."""

from bisect import insort
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

from ocppctl.core import Json, TransactionId
from ocppctl.core.events import TransactionEvent
from ocppctl.core.statuses import TagStatus

START_NOT_SEEN = "start not seen"
_MOST_RANGES = 100
# A charger may send an event again for this long after its first attempt failed.
RETRIES_S = 600


@dataclass(slots=True)
class EventNumbers:
    """Which of a transaction's numbered events have come, as ranges of first and last."""

    ranges: list[list[int]] = field(default_factory=list)
    # The charger's time of the latest event.
    latest_at: float = 0
    was_offline: bool = False
    # The last numbers may not have been stored before the console stopped, so the next gap proves nothing.
    may_lag: bool = False
    unproven_gaps: list[list[int]] = field(default_factory=list)
    # The charger's time of the event that opened the latest gap.
    gap_at: float = 0
    # By what an event may change, such as the charging state: the number of the last one that did.
    last_changes: dict[str, int] = field(default_factory=dict)

    def add(self, number: int) -> bool:
        """Returns whether the number is new."""
        ranges = self.ranges
        if ranges and number > (last := ranges[-1][1]):
            may_lag, self.may_lag = self.may_lag, False
            if number == last + 1:
                ranges[-1][1] = number
                return True
            self.gap_at = self.latest_at
            if may_lag:
                self.unproven_gaps = [*self.unproven_gaps[-_MOST_RANGES:], [last, number]]
        if any(first <= number <= last for first, last in ranges):
            return False
        insort(ranges, [number, number])
        for place in reversed(range(1, len(ranges))):
            if ranges[place - 1][1] + 1 == ranges[place][0] or place > _MOST_RANGES:
                ranges[place - 1][1] = ranges.pop(place)[1]
        return True

    def missing(self) -> int:
        return sum(
            after[0] - before[1] - 1
            for before, after in pairwise(self.ranges)
            if not any(first <= before[1] and after[0] <= last for first, last in self.unproven_gaps)
        )

    def take_change(self, topic: str, number: int) -> bool:
        """Returns whether no later event has changed the same thing."""
        self.last_changes[topic] = max(number, self.last_changes.get(topic, number))
        return self.last_changes[topic] == number

    def awaits_events(self, moment: float) -> bool:
        """Whether events that were overtaken may yet come, and change the charging state."""
        return len(self.ranges) > 1 and moment < self.gap_at + RETRIES_S


@dataclass(slots=True)
class Transaction:
    """`id` is what the charger calls it. Only `key` is unique, as a charger may bring ids of its own."""

    key: int
    id: TransactionId | None
    charger: str
    connector: int | None
    received_at: float
    id_tag: str | None = None
    tag_status: TagStatus | None = None
    reservation_id: int | None = None
    started_at: float | None = None
    stopped_at: float | None = None
    meter_start_wh: float | None = None
    meter_stop_wh: float | None = None
    energy_wh: float | None = None
    reason: str | None = None
    # The time as the charger wrote it, which may lack a zone or come from an unset clock.
    start_text: str | None = None
    # What makes a start or a stop the same one when it is sent again.
    start_dedup_key: str | None = None
    stop_dedup_key: str | None = None
    # Another id that the charger uses for it in its samples.
    alias: TransactionId | None = None
    # The register value that counts as no energy in this transaction's samples.
    baseline_wh: float | None = None
    # The highest power in its samples or, if they have none, the most that its current allows.
    peak_w: float = 0
    # What was inferred rather than reported, in short words for people.
    notes: list[str] = field(default_factory=list)
    # Fields of one protocol only, shown with the rest.
    details: Json = field(default_factory=dict)
    # A transaction of OCPP 2.x comes in numbered events. It may begin before its vehicle is plugged in or
    # its tag is shown, and it may outlast either.
    numbers: EventNumbers | None = None
    awaits_vehicle: bool = False
    authorization_ended: bool = False
    # The console took its start or its stop in place of a backend.
    is_undelivered: bool = False
    is_test: bool = False
    # The state in which a person last accepted that.
    accepted_as: Literal["started", "stopped"] | None = None

    @property
    def state(self) -> Literal["started", "stopped"]:
        return "started" if self.stopped_at is None else "stopped"

    def drop_note(self, beginning: str) -> None:
        self.notes = [note for note in self.notes if not note.startswith(beginning)]

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def to_event(self, state: Literal["started", "stopped"]) -> TransactionEvent:
        return TransactionEvent(
            charger=self.charger,
            state=state,
            transaction_id=self.id,
            connector=self.connector,
            id_tag=self.id_tag,
            started_at=self.started_at,
            stopped_at=self.stopped_at,
            meter_start_wh=self.meter_start_wh,
            meter_stop_wh=self.meter_stop_wh,
            energy_wh=self.energy_wh,
            reason=self.reason,
            tag_status=self.tag_status,
            reservation_id=self.reservation_id,
            started_at_raw=self.start_text,
            received_at=self.received_at,
            notes=list(self.notes),
            details=dict(self.details),
        )

    def to_json(self) -> Json:
        fields = self.to_event("started").record()
        del fields["state"]
        return {"id": fields.pop("transactionId"), **fields}
