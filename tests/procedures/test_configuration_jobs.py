"""`config keys`, `backup`, `diff` and `apply`."""

import asyncio
import json
from pathlib import Path

from ocppctl.files.configuration import read_configuration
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
