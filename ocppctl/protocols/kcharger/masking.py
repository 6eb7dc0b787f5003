"""Take member PINs out of raw datagrams before they are stored or shown."""

import re

from ocppctl.protocols.kcharger.elements import PIN
from ocppctl.protocols.kcharger.layout import (
    BODY_HEADER_BYTES,
    Layout,
    Span,
    checksum,
    data_length_flaw,
    locate,
)
from ocppctl.protocols.kcharger.messages import Type

_MASK = b"*"
_NO_PIN = b"\xff" * PIN.width
# A PIN after its element id, whole or cut off by the datagram's end, or one that has lost its front.
_LOOKS_LIKE_PIN = re.compile(rb"(?<=\x27)(?:[ -~]{4}|[0-9]{1,3}\Z)|\A[0-9]{1,4}\x28")
# The status, access id and card number that come before the PIN in an RF Card Report.
_BEFORE_PIN = re.compile(rb"(?:\x01.(?:\x09.{4}(?:\x24(?:.{16}(?:\x27\xff{4}.*|\x27)?)?)?)?)?", re.DOTALL)


def mask_pin(datagram: bytes) -> bytes:
    """The datagram with `*` for any PIN. One that holds no PIN comes back as it is.

    The checksum would give away the sum of the digits, so it is replaced by one that is right if
    it was right and wrong if it was wrong. In a damaged frame there is no telling which byte is the
    checksum, so everything from the PIN on is masked.
    """
    layout = locate(datagram)
    secrets = secret_spans(datagram, layout)
    if not secrets:
        return datagram
    masked = bytearray(datagram)
    for start, end in secrets:
        masked[start:end] = _MASK * (end - start)
    if len(datagram) > layout.body + BODY_HEADER_BYTES:
        right = checksum(bytes(masked[layout.body : -1]))
        masked[-1] = right ^ 0xFF if checksum(datagram[layout.body :]) else right
    return bytes(masked)


def secret_spans(datagram: bytes, layout: Layout) -> list[Span]:
    """The stretches of a datagram that must not be shown."""
    found = [*layout.spans.items(), *layout.skipped]
    pins = [
        (start, end) for element, (start, end) in found if element is PIN and datagram[start:end] != _NO_PIN
    ]
    if layout.flaw is None and not (pins and _may_have_trailer(datagram, layout)):
        return pins
    starts = [start for start, _ in pins]
    if lookalike := _LOOKS_LIKE_PIN.search(datagram):
        starts.append(lookalike.start())
    if layout.message and layout.message.type is Type.RF_CARD_REPORT:
        harmless = _BEFORE_PIN.match(datagram, layout.body + BODY_HEADER_BYTES)
        starts.append(harmless.end() if harmless else 0)
    first = min(starts, default=len(datagram))
    return [(first, len(datagram))] if first < len(datagram) else []


def _may_have_trailer(datagram: bytes, layout: Layout) -> bool:
    """Whether the true checksum and stray bytes after it may have passed for an element."""
    suspect = layout.skipped or checksum(datagram[layout.body :])
    return bool(suspect and data_length_flaw(datagram, layout))
