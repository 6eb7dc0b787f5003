"""Put one direction of a TCP connection back in order."""

import heapq
from collections.abc import Callable

_SEQUENCES = 2**32
# Bytes that the capture missed are given up when this much waits behind them.
_WAITING_SEGMENTS = 256
_WAITING_S = 120.0

# The data, its time, its packet's number, and whether bytes are missing before it.
Deliver = Callable[[bytes, float, int, bool], None]


class TcpStream:
    def __init__(self, deliver: Deliver) -> None:
        self._deliver = deliver
        self._origin: int | None = None
        self._next = 0
        self._started = False
        self._time = 0.0
        self._waiting: list[tuple[int, float, int, bytes]] = []

    def start(self, sequence: int) -> None:
        """Note the sequence number of the SYN."""
        if not self._started and not self._waiting:
            self._origin, self._started = sequence + 1, True

    def add(self, sequence: int, data: bytes, time: float, packet: int) -> None:
        if self._origin is None:
            self._origin = sequence
        ahead = (sequence - self._origin - self._next + _SEQUENCES // 2) % _SEQUENCES - _SEQUENCES // 2
        heapq.heappush(self._waiting, (self._next + ahead, time, packet, data))
        self._drain(time)

    def finish(self) -> None:
        self._drain(float("inf"))

    def _drain(self, now: float) -> None:
        waiting = self._waiting
        while waiting:
            offset, time, packet, data = waiting[0]
            is_overdue = len(waiting) > _WAITING_SEGMENTS or now - time > _WAITING_S
            # With no SYN, the first segment that the capture shows may not be the first that was sent.
            if not self._started:
                if not is_overdue and now - time < 1:
                    return
                self._started, self._next = True, offset
            if offset > self._next and not is_overdue:
                return
            heapq.heappop(waiting)
            if offset + len(data) > self._next:
                self._time = max(self._time, time)
                self._deliver(data[max(self._next - offset, 0) :], self._time, packet, offset > self._next)
                self._next = offset + len(data)
