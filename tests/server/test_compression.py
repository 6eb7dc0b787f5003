"""permessage-deflate, against the websockets client and against chargers that break the agreement."""

import asyncio
import json
import zlib

import pytest
from websockets.frames import Frame, Opcode

from ocppctl import limits
from ocppctl.server.deflate import Deflate
from tests.support.wire import bare, scripted

OFFER = "permessage-deflate"
BOOT = {"chargePointVendor": "Acme", "chargePointModel": "Box1"}
COMPRESSED_TEXT = 0xC1


def packed(data, packer=None):
    packer = packer or zlib.compressobj(wbits=-15)
    return (packer.compress(data) + packer.flush(zlib.Z_SYNC_FLUSH))[:-4]


def boot(number):
    return json.dumps([2, str(number), "BootNotification", BOOT]).encode()


async def test_a_library_client_agrees_and_talks_both_ways(site):
    async with scripted(site.url, compression="deflate") as charger:
        assert [each.name for each in charger.socket.protocol.extensions] == [OFFER]
        await charger.socket.send(['[2,"x","Heart', 'beat",', "{}]"])
        assert "currentTime" in (await charger.receive())[2]
        job = asyncio.create_task(site.run("data-transfer", "CP1", vendor_id="acme", data="long " * 999))
        assert (await charger.answer("DataTransfer", {"status": "Accepted"}))["data"] == "long " * 999
        assert (await job)["ok"]
        assert await site.findings() == {}


async def test_compression_is_read_whatever_was_agreed(site):
    for identity, offer, keeps_context, complaint in (
        ("A", OFFER, False, None),
        ("B", OFFER, True, "refers to earlier messages"),
        ("C", None, False, "agreed on no compression"),
        ("D", None, True, "agreed on no compression"),
    ):
        packer = zlib.compressobj(wbits=-15) if keeps_context else None
        async with bare(site.port, f"/{identity}", Sec_WebSocket_Extensions=offer) as charger:
            assert (OFFER in charger.socket.head) == bool(offer)
            for number in range(12):
                charger.socket.write(packed(boot(number), packer), COMPRESSED_TEXT)
                assert (await charger.receive())[:2] == [3, str(number)]
            assert "currentTime" in await charger.call("Heartbeat")
        finding = (await site.findings(identity)).get("compression-not-agreed")
        assert complaint in finding["message"] if complaint else finding is None


async def test_the_frame_limit_counts_inflated_bytes_and_damage_is_named(site):
    for identity, data, code, rule, words in (
        ("A", packed(b" " * (limits.FRAME_BYTES + 1)), 1009, "limit-exceeded", "limit"),
        ("B", b"\xff\xff\xff", 1002, "websocket-error", "compressed"),
    ):
        async with bare(site.port, f"/{identity}", Sec_WebSocket_Extensions=OFFER) as charger:
            charger.socket.write(data, COMPRESSED_TEXT)
            assert await charger.socket.close_code() == code
        assert words in (await site.findings(identity))[rule]["message"]


@pytest.mark.parametrize(
    ("offers", "ending", "compresses"),
    [
        (f"{OFFER}; client_max_window_bits", "client_no_context_takeover", True),
        (f'x-webkit-deflate-frame, {OFFER}; server_max_window_bits="10"', "bits=10", True),
        (f"{OFFER}; server_max_window_bits=8", "bits=8", False),
        (f"{OFFER}; server_max_window_bits=99, {OFFER}", "client_no_context_takeover", True),
        (f"{OFFER}; unknown", None, False),
        ("", None, False),
    ],
)
def test_only_a_valid_offer_is_taken(offers, ending, compresses):
    deflate = Deflate(offers)
    assert deflate.agreement.endswith(ending) if ending else deflate.agreement is None
    assert deflate.encode(Frame(Opcode.TEXT, b"x" * 2000)).rsv1 == compresses


def test_a_conforming_charger_leaves_no_buffer_behind():
    deflate = Deflate(OFFER)
    for number in range(10):
        assert deflate.decode(Frame(Opcode.TEXT, packed(boot(number)), rsv1=True)).data == boot(number)
    assert all(isinstance(held, int | str) or not held for held in vars(deflate).values())
