"""Problems joined by cause, patterns over time and across the site, and availability."""

import random

import pytest

from ocppctl import limits
from ocppctl.core import rules as finding_rules
from ocppctl.core.events import REPLACED
from tests.diagnosis.stories import Story16, Story201, open_story, outcomes, rules


async def test_ten_attempts_after_one_fault_are_one_problem(story):
    await story.charge(connector=2)
    await story.plug(2)
    story.wait(60)
    await story.unplug(2)
    for _ in range(10):
        await story.arrive()
        await story.fault()
        await story.stop("Other")
        story.wait(30)
        await story.repair()
    await story.charge(connector=2)
    await story.charge(connector=2)
    found = await story.diagnose()
    assert rules(found) == ["recurring-fault", "no-card"]
    worst = found["problems"][0]
    assert (worst["severity"], worst["count"], worst["connector"]) == ("error", 10, 1)
    assert "connector 2 in 3 of 4" in worst["summary"]
    assert any("E42" in each["raw"] for each in worst["evidence"])
    assert (found["faults"][0]["count"], found["faults"][0]["durationS"]) == (10, 300)


async def test_one_connector_fails_while_its_neighbour_works(story):
    for tag in ("TAG1", "TAG2", "TAG1"):
        await story.charge(tag, connector=2)
        await story.arrive(tag, state="SuspendedEV")
        await story.leave()
    (problem,) = (await story.diagnose())["problems"]
    assert (problem["rule"], problem["side"], problem["connector"]) == ("connector-fails", "charger", 1)


@pytest.mark.parametrize(
    ("steps", "rule", "side", "said"),
    [
        (
            [{"amperes": 0}, {"amperes": 32, "volts": (228, 205, 229)}],
            "voltage-sag",
            "supply",
            "L2 falls from 230",
        ),
        ([{"amperes": (16, 0, 16)}], "phase-without-current", "unknown", "L2"),
        ([{"amperes": (16, 16, 0), "volts": (230, 230, 0)}], "phase-without-current", "supply", "L3"),
        (
            [{"amperes": 32, "celsius": 40}, {"amperes": 16, "celsius": 75}],
            "heat-reduces-power",
            "charger",
            "75 °C",
        ),
    ],
)
async def test_what_the_readings_show(story16, steps, rule, side, said):
    await story16.arrive()
    for step in steps:
        await story16.draw(**step)
    await story16.leave()
    (problem,) = (await story16.diagnose())["problems"]
    assert (problem["rule"], problem["side"], problem["severity"]) == (rule, side, "warning")
    assert said in problem["summary"]
    assert "MeterValues" in [each["action"] for each in problem["evidence"]]


async def test_a_car_with_two_phases_is_cleared_by_the_next_car(story16):
    await story16.charge(amperes=(16, 16, 0))
    assert [each["severity"] for each in (await story16.diagnose())["problems"]] == ["info"]
    await story16.charge("TAG2")
    assert rules(await story16.diagnose()) == []


@pytest.mark.parametrize(
    ("lifetimes", "expected"),
    [
        ([300, 301, 299, 300], ["periodic-drops"]),
        ([50, 900, 200, 3000, 420], ["frequent-drops"]),
        ([900, 5000], []),
    ],
)
async def test_drops(story16, lifetimes, expected):
    for seconds in lifetimes:
        story16.wait(seconds)
        story16.drop()
        story16.wait(5)
        await story16.reconnect()
    found = await story16.diagnose()
    assert rules(found) == expected and all(each["side"] == "network" for each in found["problems"])


async def test_a_connection_that_is_replaced_has_dropped(story16):
    for _ in range(4):
        story16.wait(600)
        story16.fleet.disconnect(story16.charger.charger, REPLACED, expected=True)
        await story16.reconnect()
    assert rules(await story16.diagnose()) == ["periodic-drops"]


@pytest.mark.parametrize(("boot", "side"), [(True, "supply"), (False, "network")])
async def test_chargers_that_drop_together(story16, boot, side):
    site = [story16, await story16.neighbour("CP2"), await story16.neighbour("CP3")]
    story16.wait(1000)
    for each in site:
        each.drop()
        story16.wait(3)
    story16.wait(200)
    for each in site:
        await each.reconnect(boot)
    (problem,) = (await story16.diagnose())["problems"]
    assert (problem["rule"], problem["side"]) == ("site-drops", side) and "CP2, CP3" in problem["summary"]


async def test_time_without_a_console_is_unknown(story16):
    story16.wait(100)
    await story16.fault()
    story16.wait(50)
    story16.stop_listening(86400)
    await story16.reconnect()
    story16.wait(30)
    await story16.repair()
    story16.wait(20)
    story16.drop()
    story16.wait(300)
    found = await story16.diagnose()
    assert found["availability"] == {
        "observedS": 500,
        "onlineS": 200,
        "faultedS": 80,
        "attempts": 0,
        "charged": 0,
    }
    assert rules(found) == ["offline", "fault"] and found["faults"][0]["durationS"] == 80


@pytest.mark.parametrize(("was_reset", "severity"), [(True, "error"), (False, "info")])
async def test_a_charger_that_does_not_come_back(story16, was_reset, severity):
    if was_reset:
        story16.drop(expected=True)
    else:
        story16.stop_listening(3600)
    story16.wait(300)
    (problem,) = (await story16.diagnose())["problems"]
    assert (problem["rule"], problem["severity"]) == ("offline", severity)


async def test_a_stored_history_ends_where_its_records_end(story16):
    await story16.fault()
    story16.wait(50)
    story16.charger.charger.online = False
    before = await story16.diagnose()
    story16.clock.advance(86400)
    assert await story16.diagnose() == before and before["faults"][0]["durationS"] == 50


async def test_a_charger_that_is_refused(story16):
    story16.fleet.refuse("NEW", "127.0.0.1:5", finding_rules.AUTHENTICATION_FAILED, "The password is wrong.")
    found = {each["charger"]: each for each in await story16.charger.stored("diagnose")}
    (problem,) = found["NEW"]["problems"]
    assert (problem["rule"], problem["severity"]) == ("authentication-failed", "error")
    story16.wait(5)
    assert [each["severity"] for each in (await (await story16.neighbour("NEW")).diagnose())["problems"]] == [
        "info"
    ]


async def test_an_address_that_was_refused_and_has_connected_since(story16):
    async def severities():
        (found,) = await story16.charger.stored("diagnose", charger="127.0.0.1")
        return [each["severity"] for each in found["problems"]]

    story16.wait(5)
    story16.fleet.refuse(None, "127.0.0.1:5", finding_rules.TLS_ON_PLAIN_PORT, "The charger began with TLS.")
    assert await severities() == ["error"]
    story16.wait(5)
    await story16.neighbour("NEW")
    assert await severities() == ["info"]


async def test_a_wrong_clock_does_not_change_a_duration(story16):
    story16.back_then = story16.clock.now() - 7200
    await story16.fault()
    story16.clock.advance(40)
    story16.wait(40)
    await story16.repair()
    assert (await story16.diagnose())["faults"][0]["durationS"] == 40


async def test_a_long_history_keeps_its_latest_attempts(story16, monkeypatch):
    monkeypatch.setattr(limits, "DIAGNOSED_ITEMS", 60)
    for _ in range(200):
        await story16.plug()
        story16.wait(400)
        await story16.unplug()
    await story16.charge()
    found = await story16.diagnose()
    assert (len(found["attempts"]), found["omittedAttempts"], outcomes(found)[-1]) == (
        60,
        141,
        ("charged", None),
    )


@pytest.mark.parametrize("kind", [Story16, Story201])
@pytest.mark.parametrize("seed", range(3))
async def test_a_healthy_site_has_no_problems(tmp_path, clock, kind, seed):
    """Two connectors are used at once, by drivers who do things in any usual order."""
    chance = random.Random(seed)
    story = await open_story(kind, tmp_path, clock)

    async def stay(connector):
        tag, amperes = f"TAG{connector}", chance.choice([10, 16, 32])
        way = chance.choice(["card first", "cable first", "local list"])
        if way == "card first":
            await story.card(tag)
            story.wait(chance.uniform(1, 50))
        await story.plug(connector)
        yield
        if way == "cable first":
            await story.card(tag)
        await story.start(tag, connector)
        lines = chance.choice([(1, 0, 0), (1, 1, 1)])
        for share in (1, 1, chance.uniform(0.3, 1)):
            drawn = tuple(round(amperes * share * each, 1) for each in lines)
            volts, celsius = (
                round(chance.uniform(226, 234)),
                round(25 + 20 * share) if kind is Story16 else None,
            )
            await story.draw(drawn, 2, connector, volts, chance.choice([None, 32]), celsius, True)
            yield
        del story.watts[connector]
        if chance.random() < 0.5:
            await story.state("SuspendedEV", connector)
            yield
        if (reason := chance.choice(["Local", "Remote", "EVDisconnected"])) == "Local":
            await story.card(tag)
        await story.leave(reason, connector)

    stays, begun = {}, 0
    while begun < 8 or stays:
        connector = chance.choice([1, 2])
        if connector not in stays and begun < 8:
            stays[connector], begun = stay(connector), begun + 1
        if connector in stays and await anext(stays[connector], "over"):
            del stays[connector]
        story.wait(chance.uniform(0, 5))
    found = await story.diagnose()
    story.console.close()
    assert [each["summary"] for each in found["problems"]] == []
    assert outcomes(found) == [("charged", None)] * 8 and found["faults"] == []
    assert found["availability"]["onlineS"] == found["availability"]["observedS"] > 0


@pytest.mark.parametrize("state", ["Charging", "SuspendedEV"])
async def test_the_consoles_own_test_charges_without_a_load_are_no_problem(story, state):
    for _ in range(3):
        await story.charge(connector=2)
        await story.arrive(state=state)
        story.fleet.visits.mark_test(story.fleet.transactions.running("CP1")[1])
        story.wait(90)
        await story.leave()
    assert rules(await story.diagnose()) == []
