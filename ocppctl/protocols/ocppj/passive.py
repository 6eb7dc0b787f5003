"""A session that watches a charger and its backend. It sends nothing, and the backend's answers count."""

import re
from functools import lru_cache
from typing import NamedTuple

from ocppctl.core import Json, Side, rules
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.formatting import clip
from ocppctl.protocols.ocppj import frames
from ocppctl.protocols.ocppj.calls import Call
from ocppctl.protocols.ocppj.conformance import ConformanceChecker
from ocppctl.protocols.ocppj.frames import Frame, WebSocketMessage
from ocppctl.protocols.ocppj.payload_repair import repair, shown
from ocppctl.protocols.ocppj.session import BOOT, Session
from ocppctl.protocols.ocppj.version import OcppVersion

ANSWER_S = 30
MOST_UNANSWERED = 200
_RESULT_START, _EMPTY_END = b'[3,"', b'",{}]'
_is_plain = re.compile(r"[\w-]{1,36}", re.ASCII).fullmatch


class _Unanswered(NamedTuple):
    """A call of the charger. `frame` is kept only if the call is applied when its answer comes."""

    action: str
    sent_at: float
    frame: Frame | None


class PassiveSession(Session):
    decider: Side = "backend"

    def __init__(self, fleet: Fleet, charger: Charger, version: OcppVersion) -> None:
        super().__init__(fleet, charger, version)
        self._charger_calls: dict[str, _Unanswered] = {}
        self._backend_calls: dict[str, Call] = {}
        self._overdue_until = 0.0

    def from_charger(self, data: bytes) -> None:
        self.receive(WebSocketMessage(data))

    def from_backend(self, data: bytes) -> None:
        if not (
            data.endswith(_EMPTY_END) and data.startswith(_RESULT_START) and self._take_empty_answer(data)
        ):
            self.receive_from_backend(WebSocketMessage(data))

    def _take_empty_answer(self, data: bytes) -> bool:
        """Half of a log only acknowledges calls, and needs no parsing. False leaves a frame to be parsed."""
        message_id = data[len(_RESULT_START) : -len(_EMPTY_END)].decode(errors="replace")
        asked = self._charger_calls.get(message_id)
        if (
            asked is None
            or asked.frame
            or not _is_plain(message_id)
            or not _may_be_empty(self.version, asked.action)
        ):
            return False
        del self._charger_calls[message_id]
        now, self._was_answered = self._now(), True
        self._log(now, "out", asked.action, data.decode(), "result", message_id, now - asked.sent_at, True)
        return True

    def receive_from_backend(self, message: WebSocketMessage) -> None:
        frame = frames.read(message.data, self.version.kinds)
        text = self.fleet.findings.evidence = self._masked(frame.text)
        try:
            self._note_problems(frame.problems, "backend")
            if frame.kind == "call":
                self._check_backend_call(frame)
                self._on_backend_call(
                    Call(frame.action, frame.payload, "backend", ANSWER_S, id=frame.id, relayed=message)
                )
            else:
                self._on_backend_reply(frame, message, text)
        finally:
            self.fleet.findings.evidence = None

    def do_without_reply(self, message_id: str, *, from_charger: bool, was_answered: bool) -> None:
        """A log lacks the reply to this call. A charger's call counts all the same."""
        if not from_charger:
            if was_answered and (call := self._backend_calls.pop(message_id, None)):
                call.cancel_timer()
            return
        if (asked := self._charger_calls.pop(message_id, None)) is None:
            return
        if was_answered:
            self._boot_unanswered = False
        else:
            self._charger_calls[message_id] = asked._replace(frame=None)
        if asked.frame is not None:
            self._apply_awaited(asked.frame, asked.sent_at, {})
        self._was_answered |= was_answered

    def on_gap(self) -> None:
        """A log may lack frames before this point, so what comes next is not judged by what came before."""
        self._conformance = ConformanceChecker(self.fleet, self.charger)
        self._boot_unanswered = False

    def tick(self, now: float) -> None:
        overdue_until = now - ANSWER_S
        for action, sent_at, _ in self._charger_calls.values():
            if self._overdue_until < sent_at <= overdue_until:
                message = f"The backend did not answer {action} within {ANSWER_S} s."
                self._note(rules.BACKEND_UNANSWERED, message, action, "backend")
        self._overdue_until = overdue_until
        super().tick(now)

    def _has_backlog(self, now: float) -> bool:
        """A transaction whose start the backend has yet to answer is not missing."""
        awaited = (each.action for each in self._charger_calls.values() if each.frame)
        return super()._has_backlog(now) or any(action in self.version.durable for action in awaited)

    def _on_call(self, frame: Frame, message: WebSocketMessage, now: float) -> None:
        if frame.action == BOOT and not self._was_answered:
            self._boot_unanswered = True
        awaits_answer = self.version.awaits_answer(frame)
        self._charger_calls[str(frame.id)] = _Unanswered(frame.action, now, frame if awaits_answer else None)
        if len(self._charger_calls) > MOST_UNANSWERED:
            del self._charger_calls[next(iter(self._charger_calls))]
        if frame.action not in self.version.handlers:
            self._note_unknown(frame)
        elif not awaits_answer:
            self._apply(frame, now, {})

    def _outstanding(self) -> Call | None:
        return next((call for call in self._backend_calls.values() if not call.timed_out), None)

    def _claim(self, message_id: str | float) -> Call | None:
        return self._backend_calls.pop(str(message_id), None)

    def _check_backend_call(self, frame: Frame) -> None:
        if frame.action in self.version.to_charger:
            problems = repair(self.version.schemas, frame.action, frame.payload, self._now())[1]
            self._note_problems(problems, "backend")
        else:
            message = f"The backend called {shown(frame.action)}."
            self._note(rules.UNKNOWN_ACTION, message, frame.action, "backend")

    def _on_backend_call(self, call: Call) -> None:
        assert call.relayed is not None
        if earlier := self._backend_calls.pop(str(call.id), None):
            earlier.cancel_timer()
        self._backend_calls[str(call.id)] = call
        if len(self._backend_calls) > MOST_UNANSWERED:
            del self._backend_calls[next(iter(self._backend_calls))]
        call.timer = self.fleet.clock.call_later(ANSWER_S, lambda: self._note_timeout(call))
        self._record_call(call)

    def end(self, reason: str, *, closed_locally: bool = False) -> bool:
        for call in self._backend_calls.values():
            call.cancel_timer()
        return super().end(reason, closed_locally=closed_locally)

    def _on_backend_reply(self, reply: Frame, message: WebSocketMessage, text: str) -> None:
        now = self._now()
        is_reply = reply.kind in ("result", "error")
        asked = self._charger_calls.pop(str(reply.id), None) if is_reply else None
        action, latency_s = (asked.action, now - asked.sent_at) if asked else (None, None)
        self._log(now, "out", action, text, reply.kind, reply.id if reply.kind else None, latency_s, True)
        if asked is not None:
            self._take_answer(asked, reply)
        elif reply.kind == "result-error":
            rejection = f"The backend rejected an answer of the charger with {clip(reply.error_text, 300)}."
            self._note(rules.BACKEND_ERROR, rejection, reply.action, "backend")
        elif is_reply:
            stray = f"A reply has the id {shown(reply.id)}, which no call had."
            self._note(rules.UNMATCHED_REPLY, stray, side="backend")
        self._was_answered = True

    def _take_answer(self, asked: _Unanswered, reply: Frame) -> None:
        if reply.kind == "error":
            message = f"The backend answered {asked.action} with the error {clip(reply.error_text, 300)}."
            self._note(rules.BACKEND_ERROR, message, asked.action, "backend")
        if asked.action not in self.version.handlers:
            return
        if asked.action == BOOT:
            self._boot_unanswered = False
        response: Json = {}
        if reply.kind == "result":
            name = f"{asked.action}Response"
            response, problems = repair(self.version.schemas, name, reply.payload, self._now())
            self._note_problems(problems, "backend")
        if asked.frame is not None:
            self._apply_awaited(asked.frame, asked.sent_at, _without_fractions(response))

    def _apply_awaited(self, call: Frame, sent_at: float, response: Json) -> None:
        self.fleet.findings.evidence = self._masked(call.text)
        self._apply(call, sent_at, response)
        self.fleet.findings.evidence = None


@lru_cache(maxsize=256)
def _may_be_empty(version: OcppVersion, action: str) -> bool:
    return action in version.handlers and version.schemas.is_valid(f"{action}Response", {})


def _without_fractions(response: Json) -> Json:
    """An id or an interval with a fraction is of no use, and already has its finding."""
    return {name: value for name, value in response.items() if not isinstance(value, float)}
