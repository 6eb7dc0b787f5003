"""Doing long work in slices, between which the event loop serves everyone else.

The work has a thread only so that it can stop in the middle of a call. The loop waits while a slice runs,
so the two never run at once, and the work may use the console's state without locks. A slice can end only
inside the helpers of this module, which cost almost nothing outside such work.
"""

import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

_SLICE_S = 0.005
# A regular expression cannot be interrupted, so it gets this much text at a time.
_WINDOW_CHARS = 8192
_OVERLAP_CHARS = 2048


class _Abandoned(BaseException):
    """Unwinds work that nobody waits for any more."""


class _Current(threading.local):
    work: "SlicedWork | None" = None


_current = _Current()


class SlicedWork:
    def __init__(self, function: Callable[[], object]) -> None:
        self.is_done = False
        # Processor time, known once the work is done.
        self.busy_s = 0.0
        self._function = function
        self._failure: BaseException | None = None
        self._is_abandoned = False
        self._until = 0.0
        self._may_run, self._has_stopped = threading.Semaphore(0), threading.Semaphore(0)
        threading.Thread(target=self._run, daemon=True).start()

    def run_slice(self) -> None:
        self._until = time.perf_counter() + _SLICE_S
        self._may_run.release()
        self._has_stopped.acquire()
        if self._failure is not None:
            raise self._failure

    def abandon(self) -> None:
        self._is_abandoned = True
        while not self.is_done:
            self.run_slice()

    def pause_if_due(self) -> None:
        if time.perf_counter() > self._until:
            self._has_stopped.release()
            self._may_run.acquire()
        if self._is_abandoned:
            raise _Abandoned

    def _run(self) -> None:
        self._may_run.acquire()
        _current.work = self
        try:
            self._function()
        except _Abandoned:
            pass
        except BaseException as error:
            self._failure = error
        self.busy_s = time.thread_time()
        self.is_done = True
        self._has_stopped.release()


def is_sliced() -> bool:
    return _current.work is not None


def may_pause() -> None:
    """A slice may end here."""
    if (work := _current.work) is not None:
        work.pause_if_due()


def sliced(items: Iterable[T]) -> Iterable[T]:
    """The items. A slice may end before each, so other code must not change the collection."""
    work = _current.work
    return items if work is None else _pausing(items, work)


def _pausing(items: Iterable[T], work: SlicedWork) -> Iterator[T]:
    for item in items:
        work.pause_if_due()
        yield item


def matches(pattern: re.Pattern[str], text: str) -> Iterator[re.Match[str]]:
    """As `finditer`, for a pattern that is never empty and is decided within 2,048 characters."""
    return pattern.finditer(text) if len(text) <= _WINDOW_CHARS else _by_window(pattern, text)


def _by_window(pattern: re.Pattern[str], text: str) -> Iterator[re.Match[str]]:
    position = 0
    while position < len(text):
        may_pause()
        end = position + _WINDOW_CHARS
        found = pattern.search(text, position, end + _OVERLAP_CHARS)
        if found is None or found.start() >= end:
            position = end
        elif whole := pattern.match(text, found.start()):
            yield whole
            position = whole.end()
        else:
            position = found.start() + 1


def substitute(pattern: re.Pattern[str], replace: Callable[[re.Match[str]], str], text: str) -> str:
    """As `sub`, for a pattern that `matches` can take."""
    if len(text) <= _WINDOW_CHARS:
        return pattern.sub(replace, text)
    parts, done = [], 0
    for match in _by_window(pattern, text):
        parts += [text[done : match.start()], replace(match)]
        done = match.end()
    return "".join([*parts, text[done:]])
