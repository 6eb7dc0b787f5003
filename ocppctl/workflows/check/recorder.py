"""Everything that one charger says during a check, kept for waiting on and for evidence."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import Self, TypeVar, cast

from msgspec.structs import replace

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.core.bus import Bus
from ocppctl.core.events import USUAL_EVENTS, Event, FrameEvent

_MOST_EVENTS = 5000
_MOST_RAW_CHARS = 20_000
_T = TypeVar("_T")
_E = TypeVar("_E", bound=Event)


class Recorder:
    """Events are numbered, so that a test can ask for those after a `mark`."""

    def __init__(self, bus: Bus, identity: str) -> None:
        self._bus, self._identity = bus, identity
        self.mark = 0
        self._kept: dict[type[Event], deque[tuple[int, Event]]] = {}
        self._arrived = asyncio.Event()

    def __enter__(self) -> Self:
        self._bus.add(self, (*USUAL_EVENTS, FrameEvent), self._identity)
        return self

    def __exit__(self, *error: object) -> None:
        self._bus.remove(self, (*USUAL_EVENTS, FrameEvent), self._identity)

    def offer(self, event: Event) -> None:
        self.mark += 1
        if isinstance(event, FrameEvent) and len(event.raw) > _MOST_RAW_CHARS:
            event = replace(event, raw=event.raw[:_MOST_RAW_CHARS])
        self._kept.setdefault(type(event), deque(maxlen=_MOST_EVENTS)).append((self.mark, event))
        self.wake()

    def wake(self) -> None:
        """Make `until` look again."""
        self._arrived.set()

    def since(self, kind: type[_E], mark: int = 0) -> list[_E]:
        return [cast(_E, event) for number, event in self._kept.get(kind, ()) if number > mark]

    async def until(self, look: Callable[[], _T], timeout_s: float) -> _T:
        """What `look` gives once it is true, looking after each event; or what it gives when time is up."""
        try:
            async with asyncio.timeout(timeout_s):
                while not (found := look()):
                    self._arrived.clear()
                    await self._arrived.wait()
                return found
        except TimeoutError:
            return look()


def evidence(frame: FrameEvent) -> Json:
    """A frame as the result and the report show it."""
    return {
        "time": timestamps.iso(frame.time),
        "direction": frame.direction,
        "action": frame.action,
        "kind": frame.kind,
        "protocol": frame.protocol,
        "raw": frame.raw[:_MOST_RAW_CHARS],
    }
