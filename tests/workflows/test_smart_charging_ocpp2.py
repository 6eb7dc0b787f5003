"""The smart charging commands have the same effect on OCPP 2.x as on 1.6."""

import asyncio
import json

import pytest

from tests.ocpp2.test_profile_tracking import ACCEPTED, schedule, wire
from tests.support.station import sample, scripted_station
from tests.support.wire import simulated
from tests.workflows.test_smart_charging import EXAMPLES, SET

CLEAR, NONE = "clear-charging-profile", {"status": "NoProfiles"}


def limits(result):
    found = {}
    for each in result["profiles"]:
        profile = each["csChargingProfiles"]
        first = profile["chargingSchedule"]["chargingSchedulePeriod"][0]
        found[each["connectorId"], profile["chargingProfilePurpose"]] = first["limit"]
    return found


@pytest.mark.parametrize("version", ["1.6", "2.0.1", "2.1"])
async def test_one_script_has_one_effect_on_every_version(site, tmp_path, version):
    as_ocpp2 = tmp_path / "p.json"
    as_ocpp2.write_text(
        json.dumps({"evseId": 0, "chargingProfile": wire(30, 50, "ChargingStationMaxProfile")})
    )

    async def run(command, **args):
        result = await site.run(command, "CP1", **args)
        assert result["ok"], result
        return result

    async with simulated(site, version=version, connectors=2):
        await run(SET, limit="20A")
        again = await run(SET, limit="18A")
        for amperes in ("14A", "12A"):
            await run(SET, limit=amperes, connector=2)
        await run(SET, file=EXAMPLES / "profile-station.json")
        await run(SET, file=as_ocpp2)
        await run("remote-start-transaction", id_tag="T1", connector=1, limit="8A", follow=True)
        lowered = await run(SET, limit="10A", purpose="tx", follow=True)
        answers = [await run("get-composite-schedule", connector=number) for number in (1, 2)]
        listed = await run("profiles")
        await run(CLEAR)
        emptied, nothing = await run("profiles"), await site.run(CLEAR, "CP1")
    assert "replaces profile 1 (20 A)" in again["notes"][0]
    assert lowered["currents"][0]["measuredA"] == pytest.approx(9.85, abs=0.2)
    assert [(each["expected"][0]["limit"], each["differences"]) for each in answers] == [(10, []), (12, [])]
    assert len(listed["profiles"]) == 4 and limits(listed) == {
        (0, "TxDefaultProfile"): 18,
        (2, "TxDefaultProfile"): 12,
        (0, "ChargePointMaxProfile"): 30,
        (1, "TxProfile"): 10,
    }
    assert (emptied["profiles"], nothing["exitCode"]) == ([], 1)
    assert listed.get("readBack") is (None if version == "1.6" else True)


async def test_criteria_and_what_a_version_cannot_express(site, tmp_path):
    path = tmp_path / "p.json"
    periods = [{"startPeriod": 0, "limit": 6, "numberPhases": 1, "phaseToUse": 2}]
    switched = {"chargingSchedule": [schedule(6, chargingSchedulePeriod=periods)]}
    async with simulated(site, version="2.0.1"), simulated(site, "OLD"):
        await site.run(SET, "CP1", limit="10A", connector=1, id=3)
        await site.run(SET, "CP1", limit="20A", purpose="max", id=4)
        for criteria, ids in (
            ({}, [4, 3]),
            ({"id": [3, 9]}, [3]),
            ({"purpose": "max"}, [4]),
            ({"source": "ems"}, []),
        ):
            result = await site.run("get-charging-profiles", "CP1", **criteria)
            assert (
                result["ok"]
                and [p["id"] for page in result["reports"] for p in page["chargingProfile"]] == ids
            )
        path.write_text(json.dumps(switched))
        drafted = await site.run(SET, "CP1", file=path, stack_level=2, dry_run=True)
        refused = [
            await site.run(SET, "OLD", file=path),
            await site.run("get-charging-profiles", "OLD"),
            await site.run(SET, "CP1", limit="16A"),
            await site.run(SET, "CP1", limit="16A", purpose="max", kind="relative"),
        ]
        path.write_text(json.dumps({"chargingSchedule": [schedule(6), schedule(8)]}))
        refused.append(await site.run(SET, "CP1", file=path))
    sent = drafted["request"]["chargingProfile"]
    assert (sent["chargingProfileKind"], sent["chargingSchedule"]) == (
        "Relative",
        switched["chargingSchedule"],
    )
    causes = ("phaseToUse", "OCPP 1.6", "has profile 3 at level 0", "K01.FR.38", "not one schedule")
    for result, cause in zip(refused, causes, strict=True):
        assert result["exitCode"] == 2 and cause in result["error"]["message"], result


async def answer_query(station, *pages, **fields):
    asked = await station.answer("GetChargingProfiles", ACCEPTED if pages else NONE)
    for evse, profile in pages:
        page = {"requestId": asked["requestId"], "evseId": evse, "chargingLimitSource": "CSO"}
        await station.call("ReportChargingProfiles", chargingProfile=[profile], **page, **fields)


async def until_set(station, *pages):
    """Answer what comes before SetChargingProfile, and give that frame."""
    await answer_query(station, *pages)
    while (frame := await station.receive())[2] != "SetChargingProfile":
        await station.send([4, frame[1], "NotSupported", "", {}])
    return frame


async def test_foxess_checks_the_request_against_ocpp_1_6(site):
    async with scripted_station(site.url) as station:
        result = asyncio.create_task(site.run(SET, "CP1", limit="16A"))
        frame = await until_set(station, (2, wire(6, id=1, level=3)))
        await station.send([4, frame[1], "PropertyConstraintViolation", "bad csChargingProfiles", {}])
        error = (await result)["error"]
    assert frame[3]["chargingProfile"]["id"] == 2  # another backend's profile keeps its id
    assert "bad csChargingProfiles" in error["message"] and "set to OCPP 1.6" in error["hint"]


async def test_bmw_neither_replaces_nor_clears_a_tx_profile(site):
    first = (1, wire(16, purpose="TxProfile", transactionId="T1"))
    async with scripted_station(site.url) as station:
        await station.start()
        result = asyncio.create_task(site.run(SET, "CP1", limit="10A", purpose="tx"))
        frame = await until_set(station, first)
        await station.send([3, frame[1], {"status": "Rejected"}])
        rejected, result = await result, asyncio.create_task(site.run(CLEAR, "CP1", id=7))
        await station.answer("ClearChargingProfile", {"status": "Unknown"})
        cleared = await result
    assert frame[3]["chargingProfile"]["id"] == 7
    assert "Profile 7 (16 A) stays in force" in rejected["hint"] and "tx-default" in rejected["hint"]
    assert (cleared["exitCode"], "not clear profile 7 (16 A)" in cleared["error"]["message"]) == (1, True)


async def test_bmw_drops_a_tx_profile_that_is_set_while_charging_is_suspended(site):
    async with scripted_station(site.url) as station:
        await station.start(state="SuspendedEVSE")
        result = asyncio.create_task(site.run(SET, "CP1", limit="0A", purpose="tx", follow=True))
        await station.send([3, (await until_set(station))[1], ACCEPTED])
        await station.answer("TriggerMessage", ACCEPTED)
        reading = {"timestamp": station.now(), "sampledValue": [sample(0, "Current.Import", "A")]}
        await station.send([2, "reading", "MeterValues", {"evseId": 1, "meterValue": [reading]}])
        # The answer to the reading and the next call come in either order.
        _, (_, call_id, action, _) = sorted([await station.receive() for _ in range(2)], key=len)
        await station.send([3, call_id, NONE])
        error = (await result)["error"]
        findings = await site.findings()
    assert error["code"] == "NoEffect" and "does not have it" in error["message"]
    assert action == "GetChargingProfiles" and "profile-lost" in findings


async def test_profiles_shows_external_limits_and_trusts_no_partial_report(site):
    async with scripted_station(site.url) as station:
        limit = {"chargingLimitSource": "SO", "isGridCritical": True}
        await station.call("NotifyChargingLimit", chargingLimit=limit, chargingSchedule=[schedule(9)])
        result = asyncio.create_task(site.run("profiles", "CP1", timeout=0.5))
        await answer_query(station, (1, wire(16)), tbc=True)
        partial, result = await result, asyncio.create_task(site.run("profiles", "CP1"))
        await answer_query(station)
        whole = await result
    drawn = await site.cli("profiles", "CP1", "--dry-run")
    offline = await site.run("profiles", "CP1", timeout=0.1)
    assert (partial["readBack"], len(partial["profiles"])) == (False, 1) and "incomplete" in partial["notes"][
        0
    ]
    assert (whole["readBack"], whole["profiles"]) == (True, []) and "no longer has profile 7" in whole[
        "notes"
    ][0]
    (external,) = offline["externalLimits"]
    assert (external["chargingLimitSource"], external["isGridCritical"], offline["ok"]) == ("SO", True, True)
    assert "external (SO)" in drawn.out and "9 A" in drawn.out


async def test_a_station_that_marks_every_page_as_the_last_has_lost_nothing(site):
    default, own = (0, wire(16, id=1)), (1, wire(10, purpose="TxProfile", transactionId="T1"))
    async with scripted_station(site.url) as station:
        await station.start()
        for answers in ([own], [default, own]):
            result = asyncio.create_task(site.run("profiles", "CP1"))
            for page in answers:
                await answer_query(station, page)
            listed = await result
        findings = await site.findings()
    assert len(listed["profiles"]) == 2 and "notes" not in listed and "profile-lost" not in findings
