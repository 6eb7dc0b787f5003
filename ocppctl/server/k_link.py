"""A K Charger that is reporting. UDP has no connection, so it counts as online until it falls silent."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from ocppctl.display.text import duration
from ocppctl.kcharger.codec import Frame
from ocppctl.kcharger.conversation import Conversation
from ocppctl.kcharger.unit import Unit
from ocppctl.model import KCHARGER
from ocppctl.server.addresses import host_and_port

if TYPE_CHECKING:
    from ocppctl.server.console import Console

Address = tuple[str, int]

_MISSED_INTERVALS = 3
_REPEAT_S = 180


class KLink:
    authenticated = False
    settled = True

    def __init__(
        self,
        console: "Console",
        identity: str,
        address: Address,
        local_host: str | None,
        send_to: Callable[[bytes, Address], None],
    ) -> None:
        self._console, self._address, self._send_to = console, address, send_to
        self._transmit = self._sender(address)
        self._heard_at = time.monotonic()
        console.make_way(identity, host_and_port(*address))
        self.charger = console.fleet.connect(identity, KCHARGER, host_and_port(*address), local_host)
        self.conversation = Conversation(Unit(console.fleet, self.charger))
        console.links[identity] = self

    def receive_if_expected(self, datagram: bytes, address: Address) -> bool:
        if address != self._address or not self.conversation.receive_if_expected(datagram):
            return False
        self._heard_at = time.monotonic()
        return True

    def receive(self, frame: Frame, datagram: bytes, address: Address) -> None:
        # A mobile network may give the charger a new port or address at any time.
        if address != self._address:
            self._address, self.charger.address = address, host_and_port(*address)
            self._transmit = self._sender(address)
        self._heard_at = time.monotonic()
        self.conversation.receive(frame, datagram, self._transmit)

    def sweep(self, now: float) -> None:
        fleet = self._console.fleet
        fleet.meters.review(self.charger, now)
        silence_s = min(time.monotonic() - self._heard_at, fleet.stalls.awake_s(now))
        if silence_s > _MISSED_INTERVALS * self.conversation.unit.state.interval_s + _REPEAT_S:
            self._end(f"nothing heard for {duration(silence_s)}", expected=False)

    def close(self, reason: str) -> None:
        self._end(reason, expected=True)

    def _end(self, reason: str, *, expected: bool) -> None:
        self.conversation.end(reason)
        self._console.detach(self, reason, expected=expected)

    def _sender(self, address: Address) -> Callable[[bytes], None]:
        return lambda datagram: self._send_to(datagram, address)
