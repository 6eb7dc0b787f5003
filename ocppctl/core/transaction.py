"""One charge, from its start to its stop."""

from dataclasses import dataclass, field

from ocppctl.core import Json
from ocppctl.timestamps import iso_or_none


@dataclass(slots=True)
class Transaction:
    """`id` is what the charger calls it. Only `key` is unique, as a charger may bring ids of its own."""

    key: int
    id: int | None
    charger: str
    connector: int | None
    received_at: float
    id_tag: str | None = None
    tag_status: str | None = None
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
    alias: int | None = None
    # The register value that counts as no energy in this transaction's samples.
    baseline_wh: float | None = None
    # What was inferred rather than reported, in short words for people.
    notes: list[str] = field(default_factory=list)
    # Fields of one protocol only, shown with the rest.
    details: Json = field(default_factory=dict)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def to_json(self) -> Json:
        return {
            "id": self.id,
            "charger": self.charger,
            "connector": self.connector,
            "idTag": self.id_tag,
            "startedAt": iso_or_none(self.started_at),
            "stoppedAt": iso_or_none(self.stopped_at),
            "meterStartWh": self.meter_start_wh,
            "meterStopWh": self.meter_stop_wh,
            "energyWh": self.energy_wh,
            "reason": self.reason,
            "tagStatus": self.tag_status,
            "reservationId": self.reservation_id,
            "startedAtRaw": self.start_text,
            "receivedAt": iso_or_none(self.received_at),
            "notes": list(self.notes),
            **self.details,
        }
