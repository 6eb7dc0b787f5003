"""The check on OCPP 2.x, whose transactions need not begin and end with the charge."""

import asyncio
import os
import signal
import sys

import pytest

from ocppctl.operations.commissioning import TITLES
from tests.support.peer_201 import peer_station
from tests.support.station import scripted_station
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import scripted, simulated


def unpassed(line):
    return {test["name"]: test["result"] for test in line["tests"] if test["result"] != "passed"}


def reasons(line):
    return {test["name"]: test["reason"] for test in line["tests"]}


async def test_healthy_stations_pass_with_any_start_and_stop_point(site):
    async def attempt(name, version, start, stop):
        points = {"TxCtrlr.TxStartPoint": start, "TxCtrlr.TxStopPoint": stop}
        async with simulated(site, name, version=version, configuration=points, auto_plug=False) as sim:
            sim.plug(1)
            await site.call("wait", charger=name, connector=1, status="Preparing", timeout=WAIT_TIMEOUT_S)
            before = await site.run("get-configuration", name, key=["ConnectionTimeOut"])
            line = await site.run("check", name, with_charging=True, timeout=8)
            assert (await site.run("get-configuration", name, key=["ConnectionTimeOut"])) == before
            profiles = await site.run("get-charging-profiles", name)
            assert profiles["response"]["status"] == "NoProfiles"
            (status,) = await site.call("status", charger=name)
            assert {each["status"] for each in status["connectors"]} <= {
                "Available",
                "Preparing",
                "Finishing",
                None,
            }
            return line

    lines = await asyncio.gather(
        attempt("usual", "2.0.1", "PowerPathClosed", "EVConnected,Authorized"),
        attempt("cable", "2.0.1", "EVConnected", "EVConnected"),
        attempt("tag", "2.1", "Authorized", "Authorized"),
        attempt("energy", "2.1", "EnergyTransfer", "EnergyTransfer"),
    )
    for line in lines:
        assert unpassed(line) == dict.fromkeys(("trigger-boot", "signed-values"), "not supported"), reasons(
            line
        )
        assert (line["verdict"], line["notRestored"], len(line["tests"])) == ("passed", [], len(TITLES))
    assert "open, usually until the car is unplugged" in reasons(lines[1])["remote-stop"]


async def test_a_start_that_waits_for_a_car_is_withdrawn_and_a_charge_is_left_alone(idle_site):
    site = idle_site.serve("--accept-all-tags")
    waits = {"auto_plug": False, "configuration": {"TxCtrlr.TxStartPoint": "Authorized"}}
    async with (
        simulated(site, version="2.0.1", **waits),
        simulated(site, "B", version="2.1", start_charging=[1]),
    ):
        await site.call("wait", charger="B", connector=1, status="Charging", timeout=WAIT_TIMEOUT_S)
        waiting, busy = await asyncio.gather(
            site.run("check", "CP1", with_charging=True, only="remote-start", timeout=2),
            site.run("check", "B", with_charging=True, only="remote-start,reset"),
        )
        (transaction,) = await site.call("transactions", charger="CP1")
        assert (await site.connector("B"))["status"] == "Charging"
    assert (unpassed(waiting), waiting["notRestored"]) == ({"remote-start": "skipped"}, [])
    assert transaction["stoppedAt"] is not None
    assert unpassed(busy) == {"remote-start": "skipped", "reset": "skipped"}


async def test_against_a_station_built_on_the_ocpp_package(site):
    only = "boot,latency,key-types,clock,local-list,composite-schedule,remote-stop,unlock,required-keys"
    async with peer_station(site.url) as station:
        await station.boot()
        ran = await site.cli(
            "check", "CS1", "--with-charging", "-y", "--only", only, "--timeout", 2, "--json"
        )
    assert unpassed(ran.json) == {"required-keys": "failed"}, reasons(ran.json)
    assert "TxCtrlr.TxStartPoint" in reasons(ran.json)["required-keys"]
    assert "Peer Wallbox 8" in reasons(ran.json)["boot"]
    assert "after 400 Wh" in reasons(ran.json)["remote-stop"]


async def test_a_station_that_booted_elsewhere_is_named_by_its_device_model(site):
    names = {"VendorName": "Acme", "Model": "Box2"}
    data = [
        {
            "component": {"name": "ChargingStation"},
            "variable": {"name": name},
            "variableAttribute": [{"value": text}],
        }
        for name, text in names.items()
    ]
    async with scripted_station(site.url, boot=False) as station:
        await station.status("Available")
        checking = asyncio.create_task(site.run("check", "CP1", only="boot,trigger-boot"))
        request = await station.answer("GetBaseReport", {"status": "Accepted"})
        page = {"requestId": request["requestId"], "generatedAt": station.now(), "seqNo": 0}
        await station.call("NotifyReport", reportData=data, **page)
        line = await checking
    assert unpassed(line) == {"trigger-boot": "not supported"}
    assert reasons(line)["boot"].startswith("Acme Box2,")


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGSTOP")
async def test_a_stall_of_the_console_is_not_blamed_on_the_charger(site):
    pid = (await site.call("info"))["pid"]
    async with scripted(site.url) as charger:
        checking = asyncio.create_task(site.run("check", "CP1", only="trigger-heartbeat", timeout=2))
        await charger.answer("GetConfiguration", {"configurationKey": [{"key": "A", "readonly": True}]})
        await charger.answer("TriggerMessage", {"status": "Accepted"})
        await asyncio.sleep(0.8)
        os.kill(pid, signal.SIGSTOP)
        try:
            await asyncio.sleep(2.7)
        finally:
            os.kill(pid, signal.SIGCONT)
        await asyncio.sleep(0.3)
        await charger.call("Heartbeat")
        assert (await checking)["verdict"] == "passed"


async def test_the_reading_at_the_start_does_not_stand_for_all_measurands(site):
    async with simulated(site, version="2.0.1", meter_interval_s=60):
        line = await site.run("check", "CP1", with_charging=True, only="remote-start,voltage", timeout=8)
    assert unpassed(line) == {}, reasons(line)
