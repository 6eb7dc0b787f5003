"""Verdicts on limits, composite schedules and awaited effects claim only what is known."""

import asyncio
import time
from pathlib import Path

import pytest

from ocppctl.core.composite import composite
from ocppctl.core.profiles import Profile
from ocppctl.timestamps import iso, seconds
from ocppctl.workflows.smart_charging.schedules import with_fewer_periods
from tests.support.peer import peer
from tests.support.wire import sample, scripted, simulated
from tests.workflows.test_smart_charging import DAY, HOUR, SET, drafted, profile, set_on, steps

EXAMPLES = Path(__file__).parents[2] / "examples"
GET = "get-composite-schedule"


async def followed(site, identity, samples, **args):
    """Follow a limit on a charger that answers each trigger with `samples(count)`, stamped 10 s on."""
    async with scripted(site.url, identity) as charger:
        transaction, began = (await charger.start(identity))["transactionId"], time.time()

        async def serve():
            count = 0
            while True:
                kind, message_id, *rest = await charger.receive()
                if kind != 2:
                    continue
                await charger.send(
                    [3, message_id, {} if rest[0] == "GetConfiguration" else {"status": "Accepted"}]
                )
                if rest[0] == "TriggerMessage":
                    count += 1
                    entry = {"timestamp": iso(began + 10 * count), "sampledValue": [samples(count)]}
                    values = {"connectorId": 1, "transactionId": transaction, "meterValue": [entry]}
                    await charger.send([2, f"v{count}", "MeterValues", values])

        serving = asyncio.create_task(serve())
        try:
            return await site.run(SET, identity, purpose="tx", follow=True, timeout=3, **args)
        finally:
            serving.cancel()


async def test_an_ignored_limit_never_passes_whatever_is_reported(site):
    def power(watts):
        return lambda _: sample(watts, "Power.Active.Import", "W")

    def register(watts):
        return lambda count: sample(round(1000.3 + watts * count / 360, 1))

    cases = [
        (power(7360), {"limit": "16A", "phases": 1}, 1, "32.0 A (derived from 7.4 kW on 1 phase"),
        (power(7360), {"limit": "16A"}, 4, "10.7 to 32.0 A"),
        (power(3600), {"limit": "16A", "phases": 1}, 0, ""),
        (power(50000), {"limit": "30kW"}, 1, "50.0 kW (measured)"),
        (register(7360), {"limit": "3.7kW"}, 1, "from the energy register"),
        (register(3600), {"limit": "3.7kW"}, 0, ""),
        (register(0), {"limit": "3.7kW"}, 4, "no reading that shows"),
    ]
    results = await asyncio.gather(
        *(followed(site, f"CP{place}", samples, **args) for place, (samples, args, *_) in enumerate(cases))
    )
    for result, (*_, code, said) in zip(results, cases, strict=True):
        assert result["exitCode"] == code and said in result.get("error", {}).get("message", ""), result
    currents = [result["currents"][0] for result in results[:2]]
    assert [(each["measuredA"], "derived" in each) for each in currents] == [(32, True), (None, True)]


async def test_our_own_prevailing_profile_is_named_and_not_blamed_on_the_charger(site):
    async with simulated(site):
        await site.run("remote-start-transaction", "CP1", id_tag="T1", limit="14A", follow=True)
        under_tx = await site.run(SET, "CP1", limit="8A", follow=True)
        await site.run(SET, "CP1", limit="12A", purpose="tx", stack_level=2)
        under_level = await site.run(SET, "CP1", limit="8A", purpose="tx", follow=True)
        await site.run(SET, "CP1", limit="7A", purpose="max")
        capped = await site.run(SET, "CP1", limit="16A", purpose="tx", stack_level=2, follow=True)
    assert under_tx["exitCode"] == 1 and "--purpose tx" in under_tx["error"]["hint"]
    assert under_tx["error"]["message"].startswith("The installed TxProfile 1 (14 A")
    assert "--stack-level 2" in under_level["error"]["hint"]
    assert capped["ok"] and any("The installed ChargePointMaxProfile" in note for note in capped["notes"])


async def test_composite_schedules_from_the_field(site):
    async def ask(limit, connector=1, unit="A", **fields):
        periods = [] if limit is None else [{"start_period": 0, "limit": limit}]
        schedule = {"charging_rate_unit": unit, "charging_schedule_period": periods, **fields}
        charger.replies["GetCompositeSchedule"] = {"status": "Accepted", "charging_schedule": schedule}
        return await site.run(GET, "CP1", connector=connector)

    async with peer(site.url) as charger:
        await charger.boot()
        backwards, unlimited, empty = await ask(0, duration=-9000), await ask(-1), await ask(None)
        await ask(-1)
        shown = await site.cli(GET, "CP1")
        charger.replies["GetCompositeSchedule"] = {"status": "Rejected"}
        rejected = await site.run(GET, "CP1")
        await site.run(SET, "CP1", limit="20A", purpose="max")
        compared = [
            await ask(0, 0),
            await ask(12, 0),
            await ask(25, 0),
            await ask(-1),
            await ask(4600, unit="W"),
        ]
    assert "malformed and differs" in backwards["summary"] and len(backwards["differences"]) == 1
    assert "No limit (sent as -1)" in shown.out and unlimited["differences"] == []
    assert "Warning" in unlimited["notes"][0] and "┤" not in shown.out
    found = {each["rule"]: each["severity"] for each in await site.call("findings", charger="CP1")}
    assert (found["empty-composite-schedule"], found["malformed-composite-schedule"]) == ("info", "warning")
    assert empty["ok"] and "when none is installed" in rejected["hint"]
    assert [len(each["differences"]) for each in compared] == [0, 0, 1, 1, 0]
    assert "assuming 1 phase at 230 V" in compared[-1]["notes"][0]


async def test_the_simulator_and_the_console_calculate_apart_and_can_disagree(site, monkeypatch):
    async with simulated(site):
        await site.run(SET, "CP1", period=["08:00=10A", "20:00=24A"], daily=True)
        await site.run(SET, "CP1", period=["now=6A", "+1h=12A"], duration="3h", stack_level=1)
        await site.run(SET, "CP1", limit="13.8kW", purpose="max")
        agreed = await site.run(GET, "CP1", duration="3d")
        # Only the simulator runs in this process, so only it gets the order of the stack wrong.
        monkeypatch.setattr("ocppctl.sim.ocpp.profiles._rank", lambda window: -window.held.slot[2])
        wrong = await site.run(GET, "CP1", duration="3d")
    assert agreed["differences"] == [] and {each["limit"] for each in agreed["expected"]} == {6, 12, 10, 20}
    assert wrong["differences"][0]["expected"] == 6


async def test_stray_voltage_on_a_dead_line_is_no_phase(site):
    async with scripted(site.url) as charger:
        transaction = (await charger.start())["transactionId"]
        volts = [sample(v, "Voltage", "V", phase=f"L{n}") for n, v in enumerate((237, 117.6, 1.4), 1)]
        amps = [sample(a, "Current.Import", "A", phase=f"L{n}") for n, a in enumerate((14.4, 0, 0), 1)]
        await charger.meter(*volts, *amps, transactionId=transaction)
        result = await set_on(site, charger, {}, "Accepted", limit="2300W", unit="A")
    assert steps(profile(result)) == [(0, 10)]


async def test_a_daily_schedule_is_fitted_into_two_periods(site):
    typed = {"period": ["08:00Z=6kW", "20:00Z=11kW"], "daily": True}
    async with scripted(site.url) as charger:
        sent = profile(await set_on(site, charger, {"ChargingScheduleMaxPeriods": "2"}, "Accepted", **typed))
    start = seconds(sent["chargingSchedule"]["startSchedule"])
    assert steps(sent) == [(0, 6000), (12 * HOUR, 11000)] and start % DAY == 8 * HOUR and start < time.time()


@pytest.mark.parametrize("start_s", [-HOUR, 30 * HOUR])
def test_fewer_periods_give_the_same_limits(start_s):
    now = int(time.time())
    daily = {
        "stackLevel": 0,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Recurring",
    }
    periods = [{"startPeriod": at * HOUR, "limit": amps} for at, amps in ((0, 16), (8, 6), (9, 6), (20, 16))]
    schedule = {
        "startSchedule": iso(now + start_s),
        "chargingRateUnit": "A",
        "chargingSchedulePeriod": periods,
    }
    daily |= {"recurrencyKind": "Daily", "chargingSchedule": schedule}
    daily = Profile.from_json(daily)
    fewer = with_fewer_periods(daily)
    before, after = (composite([each], 1, now, 4 * DAY, "A") for each in (daily, fewer))
    assert len(fewer.schedule.periods) == 2 and before == after


async def test_an_absolute_file_with_a_recurrency_kind_is_read(site, tmp_path):
    path = tmp_path / "p.json"
    path.write_text((EXAMPLES / "profile-daily.json").read_text().replace('"Recurring"', '"Absolute"'))
    result = await drafted(site, file=path)
    assert "recurrencyKind" not in profile(result) and "does not repeat" in result["notes"][0]
    assert profile(await drafted(site, file=path, daily=True))["recurrencyKind"] == "Daily"


async def test_a_wait_ends_when_its_effect_can_no_longer_come(site):
    async def begin(operation, action, status="Accepted", **args):
        result = asyncio.create_task(site.run(operation, "CP1", **args))
        await charger.answer(action, {"status": status})
        return result

    start = ("remote-start-transaction", "RemoteStartTransaction")
    async with scripted(site.url) as charger:
        for number, last in ((1, "Available"), (None, "Available"), (1, "Faulted"), (1, "Finishing")):
            result = await begin(*start, id_tag="T1", connector=number, follow=True)
            await charger.status("Preparing")
            await charger.status(last)
            result = await result
            assert result["exitCode"] == 1 and f"Preparing to {last}" in result["error"]["message"]
        result = await begin("trigger-message", "TriggerMessage", message="Heartbeat", follow=True)
        await charger.boot()
        assert (await result)["exitCode"] == 1
        # Neither the end of the last charge nor another connector's fault ends the wait.
        result = await begin(*start, id_tag="T1", connector=1, follow=True)
        for status, number in (("Available", 1), ("Faulted", 2), ("Preparing", 1)):
            await charger.status(status, number)
        await charger.start("T1")
        assert (await result)["ok"]
        refused = await (await begin("data-transfer", "DataTransfer", "Rejected", vendor_id="made.up"))
        assert "gave no reason" in refused["hint"] and "vendor id" in refused["hint"]
