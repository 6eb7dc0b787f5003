"""A passive session that also carries the frames, unchanged, and lets the console call in between."""

import re
from collections.abc import Callable, Sequence

from ocppctl.core import rules
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.errors import ChargerError
from ocppctl.protocols.base import Reply
from ocppctl.protocols.ocppj.active import CallingSession
from ocppctl.protocols.ocppj.calls import OUR_PREFIX, Call
from ocppctl.protocols.ocppj.frames import Frame, WebSocketMessage
from ocppctl.protocols.ocppj.passive import MOST_UNANSWERED, PassiveSession
from ocppctl.protocols.ocppj.version import OcppVersion

_OUR_ID = re.compile(OUR_PREFIX.encode() + b"[0-9a-f]{12}")


class RelaySession(CallingSession, PassiveSession):
    def __init__(
        self,
        fleet: Fleet,
        charger: Charger,
        version: OcppVersion,
        send: Callable[[WebSocketMessage], bool],
        forward: Callable[[WebSocketMessage], None],
    ) -> None:
        super().__init__(fleet, charger, version, send)
        self._forward = forward

    def awaited_chars(self) -> int:
        """The size of the largest call that will be applied when the backend answers it."""
        return max((len(each.frame.text) for each in self._charger_calls.values() if each.frame), default=0)

    def _on_backend_call(self, call: Call) -> None:
        if self.calls.waiting(call.client) >= MOST_UNANSWERED:
            message = f"The backend has {MOST_UNANSWERED} calls waiting; more are dropped."
            self._note(rules.LIMIT_EXCEEDED, message, "calls", "backend")
            return
        self.make_frame(call)
        self.calls.submit(call)
        self.calls.open()

    def _on_backend_reply(self, reply: Frame, message: WebSocketMessage, text: str) -> None:
        self._send(message)
        super()._on_backend_reply(reply, message, text)
        self.calls.open()

    def _split(self, message: WebSocketMessage) -> Sequence[bytes]:
        """Joined frames pass as they came."""
        return ()

    def _on_call(self, frame: Frame, message: WebSocketMessage, now: float) -> None:
        self._forward(message)
        super()._on_call(frame, message, now)

    def _on_stray(self, frame: Frame, message: WebSocketMessage) -> None:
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
