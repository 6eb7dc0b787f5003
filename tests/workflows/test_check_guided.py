"""The guided tests, with a scripted person who does, skips or ignores each step."""

import asyncio
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager

import pytest

from ocppctl.client import answer_prompt
from ocppctl.operations.commissioning import GUIDED
from ocppctl.sim.k import KChargerSim
from ocppctl.sim.k_options import KOptions
from tests.support.console import Site, finish
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import running, simulated

CARD, STRANGER = "1111222233334444", "5555666677778888"
FAULTS = {
    "dead-card-reader": ("card", "reported none"),
    "accepts-unknown-card": ("unknown-card", "was refused, but"),
    "ignores-unplug": ("unplug", "went on"),
    "ignores-emergency-stop": ("emergency-stop", "still reports Charging"),
    "loses-transaction-at-power-cut": ("power-cut", "did not report the end"),
    "drops-offline-queue": ("offline", "offline for"),
    "reorders-offline-queue": ("offline", "after newer ones"),
}


def steps(sim):
    """What a person does, by the first words of the prompt."""
    return {
        "Plug the car": lambda: sim.plug(1),
        "Unplug the cable": lambda: (sim.unplug(1), sim.plug(1)),
        "Present a card that is not": lambda: sim.tap(1, STRANGER),
        "Present any card": lambda: sim.tap(1, CARD),
        "While connector": lambda: sim.unplug(1),
        "Press the emergency stop": sim.press_emergency_stop,
        "Release the emergency stop": sim.release_emergency_stop,
        "Cut the charger's power": sim.cut_power,
        "Wait 10 seconds": sim.restore_power,
    }


async def guided(site, name, actions, answer="done", **args):
    args = {"guided": True, "timeout": 3} | args
    with site.client() as client:
        stream = await asyncio.to_thread(client.stream, "run", operation="check", charger=name, args=args)
        while "result" not in (item := await asyncio.to_thread(next, stream)):
            if "prompt" in (report := item["progress"]):
                for words, act in actions.items():
                    if report["message"].startswith(words):
                        act()
                if answer == "skip" or (answer and report["canConfirm"]):
                    answer_prompt(stream, report["prompt"], answer)
    return item["result"] | {"tests": {test["name"]: test for test in item["result"]["tests"]}}


@asynccontextmanager
async def charger(site, kind, number, faults=()):
    name = f"{number:011X}A"
    if kind == "k":
        options = KOptions(id=name, framing="a", interval_s=0.25, auto_plug=False, faults=faults)
        async with running(KChargerSim(site.k_address, options)) as sim:
            await site.call("wait", charger=name, connector=1, timeout=WAIT_TIMEOUT_S)
            yield name, sim
    else:
        options = {"connectors": 1, "auto_plug": False, "faults": faults, "reconnect_max_s": 0.3}
        async with simulated(site, name, version=kind, **options) as sim:
            yield name, sim


def results(line):
    return {name: test["result"] for name, test in line["tests"].items()}


def reasons(line):
    return [test["reason"] for test in line["tests"].values()]


@pytest.fixture(autouse=True)
async def many_threads():
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(40))


async def test_a_healthy_charger_passes_each_step_and_nothing_stays(site):
    async def attempt(number, kind):
        async with charger(site, kind, number) as (name, sim):
            line = await guided(
                site, name, steps(sim), only=",".join([*GUIDED, "faults", "findings", "clock"])
            )
            assert (await site.connector(name))["transactionId"] is None
            if kind == "k":
                async with site.events("authorize", charger=name) as next_event:
                    sim.tap(1, CARD)
                    assert (await next_event())["status"] == "Invalid"
            return line

    kinds = ("1.6", "2.0.1", "k")
    for kind, line in zip(kinds, await asyncio.gather(*map(attempt, range(3), kinds)), strict=True):
        others = {name: result for name, result in results(line).items() if result != "passed"}
        assert others == (dict.fromkeys(("offline", "clock"), "not supported") if kind == "k" else {}), (
            reasons(line)
        )
        assert (line["verdict"], line["notRestored"], line.get("notes")) == ("passed", [], None)
        assert not any(test["warnings"] for test in line["tests"].values()), reasons(line)
    assert await site.call("tags.list") == []


async def test_each_step_fails_for_its_fault(site):
    cases = [(kind, fault) for kind in ("1.6", "2.0.1") for fault in FAULTS]
    cases += [("k", fault) for fault in list(FAULTS)[:4]]

    async def attempt(number, case):
        kind, fault = case
        async with charger(site, kind, number, [fault]) as (name, sim):
            line = await guided(site, name, steps(sim), only=FAULTS[fault][0], timeout=4)
            return line, await site.connector(name)

    ended = await asyncio.gather(*map(attempt, range(len(cases)), cases))
    for case, (line, connector) in zip(cases, ended, strict=True):
        name, cause = FAULTS[case[1]]
        test = line["tests"][name]
        assert (test["result"], cause in test["reason"]) == ("failed", True), (case, test["reason"])
        assert (connector["transactionId"], line["notRestored"]) == (None, []), case


async def test_a_step_that_is_skipped_or_that_nobody_does_is_neither_a_pass_nor_a_failure(site):
    async def attempt(number, answer, only):
        async with charger(site, "1.6", number) as (name, sim):
            sim.plug(1)
            await site.call("wait", charger=name, connector=1, status="Preparing", timeout=WAIT_TIMEOUT_S)
            line = await guided(site, name, {}, answer, only=only, timeout=2)
            assert (await site.connector(name))["transactionId"] is None
            return line

    unattended = (attempt(n, None, name) for n, name in enumerate(GUIDED.keys() - {"offline"}, 1))
    skipped, *ignored = await asyncio.gather(attempt(0, "skip", ",".join(GUIDED)), *unattended)
    assert set(reasons(skipped)) == {"The technician skipped this step."}
    assert all(reason.startswith("Nobody confirmed") for line in ignored for reason in reasons(line))
    for line in (skipped, *ignored):
        assert (set(results(line).values()), line["verdict"]) == ({"skipped"}, "incomplete")


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
async def test_ctrl_c_during_the_outage_lets_the_charger_in_and_ends_the_charge(site):
    async with charger(site, "2.0.1", 1) as (name, sim), site.events("disconnected") as next_event:
        sim.plug(1)
        process = await site.start("check", name, "--guided", "-y", "--only", "offline", "--json")
        await next_event()
        process.send_signal(signal.SIGINT)
        ran = await finish(process)
        (status,) = await site.call("status", charger=name)
        assert (status["online"], (await site.connector(name))["transactionId"]) == (True, None)
    assert (ran.code, ran.json["notRestored"]) == (130, [])
    assert "keeps the charger offline" in ran.err


async def test_a_relay_never_drops_the_link(site, tmp_path):
    (tmp_path / "relay").mkdir()
    relay = Site(tmp_path / "relay").serve("--relay", site.url)
    try:
        async with charger(relay, "1.6", 1) as (name, sim):
            line = await guided(relay, name, steps(sim), only="offline")
            assert await site.call("transactions", charger=name) == []
    finally:
        relay.stop()
    assert (results(line), "backend would see" in reasons(line)[0]) == ({"offline": "not supported"}, True)
