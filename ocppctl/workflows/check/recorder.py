"""Everything that one charger says during a check, kept for waiting on and for evidence."""

import asyncio
import json
from collections import deque
from collections.abc import Callable
from typing import Self, TypeVar

from ocppctl.core import Json
from ocppctl.core.bus import Bus
from ocppctl.core.events import USUAL_EVENTS, Event, FrameEvent

_MOST_EVENTS = 5000
_MOST_RAW_CHARS = 20_000
_T = TypeVar("_T")


class Recorder:
    """Events are numbered, so that a test can ask for those after a `mark`."""

    def __init__(self, bus: Bus, identity: str) -> None:
        self._bus, self._identity = bus, identity
        self.mark = 0
        self._kept: dict[str, deque[tuple[int, Json]]] = {}
        self._arrived = asyncio.Event()

    def __enter__(self) -> Self:
        self._bus.add(self, (*USUAL_EVENTS, FrameEvent), self._identity)
        return self

    def __exit__(self, *error: object) -> None:
        self._bus.remove(self, (*USUAL_EVENTS, FrameEvent), self._identity)

    def offer(self, typed: Event) -> None:
        event = typed.to_json()
        self.mark += 1
        if event["event"] == "frame":
            event = evidence(event)
        kind = event.get("event", "frame")
        self._kept.setdefault(kind, deque(maxlen=_MOST_EVENTS)).append((self.mark, event))
        self._arrived.set()

    def since(self, kind: str, mark: int = 0, **fields: object) -> list[Json]:
        kept = self._kept.get(kind, ())
        return [event for number, event in kept if number > mark and fields.items() <= event.items()]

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


def evidence(frame: Json) -> Json:
    kept = {field: frame.get(field) for field in ("time", "direction", "action", "kind", "protocol")}
    return kept | {"raw": frame["raw"][:_MOST_RAW_CHARS]}


def payload_of(frame: Json) -> Json:
    """The payload of a call or a result. Empty if the frame has none that can be read."""
    try:
        payload = json.loads(frame["raw"])[-1]
    except (ValueError, LookupError, TypeError, RecursionError):
        return {}
    return payload if isinstance(payload, dict) else {}
