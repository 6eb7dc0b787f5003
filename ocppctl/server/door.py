"""The OCPP listener: who is let in, and why anybody is not."""

import asyncio
import time
from typing import TYPE_CHECKING, NamedTuple

from ocppctl import limits
from ocppctl.display.text import clip
from ocppctl.ocpp16 import authorization_key, handshake
from ocppctl.ocpp16.handshake import Upgrade
from ocppctl.security import passwords
from ocppctl.server import tls
from ocppctl.server.addresses import cannot_listen
from ocppctl.server.ocpp_link import OcppLink
from ocppctl.server.websocket import Socket

if TYPE_CHECKING:
    from ocppctl.server.console import Console
    from ocppctl.server.upstream import Upstream


class Refusal(NamedTuple):
    status: int
    rule: str
    reason: str


class OcppDoor:
    def __init__(self, console: "Console") -> None:
        self._console = console
        self._fleet = console.fleet
        self._server: asyncio.Server | None = None
        self._dialling: set[asyncio.Task[None]] = set()
        self._backend_context = tls.backend_context(console.settings)
        self.context = tls.server_context(console.settings)
        self.unopened: set[Socket] = set()
        self.port = console.settings.port

    async def start(self) -> None:
        host = self._console.settings.host
        # One address only: with port 0, each further one would get a port of its own.
        bound = "127.0.0.1" if host == "localhost" else host
        try:
            self._server = await asyncio.get_running_loop().create_server(
                lambda: Socket(self), bound, self.port, backlog=4096
            )
        except (OSError, UnicodeError) as error:
            raise cannot_listen(error, host, self.port, "TCP", "--port") from error
        self.port = self._server.sockets[0].getsockname()[1]

    def stop(self) -> None:
        if self._server is not None:
            self._server.close()
        for socket in list(self.unopened):
            socket.refuse(None, "the console stopped")

    def sweep(self, now: float) -> None:
        begun_before = time.monotonic() - limits.HANDSHAKE_S
        for socket in [each for each in self.unopened if each.opened_at < begun_before and not each.knocked]:
            sent = "no complete request" if socket.heard else "nothing"
            socket.turn_away(
                "handshake-unfinished", f"It connected but sent {sent} in {limits.HANDSHAKE_S} s."
            )

    def turned_away(self, socket: Socket, rule: str, reason: str) -> None:
        self._fleet.refuse(None, socket.address, rule, reason)

    def knock(self, socket: Socket, upgrade: Upgrade) -> None:
        identity = upgrade.identity
        if not upgrade.is_websocket:
            what = "OCPP over SOAP" if upgrade.is_soap else f"a plain HTTP {clip(upgrade.method, 10)}"
            named = upgrade.soap_identity and upgrade.soap_identity[: limits.IDENTITY_CHARS]
            reason = f"The client sent {what}, not a WebSocket upgrade."
            self._refuse(socket, upgrade, named, Refusal(426, "not-websocket", reason))
        elif identity and len(identity) > limits.IDENTITY_CHARS:
            reason = f"Its identity has {len(identity)} characters; the limit is {limits.IDENTITY_CHARS}."
            self._refuse(socket, upgrade, None, Refusal(404, "bad-identity", reason))
        elif refusal := self._objection(socket, upgrade, identity):
            self._refuse(socket, upgrade, identity, refusal)
        elif upgrade.subprotocols and upgrade.chosen is None:
            reason = (
                f"It offers only {clip(', '.join(upgrade.subprotocols), 100)}, "
                f"and we speak {handshake.SUBPROTOCOL}."
            )
            self._fleet.refuse(identity, socket.address, "wrong-subprotocol", reason, upgrade.example())
            socket.accept(upgrade, None)
        elif self._console.settings.relay:
            task = asyncio.create_task(self._relay(socket, upgrade, self._console.settings.relay))
            self._dialling.add(task)
            task.add_done_callback(self._dialling.discard)
        else:
            self._admit(socket, upgrade, None)

    def _objection(self, socket: Socket, upgrade: Upgrade, identity: str | None) -> Refusal | None:
        entry = self._fleet.registry.chargers.get(identity or "")
        if entry is None and self._console.settings.known_only:
            cause = "It is not registered" if identity else "It gave no identity in its URL"
            return Refusal(404, "unknown-charger", f"{cause}, and only known chargers are let in.")
        if not self._fleet.has_room_for(identity or ""):
            return Refusal(503, "limit-exceeded", f"{limits.CHARGERS} chargers are known already.")
        names = socket.tunnel.client_names() if socket.tunnel else None
        if names is not None and ((entry or {}).get("certificateName") or identity) not in names:
            return Refusal(
                403,
                "certificate-mismatch",
                f"Its certificate is for {', '.join(names) or 'nobody'}, not for this identity.",
            )
        if names is None and identity and entry and entry.get("password"):
            header = upgrade.headers.get("authorization")
            password = passwords.parse_basic(header or "", identity)
            if password is None or not authorization_key.admits(self._fleet, identity, password):
                cause = (
                    "no credentials"
                    if header is None
                    else "another user name"
                    if password is None
                    else "a wrong key"
                )
                return Refusal(401, "authentication-failed", f"It sent {cause}.")
        present = self._console.links.get(identity or "")
        if present is not None and present.authenticated and not self._proves_itself(socket, identity):
            return Refusal(
                401, "authentication-failed", "An authenticated connection already has this identity."
            )
        return None

    def _proves_itself(self, socket: Socket, identity: str | None) -> bool:
        """Whether a connection that meets no objection has passed a check of who it is."""
        has_password = self._fleet.registry.chargers.get(identity or "", {}).get("password")
        return bool(has_password or (socket.tunnel and socket.tunnel.client_names()))

    def _refuse(
        self, socket: Socket, upgrade: Upgrade, identity: str | None, refusal: Refusal, side: str = "charger"
    ) -> None:
        self._fleet.refuse(identity, socket.address, refusal.rule, refusal.reason, upgrade.example(), side)
        socket.refuse(refusal.status, refusal.reason)

    async def _relay(self, socket: Socket, upgrade: Upgrade, url: str) -> None:
        from ocppctl.server.upstream import dial, relayed_headers

        if dropped := relayed_headers(upgrade)[1]:
            who = upgrade.identity or socket.address.rpartition(":")[0]
            message = (
                f"These handshake headers were not passed to the backend: {clip(', '.join(dropped), 300)}."
            )
            self._fleet.findings.note(who, "relay-header-dropped", message, side="console")
        upstream = await dial(url, upgrade, self._backend_context)
        if isinstance(upstream, Refusal):
            self._refuse(socket, upgrade, upgrade.identity, upstream, "backend")
            return
        if socket.closed:
            upstream.close()
        else:
            self._admit(socket, upgrade, upstream)
        await upstream.run()

    def _admit(self, socket: Socket, upgrade: Upgrade, upstream: "Upstream | None") -> None:
        def link() -> OcppLink:
            opened = OcppLink(self._console, socket, upgrade.identity, upstream)
            opened.authenticated = self._proves_itself(socket, upgrade.identity)
            opened.charger.details["security"] = _profile(socket, opened.authenticated)
            for rule, subject, message in _complaints(upgrade):
                self._fleet.findings.note(
                    opened.charger.id, rule, message, subject=subject, example=upgrade.example()
                )
            return opened

        socket.accept(upgrade, upstream.subprotocol if upstream else upgrade.chosen, link)


def _complaints(upgrade: Upgrade) -> list[tuple[str, str, str]]:
    complaints = [("handshake-header", *fault) for fault in upgrade.faults()]
    if not upgrade.subprotocols:
        complaints.append(("no-subprotocol", "", "Its handshake names no subprotocol."))
    if upgrade.identity is None:
        complaints.append(("no-identity", "", "Its URL has no identity, so it was given a provisional one."))
    return complaints


def _profile(socket: Socket, authenticated: bool) -> str:
    if socket.tunnel is None:
        return "profile 1 (Basic auth)" if authenticated else "none"
    if socket.tunnel.client_names():
        return "profile 3 (client certificate)"
    return "profile 2 (TLS and Basic auth)" if authenticated else "TLS without authentication"
