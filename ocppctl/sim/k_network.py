"""A simulated charger's UDP socket, with a seeded bad network in front of it."""

import asyncio
import socket
from collections.abc import Callable
from random import Random

from ocppctl.errors import LocalError
from ocppctl.sim.k_options import KOptions

_LONGEST_HOLD_S = 0.02


class LossyPath:
    """One direction of a network that loses, duplicates and reorders."""

    def __init__(self, options: KOptions, direction: str, deliver: Callable[[bytes], None]) -> None:
        self._options = options
        self._random = Random(f"{options.seed} {direction}")
        self._deliver = deliver
        self._held: tuple[bytes, asyncio.TimerHandle] | None = None
        self.lost = 0

    def carry(self, datagram: bytes) -> None:
        options, chance = self._options, self._random.random
        if chance() < options.loss:
            self.lost += 1
            return
        for _ in range(2 if chance() < options.duplication else 1):
            if chance() < options.reordering and self._held is None:
                # The next datagram overtakes this one; if none comes, it is merely late.
                self._held = datagram, asyncio.get_running_loop().call_later(_LONGEST_HOLD_S, self._release)
            else:
                self._deliver(datagram)
                self._release()

    def _release(self) -> None:
        if (datagram := self.take_held()) is not None:
            self._deliver(datagram)

    def take_held(self) -> bytes | None:
        if self._held is None:
            return None
        (datagram, timer), self._held = self._held, None
        timer.cancel()
        return datagram


class UdpEndpoint(asyncio.DatagramProtocol):
    def __init__(self, address: tuple[str, int], options: KOptions, receive: Callable[[bytes], None]) -> None:
        self._address = address
        self._change_port_every = options.change_port_every
        self.outward = LossyPath(options, "out", self._transmit)
        self.inward = LossyPath(options, "in", receive)
        self._transport: asyncio.DatagramTransport | None = None
        self._move = asyncio.Event()
        self._waiting: list[bytes] = []
        self._sent_from_port = 0

    async def run(self) -> None:
        """Keep a socket open until cancelled."""
        try:
            while True:
                await self._open()
                await self._move.wait()
        finally:
            self.outward.take_held()
            self.inward.take_held()
            if self._transport:
                self._transport.close()
            self._transport = None

    def change_port(self) -> None:
        """Send the next datagram from a new port, as a mobile network's NAT may."""
        self._sent_from_port = -1

    async def _open(self) -> None:
        # The old socket stays open meanwhile, so that the new one can't be given the same port.
        old = self._transport
        try:
            self._transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
                lambda: self, remote_addr=self._address, family=socket.AF_INET
            )
        except (OSError, OverflowError, UnicodeError) as error:
            host, port = self._address
            raise LocalError(f"Can't send to {host}:{port}: {error}.", "Check the host and port.") from None
        if old:
            old.close()
        self._move.clear()
        waiting, self._waiting = self._waiting, []
        self._sent_from_port = len(waiting)
        for datagram in waiting:
            self._transport.sendto(datagram)

    def _transmit(self, datagram: bytes) -> None:
        if self._sent_from_port < 0 or 0 < self._change_port_every <= self._sent_from_port:
            self._move.set()
        if self._transport is None or self._move.is_set():
            self._waiting.append(datagram)
        else:
            self._sent_from_port += 1
            self._transport.sendto(datagram)

    def datagram_received(self, data: bytes, addr: object) -> None:
        self.inward.carry(data)

    def error_received(self, exc: Exception) -> None:
        # No server is listening yet. On Windows, a socket may stop receiving after saying so.
        self.change_port()
