"""A connected OCPP charger: its session, and whether it is still alive."""

import asyncio
from functools import partial
from typing import TYPE_CHECKING

from ocppctl.core import rules
from ocppctl.core.rules.rule import Rule
from ocppctl.formatting import duration
from ocppctl.protocols.ocppj.active import ActiveSession, CallingSession
from ocppctl.protocols.ocppj.frames import WebSocketMessage
from ocppctl.protocols.ocppj.relay import RelaySession
from ocppctl.protocols.ocppj.version import OcppVersion
from ocppctl.server import temporary_ids
from ocppctl.server.connections import Connections
from ocppctl.server.websocket import WebSocketConnection
from ocppctl.workflows.slices import LARGE_BYTES

if TYPE_CHECKING:
    from ocppctl.server.backend_connection import BackendConnection

_PING_AFTER_S = 30
_MISSED_INTERVALS = 2
_DEAD_INTERVALS = 5
_GRACE_S = 3


class OcppConnection:
    __slots__ = (
        "_active_at",
        "_alive_at",
        "_backend",
        "_closed_locally",
        "_connections",
        "_missed",
        "_pinged_at",
        "_pongs",
        "_provisional",
        "_socket",
        "_version",
        "authenticated",
        "charger",
        "session",
    )

    def __init__(
        self,
        connections: Connections,
        socket: WebSocketConnection,
        identity: str | None,
        version: OcppVersion,
        backend: "BackendConnection | None",
    ) -> None:
        self._connections, self._socket, self._backend = connections, socket, backend
        self._provisional = identity is None
        # Active is what the charger sends of its own accord; a pong shows only that it is alive.
        self._active_at = self._alive_at = self._connections.fleet.clock.monotonic()
        self._pinged_at, self._version = 0.0, version
        self._pongs = self._missed = self._closed_locally = self.authenticated = False
        self._bind_identity(
            identity or temporary_ids.first_guess(connections.fleet, socket.address.rpartition(":")[0])
        )

    @property
    def settled(self) -> bool:
        return self.session.calls.is_open

    def on_message(self, message: WebSocketMessage) -> None:
        self._active_at = self._alive_at = self._connections.fleet.clock.monotonic()
        self._missed = False
        large = self._connections.large_frames
        if len(message.data) < LARGE_BYTES and self.charger.id not in large.unfinished:
            self._receive(message)
        else:
            self._socket.hold()
            large.handle(self.charger.id, partial(self._receive_if_open, message)).add_done_callback(
                self._release
            )

    def on_control(self, *, is_ping: bool) -> None:
        self._alive_at = self._connections.fleet.clock.monotonic()
        if is_ping:
            self._active_at = self._alive_at
        else:
            self._pongs = True

    def on_fault(self, rule: Rule, message: str, subject: str = "") -> None:
        self._connections.fleet.findings.note(self.charger.id, rule, message, subject=subject)

    def on_end(self, reason: str) -> None:
        if self._backend is not None:
            self._backend.close()
        self._leave(reason)

    def close(self, reason: str) -> None:
        self._closed_locally = True
        self._socket.close(reason)

    def tick(self, now: float) -> None:
        fleet = self._connections.fleet
        if self.charger.id in self._connections.large_frames.unfinished:
            return
        self.session.tick(now)
        awake_s, now = fleet.stalls.awake_s(now), fleet.clock.monotonic()
        self._active_at, self._alive_at = (
            max(self._active_at, now - awake_s),
            max(self._alive_at, now - awake_s),
        )
        agreed_s = self.charger.details.get("heartbeatS")
        interval_s = agreed_s or self._connections.fleet.settings.heartbeat_s
        if agreed_s and not self._missed and now - self._active_at > _MISSED_INTERVALS * agreed_s + _GRACE_S:
            self._missed = True
            silence = duration(now - self._active_at)
            self.on_fault(
                rules.HEARTBEAT_MISSED,
                f"The charger sent nothing for {silence}; its heartbeat interval is {duration(agreed_s)}.",
            )
        # One that never answers pings and whose interval we don't know may just be quiet. If it is
        # really gone, TCP ends the connection when our pings cannot be delivered.
        if (agreed_s or self._pongs) and now - self._alive_at > _DEAD_INTERVALS * interval_s + 2 * _GRACE_S:
            self._socket.close(f"nothing heard for {duration(now - self._alive_at)}")
        elif now - max(self._alive_at if self._pongs else 0, self._pinged_at or self._socket.opened_at) > min(
            _PING_AFTER_S, interval_s
        ):
            if self._pinged_at and not self._pongs:
                self.on_fault(rules.PING_UNANSWERED, "The charger does not answer WebSocket pings.")
            self._pinged_at = now
            self._socket.ping()

    def _receive_if_open(self, message: WebSocketMessage) -> None:
        if not self._socket.closed:
            self._receive(message)

    def _receive(self, message: WebSocketMessage) -> None:
        if self._provisional and b"BootNotification" in message.data:
            identity = temporary_ids.after_boot(
                self._connections.fleet, self.charger, self._version, message.data
            )
            if not self._socket.closed:
                self._reidentify(identity)
        self.session.receive(message)

    def _release(self, handling: asyncio.Task[float]) -> None:
        if not handling.cancelled():
            self._socket.release(handling.result())

    def _from_backend(self, session: RelaySession, message: WebSocketMessage) -> asyncio.Task[float] | None:
        """A short answer can be much work, since the call that it answers is applied only now."""
        large = self._connections.large_frames
        if (
            max(len(message.data), session.awaited_chars()) >= LARGE_BYTES
            or self.charger.id in large.unfinished
        ):
            return large.handle(self.charger.id, partial(session.receive_from_backend, message))
        session.receive_from_backend(message)
        return None

    def _bind_identity(self, identity: str) -> None:
        connections, socket, backend = self._connections, self._socket, self._backend
        connections.close_older(identity, socket.address)
        self.charger = connections.fleet.connect(
            identity, self._version.id, socket.address, socket.local_host, has_backend=backend is not None
        )
        if self._provisional:
            self.charger.details["provisional"] = True
        if backend is None:
            self.session: CallingSession = ActiveSession(
                connections.fleet, self.charger, self._version, socket.send
            )
        else:
            self.session = RelaySession(
                connections.fleet, self.charger, self._version, socket.send, backend.send
            )
            backend.on_message = partial(self._from_backend, self.session)
            backend.on_end = self._backend_left
        connections[identity] = self

    def _reidentify(self, identity: str) -> None:
        if identity == self.charger.id:
            return
        guessed, fleet = self.charger, self._connections.fleet
        self._leave(f"its serial number shows it to be {identity}")
        if guessed.booted_at is None and not guessed.connectors:
            fleet.forget(guessed.id)
        self._bind_identity(identity)
        self.on_fault(
            rules.NO_IDENTITY, "The charger's URL has no identity, so the charger was given a temporary one."
        )

    def _leave(self, reason: str) -> None:
        told_to = self.session.end(reason, closed_locally=self._closed_locally)
        self._connections.detach(self, reason, expected=told_to or self._closed_locally)

    def _backend_left(self, reason: str) -> None:
        self._connections.fleet.findings.note(
            self.charger.id, rules.BACKEND_CLOSED, f"T{reason[1:]}.", side="backend"
        )
        self.close(reason)
