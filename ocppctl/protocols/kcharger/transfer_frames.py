"""Shortcuts for the two frames that an upgrade sends by the thousand: a chunk and its response.

They cover only flawless frames in framing B, and give None for the rest, which the tables then handle.
"""

import struct
from typing import Any

from ocppctl.protocols.kcharger.field_types import CHUNK_BYTES, Chunk
from ocppctl.protocols.kcharger.layout import BODY_B, checksum
from ocppctl.protocols.kcharger.messages import Type

_REQUEST, _RESPONSE = Type.UPGRADE_REQUEST, Type.UPGRADE_RESPONSE
# Both start at the frame length: type, sequence, data length and an element id, then the values.
_CHUNK_HEAD = struct.Struct(">HBBBBIH")
_RESPONSE_HEAD = struct.Struct(">HBBBBBI")
_HEAD_AT = 7
_CHUNK_AT = _HEAD_AT + _CHUNK_HEAD.size
_RESPONSE_BYTES = _HEAD_AT + _RESPONSE_HEAD.size + 1


def read(datagram: bytes) -> tuple[Type, int, dict[str, Any]] | None:
    """The type, sequence and fields."""
    size = len(datagram)
    if size < _RESPONSE_BYTES or datagram[0]:
        return None
    if size == _RESPONSE_BYTES:
        length, type_, sequence, stated, id_, response, offset = _RESPONSE_HEAD.unpack_from(
            datagram, _HEAD_AT
        )
        if (length, type_, stated, id_) == (10, _RESPONSE, 6, 0x00) and not checksum(datagram[BODY_B:]):
            return _RESPONSE, sequence, {"response": response, "offset": offset}
    elif datagram[BODY_B] == _REQUEST and size <= _CHUNK_AT + CHUNK_BYTES + 1:
        length, _, sequence, stated, id_, offset, count = _CHUNK_HEAD.unpack_from(datagram, _HEAD_AT)
        flawless = (length, stated, id_, count) == (size - BODY_B, 0, 0x31, size - _CHUNK_AT - 1)
        if flawless and not checksum(datagram[BODY_B:]):
            return _REQUEST, sequence, {"chunk": Chunk(offset, datagram[_CHUNK_AT:-1])}
    return None


def write(type_: Type, sequence: int, fields: dict[str, Any]) -> bytes | None:
    """Everything after the charger id."""
    try:
        if type_ is _RESPONSE and len(fields) == 2:
            raw = _RESPONSE_HEAD.pack(10, type_, sequence, 6, 0x00, fields["response"], fields["offset"])
        elif type_ is _REQUEST and len(fields) == 1 and len(fields["chunk"].data) <= CHUNK_BYTES:
            offset, data = fields["chunk"]
            raw = _CHUNK_HEAD.pack(len(data) + 11, type_, sequence, 0, 0x31, offset, len(data)) + data
        else:
            return None
    except (KeyError, AttributeError, struct.error):
        return None
    return raw + checksum(raw[2:]).to_bytes()


def chunk_exchange(start: bytes, sequence: int, offset: int, data: bytes) -> tuple[bytes, bytes]:
    """The datagram for a chunk, and the one that plainly acknowledges it. `start` is 0x00 and the id."""
    count = len(data)
    request = _CHUNK_HEAD.pack(count + 11, _REQUEST, sequence, 0, 0x31, offset, count) + data
    response = _RESPONSE_HEAD.pack(10, _RESPONSE, sequence, 6, 0x00, 0, offset + count)
    return (
        b"%b%b%c" % (start, request, checksum(request[2:])),
        b"%b%b%c" % (start, response, -sum(response[2:]) & 0xFF),
    )
