import asyncio
import random
import time

import pytest

from ocppctl.timestamps import iso, seconds
from tests.sim.central import profile, readings, site

REGISTER, POWER = "Energy.Active.Import.Register", "Power.Active.Import"


def reservation(number=1, tag="OWNER", lasting_s=3600, id=7, **more):
    return {
        "connectorId": number,
        "idTag": tag,
        "reservationId": id,
        "expiryDate": iso(time.time() + lasting_s),
    } | more


async def test_a_remote_charge_from_start_to_finish_with_readings_that_agree():
    async with site(meter_interval_s=0.05, configuration={"StopTxnSampledData": "Frequency,SoC"}) as (
        central,
        _,
    ):
        started = await central.start()
        reports = [await central.next("MeterValues", transactionId=1) for _ in range(6)]
        assert await central.ask("RemoteStopTransaction", transactionId=2) == "Rejected"
        assert await central.ask("RemoteStopTransaction", transactionId=1) == "Accepted"
        stopped = await central.next("StopTransaction", transactionId=1, reason="Remote")
        await central.status(1, "Available")
    assert central.history(1) == ["Available", "Preparing", "Charging", "Finishing", "Available"]
    first, last = readings(reports[0]), readings(reports[-1])
    phases_w = sum(last[f"Voltage L{phase}-N"] * last[f"Current.Import L{phase}"] for phase in "123")
    assert last[POWER] == pytest.approx(phases_w, rel=0.002) == pytest.approx(22080, rel=0.03)
    began, ended = (seconds(reports[at]["meterValue"][0]["timestamp"]) for at in (0, -1))
    assert last[REGISTER] - first[REGISTER] == pytest.approx(last[POWER] * (ended - began) / 3600, rel=0.3)
    assert started["meterStart"] < first[REGISTER] < last[REGISTER] <= stopped["meterStop"]
    assert (last["Current.Offered"], round(last["Frequency"]), last["SoC"]) == (32, 50, 35)
    assert stopped["transactionData"][-1]["sampledValue"][0]["context"] == "Transaction.End"


async def test_without_auto_plug_a_start_waits_for_the_car_or_times_out():
    async with site(auto_plug=False, configuration={"ConnectionTimeOut": "99999"}) as (central, charger):
        await central.call("RemoteStartTransaction", idTag="A")
        await central.settle()
        assert (central.history(1)[-1], central.sent("StartTransaction")) == ("Preparing", [])
        charger.plug(1)
        await central.next("StartTransaction", connectorId=1, idTag="A")
        await central.call("ChangeConfiguration", key="ConnectionTimeOut", value="1")
        await central.call("RemoteStartTransaction", idTag="B")
        await central.until(lambda: central.history(2) == ["Available", "Preparing", "Available"])


async def test_typed_commands_drive_a_session():
    async with site() as (central, charger):
        central.tags = {tag: {"status": "Accepted", "parent_id_tag": "FAMILY"} for tag in ("MUM", "DAD")}
        for line, status in [
            ("plug 1", "Preparing"),
            ("TAP 1 MUM", "Charging"),
            ("fault 1 groundfailure", "Faulted"),
            ("clear", "Charging"),
            ("full 1", "SuspendedEV"),
            ("tap 1 DAD", "Finishing"),
            ("unplug 1", "Available"),
        ]:
            assert charger.command(line) == ""
            await central.status(1, status)
        await central.next("StatusNotification", status="Faulted", errorCode="GroundFailure")
        await central.next("StopTransaction", idTag="DAD", reason="Local")
        assert "Did you mean plug?" in charger.command("plg")
        assert "no connector 9" in charger.command("plug 9")
        assert "plug [CONNECTOR]" in charger.command("plug one")
        assert "No car" in charger.command("unplug")
        assert "tap [CONNECTOR [TAG]]" in charger.command("help")
        assert "Connector 2: Available" in charger.command("status")


async def test_a_tag_refused_at_the_start_ends_the_transaction():
    async with site() as (central, _):
        central.tags["BAD"] = {"status": "Blocked"}
        await central.call("RemoteStartTransaction", idTag="BAD")
        await central.next("StopTransaction", transactionId=1, reason="DeAuthorized")


async def test_the_cache_spares_a_question_until_it_is_cleared():
    async with site(configuration={"LocalPreAuthorize": "true"}) as (central, charger):
        for clear, asked in ((False, 1), (False, 1), (True, 2)):
            if clear:
                assert await central.ask("ClearCache") == "Accepted"
            charger.tap(1, "A")
            await central.next("StartTransaction")
            assert await central.ask("UnlockConnector", connectorId=1) == "Unlocked"
            await central.next("StopTransaction", reason="UnlockCommand")
            assert len(central.sent("Authorize")) == asked


async def test_the_local_list_has_versions_and_limits():
    async def send(version, kind, *tags, removed=()):
        entries = [{"idTag": tag, "idTagInfo": {"status": "Accepted"}} for tag in tags]
        entries += [{"idTag": tag} for tag in removed]
        return await central.ask(
            "SendLocalList", listVersion=version, updateType=kind, localAuthorizationList=entries
        )

    async with site(configuration={"SendLocalListMaxLength": "2", "LocalAuthListMaxLength": "3"}) as (
        central,
        _,
    ):
        assert await send(1, "Full", "A", "B", "C") == "Failed"
        assert await send(1, "Full", "A", "a") == "Failed"
        assert await send(4, "Full", "A", "B") == "Accepted"
        assert await send(4, "Differential", "C") == "VersionMismatch"
        assert await send(5, "Differential", "C", "D") == "Failed"
        assert await send(5, "Differential", "C", removed=["a"]) == "Accepted"
        assert await send(6, "Differential", "D") == "Accepted"
        assert await central.call("GetLocalListVersion") == {"listVersion": 6}
        assert await send(7, "Full") == "Accepted"
        assert await central.call("GetLocalListVersion") == {"listVersion": 0}


async def test_going_out_of_service_waits_for_the_transaction():
    async with site() as (central, _):
        await central.start()
        assert await central.ask("ChangeAvailability", connectorId=0, type="Inoperative") == "Scheduled"
        await central.status(2, "Unavailable")
        assert central.history(1)[-1] == "Charging"
        await central.call("RemoteStopTransaction", transactionId=1)
        await central.status(1, "Unavailable")
        await central.status(0, "Unavailable")
        assert await central.ask("RemoteStartTransaction", idTag="A") == "Rejected"
        assert await central.ask("ChangeAvailability", connectorId=0, type="Operative") == "Accepted"
        await central.status(2, "Available")


async def test_a_reservation_is_kept_for_its_tag():
    async with site(start_faulted=[2]) as (central, _):
        assert await central.ask("ReserveNow", **reservation(2)) == "Faulted"
        assert await central.ask("ReserveNow", **reservation(lasting_s=-1)) == "Rejected"
        assert await central.ask("ReserveNow", **reservation()) == "Accepted"
        assert await central.ask("ReserveNow", **reservation(id=8)) == "Occupied"
        assert await central.ask("RemoteStartTransaction", connectorId=1, idTag="OTHER") == "Rejected"
        assert (await central.start(1, "owner"))["reservationId"] == 7
        assert central.history(1) == ["Available", "Reserved", "Preparing", "Charging"]
        assert await central.ask("CancelReservation", reservationId=7) == "Rejected"


async def test_a_reservation_of_any_connector_holds_the_last_one():
    async with site() as (central, _):
        assert await central.ask("ReserveNow", **reservation(0)) == "Accepted"
        await central.start(1)
        assert await central.ask("RemoteStartTransaction", idTag="OTHER") == "Rejected"
        assert await central.ask("CancelReservation", reservationId=7) == "Accepted"
        await central.start(2, "OTHER")


async def test_a_reservation_expires():
    async with site() as (central, _):
        for lasting_s in (0.1, 1, 10):  # on a loaded machine a short one is over before it arrives
            if await central.ask("ReserveNow", **reservation(lasting_s=lasting_s)) == "Accepted":
                break
        await central.until(lambda: central.history(1) == ["Available", "Reserved", "Available"])


async def test_stacked_profiles_set_the_power():
    async def install(number, *how, **more):
        return await central.ask(
            "SetChargingProfile", connectorId=number, csChargingProfiles=profile(*how, **more)
        )

    async with site() as (central, _):
        assert await install(1, 10, "TxProfile") == "Rejected"
        assert await install(1, 10, "ChargePointMaxProfile") == "Rejected"
        assert await install(0, 10, level=9) == "Rejected"
        assert await install(0, 21.4) == "Accepted"
        await central.start()
        assert (await central.measure())["Current.Offered"] == 21.4
        await install(1, 6000, "TxProfile", "W", level=1, duration=600, startSchedule=iso(time.time() - 100))
        assert 5800 < (await central.measure())[POWER] <= 6000
        reply = await central.call("GetCompositeSchedule", connectorId=1, duration=3600, chargingRateUnit="W")
        assert [each["limit"] for each in reply["chargingSchedule"]["chargingSchedulePeriod"]] == [
            6000,
            14766,
        ]
        await install(1, 0, "TxProfile", level=2)
        await central.status(1, "SuspendedEVSE")
        assert await central.ask("ClearChargingProfile", chargingProfilePurpose="TxProfile") == "Accepted"
        await central.status(1, "Charging")
        await install(0, 20, "ChargePointMaxProfile", level=3)
        await central.start(2, "B", chargingProfile=profile(7, "TxProfile", level=4))
        assert [(await central.measure(number))["Current.Offered"] for number in (1, 2)] == [10, 7]
        await central.call("RemoteStopTransaction", transactionId=2)
        assert await central.ask("ClearChargingProfile", id=5) == "Unknown"


async def test_a_watts_only_single_phase_charger():
    async with site(rate_units=["W"], phases=1, max_current_a=16) as (central, _):
        assert await central.setting("ChargingScheduleAllowedChargingRateUnit") == "Power"
        assert (
            await central.ask("SetChargingProfile", connectorId=0, csChargingProfiles=profile(6))
            == "Rejected"
        )
        schedule = (await central.call("GetCompositeSchedule", connectorId=1, duration=60))[
            "chargingSchedule"
        ]
        assert schedule["chargingSchedulePeriod"] == [{"startPeriod": 0, "limit": 3680, "numberPhases": 1}]


async def test_clock_aligned_readings_cover_the_inlet():
    async with site(start_charging=[1]) as (central, _):
        await central.status(1, "Charging")
        assert (await central.measure(0))[POWER] > 20000
        await central.call("ChangeConfiguration", key="ClockAlignedDataInterval", value="5")
        sample = (await central.next("MeterValues", connectorId=0))["meterValue"][0]["sampledValue"][0]
        assert (sample["context"], sample["location"]) == ("Sample.Clock", "Inlet")


async def test_with_auto_activity_cars_come_and_go():
    async with site(auto_activity=True, visit_s=0.1, tags=["A", "B"], meter_interval_s=0.02) as (central, _):
        for _ in range(3):
            await central.next("StopTransaction", reason="Local")
    assert {each["idTag"] for each in central.sent("StartTransaction")} <= {"A", "B"}
    assert len({readings(each)["Current.Import L1"] for each in central.sent("MeterValues")}) > 2


@pytest.mark.parametrize("seed", range(3))
async def test_no_order_of_events_makes_an_illegal_transition(seed):
    chance = random.Random(seed)
    async with site(auto_plug=seed > 0, configuration={"ConnectionTimeOut": "2"}) as (central, charger):
        for _ in range(250):
            number, tag = chance.choice([0, 1, 1, 1, 2]), chance.choice("AB")
            action, request = chance.choice(
                [
                    ("RemoteStartTransaction", {"connectorId": number, "idTag": tag}),
                    ("UnlockConnector", {"connectorId": number}),
                    ("ChangeAvailability", {"connectorId": number, "type": "Inoperative"}),
                    *[("ChangeAvailability", {"connectorId": 0, "type": "Operative"})] * 2,
                    ("ReserveNow", reservation(number, tag, id=number)),
                    ("CancelReservation", {"reservationId": number}),
                    ("SetChargingProfile", {"connectorId": 0, "csChargingProfiles": profile(number * 6)}),
                ]
            )
            await central.call(action, **request)
            verb = chance.choice(
                ["plug", "unplug", "unplug", "tap", "full", "fault", "clear", "clear", "clear"]
            )
            charger.command(f"{verb} {number}")
            await asyncio.sleep(0)
        await central.settle()
    assert len(set(central.history(1))) >= 7
