"""Silence, missing pongs, missing boots and reconnect loops."""

import asyncio
import json
import os
import signal
from contextlib import contextmanager

import pytest

from ocppctl import settings
from ocppctl.core.fleet.findings import CONSOLE
from ocppctl.home import Home
from ocppctl.protocols.ocpp16.protocol import PROTOCOL
from ocppctl.protocols.ocppj.frames import WebSocketMessage
from ocppctl.server.central_system import CentralSystem
from ocppctl.server.ocpp_connection import OcppConnection
from tests.support.wire import bare, scripted


@contextmanager
def stopped(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


class QuietSocket:
    """The socket of a charger that answers no ping."""

    address, local_host = "127.0.0.1:1", "127.0.0.1"

    def __init__(self, clock):
        self.opened_at, self.pings, self.close_reason = clock.monotonic(), 0, None

    def send(self, message):
        return True

    def ping(self):
        self.pings += 1

    def close(self, reason):
        self.close_reason = reason


class Ticking:
    """A booted charger with a heartbeat of 1 s, on a console whose seconds pass when the test says so."""

    def __init__(self, folder, clock):
        home = Home(folder)
        self.console = CentralSystem(home, settings.load(home, {"heartbeat": "1s"}), clock=clock)
        self.clock, self.fleet, self.socket = clock, self.console.fleet, QuietSocket(clock)
        self.connection = OcppConnection(self.console.connections, self.socket, "CP1", PROTOCOL, None)
        self.call("BootNotification", chargePointVendor="Acme", chargePointModel="Box1")

    def call(self, action, **payload):
        self.connection.on_message(WebSocketMessage(json.dumps([2, "1", action, payload]).encode()))

    def tick(self, after_s=1):
        self.clock.advance(after_s)
        self.fleet.tick(self.clock.now())
        self.connection.tick(self.clock.now())

    def rules(self, charger="CP1"):
        return [finding.rule for finding in self.fleet.findings.of([charger])]


@pytest.fixture
def ticking(tmp_path, clock):
    ticking = Ticking(tmp_path, clock)
    yield ticking
    ticking.console.journal.close()


def test_a_charger_that_never_pongs_stays_while_it_talks_and_goes_after_long_silence(ticking):
    for _ in range(20):
        ticking.tick()
        ticking.call("Heartbeat")
    assert ticking.socket.pings >= 3
    assert (ticking.rules(), ticking.socket.close_reason) == (["ping-unanswered"], None)
    for _ in range(12):
        ticking.tick()
    assert sorted(ticking.rules()) == ["heartbeat-missed", "ping-unanswered"]
    assert ticking.socket.close_reason.startswith("nothing heard for 12")


async def test_the_console_pings_a_quiet_charger(idle_site):
    async with bare(idle_site.serve("--heartbeat", "1s").port) as charger:
        await charger.boot()
        assert (await charger.socket.frame())[0] == 9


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


def test_a_stopped_console_blames_nobody(ticking):
    ticking.tick()
    ticking.tick(after_s=600)
    ticking.tick()
    ticking.call("Heartbeat")
    assert ticking.rules(CONSOLE) == ["console-stalled"]
    assert (ticking.rules(), ticking.socket.close_reason) == ([], None)
