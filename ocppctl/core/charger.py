"""A charger and its connectors, as last reported."""

from dataclasses import dataclass, field
from typing import NamedTuple, NotRequired, TypedDict

from ocppctl import limits
from ocppctl.core import Json
from ocppctl.core.reading import Reading
from ocppctl.core.statuses import Registration, Status
from ocppctl.core.transaction import Transaction
from ocppctl.formatting import clip
from ocppctl.timestamps import iso_or_none, seconds

_OF_ANY_PROTOCOL = ("visitBeganAt", "earlierSerial", "grants", "ordered", "reservations", "unacceptedBoots")


class Reservation(TypedDict):
    """As it is stored, and as `status` shows it."""

    reservationId: int
    connectorId: int
    idTag: str
    expiryDate: str
    parentIdTag: NotRequired[str]


class Fault(NamedTuple):
    error_code: str
    vendor_error_code: str | None
    info: str | None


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
    # In OCPP 2.x the status is derived from these: each plug's status as reported (0 is the whole EVSE),
    # what the transaction last said, the charger's times for both, and the faults that have not ended.
    plugs: dict[int, str] = field(default_factory=dict)
    progress: Status | None = None
    plugs_at: float | None = None
    progress_at: float | None = None
    faults: dict[str, Fault] = field(default_factory=dict)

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
            **(self._plugs_and_faults() if self.plugs or self.faults else {}),
        }

    def _plugs_and_faults(self) -> Json:
        return {
            "plugs": [{"id": plug, "status": status} for plug, status in sorted(self.plugs.items()) if plug],
            "faults": [
                {"errorCode": code, "vendorErrorCode": vendor_code, "info": info}
                for code, vendor_code, info in self.faults.values()
            ],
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

    def forget_protocol(self) -> None:
        """What was learned under one protocol or version says nothing of the charger under another."""
        state = self.persisted_state
        self.persisted_state = {topic: state[topic] for topic in _OF_ANY_PROTOCOL if topic in state}
        self.details = {name: fact for name, fact in self.details.items() if name == "provisional"}
        self.connectors = {}

    def is_current(self, connector: Connector) -> bool:
        """Whether the connector's status came on this connection."""
        return (connector.reported_at or 0) >= (self.connected_at or 0)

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


def kept_text(text: str | None) -> str | None:
    """A charger's text, cut to the length that is stored with its state."""
    return clip(text, limits.KEPT_TEXT_CHARS) if text else None
