"""The journal's tables, and how the file is opened."""

import sqlite3
from pathlib import Path

from ocppctl.errors import LocalError
from ocppctl.home import private
from ocppctl.store.version import refuse_newer

FORMAT_VERSION = 1
# An index that begins with the charger would dirty a page of its own for each charger in every commit.
# These begin with a block of ids or with the time, so new entries share the last few pages.
BLOCK_BITS = 12

_TABLES = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS frames (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, charger TEXT NOT NULL, direction TEXT NOT NULL,
    action TEXT, raw TEXT NOT NULL, kind TEXT, message_id TEXT, latency_ms REAL, origin TEXT);
CREATE INDEX IF NOT EXISTS frames_by_charger ON frames (id >> {BLOCK_BITS}, charger);
CREATE TABLE IF NOT EXISTS readings (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, charger TEXT NOT NULL, connector INTEGER NOT NULL,
    transaction_id INTEGER, digest INTEGER NOT NULL, repaired INTEGER NOT NULL,
    quantities TEXT NOT NULL, amounts TEXT NOT NULL);
CREATE UNIQUE INDEX IF NOT EXISTS readings_once ON readings (time, charger, connector, digest);
CREATE TABLE IF NOT EXISTS events (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, charger TEXT, kind TEXT NOT NULL, state TEXT NOT NULL);
CREATE INDEX IF NOT EXISTS events_by_charger ON events (id >> {BLOCK_BITS}, charger);
CREATE TABLE IF NOT EXISTS transactions (
    key INTEGER PRIMARY KEY, charger TEXT NOT NULL, id INTEGER, start_mark TEXT, stop_mark TEXT,
    stopped_at REAL, state TEXT NOT NULL);
CREATE INDEX IF NOT EXISTS transactions_by_id ON transactions (charger, id);
CREATE INDEX IF NOT EXISTS transactions_by_start ON transactions (charger, start_mark);
CREATE INDEX IF NOT EXISTS transactions_by_stop ON transactions (charger, stop_mark);
CREATE INDEX IF NOT EXISTS transactions_running ON transactions (key) WHERE stopped_at IS NULL;
CREATE TABLE IF NOT EXISTS chargers (id TEXT PRIMARY KEY, state TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS findings (
    charger TEXT, rule TEXT, subject TEXT, side TEXT, state TEXT NOT NULL,
    PRIMARY KEY (charger, rule, subject, side));
CREATE TABLE IF NOT EXISTS counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


def open_database(path: Path) -> sqlite3.Connection:
    database = None
    try:
        if not path.exists():
            # SQLite gives its -wal and -shm files the permissions of this one.
            open(path, "ab", opener=private).close()
        database = sqlite3.connect(path, isolation_level=None, timeout=2, check_same_thread=False)
        (version,) = database.execute("PRAGMA user_version").fetchone()
        refuse_newer(path, version, FORMAT_VERSION)
        if version == 0:
            _create(database, path)
        database.execute("PRAGMA synchronous = NORMAL")
    except (sqlite3.Error, OSError, LocalError) as error:
        if database is not None:
            database.close()
        if isinstance(error, LocalError):
            raise
        raise cannot_open(path, error) from error
    return database


def cannot_open(path: Path, error: Exception) -> LocalError:
    hint = "It was left as it is. Check free space and permissions; if it is damaged, move it away."
    return LocalError(f"Cannot open {path}: {error}.", hint)


def _create(database: sqlite3.Connection, path: Path) -> None:
    from filelock import FileLock

    # Switching to WAL does not wait for a busy database, so first runs take turns.
    with FileLock(path.with_suffix(".lock"), timeout=30, mode=0o600):
        database.execute("PRAGMA journal_mode = WAL")
        database.executescript(_TABLES)
