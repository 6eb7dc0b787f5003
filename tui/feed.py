"""Threads that follow the console and queue what it says, for the screen to take when it next draws."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from threading import Event, Lock, Thread

from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.errors import Error, InputError

from .async_client import AsyncClient

Source = Callable[[Client], Iterator[list[Json]]]

_MOST_QUEUED = 2000
_GATHER_S = 0.05
_RETRY_S = 0.5
_RESYNC_S = 10
_MOST_READ_SINGLY = 20
# These say all that has changed. After any other event the charger is read again.
_COMPLETE = ("meter", "heartbeat", "status", "authorize", "refused", "finding")


class Feed:
    """Beside its source's items it gives `attached` and `detached` events. Its queue is bounded: if the
    screen stalls, the console drops events for us and says so with `missed`.
    """

    def __init__(self, clients: AsyncClient, source: Source) -> None:
        self._clients, self._source = clients, source
        self._items: list[Json] = []
        self._lock = Lock()
        self._stopped = Event()
        Thread(target=self._follow, daemon=True).start()

    def take(self) -> list[Json]:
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
                    self._put([{"event": "attached"}])
                    for batch in self._source(client):
                        self._put(batch)
                        if self._stopped.is_set():
                            return
            # A client that is closed from another thread may also fail with the last two.
            except (Error, OSError, ValueError):
                self._put([{"event": "detached"}])
            self._stopped.wait(_RETRY_S)

    def _put(self, batch: list[Json]) -> None:
        with self._lock:
            self._items += batch
        while len(self._items) > _MOST_QUEUED and not self._stopped.wait(_GATHER_S):
            pass


def site_source(clients: AsyncClient) -> Source:
    """Events, with a `snapshot` at first and now and then, and `chargers` that were read again."""

    def follow(client: Client) -> Iterator[list[Json]]:
        events = client.watch()
        with clients.client() as reader:
            reader.connect()
            yield [_snapshot(reader) | {"history": reader.call("history", last=200)}]
            synced_at = read_at = time.monotonic()
            stale: set[str | None] = set()
            while (batch := events.batch(_GATHER_S)) is not None:
                yield batch
                stale.update(event["charger"] for event in batch if not _is_complete(event))
                now = time.monotonic()
                # `missed` names no charger.
                is_much = None in stale or len(stale) > _MOST_READ_SINGLY
                if now - synced_at > (1 if is_much else _RESYNC_S):
                    yield [_snapshot(reader)]
                    synced_at, stale = time.monotonic(), set()
                elif stale and not is_much and now - read_at > _GATHER_S:
                    yield [{"event": "chargers", "chargers": list(_read(reader, stale))}]
                    read_at, stale = time.monotonic(), set()

    return follow


def _is_complete(event: Json) -> bool:
    """When charging ends, the console drops the live values that belonged to it."""
    return event["event"] in _COMPLETE and event.get("previous") != "Charging"


def _snapshot(reader: Client) -> Json:
    return {
        "event": "snapshot",
        "info": reader.call("info"),
        "chargers": reader.status(),
        "findings": reader.call("findings"),
    }


def _read(reader: Client, identities: set[str | None]) -> Iterator[Json]:
    for identity in identities:
        with suppress(InputError):  # it was removed meanwhile
            yield from reader.status(identity)
