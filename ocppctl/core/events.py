"""What the fleet tells its subscribers. An event's tag and its fields, in camel case, are public JSON."""

from functools import cache
from typing import Any, Literal, Self

import msgspec

from ocppctl.core import Json, Side, TransactionId
from ocppctl.core.rules.rule import Category, Severity
from ocppctl.core.statuses import Registration, ReplyStatus, Status, TagStatus
from ocppctl.timestamps import iso, seconds

ReservationState = Literal["made", "used", "cancelled", "expired", "removed"]

# Seconds since the epoch inside the program, and ISO 8601 in JSON.
_TIME_FIELDS = frozenset(
    {"time", "occurredAt", "measuredAt", "startedAt", "stoppedAt", "receivedAt", "firstSeen", "lastSeen"}
)


class Event(msgspec.Struct, tag_field="event", rename="camel", kw_only=True):
    """`charger` is empty where no charger is known. The fleet sets `time` when it emits the event.

    `details` holds the fields of one protocol only. In JSON they stand beside the others.
    """

    time: float = 0
    charger: str
    details: Json = {}

    @classmethod
    def tag(cls) -> str:
        return str(cls.__struct_config__.tag)

    def to_json(self) -> Json:
        fields: Json = {"time": None, "charger": None, **msgspec.to_builtins(self)}
        for name in _TIME_FIELDS.intersection(fields):
            if fields[name] is not None:
                fields[name] = iso(fields[name])
        fields["charger"] = self.charger or None
        return fields | fields.pop("details")  # type: ignore[no-any-return]

    def record(self) -> Json:
        """What the event tells of, without the event's own time and tag."""
        return {name: value for name, value in self.to_json().items() if name not in ("time", "event")}

    @classmethod
    def from_json(cls, described: Json) -> Self:
        fields = described | {"charger": described.get("charger") or ""}
        for name in _TIME_FIELDS:
            if fields.get(name) is not None:
                fields[name] = seconds(fields[name])
        others = fields.keys() - _names_in_json(cls)
        fields["details"] = {name: fields[name] for name in others} if others else {}
        return msgspec.convert(fields, cls)


@cache
def _names_in_json(kind: type[Event]) -> frozenset[str]:
    return frozenset({"event", *kind.__struct_encode_fields__})


class ConnectedEvent(Event, tag="connected", kw_only=True):
    protocol: str
    address: str


# The reason of a disconnection. In a journal of format 1, nothing else says that it was expected.
CONSOLE_STOPPED = "the console stopped"
# The console closed the connection, but only because the charger had lost it and come back.
REPLACED = "replaced by a newer connection"


class DisconnectedEvent(Event, tag="disconnected", kw_only=True):
    reason: str
    # Whether the console closed the connection, or the charger was told to restart.
    expected: bool = False


class RefusedEvent(Event, tag="refused", kw_only=True):
    """An attempt to connect failed."""

    address: str
    rule: str
    reason: str
    hint: str


class BootEvent(Event, tag="boot", kw_only=True):
    vendor: str | None
    model: str | None
    firmware: str | None
    serial: str | None
    registration: Registration
    # Whether the charger was told to restart or to send this, or is asking again after a refusal.
    expected: bool = False


class StatusEvent(Event, tag="status", kw_only=True):
    connector: int
    status: Status | None
    previous: Status | None
    error_code: str | None
    vendor_error_code: str | None
    info: str | None
    # The charger's own time for the status, which is earlier if the message was queued.
    occurred_at: float | None = None


class MeterEvent(Event, tag="meter", kw_only=True):
    """One reading. `live` says whether it became the connector's present value, or was only stored."""

    connector: int
    transaction_id: TransactionId | None
    transaction_wh: float | None
    power_w: float | None
    register_wh: float | None
    current_a: dict[str, float] | None
    voltage_v: dict[str, float] | None
    soc_percent: float | None
    temperature_c: float | None
    frequency_hz: float | None
    offered_a: float | None
    offered_w: float | None
    measured_at: float
    live: bool
    repaired: bool


class AuthorizeEvent(Event, tag="authorize", kw_only=True):
    id_tag: str | None
    status: TagStatus | None
    connector: int | None = None
    note: str | None = None


class TransactionEvent(Event, tag="transaction", kw_only=True):
    state: Literal["started", "stopped"]
    transaction_id: TransactionId | None
    connector: int | None
    id_tag: str | None
    started_at: float | None
    stopped_at: float | None
    meter_start_wh: float | None
    meter_stop_wh: float | None
    energy_wh: float | None
    reason: str | None
    tag_status: TagStatus | None
    reservation_id: int | None
    started_at_raw: str | None
    received_at: float
    notes: list[str]


class RemoteStartEvent(Event, tag="remote-start", kw_only=True):
    """The charger's answer to a remote start. `status` is None if it answered with an error."""

    connector: int | None
    id_tag: str | None
    status: ReplyStatus | None


class ProfilesEvent(Event, tag="profiles", kw_only=True):
    """All the charging profiles that the charger is known to have from now on, as the fleet stores them."""

    profiles: list[Any]


class ReservationEvent(Event, tag="reservation", kw_only=True):
    state: ReservationState
    reservation_id: int
    connector_id: int
    id_tag: str
    expiry_date: str
    parent_id_tag: str | None = None


class TransferEvent(Event, kw_only=True):
    """A step of a file transfer, in the charger's own word."""

    status: str | None = None
    request_id: float | None = None


class FirmwareEvent(TransferEvent, tag="firmware"):
    pass


class DiagnosticsEvent(TransferEvent, tag="diagnostics"):
    pass


# The `type` of the security event for a request to sign a certificate, in every protocol.
SIGNING_REQUESTED = "SignCertificate"


class SecurityEvent(Event, tag="security", kw_only=True):
    type: str | None = None
    timestamp: str | None = None
    tech_info: str | None = None


class DataEvent(Event, tag="data", kw_only=True):
    """A vendor's own message."""

    vendor_id: str | None = None
    message_id: str | None = None
    data: object = None


class VariableEvent(Event, tag="variable", kw_only=True):
    """The charger reports the value of a variable, for a monitor or of its own accord."""

    connector: int
    variable: str
    value: str
    trigger: str | None
    cleared: bool
    tech_code: str | None
    tech_info: str | None
    monitor_id: float | None


class HeartbeatEvent(Event, tag="heartbeat"):
    pass


class FindingEvent(Event, tag="finding", kw_only=True):
    """The first time that a finding is raised."""

    rule: str
    severity: Severity
    category: Category = "protocol"
    count: int
    message: str
    hint: str
    section: str
    example: str | None
    side: Side
    first_seen: float
    last_seen: float


class FrameEvent(Event, tag="frame", kw_only=True):
    """A frame as it is logged, with its secrets masked. A binary frame's `raw` is hex."""

    direction: Literal["in", "out"]
    action: str | None
    raw: str
    kind: str | None
    message_id: str | None
    latency_ms: float | None
    origin: str | None
    protocol: str


class ReportPageEvent(Event, tag="report-page", kw_only=True):
    """One page of a report, for the job that asked for it. It is not masked, so it is never shown."""

    action: str
    payload: Json


class MissedEvent(Event, tag="missed", kw_only=True):
    """A subscriber was too slow, and this many events were dropped."""

    count: int


# What a subscriber gets unless it chooses. Only those who name `FrameEvent` get frames.
USUAL_EVENTS: tuple[type[Event], ...] = (
    ConnectedEvent,
    DisconnectedEvent,
    RefusedEvent,
    BootEvent,
    StatusEvent,
    MeterEvent,
    AuthorizeEvent,
    TransactionEvent,
    ReservationEvent,
    FirmwareEvent,
    DiagnosticsEvent,
    SecurityEvent,
    DataEvent,
    VariableEvent,
    HeartbeatEvent,
    FindingEvent,
)
_ALL_EVENTS: tuple[type[Event], ...] = (
    *USUAL_EVENTS,
    RemoteStartEvent,
    ProfilesEvent,
    FrameEvent,
    MissedEvent,
)
EVENTS_BY_TAG = {kind.tag(): kind for kind in _ALL_EVENTS}


def event_from_json(described: Json) -> Event:
    """An event as it was stored, or as it came over the control socket."""
    return EVENTS_BY_TAG[described["event"]].from_json(described)
