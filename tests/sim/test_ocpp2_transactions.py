import random
import time

import pytest

from ocppctl.timestamps import iso
from tests.sim.central2 import profile, readings, station, token

REGISTER = "Energy.Active.Import.Register"
CHARGING = "Updated ChargingStateChanged Charging"


@pytest.mark.parametrize("version", ["2.0.1", "2.1"])
async def test_a_remote_charge_sends_each_field_once(version):
    async with station(version, meter_interval_s=0.02) as (central, _):
        expiry = iso(time.time() + 60)
        assert (
            await central.ask("ReserveNow", id=5, evseId=2, idToken=token("TAG"), expiryDateTime=expiry)
            == "Accepted"
        )
        await central.status(2, "Reserved")
        transaction = await central.start(2)
        sample = readings(await central.next("TransactionEvent", triggerReason="MeterValuePeriodic"))
        assert (20_000 < sample["Power.Active.Import"] < 23_000, central.peers[0].statuses[2]) == (
            True,
            "Occupied",
        )
        assert await central.ask("UnlockConnector", evseId=2, connectorId=1) == "OngoingAuthorizedTransaction"
        assert await central.call("CostUpdated", totalCost=1.5, transactionId=transaction) == {}
        assert (await central.call("GetTransactionStatus", transactionId=transaction))["ongoingIndicator"]
        assert await central.ask("RequestStopTransaction", transactionId="other") == "Rejected"
        assert await central.ask("RequestStopTransaction", transactionId=transaction) == "Accepted"
        await central.status(2, "Available")
        status = await central.call("GetTransactionStatus", transactionId=transaction)
        assert status == {"ongoingIndicator": False, "messagesInQueue": False}
        assert await central.ask("UnlockConnector", evseId=2, connectorId=1) == "Unlocked"
    first, *others = events = [each | each["transactionInfo"] for each in central.sent("TransactionEvent")]
    once = {
        "evse": {"id": 2, "connectorId": 1},
        "idToken": token("TAG"),
        "remoteStartId": 7,
        "reservationId": 5,
    }
    assert {name: first[name] for name in once} == once
    assert not any(once.keys() & each.keys() for each in others)
    assert [each["seqNo"] for each in events] == list(range(len(events)))
    assert 100_000 < readings(first)[REGISTER] <= sample[REGISTER] <= readings(events[-1])[REGISTER]
    assert (events[-1]["eventType"], events[-1]["stoppedReason"]) == ("Ended", "Remote")


@pytest.mark.parametrize(
    ("start", "stop", "lines", "story"),
    [
        ("PowerPathClosed", "EVConnected,Authorized", "plug tap tap unplug",
         ["Started Authorized EVConnected", CHARGING, "Ended StopAuthorized EVConnected Local"]),
        ("EVConnected", "EVConnected", "plug tap tap unplug",
         ["Started CablePluggedIn EVConnected", "Updated Authorized", CHARGING,
          "Updated StopAuthorized EVConnected", "Ended EVCommunicationLost Idle Local"]),
        ("Authorized", "PowerPathClosed", "tap plug unplug",
         ["Started Authorized Idle", "Updated CablePluggedIn EVConnected", CHARGING,
          "Ended EVCommunicationLost Idle EVDisconnected"]),
        ("EnergyTransfer", "EnergyTransfer", "plug tap full",
         ["Started ChargingStateChanged Charging", "Ended ChargingStateChanged SuspendedEV StoppedByEV"]),
        ("PowerPathClosed", "Authorized", "plug tap fault clear",
         ["Started Authorized EVConnected", CHARGING,
          "Updated ChargingStateChanged SuspendedEVSE", CHARGING]),
    ],
)  # fmt: skip
async def test_start_and_stop_points(start, stop, lines, story):
    points = {"TxCtrlr.TxStartPoint": start, "TxCtrlr.TxStopPoint": stop}
    async with station(auto_plug=False, time_scale=1, configuration=points) as (central, charger):
        for line in lines.split():
            assert charger.command(line) == ""
            await central.settle()
        assert await central.story() == story


async def test_a_transaction_that_began_with_the_cable_outlasts_a_remote_stop():
    points = {"TxCtrlr.TxStartPoint": "EVConnected", "TxCtrlr.TxStopPoint": "EVConnected"}
    async with station(configuration=points) as (central, charger):
        charger.plug(1)
        transaction = (await central.next("TransactionEvent"))["transactionInfo"]["transactionId"]
        reply = await central.call(
            "RequestStartTransaction", idToken=token("4321", "KeyCode"), remoteStartId=1
        )
        assert reply == {"status": "Accepted", "transactionId": transaction}
        assert "4321" not in charger.command("status")
        await central.call("RequestStopTransaction", transactionId=transaction)
        assert (await central.story())[-1] == "Updated RemoteStop EVConnected"
        charger.unplug(1)
        assert (await central.story())[-1] == "Ended EVCommunicationLost Idle Remote"


async def test_a_token_without_a_car_times_out_and_a_refused_one_is_stopped():
    settings = {"TxCtrlr.TxStartPoint": "Authorized", "TxCtrlr.EVConnectionTimeOut": "1"}
    async with station(auto_plug=False, configuration=settings) as (central, charger):
        await central.start()
        await central.next("TransactionEvent", triggerReason="EVConnectTimeout")
        central.tags["BAD"] = {"status": "NoCredit"}
        charger.plug(1)
        await central.start(tag="BAD")
        await central.next("TransactionEvent", triggerReason="Deauthorized")
        assert central.stop_reasons() == ["Timeout", "DeAuthorized"]


async def test_an_offline_charge_is_marked_retried_and_followed_by_changed_statuses_only():
    async with station(configuration={"OCPPCommCtrlr.OfflineThreshold": "99999"}) as (central, charger):
        entry = {"idToken": token("LOCAL"), "idTokenInfo": {"status": "Accepted"}}
        await central.call(
            "SendLocalList", versionNumber=3, updateType="Full", localAuthorizationList=[entry]
        )
        assert await central.call("GetLocalListVersion") == {"versionNumber": 3}
        await central.settle()
        await central.drop()
        charger.tap(2, "STRANGER")
        charger.tap(1, "local")
        central.failures["TransactionEvent"], central.open = 1, True
        await central.next("TransactionEvent", seqNo=1)
        await central.settle()
        assert [(each["seqNo"], each["offline"]) for each in central.sent("TransactionEvent")] == [
            (0, True),
            (0, True),
            (1, True),
        ]
        assert central.peers[-1].statuses == {1: "Occupied"}


async def test_resets():
    async with station() as (central, charger):
        await central.start(2)
        assert await central.ask("Reset", type="Immediate", evseId=2) == "Accepted"
        await central.start(1)
        await central.call("ChangeAvailability", operationalStatus="Inoperative", evse={"id": 2})
        assert await central.ask("Reset", type="OnIdle") == "Scheduled"
        charger.tap(1)
        await central.next("BootNotification", reason="ScheduledReset")
        await central.status(2, "Unavailable")
        await central.status(1, "Available")
        await central.start(1)
        assert await central.ask("Reset", type="Immediate") == "Accepted"
        await central.next("BootNotification", reason="RemoteReset")
        assert central.stop_reasons() == ["ImmediateReset", "Local", "ImmediateReset"]


async def test_a_fault_is_an_event_and_removes_the_reservation():
    async with station() as (central, charger):
        for number, lasts_s in ((1, 60), (2, 0.5)):
            expiry = iso(time.time() + lasts_s)
            await central.call(
                "ReserveNow", id=number, evseId=number, idToken=token("A"), expiryDateTime=expiry
            )
        charger.fault(1, "OverVoltage")
        await central.status(1, "Faulted")
        charger.clear(1)
        problems = [
            (each["actualValue"], each["techCode"], each.get("cleared"))
            for each in await central.events("Problem")
        ]
        assert problems == [("true", "OverVoltage", None), ("false", "OverVoltage", True)]
        await central.next("ReservationStatusUpdate", reservationId=1, reservationUpdateStatus="Removed")
        await central.next("ReservationStatusUpdate", reservationId=2, reservationUpdateStatus="Expired")
        assert await central.ask("CancelReservation", reservationId=1) == "Rejected"


@pytest.mark.parametrize("version", ["2.0.1", "2.1"])
async def test_profiles_limit_the_current_and_are_read_back(version):
    async def installed(**criteria):
        pages = await central.report(
            "GetChargingProfiles", "ReportChargingProfiles", chargingProfile=criteria
        )
        return [each for page in pages for each in page["chargingProfile"]]

    async def refusal(evse, wanted):
        return (
            (await central.call("SetChargingProfile", evseId=evse, chargingProfile=wanted))
            .get("statusInfo", {})
            .get("reasonCode")
        )

    change = iso(time.time() + 3600)
    now, later = profile(16, validTo=change), profile(8, 2, validFrom=change)
    async with station(version) as (central, _):
        transaction = await central.start()
        assert [await refusal(0, each) for each in (now, later, profile(6, 3))] == [
            None,
            None,
            "DuplicateProfile",
        ]
        assert await refusal(1, profile(10, 4, "TxProfile")) == "TxNotFound"
        assert await refusal(1, profile(10, 4, chargingProfileKind="Relative")) == "InvalidSchedule"
        schedule = (await central.call("GetCompositeSchedule", evseId=1, duration=7200))["schedule"]
        assert [each["limit"] for each in schedule["chargingSchedulePeriod"]] == [16, 8]
        own = profile(10, 4, "TxProfile", transactionId=transaction)
        assert await refusal(1, own) is None
        assert 9 < (await central.measure())["Current.Import L1"] <= 10
        assert (await installed(stackLevel=0), await installed(chargingProfileId=[2])) == (
            [now, later, own],
            [later],
        )
        await central.call("RequestStopTransaction", transactionId=transaction)
        assert await central.ask("ClearChargingProfile", chargingProfileCriteria={"evseId": 0}) == "Accepted"
        assert await installed(stackLevel=0) == []


@pytest.mark.parametrize("seed", range(3))
async def test_any_order_of_events_gives_whole_transactions(seed):
    chance, points = random.Random(seed), ["EVConnected", "Authorized", "PowerPathClosed", "EnergyTransfer"]
    verbs = [
        "plug",
        "plug",
        "unplug",
        "tap",
        "tap",
        "full",
        "fault",
        "clear",
        "clear",
        "press-emergency-stop",
    ]
    async with station(auto_plug=seed > 0) as (central, charger):
        for _ in range(8):
            await central.set("TxCtrlr.TxStartPoint", chance.choice(points))
            await central.set("TxCtrlr.TxStopPoint", chance.choice(points))
            for verb in chance.choices(verbs, k=10):
                charger.command(verb)
                charger.command("release-emergency-stop")
                await central.settle()
        charger.press_emergency_stop()
        await central.settle()
    transactions = {}
    for event in central.sent("TransactionEvent"):
        transactions.setdefault(event["transactionInfo"]["transactionId"], []).append(event)
    assert len(transactions) > 2
    for events in transactions.values():
        kinds = ["Started", *["Updated"] * (len(events) - 2), "Ended"]
        assert [(each["seqNo"], each["eventType"]) for each in events] == list(enumerate(kinds))
