import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocppctl.errors import InputError
from ocppctl.protocols.base import FrameField
from ocppctl.protocols.kcharger.codec import CodecError, decode
from ocppctl.protocols.kcharger.dissector import annotate, parse_hex, summarize
from tests.kcharger.frames import any_bytes, build, pin_report
from tests.kcharger.vectors import VECTORS


def problems(datagram):
    return {row.name: row.problem for row in annotate(datagram) if row.problem}


@pytest.mark.parametrize(
    "text",
    [
        "001fF1",
        "00 1F F1",
        "00:1f:f1",
        "0x00, 0X1F,0xf1",
        "0x0 0x1f 0xf1",
        "001\r\nff1\n",
        "0x000x1f0xf1",
        r"\x00\x1f\xf1",
    ],
)
def test_pasted_hex(text):
    assert parse_hex(text) == b"\x00\x1f\xf1"


@pytest.mark.parametrize(
    ("text", "cause"), [(" \n", "no hex"), ("001", "odd number"), ("00 1g", "'g'"), ("\x1b", r"\\x1b")]
)
def test_bad_hex_names_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_hex(text)


@given(st.text("01afxX\\ :,\n٣g"))
def test_any_text_gives_bytes_or_an_input_error(text):
    try:
        assert parse_hex(text)
    except InputError as error:
        assert error.hint


def test_rows():
    assert annotate(bytes.fromhex("001ff1d12a4a14000e15030a011c09a03c000033001297")) == [
        FrameField(0, "00", "start", "framing B"),
        FrameField(1, "1F F1 D1 2A 4A 14", "charger id", "1FF1D12A4A14"),
        FrameField(7, "00 0E", "frame length", "14 bytes"),
        FrameField(9, "15", "type", "Device Status Report, from the charger"),
        FrameField(10, "03", "sequence", "3"),
        FrameField(11, "0A", "data length", "10 bytes"),
        FrameField(12, "01 1C", "device status", "0x1C ready on Combo (Preparing)"),
        FrameField(14, "09 A0 3C 00 00", "access id", "15520"),
        FrameField(19, "33 00 12", "charger number", "12"),
        FrameField(22, "97", "checksum", "good"),
    ]


def test_every_vector_is_valid():
    for datagram, frame in VECTORS:
        assert not problems(datagram)
        assert summarize(datagram).startswith(f"{frame.message.name} #{frame.sequence}: ")


def test_summaries():
    summaries = {frame.sequence: summarize(datagram) for datagram, frame in VECTORS}
    assert summaries[5] == (
        "Charging Status Report #5: current 32 A; voltage 220 V; temperature -5 °C; energy 7040 Wh; "
        "access id 15520; time since init 2:30:25; charger number 12"
    )
    assert "report interval 5m" in summaries[4]
    assert "card status reported lost" in summaries[9]
    assert summaries[17] == "FW Upgrade Response #17: response wrong offset; wanted offset 1024"
    assert summarize(b"hello") == "Malformed frame: The datagram is too short to be a frame."


def test_problems_are_on_the_row_at_fault():
    good = build(0x10, "0000", "b")
    assert problems(good[:-1] + b"\0") == {
        "checksum": "The checksum is wrong: it is 0x00 and should be 0xED."
    }
    assert list(problems(good[:8] + b"\x09" + good[9:])) == ["frame length"]
    assert list(problems(build(0x10, "0000", data_length=5))) == ["data length"]
    assert problems(build(0x10, "00007700")) == {"unreadable": "Byte 12 is no known element."}


def test_the_pin_and_checksum_are_masked():
    rows = {row.name: row for row in annotate(pin_report("9876")[:-1] + b"\0")}
    assert rows["member PIN"][1:4] == ("27 ** ** ** **", "member PIN", "****")
    assert rows["checksum"][1:] == ("**", "checksum", "bad", "The checksum is wrong.")
    assert "member PIN ****" in summarize(pin_report("9876"))


@settings(max_examples=1000)
@given(any_bytes)
def test_rows_cover_any_bytes_once_and_agree_with_the_codec(datagram):
    rows = annotate(datagram)
    at = 0
    for row in rows:
        assert row.offset == at
        assert (row.meaning + (row.problem or "")).isprintable()
        at += len(row.bytes.split())
    assert at == len(datagram)
    assert summarize(datagram).isprintable()
    try:
        sound = decode(datagram).length_flaw is None
    except CodecError:
        sound = False
    assert sound == (not problems(datagram))
