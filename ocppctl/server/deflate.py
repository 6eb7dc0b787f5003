"""WebSocket compression (RFC 7692) that keeps no zlib state between messages, as that is 40 KiB or more."""

import re
import zlib

from websockets.exceptions import PayloadTooBig, ProtocolError
from websockets.extensions import Extension
from websockets.frames import Frame, Opcode
from websockets.typing import ExtensionName

from ocppctl import limits

_NAME = "permessage-deflate"
_AGREEMENT = f"{_NAME}; server_no_context_takeover; client_no_context_takeover"
_PARAMETER = re.compile(
    r'(?:server|client)_no_context_takeover|client_max_window_bits(?:="?(?:[89]|1[0-5])"?)?'
    r'|server_max_window_bits="?([89]|1[0-5])"?|'
)
_END_OF_BLOCK = b"\x00\x00\xff\xff"
_WINDOW_BYTES = 2**zlib.MAX_WBITS
_LEAST_ZLIB_BITS = 9
# A shorter message fits one packet anyway.
_LEAST_COMPRESSED_BYTES = 1024
# A charger that keeps its context refers to it within its first few messages.
_TRIAL_MESSAGES = 8


class Deflate(Extension):
    """One connection's compression. Compressed messages are read whether or not that was agreed."""

    name = ExtensionName(_NAME)

    def __init__(self, offers: str = "") -> None:
        """`offers` is the handshake's Sec-WebSocket-Extensions. The first one that is valid is taken."""
        self.agreement: str | None = None
        # What the charger did against the agreement, until the connection has reported it.
        self.fault: str | None = None
        self.inflated_bytes = 0
        self._window_bits = self._messages = 0
        self._parts: bytearray | None = None
        self._history = b""
        self._keeps_context = False
        for offer in re.sub(r"\s", "", offers.lower()).split(","):
            name, *parameters = offer.split(";")
            matches = [match for each in parameters if (match := _PARAMETER.fullmatch(each))]
            if name == _NAME and len(matches) == len(parameters):
                bits = next((match[1] for match in matches if match[1]), None)
                self.agreement = f"{_AGREEMENT}; server_max_window_bits={bits}" if bits else _AGREEMENT
                self._window_bits = int(bits or zlib.MAX_WBITS)
                break

    def encode(self, frame: Frame) -> Frame:
        """Our messages are never fragmented, and each may go compressed or not."""
        if len(frame.data) < _LEAST_COMPRESSED_BYTES or self._window_bits < _LEAST_ZLIB_BITS:
            return frame
        packer = zlib.compressobj(wbits=-self._window_bits)
        data = packer.compress(frame.data) + packer.flush(zlib.Z_SYNC_FLUSH)
        return Frame(frame.opcode, data.removesuffix(_END_OF_BLOCK), rsv1=True)

    def decode(self, frame: Frame, *, max_size: int | None = None) -> Frame:
        """The fragments of a compressed message come out empty, but for the last, which has it all."""
        if frame.rsv1 and frame.opcode in (Opcode.TEXT, Opcode.BINARY):
            self._parts = bytearray()
        elif self._parts is None or frame.opcode is not Opcode.CONT:
            return frame
        self._parts += frame.data
        if len(self._parts) > limits.FRAME_BYTES:
            raise PayloadTooBig(None, limits.FRAME_BYTES)
        data = b""
        if frame.fin:
            data, self._parts = self._read(self._parts + _END_OF_BLOCK), None
        return Frame(frame.opcode, data, frame.fin, False, frame.rsv2, frame.rsv3)

    def _read(self, packed: bytearray) -> bytes:
        if self.agreement is None and not self._messages:
            self.fault = "The charger compresses its frames, though its handshake agreed on no compression."
        data = None if self._keeps_context else _inflate(packed, b"")
        if data is None:
            if (data := _inflate(packed, self._history)) is None:
                raise ProtocolError("it is marked as compressed, but cannot be decompressed")
            if self.agreement is not None and not self._keeps_context:
                self.fault = "The charger's compression refers to earlier messages, against the agreement."
            self._keeps_context = True
        self._messages += 1
        self.inflated_bytes += len(data)
        may_need = self._keeps_context or self._messages < _TRIAL_MESSAGES
        self._history = (self._history + data)[-_WINDOW_BYTES:] if may_need else b""
        return data


def _inflate(packed: bytearray, history: bytes) -> bytes | None:
    try:
        data = zlib.decompressobj(-zlib.MAX_WBITS, history).decompress(packed, limits.FRAME_BYTES + 1)
    except zlib.error:
        return None
    if len(data) > limits.FRAME_BYTES:
        raise PayloadTooBig(None, limits.FRAME_BYTES)
    return data
