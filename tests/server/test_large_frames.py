"""A large frame is handled in slices, and its charger notices no difference."""

import asyncio
import json
import random
import re

import pytest

from ocppctl import slicing
from ocppctl.security.masking import mask_text
from ocppctl.timestamps import iso
from tests.benchmarks import worst_frames
from tests.support.wire import bare, scripted

READINGS = 4000


def large_stop():
    entries = [
        {"timestamp": iso(1_700_000_000 + n), "sampledValue": [{"value": str(n)}]} for n in range(READINGS)
    ]
    entries[-1]["sampledValue"][0]["value"] = "last"
    stop = {"transactionId": 7, "meterStop": READINGS, "timestamp": iso(), "transactionData": entries}
    return json.dumps([2, "stop", "StopTransaction", stop])


async def test_others_are_served_meanwhile_and_the_chargers_own_frames_wait(site):
    async with bare(site.port, "/BIG") as big, scripted(site.url, "OTHER") as other:
        await big.send(large_stop())
        await big.send([2, "after", "StatusNotification", {"connectorId": 1, "status": "Available"}])
        replies = asyncio.create_task(two_replies(big))
        while not replies.done():
            await other.call("Heartbeat", unknownField=1)
        assert sorted(reply[1] for reply in replies.result()) == ["after", "stop"]
    assert len(await site.call("samples", charger="BIG")) == READINGS
    log = [(frame["action"], frame["direction"]) for frame in await site.call("log")]
    begin, end = log.index(("StopTransaction", "in")), log.index(("StatusNotification", "in"))
    assert ("Heartbeat", "out") in log[begin:end]
    examples = {(each["charger"], each["rule"]): each["example"] for each in await site.call("findings")}
    assert "StopTransaction" in examples["BIG", "sample-not-number"]
    assert not any("StopTransaction" in (text or "") for (who, _), text in examples.items() if who == "OTHER")


async def two_replies(charger):
    return [await charger.receive(), await charger.receive()]


async def test_a_frame_that_is_sent_again_after_a_reconnect_waits_for_the_first(site):
    stop = large_stop()
    async with bare(site.port, "/BIG") as first:
        await first.send(stop)
        while not await site.call("log", action="StopTransaction"):
            pass
        async with bare(site.port, "/BIG") as second:
            assert await second.exchange(stop) == [3, "stop", {}]
    assert [each["meterStopWh"] for each in await site.call("transactions")] == [READINGS]
    assert len(await site.call("samples", charger="BIG")) == READINGS


async def test_frames_may_be_cut_anywhere(site):
    async with bare(site.port) as charger:
        body = json.dumps([2, "1", "DataTransfer", {"vendorId": "v" * 200}]).encode()
        frame = b"\x81\xfe" + len(body).to_bytes(2) + bytes(4) + body
        for cut in (1, 3, 6, 8, 20):
            charger.socket.writer.write(frame + frame[:cut])
            assert (await charger.receive())[:2] == [3, "1"]
            charger.socket.writer.write(frame[cut:])
            assert (await charger.receive())[:2] == [3, "1"]


@pytest.mark.parametrize("seed", range(5))
def test_a_text_is_masked_alike_whole_and_window_by_window(seed, monkeypatch):
    pieces = [
        "ftp://me:secret@host ",
        "?token=abc&",
        "pwd=1; ",
        "4111111111111111 ",
        "A" * 3000 + " ",
        "word ",
        "@",
    ]
    text = worst_frames.call("DataTransfer", data="".join(random.Random(seed).choices(pieces, k=150)))
    by_window = mask_text(text)
    monkeypatch.setattr(slicing, "_WINDOW_CHARS", len(text))
    assert by_window == mask_text(text)
    assert not re.search("secret|abc|pwd=1", by_window)


def test_abandoned_work_is_unwound():
    steps = []

    def endless():
        try:
            while True:
                slicing.may_pause()
        finally:
            steps.append("unwound")

    work = slicing.SlicedWork(endless)
    work.run_slice()
    assert not steps
    work.abandon()
    assert steps == ["unwound"]
