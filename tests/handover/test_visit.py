"""A whole visit: one change of every kind, a console that is killed, and the undo from a new one."""

import asyncio
import json
import shlex
from pathlib import Path

from ocppctl.core.changes import ChangeKind
from ocppctl.sim.k import KChargerSim, KOptions
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import running, simulated

EXAMPLES = Path(__file__).parents[2] / "examples"
ROOT = str(EXAMPLES / "signed-firmware" / "maker.pem")
K = "1FF1D12A4A14"


def state_of(sim):
    """What the simulator has inside, and not what it tells the console."""
    wire = sim._context.wire
    behaviour = wire._behaviour
    state = {
        "settings": dict(behaviour.context.settings._values),
        "operative": [each.operative for each in behaviour.station.connectors],
        "profiles": [(each.connector_id, each.profile) for each in behaviour.station.profiles.installed],
        "reservations": dict(behaviour.station.reservations),
        "list": (dict(behaviour.tags.listed), behaviour.tags.list_version()),
        "roots": list(behaviour.security.installed()),
    }
    if sim.options.version != "1.6":
        state["monitors"] = dict(wire._monitors._monitors)
        state["messages"] = dict(wire._handlers["SetDisplayMessage"][1].__self__._stored)
    return state


async def plug_in_again_until_a_card_is_needed(k):
    """In no-auth mode each car charges at once. The simulator plugs the next one in after a stop."""
    async with asyncio.timeout(3 * WAIT_TIMEOUT_S):
        while k._shared.no_auth:
            if k.channels[0].charge:
                k.channels[0].stop()
            await asyncio.sleep(0.5)


async def change_all(site, charger, steps):
    for operation, args in steps:
        result = await site.run(operation, charger, **args)
        assert result["ok"], result


async def test_every_kind_of_change_is_undone_after_the_console_was_killed(site, tmp_path):
    image = tmp_path / "firmware-2.0.0.bin"
    image.write_bytes(bytes(range(256)) * 8)
    firmware = ("update-firmware", {"source": str(image), "follow": True})
    shared = [
        firmware,
        ("change-configuration", {"key": "ConnectionTimeOut", "value": "17"}),
        ("change-configuration", {"key": "ConnectionTimeOut", "value": "18"}),
        ("change-availability", {"type": "inoperative", "connector": 2}),
        ("set-charging-profile", {"limit": "6A"}),
        ("reserve-now", {"id_tag": "TECH01", "connector": 1}),
        ("send-local-list", {"file": str(EXAMPLES / "tags.csv")}),
        ("install-certificate", {"file": ROOT, "type": "manufacturer"}),
    ]
    only_2 = [
        ("set-network-profile", {"slot": 2, "url": "ws://127.0.0.1:1/other", "interface": "Wired0"}),
        ("set-variable-monitoring", {"key": "EVSE@1.Power", "above": 7000}),
        ("set-monitoring-level", {"severity": 3}),
        ("set-display-message", {"content": "Service until noon"}),
    ]
    only_k = [("k upgrade", {"file": str(image)}), ("k start", {"no_auth_mode": True, "duration": 1})]
    k = KChargerSim(site.k_address, KOptions(interval_s=0.1, install_s=0.05, speed=20))
    async with (
        simulated(site, "CP1", reconnect_max_s=0.1) as old,
        simulated(site, "CS1", version="2.0.1", reconnect_max_s=0.1) as new,
        running(k),
    ):
        at_start = [state_of(old), state_of(new)]
        await asyncio.gather(
            change_all(site, "CP1", shared),
            change_all(site, "CS1", shared + only_2),
            change_all(site, K, only_k),
        )
        site.kill()
        for sim, state in zip((old, new), at_start, strict=True):
            assert [name for name, value in state_of(sim).items() if value == state[name]] == []
        assert k._shared.no_auth

        listing = await site.cli("handover", "--json")
        changes = {each["charger"]: each["changes"] for each in listing.json}
        assert listing.code == 1
        assert {each["kind"] for found in changes.values() for each in found} == set(ChangeKind)
        (setting,) = [each for each in changes["CP1"] if each["kind"] == "configuration"]
        assert (setting["before"], setting["after"]) == (at_start[0]["settings"]["ConnectionTimeOut"], "18")
        assert {each["outcome"] for found in changes.values() for each in found} == {"done"}

        await asyncio.to_thread(site.serve, "--port", site.port, "--k-port", site.info["kPort"])
        ran, _ = await asyncio.gather(
            site.cli("handover", "--undo", "--yes", "--json"), plug_in_again_until_a_card_is_needed(k)
        )
        left = {
            result["charger"]: sorted(c["subject"] for c in result["changes"] if c["result"] != "restored")
            for result in ran.lines
        }
        assert left == {"CP1": ["firmware"], "CS1": ["firmware", "slot 2"], K: ["firmware"]}, ran.out
        assert ran.code == 1
        assert all(
            "Still changed:" in each["summary"] and "firmware" in each["summary"] for each in ran.lines
        )
        assert [state_of(old), state_of(new)] == at_start
        assert not k._shared.no_auth
        unconfirmed = {c["kind"] for r in ran.lines for c in r["changes"] if not c["confirmed"]}
        assert unconfirmed <= {"firmware", "network", "auth-mode", "reservation", "profile"}

    report = tmp_path / "handover.html"
    assert (await site.cli("handover", "--keep", "--report", report)).code == 0
    assert "Changes that were kept" in report.read_text()
    assert [len(each["kept"]) for each in await site.call("handover")] == [1, 1, 2]


async def test_each_undo_line_works_in_a_shell(site, tmp_path):
    odd = {"Vendor": "it's $(id) `x` <b>", "Dash": "-5", "Empty": "", "Spaced": " a\tb "}
    settings = [("change-configuration", {"key": key, "value": "new"}) for key in odd]
    steps = [
        ("change-availability", {"type": "inoperative", "connector": 2}),
        ("set-charging-profile", {"limit": "6A", "id": 3}),
        ("reserve-now", {"id_tag": "TECH01"}),
        ("send-local-list", {"file": str(EXAMPLES / "tags.csv")}),
        ("install-certificate", {"file": ROOT, "type": "manufacturer"}),
    ]
    only_2 = [
        ("set-variable-monitoring", {"key": "EVSE@1.Power", "above": 7000}),
        ("set-display-message", {"content": "Hello"}),
    ]
    async with (
        simulated(site, "-CP 1", configuration=odd) as old,
        simulated(site, "CS1", version="2.0.1") as new,
    ):
        await site.run("set-charging-profile", "-CP 1", limit="20A", id=9)
        await site.call("handover.keep")
        at_start = [state_of(old), state_of(new)]
        await asyncio.gather(
            change_all(site, "-CP 1", settings + steps), change_all(site, "CS1", steps + only_2)
        )
        report = tmp_path / "report.html"
        listing = await site.cli("handover", "--report", report)
        assert "&lt;b&gt;" in report.read_text()
        assert "<b>'" not in report.read_text()
        assert "point each charger back" in listing.err
        lines = [line.partition("Undo: ")[2] for line in listing.out.splitlines() if "Undo: " in line]
        assert len(lines) == len(settings) + 2 * len(steps) + len(only_2) + 1
        assert shlex.split(lines[0])[-1] == odd["Vendor"]

        ran = await site.cli("shell", stdin="\n".join(lines).encode())
        assert ran.code == 0, ran.err
        assert "Still open" not in ran.err
        assert json.dumps([state_of(old), state_of(new)], default=str) == json.dumps(at_start, default=str)


async def test_leaving_mentions_open_items_and_read_only_refuses_the_undo(site):
    async with simulated(site, "CP1"):
        await site.run("set-charging-profile", "CP1", limit="6A")
        refused, unconfirmed, dry, left = await asyncio.gather(
            site.cli("handover", "--undo", "--json", env={"OCPPCTL_READ_ONLY": "1"}),
            site.cli("handover", "--undo"),
            site.cli("handover", "CP1", "--undo", "--dry-run", "--json"),
            site.cli("shell", stdin=b"status\n"),
        )
    assert (refused.code, refused.json["error"]["code"]) == (2, "ReadOnly")
    assert (unconfirmed.code, "needs --yes" in unconfirmed.err) == (2, True)
    assert (dry.code, [each["action"] for each in dry.json["requests"]]) == (0, ["ClearChargingProfile"])
    line = "Still open: 1 change on 1 charger. `ocppctl handover` lists them.\n"
    assert (left.code, left.err) == (0, line)
    stopped = await site.cli("shutdown", "--json")
    assert (stopped.code, stopped.json, stopped.err) == (0, {"stopped": True}, line)
