"""Explain a datagram to a person: field by field, or in one line. PINs are always masked."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ocppctl.display.text import safe
from ocppctl.errors import InputError
from ocppctl.protocols.base import FrameField
from ocppctl.protocols.kcharger.codec import CodecError, KFrame, decode
from ocppctl.protocols.kcharger.field_labels import meaning
from ocppctl.protocols.kcharger.layout import (
    BODY_A,
    BODY_B,
    BODY_HEADER_BYTES,
    Layout,
    checksum,
    data_length_flaw,
    frame_length_flaw,
    locate,
)
from ocppctl.protocols.kcharger.masking import secret_spans

_HEX_HINT = "Paste the frame's bytes like 00 1F F1, 00:1f:f1, 0x00, 0x1F or 001ff1."


class _Part(NamedTuple):
    start: int
    end: int
    name: str
    meaning: str = ""
    problem: str | None = None


def parse_hex(text: str) -> bytes:
    """The bytes in pasted hex. Errors don't quote it, since it may contain a PIN."""
    digits = []
    for word in re.split(r"[\s:,;\-\[\]{}\ufeff]+|(?=0[xX]|\\x)", text):
        bare = re.sub(r"\A(?:0[xX]|\\x)", "", word)
        if stray := re.search(r"[^0-9a-fA-F]", bare):
            raise InputError(f"'{safe(stray[0])}' is not a hex digit.", _HEX_HINT)
        digits.append(bare.zfill(2) if bare != word and len(bare) == 1 else bare)
    joined = "".join(digits)
    if not joined:
        raise InputError("There is no hex to decode.", _HEX_HINT)
    if len(joined) % 2:
        raise InputError(
            f"The hex has an odd number of digits ({len(joined)}), so one is missing.", _HEX_HINT
        )
    return bytes.fromhex(joined)


def annotate(datagram: bytes) -> list[FrameField]:
    """Rows that cover every byte once. A frame is sound if no row has a problem."""
    layout = locate(datagram)
    secrets = secret_spans(datagram, layout)
    if layout.end:
        parts = [
            *_header(datagram, layout),
            *_data(datagram, layout),
            _checksum(datagram, layout, bool(secrets)),
        ]
    else:
        parts = [_Part(0, len(datagram), "unreadable", problem=layout.flaw)]
    if secrets and secrets[0][1] == len(datagram):
        parts = _hide_tail(parts, secrets[0][0], len(datagram))
    shown = [f"{byte:02X}" for byte in datagram]
    for start, end in secrets:
        shown[start:end] = ["**"] * (end - start)
        shown[-1] = "**"
    return [FrameField(part.start, " ".join(shown[part.start : part.end]), *part[2:]) for part in parts]


def _header(datagram: bytes, layout: Layout) -> Iterator[_Part]:
    body, message = layout.body, layout.message
    yield _Part(0, 1, "start", "framing A" if body == BODY_A else "framing B")
    yield _Part(1, BODY_A, "charger id", datagram[1:BODY_A].hex().upper())
    if body == BODY_B:
        stated = int.from_bytes(datagram[BODY_A:BODY_B])
        yield _Part(BODY_A, BODY_B, "frame length", f"{stated} bytes", frame_length_flaw(datagram, body))
    if message:
        sender = "charger" if message.from_charger else "server"
        yield _Part(body, body + 1, "type", f"{message.name}, from the {sender}")
    else:
        yield _Part(body, body + 1, "type", "unknown", layout.flaw)
    yield _Part(body + 1, body + 2, "sequence", str(datagram[body + 1]))
    length = f"{datagram[body + 2]} bytes"
    yield _Part(body + 2, body + BODY_HEADER_BYTES, "data length", length, data_length_flaw(datagram, layout))


def _data(datagram: bytes, layout: Layout) -> Iterator[_Part]:
    for element, (start, end) in sorted([*layout.spans.items(), *layout.skipped], key=lambda found: found[1]):
        part = _Part(start if element.id is None else start - 1, end, element.name, "skipped")
        if element in layout.spans:
            try:
                part = part._replace(meaning=meaning(element, element.read(datagram[start:end])))
            except CodecError as error:
                part = part._replace(meaning="unreadable", problem=error.message)
        yield part
    last = len(datagram) - 1
    flaw = layout.flaw if layout.message else None
    if layout.end < last or flaw:
        yield _Part(layout.end, last, "unreadable" if layout.end < last else "missing", problem=flaw)


def _checksum(datagram: bytes, layout: Layout, secret: bool) -> _Part:
    last = len(datagram) - 1
    right = checksum(datagram[layout.body : last])
    if right == datagram[last]:
        return _Part(last, last + 1, "checksum", "good")
    detail = "" if secret else f": it is 0x{datagram[last]:02X} and should be 0x{right:02X}"
    return _Part(last, last + 1, "checksum", "bad", f"The checksum is wrong{detail}.")


def _hide_tail(parts: list[_Part], start: int, end: int) -> list[_Part]:
    """Fold the parts from `start` on into one, as even their names and widths may come from a PIN."""
    kept = [part for part in parts if part.end <= start]
    problem = "The frame is damaged or cut short"
    problem += ", and its checksum is wrong." if parts[-1].meaning == "bad" else "."
    return [
        *kept,
        _Part(kept[-1].end if kept else 0, end, "unreadable", "masked: may contain a PIN", problem),
    ]


def describe(frame: KFrame) -> str:
    """A frame's fields in one line."""
    return "; ".join(
        f"{element.name} {meaning(element, frame.fields[element.field])}"
        for element in frame.message.elements
        if frame.fields.get(element.field) is not None
    )


def summarize(datagram: bytes) -> str:
    """One line for a log, for any bytes at all."""
    try:
        frame = decode(datagram)
    except CodecError as error:
        return f"Malformed frame: {error.message}"
    flaw = f" ({frame.length_flaw})" if frame.length_flaw else ""
    return f"{frame.message.name} #{frame.sequence}: {describe(frame)}{flaw}"
