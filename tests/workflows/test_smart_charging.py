"""Charging profiles, from what is typed to what a charger does."""

import asyncio
import json
import sys
import time
from pathlib import Path

import pytest

from ocppctl.core.composite import composite
from ocppctl.core.profiles import Profile
from ocppctl.errors import InputError
from ocppctl.operations.periods import PERIOD
from ocppctl.timestamps import seconds
from tests.support.peer import peer
from tests.support.wire import sample, scripted, simulated

EXAMPLES = Path(__file__).parents[2] / "examples"
SET, HOUR, DAY = "set-charging-profile", 3600, 86400
UNITS = "ChargingScheduleAllowedChargingRateUnit"


def profile(result):
    return result["request"]["csChargingProfiles"]


def steps(schedule):
    schedule = schedule.get("chargingSchedule", schedule)
    return [tuple(period.values()) for period in schedule["chargingSchedulePeriod"]]


async def drafted(site, **args):
    return await site.run(SET, "CP1", dry_run=True, **args)


async def set_on(site, charger, settings, reply=None, **args):
    """Set a profile on a scripted charger that has these settings. A list as `reply` is a CALLERROR."""
    result = asyncio.create_task(site.run(SET, "CP1", **args))
    known = [{"key": key, "readonly": True, "value": value} for key, value in settings.items()]
    await charger.answer("GetConfiguration", {"configurationKey": known})
    if isinstance(reply, list):
        await charger.send([4, (await charger.receive())[1], *reply])
    elif reply:
        await charger.answer("SetChargingProfile", {"status": reply})
    return await result


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("8:00+09:00=6kW", "08:00:00+09:00=6000W"),
        (" Fri-Mon 22:30-03:30 = 16 A /1ph", "mon,fri,sat,sun 22:30:00-03:30=16A/1"),
        ("+1h30m=10A", "+5400s=10A"),
        ("now=0A", "+0s=0A"),
        ("2027-01-13T10:00+01:00=7.4kW/3", "2027-01-13T09:00:00.000Z=7400W/3"),
    ],
)
def test_a_period_reads_back_the_same(typed, meant):
    assert PERIOD.parse(typed) == PERIOD.parse(meant) == meant


@pytest.mark.parametrize(
    "typed", ["08:00", "8=6kW", "24:00=6kW", "08:00=6", "08:00=6A/4", "s 08:00=6A", "-1h=6A"]
)
def test_a_period_that_is_unclear_is_refused(typed):
    with pytest.raises(InputError):
        PERIOD.parse(typed)


@pytest.mark.skipif(sys.platform == "win32", reason="TZ does not set the zone")
async def test_the_example_in_3_13_7_typed_in_seoul_for_a_console_elsewhere(site):
    words = (SET, "CP1", "--period", "08:00=6kW", "--period", "20:00=11kW", "--daily", "--phases", 3)
    async with simulated(site):
        ran = await site.cli(*words, "--id", 100, env={"TZ": "KST-9"})
        (held,) = (await site.run("profiles", "CP1"))["profiles"]
        answer = await site.run("get-composite-schedule", "CP1", unit="W")
        drawn = await site.cli("profiles", "CP1")
    assert ran.code == 0 and "Accepted profile 100" in ran.out and "UTC+09:00" in ran.err and "┤" in ran.out
    schedule = held["csChargingProfiles"].pop("chargingSchedule")
    assert held["csChargingProfiles"] == {
        "chargingProfileId": 100,
        "stackLevel": 0,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Recurring",
        "recurrencyKind": "Daily",
    }
    assert steps(schedule) == [(0, 11000, 3), (28800, 6000, 3), (72000, 11000, 3)]
    assert (schedule["duration"], schedule["startSchedule"][11:]) == (DAY, "15:00:00.000Z")
    assert 0 <= time.time() - seconds(schedule["startSchedule"]) < DAY + HOUR
    start = seconds(answer["response"]["scheduleStart"])
    for start_s, watts, _ in steps(answer["response"]):
        assert watts == (6000 if 8 <= (start + start_s + 9 * HOUR) % DAY / HOUR < 20 else 11000)
    assert answer["differences"] == [] and len(answer["expected"]) > 1
    assert "6 kW to 11 kW" in drawn.out and "┤" in drawn.out


async def test_schedules_are_placed_in_time(site):
    async def amperes(moments, **args):
        held = [Profile.from_json(profile(await drafted(site, **args)))]
        return [composite(held, 1, seconds(f"2099-01-{each}Z"), 1, "A")[0].limit for each in moments]

    week = ["mon-fri 08:00+01:00=10A", "18:00+01:00=32A"]  # the 9th is a Friday
    moments = ["09T06:59", "09T07:00", "09T17:00", "10T12:00", "12T00:00", "12T07:00"]
    assert await amperes(moments, period=week, weekly=True) == [32, 10, 32, 32, 32, 10]
    moments = ["09T21:59", "09T22:00", "10T05:59", "10T06:00"]
    assert await amperes(moments, period="22:00Z=6A", daily=True, duration="8h") == [None, 6, 6, None]
    night = {"period": ["22:00Z=6A", "06:00Z=16A"], "start": "2099-01-09T22:00Z"}
    assert await amperes(moments, **night) == [None, 6, 6, 16]
    assert await amperes(moments, limit="8A", valid_from="2099-01-09T22:00Z", duration="8h") == [
        None,
        8,
        8,
        None,
    ]


async def test_bad_input_is_refused_without_waiting_for_the_charger(site, tmp_path):
    (tmp_path / "list.json").write_text("[1]")
    (tmp_path / "typo.json").write_text('{"chargingSchedule": {"chargingRateUnit": "kW"}}')
    for args, cause in (
        ({}, "Nothing says"),
        ({"limit": "16A", "period": "now=6A"}, "cannot be used together"),
        ({"limit": "16.25A"}, "one decimal"),
        ({"limit": "16A", "purpose": "max", "connector": 1}, "connector 0 only"),
        ({"limit": "16A", "purpose": "tx", "connector": 0}, "above 0"),
        ({"limit": "16A", "valid_to": "-1h"}, "in the past"),
        ({"limit": "16A", "min_rate": "1kW"}, "must be in A"),
        ({"period": ["08:00=6kW", "20:00=16A"]}, "mix amperes and watts"),
        ({"period": ["08:00=6A", "08:00=8A"], "daily": True}, "same time"),
        ({"period": "mon 08:00=6A"}, "needs --weekly"),
        ({"period": "+30m=6A"}, "No period begins at the start"),
        ({"period": ["now=6A", "+2h=8A"], "duration": "1h"}, "after --duration"),
        ({"period": "08:00=6A", "kind": "relative"}, "no times of day"),
        ({"file": tmp_path / "list.json"}, "list.json"),
        ({"file": tmp_path / "typo.json"}, "typo.json"),
    ):
        try:
            error = (await site.run(SET, "CP1", **args))["error"]
        except InputError as early:
            error = early.to_json()
        assert (error["code"], cause in error["message"]) == ("BadInput", True), error


async def test_a_hand_written_file_gives_the_same_request_as_a_clean_one(site, tmp_path):
    clean, path = EXAMPLES / "profile-daily.json", tmp_path / "p.json"
    text = clean.read_text().replace('"Recurring"', '" RECURRING "').replace("25200", "25200.0")
    text = text.replace("4200", '"4200"').replace("T00:00:00Z", " 09:00+0900").replace("\n", "\r\n")
    path.write_text(f'[2, "id", "SetChargingProfile", {{"csChargingProfiles": {text}}}]', "utf-8-sig")
    assert json.dumps(await drafted(site, file=path)) == json.dumps(await drafted(site, file=clean))
    path.write_text(clean.read_text().replace(":00Z", ":00"))
    assert (await drafted(site, file=path))["error"]["code"] == "BadInput"


async def test_every_field_reaches_a_charge_point_built_on_the_ocpp_package(site):
    async with peer(site.url) as charger:
        await charger.boot()
        started = await site.run("remote-start-transaction", "CP1", id_tag="T1", limit="7.4kW", follow=True)
        await site.run(
            SET, "CP1", period=["now=21.4A/1", "+30m=10A"], phases=2, purpose="tx", stack_level=2, id=9,
            start="2099-01-01T00:00Z", duration="1h", min_rate="6A",
            valid_from="2099-01-01T00:00Z", valid_to="2099-01-02T00:00Z",
        )  # fmt: skip
        await site.run("get-composite-schedule", "CP1", connector=0, duration="2h", unit="w")
        await site.run("clear-charging-profile", "CP1", id=9, connector=1, purpose="tx", stack_level=2)
    inside = charger.received["RemoteStartTransaction"]["chargingProfile"]
    assert (inside["chargingProfilePurpose"], inside["chargingProfileKind"]) == ("TxProfile", "Relative")
    assert steps(inside) == [(0, 7400)]
    assert charger.received["SetChargingProfile"] == {
        "connectorId": 1,
        "csChargingProfiles": {
            "chargingProfileId": 9,
            "transactionId": started["effect"]["transactionId"],
            "stackLevel": 2,
            "chargingProfilePurpose": "TxProfile",
            "chargingProfileKind": "Absolute",
            "validFrom": "2099-01-01T00:00:00.000Z",
            "validTo": "2099-01-02T00:00:00.000Z",
            "chargingSchedule": {
                "duration": HOUR,
                "startSchedule": "2099-01-01T00:00:00.000Z",
                "chargingRateUnit": "A",
                "minChargingRate": 6,
                "chargingSchedulePeriod": [
                    {"startPeriod": 0, "limit": 21.4, "numberPhases": 1},
                    {"startPeriod": 1800, "limit": 10, "numberPhases": 2},
                ],
            },
        },
    }
    assert list(charger.received["GetCompositeSchedule"].values()) == [0, 2 * HOUR, "W"]
    assert list(charger.received["ClearChargingProfile"].values()) == [9, 1, "TxProfile", 2]


async def test_files_limits_and_clearing_act_on_a_running_charge(site):
    async with simulated(site):
        ramp = EXAMPLES / "profile-ramp.json"
        await site.run("remote-start-transaction", "CP1", id_tag="T1", profile=ramp, follow=True)
        lowered = await site.run(SET, "CP1", limit="10A", purpose="tx", follow=True)
        station = await site.run(SET, "CP1", file=EXAMPLES / "profile-station.json")
        daily = await site.run(SET, "CP1", file=EXAMPLES / "profile-daily.json", connector=2, stack_level=1)
        cleared = [await site.run("clear-charging-profile", "CP1", purpose="tx") for _ in range(2)]
        left = (await site.run("profiles", "CP1"))["profiles"]
    assert lowered["currents"] == [
        {"connector": 1, "requestedA": 10, "offeredA": 10, "measuredA": pytest.approx(9.85, abs=0.1)}
    ]
    assert "replaces profile 1" in lowered["notes"][0]
    assert (daily["request"]["connectorId"], profile(daily)["stackLevel"]) == (2, 1)
    assert [each["exitCode"] for each in cleared] == [0, 1]
    assert left == [station["request"], daily["request"]]


async def test_a_limit_that_is_ignored_shows_in_the_meter_and_in_the_composite(site):
    async with simulated(site, faults=["ignores-limits"], max_current_a=20):
        await site.run("remote-start-transaction", "CP1", id_tag="T1", follow=True)
        ignored = await site.run(SET, "CP1", limit="10A", follow=True, timeout=2)
        await site.run(SET, "CP1", period=["now=10A", "+1h=25A"])
        ran = await site.cli("get-composite-schedule", "CP1")
        (differing,) = (await site.run("get-composite-schedule", "CP1"))["differences"]
    assert (ignored["exitCode"], ignored["error"]["code"]) == (1, "NoEffect")
    assert (differing["reported"], differing["expected"]) == (20, 25)
    assert ran.code == 0 and "20 A\t25 A\tdiffers" in ran.out and "expected" in ran.out


async def test_abb_terra_rejects_the_highest_level_that_it_advertises(site):
    limits = {"ChargeProfileMaxStackLevel": "3", "ChargingScheduleMaxPeriods": "1"}
    async with scripted(site.url) as charger:
        rejected = await set_on(site, charger, limits, "Rejected", limit="10A", stack_level=3)
        usual = await set_on(site, charger, limits, "Accepted", limit="10A")
        too_high = await set_on(site, charger, limits, limit="10A", stack_level=4)
        too_long = await set_on(site, charger, limits, period=["now=6A", "+1h=8A"])
    assert (rejected["exitCode"], "lower --stack-level" in rejected["hint"]) == (1, True)
    assert (usual["ok"], profile(usual)["stackLevel"]) == (True, 0)
    assert (too_high["exitCode"], too_long["exitCode"]) == (2, 2)
    assert "ChargingScheduleMaxPeriods is 1" in too_long["error"]["message"]


async def test_huawei_takes_only_watts_and_only_live_phases_count(site):
    async with scripted(site.url) as charger:
        assumed = await set_on(site, charger, {UNITS: "power"}, "Accepted", limit="16A")
        lines = {"L1-N": 231.4, "L2-N": 0.6, "L3-N": 0}
        await charger.meter(*(sample(volts, "Voltage", "V", phase=line) for line, volts in lines.items()))
        measured = await set_on(site, charger, {UNITS: " w "}, "Accepted", limit="16A")
        to_amperes = await set_on(site, charger, {UNITS: "CURRENT"}, "Accepted", limit="7.4kW")
        both = await set_on(site, charger, {UNITS: "Current, Power"}, "Accepted", limit="7.4kW")
    assert (steps(profile(assumed)), "3 are assumed" in assumed["notes"][0]) == ([(0, 11040)], True)
    assert steps(profile(measured)) == [(0, 3680)]
    assert measured["notes"][0].endswith("16 A on 1 phase at 230 V is 3680 W.")
    assert (steps(profile(to_amperes)), steps(profile(both))) == ([(0, 32.1)], [(0, 7400)])


async def test_a_station_limit_goes_as_absolute_and_an_error_is_shown(site, tmp_path):
    relative = json.loads((EXAMPLES / "profile-ramp.json").read_text())
    (path := tmp_path / "p.json").write_text(json.dumps(relative), "utf-16")
    refusal = ["PropertyConstraintViolation", "kind not allowed for this purpose", {}]
    async with scripted(site.url) as charger:
        typed = await set_on(site, charger, {}, "Accepted", limit="7kW", purpose="max")
        filed = await set_on(site, charger, {}, refusal, file=path, purpose="max")
    for each in map(profile, (typed, filed)):
        assert each["chargingProfileKind"] == "Absolute"
        assert seconds(each["chargingSchedule"]["startSchedule"]) <= time.time()
    assert (filed["exitCode"], filed["error"]["code"]) == (1, refusal[0])
    assert refusal[1] in filed["error"]["message"]


async def test_wallbox_offers_a_limit_that_the_current_does_not_reach(site):
    async with scripted(site.url) as charger:
        transaction = (await charger.start())["transactionId"]
        result = asyncio.create_task(site.run(SET, "CP1", limit="16A", connector=1, follow=True, timeout=2))
        await charger.answer("GetConfiguration", {})
        await charger.answer("SetChargingProfile", {"status": "Accepted"})
        await charger.answer("TriggerMessage", {"status": "Accepted"})
        readings = sample(16, "Current.Offered", "A"), sample(7.0, "Current.Import", "A")
        await charger.meter(*readings, transactionId=transaction)
        result = await result
    assert result["ok"] and result["summary"].startswith("Accepted") and "applied" not in json.dumps(result)
    assert result["currents"] == [{"connector": 1, "requestedA": 16, "offeredA": 16, "measuredA": 7}]
    assert "The car or another stored profile" in result["notes"][-1]
