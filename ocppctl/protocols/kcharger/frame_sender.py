"""Sending one charger's frames."""

from collections.abc import Callable

from ocppctl.core import Json
from ocppctl.protocols.kcharger.codec import Chunk, KFrame, Type, encode, next_sequence
from ocppctl.protocols.kcharger.device import KDevice
from ocppctl.protocols.kcharger.frame_log import FrameLog
from ocppctl.protocols.kcharger.transfer_frames import chunk_exchange

Transmit = Callable[[bytes], None]


class FrameSender:
    def __init__(self, device: KDevice, log: FrameLog) -> None:
        self._identity, self._state = device.charger.id, device.state
        self.log, self.clock = log, device.fleet.clock
        self.transmit: Transmit  # to where the charger last spoke from; it always speaks first
        self._start = b"\0" + bytes.fromhex(self._identity)
        self._sequence = 0

    def request(self, type_: Type, fields: Json) -> KFrame:
        """A frame of ours, under the next sequence number."""
        self._sequence = next_sequence(self._sequence)
        return KFrame(self._identity, type_, self._sequence, fields, self._state.framing)

    def chunk(self, offset: int, data: bytes) -> tuple[int, bytes, bytes | None]:
        """A chunk's sequence and datagram and, in framing B, the response that plainly acknowledges it."""
        if self._state.framing == "a":
            request = self.request(Type.UPGRADE_REQUEST, {"chunk": Chunk(offset, data)})
            return request.sequence, encode(request), None
        sequence = self._sequence = next_sequence(self._sequence)
        datagram, acknowledgement = chunk_exchange(self._start, sequence, offset, data)
        return sequence, datagram, acknowledgement

    def send(self, request: KFrame) -> None:
        self.send_encoded(request.message.action, request.sequence, encode(request))

    def send_encoded(self, action: str, sequence: int, datagram: bytes) -> None:
        self.transmit(datagram)
        self.log.request(action, sequence, datagram)

    def answer(self, report: KFrame, fields: Json, received_at: float) -> None:
        datagram = encode(report.reply(**fields))
        self.transmit(datagram)
        self.log.answer(report.message.action, report.sequence, datagram, received_at)
