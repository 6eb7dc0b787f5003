"""The command-line contract: attaching and embedding, globs, confirmations, output and exit codes."""

import asyncio
import json
import signal
import socket
import subprocess
import sys

import pexpect
import pytest

from ocppctl.sim.ocpp import SimOptions, SimulatedCharger
from tests.support.console import OCPPCTL, finish
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import running, sample, scripted, simulated


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


async def on_terminal(site, line, answer=None, **env):
    """The exit code and everything on the screen."""

    def work():
        child = pexpect.spawn(
            OCPPCTL,
            line.split(),
            env=site.env | {"TERM": "xterm"} | env,
            encoding="utf-8",
            timeout=WAIT_TIMEOUT_S,
            dimensions=(24, 80),
        )
        screen = ""
        if answer is not None:
            child.expect_exact("[y/N]")
            screen = child.before
            child.sendline(answer)
        screen += child.read()
        child.close()
        return child.exitstatus, screen

    return await asyncio.to_thread(work)


async def test_commands_embed_a_console_that_lives_until_its_last_client_is_done(idle_site):
    port = free_port()
    idle_site.env["OCPPCTL_PORT"] = str(port)
    charger = SimulatedCharger(
        f"ws://127.0.0.1:{port}", "CP1", SimOptions(reconnect_s=0.05, reconnect_max_s=0.1)
    )
    async with running(charger):
        first = await idle_site.start("wait", "CP1", "--status", "charging")
        second = await idle_site.start("watch", "--event", "boot", "--count", "9")
        await second.stderr.readline()
        assert (await idle_site.cli("remote-start-transaction", "CP1", "T")).code == 0
        assert (await finish(first)).code == 0
        assert (await idle_site.call("info"))["embedded"]
        second.send_signal(signal.SIGINT)
        assert (await finish(second)).code == 130
        assert not (idle_site.home / "control.json").exists()
        # A new console each time, which knows the transaction from the journal.
        assert (
            "transaction 1 stopped" in (await idle_site.cli("remote-stop-transaction", "CP1", "--follow")).out
        )
    (status,) = (await idle_site.cli("status", "--json")).json
    assert (status["online"], status["vendor"]) == (False, "ocppctl")


async def test_an_absent_charger_is_exit_3_and_says_where_to_point_it(site):
    await site.cli("charger", "add", "lot-a-1")
    ran = await site.cli("reset", "lot-a1", "--timeout", "0.2", "--json")
    assert (ran.code, ran.json["ok"], ran.json["error"]["code"]) == (3, False, "Offline")
    assert ran.json["error"]["hint"].startswith(
        f"Did you mean lot-a-1? Point the charger at {site.url}/lot-a1."
    )
    assert (await site.cli("clear-cache", "nobody-*", "--timeout", "0.2")).code == 3
    assert (await site.cli("wait", "lot-a-1", "--timeout", "0.2")).code == 4


async def test_a_glob_runs_on_all_matches_at_once_and_the_highest_code_wins(site):
    await site.cli("charger", "add", "X9", "--name", "lot-a-3")
    async with (
        scripted(site.url, "lot-a-1") as one,
        scripted(site.url, "lot-a-2") as two,
        scripted(site.url, "lot-b-1"),
    ):
        refused = await site.cli("reset", "lot-a-*")
        assert (refused.code, "--yes" in refused.err, await site.call("log", action="Reset")) == (2, True, [])
        pending = asyncio.create_task(site.cli("reset", "lot-a-*", "--yes", "--json", "--timeout", "3"))
        calls = [await one.receive(), await two.receive()]
        await one.send([3, calls[0][1], {"status": "Accepted"}])
        await two.send([3, calls[1][1], {"status": "Rejected"}])
        ran = await pending
    assert (ran.code, {each["charger"]: each["exitCode"] for each in ran.lines}) == (
        3,
        {"lot-a-1": 0, "lot-a-2": 1, "X9": 3},
    )


async def test_a_terminal_asks_before_ending_a_transaction_or_reaching_several(site):
    async with simulated(site, start_charging=[1]), simulated(site, "CP2"):
        await site.call("tags.put", tags=[{"idTag": "T"}])
        started = await site.run("remote-start-transaction", "CP2", id_tag="T", connector=2, follow=True)
        assert (await on_terminal(site, "unlock-connector CP2 --connector 1"))[0] == 0
        code, screen = await on_terminal(site, "reset CP2", "")
        assert (code, f"ends transaction {started['effect']['transactionId']} on connector 2" in screen) == (
            2,
            True,
        )
        assert await site.call("log", action="Reset") == []
        code, screen = await on_terminal(site, "reset CP*", "y")
        assert (code, "2 chargers (CP1, CP2)" in screen) == (0, True)


async def test_follow_waits_for_the_effect(site):
    async with simulated(site):
        assert (await site.run("change-availability", "CP1", type="inoperative", follow=True))["ok"]
        assert (await site.connector("CP1", 2))["status"] == "Unavailable"
        assert (await site.run("change-availability", "CP1", type="operative", follow=True))["ok"]
        triggered = await site.run("trigger-message", "CP1", message="StatusNotification", follow=True)
        assert [(each["connector"], each["status"]) for each in triggered["effects"]] == [
            (n, "Available") for n in range(3)
        ]
        assert (await site.run("reset", "CP1", follow=True))["effect"]["event"] == "boot"
    async with simulated(site, "CP2", faults=["ignores-remote-start"]):
        ignored = await site.run("remote-start-transaction", "CP2", id_tag="T", follow=True, timeout=2)
        assert (ignored["exitCode"], ignored["response"]) == (4, {"status": "Accepted"})


async def test_the_running_transaction_is_filled_in_only_where_it_is_clear(site):
    async with scripted(site.url) as charger:
        assert (
            "No transaction is running"
            in (await site.run("remote-stop-transaction", "CP1"))["error"]["message"]
        )
        await charger.start(connector=1)
        await charger.start(connector=2)
        assert (
            "1 on connector 1, 2 on connector 2"
            in (await site.run("remote-stop-transaction", "CP1"))["error"]["message"]
        )
        assert (await site.run("remote-stop-transaction", "CP1", connector=2, dry_run=True))["request"] == {
            "transactionId": 2
        }


async def test_a_dry_run_needs_no_console_and_no_port(idle_site, tmp_path):
    (tmp_path / "request.json").write_text('{"type": "Hard"}', encoding="utf-16")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        idle_site.env["OCPPCTL_PORT"] = str(taken.getsockname()[1])
        for words in (
            ["reset", "CP1", "hard"],
            ["call", "CP1", "reset", "-"],
            ["call", "CP1", "Reset", "@request.json"],
        ):
            ran = await idle_site.cli(*words, "--dry-run", "--json", stdin=b'{"type": "Hard"}', cwd=tmp_path)
            assert (ran.code, ran.json["action"], ran.json["request"], ran.json["dryRun"]) == (
                0,
                "Reset",
                {"type": "Hard"},
                True,
            )
        for words in (["serve"], ["reset", "CP1"]):
            ran = await idle_site.cli(*words)
            assert ran.code == 5
            assert f"port {taken.getsockname()[1]} is already in use" in ran.err
            assert "--port" in ran.err


async def test_a_time_without_a_zone_is_local_to_the_command(site):
    ran = await site.cli(
        "reserve-now", "CP1", "T", "--expires", "2099-01-01T09:00", "--dry-run", "--json", env={"TZ": "KST-9"}
    )
    assert ran.json["request"]["expiryDate"] == "2099-01-01T00:00:00.000Z"


async def test_a_chargers_text_stays_text_on_a_terminal_and_in_a_pipe(site):
    hostile = "\x1b[2J\x9b[bold]\t충전\u202e"
    async with scripted(site.url, "a%1B%5B31m") as charger:
        await charger.boot(chargePointVendor=hostile)
        await charger.status("Faulted", errorCode=hostile, info=hostile)
        await charger.start(hostile)
        await charger.meter(sample(hostile))
    for line in (
        "status",
        "status a*",
        "log",
        "findings --examples",
        "transactions",
        "meter-values a*",
        "status --json",
        "log --json",
    ):
        for text in ((await on_terminal(site, line, NO_COLOR="1"))[1], (await site.cli(*line.split())).out):
            assert text
            assert not set(text) & set("\x1b\x9b\u202e"), line
    assert "\\x1b[2J\\x9b[bold]\\t충전" in (await on_terminal(site, "status a*"))[1]
    assert (await site.cli("status", "--json")).json[0]["vendor"] == hostile
    assert "\x1b[1;31mFaulted" in (await on_terminal(site, "status"))[1]
    assert (await site.cli("status", env={"PYTHONIOENCODING": "ascii"})).code == 0


async def test_a_closed_pipe_ends_a_command_cleanly(site):
    async with scripted(site.url) as charger:
        for _ in range(20):
            await charger.call("DataTransfer", vendorId="v", data="x" * 20_000)
    for words in (["log"], ["watch"], ["log", "--follow"]):
        with subprocess.Popen(
            [OCPPCTL, *words], env=site.env, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        ) as process:
            process.stdout.close()
            assert (process.wait(WAIT_TIMEOUT_S), b"Error" in process.stderr.read()) == (0, False)


async def test_log_filters_and_follows(site):
    async with scripted(site.url) as one, scripted(site.url, "CP2") as two:
        await one.call("Heartbeat")
        assert [
            each["direction"]
            for each in (await site.cli("log", "CP1", "--action", "heartbeat", "--json")).lines
        ] == ["in", "out"]
        assert [
            each["charger"]
            for each in (await site.cli("log", "--last", "3", "--since", "1h", "--json")).lines
        ] == ["CP2", "CP1", "CP1"]
        assert (await site.cli("log", "--since", "+1h")).out == ""
        follower = await site.start("log", "CP2", "--last", "1", "--follow", "--json")
        assert json.loads(await follower.stdout.readline())["action"] == "BootNotification"
        await one.call("Heartbeat")
        await two.status("Available")
        assert json.loads(await follower.stdout.readline())["action"] == "StatusNotification"
    await site.cli("shutdown")
    ran = await finish(follower)
    assert (ran.code, "The console stopped" in ran.err) == (5, True)


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 0)])
async def test_serve_prints_its_rules_and_urls_and_ends_cleanly(idle_site, number, code):
    (idle_site.home / "config.toml").write_text(
        'host = "127.0.0.1"\nport = 1\nk-port = 0\nheartbeat = "5m"\nread_only = true\n'
    )
    server = await idle_site.start(
        "serve", "--port", "0", "--known-only", env={"OCPPCTL_PORT": "2", "OCPPCTL_HEARTBEAT": "90"}
    )
    banner = (await server.stdout.readuntil(b"Ctrl-C")).decode()
    assert f"ws://127.0.0.1:{(await idle_site.call('info'))['port']}/<charger id>" in banner
    for rule in ("only registered ones", "unknown ones are Invalid", "every 1m30s", "Read-only"):
        assert rule in banner
    server.send_signal(number)
    assert (await finish(server)).code == code
    assert "No console is running" in (await idle_site.cli("shutdown")).err


async def test_chargers_are_named_changed_and_forgotten_with_no_console(idle_site):
    assert (
        await idle_site.cli(
            "charger", "add", "CP1", "--name", "gate", "--password-stdin", stdin=b"0123456789abcdef\n"
        )
    ).code == 0
    for words in (["add", "CP1"], ["add", "CP2", "--name", "gate"], ["set", "CP9", "--name", "x"]):
        assert (await idle_site.cli("charger", *words)).code == 2
    await idle_site.cli("charger", "set", "gate", "--registration", "PENDING")
    (entry,) = (await idle_site.cli("charger", "list", "--json")).json
    assert {
        "id": "CP1",
        "name": "gate",
        "registration": "Pending",
        "hasPassword": True,
    }.items() <= entry.items()
    (status,) = (await idle_site.cli("status", "gate", "--json")).json
    assert (status["id"], status["online"], status["lastSeen"], status["connectors"]) == (
        "CP1",
        False,
        None,
        [],
    )
    await idle_site.cli("charger", "remove", "gate")
    assert (await idle_site.cli("status", "--json")).json == []


def test_a_one_shot_command_imports_nothing_heavy(site):
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", OCPPCTL, "reset", "CP1", "--dry-run"],
        env=site.env,
        capture_output=True,
        text=True,
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in ran.stderr.splitlines()}
    assert {"ocppctl", "socket", "typer"} <= imported
    assert not imported & {
        "textual",
        "pydantic",
        "prompt_toolkit",
        "rich",
        "asyncio",
        "sqlite3",
        "msgspec",
        "cryptography",
        "aiohttp",
    }
