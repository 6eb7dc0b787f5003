"""Threads that follow the console and queue what it says, for the screen to take when it next draws."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import Generic, NamedTuple, TypeVar

from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.core.events import (
    AuthorizeEvent,
    Event,
    FindingEvent,
    HeartbeatEvent,
    MeterEvent,
    RefusedEvent,
    StatusEvent,
    event_from_json,
)
from ocppctl.core.statuses import Status
from ocppctl.errors import Error, InputError

from .async_client import AsyncClient
from .keystrokes import Keystrokes

T = TypeVar("T")
Source = Callable[[Client], Iterator[list[T]]]

_MOST_QUEUED = 2000
_GATHER_S = 0.05
_RETRY_S = 0.5
_RESYNC_S = 10
# Reading a large site would delay a key, so a routine snapshot waits this long for a pause in the typing.
_LATEST_RESYNC_S = 30
_INFO_S = 2
_MOST_READ_SINGLY = 20
# These say all that has changed. After any other event the charger is read again.
_COMPLETE = (MeterEvent, HeartbeatEvent, StatusEvent, AuthorizeEvent, RefusedEvent, FindingEvent)


class Attachment(Enum):
    ATTACHED = auto()
    DETACHED = auto()


class Snapshot(NamedTuple):
    """The whole site. Only the first snapshot after attaching has `history`."""

    info: Json
    chargers: list[Json]
    findings: list[Json]
    history: list[Event] | None = None


class ChargerUpdate(NamedTuple):
    chargers: list[Json]


class InfoUpdate(NamedTuple):
    """The laptop's addresses can change with no event."""

    info: Json


SiteItem = Event | Snapshot | ChargerUpdate | InfoUpdate


class Feed(Generic[T]):
    """Beside its source's items it gives each change of `Attachment`. Its queue is bounded: if the
    screen stalls, the console drops events for us and says so with `missed`.
    """

    def __init__(self, clients: AsyncClient, source: Source[T], keys: Keystrokes) -> None:
        self._clients, self._source, self._keys = clients, source, keys
        self._items: list[T | Attachment] = []
        self._lock = threading.Lock()
        self._stopped = threading.Event()
        threading.Thread(target=self._follow, daemon=True).start()

    def take(self) -> list[T | Attachment]:
        with self._lock:
            items, self._items = self._items, []
        return items

    def stop(self) -> None:
        self._stopped.set()

    def _follow(self) -> None:
        while not self._stopped.is_set():
            try:
                with self._clients.client() as client:
                    client.connect()
                    self._put([Attachment.ATTACHED])
                    for batch in self._source(client):
                        self._put(batch)
                        # The screen's thread gets the interpreter to itself while it answers a key.
                        if self._stopped.wait(self._keys.answering_s):
                            return
            # A client that is closed from another thread may also fail with the last two.
            except (Error, OSError, ValueError):
                self._put([Attachment.DETACHED])
            self._stopped.wait(_RETRY_S)

    def _put(self, batch: Sequence[T | Attachment]) -> None:
        with self._lock:
            self._items += batch
        while len(self._items) > _MOST_QUEUED and not self._stopped.wait(_GATHER_S):
            pass


def site_source(clients: AsyncClient, keys: Keystrokes) -> Source[SiteItem]:
    """Events, with a snapshot at first and now and then, and chargers that were read again."""

    def follow(client: Client) -> Iterator[list[SiteItem]]:
        events = client.watch()
        with clients.client() as reader:
            reader.connect()
            snapshot = _snapshot(reader)
            history = [event_from_json(each) for each in reader.call("history", last=200)]
            yield [snapshot._replace(history=history)]
            synced_at = read_at = asked_at = time.monotonic()
            stale: set[str] = set()
            while (batch := events.batch(_GATHER_S)) is not None:
                typed = [event_from_json(each) for each in batch]
                yield [*typed]
                stale.update(event.charger for event in typed if not _is_complete(event))
                now = time.monotonic()
                # `missed` names no charger.
                is_much = "" in stale or len(stale) > _MOST_READ_SINGLY
                if now - synced_at > (1 if is_much else _RESYNC_S if keys.is_idle else _LATEST_RESYNC_S):
                    yield [_snapshot(reader)]
                    synced_at, stale = time.monotonic(), set()
                elif now - asked_at > _INFO_S:
                    yield [InfoUpdate(reader.call("info"))]
                    asked_at = time.monotonic()
                elif stale and not is_much and now - read_at > _GATHER_S:
                    yield [ChargerUpdate(list(_read(reader, stale)))]
                    read_at, stale = time.monotonic(), set()

    return follow


def _is_complete(event: Event) -> bool:
    """When charging ends, the console drops the live values that belonged to it."""
    was_charging = isinstance(event, StatusEvent) and event.previous is Status.CHARGING
    return isinstance(event, _COMPLETE) and not was_charging


def _snapshot(reader: Client) -> Snapshot:
    return Snapshot(reader.call("info"), reader.status(), reader.call("findings"))


def _read(reader: Client, identities: set[str]) -> Iterator[Json]:
    for identity in identities:
        with suppress(InputError):  # it was removed meanwhile
            yield from reader.status(identity)
