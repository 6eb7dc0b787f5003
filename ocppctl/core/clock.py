"""The time and timers, which sessions and the fleet are given so that they need no event loop."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import Protocol


class Timer(Protocol):
    def cancel(self) -> None: ...


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since the epoch."""

    def monotonic(self) -> float:
        """Seconds from any start, for measuring how long something takes."""

    def call_later(self, delay_s: float, callback: Callable[[], object]) -> Timer: ...

    def call_soon(self, callback: Callable[[], object]) -> object:
        """Call it after the work that is waiting now."""


@dataclass(order=True)
class _ManualTimer:
    due: float
    number: int
    callback: Callable[[], object] | None = field(compare=False)

    def cancel(self) -> None:
        self.callback = None


class ManualClock:
    """A clock that moves only when it is told to: for replaying a log, and for tests."""

    def __init__(self, now: float) -> None:
        self._now = now
        self._timers: list[_ManualTimer] = []
        self._numbers = count()

    def now(self) -> float:
        return self._now

    def monotonic(self) -> float:
        return self._now

    def call_later(self, delay_s: float, callback: Callable[[], object]) -> Timer:
        timer = _ManualTimer(self._now + delay_s, next(self._numbers), callback)
        heapq.heappush(self._timers, timer)
        return timer

    def call_soon(self, callback: Callable[[], object]) -> Timer:
        return self.call_later(0, callback)

    def advance(self, seconds: float = 0) -> None:
        self.advance_to(self._now + seconds)

    def advance_to(self, moment: float) -> None:
        """Run the timers that are due until then, each at its own time. The clock never goes back."""
        moment = max(moment, self._now)
        while self._timers and self._timers[0].due <= moment:
            timer = heapq.heappop(self._timers)
            if timer.callback is not None:
                self._now = max(self._now, timer.due)
                timer.callback()
        self._now = moment
