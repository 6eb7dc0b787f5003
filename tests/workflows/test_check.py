"""The commissioning check as a person runs it, and what it leaves behind."""

import asyncio
import os
import signal
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from ocpp.v16 import call, call_result

from ocppctl.operations.commissioning import CHANGING, TITLES
from tests.support.console import finish
from tests.support.peer import Peer, peer
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import scripted, simulated

READS = {"GetConfiguration", "TriggerMessage", "GetLocalListVersion", "GetCompositeSchedule"}
HOSTILE = '<img src=x>&"\x1b[2J\uffff'
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")


def results(line):
    return {test["name"]: test["result"] for test in line["tests"]}


def reason(line, name):
    return next(test["reason"] for test in line["tests"] if test["name"] == name)


async def sent(site, charger="CP1"):
    frames = await site.call("log", charger=charger)
    return [each["action"] for each in frames if (each["direction"], each["kind"]) == ("out", "call")]


async def told(process, words):
    async with asyncio.timeout(WAIT_TIMEOUT_S):
        while words not in (line := (await process.stderr.readline()).decode()):
            assert line, f"it ended without saying {words}"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes |= dict(attrs).keys()

    def handle_data(self, data):
        self.text += data


async def test_by_default_it_only_reads_and_so_works_read_only(idle_site):
    site = idle_site.serve("--read-only")
    async with simulated(site):
        ran = await site.cli("check", "CP1", "--json")
        refused = await site.cli("check", "CP1", "--with-charging", "--yes", "--json")
    assert (ran.code, ran.json["verdict"]) == (0, "passed")
    assert results(ran.json) == {name: "passed" for name in TITLES if name not in CHANGING} | {
        "trigger-boot": "skipped"
    }
    assert [test["name"] for test in ran.json["tests"] if not test["frames"]] == ["trigger-boot", "findings"]
    assert "[1/21] boot passed" in ran.err
    assert (refused.code, refused.json["error"]["code"]) == (2, "ReadOnly")
    assert set(await sent(site)) == READS


async def test_a_healthy_charger_passes_all_and_is_left_as_found(site, tmp_path):
    report, junit = tmp_path / "report.html", tmp_path / "junit.xml"
    async with simulated(site, vendor=HOSTILE, model="충전기", rate_units=["W"], phases=3):
        await site.run("set-charging-profile", "CP1", limit="20A", id=7)
        before = await site.run("get-configuration", "CP1")
        unconfirmed = await site.cli("check", "CP1", "--with-charging")
        assert (unconfirmed.code, "--yes" in unconfirmed.err) == (2, True)
        ran = await site.cli("check", "CP1", "--with-charging", "-y", "--report", report, "--junit", junit)
        assert (ran.code, "Passed: 29 passed, 1 not supported, 1 skipped;" in ran.out) == (0, True), ran.out
        assert "\x1b" not in ran.out
        assert (await site.run("get-configuration", "CP1"))["response"] == before["response"]
        schedule = (await site.run("get-composite-schedule", "CP1"))["response"]["chargingSchedule"]
        assert [each["limit"] for each in schedule["chargingSchedulePeriod"]] == [13800]
        (status,) = await site.call("status", charger="CP1")
    assert {(each["status"], each["transactionId"]) for each in status["connectors"]} == {("Available", None)}
    page = Page(report)
    assert {"svg", "polyline"} <= page.tags
    assert not page.tags & {"img", "script", "link"} and not page.attributes & {"src", "href"}
    assert all(text in page.text for text in ("<img src=x>&", "충전기", "limit 6."))
    suite = ElementTree.parse(junit).find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), len(suite)) == ("31", "0", 31)


async def test_a_glob_writes_a_file_for_each_charger_and_fails_if_one_does(site, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    async with (
        simulated(site, "lot-1"),
        simulated(site, "LOT-1"),
        simulated(site, "lot 2:", faults=["bad-voltage"]),
        simulated(site, "lot-3"),
    ):
        ran = await site.cli("check", "*", "--only", "voltage", "--junit", out / "c.xml", "--json")
    by_charger = {line["charger"]: line for line in ran.lines}
    assert (ran.code, by_charger["lot 2:"]["verdict"], by_charger["lot-3"]["verdict"]) == (
        1,
        "failed",
        "passed",
    )
    assert by_charger["lot-3"]["junit"] == str(out / "c-lot-3.xml")
    assert len({name.lower() for name in os.listdir(out)}) == 4
    assert "more than 10%" in ElementTree.parse(by_charger["lot 2:"]["junit"]).find(".//failure").get(
        "message"
    )


async def test_bad_input_and_a_dry_run_need_no_console(idle_site, tmp_path):
    for words, cause in (
        (["--report", tmp_path / "none" / "r.html"], "no folder"),
        (["--junit", tmp_path], "is a folder"),
        (["--only", "reset"], "--with-charging"),
        (["--skip", "clok"], "Did you mean clock?"),
    ):
        ran = await idle_site.cli("check", "CP1", *words)
        assert (ran.code, cause in ran.err) == (2, True), ran.err
    ran = await idle_site.cli("check", "CP1", "--with-charging", "--only", "limit", "--dry-run", "--json")
    assert (ran.code, list(results(ran.json))) == (0, ["remote-start", "limit"])


async def test_a_running_transaction_is_left_alone(idle_site):
    site = idle_site.serve("--accept-all-tags")
    async with simulated(site, start_charging=[1]):
        await site.call("wait", charger="CP1", connector=1, status="Charging", timeout=WAIT_TIMEOUT_S)
        line = await site.run("check", "CP1", with_charging=True)
        assert (line["verdict"], line["exitCode"]) == ("incomplete", 1)
        assert {results(line)[name] for name in CHANGING} == {"skipped"}
        assert set(await sent(site)) == READS
        line = await site.run("check", "CP1", with_charging=True, connector=2, only="remote-stop,reset")
        assert results(line) == {"remote-start": "passed", "remote-stop": "passed", "reset": "skipped"}
        assert (await site.connector("CP1"))["status"] == "Charging"


@posix_only
async def test_it_prompts_for_the_car_and_ctrl_c_ends_the_charge(site, tmp_path):
    report = tmp_path / "report.html"
    async with simulated(site, auto_plug=False, faults=["ignores-limits"]) as sim:
        words = ("--with-charging", "-y", "--only", "limit,reset", "--report", report, "--json")
        process = await site.start("check", "CP1", *words)
        await told(process, "Plug a car")
        second = await site.run("check", "CP1", with_charging=True)
        sim.plug(1)
        await told(process, "the current to fall")
        process.send_signal(signal.SIGINT)
        ran = await finish(process)
        assert (await site.connector("CP1"))["transactionId"] is None
    assert second["error"]["code"] == "Busy"
    assert (ran.code, ran.json["verdict"], ran.json["notRestored"]) == (130, "incomplete", [])
    assert results(ran.json) == {"remote-start": "passed", "limit": "skipped", "reset": "skipped"}
    assert "Incomplete" in Page(report).text and "Reset" not in await sent(site)


@posix_only
async def test_a_change_that_is_interrupted_before_its_answer_is_put_back(site):
    async with scripted(site.url) as charger:
        await charger.status("Available")
        process = await site.start(
            "check", "CP1", "--with-charging", "-y", "--only", "availability", "--json"
        )
        await charger.answer("GetConfiguration", {"configurationKey": [{"key": "A", "readonly": True}]})
        _, call_id, _, request = await charger.receive()
        assert request["type"] == "Inoperative"
        process.send_signal(signal.SIGINT)
        await told(process, "Putting back")
        await charger.send([3, call_id, {"status": "Accepted"}])
        undone = await charger.answer("ChangeAvailability", {"status": "Rejected"})
        ran = await finish(process)
    assert undone == {"connectorId": 1, "type": "Operative"}
    (left,) = ran.json["notRestored"]
    assert "change-availability CP1 operative --connector 1" in left and "Rejected" in left
    assert (ran.code, ran.json["verdict"]) == (130, "failed")


async def test_a_profile_that_is_not_its_own_is_never_replaced(site):
    async with simulated(site), site.events("transaction") as next_event:
        checking = asyncio.create_task(site.run("check", "CP1", with_charging=True, only="energy,limit"))
        await next_event(state="started")
        await site.run("set-charging-profile", "CP1", limit="20A", purpose="tx", id=5)
        line = await checking
    assert (results(line)["limit"], "profile 5" in reason(line, "limit")) == ("skipped", True)
    assert (await sent(site)).count("SetChargingProfile") == 1


async def test_what_cannot_be_observed_is_never_a_pass(site):
    async with simulated(site, feature_profiles=["Core"], auto_plug=False):
        line = await site.run("check", "CP1", with_charging=True, skip="reset", timeout=2)
    found = results(line)
    assert {found[name] for name in ("trigger-meter", "local-list", "reservation")} == {"not supported"}
    assert {found[name] for name in ("voltage", "remote-start", "energy", "limit", "heartbeat")} == {
        "skipped"
    }
    assert (line["verdict"], line["notRestored"]) == ("incomplete", [])


class Wallbox(Peer):
    """Adds triggers, and a meter that obeys a limit and can be read only while charging."""

    state, register_kwh = "Available", 10.0

    def __init__(self, *args):
        super().__init__(*args)
        self.route_map["TriggerMessage"] = {"_on_action": self.trigger, "_after_action": self.triggered}

    def trigger(self, requested_message, **request):
        is_idle_meter = requested_message == "MeterValues" and self.state != "Charging"
        return call_result.TriggerMessage("Rejected" if is_idle_meter else "Accepted")

    async def status(self, status):
        self.state = status
        await super().status(status)

    async def triggered(self, requested_message, **request):
        if requested_message == "StatusNotification":
            await self.status(self.state)
        elif requested_message == "Heartbeat":
            await self.tell(call.Heartbeat())
        elif requested_message == "MeterValues" and self.state == "Charging":
            profile = self.received.get("SetChargingProfile", {}).get("csChargingProfiles")
            limit_a = profile["chargingSchedule"]["chargingSchedulePeriod"][0]["limit"] if profile else 16
            await self.meter(self.register_kwh, round(limit_a * 0.69, 2))


async def test_against_a_charge_point_built_on_the_ocpp_package(site):
    passing = "boot,latency,trigger-heartbeat,clock,connectors,local-list,composite-schedule,register,limit"
    async with peer(site.url, kind=Wallbox) as charger:
        await charger.boot()
        only = f"{passing},remote-stop,unlock,findings,required-keys,voltage"
        ran = await site.cli(
            "check", "CP1", "--with-charging", "-y", "--only", only, "--timeout", 6, "--json"
        )
    expected = dict.fromkeys([*only.split(","), "remote-start"], "passed")
    assert results(ran.json) == expected | {
        "required-keys": "failed",
        "voltage": "not supported",
        "limit": "skipped",
    }
    assert "on 1 to 3 phases" in reason(ran.json, "limit")
    assert (ran.code, "ConnectionTimeOut" in reason(ran.json, "required-keys")) == (1, True)
    installed = charger.received["SetChargingProfile"]["csChargingProfiles"]
    assert charger.received["ClearChargingProfile"] == {"id": installed["chargingProfileId"]}
