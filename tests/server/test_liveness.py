"""Silence, missing pongs, missing boots and reconnect loops."""

import asyncio

from tests.support.wire import bare, scripted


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
