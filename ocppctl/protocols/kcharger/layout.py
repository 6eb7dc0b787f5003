"""Where the parts of a datagram lie, as far as that can be told. Reads no values and never raises.

0x00 | charger id (6) | length (2, framing B only) | type | sequence | data length | data | checksum
"""

from typing import NamedTuple
from zlib import adler32

from ocppctl.protocols.kcharger.elements import CHUNK, WANTED_OFFSET, Element
from ocppctl.protocols.kcharger.messages import MESSAGES, MessageDefinition

BODY_A = 7
BODY_B = 9
BODY_HEADER_BYTES = 3
MOST_FRAME_LENGTH = 0x04FF  # a larger first byte would read as framing A

Span = tuple[int, int]


class Layout(NamedTuple):
    body: int  # the offset of the type byte
    message: MessageDefinition | None
    spans: dict[Element, Span]  # where each value starts and ends, without its id
    skipped: list[tuple[Element, Span]]  # elements that have no use in this message
    end: int  # the offset after the last whole element
    flaw: str | None  # why these are not the elements of a message


def checksum(body: bytes) -> int:
    """The two's complement of the byte sum."""
    if len(body) <= 256:
        return -adler32(body, 0) & 0xFF
    # Adler-32's low half is the plain byte sum for up to 256 bytes, and is much faster than sum().
    return -sum([adler32(body[at : at + 256], 0) for at in range(0, len(body), 256)]) & 0xFF


def locate(datagram: bytes) -> Layout:
    body = BODY_B if len(datagram) > BODY_A and datagram[BODY_A] <= MOST_FRAME_LENGTH >> 8 else BODY_A
    if len(datagram) <= body + BODY_HEADER_BYTES:
        return Layout(body, None, {}, [], 0, "The datagram is too short to be a frame.")
    if datagram[0] != 0:
        return Layout(body, None, {}, [], 0, "A frame must start with 0x00.")
    message = MESSAGES.get(datagram[body])
    if message is None:
        return Layout(body, None, {}, [], body + BODY_HEADER_BYTES, f"Byte {body} is no known message type.")
    return _walk(datagram, body, message)


def _walk(datagram: bytes, body: int, message: MessageDefinition) -> Layout:
    # Flaws name offsets and never bytes: in a damaged frame, any byte may belong to a PIN.
    spans: dict[Element, Span] = {}
    skipped = []
    at, last = body + BODY_HEADER_BYTES, len(datagram) - 1
    flaw = None
    while at < last:
        if message.elements[-1] is WANTED_OFFSET and len(spans) == 1:
            element, start = WANTED_OFFSET, at
        elif datagram[at] in message.by_id:
            element, start = message.by_id[datagram[at]], at + 1
        else:
            flaw = f"Byte {at} is no known element."
            break
        end = start + element.width
        if element is CHUNK:
            end += int.from_bytes(datagram[start + 4 : end])
        if end > last:
            flaw = f"The element at byte {at} is cut short."
            break
        if element in spans:
            flaw = f"The element at byte {at} is a repeat."
            break
        if element in message.elements:
            spans[element] = (start, end)
        else:
            skipped.append((element, (start, end)))
        at = end
    return Layout(body, message, spans, skipped, at, flaw or _missing(message, spans))


def _missing(message: MessageDefinition, spans: dict[Element, Span]) -> str | None:
    if message.one_of and len(spans) != 1:
        return f"The {message.name} must contain either {' or '.join(e.name for e in message.elements)}."
    if message.required.issubset(spans):
        return None
    names = (element.name for element in message.elements if element in message.required - spans.keys())
    return f"The {message.name} lacks: {', '.join(names)}."


def frame_length_flaw(datagram: bytes, body: int) -> str | None:
    """What is wrong with framing B's length, if anything."""
    if body == BODY_A:
        return None
    stated, actual = int.from_bytes(datagram[BODY_A:BODY_B]), len(datagram) - BODY_B
    return None if stated == actual else f"The frame length says {stated} bytes, but {actual} follow."


def data_length_flaw(datagram: bytes, layout: Layout) -> str | None:
    """What is wrong with the data length byte, if anything. A firmware chunk's is 0."""
    stated = datagram[layout.body + 2]
    actual = len(datagram) - layout.body - BODY_HEADER_BYTES - 1
    if stated == actual or (stated == 0 and CHUNK in layout.spans):
        return None
    return f"The data length says {stated} bytes, but the frame has {actual}."
