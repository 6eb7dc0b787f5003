"""Each probe passes on a sound charger and fails on one with the fault that it is named after."""

import asyncio
import time
from contextlib import suppress

import pytest

from ocppctl.sim.ocpp import FAULTS
from ocppctl.sim.ocpp.faults import TRIGGER_FAULTS
from ocppctl.timestamps import iso, seconds
from tests.sim.central import profile, readings, site
from tests.sim.test_user_actions import STEPS

REGISTER = "Energy.Active.Import.Register"


async def empty_boot(central):
    return central.boot["chargePointVendor"] and "firmwareVersion" in central.boot


async def wrong_clock(central):
    return time.time() - seconds(central.sent("StatusNotification")[0]["timestamp"]) < 3600


async def missing_key(central):
    return "configurationKey" in await central.call("GetConfiguration", key=["ConnectionTimeOut"])


async def wrong_key_type(central):
    return (await central.setting("ResetRetries")).isdigit()


async def wrong_connector_count(central):
    return await central.setting("NumberOfConnectors") == "2"


async def bad_voltage(central):
    return 207 < (await central.measure())["Voltage L1-N"] < 253


async def bad_frequency(central):
    return 49 < (await central.measure())["Frequency"] < 51


async def phase_imbalance(central):
    await central.start()
    reading = await central.measure()
    return reading["Current.Import L3"] > 0.9 * reading["Current.Import L1"]


async def register_backwards(central):
    return (await central.measure())[REGISTER] <= (await central.measure())[REGISTER]


async def bad_list_version(central):
    return (await central.call("GetLocalListVersion"))["listVersion"] >= -1


async def bad_composite(central):
    reply = await central.call("GetCompositeSchedule", connectorId=1, duration=3600)
    return reply["chargingSchedule"]["chargingSchedulePeriod"][0]["startPeriod"] == 0


async def schema_violations(central):
    sound = not central.violations
    central.violations.clear()
    return sound


async def shows(central, status, action, **request):
    assert await central.ask(action, **request) == "Accepted"
    await central.settle()
    return status in central.history(1)


async def ignores_availability(central):
    return await shows(central, "Unavailable", "ChangeAvailability", connectorId=1, type="Inoperative")


async def ignores_reservations(central):
    expiry = iso(time.time() + 3600)
    return await shows(
        central, "Reserved", "ReserveNow", connectorId=1, idTag="A", reservationId=1, expiryDate=expiry
    )


async def ignores_remote_start(central):
    return await shows(central, "Charging", "RemoteStartTransaction", idTag="A")


async def ignores_remote_stop(central):
    await central.start()
    return await shows(central, "Finishing", "RemoteStopTransaction", transactionId=1)


async def forgets_setting(central):
    assert await central.ask("ChangeConfiguration", key="BlinkRepeat", value="9") == "Accepted"
    return await central.setting("BlinkRepeat") == "9"


async def ignores_limits(central):
    await central.start()
    assert await central.ask("SetChargingProfile", connectorId=1, csChargingProfiles=profile(6)) == "Accepted"
    return (await central.measure())["Current.Import L1"] <= 6


async def energy_mismatch(central):
    await central.start()
    await central.call("ChangeConfiguration", key="MeterValueSampleInterval", value="5")
    first, *_, last = [await central.next("MeterValues") for _ in range(5)]
    elapsed_s = seconds(last["meterValue"][0]["timestamp"]) - seconds(first["meterValue"][0]["timestamp"])
    counted_wh = readings(last)[REGISTER] - readings(first)[REGISTER]
    return counted_wh < 1.7 * readings(last)["Power.Active.Import"] * elapsed_s / 3600


async def unlock_fails(central):
    return await central.ask("UnlockConnector", connectorId=1) == "Unlocked"


def trigger(message):
    async def probe(central):
        before = len(central.sent(message))
        assert await central.ask("TriggerMessage", requestedMessage=message) == "Accepted"
        # The queue keeps its order, so a later message shows that the one asked for isn't coming.
        await central.call("ChangeAvailability", connectorId=2, type="Inoperative")
        await central.status(2, "Unavailable")
        return len(central.sent(message)) - before > (message == "StatusNotification")

    return probe


PROBES = {name: globals()[name.replace("-", "_")] for name in FAULTS if name.replace("-", "_") in globals()}
PROBES |= {name: trigger(message) for message, name in TRIGGER_FAULTS.items()}
PROBES |= {"ignores-triggers": trigger("MeterValues"), "no-heartbeat": trigger("Heartbeat")}


@pytest.mark.parametrize("fault", PROBES)
async def test_a_fault_shows_only_when_it_is_switched_on(fault):
    async with site() as (central, _):
        assert await PROBES[fault](central)
    async with site(faults={fault}) as (central, _):
        assert not await PROBES[fault](central)


async def test_slow_replies():
    async with site(faults={"slow-replies"}, slow_reply_s=0.2) as (central, _):
        began = time.monotonic()
        await central.call("ClearCache")
        assert time.monotonic() - began > 0.15


async def test_never_returns():
    async with site(faults={"never-returns"}, reboot_s=0) as (central, _):
        assert await central.ask("Reset", type="Soft") == "Accepted"
        await central.noted("Rebooting")
        with suppress(TimeoutError):
            await asyncio.wait_for(central.next("BootNotification"), 0.2)
        assert len(central.peers) == 1


def test_every_fault_has_a_test():
    assert set(FAULTS) - set(PROBES) - set(STEPS) == {
        "slow-replies",
        "never-returns",
        "firmware-not-installed",
        "never-fetches",
        "alters-signed-reading",
    }
