"""A charger and its connectors, as last reported."""

from dataclasses import dataclass, field
from typing import NotRequired, TypedDict

from ocppctl.core import Json
from ocppctl.core.reading import Reading
from ocppctl.core.statuses import Registration, Status
from ocppctl.core.transaction import Transaction
from ocppctl.timestamps import iso_or_none, seconds


class Reservation(TypedDict):
    """As it is stored, and as `status` shows it."""

    reservationId: int
    connectorId: int
    idTag: str
    expiryDate: str
    parentIdTag: NotRequired[str]


@dataclass(slots=True)
class Connector:
    """What charges one vehicle. Connector 0 is the charger itself."""

    id: int
    status: Status | None = None
    error_code: str | None = None
    vendor_error_code: str | None = None
    info: str | None = None
    status_at: float | None = None
    reported_at: float | None = None
    reading: Reading = field(default_factory=Reading)
    reading_at: float | None = None
    # When its last transaction started or stopped, and the `Layout.location_rank` of the meter that counts.
    boundary_at: float | None = None
    meter_location_rank: int | None = None

    def to_json(self, transaction: Transaction | None) -> Json:
        return {
            "id": self.id,
            "status": self.status,
            "errorCode": self.error_code,
            "transactionId": transaction and transaction.id,
            "transactionWh": transaction and transaction.energy_wh,
            **self.reading.to_json(),
            "idTag": transaction and transaction.id_tag,
            "startedAt": transaction and iso_or_none(transaction.started_at),
            "vendorErrorCode": self.vendor_error_code,
            "info": self.info,
            "statusAt": iso_or_none(self.status_at),
            "readingAt": iso_or_none(self.reading_at),
        }


@dataclass(slots=True)
class Charger:
    id: str
    protocol: str
    online: bool = False
    vendor: str | None = None
    model: str | None = None
    firmware: str | None = None
    serial: str | None = None
    registration: Registration = Registration.ACCEPTED
    last_seen: float | None = None
    connected_at: float | None = None
    booted_at: float | None = None
    # Where it came from, and which of our addresses it reached.
    address: str | None = None
    local_address: str | None = None
    connectors: dict[int, Connector] = field(default_factory=dict)
    # Facts of one protocol only, shown to people.
    details: Json = field(default_factory=dict)
    # What the console must remember about it between runs, by topic: reservations, profiles, settings.
    persisted_state: Json = field(default_factory=dict)

    def reservations(self, now: float) -> list[Reservation]:
        """Those that the charger accepted and that have not ended."""
        return [
            held for held in self.persisted_state.get("reservations", ()) if seconds(held["expiryDate"]) > now
        ]

    def to_json(self, running: dict[int, Transaction], name: str | None, now: float) -> Json:
        return {
            "id": self.id,
            "protocol": self.protocol,
            "online": self.online,
            "vendor": self.vendor,
            "model": self.model,
            "firmware": self.firmware,
            "lastSeen": iso_or_none(self.last_seen),
            "connectors": [self.connectors[n].to_json(running.get(n)) for n in sorted(self.connectors)],
            "name": name,
            "serial": self.serial,
            "registration": self.registration,
            "address": self.address,
            "connectedAt": iso_or_none(self.connected_at),
            "bootedAt": iso_or_none(self.booted_at),
            "reservations": self.reservations(now),
            "details": dict(self.details),
        }
