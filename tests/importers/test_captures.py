"""pcap and pcapng."""

import random
from dataclasses import replace

import dpkt
import pytest

from ocppctl.errors import InputError
from ocppctl.importers import LoggedConnection
from ocppctl.protocols.kcharger import codec
from tests.importers.captures import LINKS, capture, tcp_packets, udp_packet, websocket_writes
from tests.importers.known_frames import START, assert_reads, charger_frames, frames_of, read

SENT = charger_frames()


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(("version", "writer"), [(4, dpkt.pcap.Writer), (6, dpkt.pcapng.Writer)])
def test_each_framing(link, version, writer):
    assert_reads(capture(tcp_packets(websocket_writes(SENT), version), link, writer), SENT)


def test_nanosecond_times():
    assert_reads(capture(tcp_packets(websocket_writes(SENT)), nano=True), SENT)


@pytest.mark.parametrize("seed", range(12))
def test_small_segments_that_are_repeated_and_reordered(seed):
    chance = random.Random(seed)
    packets = tcp_packets(websocket_writes(SENT, seed % 2, seed % 3), size=chance.choice([3, 20, 100]))
    packets = packets[:2] + sorted(
        packets[2:] + chance.sample(packets, 9), key=lambda p: (p[0], chance.random())
    )
    assert_reads(capture(packets), SENT)


def test_a_capture_that_begins_in_the_middle_of_a_frame():
    packets = [p for p in tcp_packets(websocket_writes(SENT), size=30) if p[0] >= SENT[2].at.timestamp()]
    assert_reads(capture(packets[1:]), [replace(s, charger="192.0.2.7:50123") for s in SENT[3:]])
    assert_reads(capture(packets[1:]), SENT[3:], charger="WB-0042")


def test_a_connection_whose_request_was_missed_opens_for_its_own_charger():
    named = tcp_packets(websocket_writes(SENT))
    unnamed = tcp_packets(websocket_writes(SENT)[1:], version=6)
    records = read(capture(sorted(named + unnamed, key=lambda packet: packet[0])))[0]
    opened = {each.charger for each in records if isinstance(each, LoggedConnection)}
    assert opened == {SENT[0].charger, "[2001:db8::7]:50123"}


def test_a_lost_packet_damages_only_its_frame():
    packets = tcp_packets(websocket_writes(SENT), size=60)
    del packets[next(i for i, p in enumerate(packets) if p[0] == SENT[6].at.timestamp()) + 1]
    found = frames_of(capture(packets))
    assert [frame.text for frame in found if not frame.damaged] == [s.text for s in SENT[:6] + SENT[7:]]
    assert found[6].damaged


def test_a_chargers_broken_json_is_not_the_captures_damage():
    writes = websocket_writes(SENT[:2])
    text = b'[2,"7","Authorize",{"idTag":01}]'
    writes += [(writes[-1][0], True, bytes([0x81, len(text)]) + text + b"\x88\x00")]
    first, *_, broken, last = read(capture(tcp_packets(writes)))[0]
    assert (broken.text, broken.damaged, broken.direction) == (text.decode(), False, "in")
    assert [(type(each), each.opened) for each in (first, last)] == [
        (LoggedConnection, True),
        (LoggedConnection, False),
    ]


def test_tls_is_refused_with_the_reason():
    with pytest.raises(InputError, match="TLS traffic, which is encrypted"):
        read(capture(tcp_packets([(START.timestamp(), True, b"\x16\x03\x01\x00\x20" + bytes(32))])))


def test_compression_without_its_start_is_explained():
    packets = tcp_packets(websocket_writes(charger_frames(rounds=2), deflate=True))
    with pytest.raises(InputError, match="lacks the start of their connection"):
        read(capture(packets[-8:]))


def test_k_charger_datagrams_among_other_traffic():
    report = codec.KFrame("0011223344AA", codec.Type.STATUS_REPORT, 1, {"status": 1, "access_id": 5})
    up, down = codec.encode(report), codec.encode(report.reply(pending=0, interval=5))
    datagrams = [(True, b"\0\1 not a charger"), (True, up), (False, down), (True, up[:-1] + b"?")]
    records, summary = read(capture([(START.timestamp(), udp_packet(*each)) for each in datagrams]))
    assert [(r.direction == "in", r.data) for r in records] == datagrams[1:]
    assert {(r.charger, r.address) for r in records} == {("0011223344AA", ("192.0.2.7", 50_123))}
    assert summary.frames == 3
