"""Sending one charger's frames, and writing both directions into the log."""

import time
from collections.abc import Callable

from ocppctl.core import Json
from ocppctl.protocols import KCHARGER
from ocppctl.protocols.kcharger.codec import Chunk, Frame, Type, encode, next_sequence
from ocppctl.protocols.kcharger.device import KDevice
from ocppctl.protocols.kcharger.messages import MESSAGES
from ocppctl.protocols.kcharger.transfer_frames import chunk_exchange

# The `kind` of a logged frame.
K_REQUEST, K_REPLY, K_MALFORMED = "k-request", "k-reply", "k-malformed"

Transmit = Callable[[bytes], None]

_ACTION_ANSWERED = {
    Type.UPGRADE_RESPONSE: MESSAGES[Type.UPGRADE_REQUEST].action,
    Type.REBOOT_RESPONSE: MESSAGES[Type.REBOOT_REQUEST].action,
}


class FrameSender:
    """As for OCPP, a reply is logged under the action of its request."""

    def __init__(self, unit: KDevice) -> None:
        self._identity, self._state, self._log = unit.charger.id, unit.state, unit.fleet.log_frame
        self.transmit: Transmit  # to where the charger last spoke from; it always speaks first
        self._start = b"\0" + bytes.fromhex(self._identity)
        self._sequence = 0
        self._asked: dict[str, tuple[int, float]] = {}

    def request(self, type_: Type, fields: Json) -> Frame:
        """A frame of ours, under the next sequence number."""
        self._sequence = next_sequence(self._sequence)
        return Frame(self._identity, type_, self._sequence, fields, self._state.framing)

    def chunk(self, offset: int, data: bytes) -> tuple[int, bytes, bytes | None]:
        """A chunk's sequence and datagram and, in framing B, the response that plainly acknowledges it."""
        if self._state.framing == "a":
            request = self.request(Type.UPGRADE_REQUEST, {"chunk": Chunk(offset, data)})
            return request.sequence, encode(request), None
        sequence = self._sequence = next_sequence(self._sequence)
        datagram, acknowledgement = chunk_exchange(self._start, sequence, offset, data)
        return sequence, datagram, acknowledgement

    def send(self, request: Frame) -> None:
        self.send_encoded(request.message.action, request.sequence, encode(request))

    def send_encoded(self, action: str, sequence: int, datagram: bytes) -> None:
        now = time.time()
        self.transmit(datagram)
        self._asked[action] = sequence, now
        # As bytes, since in hex each firmware chunk would take a whole page of the journal.
        self._log(
            (now, self._identity, "out", action, datagram, K_REQUEST, str(sequence), None, None, KCHARGER)
        )

    def answer(self, report: Frame, fields: Json, received_at: float) -> None:
        datagram, now = encode(report.reply(**fields)), time.time()
        self.transmit(datagram)
        action, sequence, latency_ms = report.message.action, str(report.sequence), _ms(now - received_at)
        self._log(
            (
                now,
                self._identity,
                "out",
                action,
                datagram.hex(),
                K_REPLY,
                sequence,
                latency_ms,
                None,
                KCHARGER,
            )
        )

    def log_received(self, frame: Frame, masked: bytes, now: float) -> None:
        if frame.type in _ACTION_ANSWERED:
            self.log_response(_ACTION_ANSWERED[frame.type], frame.sequence, masked, now)
        else:
            action, sequence = frame.message.action, str(frame.sequence)
            self._log(
                (now, self._identity, "in", action, masked.hex(), K_REQUEST, sequence, None, None, KCHARGER)
            )

    def log_response(self, action: str, sequence: int, masked: bytes, now: float) -> None:
        asked, sent_at = self._asked.get(action, (None, 0))
        latency_ms = _ms(now - sent_at) if asked == sequence else None
        self._log(
            (
                now,
                self._identity,
                "in",
                action,
                masked.hex(),
                K_REPLY,
                str(sequence),
                latency_ms,
                None,
                KCHARGER,
            )
        )


def _ms(elapsed_s: float) -> float:
    return int(elapsed_s * 1e5) / 100
