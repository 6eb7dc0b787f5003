"""The queue of the charger's own calls. Transaction messages stay in it while the charger is offline."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Payload = dict[str, Any]

# Past this, readings are dropped; starts and stops never are.
_MOST_QUEUED = 5000


@dataclass(eq=False, slots=True)
class QueuedCall:
    action: str
    payload: Payload
    kept: bool = False  # survives being offline
    triggered: bool = False  # may be sent while registration is Pending
    on_reply: Callable[[Payload | None], None] | None = None  # given None if no reply will come
    transaction_id: Callable[[], int] | None = None  # unknown until the start has been answered
    of_transaction: bool = False  # is sent again after an error
    droppable: bool = False  # a reading, which a full queue does not take
    attempts: int = 0


class Outbox:
    def __init__(self) -> None:
        self.online = False  # connected, with the boot accepted
        self.offline_since = 0.0  # monotonic
        self.changed = asyncio.Event()
        self.emptied = asyncio.Event()
        self.held_until = 0.0  # monotonic; kept messages stay in order behind one that must be retried
        self._queue: list[QueuedCall] = []

    def put(self, message: QueuedCall) -> None:
        overflows = message.droppable and len(self._queue) >= _MOST_QUEUED
        if (self.online or message.kept or message.triggered) and not overflows:
            self._queue.append(message)
            self.emptied.clear()
            self.changed.set()
        elif message.on_reply:
            message.on_reply(None)

    def peek(self) -> QueuedCall | None:
        """The next message that may go now. It stays queued until `finish`."""
        held = time.monotonic() < self.held_until
        ready = (each for each in self._queue if (self.online or each.triggered) and not (held and each.kept))
        return next(ready, None)

    def finish(self, message: QueuedCall, reply: Payload | None) -> None:
        if message not in self._queue:  # given up on while its reply was on the way
            return
        self._queue.remove(message)
        if message.on_reply:
            message.on_reply(reply)
        if not self._queue:
            self.emptied.set()

    def contains(self, action: str) -> bool:
        return any(message.action == action for message in self._queue)

    def transaction_calls(self) -> list[QueuedCall]:
        return [each for each in self._queue if each.of_transaction]

    def take_transaction_calls(self) -> list[QueuedCall]:
        taken = self.transaction_calls()
        self._queue = [each for each in self._queue if not each.of_transaction]
        return taken

    def go_offline(self) -> None:
        if self.online:
            self.online, self.offline_since = False, time.monotonic()
        for message in [each for each in self._queue if not each.kept]:
            self.finish(message, None)

    def __len__(self) -> int:
        return len(self._queue)
