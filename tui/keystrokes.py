"""When keys were pressed, so that the monitor's other work can give way to them."""

import time

_ANSWERING_S = 0.1
_IDLE_S = 2


class Keystrokes:
    """Any thread may read this."""

    def __init__(self) -> None:
        self._pressed_at = self._answering_until = float("-inf")

    def note(self) -> None:
        """A key may be held, so each wait is followed by time for other work to catch up."""
        self._pressed_at = time.monotonic()
        if self._pressed_at >= self._answering_until + _ANSWERING_S / 2:
            self._answering_until = self._pressed_at + _ANSWERING_S

    @property
    def answering_s(self) -> float:
        """How much longer other work should wait for a key to be answered."""
        return max(self._answering_until - time.monotonic(), 0)

    @property
    def is_idle(self) -> bool:
        """Whether the person has stopped typing."""
        return time.monotonic() - self._pressed_at > _IDLE_S
