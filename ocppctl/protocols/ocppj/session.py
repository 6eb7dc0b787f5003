"""One connection's OCPP exchange: frames in, frames out."""

import logging
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ocppctl.core import Json, rules
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.display.text import clip, duration
from ocppctl.errors import ChargerError
from ocppctl.protocols.ocpp16 import expectations, state_tracking
from ocppctl.protocols.ocpp16.actions import RESTARTING, TO_CHARGER, TRANSACTIONAL
from ocppctl.protocols.ocpp16.conformance import ConformanceChecker
from ocppctl.protocols.ocpp16.handlers import HANDLERS
from ocppctl.protocols.ocppj import frames
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.calls import Call, CallQueue, Reply
from ocppctl.protocols.ocppj.frames import Frame, WebSocketMessage
from ocppctl.protocols.ocppj.json_recovery import joined_frames
from ocppctl.protocols.ocppj.payload_repair import Problem, repair, shown
from ocppctl.protocols.ocppj.schemas import schema
from ocppctl.security.masking import MASK, is_secret, mask_text

_log = logging.getLogger(__name__)
_RESTART_EXPECTED_S = 120


class ActiveSession:
    def __init__(self, fleet: Fleet, charger: Charger, send: Callable[[WebSocketMessage], bool]) -> None:
        """`send` says whether the connection was still there."""
        self.fleet = fleet
        self.charger = charger
        self.calls = CallQueue(self._send_call, self._note_timeout, fleet.stalls)
        self._send = send
        self._conformance = ConformanceChecker(
            fleet.findings, charger.id, partial(fleet.expectations.explain, charger)
        )
        # Whether the answer to its first boot cannot have reached the charger yet.
        self.boot_unanswered = False
        self._restart_until = 0.0
        # The last secret we sent, which some chargers quote in their error text.
        self._secret: str | None = None

    def receive(self, message: WebSocketMessage) -> None:
        frame = frames.read(message.data)
        parts = self._split(message) if frame.broken else ()
        if not parts:
            self._take(frame, message)
        for part in parts:
            frame = frames.read(part)
            frame.note(rules.FRAME_SHAPE, "It sends several frames in one WebSocket message.", "joined")
            self._take(frame, WebSocketMessage(part, message.binary))

    def _split(self, message: WebSocketMessage) -> Sequence[bytes]:
        return joined_frames(message.data)

    def _take(self, frame: Frame, message: WebSocketMessage) -> None:
        now = time.time()
        # Samples hold no secrets, and are most of the traffic.
        text = (
            frame.text if frame.action == "MeterValues" and frame.kind == "call" else self._masked(frame.text)
        )
        self.fleet.mark_seen(self.charger, now)
        self.fleet.findings.evidence = text
        try:
            if message.binary:
                frame.note(rules.BINARY_FRAME, "It sends OCPP in binary frames, not text frames.")
            self._note(frame.problems)
            if frame.kind == "call":
                self._log(now, "in", frame.action, text, "call", frame.id)
                self._on_call(frame, message, now)
            elif frame.kind is not None:
                self._on_reply(frame, message, text, now)
            else:
                self._log(now, "in", None, text, None, None)
                self._on_stray(message)
        finally:
            self.fleet.findings.evidence = None

    def end(self, reason: str, *, closed_locally: bool) -> bool:
        """Fail what is pending. Returns whether we gave the charger cause to disconnect."""
        call = self.calls.outstanding
        if call is not None and call.action not in RESTARTING and not closed_locally:
            message = f"The connection ended while {call.action} was unanswered ({reason})."
            self.fleet.findings.note(self.charger.id, rules.DROPPED_AFTER_CALL, message, subject=call.action)
        self.calls.end(reason)
        return time.time() < self._restart_until

    def _on_call(self, frame: Frame, message: WebSocketMessage, now: float) -> None:
        if frame.action not in HANDLERS:
            self._note_unknown(frame)
            code = "NotSupported" if frame.action in TO_CHARGER else "NotImplemented"
            self._reply_error(
                frame, now, code if frame.action else "FormationViolation", "No such action here."
            )
        elif (
            frame.broken
            and not frame.payload
            and frame.action not in TRANSACTIONAL
            and frame.action != "Heartbeat"
        ):
            self._reply_error(frame, now, "FormationViolation", "The frame could not be read.")
        elif (answer := self._apply(frame, now)) is None:
            self._reply_error(frame, now, "InternalError", "The message could not be handled.")
        elif frame.action in TRANSACTIONAL:
            reply = partial(self._reply_if_stored, frame, now, answer)
            self.fleet.journal.when_stored(reply, sync=frame.action != "MeterValues")
        else:
            self._reply(frame, now, "result", [3, frame.id, answer])

    def _apply(self, frame: Frame, now: float, backend_response: Json | None = None) -> Json | None:
        """Carry a known call into the fleet. None means a fault of ours, which must not cost the
        connection.
        """
        try:
            payload, problems = repair(frame.action, frame.payload)
            self._note(problems)
            if frame.action != "BootNotification":
                self._note_unbooted(frame.action, now)
            expectations.on_message(self.fleet, self.charger, frame.action)
            request = CallContext(
                self.fleet,
                self.charger,
                self._conformance,
                payload,
                now,
                not problems,
                frame.broken,
                backend_response,
            )
            return HANDLERS[frame.action](request)
        except Exception as error:
            _log.exception("Handling %s failed", frame.action)
            self.fleet.findings.note(
                self.charger.id,
                rules.INTERNAL_ERROR,
                f"Handling {frame.action} failed: {error!r}",
                side="console",
            )
            return None

    def _note_unknown(self, frame: Frame) -> None:
        message = f"It called {shown(frame.action)}, which OCPP 1.6 does not let a charger call."
        self.fleet.findings.note(self.charger.id, rules.UNKNOWN_ACTION, message, subject=frame.action)

    def _note_unbooted(self, action: str, now: float) -> None:
        charger = self.charger
        if self.boot_unanswered:
            message = f"The charger sent {action} before its BootNotification was answered."
            self.fleet.findings.note(charger.id, rules.TRAFFIC_BEFORE_ACCEPTED, message, subject="unanswered")
            return
        if not self._conformance.booted:
            self._conformance.call_before_boot(action, now)
        if charger.registration != "Accepted":
            # While Pending, it may send what we triggered.
            if charger.registration == "Rejected" or not expectations.was_asked_for(charger, action):
                message = f"It sent {action} while its registration was {charger.registration}."
                self.fleet.findings.note(charger.id, rules.TRAFFIC_BEFORE_ACCEPTED, message)
        elif not self.calls.is_open and charger.booted_at is None:
            self.fleet.findings.note(
                charger.id, rules.NO_BOOT, "It sent no BootNotification, so its make is unknown."
            )

    def _on_stray(self, message: WebSocketMessage) -> None:
        """What is no OCPP frame gets no answer."""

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
            now = time.time()
            self._log(now, "out", frame.action, data.decode(), kind, frame.id, now - since)
            # Only now may our calls go: some chargers ignore any that comes before their boot is answered.
            if not self.calls.is_open:
                self.calls.open()

    def _send_call(self, call: Call) -> None:
        call.sent_at = time.time()
        fields = call.payload if isinstance(call.payload, dict) else {}
        if is_secret(fields.get("key"), fields.get("value")) and len(str(fields.get("value", ""))) >= 6:
            self._secret = str(fields["value"])
        if call.action in RESTARTING:
            self._restart_until = call.sent_at + _RESTART_EXPECTED_S
        expectations.on_sent(self.fleet, self.charger, call)
        state_tracking.on_sent(self.fleet, self.charger, call.action, call.payload, ours=call.relayed is None)
        message = call.relayed or WebSocketMessage(frames.encode([2, call.id, call.action, call.payload]))
        self._send(message)
        text = self._masked(message.data.decode(errors="backslashreplace"))
        self._log(
            call.sent_at,
            "out",
            call.action,
            text,
            "call",
            call.id,
            origin="backend" if call.relayed else None,
        )

    def _on_reply(self, frame: Frame, message: WebSocketMessage, text: str, now: float) -> None:
        call = self.calls.claim(frame.id)
        if call is None:
            self._log(now, "in", None, text, frame.kind, frame.id)
            self._on_unmatched(frame, message)
            return
        latency_s = now - (call.sent_at or now)
        if call.action == "DataTransfer":
            text = self.fleet.findings.evidence = mask_text(text, answering=call.payload)
        self._log(now, "in", call.action, text, frame.kind, frame.id, latency_s)
        if call is not self.calls.outstanding:
            late = f"It answered {call.action} after {duration(latency_s)}, when the call had timed out."
            self.fleet.findings.note(self.charger.id, rules.LATE_REPLY, late, subject=call.action)
        self._settle(call, self._outcome(call, frame, text, latency_s), message)

    def _settle(self, call: Call, outcome: Reply | ChargerError, message: WebSocketMessage) -> None:
        call.finish(outcome)
        self.calls.release(call)

    def _outcome(self, call: Call, frame: Frame, text: str, latency_s: float) -> Reply | ChargerError:
        known = call.action in TO_CHARGER
        if frame.kind == "error":
            if known:
                state_tracking.on_reply(self.fleet, self.charger, call.action, call.payload, None)
            code = clip(frame.action, 60) or "GenericError"
            description = clip(self._masked(frame.description), 500)
            expectations.on_reply(self.fleet, self.charger, call, code, description)
            said = f": {description}" if description else "."
            return ChargerError(f"The charger answered {call.action} with the error {code}{said}", code=code)
        unreadable = ChargerError(
            f"Malformed reply to {call.action}: {clip(text, 1000)}", code="MalformedReply"
        )
        if frame.broken:
            return unreadable
        if not known:
            return Reply(frame.payload, frame.payload if isinstance(frame.payload, dict) else {}, latency_s)
        payload, problems = repair(f"{call.action}Response", frame.payload)
        self._note(problems)
        if any(name not in payload for name in schema(f"{call.action}Response").get("required", ())):
            return unreadable
        state_tracking.on_reply(self.fleet, self.charger, call.action, call.payload, payload)
        expectations.on_reply(self.fleet, self.charger, call, payload.get("status"))
        return Reply({} if frame.payload is None else frame.payload, payload, latency_s)

    def _on_unmatched(self, frame: Frame, message: WebSocketMessage) -> None:
        call = self.calls.outstanding
        guess = f" It is probably the answer to {call.action}." if call else ""
        self.fleet.findings.note(
            self.charger.id,
            rules.UNMATCHED_REPLY,
            f"A reply has the id {shown(frame.id)}, which no call had.{guess}",
        )
        if call is not None and call.on_stray is not None:
            call.on_stray(frame.payload)

    def _note_timeout(self, call: Call) -> None:
        message = f"It did not answer {call.action} within {duration(time.time() - (call.sent_at or 0))}."
        example = frames.encode([2, call.id, call.action, call.payload]).decode()
        self.fleet.findings.note(
            self.charger.id, rules.CALL_UNANSWERED, message, subject=call.action, example=example
        )

    def _masked(self, text: str) -> str:
        return mask_text(text if self._secret is None else text.replace(self._secret, MASK))

    def _note(self, problems: Iterable[Problem], side: str = "charger") -> None:
        for problem in problems:
            self.fleet.findings.note(
                self.charger.id, problem.rule, problem.message, subject=problem.subject, side=side
            )

    def _log(
        self,
        now: float,
        direction: str,
        action: str | None,
        text: str,
        kind: str | None,
        message_id: str | float | None,
        latency_s: float | None = None,
        origin: str | None = None,
    ) -> None:
        latency_ms = None if latency_s is None else round(latency_s * 1000, 1)
        short_id = None if message_id is None else str(message_id)[:100]
        row = (
            now,
            self.charger.id,
            direction,
            action[:100] if action else None,
            text,
            kind,
            short_id,
            latency_ms,
            origin,
        )
        self.fleet.log_frame(row)
