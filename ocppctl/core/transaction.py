"""One charge, from its start to its stop."""

from dataclasses import dataclass, field
from typing import Literal

from ocppctl.core import Json, TransactionId
from ocppctl.core.events import (
    TransactionEvent,
)
from ocppctl.core.statuses import TagStatus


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
    # What was inferred rather than reported, in short words for people.
    notes: list[str] = field(default_factory=list)
    # Fields of one protocol only, shown with the rest.
    details: Json = field(default_factory=dict)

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
