"""Nothing that was acknowledged is lost: crashes, full disks, damaged files and racing consoles."""

import asyncio
import json
import os
import random
import socket
import sqlite3
import sys
from contextlib import closing, suppress

import pytest
from websockets import ConnectionClosed

from ocppctl.store.pruning import prune_step, used_bytes
from ocppctl.timestamps import iso
from tests.support.wire import sample, scripted


async def test_kill_9_under_load_loses_nothing_acknowledged_and_reuses_no_id(idle_site):
    dice, starts, stops, readings = random.Random(7), {}, {}, set()
    registers = iter(range(1000, 10**9))

    async def work(site, identity, doom):
        with suppress(ConnectionClosed, OSError):
            async with scripted(site.url, identity) as charger:
                for _ in range(1000):
                    meter = next(registers)
                    transaction = (await charger.start(meter=meter))["transactionId"]
                    assert transaction not in starts
                    starts[transaction] = (identity, meter)
                    await charger.meter(sample(meter), transactionId=transaction)
                    readings.add((identity, meter))
                    await charger.stop(transaction, meter + 5)
                    stops[transaction] = meter + 5
                    if len(stops) == doom:
                        site.kill()

    for _ in range(4):
        site = idle_site.serve()
        doom = len(stops) + dice.randint(30, 90)
        await asyncio.gather(*(work(site, f"CP{n}", doom) for n in range(8)))
    stored = {each["id"]: each for each in await site.call("transactions")}
    assert len(stops) >= 120
    assert {key: (stored[key]["charger"], stored[key]["meterStartWh"]) for key in starts} == starts
    assert {key: stored[key]["meterStopWh"] for key in stops} == stops
    assert readings <= {(each["charger"], each["value"]) for each in await site.call("samples", charger="*")}


async def test_an_open_transaction_goes_on_after_a_crash(site):
    async with scripted(site.url) as charger:
        transaction = (await charger.start())["transactionId"]
        site.kill()
    async with scripted(site.serve().url, boot=False) as charger:
        await charger.meter(sample(1300), transactionId=transaction)
        assert (await site.connector("CP1"))["transactionWh"] == 300
        await charger.stop(transaction, 1500)
    assert [each["energyWh"] for each in await site.call("transactions")] == [500]
    assert set(await site.findings()) == {"tag-refused", "energy-on-refused-tag"}


async def test_starts_and_stops_are_synced_and_every_transaction_message_committed_before_its_answer(charger):
    steps = []
    charger.fleet.journal.commit()
    charger.fleet.journal.database.set_trace_callback(
        lambda sql: sql.endswith(("FULL", "COMMIT")) and steps.append((sql[-4:], len(charger.sent)))
    )
    transaction = (await charger.start())["transactionId"]
    await charger.meter(sample(1100), transactionId=transaction)
    await charger.stop(transaction, 1200)
    assert steps == [("FULL", 0), ("MMIT", 0), ("MMIT", 0), ("FULL", 0), ("MMIT", 0)]


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
async def test_with_no_room_to_write_transactions_get_internal_error_and_succeed_when_resent(site):
    import resource

    start = [
        2,
        "s",
        "StartTransaction",
        {"connectorId": 1, "idTag": "T", "meterStart": 1, "timestamp": iso()},
    ]
    entry = {"timestamp": iso(), "sampledValue": [sample(9)]}
    reading = [2, "m", "MeterValues", {"connectorId": 1, "meterValue": [entry]}]
    async with scripted(site.url) as charger:
        roomy = resource.prlimit(site.info["pid"], resource.RLIMIT_FSIZE)
        resource.prlimit(site.info["pid"], resource.RLIMIT_FSIZE, (1, roomy[1]))
        for frame in (start, reading):
            assert (await charger.exchange(frame))[:3] == [4, frame[1], "InternalError"]
        assert "currentTime" in await charger.call("Heartbeat")
        assert "journal.db" in (await site.findings())["storage-failed"]["message"]
        refused = await site.cli("tag", "add", "NEW")
        assert (refused.code, "Cannot write" in refused.err) == (5, True)
        resource.prlimit(site.info["pid"], resource.RLIMIT_FSIZE, roomy)
        assert (await charger.exchange(start))[2]["transactionId"] == 1
        assert await charger.exchange(reading) == [3, "m", {}]
        site.kill()
    assert [len(await site.call(method, charger="CP1")) for method in ("transactions", "samples")] == [1, 1]
    assert await site.call("tags.list") == []
    assert not list(site.home.glob(".*.new"))


async def test_a_full_database_keeps_memory_bounded_and_transactions_for_later(charger):
    database = charger.fleet.journal.database
    charger.fleet.journal.commit()
    database.execute("PRAGMA max_page_count = 1")
    for _ in range(40):
        await charger.call("DataTransfer", vendorId="v", data="x" * 2**20)
        assert not charger.fleet.journal.commit()
    start = [
        2,
        "s",
        "StartTransaction",
        {"connectorId": 1, "idTag": "T", "meterStart": 1, "timestamp": iso()},
    ]
    assert (await charger.exchange(start))[2] == "InternalError"
    database.execute("PRAGMA max_page_count = 1000000")
    assert len(await charger.stored("transactions")) == 1
    assert len(await charger.stored("log", action="DataTransfer")) < 40
    messages = [each.message for each in charger.fleet.findings.of(["(console)"])]
    assert any("disk is full" in each for each in messages)
    assert any("were given up" in each for each in messages)


@pytest.mark.parametrize("keep", [0, 0.5])
async def test_a_truncated_registry_is_named_and_never_overwritten(idle_site, keep):
    await idle_site.cli("tag", "add", "TAG1")
    path = idle_site.home / "registry.json"
    damaged = path.read_bytes()[: int(path.stat().st_size * keep)]
    path.write_bytes(damaged)
    for words in (["serve", "--detach"], ["tag", "add", "TAG2"], ["charger", "list"]):
        ran = await idle_site.cli(*words)
        assert (ran.code, f"{path} is damaged" in ran.err) == (5, True)
    assert path.read_bytes() == damaged


async def test_a_registry_damaged_under_a_running_console_keeps_its_tags_in_force(site):
    await site.cli("tag", "add", "TAG1")
    async with site.events("finding") as next_event, scripted(site.url) as charger:
        (site.home / "registry.json").write_text('{"meta": ')
        await next_event(rule="registry-unreadable")
        assert (await charger.start())["idTagInfo"]["status"] == "Accepted"
    assert (await site.cli("tag", "add", "TAG2")).code == 5
    assert (site.home / "registry.json").read_text() == '{"meta": '


@pytest.mark.parametrize("name", ["registry.json", "journal.db"])
async def test_a_newer_format_is_refused_and_left_alone(idle_site, name):
    await idle_site.cli("tag", "add", "TAG1")
    path = idle_site.home / name
    if name == "journal.db":
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA user_version = 3")
    else:
        path.write_text(path.read_text().replace('"format": 1', '"format": 3'))
    before = path.read_bytes()
    for words in (["status"], ["serve"]):
        ran = await idle_site.cli(*words)
        assert (ran.code, f"{path} has format version 3, which is newer" in ran.err) == (5, True)
    assert path.read_bytes() == before


async def test_a_journal_that_is_no_database_is_named_and_left_alone(idle_site):
    (idle_site.home / "journal.db").write_text("not a database, but somebody's notes")
    ran = await idle_site.cli("status")
    assert (ran.code, "journal.db" in ran.err) == (5, True)
    assert (idle_site.home / "journal.db").read_text() == "not a database, but somebody's notes"


async def test_of_consoles_racing_for_one_home_exactly_one_runs(idle_site):
    runs = await asyncio.gather(*(idle_site.cli("serve", "--detach", "--json") for _ in range(3)))
    assert sorted(ran.code for ran in runs) == [0, 5, 5]
    assert all("already running" in ran.err for ran in runs if ran.code)
    assert (await idle_site.call("info"))["pid"] == next(ran.json["pid"] for ran in runs if not ran.code)


async def test_edits_from_several_commands_at_once_all_count(idle_site):
    await asyncio.gather(*(idle_site.cli("tag", "add", f"T{n}") for n in range(5)))
    assert len(await idle_site.call("tags.list")) == 5


async def test_a_stale_control_file_is_passed_over(idle_site):
    with socket.create_server(("127.0.0.1", 0)) as silent, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        contacts = [
            json.dumps({"port": each.getsockname()[1], "token": "old", "pid": 1}) for each in (silent, closed)
        ]
        for text in (*contacts, "", "[]", '{"port": "x"}'):
            (idle_site.home / "control.json").write_text(text)
            assert (await idle_site.call("info"))["running"] is False
        (idle_site.home / "control.json").write_text(contacts[0])
        assert (await idle_site.cli("wait", "CP1", "--timeout", "0.1")).code == 4


async def test_old_frames_and_samples_are_pruned_and_transactions_are_not(charger):
    await charger.stop((await charger.start())["transactionId"], 2000)
    for n in range(3000):
        await charger.meter(*[sample(2000 + n)] * 8)
    database = charger.fleet.journal.database
    assert used_bytes(database) > 2 * 2**20
    while prune_step(database, 2**20):
        pass
    values = [each["value"] for each in await charger.stored("samples", charger="CP1")]
    assert 0.8 * 2**20 < used_bytes(database) <= 2**20
    assert (min(values) > 3000, max(values)) == (True, 4999)
    assert await charger.stored("log", action="StartTransaction") == []
    assert [each["energyWh"] for each in await charger.stored("transactions")] == [1000]


async def test_a_running_console_prunes_to_its_setting(idle_site):
    site = idle_site.serve("--journal-size", "1MiB", "--heartbeat", "1s")
    async with site.events("finding") as next_event, scripted(site.url) as charger:
        for _ in range(30):
            await charger.call("DataTransfer", vendorId="v", data="x" * 100_000)
        await next_event(rule="heartbeat-missed")
    assert 0 < len(await site.call("log", action="DataTransfer")) < 30


@pytest.mark.skipif(os.name != "posix", reason="needs file modes")
async def test_every_file_in_a_new_home_is_for_its_owner_only(idle_site, tmp_path):
    idle_site.home = tmp_path / "new" / "home"
    idle_site.env["OCPPCTL_HOME"] = str(idle_site.home)
    site = idle_site.serve("--host", "127.0.0.1", "--port", "0", "--k-port", "0")
    await site.cli("tag", "add", "TAG1")
    files = [site.home, *site.home.rglob("*")]
    assert {"control.json", "journal.db-wal", "registry.json"} <= {each.name for each in files}
    assert [each for each in files if each.stat().st_mode & 0o077] == []


async def test_a_journal_with_damaged_pages_is_named(idle_site):
    await idle_site.cli("status")
    path = idle_site.home / "journal.db"
    path.write_bytes(path.read_bytes()[:4096].ljust(path.stat().st_size, b"\xa5"))
    for command in ("status", "serve"):
        ran = await idle_site.cli(command)
        assert (ran.code, "journal.db" in ran.err) == (5, True)
