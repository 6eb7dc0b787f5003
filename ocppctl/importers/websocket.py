"""Read the messages in one direction of a WebSocket connection, from its start or from its middle."""

import re
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from ocppctl.importers import limits

_HTTP = (b"GET ", b"HTTP/1.")
_FIRST_BYTE = re.compile(rb"[\x81\x82\x01\xc1]")
_FRAME_START = re.compile(rb"\s{0,9}\[\s{0,9}[2-6]\s{0,9},")
_CLOSE = 8


class Message(NamedTuple):
    data: bytes
    # Only a client masks what it sends.
    masked: bool
    cut: bool = False


class _Header(NamedTuple):
    first: int
    mask: bytes
    start: int
    end: int


class WebSocketStream:
    def __init__(self, name: str) -> None:
        self.http = ""
        self.closed = False
        self.uninflated = 0
        self._name = name
        self._buffer = bytearray()
        self._in_step = False
        self._fragments = bytearray()
        self._compressed = False
        self._masked = False
        self._inflater = zlib.decompressobj(-15)
        self._read = self._inflated = 0

    def feed(self, data: bytes) -> Iterator[Message]:
        buffer = self._buffer
        buffer += data
        self._read += len(data)
        if not self._in_step and buffer.startswith(_HTTP):
            end = buffer.find(b"\r\n\r\n")
            if end < 0 and len(buffer) < 2**14:
                return
            self.http = buffer[: max(end, 0)].decode("latin-1")
            self._in_step = "websocket" in self.http.lower() and not self.http.startswith(
                ("HTTP/1.1 4", "HTTP/1.1 5")
            )
            del buffer[: end + 4]
        if not self._in_step and len(buffer) < 7 and any(start.startswith(buffer) for start in _HTTP):
            return
        while self._in_step or self._find_frame():
            header = _header(buffer, 0)
            if header and (
                header.first & 0x30 or header.first & 7 > 2 or header.end > limits.LINE_CHARACTERS
            ):
                self._in_step = False
                del buffer[:1]
                continue
            if header is None or header.end > len(buffer):
                return
            payload = _unmasked(buffer, header, header.end)
            del buffer[: header.end]
            if message := self._take(header, payload):
                yield message

    def break_off(self) -> Iterator[Message]:
        """Bytes are missing here. Gives what there is of the message that they belong to."""
        header = _header(self._buffer, 0) if self._in_step else None
        compressed = self._compressed if self._fragments else bool(header and header.first & 0x40)
        start = bytes(self._fragments) + (_unmasked(self._buffer, header, header.end) if header else b"")
        if start and not compressed:
            yield Message(start, bool(header.mask) if header else self._masked, cut=True)
        self._buffer.clear()
        self._fragments.clear()
        self._in_step = False
        # Later messages may refer to the missing bytes, and would then inflate to wrong text.
        self._inflater = zlib.decompressobj(-15)

    def _take(self, header: _Header, payload: bytes) -> Message | None:
        opcode = header.first & 0x0F
        if opcode >= _CLOSE:
            self.closed |= opcode == _CLOSE
            return None
        if opcode:
            self._fragments.clear()
            self._compressed, self._masked = bool(header.first & 0x40), bool(header.mask)
        self._fragments += payload
        if len(self._fragments) > limits.LINE_CHARACTERS:
            raise limits.line_too_long(self._name)
        if not header.first & 0x80:
            return None
        data = bytes(self._fragments)
        self._fragments.clear()
        inflated = self._inflate(data) if self._compressed else data
        return None if inflated is None else Message(inflated, self._masked)

    def _inflate(self, data: bytes) -> bytes | None:
        try:
            text = self._inflater.decompress(data + b"\0\0\xff\xff", limits.LINE_CHARACTERS + 1)
        except zlib.error:
            self.uninflated += 1
            self._inflater = zlib.decompressobj(-15)
            return None
        self._inflated += len(text)
        if len(text) > limits.LINE_CHARACTERS:
            raise limits.line_too_long(self._name)
        if self._inflated > max(limits.INFLATED_BYTES, limits.INFLATED_RATIO * self._read):
            raise limits.LimitError(
                f"The messages in {self._name} inflate to more than the limit for its size."
            )
        if self._inflater.eof:
            self._inflater = zlib.decompressobj(-15)
        return text

    def _find_frame(self) -> bool:
        """Drop bytes up to the first that begins a WebSocket frame with an OCPP frame in it."""
        buffer = self._buffer
        keep = len(buffer)
        for candidate in _FIRST_BYTE.finditer(bytes(buffer)):
            at = candidate.start()
            header = _header(buffer, at)
            if header is None or (len(buffer) < header.start + 4 and header.end > len(buffer)):
                keep = min(keep, at)
            elif header.first == 0xC1:
                # Compressed text cannot be recognised, but such a frame fills its segment exactly.
                self._in_step = header.end == len(buffer) and (at == 0 or self._read == len(buffer))
            else:
                self._in_step = bool(
                    _FRAME_START.match(_unmasked(buffer, header, min(header.end, header.start + 24)))
                )
            if self._in_step:
                keep = at
                break
        del buffer[:keep]
        return self._in_step


def _header(buffer: bytearray, at: int) -> _Header | None:
    if len(buffer) < at + 2:
        return None
    length, masked = buffer[at + 1] & 0x7F, buffer[at + 1] & 0x80
    mask_at = at + 2 + {126: 2, 127: 8}.get(length, 0)
    start = mask_at + (4 if masked else 0)
    if len(buffer) < start:
        return None
    length = int.from_bytes(buffer[at + 2 : mask_at]) if length > 125 else length
    return _Header(buffer[at], bytes(buffer[mask_at:start]), start, start + length)


def _unmasked(buffer: bytearray, header: _Header, end: int) -> bytes:
    data = bytes(buffer[header.start : end])
    if not header.mask:
        return data
    mask = (header.mask * (len(data) // 4 + 1))[: len(data)]
    return (int.from_bytes(data) ^ int.from_bytes(mask)).to_bytes(len(data))
