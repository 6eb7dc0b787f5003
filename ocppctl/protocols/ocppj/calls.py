"""Calls to one charger: one outstanding at a time, with clients taking turns."""

import secrets
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from ocppctl.core import Json
from ocppctl.core.clock import Timer
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.errors import Error, NoAnswerError, OfflineError
from ocppctl.protocols.base import Reply
from ocppctl.protocols.ocppj.frames import WebSocketMessage, encode
from ocppctl.security.masking import MASK, mask_text

_REMEMBERED = 50
_SHORTENED_S = 10
_AFTER_STALL_S = 3
# Marks our ids, so that a relay never passes on the reply to one, however late it comes.
OUR_PREFIX = "oc-"


def masked(text: str, secret: str | None) -> str:
    """`secret` is the last password that the charger was sent, which may be quoted anywhere."""
    return mask_text(text if secret is None else text.replace(secret, MASK))


class NotSentError(Exception):
    """The connection ended before the call was sent, so it may be queued again on the next one."""


class CallFrame(NamedTuple):
    data: bytes
    # As it is logged, and the password that the text was searched for.
    masked: str
    secret: str | None


@dataclass(eq=False)
class Call:
    """A call to a charger. `on_done` is told its outcome once, unless it was withdrawn."""

    action: str
    payload: Any
    client: object
    timeout_s: float
    on_done: Callable[[Reply | Exception], object] | None = None
    id: str | float = field(default_factory=lambda: OUR_PREFIX + secrets.token_hex(6))
    sent_at: float | None = None
    timer: Timer | None = None
    is_done: bool = False
    timed_out: bool = False
    # Told of a reply that came with the wrong id while this call was outstanding.
    on_stray: Callable[[Any], None] | None = None
    # Told of every outcome, also of an answer after a timeout or a withdrawal.
    on_answer: Callable[[Reply | Exception], None] | None = None
    # A backend's own frame, which a relay passes on unchanged.
    relayed: WebSocketMessage | None = None
    _frame: CallFrame | None = None

    @property
    def fields(self) -> Json:
        """The payload, or nothing if it is not even an object."""
        return self.payload if isinstance(self.payload, dict) else {}

    def frame(self, secret: str | None) -> CallFrame:
        if self._frame is None or self._frame.secret != secret:
            data = self.relayed.data if self.relayed else encode([2, self.id, self.action, self.payload])
            self._frame = CallFrame(data, masked(data.decode(errors="backslashreplace"), secret), secret)
        return self._frame

    def cancel_timer(self) -> None:
        if self.timer is not None:
            self.timer.cancel()

    def finish(self, outcome: Reply | Exception) -> None:
        self.cancel_timer()
        if self.on_answer is not None:
            self.on_answer(outcome)
        was_done, self.is_done = self.is_done, True
        if not was_done and self.on_done is not None:
            self.on_done(outcome)


class CallQueue:
    __slots__ = (
        "_expired",
        "_fleet",
        "_has_ended",
        "_on_timeout",
        "_send",
        "_waiting",
        "is_open",
        "outstanding",
    )

    def __init__(
        self, fleet: Fleet, send: Callable[[Call], None], on_timeout: Callable[[Call], None]
    ) -> None:
        self._fleet = fleet
        self._send = send
        self._on_timeout = on_timeout
        self._waiting: dict[object, deque[Call]] = {}
        self._expired: dict[str, Call] = {}
        self.outstanding: Call | None = None
        self.is_open = self._has_ended = False

    def open(self) -> None:
        self.is_open = not self._has_ended
        self._next()

    def submit(self, call: Call) -> None:
        # A backend's call is never withdrawn, so its time runs only once it is sent.
        if call.relayed is None:
            self._start_timer(call)
        self._waiting.setdefault(call.client, deque()).append(call)
        self._next()
        self._shorten_timeout()

    def withdraw(self, call: Call) -> None:
        """A call that still waits is never sent. One that was sent keeps its place for a while."""
        if not call.is_done:
            call.is_done = True
            self._shorten_timeout()

    def waiting(self, client: object) -> int:
        return len(self._waiting.get(client, ()))

    def claim(self, message_id: str | float) -> Call | None:
        """The outstanding or timed-out call that a reply belongs to. Pass it to `release` afterwards."""
        if self.outstanding is not None and str(self.outstanding.id) == str(message_id):
            return self.outstanding
        return self._expired.pop(str(message_id), None)

    def release(self, call: Call) -> None:
        if call is self.outstanding:
            self.outstanding = None
            # Whoever was just served goes behind those who came meanwhile.
            if call.client in self._waiting:
                self._waiting[call.client] = self._waiting.pop(call.client)
            self._next()

    def end(self, reason: str) -> None:
        self.is_open, self._has_ended = False, True
        if call := self.outstanding:
            self.outstanding = None
            message = f"{call.action} was sent, but the connection ended before an answer came ({reason})."
            hint = "The charger may still have executed it. See `ocppctl status` before you send it again."
            call.finish(NoAnswerError(message, hint, code="Disconnected"))
        waiting, self._waiting = self._waiting, {}
        for queue in waiting.values():
            for call in queue:
                call.finish(NotSentError())

    def _next(self) -> None:
        while self.is_open and self.outstanding is None and self._waiting:
            client, queue = next(iter(self._waiting.items()))
            call = queue.popleft()
            if not queue:
                del self._waiting[client]
            if not call.is_done:
                self.outstanding = call
                if call.timer is None:
                    self._start_timer(call)
                self._send(call)

    def _shorten_timeout(self) -> None:
        """A long --timeout must not block the queue once the call is withdrawn, or while a backend waits."""
        call = self.outstanding
        if call is None or call.timer is None or call.relayed or call.timeout_s <= _SHORTENED_S:
            return
        if call.is_done or any(queue[0].relayed for queue in self._waiting.values()):
            call.timer.cancel()
            call.timeout_s = _SHORTENED_S
            self._start_timer(call)

    def _start_timer(self, call: Call) -> None:
        call.timer = self._fleet.clock.call_later(call.timeout_s, partial(self._expire, call))

    def _expire(self, call: Call) -> None:
        if self._fleet.stalls.awake_s(self._fleet.clock.now()) < 1:
            # The time ran out while the console was stalled, and the answer may be waiting to be read.
            call.timer = self._fleet.clock.call_later(_AFTER_STALL_S, partial(self._expire, call))
            return
        error: Error
        if call is self.outstanding:
            self._expired[str(call.id)] = call
            if len(self._expired) > _REMEMBERED:
                del self._expired[next(iter(self._expired))]
            self._on_timeout(call)
            message = f"{call.action} was sent, but no answer came in time, so the outcome is unknown."
            error = NoAnswerError(
                message, "Try a longer --timeout. A late answer will show in `ocppctl log`."
            )
        else:
            cause = (
                f"has not yet answered {self.outstanding.action}"
                if self.outstanding
                else "has only just connected"
            )
            error = OfflineError(
                f"{call.action} was not sent: the charger {cause}.", "Try a longer --timeout.", code="Busy"
            )
        call.finish(error)
        self.release(call)
