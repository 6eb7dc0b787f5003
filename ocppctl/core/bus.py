"""Handing events to whoever listens, without ever waiting for them."""

import asyncio
from collections import deque
from collections.abc import Callable, Collection
from types import TracebackType
from typing import Self

from ocppctl import limits
from ocppctl.core import EVENT_KINDS, Json
from ocppctl.timestamps import iso

_FRAME_QUEUE_CHARS = 32 * 2**20


class Bus:
    def __init__(self) -> None:
        # By kind, then by charger; None stands for those who filter for themselves.
        self.listeners: dict[str, dict[str | None, set[Subscription]]] = {}

    def subscribe(
        self, kinds: Collection[str] = EVENT_KINDS, charger: str | Callable[[str], bool] | None = None
    ) -> "Subscription":
        return Subscription(self, kinds, charger)

    def publish(self, event: Json) -> None:
        by_charger = self.listeners.get(event["event"])
        if by_charger:
            for identity in {event["charger"], None}:
                for subscription in by_charger.get(identity, ()):
                    subscription.offer(event)


class Subscription:
    """A bounded queue, filled from entering its `with` block to leaving it."""

    def __init__(self, bus: Bus, kinds: Collection[str], charger: str | Callable[[str], bool] | None) -> None:
        self._bus = bus
        self._kinds = set(kinds)
        self._identity = charger if isinstance(charger, str) else None
        self._wants = charger if callable(charger) else None
        self._queue: deque[Json] = deque()
        self._chars = 0
        self._missed = 0
        self._filled = asyncio.Event()

    def __enter__(self) -> Self:
        for kind in self._kinds:
            self._bus.listeners.setdefault(kind, {}).setdefault(self._identity, set()).add(self)
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        for name in self._kinds:
            by_charger = self._bus.listeners[name]
            by_charger[self._identity].discard(self)
            if not by_charger[self._identity]:
                del by_charger[self._identity]
            if not by_charger:
                del self._bus.listeners[name]

    def offer(self, event: Json) -> None:
        if self._wants is None or self._wants(event["charger"] or ""):
            self._queue.append(event)
            self._chars += len(event.get("raw", ""))
            while len(self._queue) > limits.EVENT_QUEUE or self._chars > _FRAME_QUEUE_CHARS:
                self._take()
                self._missed += 1
            self._filled.set()

    async def batch(self, most: int = 500) -> list[Json]:
        """The next events, led by a `missed` event if the queue overflowed before them."""
        await self._wait()
        events = [self._take() for _ in range(min(most, len(self._queue)))]
        if self._missed:
            events.insert(0, {"time": iso(), "charger": None, "event": "missed", "count": self._missed})
            self._missed = 0
        return events

    async def next(self, timeout_s: float, wanted: Callable[[Json], object] = bool) -> Json | None:
        """The next event that is `wanted`, passing over others, or None when the time is up."""
        try:
            async with asyncio.timeout(timeout_s):
                while True:
                    await self._wait()
                    if wanted(event := self._take()):
                        return event
        except TimeoutError:
            return None

    async def _wait(self) -> None:
        while not self._queue:
            self._filled.clear()
            await self._filled.wait()

    def _take(self) -> Json:
        event = self._queue.popleft()
        self._chars -= len(event.get("raw", ""))
        return event
