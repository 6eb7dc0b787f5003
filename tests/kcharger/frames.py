"""Frames for tests: built byte by byte without the codec, or drawn by hypothesis."""

from hypothesis import strategies as st

from ocppctl.protocols.kcharger.codec import Chunk, KFrame
from ocppctl.protocols.kcharger.messages import MESSAGES
from tests.kcharger.vectors import CHARGER, VECTORS


def build(type_, data, framing="a", data_length=None):
    data = bytes.fromhex(data) if isinstance(data, str) else data
    body = bytes([type_, 1, len(data) if data_length is None else data_length]) + data
    length = (len(body) + 1).to_bytes(2) if framing == "b" else b""
    return bytes.fromhex("00" + CHARGER) + length + body + bytes([-sum(body) % 256])


def pin_report(pin, framing="a", tail="330012", **options):
    data = bytes.fromhex("010a09a03c000024") + b"1111222211112222\x27" + pin.encode()
    return build(0x24, data + bytes.fromhex("28ffffffffff" + tail), framing, **options)


def unsigned(width, scale=1):
    return st.integers(0, 256**width - 1).map(lambda steps: steps / scale if scale > 1 else steps)


def text(most):
    return st.text(st.characters(min_codepoint=33, max_codepoint=126), max_size=most)


degrees = st.integers(0, 10**10 - 1).map(lambda steps: steps / 10**6)
number = st.integers(0, 9999)
VALUES = {
    "current_a": unsigned(2, 100),
    "voltage_v": unsigned(2, 10),
    "temperature_c": st.integers(-128, 127),
    "energy_wh": unsigned(3, 10),
    "uptime_s": st.integers(0, 256 * 3600 - 1),
    "firmware": st.from_regex(r"[0-9]\.[0-9]", fullmatch=True),
    "model": st.from_regex(r"KL[0-9]{2}", fullmatch=True),
    "modem": text(5),
    "latitude": degrees,
    "longitude": degrees,
    "protocol": st.integers(0, 99).map(lambda tenths: tenths / 10),
    "card": text(16),
    "approval": text(20),
    "no_auth": st.booleans(),
    "pin": st.none() | text(4),
    "fee_won": st.none() | st.integers(0, 99999),
    "chunk": st.builds(Chunk, unsigned(4), st.binary(max_size=1024) | st.just(b"\xff" * 1024)),
    "number": number,
    "numbers": st.tuples(number, number),
}


@st.composite
def frames(draw):
    message = draw(st.sampled_from(list(MESSAGES.values())))
    elements = [draw(st.sampled_from(message.elements))] if message.one_of else message.elements
    before_v1 = draw(st.booleans())
    fields = {
        element.field: draw(
            VALUES.get(element.field, unsigned(element.width, 10 if element.id == 0x20 else 1))
        )
        for element in elements
        if not (before_v1 and element.id == 0x33)
    }
    charger = draw(st.binary(min_size=6, max_size=6)).hex().upper()
    return KFrame(charger, message.type, draw(st.integers(1, 255)), fields, draw(st.sampled_from("ab")))


@st.composite
def damaged(draw):
    """A vector with a stretch replaced, and often a checksum that lets it be read further."""
    datagram, frame = draw(st.sampled_from(VECTORS))
    at = draw(st.integers(0, len(datagram)))
    changed = datagram[:at] + draw(st.binary(max_size=4)) + datagram[at + draw(st.integers(0, 4)) :]
    if draw(st.booleans()):
        return changed[:-1] + bytes([-sum(changed[7 if frame.framing == "a" else 9 : -1]) % 256])
    return changed


any_bytes = st.binary(max_size=80) | damaged()
