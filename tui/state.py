"""The site as the monitor knows it: snapshots from the console, kept current by its events."""

import re
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

import msgspec

from ocppctl.core import Json
from ocppctl.core.events import (
    ConnectedEvent,
    DisconnectedEvent,
    Event,
    FindingEvent,
    HeartbeatEvent,
    MeterEvent,
    MissedEvent,
    RefusedEvent,
    ReservationEvent,
    StatusEvent,
)
from ocppctl.core.reading import Reading
from ocppctl.core.statuses import Status
from ocppctl.display.connectors import is_faulty, status_of
from ocppctl.display.site_rows import connection_state, shown_connectors
from ocppctl.timestamps import iso

from .feed import Attachment, ChargerUpdate, InfoUpdate, SiteItem, Snapshot

_LIVE_FIELDS = {
    each.encode_name: each.name
    for each in msgspec.structs.fields(MeterEvent)
    if each.encode_name in (*Reading().to_json(), "transactionWh")
}
# These can come while a charger is offline.
_NOT_FROM_CHARGER = (RefusedEvent, FindingEvent, DisconnectedEvent, ReservationEvent)
_POWER_POINTS = 900
_MOST_REFUSALS = 20


class ConnectorRow(NamedTuple):
    """A row of the site. `connector` is empty for a charger that has reported none."""

    charger: Json
    connector: Json

    @property
    def key(self) -> tuple[str, int | None]:
        return self.charger["id"], self.connector.get("id")

    @property
    def power_w(self) -> float | None:
        """What an offline charger last said is no longer known to flow."""
        return self.connector.get("powerW") if self.charger["online"] else None


class Totals(NamedTuple):
    online: int = 0
    charging: int = 0
    faults: int = 0
    power_w: float | None = None


def name_of(charger: Json) -> str:
    return str(charger["name"] or charger["id"])


@lru_cache(maxsize=20_000)
def _natural(name: str) -> str:
    """So that CP2 comes before CP10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name.casefold())


def connector_rows(charger: Json) -> list[ConnectorRow]:
    return [ConnectorRow(charger, each) for each in shown_connectors(charger)]


def _totals_of(rows: list[ConnectorRow]) -> Totals:
    """The totals of one charger, which always has a row."""
    charging = faults = 0
    power_w: float | None = None
    for charger, connector in rows:
        faults += is_faulty(connector)
        # Connector 0 measures the same power again, at the inlet.
        if charger["online"] and connector.get("id"):
            charging += status_of(connector) is Status.CHARGING
            if (watts := connector.get("powerW")) is not None:
                power_w = (power_w or 0) + watts
    return Totals(rows[0].charger["online"], charging, faults, power_w)


class SiteState:
    """`is_log` says that the chargers come from a log, which cannot tell whether they are online now."""

    def __init__(self, *, is_log: bool = False) -> None:
        self.is_log = is_log
        self.info: Json | None = None
        self.is_detached = False
        self.chargers: dict[str, Json] = {}
        # In the order of the chargers' names.
        self.rows: list[ConnectorRow] = []
        self.totals = Totals()
        self.findings: Counter[str] = Counter()
        self.recent: deque[Event] = deque(maxlen=200)
        # The latest refusal of each charger that has not got in since.
        self.refusals: dict[str, RefusedEvent] = {}
        self.power: deque[tuple[float, float | None]] = deque(maxlen=_POWER_POINTS)
        # Counts what happened to each charger, and under None to any, so that a view knows when to reload.
        self.changes: Counter[str | None] = Counter()
        self.on_meter: Callable[[MeterEvent], None] = lambda event: None
        # Rows and totals are kept by charger, so that an event has only its own charger worked out again.
        self._rows: dict[str, list[ConnectorRow]] = {}
        self._totals: dict[str, Totals] = {}
        self._sort_keys: dict[str, str] = {}
        self._stale_rows: set[str] = set()
        self._stale_totals: set[str] = set()

    def name(self, identity: str | None) -> str | None:
        charger = self.chargers.get(identity or "")
        return name_of(charger) if charger else identity

    def link(self, charger: Json) -> tuple[str, str]:
        return ("in log", "dim") if self.is_log else connection_state(charger)

    def has_problem(self, row: ConnectorRow) -> bool:
        return is_faulty(row.connector) or not (row.charger["online"] or self.is_log)

    def apply(self, items: Iterable[SiteItem | Attachment]) -> None:
        for item in items:
            match item:
                case Attachment.ATTACHED | MissedEvent():
                    pass
                case Attachment.DETACHED:
                    self.is_detached = True
                case Snapshot():
                    self._replace(item)
                case InfoUpdate():
                    self.info = item.info
                case ChargerUpdate():
                    self.chargers |= {charger["id"]: charger for charger in item.chargers}
                    self._stale_rows.update(charger["id"] for charger in item.chargers)
                case _:
                    self._apply_event(item)
        if self._stale_rows:
            self._update_rows()
        self._update_totals()

    def _replace(self, snapshot: Snapshot) -> None:
        self.info, self.is_detached = snapshot.info, False
        self.chargers = {charger["id"]: charger for charger in snapshot.chargers}
        self.rows, self._rows, self._totals, self._sort_keys = [], {}, {}, {}
        self._stale_rows, self._stale_totals = set(self.chargers), set()
        self.findings = Counter(each["charger"] for each in snapshot.findings)
        if snapshot.history is not None:
            self.recent.clear()
            self.refusals.clear()
            for event in snapshot.history:
                self._remember(event)

    def _apply_event(self, event: Event) -> None:
        charger = self.chargers.get(event.charger)
        if charger is not None and not isinstance(event, _NOT_FROM_CHARGER):
            charger["lastSeen"] = iso(event.time)
        if not isinstance(event, MeterEvent | HeartbeatEvent):
            self._remember(event)
        if isinstance(event, FindingEvent):
            self.findings[event.charger] += 1
        elif isinstance(event, StatusEvent) and charger is not None:
            connector = self._connector(charger, event.connector)
            if status_of(connector) != event.status:
                connector["statusAt"] = iso(event.time)
            connector.update(
                status=event.status and event.status.value,
                errorCode=event.error_code,
                vendorErrorCode=event.vendor_error_code,
                info=event.info,
            )
            self._stale_totals.add(event.charger)
            if event.connector == 0:
                self._stale_rows.add(event.charger)
        elif isinstance(event, MeterEvent) and charger is not None and event.live:
            connector = self._connector(charger, event.connector)
            for field, attribute in _LIVE_FIELDS.items():
                if (value := getattr(event, attribute)) is not None:
                    connector[field] = value
            connector["readingAt"] = iso(event.measured_at)
            self._stale_totals.add(event.charger)
            self.on_meter(event)

    def _remember(self, event: Event) -> None:
        self.recent.append(event)
        self.changes[None] += 1
        if event.charger in self.chargers:
            self.changes[event.charger] += 1
        if isinstance(event, RefusedEvent | ConnectedEvent):
            host = event.address.rpartition(":")[0]
            self.refusals.pop(event.charger, None)
            self.refusals.pop(host, None)
            if isinstance(event, RefusedEvent):
                self.refusals[event.charger or host] = event
            if len(self.refusals) > _MOST_REFUSALS:
                del self.refusals[next(iter(self.refusals))]

    def _connector(self, charger: Json, number: int) -> Json:
        connectors: list[Json] = charger["connectors"]
        for connector in connectors:
            if connector["id"] == number:
                return connector
        new: Json = {"id": number, "status": None}
        charger["connectors"] = sorted([*connectors, new], key=lambda each: each["id"])
        self._stale_rows.add(charger["id"])
        return new

    def _update_rows(self) -> None:
        for identity in self._stale_rows:
            charger = self.chargers[identity]
            self._rows[identity], self._sort_keys[identity] = (
                connector_rows(charger),
                _natural(name_of(charger)),
            )
        in_order = sorted(self.chargers, key=self._sort_keys.__getitem__)
        self.rows = [row for identity in in_order for row in self._rows[identity]]
        self._stale_totals |= self._stale_rows
        self._stale_rows.clear()

    def _update_totals(self) -> None:
        self._totals |= {identity: _totals_of(self._rows[identity]) for identity in self._stale_totals}
        self._stale_totals.clear()
        online, charging, faults, powers = zip(Totals(), *self._totals.values(), strict=True)
        known = [watts for watts in powers if watts is not None]
        self.totals = Totals(
            sum(online), sum(charging), sum(faults), sum(known) if known and not self.is_detached else None
        )
        now, power_w = time.time(), self.totals.power_w
        if now - self.power[-1][0] >= 1 if self.power else power_w is not None:
            self.power.append((now, None if self.is_detached else (power_w or 0) / 1000))
