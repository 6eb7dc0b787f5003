"""The header of a WebSocket frame (RFC 6455, 5.2), so that the usual frame needs no general parser."""

from websockets.frames import apply_mask  # type: ignore[attr-defined]

_WHOLE_TEXT = 0x81
_MASKED = 0x80
_MASK_BYTES = 4
_LENGTH_BYTES = {126: 2, 127: 8}


def measure(data: bytes) -> tuple[int, int, bool] | None:
    """Where the first frame's payload begins and ends, and whether it is a whole text, masked as it must be.

    None if the length has not arrived yet.
    """
    if len(data) < 2:
        return None
    size, is_masked = data[1] & ~_MASKED, data[1] >= _MASKED
    start = 2 + _LENGTH_BYTES.get(size, 0)
    if len(data) < start:
        return None
    if start > 2:
        size = int.from_bytes(data[2:start])
    start += _MASK_BYTES * is_masked
    return start, start + size, is_masked and data[0] == _WHOLE_TEXT


def unmasked(data: bytes, start: int, end: int) -> bytes:
    return apply_mask(data[start:end], data[start - _MASK_BYTES : start])


def short_text(payload: bytes) -> bytes | None:
    """A server's frame for this text, if its length fits the header's second byte."""
    return bytes((_WHOLE_TEXT, len(payload))) + payload if len(payload) < min(_LENGTH_BYTES) else None
