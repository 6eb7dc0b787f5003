"""A relayed charger's own connection to its backend."""

import asyncio
import logging
import re
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import quote, urlsplit

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.typing import Subprotocol

from ocppctl import limits
from ocppctl.core import rules
from ocppctl.protocols.ocppj.frames import WebSocketMessage
from ocppctl.protocols.ocppj.handshake import HandshakeRefusal, HandshakeRequest
from ocppctl.server import tls

_OPEN_S = 15
_QUIET = logging.Logger("websockets", logging.CRITICAL)
_RULE_BY_STATUS = {
    401: rules.BACKEND_CREDENTIALS,
    403: rules.BACKEND_CREDENTIALS,
    404: rules.BACKEND_UNKNOWN_CHARGER,
}
# These describe one connection, and ours to the backend has its own.
_PER_CONNECTION = re.compile(
    r"host|upgrade|connection|keep-alive|te|trailer|transfer-encoding|content-length|expect|proxy-connection"
    r"|sec-websocket-(?:key|version|protocol|extensions)"
)
_VALID_HEADER = re.compile(r"[\w!#$%&'*+.^`|~-]+:[\t -~\x80-\xff]*", re.ASCII)


class _Direct(connect):
    def process_redirect(self, exc: Exception) -> Exception | str:
        """The charger's credentials go to the backend that the operator named, and nowhere else."""
        return exc


class BackendConnection:
    def __init__(self, connection: ClientConnection) -> None:
        self._connection = connection
        self._outbox: asyncio.Queue[WebSocketMessage | None] = asyncio.Queue()
        self._unsent_bytes = 0
        self.subprotocol: str | None = connection.subprotocol
        self.on_message: Callable[[WebSocketMessage], asyncio.Task[float] | None] = lambda message: None
        self.on_end: Callable[[str], None] = lambda reason: None

    def send(self, message: WebSocketMessage) -> None:
        self._unsent_bytes += len(message.data)
        self._outbox.put_nowait(message)
        if self._unsent_bytes > limits.UNSENT_BYTES:
            self._connection.transport.abort()

    def close(self) -> None:
        """Close once everything that the charger sent has been passed on."""
        self.on_message, self.on_end = (lambda message: None), (lambda reason: None)
        self._outbox.put_nowait(None)

    async def run(self) -> None:
        writing = asyncio.create_task(self._write())
        try:
            with suppress(ConnectionClosed):
                async for data in self._connection:
                    handling = self.on_message(
                        WebSocketMessage(data.encode())
                        if isinstance(data, str)
                        else WebSocketMessage(data, binary=True)
                    )
                    await (asyncio.sleep(0) if handling is None else asyncio.wait([handling]))
        finally:
            writing.cancel()
            self._connection.transport.close()
            said = self._connection.protocol.close_rcvd
            self.on_end(
                f"the backend closed the connection with {said}"
                if said
                else "the backend dropped the connection"
            )

    async def _write(self) -> None:
        with suppress(ConnectionClosed):
            while (message := await self._outbox.get()) is not None:
                await self._connection.send(message.data, text=not message.binary)
                self._unsent_bytes -= len(message.data)
            await self._connection.close()


def relayed_headers(request: HandshakeRequest) -> tuple[list[tuple[str, str]], list[str]]:
    """The charger's headers that go to the backend, and the names of those that it may miss."""
    passed, dropped = [], []
    for name, value in request.spelled:
        if _PER_CONNECTION.fullmatch(name.lower()):
            continue
        if _VALID_HEADER.fullmatch(f"{name}:{value}") and name.lower() != "proxy-authorization":
            passed.append((name, value))
        else:
            dropped.append(name)
    return passed, dropped


async def connect_to_backend(
    base_url: str, request: HandshakeRequest, subprotocols: list[str], context: ssl.SSLContext | None
) -> BackendConnection | HandshakeRefusal:
    parts = urlsplit(base_url)
    path = f"{parts.path.rstrip('/')}/{_as_sent(request.segment)}"
    url = parts._replace(path=path, query=parts.query or _as_sent(request.target.partition("?")[2])).geturl()
    if request.identity in (".", ".."):
        return HandshakeRefusal(
            404, rules.BAD_IDENTITY, "The charger's identity would name another path at the backend."
        )
    try:
        connection = await _Direct(
            url,
            ssl=context,
            subprotocols=[Subprotocol(name) for name in dict.fromkeys(subprotocols)] or None,
            additional_headers=relayed_headers(request)[0],
            user_agent_header=None,
            proxy=None,
            compression=None,
            open_timeout=_OPEN_S,
            ping_timeout=None,
            close_timeout=2,
            max_size=limits.FRAME_BYTES,
            logger=_QUIET,
        )
    except (OSError, WebSocketException, EOFError, ValueError) as error:
        return _refusal(error, parts.netloc)
    return BackendConnection(connection)


def _as_sent(part: str) -> str:
    """Only what no URL may hold is encoded, since a backend may compare the rest letter by letter."""
    return quote(part.encode("latin-1"), safe="%/?:@!$&'()*+,;=")


def _refusal(error: Exception, backend: str) -> HandshakeRefusal:
    if isinstance(error, InvalidStatus):
        status = error.response.status_code
        reason = f"The backend {backend} answered HTTP {status} {error.response.reason_phrase[:60]}."
        return HandshakeRefusal(
            status if status >= 400 else 502, _RULE_BY_STATUS.get(status, rules.BACKEND_REFUSED), reason
        )
    if isinstance(error, socket.gaierror | UnicodeError):
        return HandshakeRefusal(
            502, rules.BACKEND_NAME, f"The backend's name in {backend} cannot be resolved."
        )
    if isinstance(error, ssl.SSLError):
        return HandshakeRefusal(
            502, rules.BACKEND_TLS, f"TLS with the backend {backend} failed: {tls.explain(error)}."
        )
    if isinstance(error, TimeoutError):
        return HandshakeRefusal(
            504, rules.BACKEND_UNREACHABLE, f"The backend {backend} did not answer within {_OPEN_S} s."
        )
    if isinstance(error, ConnectionResetError):
        return HandshakeRefusal(
            502,
            rules.BACKEND_REFUSED,
            f"The backend {backend} hung up during the handshake; check ws:// against wss://.",
        )
    if isinstance(error, OSError):
        return HandshakeRefusal(
            502, rules.BACKEND_UNREACHABLE, f"The backend {backend} cannot be reached: {tls.explain(error)}."
        )
    return HandshakeRefusal(
        502, rules.BACKEND_REFUSED, f"The backend {backend} is no WebSocket server for this URL: {error}."
    )
