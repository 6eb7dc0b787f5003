"""When a charger was online, when it dropped, and when nobody was there to see."""

from collections import deque
from dataclasses import dataclass

from ocppctl import limits
from ocppctl.core.events import CONSOLE_STOPPED, REPLACED, BootEvent, ConnectedEvent, DisconnectedEvent, Event
from ocppctl.diagnosis.times import Listening, Mark, TimeSpan

# A connection that is found dead this soon after a stall of the console was lost because of the stall.
_AFTER_STALL_S = 60
_BOOT_FOLLOWS_S = 60


@dataclass(slots=True)
class Drop:
    """A connection ended, and nobody had asked for that."""

    mark: Mark
    reason: str
    connected_s: float
    back_at: float | None = None
    booted: bool = False


class Connection:
    def __init__(self, listening: Listening, period: TimeSpan) -> None:
        self._listening, self._period = listening, period
        self.online = False
        self.connected_at: float | None = None
        self.disconnected: Mark | None = None
        # Why it left, unless that was because the console stopped.
        self.reason: str | None = None
        self.first_at: float | None = None
        self.last_at: float | None = None
        self.observed_s = self.online_s = self.unobserved_s = 0.0
        self.drops: deque[Drop] = deque(maxlen=limits.DIAGNOSED_ITEMS)
        self.offline: deque[TimeSpan] = deque(maxlen=limits.DIAGNOSED_ITEMS)
        self.unobserved: deque[TimeSpan] = deque(maxlen=limits.DIAGNOSED_ITEMS)

    def take(self, event: Event, last_frame: int | None) -> Mark:
        if self.last_at is None and not isinstance(event, ConnectedEvent):
            # The start of this connection was pruned.
            self.online = True
        self._advance(event.time, vanished=isinstance(event, ConnectedEvent))
        mark = Mark(event.time, None, last_frame, self.unobserved_s)
        drop = self.drops[-1] if self.drops else None
        match event:
            case ConnectedEvent():
                self.online, self.connected_at, self.reason = True, event.time, None
                if drop and drop.back_at is None:
                    drop.back_at = event.time
            case DisconnectedEvent():
                self._disconnect(event, mark)
            case BootEvent() if drop and drop.back_at and event.time - drop.back_at < _BOOT_FOLLOWS_S:
                drop.booted = True
                if event.expected and drop.mark is self.disconnected:
                    self.drops.pop()
        return mark

    def is_restart(self, boot: BootEvent) -> bool:
        """A boot that was asked for is a restart only if the charger has just come back."""
        has_come_back = self.disconnected and boot.time - (self.connected_at or 0) < _BOOT_FOLLOWS_S
        return not boot.expected or bool(has_come_back)

    def finish(self, last_seen: float | None, end: float, *, is_online: bool) -> Mark:
        """Account for the time up to the end of the history. Returns the last moment that it was online."""
        if self.last_at is None:
            return Mark(end)
        if self.online:
            self._advance(max(self.last_at, min(last_seen or 0, end)))
            span = self._listening.around(self.last_at)
            self._advance(end if is_online else span.until if span else self.last_at)
            self.disconnected = Mark(self.last_at, unobserved_s=self.unobserved_s)
            self.online = self.last_at >= end
        self._advance(end)
        return self.disconnected or Mark(end)

    def _disconnect(self, event: DisconnectedEvent, mark: Mark) -> None:
        span, connected_at = self._listening.around(event.time), self.connected_at or event.time
        follows_stall = span and connected_at < span.since - 1 and event.time - span.since < _AFTER_STALL_S
        self.online, self.disconnected = False, mark
        self.reason = None if event.reason == CONSOLE_STOPPED else event.reason
        was_ours = (
            (event.expected and event.reason != REPLACED) or event.reason == CONSOLE_STOPPED or follows_stall
        )
        if not was_ours and event.time <= self._period.until:
            self.drops.append(Drop(mark, event.reason, event.time - connected_at))

    def _advance(self, moment: float, *, vanished: bool = False) -> None:
        """`vanished` is for a connection whose end was not recorded, because the console itself ended."""
        start = self.last_at
        if start is None:
            self.first_at = self.last_at = moment
        if start is None or moment <= start:
            return
        observed = self._listening.within(start, moment)
        if self.online and not vanished and moment < self._listening.recorded_since:
            observed = [TimeSpan(start, moment)]
        self.unobserved_s += moment - start - sum(span.until - span.since for span in observed)
        reached = start
        for span in observed:
            self._keep(self.unobserved, reached, span.since)
            self.observed_s += self._period.overlap_s(*span)
            if self.online and (not vanished or span.since == start):
                self.online_s += self._period.overlap_s(*span)
            else:
                self._keep(self.offline, *span)
            reached = span.until
        self._keep(self.unobserved, reached, moment)
        self.last_at = moment

    def _keep(self, spans: deque[TimeSpan], start: float, end: float) -> None:
        if self._period.overlap_s(start, end):
            spans.append(TimeSpan(start, end))
