"""The journal's tables, and how the file is opened."""

import sqlite3
from pathlib import Path

from ocppctl.errors import LocalError
from ocppctl.home import private
from ocppctl.store.version import refuse_newer

FORMAT_VERSION = 2
# An index that begins with the charger would dirty a page of its own for each charger in every commit.
# These begin with a block of ids or with the time, so new entries share the last few pages.
BLOCK_BITS = 12

# This index finds a charger's latest readings, however old. A journal that lacks it gets it when opened.
_READINGS_BY_CHARGER = (
    f"CREATE INDEX IF NOT EXISTS readings_by_charger ON readings (id >> {BLOCK_BITS}, charger, time)"
)

# A transaction id is a number or a text, and is never converted: `transactions.id` has no type, and
# `readings` has a column for each. A frame that was stored in format 1 has no protocol.
_TABLES = f"""
CREATE TABLE IF NOT EXISTS frames (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, charger TEXT NOT NULL, direction TEXT NOT NULL,
    action TEXT, raw TEXT NOT NULL, kind TEXT, message_id TEXT, latency_ms REAL, origin TEXT, protocol TEXT);
CREATE INDEX IF NOT EXISTS frames_by_charger ON frames (id >> {BLOCK_BITS}, charger);
CREATE TABLE IF NOT EXISTS readings (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, charger TEXT NOT NULL, connector INTEGER NOT NULL,
    transaction_id INTEGER, digest INTEGER NOT NULL, repaired INTEGER NOT NULL,
    quantities TEXT NOT NULL, amounts TEXT NOT NULL, transaction_text TEXT);
CREATE UNIQUE INDEX IF NOT EXISTS readings_once ON readings (time, charger, connector, digest);
CREATE TABLE IF NOT EXISTS events (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, charger TEXT, kind TEXT NOT NULL, state TEXT NOT NULL);
CREATE INDEX IF NOT EXISTS events_by_charger ON events (id >> {BLOCK_BITS}, charger);
CREATE TABLE IF NOT EXISTS transactions (
    key INTEGER PRIMARY KEY, charger TEXT NOT NULL, id, start_dedup_key TEXT, stop_dedup_key TEXT,
    stopped_at REAL, state TEXT NOT NULL);
CREATE INDEX IF NOT EXISTS transactions_by_id ON transactions (charger, id);
CREATE INDEX IF NOT EXISTS transactions_by_start ON transactions (charger, start_dedup_key);
CREATE INDEX IF NOT EXISTS transactions_by_stop ON transactions (charger, stop_dedup_key);
CREATE INDEX IF NOT EXISTS transactions_running ON transactions (key) WHERE stopped_at IS NULL;
CREATE TABLE IF NOT EXISTS chargers (id TEXT PRIMARY KEY, state TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS findings (
    charger TEXT, rule TEXT, subject TEXT, side TEXT, state TEXT NOT NULL,
    PRIMARY KEY (charger, rule, subject, side));
CREATE TABLE IF NOT EXISTS counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS listening (id INTEGER PRIMARY KEY, since REAL NOT NULL, until REAL NOT NULL);
CREATE TABLE IF NOT EXISTS changes (
    id INTEGER PRIMARY KEY, charger TEXT NOT NULL, is_open INTEGER NOT NULL, state TEXT NOT NULL);
CREATE INDEX IF NOT EXISTS changes_by_charger ON changes (charger, is_open);
"""


def open_database(path: Path) -> sqlite3.Connection:
    database = None
    try:
        if not path.exists():
            # SQLite gives its -wal and -shm files the permissions of this one.
            open(path, "ab", opener=private).close()
        database = sqlite3.connect(path, isolation_level=None, timeout=2, check_same_thread=False)
        # On macOS, a plain sync leaves the data in the drive's cache.
        database.execute("PRAGMA fullfsync = ON")
        (version,) = database.execute("PRAGMA user_version").fetchone()
        refuse_newer(path, version, FORMAT_VERSION)
        if version < FORMAT_VERSION:
            _bring_up_to_date(database, path)
        database.execute(_READINGS_BY_CHARGER)
        database.execute("PRAGMA synchronous = NORMAL")
    except (sqlite3.Error, OSError, ValueError, LocalError) as error:
        if database is not None:
            database.close()
        if isinstance(error, LocalError):
            raise
        raise cannot_open(path, error) from error
    return database


def id_range(database: sqlite3.Connection, table: str) -> range:
    """From a table's oldest row to its newest. SQLite would scan the table for both ends in one SELECT."""
    ends = f"SELECT (SELECT min(rowid) FROM {table}), (SELECT max(rowid) FROM {table})"
    oldest, newest = database.execute(ends).fetchone()
    return range(1, 1) if oldest is None else range(oldest, newest + 1)


def blocks_of(ids: range) -> range:
    return range(ids[0] >> BLOCK_BITS, (ids[-1] >> BLOCK_BITS) + 1) if ids else ids


def cannot_open(path: Path, error: Exception) -> LocalError:
    hint = "The file was not changed. Check free space and permissions; if it is damaged, move it away."
    return LocalError(f"Cannot open {path}: {error}.", hint)


def _bring_up_to_date(database: sqlite3.Connection, path: Path) -> None:
    """Create or migrate the tables in one transaction. Closing the database after a failure undoes it."""
    from filelock import FileLock

    from ocppctl.store.migration import migrate_from_1

    def create_tables() -> None:
        for statement in _TABLES.split(";"):
            database.execute(statement)

    # Switching to WAL does not wait for a busy database, so processes take turns.
    with FileLock(path.with_suffix(".lock"), timeout=120, mode=0o600):
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("BEGIN IMMEDIATE")
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version == 1:
            migrate_from_1(database, create_tables)
        else:
            create_tables()
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        database.execute("COMMIT")
