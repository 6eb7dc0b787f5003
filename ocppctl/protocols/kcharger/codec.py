"""Datagrams to frames and back."""

from dataclasses import dataclass, field
from typing import Any, Literal

from ocppctl.protocols.kcharger import transfer_frames
from ocppctl.protocols.kcharger.elements import CHUNK, PIN
from ocppctl.protocols.kcharger.field_types import CHUNK_BYTES, Chunk, CodecError
from ocppctl.protocols.kcharger.layout import BODY_A, checksum, data_length_flaw, frame_length_flaw, locate
from ocppctl.protocols.kcharger.messages import MESSAGES, MessageDefinition, Type

__all__ = [
    "CHUNK_BYTES",
    "Chunk",
    "CodecError",
    "Framing",
    "KFrame",
    "Type",
    "decode",
    "encode",
    "next_sequence",
]

Framing = Literal["a", "b"]


@dataclass(slots=True, repr=False)
class KFrame:
    """One message. `fields` is keyed by the field names in `elements.py`.

    Before protocol v1.0 there is no `number`, `numbers` or `channels`: leave it out or give None.
    """

    charger: str
    type: Type
    sequence: int
    fields: dict[str, Any]
    framing: Framing = "a"
    length_flaw: str | None = field(default=None, compare=False)  # how a received data length disagreed

    @property
    def message(self) -> MessageDefinition:
        return MESSAGES[self.type]

    def reply(self, **fields: Any) -> "KFrame":
        """The answer to this frame, in its framing and with its sequence and charger number."""
        answer = self.message.answer
        if answer is None:
            raise CodecError(f"The {self.message.name} has no answer.")
        if "number" in self.fields:
            fields.setdefault("number", self.fields["number"])
        return KFrame(self.charger, answer, self.sequence, fields, self.framing)

    def __repr__(self) -> str:
        fields = self.fields | {PIN.field: "****"} if self.fields.get(PIN.field) else self.fields
        return f"KFrame({self.charger!r}, {self.type!r}, {self.sequence}, {fields}, {self.framing!r})"


def next_sequence(sequence: int) -> int:
    return sequence % 255 + 1


def decode(datagram: bytes) -> KFrame:
    """The frame in a datagram of either framing. Raises only CodecError."""
    if quick := transfer_frames.read(datagram):
        return KFrame(datagram[1:BODY_A].hex().upper(), *quick, "b")
    layout = locate(datagram)
    body, message, spans, _, end, flaw = layout
    if end:  # the header is whole, so the length and checksum can be judged; they explain other flaws
        if wrong_length := frame_length_flaw(datagram, body):
            raise CodecError(wrong_length)
        if checksum(datagram[body:]):
            # The right checksum is left unsaid, as it would give away the sum of a PIN's digits.
            raise CodecError("The checksum is wrong.", bad_checksum=True)
    if flaw or message is None:
        raise CodecError(str(flaw))
    return KFrame(
        datagram[1:BODY_A].hex().upper(),
        message.type,
        datagram[body + 1],
        {element.field: element.read(datagram[start:stop]) for element, (start, stop) in spans.items()},
        "a" if body == BODY_A else "b",
        data_length_flaw(datagram, layout),
    )


def encode(frame: KFrame) -> bytes:
    """The datagram for a frame. Raises CodecError if a value is missing or doesn't fit its field."""
    if frame.framing == "b" and (quick := transfer_frames.write(frame.type, frame.sequence, frame.fields)):
        return b"\0" + _identity(frame.charger) + quick
    # Chargers count from 1, but an answer must be able to repeat a 0.
    if not 0 <= frame.sequence <= 255:
        raise CodecError(f"The sequence must be from 0 to 255, not {frame.sequence}.")
    data = _data(MESSAGES[frame.type], frame.fields)
    body = bytes((frame.type, frame.sequence, 0 if CHUNK.field in frame.fields else len(data))) + data
    length = (len(body) + 1).to_bytes(2) if frame.framing == "b" else b""
    return b"".join((b"\0", _identity(frame.charger), length, body, checksum(body).to_bytes()))


def _identity(charger: str) -> bytes:
    try:
        raw = bytes.fromhex(charger)
    except ValueError:
        raw = b""
    if len(raw) != 6:
        raise CodecError(f"The charger id must be 12 hex digits, not {charger!r}.")
    return raw


def _data(message: MessageDefinition, fields: dict[str, Any]) -> bytes:
    parts = []
    given = 0
    for element in message.elements:
        if element.field in fields:
            given += 1
            value = fields[element.field]
            if value is not None or element.id != 0x33:
                parts.append(element.write(value))
        elif element in message.required:
            raise CodecError(f"The {message.name} needs its {element.name} ({element.field}).")
    if given != len(fields) or (message.one_of and given != 1):
        names = (" or " if message.one_of else ", ").join(element.field for element in message.elements)
        raise CodecError(f"The {message.name} has the fields {names}, but was given: {', '.join(fields)}.")
    return b"".join(parts)
