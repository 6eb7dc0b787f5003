"""The commands as they are typed."""

import asyncio

from tests.kcharger.peer import K
from tests.support.console import finish
from tests.support.waiting import WAIT_TIMEOUT_S

STATUS = "00 1F F1 D1 2A 4A 14 15 01 0A 01 0A 09 A0 3C 00 00 33 00 01 BC"


async def test_decode(idle_site):
    ran = await idle_site.cli("k", "decode", *STATUS.split())
    assert ran.code == 0
    assert "12\t09 A0 3C 00 00\taccess id\t15520" in ran.out
    pasted = STATUS.replace("BC", "BD").replace(" ", ",\n0x").encode()
    ran = await idle_site.cli("k", "decode", "-", "--json", stdin=pasted)
    assert (ran.code, ran.json["ok"], ran.json["fields"][-1]["offset"]) == (1, False, 20)
    assert "should be 0xBC" in ran.err
    assert (await idle_site.cli("k", "decode", "0g")).code == 2


async def test_registering(site):
    flags = ["--latitude", "37.5", "--longitude", "127", "--first-number", "12", "--supply", "dc"]
    ran = await site.cli("charger", "add", "351234567890123", *flags, "--report-interval", "5m", "--json")
    assert (
        ran.json.items() >= {"id": f"{35123456789012:012X}", "protocol": "kcharger", "supply": "DC"}.items()
    )
    assert (ran.json["firstNumber"], ran.json["reportInterval"], ran.json["latitude"]) == (12, 300, 37.5)
    assert "supply" not in await site.call("chargers.set", id="351234567890123", fields={"supply": ""})
    assert (await site.call("chargers.add", id="12345678901234", fields={"protocol": "ocpp"}))[
        "id"
    ] == "12345678901234"
    assert "protocol" not in await site.call("chargers.add", id="AABBCCDDEEFF")
    for words, reason in (
        ((K, "--report-interval", "2m"), "10s, 30s, 60s"),
        ((K, "--latitude", "-33.9"), "no sign"),
        (("CP1", "--price", "300"), "is not one"),
    ):
        ran = await site.cli("charger", "add", *words)
        assert (ran.code, reason in ran.err) == (2, True), ran.err


async def test_dry_runs_need_no_console(idle_site):
    ran = await idle_site.cli("k", "start", K, "--current", "16A", "--energy", "20kWh", "--dry-run", "--json")
    assert ran.json["request"].items() >= {"currentLimit": 16, "targetWh": 20000, "maxTimeS": 65535}.items()
    assert (await idle_site.cli("k", "reboot", K, "--dry-run", "--json")).json["request"] == {
        "rebootCode": 0x5111
    }


async def test_the_simulator_charges_and_keeps_its_firmware(site, tmp_path):
    (tmp_path / "new.bin").write_bytes(b"firmware" * 1000)
    assert (await site.cli("sim", "k", "127.0.0.1")).code == 2
    async with site.events("transaction") as next_event:
        flags = ("--interval", "0.2", "--save-firmware", tmp_path / "kept.bin")
        sim = await site.start("sim", "k", "{}:{}".format(*site.k_address), *flags)
        try:
            assert b"initialised" in await asyncio.wait_for(sim.stdout.readline(), WAIT_TIMEOUT_S)
            await site.call("tags.put", tags=[{"idTag": "CARD1"}])
            sim.stdin.write(b"tap 1 CARD1\n")
            await next_event(state="started", idTag="CARD1")
            assert "transaction 1 stopped" in (await site.cli("k", "stop", K)).out
            ran = await site.cli("k", "upgrade", K, "new.bin", cwd=tmp_path)
        finally:
            sim.terminate()
            await finish(sim)
    assert (ran.code, "100%" in ran.err) == (0, True)
    assert (tmp_path / "kept.bin").read_bytes() == b"firmware" * 1000
