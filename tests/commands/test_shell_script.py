import asyncio
import json
import signal
import sys

import pytest

from tests.support.console import finish
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import scripted, simulated


async def test_a_piped_script_gives_its_highest_exit_code(site):
    script = (
        "\ufeff# a visit\r\n"
        "use CP1\r\n"
        "\n"
        "ocppctl ChangeAvailability inoperative \\\n  --connector 1 --json\n"
        "reset absent --timeout 0.1 --json\n"
        "nonsense\n"
        "status --json\n"
        "exit\n"
        "tag add NEVER\n"
    )
    async with simulated(site), simulated(site, "CP2"):
        ran = await site.cli("shell", stdin=script.encode())
    changed, absent, status = ran.lines
    assert (changed["charger"], changed["request"]) == ("CP1", {"connectorId": 1, "type": "Inoperative"})
    assert (absent["charger"], absent["error"]["code"]) == ("absent", "Offline")
    assert [charger["id"] for charger in status] == ["CP1"]
    assert ran.code == 3
    assert "Line 6 ended with exit code 3" in ran.err and "Line 7 ended with exit code 2" in ran.err
    assert await site.call("tags.list") == []
    assert not (site.home / "history").exists()


async def test_it_can_stop_at_the_first_failure(site):
    ran = await site.cli("shell", "--stop-on-error", stdin=b"tag add A\ntag add \x81\ntag add B\n")
    assert ran.code == 2
    assert [tag["idTag"] for tag in await site.call("tags.list")] == ["A"]


async def test_commands_cannot_read_the_script_but_a_script_file_leaves_them_the_input(site, tmp_path):
    script = "call CP1 Reset - --dry-run --json\ncharger add CP1 --password-stdin\ntag add AFTER\n"
    ran = await site.cli("shell", stdin=script.encode())
    assert (ran.code, ran.err.count("Standard input contains the script")) == (2, 2)
    assert await site.call("chargers.list") == []
    assert len(await site.call("tags.list")) == 1

    (tmp_path / "visit.txt").write_text(script.splitlines()[0], encoding="utf-16")
    ran = await site.cli("shell", tmp_path / "visit.txt", stdin=b'{"type": "Hard"}')
    assert (ran.code, ran.json["request"]) == (0, {"type": "Hard"})


async def test_a_slip_never_sends_to_the_earlier_default(site):
    slips = ["use 'CP2", "use CP2 CP3", "usr CP2"]
    script = "".join(f"use CP1\n{slip}\nreset --dry-run --json\n" for slip in slips)
    ran = await site.cli("shell", stdin=f"{script}reset CP1 hard --dry-run \\\n".encode())
    assert (ran.code, ran.out, ran.err.count("CHARGER is missing")) == (2, "", 3)


async def test_one_embedded_console_serves_the_whole_script(idle_site):
    process = await idle_site.start("shell")
    process.stdin.write(b"wait CP1 --timeout 0.01\ntag list --json\n")
    assert json.loads(await asyncio.wait_for(process.stdout.readline(), WAIT_TIMEOUT_S)) == []
    async with scripted((await idle_site.call("info"))["urls"][0]["ocpp"]) as charger:
        process.stdin.write(b"clear-cache CP1\n")
        await charger.answer("ClearCache", {"status": "Accepted"})
        ran = await finish(process)
    assert (ran.code, "Accepted" in ran.out) == (4, True)
    assert not (await idle_site.call("info"))["running"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
async def test_ctrl_c_ends_a_script(site):
    async with scripted(site.url) as charger:
        process = await site.start("shell")
        process.stdin.write(b"clear-cache CP1\ntag add NEVER\n")
        await charger.receive()
        process.send_signal(signal.SIGINT)
        assert (await finish(process)).code == 130
    assert await site.call("tags.list") == []
