"""What every session does with a charger's frames: read them, log them, and apply them to the fleet.

A session has no socket and no event loop. It is given frames, and takes the time from the fleet's clock.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Literal

from ocppctl import limits
from ocppctl.core import Json, Side, rules
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.rules.rule import Rule
from ocppctl.core.statuses import Registration
from ocppctl.errors import ChargerError
from ocppctl.formatting import clip, duration
from ocppctl.protocols.base import Reply
from ocppctl.protocols.ocppj import frames, orders
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.calls import Call, CallFrame, masked
from ocppctl.protocols.ocppj.conformance import ConformanceChecker
from ocppctl.protocols.ocppj.frames import Frame, WebSocketMessage
from ocppctl.protocols.ocppj.json_recovery import joined_frames
from ocppctl.protocols.ocppj.payload_repair import PayloadProblem, repair, shown
from ocppctl.protocols.ocppj.version import OcppVersion
from ocppctl.protocols.ocppj.wrong_version import hint_at_other_version, note_wrong_version
from ocppctl.security.masking import mask_text

BOOT = "BootNotification"
EVENT_STREAM = "NotifyPeriodicEventStream"

_log = logging.getLogger(__name__)
_RESTART_EXPECTED_S = 120
# A charger that has been quiet for this long has sent its backlog.
_QUIET_S = 3
# A charger that never pauses for longer than this is not sending a backlog, but only reports often.
_LONGEST_BACKLOG_S = 600


class Session(ABC):
    # The side whose answers the charger gets.
    decider: Side = "console"
    # False while the times of a log are only estimates, so that no latency is recorded.
    is_timed = True

    def __init__(self, fleet: Fleet, charger: Charger, version: OcppVersion) -> None:
        self.fleet = fleet
        self.charger = charger
        self.version = version
        self._now = fleet.clock.now
        self._conformance = ConformanceChecker(fleet, charger)
        # Whether the charger has had any answer, and whether that to its first boot is still on its way.
        self._was_answered = self._boot_unanswered = False
        self._restart_until = 0.0
        self._quiet_at = self._now()
        self._secret: str | None = None

    def receive(self, message: WebSocketMessage) -> None:
        """Take a message from the charger."""
        frame = frames.read(message.data, self.version.kinds)
        parts = self._split(message) if frame.broken else ()
        if not parts:
            self._take(frame, message)
        for part in parts:
            frame = frames.read(part, self.version.kinds)
            frame.note(rules.FRAME_SHAPE, "One WebSocket message contains several frames.", "joined")
            self._take(frame, WebSocketMessage(part, message.binary))

    def tick(self, now: float) -> None:
        if now - (self.charger.last_seen or now) > _QUIET_S:
            self._quiet_at = now
        if not self._has_backlog(now) and self.fleet.stalls.awake_s(now) > _QUIET_S:
            self.fleet.review(self.charger, now)

    def end(self, reason: str, *, closed_locally: bool = False) -> bool:
        """The connection has ended. Returns whether the charger was given a cause to disconnect."""
        call = self._outstanding()
        if call is not None and call.action not in self.version.restarting and not closed_locally:
            message = f"The connection ended while {call.action} was unanswered ({reason})."
            self._note(rules.DROPPED_AFTER_CALL, message, call.action)
        return self._now() < self._restart_until

    @abstractmethod
    def _on_call(self, frame: Frame, message: WebSocketMessage, now: float) -> None: ...

    @abstractmethod
    def _outstanding(self) -> Call | None:
        """The call that the charger should answer next."""

    @abstractmethod
    def _claim(self, message_id: str | float) -> Call | None:
        """The call that a reply of the charger belongs to."""

    def _settle(self, call: Call, outcome: Reply | ChargerError, message: WebSocketMessage) -> None:
        call.finish(outcome)

    def _on_stray(self, frame: Frame, message: WebSocketMessage) -> None:  # noqa: B027 - it may do nothing
        """The message is neither a call nor the reply to one."""

    def _has_backlog(self, now: float) -> bool:
        return 0 < now - self._quiet_at < _LONGEST_BACKLOG_S

    def _split(self, message: WebSocketMessage) -> Sequence[bytes]:
        return joined_frames(message.data)

    def _take(self, frame: Frame, message: WebSocketMessage) -> None:
        now = self._now()
        text = frame.text if _is_only_samples(frame) else self._masked(frame.text)
        self.fleet.mark_seen(self.charger, now)
        self.fleet.findings.evidence = text
        try:
            if message.binary:
                frame.note(rules.BINARY_FRAME, "The charger sends OCPP in binary frames, not text frames.")
            self._note_problems(frame.problems)
            if frame.kind == "call":
                self._log(now, "in", frame.action, text, "call", frame.id)
                self._on_call(frame, message, now)
            elif frame.kind in ("result", "error"):
                self._on_reply(frame, message, text, now)
            else:
                self._take_unanswered(frame, text, now)
                self._on_stray(frame, message)
        finally:
            self.fleet.findings.evidence = None

    def _take_unanswered(self, frame: Frame, text: str, now: float) -> None:
        action = frame.action if frame.kind == "send" else None
        self._log(now, "in", action, text, frame.kind, frame.id if frame.kind else None)
        if frame.kind == "result-error":
            said = clip(self._masked(frame.error_text), 300)
            self._note(rules.REPLY_REJECTED, f"The charger rejected an answer with {said}.", frame.action)
        elif action == EVENT_STREAM:
            self._note_problems(repair(self.version.schemas, action, frame.payload, now)[1])
        elif action is not None:
            message = f"The charger sent {shown(action)} as a message that gets no answer."
            self._note(rules.UNKNOWN_ACTION, message, action)

    def _apply(self, frame: Frame, now: float, backend_response: Json | None = None) -> Json | None:
        """Apply a known call to the fleet, and give our answer.

        None means a fault in ocppctl, which must not end the connection.
        """
        try:
            payload, problems = repair(self.version.schemas, frame.action, frame.payload, now)
            if problems and not note_wrong_version(self.fleet, self.charger, self.version, frame):
                self._note_problems(problems)
            if frame.action != BOOT:
                self._check_registration(frame.action, now)
            self.fleet.expectations.settle(self.charger.id, self._trigger_name(frame.action))
            context = CallContext(
                self.fleet,
                self.charger,
                self._conformance,
                payload,
                now,
                not problems,
                frame.broken,
                backend_response,
                self.decider,
            )
            return self.version.handlers[frame.action](context)
        except Exception as error:
            _log.exception("Handling %s failed", frame.action)
            self._note(rules.INTERNAL_ERROR, f"Handling {frame.action} failed: {error!r}", side="console")
            return None

    def _trigger_name(self, action: str) -> str:
        return self.version.trigger_names.get(action, action)

    def _note_unknown(self, frame: Frame) -> None:
        if note_wrong_version(self.fleet, self.charger, self.version, frame):
            return
        label = self.version.schemas.label
        message = f"The charger called {shown(frame.action)}, which {label} does not allow a charger to call."
        self._note(rules.UNKNOWN_ACTION, message, frame.action)

    def _check_registration(self, action: str, now: float) -> None:
        charger = self.charger
        if self._boot_unanswered:
            message = f"The charger sent {action} before its BootNotification was answered."
            self._note(rules.TRAFFIC_BEFORE_ACCEPTED, message, "unanswered")
            return
        if not self._conformance.booted:
            self._conformance.call_before_boot(action, now)
        if charger.registration is not Registration.ACCEPTED:
            # While Pending, a charger may send what it was asked for.
            is_pending = charger.registration is not Registration.REJECTED
            if not (
                is_pending and self._trigger_name(action) in charger.persisted_state.get("triggered", ())
            ):
                message = f"The charger sent {action} while its registration was {charger.registration}."
                self._note(rules.TRAFFIC_BEFORE_ACCEPTED, message)
        elif not self._was_answered and charger.booted_at is None:
            message = "The charger sent no BootNotification, so its vendor and model are unknown."
            self._note(rules.NO_BOOT, message)

    def make_frame(self, call: Call) -> CallFrame:
        """Encoding and masking a large call take long, so this may be done in slices before it is queued."""
        return call.frame(self.version.secret_in(call) or self._secret)

    def _record_call(self, call: Call) -> bytes:
        """Take note of a call as it goes to the charger, and give its frame."""
        call.sent_at = self._now()
        secret = self.version.secret_in(call)
        self._secret = secret or self._secret
        # A charger connects again to use a new password.
        if secret or call.action in self.version.restarting:
            self._restart_until = call.sent_at + _RESTART_EXPECTED_S
        orders.on_sent(self.fleet, self.charger, call, self.version.order(self.fleet, self.charger, call))
        self.version.on_call_sent(self.fleet, self.charger, call)
        data, text, _ = call.frame(self._secret)
        self._log(call.sent_at, "out", call.action, text, "call", call.id, from_backend=bool(call.relayed))
        return data

    def _on_reply(self, frame: Frame, message: WebSocketMessage, text: str, now: float) -> None:
        call = self._claim(frame.id)
        if call is None:
            self._log(now, "in", None, text, frame.kind, frame.id)
            self._on_unmatched(frame, message)
            return
        latency_s = now - (call.sent_at or now)
        if call.action == "DataTransfer":
            # Only the request's messageId shows that the reply's data is a secret.
            text = self.fleet.findings.evidence = mask_text(text, answering=call.payload)
        self._log(now, "in", call.action, text, frame.kind, frame.id, latency_s)
        if call.timed_out:
            late = f"The charger answered {call.action} after {duration(latency_s)}, past the timeout."
            self._note(rules.LATE_REPLY, late, call.action)
        self._settle(call, self._outcome(call, frame, text, latency_s), message)

    def _outcome(self, call: Call, frame: Frame, text: str, latency_s: float) -> Reply | ChargerError:
        version = self.version
        if frame.kind == "error":
            code = clip(frame.action, 60) or "GenericError"
            description = clip(self._masked(frame.description), 500)
            self._track_reply(call, None, code, description)
            said = f": {description}" if description else "."
            hint = version.error_hints.get(
                code, "The charger may object to a field. Compare `--dry-run` with its manual."
            )
            hint = hint_at_other_version(version, call, description) or hint
            return ChargerError(
                f"The charger answered {call.action} with the error {code}{said}", hint, code=code
            )
        unreadable = ChargerError(
            f"Malformed reply to {call.action}: {clip(text, 1000)}",
            "The charger may still have executed the request. `ocppctl findings` describes the reply.",
            code="MalformedReply",
        )
        if frame.broken:
            return unreadable
        if call.action not in version.to_charger:
            return Reply(frame.payload, frame.payload if isinstance(frame.payload, dict) else {}, latency_s)
        name = f"{call.action}Response"
        payload, problems = repair(version.schemas, name, frame.payload, self._now())
        self._note_problems(problems)
        if any(field not in payload for field in version.schemas.get(name).get("required", ())):
            return unreadable
        reply = Reply({} if frame.payload is None else frame.payload, payload, latency_s)
        self._track_reply(call, payload, payload.get("status"), self._masked(reply.reason or ""))
        return reply

    def _track_reply(self, call: Call, reply: Json | None, status: str | None, text: str) -> None:
        fleet, charger = self.fleet, self.charger
        if call.action in self.version.to_charger:
            self.version.on_reply(fleet, charger, call, reply)
        else:
            # No charger has to know this call, so no answer to it is a fault.
            status = f"the answer {status}"
        orders.on_reply(fleet, charger, call, self.version.order(fleet, charger, call), status, text)

    def _on_unmatched(self, frame: Frame, message: WebSocketMessage) -> None:
        call = self._outstanding()
        guess = f" That reply is probably the answer to {call.action}." if call else ""
        self._note(rules.UNMATCHED_REPLY, f"A reply has the id {shown(frame.id)}, which no call had.{guess}")
        if call is not None and call.on_stray is not None:
            call.on_stray(frame.payload)

    def _note_timeout(self, call: Call) -> None:
        call.timed_out = True
        waited = duration(self._now() - (call.sent_at or 0))
        self.fleet.findings.note(
            self.charger.id,
            rules.CALL_UNANSWERED,
            f"The charger did not answer {call.action} within {waited}.",
            subject=call.action,
            example=self.make_frame(call).masked[: 8 * limits.KEPT_TEXT_CHARS],
        )

    def _masked(self, text: str) -> str:
        return masked(text, self._secret)

    def _note(self, rule: Rule, message: str, subject: str = "", side: Side = "charger") -> None:
        self.fleet.findings.note(self.charger.id, rule, message, subject=subject, side=side)

    def _note_problems(self, problems: Iterable[PayloadProblem], side: Side = "charger") -> None:
        for problem in problems:
            self._note(problem.rule, problem.message, problem.subject, side)

    def _log(
        self,
        now: float,
        direction: Literal["in", "out"],
        action: str | None,
        text: str,
        kind: str | None,
        message_id: str | float | None,
        latency_s: float | None = None,
        from_backend: bool = False,
    ) -> None:
        row = (
            now,
            self.charger.id,
            direction,
            action[:100] if action else None,
            text,
            kind,
            None if message_id is None else str(message_id)[:100],
            None if latency_s is None or not self.is_timed else round(latency_s * 1000, 1),
            "backend" if from_backend and self.decider == "backend" else None,
            self.version.id,
        )
        self.fleet.log_frame(row)


def _is_only_samples(frame: Frame) -> bool:
    """Samples contain no secrets, and are most of the traffic."""
    if frame.kind != "call" or frame.action not in ("MeterValues", "TransactionEvent"):
        return False
    return "oken" not in frame.text and "customData" not in frame.text
