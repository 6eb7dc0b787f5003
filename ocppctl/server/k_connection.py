"""A K Charger that is reporting. UDP has no connection, so it counts as online until it falls silent."""

from collections.abc import Callable

from ocppctl.formatting import duration
from ocppctl.protocols import KCHARGER
from ocppctl.protocols.kcharger.codec import KFrame
from ocppctl.protocols.kcharger.device import KDevice
from ocppctl.protocols.kcharger.session import KSession
from ocppctl.server.addresses import host_and_port
from ocppctl.server.connections import Connections

Address = tuple[str, int]

_MISSED_INTERVALS = 3
_REPEAT_S = 180


class KConnection:
    authenticated = False
    settled = True

    def __init__(
        self,
        connections: Connections,
        identity: str,
        address: Address,
        local_host: str | None,
        send_to: Callable[[bytes, Address], None],
    ) -> None:
        self._connections, self._address, self._send_to = connections, address, send_to
        self._transmit, self._clock = self._sender(address), connections.fleet.clock
        self._received_at = self._clock.monotonic()
        connections.close_older(identity, host_and_port(*address))
        self.charger = connections.fleet.connect(identity, KCHARGER, host_and_port(*address), local_host)
        self.session = KSession(KDevice(connections.fleet, self.charger))
        connections[identity] = self

    def receive_if_expected(self, datagram: bytes, address: Address) -> bool:
        if address != self._address or not self.session.receive_if_expected(datagram):
            return False
        self._received_at = self._clock.monotonic()
        return True

    def receive(self, frame: KFrame, datagram: bytes, address: Address) -> None:
        # A mobile network may give the charger a new port or address at any time.
        if address != self._address:
            self._address, self.charger.address = address, host_and_port(*address)
            self._transmit = self._sender(address)
        self._received_at = self._clock.monotonic()
        self.session.receive(frame, datagram, self._transmit)

    def tick(self, now: float) -> None:
        fleet = self._connections.fleet
        fleet.meters.review(self.charger, now)
        silence_s = min(self._clock.monotonic() - self._received_at, fleet.stalls.awake_s(now))
        if silence_s > _MISSED_INTERVALS * self.session.device.state.interval_s + _REPEAT_S:
            self._end(f"nothing heard for {duration(silence_s)}", expected=False)

    def close(self, reason: str) -> None:
        self._end(reason, expected=True)

    def _end(self, reason: str, *, expected: bool) -> None:
        self.session.end(reason)
        self._connections.detach(self, reason, expected=expected)

    def _sender(self, address: Address) -> Callable[[bytes], None]:
        return lambda datagram: self._send_to(datagram, address)
