"""The migration from format 1 is all or nothing, whatever happens during it."""

import json
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from ocppctl.errors import LocalError
from ocppctl.store import queries
from ocppctl.store.database import FORMAT_VERSION, open_database

FORMAT_1 = Path(__file__).parent / "format-1"
EXPECTED = json.loads((FORMAT_1 / "expected.json").read_bytes())
MORE = 2000
# Opens a journal. Before each row is rewritten it runs the second argument, where `row` counts the rows.
OPEN = """
import itertools, os, resource, signal, sys
from pathlib import Path
from ocppctl.errors import LocalError
from ocppctl.store import database, migration

rows, text = itertools.count(1), migration._text
def hooked(state):
    exec(sys.argv[2], globals(), {"row": next(rows)})
    return text(state)
migration._text = hooked
print(flush=True)
try:
    database.open_database(Path(sys.argv[1])).close()
except LocalError as error:
    sys.exit(f"{error.message} {error.hint}")
"""
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def copies(count):
    return (
        f"(WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count}) SELECT i FROM n)"
    )


@pytest.fixture
def journal(tmp_path):
    """The pinned journal, with many copies of its first transaction."""
    path = tmp_path / "journal.db"
    run_sql(path, (FORMAT_1 / "journal.sql").read_text(encoding="utf-8"))
    run_sql(
        path,
        f"""PRAGMA journal_mode = WAL;
        INSERT INTO transactions SELECT key + 10 + i, charger, id, start_mark, stop_mark, stopped_at, state
        FROM transactions, {copies(MORE)} WHERE key = 1""",
    )
    return path


def contents(path):
    with closing(sqlite3.connect(path)) as database:
        database.text_factory = bytes
        tables = [
            name.decode()
            for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        ]
        rows = {name: database.execute(f"SELECT * FROM {name}").fetchall() for name in tables}
        return database.execute("PRAGMA user_version").fetchone()[0], rows


def opener(path, hook="pass"):
    words = [sys.executable, "-c", OPEN, str(path), hook]
    return subprocess.Popen(
        words, text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )


def transactions(path):
    with closing(open_database(path)) as database:
        return [each for page in queries.transactions(database, None, None, None) for each in page]


def assert_whole(path):
    found, expected = transactions(path), EXPECTED["transactions"]
    assert [{name: each[name] for name in expected[0]} for each in found[:2]] == expected[:2]
    assert found[3:] == found[:1] * MORE
    version, rows = contents(path)
    assert (version, len(rows["frames"])) == (FORMAT_VERSION, len(EXPECTED["log"]))


def test_every_stored_value_is_kept_and_the_tables_are_those_of_a_new_journal(journal, tmp_path):
    def layout(path):
        with closing(open_database(path)) as database:
            names = database.execute("SELECT name FROM sqlite_master ORDER BY name").fetchall()
            return [(name, database.execute(f"PRAGMA table_info({name})").fetchall()) for (name,) in names]

    def values(stored):
        """The values of a row, and of the JSON in it, without their names."""
        if isinstance(stored, bytes) and stored.startswith(b"{"):
            return values(json.loads(stored))
        if isinstance(stored, dict | tuple):
            return [values(each) for each in (stored.values() if isinstance(stored, dict) else stored)]
        return stored

    _, before = contents(journal)
    assert layout(journal) == layout(tmp_path / "new.db")
    _, after = contents(journal)
    for table, rows in before.items():
        assert [values(row[: len(rows[0])]) for row in after[table]] == [values(row) for row in rows], table
    with closing(open_database(journal)) as database:
        (running,) = queries.running_transactions(database)
        assert (
            queries.latest_transaction(database, "CP1", "start_dedup_key", running.start_dedup_key) == running
        )
        assert running.baseline_wh is not None


def test_a_stopped_console_of_format_1_is_no_lost_connection(journal):
    run_sql(
        journal, "UPDATE events SET state = json_set(state, '$.reason', 'the console stopped') WHERE id = 8"
    )
    with closing(open_database(journal)) as database:
        first, *others = [
            each for page in queries.events(database, None, ["disconnected"], None) for each in page
        ]
    assert first.expected
    assert all(each.expected == (each.reason == "the console stopped") for each in others)


@posix_only
@pytest.mark.parametrize("row", [MORE // 2, MORE + 5], ids=["among the transactions", "at the last charger"])
def test_kill_9_leaves_format_1_and_the_next_start_migrates_it(journal, row):
    before = contents(journal)
    with opener(journal, f"if row == {row}: os.kill(os.getpid(), signal.SIGKILL)") as process:
        assert process.wait() == -signal.SIGKILL
    assert contents(journal) == before
    assert_whole(journal)


@posix_only
def test_a_second_process_waits_for_the_migration_of_the_first(journal):
    with opener(journal, "if row == 1: print(flush=True); input()") as first:
        assert first.stdout.readline() == first.stdout.readline() == "\n"
        with opener(journal, "sys.exit('migrated twice')") as second:
            second.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                second.wait(0.3)
            assert first.communicate("\n")[1] == second.communicate()[1] == ""
    assert (first.returncode, second.returncode) == (0, 0)
    assert_whole(journal)


@posix_only
def test_a_full_disk_is_named_and_leaves_format_1(journal):
    before = contents(journal)
    with opener(journal, "resource.setrlimit(resource.RLIMIT_FSIZE, (65536, 65536))") as process:
        error = process.communicate()[1]
    assert f"Cannot open {journal}" in error
    assert "free space" in error
    assert contents(journal) == before
    assert_whole(journal)


DAMAGE = ["""'{"key":1,"id":'""", "'[1]'", "CAST(x'7bff00' AS TEXT)"]


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_finished_transaction_is_kept_and_hides_no_other(journal, damage):
    run_sql(journal, f"UPDATE transactions SET state = {damage} WHERE key = 1")
    row = contents(journal)[1]["transactions"][0]
    damaged, *others = transactions(journal)
    assert (damaged["id"], damaged["notes"]) == (1, ["the stored record is damaged"])
    assert [each["energyWh"] for each in others[2:]] == [500] * MORE
    assert contents(journal)[1]["transactions"][0] == row


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("where", ["chargers SET state = {}", "transactions SET state = {} WHERE key = 2"])
def test_damage_to_what_a_console_needs_is_named_and_changes_nothing(journal, where, damage):
    run_sql(journal, "UPDATE " + where.format(damage))
    before = contents(journal)
    with pytest.raises(LocalError, match=r"Cannot open .*journal\.db"):
        open_database(journal)
    assert contents(journal) == before


def test_a_million_frames_are_kept_without_being_rewritten(journal):
    run_sql(
        journal,
        f"INSERT INTO frames (time, charger, direction, raw) SELECT i, 'CP1', 'in', i FROM {copies(10**6)}",
    )
    with closing(open_database(journal)) as database:
        written = journal.with_name("journal.db-wal").stat().st_size
        assert written < journal.stat().st_size / 5
        assert database.execute("SELECT count(*) FROM frames").fetchone() == (10**6 + len(EXPECTED["log"]),)
        (last,) = [frame for page in queries.frames(database, ["CP1"], None, None, 1) for frame in page]
    assert (last.raw, last.protocol) == ("1000000", "ocpp1.6")
