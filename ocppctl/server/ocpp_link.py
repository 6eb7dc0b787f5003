"""A connected OCPP charger: its conversation, and whether it is still alive."""

import asyncio
import time
from typing import TYPE_CHECKING

from ocppctl.display.text import duration
from ocppctl.model import OCPP16
from ocppctl.ocpp16.conversation import Conversation
from ocppctl.ocpp16.frames import Message
from ocppctl.ocpp16.relayed import BACKEND, RelayedConversation
from ocppctl.server import provisional
from ocppctl.server.websocket import Socket

if TYPE_CHECKING:
    from ocppctl.server.console import Console
    from ocppctl.server.upstream import Upstream

# How long our calls wait for a charger that reconnects without a word.
_SILENT_START_S = 3
_PING_AFTER_S = 30
_MISSED_INTERVALS = 2
_DEAD_INTERVALS = 5
_GRACE_S = 3
# A charger that never pauses for longer than this is not sending a backlog, but only reports often.
_LONGEST_BACKLOG_S = 600


class OcppLink:
    __slots__ = (
        "_active_at",
        "_alive_at",
        "_busy_sweeps",
        "_console",
        "_missed",
        "_our_doing",
        "_pinged_at",
        "_pongs",
        "_provisional",
        "_socket",
        "_upstream",
        "authenticated",
        "charger",
        "conversation",
    )

    def __init__(
        self, console: "Console", socket: Socket, identity: str | None, upstream: "Upstream | None"
    ) -> None:
        self._console, self._socket, self._upstream = console, socket, upstream
        self._provisional = identity is None
        # Active is what the charger sends of its own accord; a pong shows only that it is alive.
        self._active_at = self._alive_at = time.monotonic()
        self._pinged_at, self._busy_sweeps = 0.0, 0
        self._pongs = self._missed = self._our_doing = self.authenticated = False
        self._become(identity or provisional.first_guess(console, socket.address.rpartition(":")[0]))
        asyncio.get_running_loop().call_later(_SILENT_START_S, self._stop_holding_calls)

    @property
    def settled(self) -> bool:
        return self.conversation.calls.is_open

    def on_message(self, message: Message) -> None:
        self._active_at = self._alive_at = time.monotonic()
        self._missed = False
        if self._provisional and b"BootNotification" in message.data:
            self._reconsider(provisional.after_boot(self._console, self.charger, message.data))
        conversation = self.conversation
        is_first = not conversation.calls.is_open
        conversation.receive(message)
        if is_first and self._upstream is None and b'"BootNotification"' in message.data:
            # What we read in this same turn was sent before our answer could arrive.
            conversation.boot_unanswered = True
            asyncio.get_running_loop().call_soon(setattr, conversation, "boot_unanswered", False)

    def on_control(self, *, is_ping: bool) -> None:
        self._alive_at = time.monotonic()
        if is_ping:
            self._active_at = self._alive_at
        else:
            self._pongs = True

    def on_fault(self, rule: str, message: str, subject: str = "") -> None:
        self._console.fleet.findings.note(self.charger.id, rule, message, subject=subject)

    def on_end(self, reason: str) -> None:
        if self._upstream is not None:
            self._upstream.close()
        self._leave(reason)

    def close(self, reason: str) -> None:
        self._our_doing = True
        self._socket.close(reason)

    def sweep(self, now: float) -> None:
        fleet, conversation = self._console.fleet, self.conversation
        is_busy = now - (self.charger.last_seen or now) <= _GRACE_S
        self._busy_sweeps = self._busy_sweeps + 1 if is_busy else 0
        has_backlog = 0 < self._busy_sweeps < _LONGEST_BACKLOG_S
        if isinstance(conversation, RelayedConversation):
            conversation.sweep(now)
            has_backlog = has_backlog or conversation.awaits_start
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
                "heartbeat-missed",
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
                self.on_fault("ping-unanswered", "It does not answer WebSocket pings.")
            self._pinged_at = now
            self._socket.ping()

    def _become(self, identity: str) -> None:
        console, socket, upstream = self._console, self._socket, self._upstream
        console.make_way(identity, socket.address)
        self.charger = console.fleet.connect(identity, OCPP16, socket.address, socket.local_host)
        if self._provisional:
            self.charger.details["provisional"] = True
        if upstream is None:
            self.conversation = Conversation(console.fleet, self.charger, socket.send)
        else:
            self.conversation = RelayedConversation(console.fleet, self.charger, socket.send, upstream.send)
            upstream.on_message, upstream.on_end = self.conversation.receive_from_backend, self._backend_left
        console.links[identity] = self

    def _reconsider(self, identity: str) -> None:
        if identity == self.charger.id:
            return
        guessed, fleet = self.charger, self._console.fleet
        self._leave(f"its serial number shows it to be {identity}")
        if guessed.booted_at is None and not guessed.connectors:
            fleet.forget(guessed.id)
        self._become(identity)
        self.on_fault("no-identity", "Its URL has no identity, so it was given a provisional one.")

    def _leave(self, reason: str) -> None:
        told_to = self.conversation.end(reason, our_doing=self._our_doing)
        self._console.detach(self, reason, expected=told_to or self._our_doing)

    def _backend_left(self, reason: str) -> None:
        self._console.fleet.findings.note(self.charger.id, "backend-closed", f"T{reason[1:]}.", side=BACKEND)
        self.close(reason)

    def _stop_holding_calls(self) -> None:
        if not self._socket.closed:
            self.conversation.calls.open()
