"""Every test of the check can fail, shown by a simulator with that fault."""

import asyncio
import itertools
from concurrent.futures import ThreadPoolExecutor

import pytest

from ocppctl.operations.commissioning import CHANGING, TITLES
from ocppctl.protocols.kcharger.codec import KFrame, Type
from ocppctl.sim.k import KChargerSim
from ocppctl.sim.k_options import KOptions
from ocppctl.sim.ocpp.faults import TRIGGER_FAULTS
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import running, simulated

# Long enough for any one answer on a loaded machine, as some of these faults have to be waited out.
TIMEOUT_S = WAIT_TIMEOUT_S / 5
FAULTS = {
    "boot": ("empty-boot", "no vendor and no model"),
    "latency": ("slow-replies", "poor link"),
    "required-keys": ("missing-key", "lacks ConnectionTimeOut"),
    "key-types": ("wrong-key-type", "ResetRetries is 'three'"),
    **{
        fault.removeprefix("ignores-"): (fault, f"agreed to send {it}")
        for it, fault in TRIGGER_FAULTS.items()
    },
    "heartbeat": ("no-heartbeat", "no heartbeat"),
    "clock": ("wrong-clock", "2h behind"),
    "connectors": ("wrong-connector-count", "NumberOfConnectors is 3"),
    "faults": (None, "Connector 2 is Faulted (GroundFailure)"),
    "local-list": ("bad-list-version", "-7"),
    "composite-schedule": ("bad-composite", "a limit is negative"),
    "availability": ("ignores-availability", "did not become Unavailable"),
    "setting": ("forgets-setting", "still reads '60'"),
    "reservation": ("ignores-reservations", "did not become Reserved"),
    "remote-start": ("ignores-remote-start", "no transaction began"),
    "energy": ("energy-mismatch", "the register counted"),
    "voltage": ("bad-voltage", "more than 10%"),
    "frequency": ("bad-frequency", "from both 50 and 60"),
    "phase-balance": ("phase-imbalance", "from their mean"),
    "register": ("register-backwards", "fell from"),
    "limit": ("ignores-limits", "accepted 15 A, but still draws 31.5 A"),
    "remote-stop": ("ignores-remote-stop", "still running"),
    "unlock": ("unlock-fails", "UnlockFailed"),
    "reset": ("never-returns", "had not booted"),
    "findings": ("schema-violations", "connectorId"),
}
IDLE = "Energy.Active.Import.Register,Voltage,Frequency"
CAUSES_2 = {
    "required-keys": "lacks TxCtrlr.EVConnectionTimeOut",
    "trigger-diagnostics": "agreed to send LogStatusNotification",
    "connectors": "number of connectors is 3",
    "faults": "Connector 2 is Faulted (",
}
FAULTS_2 = {
    name: (fault, CAUSES_2.get(name, cause))
    for name, (fault, cause) in FAULTS.items()
    if name != "trigger-boot"
}
K_TESTS = {
    "boot", "heartbeat", "faults", "remote-start", "energy", "voltage",
    "register", "limit", "remote-stop", "reset", "findings",
}  # fmt: skip


def by_name(line):
    return {test["name"]: test for test in line["tests"]}


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
async def test_each_test_fails_for_its_fault_and_the_charger_is_put_back(site, version):
    faults = FAULTS if version == "1.6" else FAULTS_2
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(len(FAULTS) + 4))

    async def attempt(name, fault):
        options = {"faults": [fault], "slow_reply_s": 2.1} if fault else {"start_faulted": [2]}
        options["configuration"] = {} if version == "1.6" else {"AlignedDataCtrlr.Measurands": IDLE}
        async with simulated(site, name, version=version, **options) as sim:
            if name == "remote-start":
                sim.plug(1)
                await site.call("wait", charger=name, connector=1, status="Preparing", timeout=WAIT_TIMEOUT_S)
            line = await site.run("check", name, only=name, with_charging=name in CHANGING, timeout=TIMEOUT_S)
            return line, await site.connector(name)

    assert FAULTS.keys() == TITLES.keys() - {"signed-values"}
    ended = await asyncio.gather(*(attempt(name, fault) for name, (fault, _) in faults.items()))
    for (name, (_, cause)), (line, connector) in zip(faults.items(), ended, strict=True):
        test = by_name(line)[name]
        assert (test["result"], cause in test["reason"]) == ("failed", True), (name, test["reason"])
        assert (line["verdict"], line["exitCode"], bool(test["frames"])) == ("failed", 1, True), name
        # Only in OCPP 1.6 does unlocking end a charge that a remote stop did not end.
        is_left = (name, version) == ("remote-stop", "2.0.1")
        assert (connector["transactionId"] is not None) == is_left, name
        assert bool(line["notRestored"]) == (name == "reset" or is_left), line["notRestored"]


async def test_a_charge_that_nothing_ends_is_reported_with_the_way_to_end_it(site):
    async with simulated(site, faults=["ignores-remote-stop", "unlock-fails"]):
        line = await site.run("check", "CP1", only="remote-start", with_charging=True, timeout=2)
    (left,) = line["notRestored"]
    assert "remote-stop-transaction CP1 --connector 1" in left
    assert (by_name(line)["remote-start"]["result"], line["verdict"]) == ("passed", "failed")


async def test_k_chargers_get_the_tests_that_their_protocol_allows(site):
    async def attempt(identity, prepare=None, only=None, **options):
        sim = KChargerSim(site.k_address, KOptions(id=identity, interval_s=0.25, **options))
        async with running(sim):
            await site.call("wait", charger=identity, connector=1, timeout=WAIT_TIMEOUT_S)
            if prepare:
                async with site.events("status", charger=identity) as next_event:
                    prepare(sim)
                    await next_event(status="Faulted")
            return by_name(
                await site.run("check", identity, with_charging=True, only=only, timeout=TIMEOUT_S)
            )

    await site.run("check", "CP1", dry_run=True)  # the first job loads the workflows, and reports pile up
    ac, dc, fast, broken, old = await asyncio.gather(
        attempt("00000000000A", framing="a"),
        attempt("00000000000B", channels=2),
        attempt("00000000000C", only="energy", speed=3),
        attempt("00000000000D", lambda sim: sim.fault(1, 0x0C), only="faults,remote-start"),
        attempt("00000000000E", only="reset", framing="a", protocol=0.9),
    )
    for healthy in (ac, dc):
        assert {name: test["result"] for name, test in healthy.items()} == {
            name: "passed" if name in K_TESTS else "not supported" for name in TITLES
        }, [test["reason"] for test in healthy.values()]
        assert all(healthy[name]["frames"] for name in K_TESTS - {"findings"})
    assert fast["energy"]["result"] == "failed"
    assert (broken["faults"]["result"], broken["remote-start"]["result"]) == ("failed", "skipped")
    assert old["reset"]["result"] == "not supported"


class FaultyK(KChargerSim):
    """Rewrites the fields of its reports, and does not hear one type of command."""

    def __init__(self, site, identity, misreport, deaf_to):
        super().__init__(site.k_address, KOptions(id=identity, framing="a", interval_s=0.25, listen_s=0.1))
        self.misreport, self.deaf_to = misreport, deaf_to

    def _send(self, frame):
        wrong = {
            name: change(frame.fields[name])
            for name, change in self.misreport.items()
            if name in frame.fields
        }
        super()._send(KFrame(frame.charger, frame.type, frame.sequence, frame.fields | wrong, frame.framing))

    def _on_command(self, command):
        if command.type is not self.deaf_to:
            super()._on_command(command)


async def test_the_k_tests_can_fail_too(site):
    falling = itertools.count(9000, -10)
    faults = {
        "voltage": ({"voltage_v": lambda volts: 300}, None),
        "register": ({"energy_wh": lambda energy: next(falling)}, None),
        "limit": ({"current_a": lambda amperes: 32}, None),
        "remote-start": ({}, Type.ACCESS_REQUEST),
        "remote-stop": ({}, Type.CANCEL_REQUEST),
        "reset": ({}, Type.REBOOT_REQUEST),
    }

    async def attempt(number, name):
        identity = f"{number:011d}F"
        async with running(FaultyK(site, identity, *faults[name])):
            await site.call("wait", charger=identity, connector=1, timeout=WAIT_TIMEOUT_S)
            only = name if name == "reset" else f"remote-start,energy,{name}"
            # On a busy machine the first reading can be late, and without one the voltage test is skipped.
            timeout = 3 * TIMEOUT_S if name == "voltage" else TIMEOUT_S
            return by_name(await site.run("check", identity, with_charging=True, only=only, timeout=timeout))[
                name
            ]

    tests = await asyncio.gather(*(attempt(*each) for each in enumerate(faults)))
    assert [test["result"] for test in tests] == ["failed"] * len(faults), [test["reason"] for test in tests]
