"""The K Charger listener: decides which datagrams are answered, and records why others are not."""

import asyncio
import logging
import socket
import sys
from contextlib import suppress
from typing import Any

from ocppctl import limits
from ocppctl.core import rules
from ocppctl.core.fleet.findings import CONSOLE
from ocppctl.core.rules.rule import Rule
from ocppctl.protocols.kcharger.codec import CodecError, decode
from ocppctl.protocols.kcharger.frame_log import MalformedDatagrams
from ocppctl.protocols.kcharger.masking import mask_pin
from ocppctl.server.addresses import cannot_listen, host_and_port
from ocppctl.server.connections import Connections
from ocppctl.server.k_connection import Address, KConnection
from ocppctl.server.windows_sockets import ignore_icmp_errors

_log = logging.getLogger(__name__)
_RECEIVE_BUFFER_BYTES = 4 * 2**20
# Anyone can make up ids and source addresses, so only this many get findings of their own.
_MOST_UNKNOWN_SENDERS = 200


def ipv4_host(host: str) -> str:
    """Where to listen for a protocol that has no IPv6. One IPv6 address never widens to all of IPv4."""
    if host == "::":
        return "0.0.0.0"
    return "127.0.0.1" if ":" in host or host == "localhost" else host


class KListener(asyncio.DatagramProtocol):
    def __init__(self, connections: Connections) -> None:
        self._connections = connections
        self._fleet = connections.fleet
        self._host = ipv4_host(connections.fleet.settings.host)
        self._transport: asyncio.DatagramTransport | None = None
        self._reopening: asyncio.Task[None] | None = None
        self._is_stopped = False
        self._unknown_senders: set[str] = set()
        self._malformed_datagrams = MalformedDatagrams(self._fleet)
        self.port = connections.fleet.settings.k_port

    async def start(self) -> None:
        listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            listener.bind((self._host, self.port))
        except (OSError, UnicodeError) as error:
            listener.close()
            raise cannot_listen(error, self._host, self.port, "UDP", "--k-port") from error
        # After a power cut a whole site reports at once, and a lost report takes 3 minutes to come again.
        with suppress(OSError):
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        ignore_icmp_errors(listener)
        self._host, self.port = listener.getsockname()
        loop = asyncio.get_running_loop()
        self._transport, _ = await loop.create_datagram_endpoint(lambda: self, sock=listener)

    def stop(self) -> None:
        self._is_stopped = True
        if self._reopening is not None:
            self._reopening.cancel()
        if self._transport is not None:
            self._transport.close()
        self._transport = None

    def tick(self, now: float) -> None:
        if self._transport is None and (self._reopening is None or self._reopening.done()):
            self._reopening = asyncio.create_task(self.start())

    def error_received(self, exc: Exception) -> None:
        # On Windows, asyncio may read no more after an error, so the socket is opened again.
        if sys.platform == "win32" and self._transport is not None:
            self._transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        if not self._is_stopped:
            self._transport = None
            self.tick(self._fleet.clock.now())

    def datagram_received(self, data: bytes, addr: Any) -> None:
        if addr is None:  # how newer Pythons pass on that same error
            return
        try:
            self._take(data, addr)
        except Exception as error:
            _log.exception("Failed on a K Charger datagram")
            message = f"A datagram from {host_and_port(*addr)} caused a {type(error).__name__}."
            example = mask_pin(data).hex()
            self._fleet.findings.note(CONSOLE, rules.INTERNAL_ERROR, message, example=example, side="console")

    def _take(self, datagram: bytes, address: Address) -> None:
        connection = self._connections.get(datagram[1:7].hex().upper())
        if isinstance(connection, KConnection) and connection.receive_if_expected(datagram, address):
            return
        try:
            frame = decode(datagram)
            if not frame.message.from_charger:
                raise CodecError(f"The frame is a {frame.message.name}, which only a server sends.")
        except CodecError as error:
            self._malformed(datagram, address, error)
            return
        identity = frame.charger
        self._malformed_datagrams.on_valid_frame(identity)
        if reason := self._rejection_reason(identity):
            who = self._finding_owner(identity)
            self._fleet.refuse(who, host_and_port(*address), *reason, mask_pin(datagram).hex())
            return
        if not isinstance(connection, KConnection):
            local_host = None if self._host == "0.0.0.0" else self._host
            connection = KConnection(self._connections, identity, address, local_host, self._send_to)
        connection.receive(frame, datagram, address)

    def _rejection_reason(self, identity: str) -> tuple[Rule, str] | None:
        entry, present = self._fleet.registry.chargers.get(identity), self._connections.get(identity)
        if entry is None and self._fleet.settings.known_only:
            return (
                rules.UNKNOWN_CHARGER,
                f"{identity} is not registered, and only known chargers are answered.",
            )
        if entry and (entry.get("password") or entry.get("certificateName")):
            return (
                rules.AUTHENTICATION_FAILED,
                "This id is registered with credentials, which a K Charger cannot send.",
            )
        if present is not None and present.authenticated:
            return rules.AUTHENTICATION_FAILED, "An authenticated connection already has this identity."
        if present is None and not self._fleet.has_room_for(identity):
            return rules.LIMIT_EXCEEDED, f"The console already has the maximum of {limits.CHARGERS} chargers."
        return None

    def _malformed(self, datagram: bytes, address: Address, error: CodecError) -> None:
        """Its id may be noise too, so unless that is a known charger's it is filed under its host."""
        named = datagram[1:7].hex().upper()
        who = self._finding_owner(named if self._fleet.known(named) else address[0])
        self._malformed_datagrams.add(who, host_and_port(*address), datagram, error)

    def _finding_owner(self, name: str) -> str:
        if self._fleet.known(name):
            return name
        if len(self._unknown_senders) < _MOST_UNKNOWN_SENDERS:
            self._unknown_senders.add(name)
        return name if name in self._unknown_senders else CONSOLE

    def _send_to(self, datagram: bytes, address: Address) -> None:
        if self._transport is not None:
            self._transport.sendto(datagram, address)
