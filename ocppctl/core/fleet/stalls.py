"""Noticing that the console itself was stalled, as on a sleeping laptop, so that nobody else is blamed."""

from math import inf

_GAP_S = 2.5
# From this length on, chargers time out, repeat themselves and reconnect.
LONG_STALL_S = 5
_MOST_AFTERMATH_S = 60


class Stalls:
    """This goes by the wall clock, because the monotonic one stands still during sleep on some systems."""

    def __init__(self) -> None:
        self._ticked_at: float | None = None
        self._ended_at = self._aftermath_until = -inf
        # From when to when the console has now listened without a long stall.
        self.listening: tuple[float, float] | None = None

    def tick(self, now: float) -> float:
        """Call it about once a second. Returns the time since the last call."""
        gap_s = 0 if self._ticked_at is None else now - self._ticked_at
        if not 0 <= gap_s <= _GAP_S:
            self._ended_at = now
            self._aftermath_until = now + (min(gap_s, _MOST_AFTERMATH_S) if gap_s > LONG_STALL_S else 0)
        self.listening = (self.listening[0] if self.listening and 0 <= gap_s <= LONG_STALL_S else now, now)
        self._ticked_at = now
        return gap_s

    def awake_s(self, now: float) -> float:
        """For how long we have been listening without a break. No longer silence can be judged."""
        return 0 if self._overdue(now, _GAP_S) else now - self._ended_at

    def in_aftermath(self, now: float) -> bool:
        return now < self._aftermath_until or self._overdue(now, LONG_STALL_S)

    def _overdue(self, now: float, gap_s: float) -> bool:
        """After a stall, frames and timers may be handled before the next tick."""
        return self._ticked_at is not None and now - self._ticked_at > gap_s
