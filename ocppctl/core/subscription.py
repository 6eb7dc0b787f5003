"""Waiting for events in a task."""

import asyncio
from collections import deque
from collections.abc import Callable, Collection
from typing import Generic, Self, TypeVar, cast

from ocppctl import limits
from ocppctl.core.events import Event, FrameEvent, MissedEvent
from ocppctl.core.fleet.fleet import Fleet

_FRAME_QUEUE_CHARS = 32 * 2**20

E = TypeVar("E", bound=Event, covariant=True)


class Subscription(Generic[E]):
    """A bounded queue, filled from entering its `with` block to leaving it.

    `charger` is an identity, a test for identities, or None for all.
    """

    def __init__(
        self, fleet: Fleet, kinds: Collection[type[E]], charger: str | Callable[[str], bool] | None = None
    ) -> None:
        self._fleet = fleet
        self._kinds = set(kinds)
        self._identity = charger if isinstance(charger, str) else None
        self._wants = charger if callable(charger) else None
        self._queue: deque[Event] = deque()
        self._chars = 0
        self._missed = 0
        self._filled = asyncio.Event()

    def __enter__(self) -> Self:
        self._fleet.bus.add(self, self._kinds, self._identity)
        return self

    def __exit__(self, *error: object) -> None:
        self._fleet.bus.remove(self, self._kinds, self._identity)

    def offer(self, event: Event) -> None:
        if self._wants is None or self._wants(event.charger):
            self._queue.append(event)
            self._chars += _chars(event)
            while len(self._queue) > limits.EVENT_QUEUE or self._chars > _FRAME_QUEUE_CHARS:
                self._take()
                self._missed += 1
            self._filled.set()

    async def batch(self, most: int = 500) -> list[E | MissedEvent]:
        """The next events, after a `MissedEvent` if the queue overflowed before them."""
        await self._wait()
        events: list[E | MissedEvent] = [self._take() for _ in range(min(most, len(self._queue)))]
        if self._missed:
            events.insert(0, MissedEvent(time=self._fleet.clock.now(), charger="", count=self._missed))
            self._missed = 0
        return events

    async def next(self, timeout_s: float, wanted: Callable[[E], object] = bool) -> E | None:
        """The next event that is `wanted`, skipping others, or None when the time is up."""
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

    def _take(self) -> E:
        event = self._queue.popleft()
        self._chars -= _chars(event)
        return cast(E, event)


def _chars(event: Event) -> int:
    return len(event.raw) if type(event) is FrameEvent else 0
