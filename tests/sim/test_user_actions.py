"""What a person does at a charger. Each step passes on a sound one, and fails with the fault of its name."""

import pytest

from tests.sim.central2 import station


async def reconnected(central):
    count = len(central.peers)
    await central.until(lambda: len(central.peers) > count and central.peers[-1].statuses)
    await central.settle()


async def present_a_card(central, charger):
    charger.tap(1, "CARD")
    await central.settle()
    await central.settle()  # the start is queued when the card has been accepted
    return "start" in central.transaction_calls()


async def present_an_unknown_card(central, charger):
    central.tags["CARD"] = {"status": "Invalid"}
    return not await present_a_card(central, charger)


async def unplug(central, charger):
    await central.start()
    charger.command("unplug 1")
    await central.settle()
    return central.stop_reasons() == ["EVDisconnected"]


async def press_the_emergency_stop(central, charger):
    await central.start()
    charger.command("press-emergency-stop")
    await central.settle()
    stopped = (central.stop_reasons(), central.peers[-1].statuses[2]) == (["EmergencyStop"], "Faulted")
    charger.command("release-emergency-stop")
    await central.status(2, "Available")
    return stopped


async def cut_the_power(central, charger):
    await central.start()
    charger.command("cut-power")
    await central.peers[0].socket.wait_closed()
    assert (central.peers[0].socket.close_code, central.stop_reasons()) == (1006, [])
    charger.command("restore-power")
    await reconnected(central)
    assert len(central.sent("BootNotification")) == 2
    return central.stop_reasons() == ["PowerLoss"]


async def charge_offline(central, charger):
    await central.drop()
    charger.tap(1, "CARD")
    charger.unplug(1)
    central.open = True
    await reconnected(central)
    return [each for each in central.transaction_calls() if each != "update"] == ["start", "stop"]


STEPS = {
    "dead-card-reader": present_a_card,
    "accepts-unknown-card": present_an_unknown_card,
    "ignores-unplug": unplug,
    "ignores-emergency-stop": press_the_emergency_stop,
    "loses-transaction-at-power-cut": cut_the_power,
    "drops-offline-queue": charge_offline,
    "reorders-offline-queue": charge_offline,
}


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
@pytest.mark.parametrize("fault", STEPS)
async def test_a_step_fails_only_with_its_fault(fault, version):
    # With this threshold, an OCPP 2 station reports its connectors after every outage, as a 1.6 one does.
    settings = {"AllowOfflineTxForUnknownId": "true", "OCPPCommCtrlr.OfflineThreshold": "0"}
    for faults in ([], [fault]):
        async with station(version, faults=faults, configuration=settings) as (central, charger):
            assert await STEPS[fault](central, charger) == (not faults)


@pytest.mark.parametrize("version", ["1.6", "2.1"])
async def test_without_power_a_card_does_nothing_and_a_pressed_button_stays_pressed(version):
    async with station(version, configuration={"AllowOfflineTxForUnknownId": "true"}) as (central, charger):
        assert "already on" in charger.command("restore-power")
        assert "not pressed" in charger.command("release-emergency-stop")
        assert "Write it like this" in charger.command("cut-power 1")
        for line in ("cut-power", "plug 1", "tap 1 CARD", "press-emergency-stop", "restore-power"):
            assert charger.command(line) == ""
        await reconnected(central)
        assert (central.transaction_calls(), central.peers[-1].statuses[1]) == ([], "Faulted")
        charger.release_emergency_stop()
        await central.status(1, "Preparing" if version == "1.6" else "Occupied")
