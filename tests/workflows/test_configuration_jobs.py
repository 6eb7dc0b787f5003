"""`config keys`, `backup`, `diff` and `apply`."""

import asyncio
import json
from pathlib import Path

import pytest

from ocppctl.files.configuration import read_configuration
from ocppctl.protocols.ocpp16.config_keys import CATALOGUE
from ocppctl.workflows.configuration.individual import individual_kind
from tests.support.wire import scripted, simulated


def saved(path):
    return {each["key"]: each["value"] for each in read_configuration(Path(path).read_bytes(), "saved")}


def outcomes(result):
    return {each["key"]: each["outcome"] for each in result["changes"]}


def listing(**values):
    return {"configurationKey": [{"key": k, "readonly": False, "value": v} for k, v in values.items()]}


def written(folder, text, name="wanted.txt"):
    (folder / name).write_text(text)
    return folder / name


async def test_keys_lists_the_standard_and_searches_it(idle_site):
    assert len((await idle_site.cli("config", "keys", "--json")).json) == 46
    (found,) = (await idle_site.cli("config", "keys", "lightintensity", "--json")).json
    assert (found["name"], found["unit"], found["access"]) == ("LightIntensity", "%", "RW")


async def test_backup_apply_diff_and_undo(site, tmp_path):
    before = tmp_path / "before.json"
    wanted = written(tmp_path, "heartbeatinterval=300\nNumberOfConnectors=9\nLocalAuthListEnabled=TRUE\n")
    async with simulated(site):
        assert (await site.run("config backup", "CP1", file=before))["complete"]
        plan = await site.run("config apply", "CP1", file=wanted, plan=True)
        assert outcomes(plan) == {
            "HeartbeatInterval": "Planned",
            "NumberOfConnectors": "ReadOnly",
            "LocalAuthListEnabled": "Unchanged",
        }
        assert (await site.cli("config", "diff", "CP1", before)).code == 0

        ran = await site.cli("config", "apply", "CP1", wanted, "--json")
        assert ran.code == 0 and "Plan: HeartbeatInterval from '60' to '300'" in ran.err
        assert ran.json["changes"][0]["readBack"] == "300"
        sent = await site.cli("log", "--action", "ChangeConfiguration", "--json")
        assert [frame["direction"] for frame in sent.lines] == ["out", "in"]
        changed = await site.cli("config", "diff", before, "CP1")
        assert changed.code == 1 and changed.out.endswith("\nHeartbeatInterval\t60\t300\n")
        partial = await site.cli("config", "diff", "CP*", wanted, "--json")
        assert [each["key"] for each in partial.json["differences"]] == ["NumberOfConnectors"]

        undo = Path(ran.json["oldValuesFile"])
        assert undo.is_relative_to(site.home) and saved(undo) == {"HeartbeatInterval": "60"}
        assert outcomes(await site.run("config apply", "CP1", file=undo)) == {"HeartbeatInterval": "Accepted"}
        again = await site.run("config apply", "CP1", file=before)
        assert again["ok"] and set(outcomes(again).values()) <= {"Unchanged", "NoValue"}


async def test_each_charger_of_a_glob_gets_a_safe_file_and_an_old_one_is_kept(site, tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    written(folder, "precious", "site-CP1.csv")
    async with simulated(site), scripted(site.url, "..%2F..%2Fx") as odd:
        job = asyncio.create_task(site.cli("config", "backup", "*", folder / "site.csv", "--json"))
        await odd.answer("GetConfiguration", listing(Note="=1+1", WifiPassword="hunter2"))
        files = {line["charger"]: Path(line["file"]) for line in (await job).lines}
        assert {path.parent for path in files.values()} == {folder} and len(set(files.values())) == 2
        assert saved(files["../../x"]) == {"Note": "=1+1", "WifiPassword": "********"}
        assert saved(folder / "site-CP1.csv")["NumberOfConnectors"] == "2"
        assert (folder / "site-CP1.old.csv").read_text() == "precious"
        assert (await site.run("config backup", "CP1", file=f"{folder}/new/"))["ok"]
        assert (folder / "new" / "CP1.json").is_file()
    assert (await site.run("config backup", "CP1", file=folder / "no" / "a.json"))["exitCode"] == 2


async def test_apply_tells_each_outcome_and_never_sends_a_mask(site, tmp_path):
    wanted = written(tmp_path, "A=new\nB=new\nC=new\nWifiPassword=********\n")
    async with scripted(site.url) as charger:
        job = asyncio.create_task(site.run("config apply", "CP1", file=wanted))
        await charger.answer("GetConfiguration", listing(A="a", B="b", C="c", WifiPassword="x"))
        for status in ("Rejected", "RebootRequired", "Accepted"):
            await charger.answer("ChangeConfiguration", {"status": status})
        assert await charger.answer("GetConfiguration", listing(B="b", C="c")) == {"key": ["B", "C"]}
        result = await job
    assert outcomes(result) == {
        "A": "Rejected",
        "B": "RebootRequired",
        "C": "NotKept",
        "WifiPassword": "Masked",
    }
    assert (result["exitCode"], result["rebootRequired"]) == (1, ["B"])


async def test_old_values_are_saved_first_and_a_disconnect_stops_the_job(site, tmp_path):
    wanted = written(tmp_path, f"AuthorizationKey={'ab' * 16}\nA=new\nB=new\n")
    async with scripted(site.url) as charger:
        job = asyncio.create_task(site.run("config apply", "CP1", file=wanted))
        await charger.answer("GetConfiguration", listing(A="a", B="b"))
        assert (await charger.receive())[3] == {"key": "A", "value": "new"}
        (undo,) = (site.home / "backups").iterdir()
        assert saved(undo) == {"A": "a", "B": "b", "AuthorizationKey": None}
    result = await job
    assert outcomes(result) == {"A": "Unknown", "B": "NotSent", "AuthorizationKey": "NotSent"}
    assert result["exitCode"] == 4 and str(undo) in result["hint"] and "abab" not in json.dumps(result)


async def test_a_backup_may_hold_odd_values_unless_they_have_to_be_sent(site, tmp_path):
    backup = written(tmp_path, json.dumps(listing(BlinkRepeat="-1")), "backup.json")
    async with scripted(site.url) as charger:
        for held, code in (("-1", 0), ("3", 2)):
            job = asyncio.create_task(site.run("config apply", "CP1", file=backup))
            await charger.answer("GetConfiguration", listing(BlinkRepeat=held))
            assert (await job)["exitCode"] == code


async def test_a_read_only_console_plans_but_does_not_apply(idle_site, tmp_path):
    site, wanted = idle_site.serve("--read-only"), written(tmp_path, "HeartbeatInterval=5\n")
    async with simulated(site):
        assert outcomes(await site.run("config apply", "CP1", file=wanted, plan=True)) == {
            "HeartbeatInterval": "Planned"
        }
        assert (await site.run("config apply", "CP1", file=wanted))["error"]["code"] == "ReadOnly"


async def test_files_are_judged_and_compared_without_a_console(idle_site, tmp_path):
    left = written(tmp_path, "LocalPreAuthorize=True\nStopTxnSampledData=SoC, Voltage\nA=x\nOld=1\n")
    right = written(
        tmp_path, "key;value\nlocalpreauthorize;true\nStopTxnSampledData;Voltage,SoC\nA;X\n", "b.csv"
    )
    ran = await idle_site.cli("config", "diff", left, right, "--json")
    assert ran.code == 1
    assert ran.json["differences"] == [
        {"key": "A", "left": "x", "right": "X", "onlyIn": None},
        {"key": "Old", "left": "1", "right": None, "onlyIn": "left"},
    ]
    missing = await idle_site.cli("config", "diff", "CP1", tmp_path / "gone.json")
    assert missing.code == 2 and "gone.json" in missing.err
    bad = await idle_site.cli("config", "apply", "CP1", written(tmp_path, "HeartbeatInterval=often\n"))
    assert bad.code == 2 and "wanted.txt" in bad.err and "often" in bad.err
    pasted = written(tmp_path, "\x1b[32mHeartbeatInterval\x1b[0m=60\n")
    assert "invisible" in (await idle_site.cli("config", "apply", "CP1", pasted)).err
    assert (await idle_site.cli("config", "apply", "CP1", right, "--dry-run")).code == 0
    assert not (idle_site.home / "console.log").exists()


INDIVIDUAL = """ChargePointIdentifier=x Cst_ChargeBoxId=x chargeboxid=x G_ChargerID=x EVSE_ID_1=x Identity=x
    SerialNumber=x MeterSN=x Cst_BackendUrl=x G_ServerURL=x serverurl=x SecurityProfile=2 G_ChargerNetIP=x
    G_ChargerNetMask=x DHCPEnabled=false WifiSSID=x G_4GAPN=x ModbusAddress=3 OcppPort=80 G_NetworkMode=1
    Opaque=garage-a Opaque=site/GARAGE-A Opaque=wss://x Opaque=10.0.0.7 Opaque=00:1a:2b:3c:4d:5e
    Opaque=ocpp.example.com Opaque=example.com:9000"""


@pytest.mark.parametrize("line", INDIVIDUAL.split())
def test_a_key_of_one_charger_is_told_by_its_name_or_value(line):
    key, value = line.split("=")
    assert individual_kind(key, [value], {"garage-a"})


ORDINARY = """HeartbeatInterval=32 ConnectionTimeOut=60 WebSocketPingInterval=30 CpoName=garage-a
    G_MaxCurrent=32
    FreeVendIdTag=FREE TimeZone=Europe/Berlin GridNetworkType=TN ServerTimeout=30 ChargePortLock=true
    SerialBaudRate=9600 LedBrightness=20.00 Sampled=Energy.Active.Import.Register OffPeak=22:00:00
    SupportPhone=0800 SkipCableCheck=true"""


@pytest.mark.parametrize("line", ORDINARY.split())
def test_an_ordinary_key_may_be_copied(line):
    key, value = line.split("=")
    assert CATALOGUE.is_copyable(key) or individual_kind(key, [value], {"garage-a", "32"}) is None


async def test_a_backup_gives_no_other_charger_its_identity_unless_asked(site, tmp_path):
    backup = tmp_path / "a.json"
    theirs = listing(Cst_ChargeBoxId="LEFT", Opaque="LEFT", Uplink="wss://a.example", Led="1")
    ours = listing(Cst_ChargeBoxId="RIGHT", Opaque="RIGHT", Uplink="wss://b.example", Led="0")

    async def plan(charger, identity, **args):
        job = asyncio.create_task(site.run("config apply", identity, file=backup, plan=True, **args))
        await charger.answer("GetConfiguration", ours)
        return [key for key, outcome in outcomes(await job).items() if outcome == "Planned"]

    async with scripted(site.url, "LEFT") as left, scripted(site.url, "RIGHT") as right:
        job = asyncio.create_task(site.run("config backup", "LEFT", file=backup))
        await left.answer("GetConfiguration", theirs)
        await job
        job = asyncio.create_task(site.run("config apply", "RIGHT", file=backup))
        await right.answer("GetConfiguration", ours)
        assert (await right.answer("ChangeConfiguration", {"status": "Accepted"}))["key"] == "Led"
        await right.answer("GetConfiguration", listing(Led="1"))
        result = await job
        assert (result["ok"], result["summary"]) == (True, "4 keys: 1 changed, 3 skipped")
        assert "Opaque (an identity), Uplink (a URL)" in result["notes"][0]
        assert await plan(right, "RIGHT", include=["uplink"]) == ["Led", "Uplink"]
        assert len(await plan(right, "RIGHT", include=["*"])) == len(await plan(left, "LEFT")) == 4
    slip = await site.cli("config", "apply", "RIGHT", backup, "--include", "Uplnk")
    assert (slip.code, "names no key" in slip.err) == (2, True)


async def test_a_rejection_claims_only_what_is_known_of_the_key(site):
    async with scripted(site.url) as charger:

        async def hint(key, is_known=False):
            job = asyncio.create_task(site.run("change-configuration", "CP1", key=key, value="5"))
            if not is_known:
                await charger.answer("GetConfiguration", {})
            await charger.answer("ChangeConfiguration", {"status": "Rejected"})
            return (await job)["hint"]

        assert "may be read-only" in await hint("Led")
        assert "read-only" not in await hint("HeartbeatInterval")
        job = asyncio.create_task(site.run("get-configuration", "CP1"))
        await charger.answer("GetConfiguration", listing(Led="1"))
        await job
        assert "lists Led as writable" in await hint("Led", is_known=True)


async def test_a_hand_written_file_sets_urls_and_networks_last_but_no_identity(site, tmp_path):
    shared = {"SecurityProfile": "2", "G_ServerURL": "wss://b.example/CP1", "WifiSSID": "lot"}
    shared |= {"GatewayIP": "10.0.0.1", "G_ChargerNetMask": "255.0.0.0", "ApnUserName": "web"}
    own = {"Cst_ChargeBoxId": "X", "MeterSN": "7", "G_ChargerNetIP": "10.0.0.7", "Uplink": "wss://b/CP2"}
    rows = [f"{key},{value}," for key, value in (shared | own | {"Led": "1"}).items()]
    await site.call("chargers.add", id="CP2")
    await site.call("chargers.add", id="CP1")
    wanted = written(tmp_path, "\n".join(["key,value,Why", *rows]) + "brighter", "site.csv")
    result = await site.run("config apply", "CP1", file=wanted, dry_run=True)
    assert [key for key, outcome in outcomes(result).items() if outcome == "Planned"] == ["Led", *shared]
    assert [key for key, outcome in outcomes(result).items() if outcome == "Individual"] == list(own)
    assert "were ignored: 'Why'" in result["notes"][0] and "go last" in result["notes"][-1]
    backup = written(tmp_path, "\n".join(["key,value,readonly", *(row + "RW" for row in rows)]), "b.csv")
    result = await site.run("config apply", "CP1", file=backup, dry_run=True)
    assert [key for key, outcome in outcomes(result).items() if outcome == "Planned"] == ["Led"]
