"""The sessions that send: one that calls the charger, and one that also answers it."""

from collections.abc import Callable
from functools import partial

from ocppctl.core import Json
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.errors import ChargerError
from ocppctl.protocols.base import Reply
from ocppctl.protocols.ocppj import frames
from ocppctl.protocols.ocppj.calls import Call, CallQueue
from ocppctl.protocols.ocppj.frames import Frame, WebSocketMessage
from ocppctl.protocols.ocppj.session import BOOT, Session
from ocppctl.protocols.ocppj.version import OcppVersion

# How long our calls wait for a charger that reconnects and then sends nothing.
_SILENT_START_S = 3


class CallingSession(Session):
    def __init__(
        self, fleet: Fleet, charger: Charger, version: OcppVersion, send: Callable[[WebSocketMessage], bool]
    ) -> None:
        """`send` says whether the connection was still there."""
        super().__init__(fleet, charger, version)
        self.calls = CallQueue(fleet, self._send_call, self._note_timeout)
        self._send = send
        fleet.clock.call_later(_SILENT_START_S, self.calls.open)

    def end(self, reason: str, *, closed_locally: bool = False) -> bool:
        was_told_to = super().end(reason, closed_locally=closed_locally)
        self.calls.end(reason)
        return was_told_to

    def _outstanding(self) -> Call | None:
        return self.calls.outstanding

    def _claim(self, message_id: str | float) -> Call | None:
        return self.calls.claim(message_id)

    def _settle(self, call: Call, outcome: Reply | ChargerError, message: WebSocketMessage) -> None:
        call.finish(outcome)
        self.calls.release(call)

    def _send_call(self, call: Call) -> None:
        data = self._record_call(call)
        self._send(call.relayed or WebSocketMessage(data))


class ActiveSession(CallingSession):
    """The console is the charger's central system."""

    def _on_call(self, frame: Frame, message: WebSocketMessage, now: float) -> None:
        version, action = self.version, frame.action
        if action not in version.handlers:
            self._note_unknown(frame)
            code = "NotSupported" if action in version.to_charger else "NotImplemented"
            self._reply_error(frame, now, code if action else version.format_error, "The action is unknown.")
        elif frame.broken and not frame.payload and action not in version.durable and action != "Heartbeat":
            self._reply_error(frame, now, version.format_error, "The frame could not be read.")
        elif (answer := self._apply(frame, now)) is None:
            self._reply_error(frame, now, "InternalError", "The message could not be handled.")
        elif action in version.durable:
            if version.durable[action]:
                self.fleet.refusals.transaction_message(self.charger)
            reply = partial(self._reply_if_stored, frame, now, answer)
            self.fleet.journal.when_stored(reply, sync=version.durable[action])
        else:
            if action == BOOT and not self._was_answered:
                # What is read in this same turn was sent before our answer could arrive.
                self._boot_unanswered = True
                self.fleet.clock.call_soon(partial(setattr, self, "_boot_unanswered", False))
            self._reply(frame, now, "result", [3, frame.id, answer])

    def _on_stray(self, frame: Frame, message: WebSocketMessage) -> None:
        if code := self.version.frame_errors.get(frame.unreadable or ""):
            frame.id = frame.id or "-1"
            self._reply_error(frame, self._now(), code, f"The frame's {frame.unreadable} cannot be used.")

    def _reply_if_stored(self, frame: Frame, since: float, answer: Json, stored: bool) -> None:
        if stored:
            self._reply(frame, since, "result", [3, frame.id, answer])
        else:
            self._reply_error(
                frame, since, "InternalError", "The message could not be stored. Send it again."
            )

    def _reply_error(self, frame: Frame, since: float, code: str, description: str) -> None:
        self._reply(frame, since, "error", [4, frame.id, code, description, {}])

    def _reply(self, frame: Frame, since: float, kind: str, parts: list[object]) -> None:
        data = frames.encode(parts)
        if self._send(WebSocketMessage(data)):
            now = self._now()
            self._log(now, "out", frame.action, data.decode(), kind, frame.id, now - since)
            # Only now may our calls go: some chargers ignore any that comes before their boot is answered.
            if not self._was_answered:
                self._was_answered = True
                self.calls.open()
