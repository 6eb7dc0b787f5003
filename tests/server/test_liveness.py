"""Silence, missing pongs, missing boots and reconnect loops."""

import asyncio
import os
import signal
from contextlib import contextmanager

from tests.support.wire import bare, scripted


@contextmanager
def stopped(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


async def test_a_charger_that_never_pongs_stays_while_it_talks_and_goes_after_long_silence(idle_site):
    site = idle_site.serve("--heartbeat", "1s")
    async with site.events("finding", "disconnected") as next_event, bare(site.port) as charger:
        await charger.boot()
        for _ in range(3):
            assert (await charger.socket.frame())[0] == 9
            await charger.call("Heartbeat")
        assert (await next_event())["rule"] == "ping-unanswered"
        assert (await next_event())["rule"] == "heartbeat-missed"
        assert (await next_event())["reason"].startswith("nothing heard for 1")


async def test_a_charger_that_does_not_boot_is_served_and_sent_nothing_unasked(site):
    async with scripted(site.url, boot=False) as charger:
        assert await charger.status("Available") == {}
        await charger.call("Heartbeat")
    assert (await site.connector("CP1"))["status"] == "Available"
    finding = (await site.findings())["no-boot"]
    assert (finding["severity"], finding["count"]) == ("info", 1)
    assert "trigger-message" in finding["hint"]
    assert [frame["kind"] for frame in await site.call("log") if frame["direction"] == "out"] == [
        "result"
    ] * 2


async def test_a_call_is_held_until_the_boot_is_answered(site):
    waiting = await site.start("clear-cache", "CP1")
    assert b"Waiting for CP1" in await waiting.stderr.readline()
    async with scripted(site.url, boot=False) as charger:
        await (await charger.socket.ping())
        assert (await charger.boot())["status"] == "Accepted"
        await charger.answer("ClearCache", {"status": "Accepted"})
    assert await waiting.wait() == 0


async def test_a_silent_reconnect_gets_its_call_after_a_short_wait(site):
    async with scripted(site.url, boot=False) as charger:
        result, _ = await asyncio.gather(
            site.run("clear-cache", "CP1"), charger.answer("ClearCache", {"status": "Accepted"})
        )
    assert result["ok"]


async def test_repeated_drops_are_a_reconnect_loop(site):
    async with site.events("finding") as next_event:
        for _ in range(5):
            async with scripted(site.url):
                pass
        assert "5 times" in (await next_event(rule="reconnect-loop"))["message"]


async def test_a_status_that_does_not_wait_for_the_answer_to_the_boot_is_a_finding(site):
    boot = [2, "1", "BootNotification", {"chargePointVendor": "Acme", "chargePointModel": "Box1"}]
    status = [2, "2", "StatusNotification", {"connectorId": 1, "status": "Available", "errorCode": "NoError"}]
    async with bare(site.port) as charger:
        with stopped((await site.call("info"))["pid"]):
            await charger.send(boot)
            await charger.send(status)
        assert [(await charger.receive())[1] for _ in range(2)] == ["1", "2"]
        await charger.call("Heartbeat")
    assert (await site.findings())["traffic-before-accepted"]["count"] == 1


async def test_a_stopped_console_blames_nobody(idle_site):
    site = idle_site.serve("--heartbeat", "1s")
    async with site.events("finding") as next_event, scripted(site.url) as charger:
        with stopped((await site.call("info"))["pid"]):
            await asyncio.sleep(6)
        assert (await next_event())["rule"] == "console-stalled"
        await charger.call("Heartbeat")
        assert await site.findings("CP1") == {}
