"""What goes on at the site while the prompt waits: two threads, each with a client that embeds nothing."""

import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from ocppctl.client import Client, Stream
from ocppctl.core import Json
from ocppctl.core.events import Event, MissedEvent, event_from_json
from ocppctl.display.events import describe
from ocppctl.errors import Error
from ocppctl.home import Home

_RETRY_S = 0.5
_POLL_S = 1.0
# A large site is asked less often, so that the toolbar takes at most this share of the console's time.
_POLL_SHARE = 0.05
BURST = 20
_LINES_PER_S = 4
_REPORT_SKIPPED_S = 2


class EventBuffer:
    """The newest events, handed out at a pace that a person can read. The others are only counted."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._events: deque[Event] = deque(maxlen=BURST)
        self._skipped = 0
        self._followed: tuple[Mapping[str, Sequence[str]], float, float] = ({}, 0, 0)
        self._allowance = float(BURST)
        self._taken_at = self._reported_at = float("-inf")

    def add(self, events: Sequence[Event]) -> None:
        with self._lock:
            for event in events:
                if isinstance(event, MissedEvent):
                    self._skipped += event.count
                elif not self._was_followed(event):
                    self._skipped += len(self._events) == BURST
                    self._events.append(event)

    def take(self, now_s: float) -> tuple[int, list[Event]]:
        """How many to report as skipped, and those to show now."""
        with self._lock:
            self._allowance = min(BURST, self._allowance + (now_s - self._taken_at) * _LINES_PER_S)
            self._taken_at = now_s
            events = [self._events.popleft() for _ in range(min(len(self._events), int(self._allowance)))]
            self._allowance -= len(events)
            skipped = 0
            if self._skipped and now_s - self._reported_at >= _REPORT_SKIPPED_S:
                skipped, self._skipped, self._reported_at = self._skipped, 0, now_s
            return skipped, events

    def skip_followed(self, printed: Mapping[str, Sequence[str]], began: float, ended: float) -> None:
        """Leave out the events that jobs printed in that time, some of which may still be on their way."""
        with self._lock:
            self._followed = (printed, began, ended)
            self._events = deque((each for each in self._events if not self._was_followed(each)), BURST)

    def _was_followed(self, event: Event) -> bool:
        printed, began, ended = self._followed
        if not began <= event.time <= ended:
            return False
        return f"{event.tag()}: {describe(event)[0]}" in printed.get(event.charger, ())

    def clear(self) -> None:
        with self._lock:
            self._events.clear()
            self._skipped = 0


class _ClientThread:
    def __init__(self, home: Home) -> None:
        self._client = Client(home.path, embed=False)
        self._stopping = threading.Event()

    def _start(self) -> None:
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                pause_s = self._step()
            except (Error, OSError, ValueError):
                self._client.abort()
                pause_s = _RETRY_S
            self._stopping.wait(pause_s)
        self._client.abort()

    def _step(self) -> float:
        """Do one round, and say how long to pause after it."""
        raise NotImplementedError

    def stop(self) -> None:
        self._stopping.set()
        self._client.abort()
        self._thread.join(_RETRY_S)


class EventReader(_ClientThread):
    """Fills a buffer from the moment it is made, and again whenever a console comes back."""

    def __init__(self, home: Home, buffer: EventBuffer, kinds: Sequence[str], charger: str | None) -> None:
        super().__init__(home)
        self._buffer, self._kinds, self._charger = buffer, list(kinds), charger
        self._stream: Stream | None = None
        with suppress(Error):
            self._stream = self._client.watch(charger, self._kinds)
        self._start()

    def _step(self) -> float:
        stream, self._stream = self._stream or self._client.watch(self._charger, self._kinds), None
        # `stop` may have come while we were connecting, with nothing yet to abort.
        while (events := stream.batch(_RETRY_S)) is not None and not self._stopping.is_set():
            self._buffer.add([event_from_json(each) for each in events])
        return _RETRY_S


class SiteSummary(NamedTuple):
    info: Json
    chargers: list[Json]


class StatusPoller(_ClientThread):
    """Keeps `site` current. It is None while no console runs."""

    def __init__(self, home: Home) -> None:
        super().__init__(home)
        self.site: SiteSummary | None = None
        with suppress(Error):
            self._step()
        self._start()

    def _step(self) -> float:
        began, site = time.monotonic(), None
        try:
            self._client.connect()
            info = self._client.call("info")
            site = SiteSummary(info, self._client.status()) if info["running"] else None
        finally:
            self.site = site
        return min(10 * _POLL_S, max(_POLL_S, (time.monotonic() - began) / _POLL_SHARE))
