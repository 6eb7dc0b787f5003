"""The exchange while relaying: frames pass unchanged, the backend's answers rule, and we only watch."""

import re
import time
from collections.abc import Callable, Sequence

from ocppctl.core import Json, rules
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.rules.rule import Rule
from ocppctl.display.text import clip
from ocppctl.errors import ChargerError
from ocppctl.protocols.ocpp16.actions import TO_CHARGER
from ocppctl.protocols.ocpp16.handlers import HANDLERS
from ocppctl.protocols.ocppj import frames
from ocppctl.protocols.ocppj.calls import OUR_PREFIX, Call, Reply
from ocppctl.protocols.ocppj.frames import Frame, WebSocketMessage
from ocppctl.protocols.ocppj.payload_repair import repair, shown
from ocppctl.protocols.ocppj.session import ActiveSession

BACKEND = "backend"
# What these mean depends on the backend's answer, so they are applied when it comes.
_AWAIT_VERDICT = ("Authorize", "BootNotification", "StartTransaction")
_OUR_ID = re.compile(OUR_PREFIX.encode() + b"[0-9a-f]{12}")
_ANSWER_S = 30
_MOST_UNANSWERED = 200


class RelaySession(ActiveSession):
    def __init__(
        self,
        fleet: Fleet,
        charger: Charger,
        send: Callable[[WebSocketMessage], bool],
        forward: Callable[[WebSocketMessage], None],
    ) -> None:
        super().__init__(fleet, charger, send)
        self._forward = forward
        # The charger's calls by id: action, time, and the frame if its verdict matters.
        self._unanswered: dict[str, tuple[str, float, Frame | None]] = {}
        self._overdue_until = 0.0

    def receive_from_backend(self, message: WebSocketMessage) -> None:
        now = time.time()
        frame = frames.read(message.data)
        text = self._masked(frame.text)
        self.fleet.findings.evidence = text
        try:
            self._note(frame.problems, BACKEND)
            if frame.kind == "call":
                self._queue(frame, message)
                return
            self._send(message)
            asked = self._unanswered.pop(str(frame.id), None) if frame.kind else None
            action, latency_s = (asked[0], now - asked[1]) if asked else (None, None)
            self._log(
                now, "out", action, text, frame.kind, frame.id if frame.kind else None, latency_s, BACKEND
            )
            if asked is not None:
                self._judge(frame, *asked)
            elif frame.kind is not None:
                self._blame(
                    rules.UNMATCHED_REPLY, f"A reply has the id {shown(frame.id)}, which no call had."
                )
            self.calls.open()
        finally:
            self.fleet.findings.evidence = None

    @property
    def awaits_start(self) -> bool:
        return any(action == "StartTransaction" for action, _, _ in self._unanswered.values())

    def tick(self, now: float) -> None:
        for action, asked_at, _ in self._unanswered.values():
            if self._overdue_until < asked_at <= now - _ANSWER_S:
                self._blame(
                    rules.BACKEND_UNANSWERED,
                    f"The backend did not answer {action} within {_ANSWER_S} s.",
                    action,
                )
        self._overdue_until = now - _ANSWER_S

    def _queue(self, frame: Frame, message: WebSocketMessage) -> None:
        if frame.action in TO_CHARGER:
            self._note(repair(frame.action, frame.payload)[1], BACKEND)
        else:
            self._blame(rules.UNKNOWN_ACTION, f"The backend called {shown(frame.action)}.", frame.action)
        if self.calls.waiting(BACKEND) >= _MOST_UNANSWERED:
            self._blame(
                rules.LIMIT_EXCEEDED,
                f"The backend has {_MOST_UNANSWERED} calls waiting; more are dropped.",
                "calls",
            )
            return
        call = Call(frame.action, frame.payload, BACKEND, _ANSWER_S, frame.id, relayed=message)
        # Nobody awaits a backend's call, and asyncio would log a failure that nobody read.
        call.done.add_done_callback(lambda done: done.exception())
        self.calls.submit(call)
        self.calls.open()

    def _judge(self, reply: Frame, action: str, asked_at: float, request: Frame | None) -> None:
        if reply.kind == "error":
            said = clip(f"{reply.action} {reply.description}".strip(), 300)
            self._blame(rules.BACKEND_ERROR, f"The backend answered {action} with the error {said}.", action)
        if action not in HANDLERS:
            return
        if action == "BootNotification":
            self.boot_unanswered = False
        backend_response: Json = {}
        if reply.kind == "result":
            backend_response, problems = repair(f"{action}Response", reply.payload)
            self._note(problems, BACKEND)
        if request is not None:
            self.fleet.findings.evidence = self._masked(request.text)
            if action == "DataTransfer":
                self.fleet.refusals.vendor_message(
                    self.charger, request.payload, backend_response.get("status"), BACKEND
                )
            else:
                self._apply(request, asked_at, _whole_numbers(backend_response))

    def _split(self, message: WebSocketMessage) -> Sequence[bytes]:
        """Joined frames pass as they came."""
        return ()

    def _on_call(self, frame: Frame, message: WebSocketMessage, now: float) -> None:
        self._forward(message)
        if frame.action == "BootNotification" and not self.calls.is_open:
            self.boot_unanswered = True
        awaits_verdict = frame.action in _AWAIT_VERDICT
        is_kept = awaits_verdict or (frame.action == "DataTransfer" and isinstance(frame.payload, dict))
        self._unanswered[str(frame.id)] = (frame.action, now, frame if is_kept else None)
        if len(self._unanswered) > _MOST_UNANSWERED:
            del self._unanswered[next(iter(self._unanswered))]
        if frame.action not in HANDLERS:
            self._note_unknown(frame)
        elif not awaits_verdict:
            self._apply(frame, now, {})

    def _on_stray(self, message: WebSocketMessage) -> None:
        if not _OUR_ID.search(message.data):
            self._forward(message)

    def _settle(self, call: Call, outcome: Reply | ChargerError, message: WebSocketMessage) -> None:
        if call.relayed is not None:
            self._forward(message)
        super()._settle(call, outcome, message)

    def _on_unmatched(self, frame: Frame, message: WebSocketMessage) -> None:
        call = self.calls.outstanding
        if not str(frame.id).startswith(OUR_PREFIX) and (call is None or call.relayed is not None):
            self._forward(message)
        super()._on_unmatched(frame, message)

    def _blame(self, rule: Rule, message: str, subject: str = "") -> None:
        self.fleet.findings.note(self.charger.id, rule, message, subject=subject, side=BACKEND)


def _whole_numbers(backend_response: Json) -> Json:
    """An id or an interval with a fraction is of no use, and was already noted."""
    return {name: value for name, value in backend_response.items() if not isinstance(value, float)}
