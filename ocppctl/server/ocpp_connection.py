"""A connected OCPP charger: its conversation, and whether it is still alive."""

import asyncio
import time
from typing import TYPE_CHECKING

from ocppctl.core import rules
from ocppctl.core.rules.rule import Rule
from ocppctl.display.text import duration
from ocppctl.protocols import OCPP16
from ocppctl.protocols.ocppj.frames import WebSocketMessage
from ocppctl.protocols.ocppj.relay import BACKEND, RelaySession
from ocppctl.protocols.ocppj.session import ActiveSession
from ocppctl.server import temporary_ids
from ocppctl.server.websocket import WebSocketConnection

if TYPE_CHECKING:
    from ocppctl.server.backend_connection import BackendConnection
    from ocppctl.server.central_system import CentralSystem

# How long our calls wait for a charger that reconnects without a word.
_SILENT_START_S = 3
_PING_AFTER_S = 30
_MISSED_INTERVALS = 2
_DEAD_INTERVALS = 5
_GRACE_S = 3
# A charger that never pauses for longer than this is not sending a backlog, but only reports often.
_LONGEST_BACKLOG_S = 600


class OcppConnection:
    __slots__ = (
        "_active_at",
        "_alive_at",
        "_backend",
        "_busy_sweeps",
        "_closed_locally",
        "_console",
        "_missed",
        "_pinged_at",
        "_pongs",
        "_provisional",
        "_socket",
        "authenticated",
        "charger",
        "session",
    )

    def __init__(
        self,
        console: "CentralSystem",
        socket: WebSocketConnection,
        identity: str | None,
        backend: "BackendConnection | None",
    ) -> None:
        self._console, self._socket, self._backend = console, socket, backend
        self._provisional = identity is None
        # Active is what the charger sends of its own accord; a pong shows only that it is alive.
        self._active_at = self._alive_at = time.monotonic()
        self._pinged_at, self._busy_sweeps = 0.0, 0
        self._pongs = self._missed = self._closed_locally = self.authenticated = False
        self._bind_identity(identity or temporary_ids.first_guess(console, socket.address.rpartition(":")[0]))
        asyncio.get_running_loop().call_later(_SILENT_START_S, self._stop_holding_calls)

    @property
    def settled(self) -> bool:
        return self.session.calls.is_open

    def on_message(self, message: WebSocketMessage) -> None:
        self._active_at = self._alive_at = time.monotonic()
        self._missed = False
        if self._provisional and b"BootNotification" in message.data:
            self._reidentify(temporary_ids.after_boot(self._console, self.charger, message.data))
        session = self.session
        is_first = not session.calls.is_open
        session.receive(message)
        if is_first and self._backend is None and b'"BootNotification"' in message.data:
            # What we read in this same turn was sent before our answer could arrive.
            session.boot_unanswered = True
            asyncio.get_running_loop().call_soon(setattr, session, "boot_unanswered", False)

    def on_control(self, *, is_ping: bool) -> None:
        self._alive_at = time.monotonic()
        if is_ping:
            self._active_at = self._alive_at
        else:
            self._pongs = True

    def on_fault(self, rule: Rule, message: str, subject: str = "") -> None:
        self._console.fleet.findings.note(self.charger.id, rule, message, subject=subject)

    def on_end(self, reason: str) -> None:
        if self._backend is not None:
            self._backend.close()
        self._leave(reason)

    def close(self, reason: str) -> None:
        self._closed_locally = True
        self._socket.close(reason)

    def tick(self, now: float) -> None:
        fleet, session = self._console.fleet, self.session
        is_busy = now - (self.charger.last_seen or now) <= _GRACE_S
        self._busy_sweeps = self._busy_sweeps + 1 if is_busy else 0
        has_backlog = 0 < self._busy_sweeps < _LONGEST_BACKLOG_S
        if isinstance(session, RelaySession):
            session.tick(now)
            has_backlog = has_backlog or session.awaits_start
        awake_s = fleet.stalls.awake_s(now)
        if not has_backlog and awake_s > _GRACE_S:
            fleet.review(self.charger, now)
        now = time.monotonic()
        self._active_at, self._alive_at = (
            max(self._active_at, now - awake_s),
            max(self._alive_at, now - awake_s),
        )
        agreed_s = self.charger.details.get("heartbeatS")
        interval_s = agreed_s or self._console.settings.heartbeat_s
        if agreed_s and not self._missed and now - self._active_at > _MISSED_INTERVALS * agreed_s + _GRACE_S:
            self._missed = True
            silence = duration(now - self._active_at)
            self.on_fault(
                rules.HEARTBEAT_MISSED,
                f"It sent nothing for {silence}; its heartbeat interval is {duration(agreed_s)}.",
            )
        # One that never answers pings and whose interval we don't know may just be quiet. If it is
        # really gone, TCP ends the connection when our pings cannot be delivered.
        if (agreed_s or self._pongs) and now - self._alive_at > _DEAD_INTERVALS * interval_s + 2 * _GRACE_S:
            self._socket.close(f"nothing heard for {duration(now - self._alive_at)}")
        elif now - max(self._alive_at if self._pongs else 0, self._pinged_at or self._socket.opened_at) > min(
            _PING_AFTER_S, interval_s
        ):
            if self._pinged_at and not self._pongs:
                self.on_fault(rules.PING_UNANSWERED, "It does not answer WebSocket pings.")
            self._pinged_at = now
            self._socket.ping()

    def _bind_identity(self, identity: str) -> None:
        console, socket, backend = self._console, self._socket, self._backend
        console.replace_connection(identity, socket.address)
        self.charger = console.fleet.connect(identity, OCPP16, socket.address, socket.local_host)
        if self._provisional:
            self.charger.details["provisional"] = True
        if backend is None:
            self.session = ActiveSession(console.fleet, self.charger, socket.send)
        else:
            self.session = RelaySession(console.fleet, self.charger, socket.send, backend.send)
            backend.on_message, backend.on_end = self.session.receive_from_backend, self._backend_left
        console.connections[identity] = self

    def _reidentify(self, identity: str) -> None:
        if identity == self.charger.id:
            return
        guessed, fleet = self.charger, self._console.fleet
        self._leave(f"its serial number shows it to be {identity}")
        if guessed.booted_at is None and not guessed.connectors:
            fleet.forget(guessed.id)
        self._bind_identity(identity)
        self.on_fault(rules.NO_IDENTITY, "Its URL has no identity, so it was given a provisional one.")

    def _leave(self, reason: str) -> None:
        told_to = self.session.end(reason, closed_locally=self._closed_locally)
        self._console.detach(self, reason, expected=told_to or self._closed_locally)

    def _backend_left(self, reason: str) -> None:
        self._console.fleet.findings.note(
            self.charger.id, rules.BACKEND_CLOSED, f"T{reason[1:]}.", side=BACKEND
        )
        self.close(reason)

    def _stop_holding_calls(self) -> None:
        if not self._socket.closed:
            self.session.calls.open()
