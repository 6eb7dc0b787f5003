"""Sending one charger's frames, and writing both directions into the log."""

import time
from collections.abc import Callable

from ocppctl.display.frames import K_REPLY, K_REQUEST
from ocppctl.kcharger.codec import Frame, Type, encode, next_sequence
from ocppctl.kcharger.messages import MESSAGES
from ocppctl.kcharger.unit import Unit
from ocppctl.model import Json

Transmit = Callable[[bytes], None]

_REQUEST_OF = {
    Type.UPGRADE_RESPONSE: MESSAGES[Type.UPGRADE_REQUEST],
    Type.REBOOT_RESPONSE: MESSAGES[Type.REBOOT_REQUEST],
}


class Wire:
    """As for OCPP, a reply is logged under the action of its request."""

    def __init__(self, unit: Unit) -> None:
        self._identity, self._state, self._log = unit.charger.id, unit.state, unit.fleet.log_frame
        self.transmit: Transmit  # to where the charger last spoke from; it always speaks first
        self._sequence = 0
        self._asked: dict[Type, tuple[int, float]] = {}

    def request(self, type_: Type, fields: Json) -> Frame:
        """A frame of ours, under the next sequence number."""
        self._sequence = next_sequence(self._sequence)
        return Frame(self._identity, type_, self._sequence, fields, self._state.framing)

    def send(self, request: Frame) -> None:
        datagram, now = encode(request), time.time()
        self.transmit(datagram)
        self._asked[request.type] = request.sequence, now
        action, sequence = request.message.action, str(request.sequence)
        self._log((now, self._identity, "out", action, datagram.hex(), K_REQUEST, sequence, None, None))

    def answer(self, report: Frame, fields: Json, heard_at: float) -> None:
        datagram, now = encode(report.reply(**fields)), time.time()
        self.transmit(datagram)
        action, sequence, latency_ms = report.message.action, str(report.sequence), _ms(now - heard_at)
        self._log((now, self._identity, "out", action, datagram.hex(), K_REPLY, sequence, latency_ms, None))

    def heard(self, frame: Frame, masked: bytes, now: float) -> None:
        message, kind, latency_ms = frame.message, K_REQUEST, None
        if frame.type in _REQUEST_OF:
            message, kind = _REQUEST_OF[frame.type], K_REPLY
            sequence, sent_at = self._asked.get(message.type, (None, 0))
            latency_ms = _ms(now - sent_at) if sequence == frame.sequence else None
        self._log(
            (
                now,
                self._identity,
                "in",
                message.action,
                masked.hex(),
                kind,
                str(frame.sequence),
                latency_ms,
                None,
            )
        )


def _ms(elapsed_s: float) -> float:
    return int(elapsed_s * 1e5) / 100
