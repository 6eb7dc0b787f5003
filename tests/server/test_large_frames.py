"""A large frame is handled in slices, and its charger notices no difference."""

import asyncio
import json
import random
import re
import threading
from types import SimpleNamespace

import pytest

from ocppctl import slicing
from ocppctl.protocols.ocpp16.schemas import SCHEMAS
from ocppctl.security.masking import mask_text
from ocppctl.timestamps import iso
from ocppctl.workflows.slices import LARGE_BYTES, work_on
from tests.benchmarks import worst_frames
from tests.benchmarks.stalls import keep_answering
from tests.benchmarks.worst_frames import V2, V16, answer, report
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


@pytest.mark.parametrize(("size", "has_thread"), [(10, False), (LARGE_BYTES, True)])
async def test_only_work_on_large_data_has_a_thread(size, has_thread):
    thread = await work_on(SimpleNamespace(), {"data": ["x" * size]}, threading.current_thread)
    assert (thread is not threading.current_thread()) == has_thread


@pytest.mark.parametrize(("place", "is_valid"), [(None, True), (0, False), (2000, False), (4500, False)])
async def test_a_long_list_is_validated_in_parts(place, is_valid):
    entries = [{"idTag": 1 if n == place else "A"} for n in range(4501)]
    payload = {"listVersion": 1, "updateType": "Full", "localAuthorizationList": entries}
    found = await work_on(SimpleNamespace(), payload, lambda: SCHEMAS.is_valid("SendLocalList", payload))
    assert found == is_valid


async def run_beside_heartbeats(site, subprotocol, answers, operation, **args):
    """The result, once another charger has been answered between the last large frame and the job's end."""
    async with (
        bare(site.port, "/BIG", Sec_WebSocket_Protocol=subprotocol) as big,
        scripted(site.url) as other,
    ):
        await big.call("BootNotification", **worst_frames.BOOTS[subprotocol])
        answering = asyncio.create_task(keep_answering(big, answers))
        running = asyncio.create_task(site.run(operation, "BIG", **args))
        while not running.done():
            await other.call("Heartbeat")
        answering.cancel()
    senders = [frame["charger"] for frame in await site.call("log")]
    assert senders[-1] == "CP1"
    return running.result()


async def test_a_report_of_large_pages_that_repeat_and_overtake(site):
    items = [{"component": {"name": "C"}, "variable": {"name": f"V{n}"}} for n in range(900)]
    accepted, *pages = report("NotifyReport", "reportData", items[:300], items[300:600], items[600:])
    answers = {"GetBaseReport": [accepted, pages[1], pages[2], pages[1], pages[0]]}
    result = await run_beside_heartbeats(site, V2, answers, "get-configuration")
    assert result["complete"]
    assert [each["key"] for each in result["configuration"]] == [f"C.V{n}" for n in range(900)]


async def test_large_vendor_data_is_masked_in_the_summary(site):
    answers = {"DataTransfer": answer(status="Accepted", data=[{"pin": "1234", "é": n} for n in range(1000)])}
    result = await run_beside_heartbeats(site, V2, answers, "data-transfer", vendor_id="v")
    shown = [{"pin": "********", "é": n} for n in range(1000)]
    assert result["summary"] == f"Accepted: {json.dumps(shown, ensure_ascii=False)}"


async def test_a_reported_profile_keeps_the_place_of_the_one_that_it_replaces(site):
    found = [*map(worst_frames.profile, range(300)), worst_frames.profile(150, periods=2)]
    pages = report("ReportChargingProfiles", "chargingProfile", found, evseId=1, chargingLimitSource="CSO")
    result = await run_beside_heartbeats(site, V2, {"GetChargingProfiles": pages}, "get-charging-profiles")
    assert len(result["profiles"]) == 301
    kept = [each["csChargingProfiles"] for each in (await site.call("remembered", charger="BIG"))["profiles"]]
    assert [each["chargingProfileId"] for each in kept] == list(range(100, 300))
    assert len(kept[50]["chargingSchedule"]["chargingSchedulePeriod"]) == 2


async def test_a_large_request_is_logged_without_its_secrets(site):
    answers = {"DataTransfer": answer(status="Accepted")}
    await run_beside_heartbeats(site, V16, answers, "data-transfer", vendor_id="v", data="pwd=1234; " * 3000)
    sent, _ = await site.call("log", action="DataTransfer")
    assert sent["raw"].count("pwd=********") == 3000


async def test_a_job_that_is_interrupted_gives_its_large_result_masked(site):
    args = {"action": "DataTransfer", "payload": {"vendorId": "v", "data": "pwd=1234; " * 1000}}
    async with bare(site.port) as charger:
        await charger.boot()
        with site.client() as client:
            stream = client.stream("run", operation="call", charger="CP1", args=args)
            await charger.receive()
            stream.interrupt()
            result = (await asyncio.to_thread(list, stream))[-1]["result"]
    assert result["error"]["code"] == "Interrupted"
    assert result["request"]["data"].count("pwd=********") == 1000
