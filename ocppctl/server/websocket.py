"""One TCP connection on the OCPP port, and the WebSocket messages on it. `opening.py` reads its request."""

import asyncio
import logging
import ssl
import time
from collections.abc import Callable
from typing import Protocol, cast

from websockets.frames import CloseCode, Opcode
from websockets.frames import Frame as WireFrame
from websockets.protocol import Protocol as WireProtocol
from websockets.protocol import Side, State

from ocppctl import limits
from ocppctl.core import rules
from ocppctl.core.rules.rule import Rule
from ocppctl.protocols.ocppj import handshake
from ocppctl.protocols.ocppj.frames import WebSocketMessage
from ocppctl.security.tls_session import TlsSession
from ocppctl.server import frame_header, tls
from ocppctl.server.addresses import host_and_port
from ocppctl.server.deflate import Deflate
from ocppctl.server.opening import HandshakeHandler, Opening

_SLICE_BYTES = 4096
_TURN_S = 0.005
_UNITS_PER_BUSY_S = 10_000
_LINGER_S = 1
_QUIET = logging.Logger("websockets", logging.CRITICAL)


class Receiver(Protocol):
    def on_message(self, message: WebSocketMessage) -> None: ...

    def on_control(self, *, is_ping: bool) -> None: ...

    def on_fault(self, rule: Rule, message: str, subject: str = "") -> None: ...

    def on_end(self, reason: str) -> None: ...


class WebSocketConnection(asyncio.Protocol):
    __slots__ = (
        "_backlog",
        "_budget",
        "_budget_at",
        "_deflate",
        "_is_held",
        "_listener",
        "_parts",
        "_paused",
        "_transport",
        "_unparsed",
        "_wire",
        "address",
        "closed",
        "local_host",
        "opened_at",
        "opening",
        "receiver",
        "tls_session",
    )

    def __init__(self, listener: HandshakeHandler) -> None:
        self._listener = listener
        self._wire: WireProtocol | None = None
        self._backlog = b""
        self._parts: tuple[bytearray, bool] | None = None
        # How much of its current frame the parser has yet to get.
        self._unparsed = 0
        self._paused = self._is_held = False
        self._budget: float = limits.RATE_BURST_UNITS
        self.opened_at = self._budget_at = time.monotonic()
        self.tls_session: TlsSession | None = None
        self.receiver: Receiver | None = None
        self.closed = False
        # None once the request has been read.
        self.opening: Opening | None = Opening(self, listener)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast("asyncio.Transport", transport)
        self._transport.set_write_buffer_limits(high=limits.UNSENT_BYTES)
        self.address = host_and_port(*(transport.get_extra_info("peername") or ("unknown", 0))[:2])
        self.local_host: str = (transport.get_extra_info("sockname") or ("",))[0]
        if len(self._listener.unopened) >= limits.HANDSHAKES_AT_ONCE:
            self.reject(
                rules.LIMIT_EXCEEDED, f"{limits.HANDSHAKES_AT_ONCE} other handshakes are unfinished.", 503
            )
        else:
            self._listener.unopened.add(self)

    def connection_lost(self, exc: Exception | None) -> None:
        if self.opening is not None:
            self.opening.on_lost()
        self._end(tls.explain(exc).lower() if exc else "the charger dropped the connection")

    def pause_writing(self) -> None:
        self._fail(
            rules.LIMIT_EXCEEDED,
            f"The client left {limits.UNSENT_BYTES >> 20} MiB of our replies unread.",
            "unread",
        )

    def data_received(self, data: bytes) -> None:
        if self.closed:
            return
        opening = self.opening
        if opening is not None and not opening.has_data and not opening.check_scheme(data):
            return
        if self.tls_session is not None and not (data := self._decrypt(self.tls_session, data)):
            return
        if opening is not None:
            opening.receive(data)
            return
        self._backlog += data
        if self._wire is not None and not self._paused:
            self._work()

    def on_request(self, request: handshake.HandshakeRequest, rest: bytes) -> None:
        """`rest` came after the request. Nothing more is read until the listener has decided."""
        self.opening, self._backlog = None, rest
        self._pause()
        self._listener.on_handshake(self, request)

    def accept(
        self,
        request: handshake.HandshakeRequest,
        subprotocol: str | None,
        receiver: Callable[[], Receiver] | None = None,
    ) -> None:
        """Finish the handshake. Without a receiver, the connection is then closed."""
        self._listener.unopened.discard(self)
        self._deflate = Deflate(request.headers.get("sec-websocket-extensions", ""))
        self.write(handshake.acceptance(request, subprotocol, self._deflate.agreement))
        self._wire = WireProtocol(Side.SERVER, max_size=limits.FRAME_BYTES, logger=_QUIET)
        self._wire.extensions = [self._deflate]
        if receiver is None:
            self.close("no subprotocol in common", CloseCode.PROTOCOL_ERROR)
        else:
            self.receiver = receiver()
            self._work()

    def refuse(self, status: int | None, explanation: str) -> None:
        if status is not None and not self.closed:
            self.write(handshake.refusal(status, explanation))
        self._end(explanation)

    def reject(self, rule: Rule, reason: str, status: int | None = None) -> None:
        self._listener.on_rejected(self, rule, reason)
        self.refuse(status, reason)

    def send(self, message: WebSocketMessage) -> bool:
        wire = self._wire
        if self.closed or wire is None or wire.state is not State.OPEN:
            return False
        if not message.binary and (frame := frame_header.short_text(message.data)):
            self.write(frame)
        else:
            # The charger cannot be blamed for what it has had no time to read.
            allowed = max(
                limits.UNSENT_BYTES + len(message.data), self._transport.get_write_buffer_limits()[1]
            )
            self._transport.set_write_buffer_limits(high=allowed)
            (wire.send_binary if message.binary else wire.send_text)(message.data)
            self._flush(wire)
        return True

    def hold(self) -> None:
        """Deliver nothing after the current message, until `release`."""
        self._is_held = True
        self._pause()

    def release(self, busy_s: float) -> None:
        """`busy_s` is the processor time that the message took to handle."""
        self._is_held = False
        self._budget -= busy_s * _UNITS_PER_BUSY_S
        self._work()

    def ping(self) -> None:
        if not self.closed and self._wire is not None and self._wire.state is State.OPEN:
            self._wire.send_ping(b"")
            self._flush(self._wire)

    def close(self, reason: str, code: int = CloseCode.NORMAL_CLOSURE) -> None:
        if not self.closed and self._wire is not None and self._wire.state is State.OPEN:
            self._wire.send_close(code, reason.encode()[:120].decode(errors="ignore"))
            self._flush(self._wire)
        self._end(reason)

    def _decrypt(self, tls_session: TlsSession, data: bytes) -> bytes:
        try:
            plain, failure = tls_session.receive(data), None
        except ssl.SSLError as error:
            plain, failure = b"", f"TLS failed: {tls.explain_handshake(error)}."
        if unsent := tls_session.unsent():
            self._transport.write(unsent)
        if failure and self.receiver is None:
            self.reject(rules.TLS_FAILED, failure)
        elif failure:
            self._fail(rules.TLS_FAILED, failure)
        return plain

    def _work(self) -> None:
        """Handle input for a few milliseconds at most. The rest waits its turn, and so does a flood."""
        wire, started = self._wire, time.monotonic()
        assert wire is not None
        earned = (started - self._budget_at) * limits.RATE_UNITS_PER_S
        self._budget, self._budget_at = min(limits.RATE_BURST_UNITS, self._budget + earned), started
        # Time in which other programs had the processor is not the charger's doing.
        units, used_before_s = 0.0, time.thread_time()
        # Frames that came in one packet are read in one turn, which shows that the charger did not wait.
        later_bytes, is_over = len(self._backlog) - _SLICE_BYTES, False
        while self._backlog and not (self.closed or self._is_held or is_over):
            if (cost := self._take_next(wire)) is None:
                break
            units, busy_s = units + cost, time.monotonic() - started
            is_over = busy_s >= _TURN_S and (len(self._backlog) <= later_bytes or units > _SLICE_BYTES / 64)
        self._budget -= max(units, (time.thread_time() - used_before_s) * _UNITS_PER_BUSY_S)
        if self._backlog or self._paused or self._budget < 0:
            self._plan_next_turn(is_over and bool(self._backlog))

    def _take_next(self, wire: WireProtocol) -> float | None:
        """Take one frame, or a part of one. Gives its cost in units, or None if its header is incomplete."""
        data = self._backlog
        if not self._unparsed:
            if (header := frame_header.measure(data)) is None:
                return None
            start, end, is_text = header
            if is_text and end <= len(data) and end <= _SLICE_BYTES and self._parts is None and self.receiver:
                self._backlog = data[end:]
                self.receiver.on_message(WebSocketMessage(frame_header.unmasked(data, start, end)))
                return 1 + end / 1024
            self._unparsed = end
        size = min(self._unparsed, len(data), _SLICE_BYTES)
        self._backlog, self._unparsed = data[size:], self._unparsed - size
        wire.receive_data(data[:size])
        events = cast("list[WireFrame]", wire.events_received())
        if self._deflate.fault and self.receiver is not None:
            self.receiver.on_fault(rules.COMPRESSION_NOT_AGREED, self._deflate.fault)
        size = max(size, self._deflate.inflated_bytes)
        self._deflate.fault, self._deflate.inflated_bytes = None, 0
        for frame in events:
            self._deliver(frame)
        if wire.writes:
            self._flush(wire)
        if wire.parser_exc is not None:
            too_big = wire.close_sent is not None and wire.close_sent.code == CloseCode.MESSAGE_TOO_BIG
            self._fail(
                rules.LIMIT_EXCEEDED if too_big else rules.WEBSOCKET_ERROR,
                f"The client sent a bad frame: {wire.parser_exc}.",
                "frame",
            )
        return len(events) + size / 1024

    def _plan_next_turn(self, has_more: bool) -> None:
        if self.closed or self._is_held:
            return
        if self._budget < 0 and self.receiver is not None:
            message = (
                f"The charger sends more than {limits.RATE_UNITS_PER_S} "
                f"frames or KiB a second, and is being slowed down."
            )
            self.receiver.on_fault(rules.LIMIT_EXCEEDED, message, "rate")
        if has_more or self._budget < 0:
            self._pause()
            asyncio.get_running_loop().call_later(max(0, -self._budget / limits.RATE_UNITS_PER_S), self._work)
        else:
            self._paused = False
            self._transport.resume_reading()

    def _pause(self) -> None:
        if not self._paused:
            self._paused = True
            self._transport.pause_reading()

    def _deliver(self, frame: WireFrame) -> None:
        receiver, opcode = self.receiver, frame.opcode
        if receiver is None:
            return
        if opcode is Opcode.TEXT and frame.fin:
            receiver.on_message(WebSocketMessage(bytes(frame.data)))
        elif opcode is Opcode.CLOSE:
            assert self._wire is not None
            self._flush(self._wire)
            self._end(f"the charger closed the connection with {self._wire.close_rcvd}")
        elif opcode in (Opcode.PING, Opcode.PONG):
            receiver.on_control(is_ping=opcode is Opcode.PING)
        else:
            parts, binary = self._parts = self._parts or (bytearray(), opcode is Opcode.BINARY)
            parts.extend(frame.data)
            if frame.fin:
                self._parts = None
                receiver.on_message(WebSocketMessage(bytes(parts), binary))

    def _flush(self, wire: WireProtocol) -> None:
        for data in wire.data_to_send():
            if data and not self.closed:
                self.write(data)

    def write(self, data: bytes) -> None:
        if self.tls_session is not None and self.tls_session.established:
            self.tls_session.wrap(data)
            data = self.tls_session.unsent()
        if not self._transport.is_closing():
            self._transport.write(data)

    def _fail(self, rule: Rule, message: str, subject: str = "") -> None:
        if self.receiver is not None:
            self.receiver.on_fault(rule, message, subject)
        self._end(message.rstrip("."))

    def _end(self, reason: str) -> None:
        if self.closed:
            return
        self.closed, self._backlog, self._parts, self.opening = True, b"", None, None
        self._listener.unopened.discard(self)
        if not self._transport.is_closing():
            # Closing with input unread would reset the connection, and the charger might miss our last bytes.
            if self._paused:
                self._transport.resume_reading()
            try:
                self._transport.write_eof()
            except OSError:
                self._transport.abort()
            asyncio.get_running_loop().call_later(_LINGER_S, self._transport.abort)
        receiver, self.receiver = self.receiver, None
        if receiver is not None:
            receiver.on_end(reason)
