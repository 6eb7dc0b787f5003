"""The OCPP listener: which connections are admitted, and why others are refused."""

import asyncio
import time
from typing import TYPE_CHECKING, NamedTuple

from ocppctl import limits
from ocppctl.core import Side, rules
from ocppctl.core.fleet import credentials
from ocppctl.core.rules.rule import Rule
from ocppctl.formatting import clip
from ocppctl.protocols import OCPP2, table
from ocppctl.protocols.ocppj.handshake import HandshakeRefusal, HandshakeRequest
from ocppctl.security import passwords
from ocppctl.server import tls
from ocppctl.server.addresses import cannot_listen
from ocppctl.server.connections import Connections
from ocppctl.server.ocpp_connection import OcppConnection
from ocppctl.server.websocket import WebSocketConnection

if TYPE_CHECKING:
    from ocppctl.server.backend_connection import BackendConnection

_MOST_IDENTITY_CHARS_2 = 48


class _Choice(NamedTuple):
    protocol: str
    subprotocol: str | None  # as the charger spells it


class OcppListener:
    def __init__(self, connections: Connections) -> None:
        self._connections = connections
        self._fleet = connections.fleet
        self._server: asyncio.Server | None = None
        self._relay_tasks: set[asyncio.Task[None]] = set()
        self._backend_context = tls.backend_context(connections.fleet.settings)
        self.context = tls.server_context(connections.fleet.settings)
        self.unopened: set[WebSocketConnection] = set()
        self.port = connections.fleet.settings.port

    async def start(self) -> None:
        host = self._fleet.settings.host
        # One address only: with port 0, each further one would get a port of its own.
        bound = "127.0.0.1" if host == "localhost" else host
        try:
            self._server = await asyncio.get_running_loop().create_server(
                lambda: WebSocketConnection(self), bound, self.port, backlog=4096
            )
        except (OSError, UnicodeError) as error:
            raise cannot_listen(error, host, self.port, "TCP", "--port") from error
        self.port = self._server.sockets[0].getsockname()[1]

    def stop(self) -> None:
        self._connections.large_frames.abandon()
        if self._server is not None:
            self._server.close()
        for socket in list(self.unopened):
            socket.refuse(None, "the console stopped")

    def tick(self, now: float) -> None:
        begun_before = time.monotonic() - limits.HANDSHAKE_S
        for socket in [each for each in self.unopened if each.opened_at < begun_before]:
            if socket.opening is None:
                continue
            sent = "no complete request" if socket.opening.has_data else "nothing"
            socket.reject(
                rules.HANDSHAKE_UNFINISHED, f"A client connected but sent {sent} in {limits.HANDSHAKE_S} s."
            )

    def on_rejected(self, socket: WebSocketConnection, rule: Rule, reason: str) -> None:
        self._fleet.refuse(None, socket.address, rule, reason)

    def on_handshake(self, socket: WebSocketConnection, request: HandshakeRequest) -> None:
        identity = request.identity
        if not request.is_websocket:
            what = "OCPP over SOAP" if request.is_soap else f"a plain HTTP {clip(request.method, 10)}"
            named = request.soap_identity and request.soap_identity[: limits.IDENTITY_CHARS]
            reason = f"The client sent {what}, not a WebSocket upgrade."
            self._refuse(socket, request, named, HandshakeRefusal(426, rules.NOT_WEBSOCKET, reason))
        elif identity and len(identity) > limits.IDENTITY_CHARS:
            reason = f"The identity has {len(identity)} characters; the limit is {limits.IDENTITY_CHARS}."
            self._refuse(socket, request, None, HandshakeRefusal(404, rules.BAD_IDENTITY, reason))
        elif self._connections.is_kept_out(identity):
            socket.refuse(503, "An offline test is running. Try again soon.")
        elif refusal := self._rejection_reason(socket, request, identity):
            self._refuse(socket, request, identity, refusal)
        elif not (choices := _choices(request, self._fleet.settings.ocpp_protocols)):
            reason = (
                f"The charger offers only {clip(', '.join(request.subprotocols), 100)}, "
                f"and the console speaks {', '.join(self._fleet.settings.ocpp_protocols)}."
            )
            self._fleet.refuse(identity, socket.address, rules.WRONG_SUBPROTOCOL, reason, request.example())
            socket.accept(request, None)
        elif self._fleet.settings.relay:
            task = asyncio.create_task(self._relay(socket, request, choices, self._fleet.settings.relay))
            self._relay_tasks.add(task)
            task.add_done_callback(self._relay_tasks.discard)
        else:
            self._admit(socket, request, choices[0], None)

    def _rejection_reason(
        self, socket: WebSocketConnection, request: HandshakeRequest, identity: str | None
    ) -> HandshakeRefusal | None:
        entry = self._fleet.registry.chargers.get(identity or "")
        if entry is None and self._fleet.settings.known_only:
            cause = "The charger is not registered" if identity else "The charger gave no identity in its URL"
            return HandshakeRefusal(
                404, rules.UNKNOWN_CHARGER, f"{cause}, and only known chargers are admitted."
            )
        if not self._fleet.has_room_for(identity or ""):
            return HandshakeRefusal(
                503, rules.LIMIT_EXCEEDED, f"{limits.CHARGERS} chargers are known already."
            )
        names = socket.tls_session.client_names() if socket.tls_session else None
        if names is not None and ((entry or {}).get("certificateName") or identity) not in names:
            return HandshakeRefusal(
                403,
                rules.CERTIFICATE_MISMATCH,
                f"The charger's certificate is for {', '.join(names) or 'nobody'}, not for this identity.",
            )
        if names is None and identity and entry and entry.get("password"):
            header = request.headers.get("authorization")
            password = passwords.parse_basic(header or "", identity)
            if password is None or not credentials.admits(self._fleet, identity, password):
                cause = (
                    "no credentials"
                    if header is None
                    else "another user name"
                    if password is None
                    else "a wrong key"
                )
                return HandshakeRefusal(401, rules.AUTHENTICATION_FAILED, f"The charger sent {cause}.")
        present = self._connections.get(identity or "")
        if present is not None and present.authenticated and not self._is_authenticated(socket, identity):
            return HandshakeRefusal(
                401, rules.AUTHENTICATION_FAILED, "An authenticated connection already has this identity."
            )
        return None

    def _is_authenticated(self, socket: WebSocketConnection, identity: str | None) -> bool:
        """Whether a connection that is not rejected has passed a check of who it is."""
        has_password = self._fleet.registry.chargers.get(identity or "", {}).get("password")
        return bool(has_password or (socket.tls_session and socket.tls_session.client_names()))

    def _refuse(
        self,
        socket: WebSocketConnection,
        request: HandshakeRequest,
        identity: str | None,
        refusal: HandshakeRefusal,
        side: Side = "charger",
    ) -> None:
        self._fleet.refuse(identity, socket.address, refusal.rule, refusal.reason, request.example(), side)
        socket.refuse(refusal.status, refusal.reason)

    async def _relay(
        self, socket: WebSocketConnection, request: HandshakeRequest, choices: list[_Choice], url: str
    ) -> None:
        from ocppctl.server.backend_connection import connect_to_backend, relayed_headers

        if dropped := relayed_headers(request)[1]:
            who = request.identity or socket.address.rpartition(":")[0]
            message = (
                f"These handshake headers were not passed to the backend: {clip(', '.join(dropped), 300)}."
            )
            self._fleet.findings.note(who, rules.RELAY_HEADER_DROPPED, message, side="console")
        by_name = {choice.subprotocol: choice for choice in choices}
        offer = [name for name in request.subprotocols if name in by_name]
        backend = await connect_to_backend(url, request, offer, self._backend_context)
        if isinstance(backend, HandshakeRefusal):
            self._refuse(socket, request, request.identity, backend, "backend")
            return
        if socket.closed:
            backend.close()
        else:
            self._admit(socket, request, by_name.get(backend.subprotocol, choices[0]), backend)
        await backend.run()

    def _admit(
        self,
        socket: WebSocketConnection,
        request: HandshakeRequest,
        choice: _Choice,
        backend: "BackendConnection | None",
    ) -> None:
        def connection() -> OcppConnection:
            opened = OcppConnection(
                self._connections, socket, request.identity, table.ocpp_version(choice.protocol), backend
            )
            opened.authenticated = self._is_authenticated(socket, request.identity)
            opened.charger.details["security"] = _profile(socket, opened.authenticated)
            names = socket.tls_session and socket.tls_session.client_names()
            self._fleet.save_state(opened.charger, "certificateNames", names)
            for rule, subject, message in _handshake_findings(request, choice):
                self._fleet.findings.note(
                    opened.charger.id, rule, message, subject=subject, example=request.example()
                )
            return opened

        socket.accept(request, backend.subprotocol if backend else choice.subprotocol, connection)


def _choices(request: HandshakeRequest, spoken: list[str]) -> list[_Choice]:
    """The versions that both sides speak, in our order of preference."""
    if not request.subprotocols:
        return [_Choice(spoken[0], None)]
    offered = ((protocol, request.choose(table.PROTOCOLS[protocol].subprotocols)) for protocol in spoken)
    return [_Choice(protocol, subprotocol) for protocol, subprotocol in offered if subprotocol]


def _handshake_findings(request: HandshakeRequest, choice: _Choice) -> list[tuple[Rule, str, str]]:
    found = [(rules.HANDSHAKE_HEADER, *fault) for fault in request.faults()]
    if choice.subprotocol not in (None, right := table.PROTOCOLS[choice.protocol].subprotocols[0]):
        message = f"The charger spells the subprotocol {choice.subprotocol}, not {right}."
        found.append((rules.HANDSHAKE_HEADER, "subprotocol", message))
    identity = request.identity or ""
    if choice.protocol in OCPP2 and (len(identity) > _MOST_IDENTITY_CHARS_2 or ":" in identity):
        message = f"An identity in OCPP 2.x has no colon, and at most {_MOST_IDENTITY_CHARS_2} characters."
        found.append((rules.HANDSHAKE_HEADER, "identity", message))
    if not request.subprotocols:
        found.append((rules.NO_SUBPROTOCOL, "", "The charger's handshake names no subprotocol."))
    if request.identity is None:
        found.append(
            (
                rules.NO_IDENTITY,
                "",
                "The charger's URL has no identity, so the charger was given a temporary one.",
            )
        )
    return found


def _profile(socket: WebSocketConnection, authenticated: bool) -> str:
    if socket.tls_session is None:
        return "profile 1 (Basic auth)" if authenticated else "none"
    if socket.tls_session.client_names():
        return "profile 3 (client certificate)"
    return "profile 2 (TLS and Basic auth)" if authenticated else "TLS without authentication"
