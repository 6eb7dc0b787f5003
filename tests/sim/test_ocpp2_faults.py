"""On OCPP 2.0.1 too, each probe passes on a sound station and fails on one with the fault."""

import asyncio
import time

import pytest

from ocppctl.sim.ocpp.faults import FAULTS, ONLY_FOR_1_6
from ocppctl.timestamps import iso, seconds
from tests.sim.central2 import profile, readings, station, token
from tests.sim.test_user_actions import STEPS

REGISTER = "Energy.Active.Import.Register"


async def observe(central):
    """Whether the station is sound, by the name of the fault that would spoil each observation."""
    sound = {
        "empty-boot": central.boot["chargingStation"]["vendorName"],
        "wrong-clock": time.time() - seconds(central.sent("StatusNotification")[0]["timestamp"]) < 3600,
        "missing-key": await central.setting("TxCtrlr.EVConnectionTimeOut"),
        "wrong-key-type": (await central.setting("OCPPCommCtrlr.ResetRetries")).isdigit(),
        "wrong-connector-count": not await central.setting("EVSE.Available", 3),
        "bad-list-version": (await central.call("GetLocalListVersion"))["versionNumber"] == 0,
        "unlock-fails": await central.ask("UnlockConnector", evseId=1, connectorId=1) == "Unlocked",
        "schema-violations": not central.violations,
    }
    schedule = (await central.call("GetCompositeSchedule", evseId=1, duration=60))["schedule"]
    sound["bad-composite"] = schedule["chargingSchedulePeriod"][0]["startPeriod"] == 0
    await central.set("AuthCacheCtrlr.Enabled", "false")
    sound["forgets-setting"] = await central.setting("AuthCacheCtrlr.Enabled") == "false"
    await central.call("ReserveNow", id=1, evseId=2, idToken=token("A"), expiryDateTime=iso(time.time() + 60))
    sound["ignores-reservations"] = await central.setting("EVSE.AvailabilityState", 2) == "Reserved"
    await central.call("ChangeAvailability", operationalStatus="Inoperative", evse={"id": 2})
    sound["ignores-availability"] = await central.setting("EVSE.AvailabilityState", 2) == "Unavailable"
    transaction = await central.start()
    await central.call("SetChargingProfile", evseId=1, chargingProfile=profile(16))
    first, second = await central.measure(), await central.measure()
    await central.call("RequestStopTransaction", transactionId=transaction)
    await central.settle()
    central.violations.clear()
    return sound | {
        "bad-voltage": first["Voltage L1-N"] > 207,
        "bad-frequency": first["Frequency"] > 49,
        "phase-imbalance": first["Current.Import L3"] > 0.9 * first["Current.Import L1"],
        "register-backwards": first[REGISTER] <= second[REGISTER],
        "ignores-limits": first["Current.Import L1"] <= 16,
        "ignores-remote-stop": central.stop_reasons() == ["Remote"],
    }


OBSERVED = [
    "empty-boot", "wrong-clock", "missing-key", "wrong-key-type", "wrong-connector-count", "bad-list-version",
    "unlock-fails", "schema-violations", "bad-composite", "forgets-setting", "ignores-reservations",
    "ignores-availability", "bad-voltage", "bad-frequency", "phase-imbalance", "register-backwards",
    "ignores-limits", "ignores-remote-stop",
]  # fmt: skip
TRIGGERS = {
    "ignores-trigger-diagnostics": "LogStatusNotification",
    "ignores-trigger-firmware": "FirmwareStatusNotification",
    "ignores-trigger-heartbeat": "Heartbeat",
    "ignores-trigger-meter": "MeterValues",
    "ignores-trigger-status": "StatusNotification",
    "no-heartbeat": "Heartbeat",
    "ignores-triggers": None,
}


@pytest.mark.parametrize("faults", [[], OBSERVED[::2], OBSERVED[1::2]])
async def test_faults_show_only_when_they_are_switched_on(faults):
    async with station(faults=faults) as (central, _):
        assert {name for name, sound in (await observe(central)).items() if not sound} == set(faults)


@pytest.mark.parametrize("fault", TRIGGERS)
async def test_a_trigger_fault_blocks_only_its_own_message(fault):
    messages = set(filter(None, TRIGGERS.values()))
    async with station(faults=[fault]) as (central, _):
        before = len(central.calls)
        for each in messages:
            assert (
                await central.ask("TriggerMessage", requestedMessage=each, evse={"id": 1, "connectorId": 1})
                == "Accepted"
            )
        await central.settle()
    missing = messages - {action for action, _ in central.calls[before:]}
    assert missing == ({TRIGGERS[fault]} if TRIGGERS[fault] else messages)


async def test_faults_of_starting_answering_and_rebooting():
    faults = ["ignores-remote-start", "slow-replies", "never-returns"]
    async with station(faults=faults, slow_reply_s=0.1, reboot_s=0) as (central, _):
        began = time.monotonic()
        assert await central.ask("RequestStartTransaction", idToken=token("A"), remoteStartId=1) == "Accepted"
        assert (time.monotonic() - began > 0.08, await central.story()) == (True, [])
        await central.call("Reset", type="Immediate")
        await central.noted("Rebooting")
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(central.next("BootNotification"), 0.2)


async def test_energy_mismatch():
    async with station(faults=["energy-mismatch"], meter_interval_s=0.05) as (central, _):
        await central.start()
        first, *_, last = [
            await central.next("TransactionEvent", triggerReason="MeterValuePeriodic") for _ in range(5)
        ]
    hours = (seconds(last["timestamp"]) - seconds(first["timestamp"])) / 3600
    assert (
        readings(last)[REGISTER] - readings(first)[REGISTER]
        > 1.7 * readings(last)["Power.Active.Import"] * hours
    )


def test_every_fault_has_a_test_or_is_refused():
    assert set(FAULTS) - {*OBSERVED, *TRIGGERS, *STEPS, *ONLY_FOR_1_6} == {
        "ignores-remote-start", "slow-replies", "never-returns", "energy-mismatch", "firmware-not-installed",
        "never-fetches", "alters-signed-reading",
    }  # fmt: skip
