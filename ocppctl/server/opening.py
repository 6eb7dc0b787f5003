"""The opening of a connection on the OCPP port, from its first byte to a whole HTTP request."""

import asyncio
import ssl
from typing import TYPE_CHECKING, Protocol

from ocppctl import limits
from ocppctl.core import rules
from ocppctl.core.rules.rule import Rule
from ocppctl.protocols.ocppj import handshake
from ocppctl.security.tls_session import TlsSession
from ocppctl.server import tls

if TYPE_CHECKING:
    from ocppctl.server.websocket import WebSocketConnection

_SOAP_BODY_S = 2


class HandshakeHandler(Protocol):
    """Whoever decides about connections that are not yet open."""

    context: ssl.SSLContext | None
    unopened: set["WebSocketConnection"]

    def on_handshake(self, socket: "WebSocketConnection", request: handshake.HandshakeRequest) -> None: ...

    def on_rejected(self, socket: "WebSocketConnection", rule: Rule, reason: str) -> None: ...


class Opening:
    """The connection drops this object when the request has been read, so an open one does not pay for it."""

    __slots__ = ("_listener", "_received", "_soap_timer", "_socket", "has_data")

    def __init__(self, socket: "WebSocketConnection", listener: HandshakeHandler) -> None:
        self._socket, self._listener = socket, listener
        self._received = b""
        self._soap_timer: asyncio.TimerHandle | None = None
        self.has_data = False

    def check_scheme(self, data: bytes) -> bool:
        """Whether the first bytes fit the listener, which speaks either TLS or plain text."""
        self.has_data = True
        socket, context = self._socket, self._listener.context
        is_tls = tls.RECORD_START.startswith(data[:2])
        if is_tls and context is not None:
            socket.tls_session = TlsSession(context)
        elif is_tls:
            socket.reject(rules.TLS_ON_PLAIN_PORT, "The charger is speaking TLS to a ws:// listener.")
        elif context is not None:
            socket.reject(
                rules.PLAIN_ON_TLS_PORT,
                "The charger is speaking plain ws:// to a wss:// (TLS) listener.",
                400,
            )
        return not socket.closed

    def receive(self, data: bytes) -> None:
        self._received += data
        self._read_request()

    def on_lost(self) -> None:
        if not self.has_data:
            return
        socket = self._socket
        if socket.tls_session is not None and not socket.tls_session.established:
            self._listener.on_rejected(
                socket, rules.TLS_FAILED, "The client closed the connection during the TLS handshake."
            )
        else:
            self._listener.on_rejected(
                socket,
                rules.HANDSHAKE_UNFINISHED,
                "The client closed the connection before its request was complete.",
            )

    def _read_request(self, may_wait: bool = True) -> None:
        socket, received = self._socket, self._received
        if socket.opening is None:
            return
        end = handshake.END_OF_HEAD.search(received, 2, limits.HANDSHAKE_BYTES)
        request = end and handshake.parse(received[: end.start()])
        if end and request and request.is_soap:
            request = request._replace(body=received[end.end() : limits.HANDSHAKE_BYTES])
            if may_wait and request.lacks_body and len(received) < limits.HANDSHAKE_BYTES:
                self._await_body(request)
                return
        if end and request:
            socket.on_request(request, received[end.end() :])
        elif len(received) > limits.HANDSHAKE_BYTES:
            socket.reject(
                rules.LIMIT_EXCEEDED,
                f"The client's request is longer than {limits.HANDSHAKE_BYTES} bytes.",
                431,
            )
        elif end or not (received.lstrip()[:1] or b"G").isalpha():
            socket.reject(
                rules.NOT_WEBSOCKET, f"The client sent no HTTP request, but {received[:12].hex(' ')}.", 400
            )

    def _await_body(self, request: handshake.HandshakeRequest) -> None:
        """A SOAP charger names itself only in the body."""
        if self._soap_timer is None:
            self._soap_timer = asyncio.get_running_loop().call_later(_SOAP_BODY_S, self._read_request, False)
            if "100-continue" in request.headers.get("expect", "").lower():
                self._socket.write(b"HTTP/1.1 100 Continue\r\n\r\n")
