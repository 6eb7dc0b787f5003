import pytest
from hypothesis import given, settings

from ocppctl.protocols.kcharger.codec import Chunk, CodecError, KFrame, Type, decode, encode
from ocppctl.protocols.kcharger.dissector import annotate, summarize
from ocppctl.protocols.kcharger.masking import mask_pin
from tests.kcharger.frames import any_bytes, pin_report
from tests.kcharger.vectors import CHARGER, VECTORS

FORMS = [("a", ""), ("a", "330012"), ("b", "330012")]


def shown(datagram):
    return mask_pin(datagram), annotate(datagram), summarize(mask_pin(datagram))


def damages(length):
    """Ways to spoil a datagram that treat all datagrams of one length alike."""
    for at in range(length):
        yield lambda raw, at=at: raw[:at]
        yield lambda raw, at=at: raw[:at] + raw[at + 1 :]
        for byte in (b"\x00", b"\x09", b"\x15", b"\x27", b"\x30", b"\xff"):
            yield lambda raw, at=at, byte=byte: raw[:at] + byte + raw[at + 1 :]
            yield lambda raw, at=at, byte=byte: raw[:at] + byte + raw[at:]
    for trailer in (b"\0", b"\r\n", b"\0\0\0"):
        yield lambda raw, trailer=trailer: raw + trailer
    yield lambda raw: raw + raw


@pytest.mark.parametrize(("framing", "tail"), FORMS)
def test_a_masked_frame_still_decodes_and_is_the_same_for_every_pin(framing, tail):
    masked = {mask_pin(pin_report(f"{pin:04d}", framing, tail)) for pin in range(0, 10000, 7)}
    assert masked == {pin_report("****", framing, tail)}
    assert decode(masked.pop()).fields["pin"] == "****"


@pytest.mark.parametrize(("framing", "tail"), FORMS)
def test_nothing_shown_of_a_damaged_frame_depends_on_the_pin(framing, tail):
    one, other = pin_report("9876", framing, tail), pin_report("4455", framing, tail)
    for damage in damages(len(one)):
        first, second = damage(one), damage(other)
        body = 9 if first[7:8] < b"\x05" else 7
        # Whether the checksum holds is kept on purpose, and a cut may satisfy it by chance.
        if (sum(first[body:]) % 256 == 0) == (sum(second[body:]) % 256 == 0):
            assert shown(first) == shown(second), first.hex()


def test_a_frame_that_lost_its_front_keeps_no_pin():
    one, other = pin_report("9876"), pin_report("4455")
    for at in range(one.index(b"9876") + 4):
        assert mask_pin(one[at:]) == mask_pin(other[at:])


def test_a_checksum_that_passes_for_an_element_is_masked():
    frame = pin_report("9876", tail="")[:-1]
    assert mask_pin(frame + b"\x11\0\0") == mask_pin(frame + b"\x12\0\0")


def test_a_bad_checksum_stays_bad():
    with pytest.raises(CodecError) as raised:
        decode(mask_pin(pin_report("9876")[:-1] + b"\0"))
    assert raised.value.bad_checksum


def test_a_wrong_data_length_survives_masking():
    assert mask_pin(pin_report("9876", data_length=3)) == pin_report("****", data_length=3)


def test_frames_without_a_pin_are_untouched():
    chunk = KFrame(CHARGER, Type.UPGRADE_REQUEST, 1, {"chunk": Chunk(0, pin_report("9876"))}, "b")
    for datagram in [encode(chunk), *(datagram for datagram, _ in VECTORS)]:
        assert mask_pin(datagram) == datagram
        assert mask_pin(datagram[:-1] + b"\0") == datagram[:-1] + b"\0"


@settings(max_examples=500)
@given(any_bytes)
def test_any_bytes_keep_their_length(datagram):
    assert len(mask_pin(datagram)) == len(datagram)
