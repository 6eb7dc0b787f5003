"""Reading and changing settings, against chargers that answer as real ones were seen to."""

import asyncio
import json

import pytest
from websockets.exceptions import InvalidStatus

from ocppctl.protocols.ocpp16.config_keys import KEYS
from tests.support.wire import scripted, simulated

OLD_KEY, NEW_KEY = "0f" * 16, "a1" * 20


def entry(key, value, readonly=False):
    return {"key": key, "readonly": readonly, "value": value}


async def answer_by_name(charger, job, held, broken=()):
    """Answer named reads until `job` ends, and give the keys of each."""
    asked = []

    async def serve():
        while True:
            _, message_id, action, request = await charger.receive()
            assert action == "GetConfiguration"
            asked.append(names := request["key"])
            known = [entry(name, held[name]) for name in names if name in held]
            reply = {"configurationKey": known, "unknownKey": [name for name in names if name not in held]}
            is_broken = set(names) & set(broken)
            await charger.send(
                f'[3,"{message_id}",{{"configurationKey":[]' if is_broken else [3, message_id, reply]
            )

    serving = asyncio.create_task(serve())
    await asyncio.wait([job, serving], return_when=asyncio.FIRST_COMPLETED)
    serving.cancel()
    await asyncio.wait([serving])
    return asked


async def test_keys_in_any_case_and_a_hint_for_a_slip(site):
    async with simulated(site):
        ran = await site.cli("get-configuration", "CP1", "numberofconnectors", "HeartbeatIntervl")
        assert (ran.code, ran.out) == (0, "CP1: 1 key\nNumberOfConnectors\t2\t\tread-only\n")
        assert "Did you mean HeartbeatInterval?" in ran.err
        everything = await site.run("get-configuration", "CP1")
        assert everything["request"] == {} and everything["complete"]
        assert entry("NumberOfConnectors", "2", True) in everything["configuration"]


@pytest.mark.parametrize("reply", [None, [4, "InternalError", "", {}], [3, {"configurationKey": []}]])
async def test_a_charger_that_will_not_list_its_keys_is_asked_by_name(site, reply):
    async with scripted(site.url) as charger:
        job = asyncio.create_task(site.run("get-configuration", "CP1", timeout=None if reply else 2))
        _, message_id, _, request = await charger.receive()
        assert request == {}
        if reply:
            await charger.send([reply[0], message_id, *reply[1:]])
        asked = await answer_by_name(charger, job, {"HeartbeatInterval": "60"})
        result = await job
        assert result["ok"] and not result["complete"]
        assert result["configuration"] == [entry("HeartbeatInterval", "60")]
        assert "may be incomplete" in result["notes"][0]
        assert max(map(len, asked)) == 4
        assert {name for names in asked for name in names} >= KEYS.keys()
        assert "currentTime" in await charger.call("Heartbeat")


async def test_a_diff_asks_such_a_charger_for_the_other_sides_keys(site, tmp_path):
    held = {"HeartbeatInterval": "60", "VendorSame": "1", "VendorOther": "1"}
    backup = tmp_path / "backup.csv"
    backup.write_text(
        "key,value,readonly\nHeartbeatInterval,60,RW\nVendorSame,1,RW\nVendorOther,2,RW\nGone,3,RW\n"
    )
    async with scripted(site.url) as charger:
        job = asyncio.create_task(site.cli("config", "diff", "CP1", backup, "--json"))
        await charger.answer("GetConfiguration", {"configurationKey": []})
        await answer_by_name(charger, job, held)
    assert (await job).json["differences"] == [
        {"key": "Gone", "left": None, "right": "3", "onlyIn": "right"},
        {"key": "VendorOther", "left": "1", "right": "2", "onlyIn": None},
    ]


async def test_batches_keep_to_the_stated_limit_and_a_bad_key_costs_only_itself(site):
    held = {"GetConfigurationMaxKeys": "2"} | dict.fromkeys("ABCDE", "1")
    async with scripted(site.url) as charger:
        job = asyncio.create_task(site.run("get-configuration", "CP1", key=list("ABCDE")))
        asked = await answer_by_name(charger, job, held, broken=["C"])
    assert asked == [["GetConfigurationMaxKeys"], ["A", "B"], ["C", "D"], ["C"], ["D"], ["E"]]
    result = await job
    assert [each["key"] for each in result["configuration"]] == list("ABDE")
    assert result["notes"] == ["The charger gave no usable answer about C."]


async def test_silence_is_not_mistaken_for_an_empty_list(site):
    async with scripted(site.url):
        for keys in ([], ["A", "B"]):
            result = await site.run("get-configuration", "CP1", key=keys, timeout=0.5)
            assert (result["exitCode"], result["configuration"]) == (4, [])


async def test_a_read_that_makes_it_reboot_is_named_and_never_sent_again(site):
    name, old = "MeterValuesSampledData", "Energy.Active.Import.Register"
    async with scripted(site.url) as charger:
        job = asyncio.create_task(site.run("get-configuration", "CP1", key=[name]))
        await charger.answer("GetConfiguration", {"configurationKey": [entry(name, old)]})
        await job
        job = asyncio.create_task(site.run("change-configuration", "CP1", key=name, value=f"{old},rpm"))
        sent = await charger.answer("ChangeConfiguration", {"status": "Accepted"})
        assert sent == {"key": name, "value": f"{old},RPM"}
        assert f"last seen as '{old}'" in (await job)["summary"]
    for keys, named in (([name], name), ([], "all keys")):
        async with scripted(site.url) as charger:
            job = asyncio.create_task(site.run("get-configuration", "CP1", key=keys))
            assert (await charger.receive())[2] == "GetConfiguration"
        async with scripted(site.url) as charger:
            result = await job
            assert (result["exitCode"], result["error"]["code"]) == (4, "Disconnected")
            assert named in result["error"]["message"]
            assert "currentTime" in await charger.call("Heartbeat")


async def test_values_are_checked_but_vendor_keys_go_as_typed(idle_site):
    async def dry(*words):
        return await idle_site.cli("change-configuration", "CP1", *words, "--dry-run", "--json")

    bad = await dry("HeartbeatInterval", "soon")
    assert bad.code == 2 and "whole number" in bad.err and "--force" in bad.err
    assert (await dry("HeartbeatInterval")).code == 2
    forced = await dry("heartbeatinterval", "-1", "--force")
    assert forced.json["request"] == {"key": "HeartbeatInterval", "value": "-1"}
    vendor = await dry("HeartbeatIntervalX", " TRUE ")
    assert vendor.json["request"] == {"key": "HeartbeatIntervalX", "value": " TRUE "}
    assert "Did you mean HeartbeatInterval?" in vendor.json["notes"][0]
    assert (await dry("StopTxnSampledData", "")).json["request"]["value"] == ""


async def test_the_console_follows_a_new_authorization_key_only_if_it_was_accepted(site):
    def connect(key):
        return scripted(site.url.replace("://", f"://CP1:{key}@"))

    await site.call("chargers.add", id="CP1", password=OLD_KEY)
    for status, code in (("Rejected", 1), ("Accepted", 0)):
        async with connect(OLD_KEY) as charger:
            words = ("change-configuration", "CP1", "authorizationkey", "--value-file", "-")
            job = asyncio.create_task(site.cli(*words, stdin=f"{NEW_KEY}\r\n".encode()))
            assert (await charger.answer("ChangeConfiguration", {"status": status}))["value"] == NEW_KEY
            ran = await job
            assert ran.code == code and NEW_KEY not in ran.out + ran.err
    async with connect(NEW_KEY):
        assert NEW_KEY not in json.dumps(await site.call("remembered", charger="CP1"))
    with pytest.raises(InvalidStatus, match="401"):
        async with connect(OLD_KEY):
            pass
