import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocppctl.protocols.kcharger import transfer_frames
from ocppctl.protocols.kcharger.codec import Chunk, CodecError, KFrame, Type, decode, encode, next_sequence
from ocppctl.protocols.kcharger.layout import checksum
from tests.kcharger.frames import any_bytes, build, frames, pin_report
from tests.kcharger.vectors import CHARGER, VECTORS

STATUS = "011c09a03c0000"


@pytest.mark.parametrize(
    ("datagram", "frame"), VECTORS, ids=[f"{f.type.name}-{f.framing}" for _, f in VECTORS]
)
def test_vector_means_what_it_says_and_encodes_back(datagram, frame):
    decoded = decode(datagram)
    assert decoded == frame
    assert decoded.length_flaw is None
    assert encode(decoded) == encode(frame) == datagram


def test_vectors_cover_all_18_messages():
    assert len({frame.type for _, frame in VECTORS}) == len(Type) == 18


@given(frames())
def test_round_trip(frame):
    assert decode(encode(frame)) == frame


@settings(max_examples=1000)
@given(any_bytes)
def test_any_bytes_give_a_frame_or_a_codec_error(datagram):
    try:
        assert decode(datagram).charger == datagram[1:7].hex().upper()
    except CodecError as error:
        assert error.message.endswith(".")


@given(st.binary(max_size=1100) | st.integers(0, 1100).map(lambda size: b"\xff" * size))
def test_checksum_is_the_twos_complement_of_the_sum(body):
    assert checksum(body) == -sum(body) % 256
    assert checksum(bytes.fromhex("25623f52")) == 0xE8


def test_every_truncation_of_every_vector_is_refused():
    for datagram, _ in VECTORS:
        for length in range(len(datagram)):
            with pytest.raises(CodecError):
                decode(datagram[:length])


@pytest.mark.parametrize(
    "unused", ["080000", "0b0000", "0c" + "00" * 6, "0d" + "00" * 6, "0e000000", "0f" + "00" * 10, "1100"]
)
def test_unused_elements_are_skipped(unused):
    assert decode(build(0x15, f"011c{unused}09a03c0000")).fields == {"status": 0x1C, "access_id": 15520}


@pytest.mark.parametrize("framing", "ab")
def test_a_wrong_data_length_is_reported_but_not_fatal(framing):
    frame = decode(build(0x15, STATUS, framing, data_length=9))
    assert frame.fields["status"] == 0x1C
    assert frame.length_flaw == "The data length says 9 bytes, but the frame has 7."


@pytest.mark.parametrize(
    ("datagram", "cause", "bad_checksum"),
    [
        (b"", "too short", False),
        (b"GET / HTTP/1.1\r\n", "start with 0x00", False),
        (build(0x15, STATUS)[:-1] + b"\0", "checksum", True),
        (build(0x15, STATUS)[:7] + bytes(byte ^ 0x5A for byte in build(0x15, STATUS)[7:]), "checksum", True),
        (build(0x15, STATUS, "b") + b"\0", "frame length says 11 bytes, but 12 follow", False),
        (build(0x77, STATUS), "Byte 7 is no known message type", False),
        (build(0x15, STATUS + "7700"), "Byte 17 is no known element", False),
        (build(0x15, STATUS + "3300"), "cut short", False),
        (build(0x15, STATUS + "0101"), "repeat", False),
        (build(0x15, "011c"), "lacks: access id", False),
        (build(0x15, STATUS + "33001a"), "charger number must be binary-coded decimal", False),
        (build(0x0D, "", "b"), "either firmware size or firmware chunk", False),
        (build(0x0D, "31000000000401" + "00" * 1025, "b", 0), "at most 1024 bytes", False),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_malformed_datagrams_name_their_cause(datagram, cause, bad_checksum):
    with pytest.raises(CodecError, match=cause) as raised:
        decode(datagram)
    assert raised.value.bad_checksum is bad_checksum


def test_a_full_chunk_has_length_0x0400_and_data_length_0():
    data = bytes(range(256)) * 4
    frame = KFrame(CHARGER, Type.UPGRADE_REQUEST, 1, {"chunk": Chunk(2048, data)}, "b")
    assert encode(frame) == build(0x0D, bytes.fromhex("31000008000400") + data, "b", 0)


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("target_wh", 1677721.6, "target energy must be a whole number from 0 to 16777215 Wh, not 1677721.6"),
        ("energy_wh", 1677721.6, "energy must be from 0 to 1677721.5 Wh, not 1677721.6"),
        ("energy_wh", float("nan"), "energy must be from 0 to 1677721.5 Wh, not nan"),
        ("max_time_s", 65536, "longest charging time must be a whole number from 0 to 65535 s, not 65536"),
        ("temperature_c", 128, "from -128 to 127 °C"),
        ("latitude", -33.8, "latitude must be from 0 to 9999.999999, not -33.8"),
        ("fee_won", 100000, "fee must be a whole number from 0 to 99999"),
        ("number", 10000, "charger number must be a whole number from 0 to 9999"),
        ("access_id", "7", "access id must be a whole number from 0 to 4294967295"),
        ("card", "카드", "card number must be at most 16 ASCII characters"),
        ("firmware", "10.1", "firmware version must be from 0.0 to 9.9"),
        ("pin", "12345", "member PIN must be at most 4 ASCII characters."),
        ("chunk", Chunk(0, bytes(1025)), "at most 1024 bytes"),
    ],
)
def test_values_that_do_not_fit_are_refused_with_the_range(field, value, message):
    good = next(frame for _, frame in VECTORS if field in frame.fields)
    with pytest.raises(CodecError, match=re.escape(message)):
        encode(KFrame(CHARGER, good.type, 1, good.fields | {field: value}))


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (KFrame(CHARGER, Type.CANCEL_REQUEST, 1, {}), "needs its access id"),
        (KFrame(CHARGER, Type.CANCEL_REQUEST, 1, {"access_id": 1, "numbr": 1}), "given: access_id, numbr"),
        (KFrame(CHARGER, Type.UPGRADE_REQUEST, 1, {}), "size or chunk"),
        (KFrame(CHARGER, Type.CANCEL_REQUEST, 256, {"access_id": 1}), "sequence"),
        (KFrame(CHARGER, Type.UPGRADE_REQUEST, 1, {"chunk": Chunk(2**32, b"x")}, "b"), "offset from 0"),
        (KFrame(CHARGER, Type.UPGRADE_REQUEST, 1, {"chunk": Chunk(0, bytes(1025))}, "b"), "1024 bytes"),
        (KFrame("CP1", Type.CANCEL_REQUEST, 1, {"access_id": 1}), "12 hex digits"),
    ],
)
def test_incomplete_frames_are_refused(frame, cause):
    with pytest.raises(CodecError, match=cause):
        encode(frame)


@pytest.mark.parametrize(("framing", "number"), [("a", ""), ("b", "330012")])
def test_a_reply_keeps_the_framing_sequence_and_number(framing, number):
    reply = decode(build(0x15, STATUS + number, framing)).reply(pending=0, interval=1)
    assert encode(reply) == build(0x1A, "12001301" + number, framing)


def test_the_sequence_wraps_to_1():
    assert [next_sequence(sequence) for sequence in (0, 1, 254, 255)] == [1, 2, 255, 1]


def test_a_frame_holds_its_pin_but_does_not_print_it():
    frame = decode(pin_report("9876"))
    assert frame.fields["pin"] == "9876"
    assert "9876" not in f"{frame} {frame!r}"


def test_the_transfer_shortcuts_agree_with_the_tables(monkeypatch):
    def outcome(datagram):
        try:
            frame = decode(datagram)
        except CodecError as error:
            return error.message
        return frame, frame.length_flaw, encode(frame)

    changed = [
        good[:at] + bytes([byte]) + good[at + 1 :]
        for good, _ in VECTORS
        if transfer_frames.read(good)
        for at in range(len(good))
        for byte in range(256)
    ]
    changed += [raw[:-1] + checksum(raw[9:-1]).to_bytes() for raw in changed]
    assert len(changed) == 2 * 256 * (23 + 19)
    quick = [outcome(datagram) for datagram in changed]
    monkeypatch.setattr(transfer_frames, "read", lambda *_: None)
    monkeypatch.setattr(transfer_frames, "write", lambda *_: None)
    assert quick == [outcome(datagram) for datagram in changed]
