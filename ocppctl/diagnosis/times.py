"""When something happened, by the charger's clock and by ours."""

from bisect import bisect_right
from collections.abc import Iterable
from math import inf
from typing import NamedTuple

# A charger's clock that is further ahead than this is not believed.
_AHEAD_S = 120


class Mark(NamedTuple):
    """One event of the history."""

    received_at: float
    # The charger's own time, where the message has one.
    stated_at: float | None = None
    last_frame: int | None = None
    # For how long in all the charger had not been observed until then.
    unobserved_s: float = 0

    @property
    def at(self) -> float:
        stated_at = self.stated_at
        return self.received_at if stated_at is None or stated_at > self.received_at + _AHEAD_S else stated_at

    def until(self, later: "Mark") -> float:
        """The seconds between the two, on one clock, so that a wrong clock does not count."""
        if self.stated_at is None or later.stated_at is None:
            return max(0, later.received_at - self.received_at)
        return max(0, later.stated_at - self.stated_at)


class TimeSpan(NamedTuple):
    since: float = -inf
    until: float = inf

    def touches(self, start: float, end: float) -> bool:
        return start <= self.until and end >= self.since

    def overlap_s(self, start: float, end: float) -> float:
        return max(0, min(end, self.until) - max(start, self.since))


class Listening:
    """The times in which the console listened, or which a log covers."""

    def __init__(self, spans: Iterable[tuple[float, float]]) -> None:
        self.spans: list[TimeSpan] = []
        for since, until in sorted(spans):
            if self.spans and since <= self.spans[-1].until:
                self.spans[-1] = TimeSpan(self.spans[-1].since, max(until, self.spans[-1].until))
            else:
                self.spans.append(TimeSpan(since, until))
        # A journal of format 1 does not say when the console listened.
        self.recorded_since = self.spans[0].since if self.spans else inf

    def within(self, start: float, end: float) -> list[TimeSpan]:
        first = bisect_right(self.spans, start, key=lambda span: span.until)
        last = bisect_right(self.spans, end, key=lambda span: span.since)
        return [TimeSpan(max(start, span.since), min(end, span.until)) for span in self.spans[first:last]]

    def around(self, moment: float) -> TimeSpan | None:
        place = bisect_right(self.spans, moment, key=lambda span: span.since) - 1
        return self.spans[place] if place >= 0 and moment <= self.spans[place].until else None
