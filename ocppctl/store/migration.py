"""Bringing a journal of format 1 to format 2.

All of it happens in the caller's one transaction, so a kill at any point leaves format 1 untouched. The
large tables only gain a column, so the time and the disk space needed do not grow with the frames.
"""

import json
import sqlite3
from collections.abc import Callable

from ocppctl.core import Json

_TRANSACTION_FIELDS = {
    "start_mark": "start_dedup_key",
    "stop_mark": "stop_dedup_key",
    "zero_wh": "baseline_wh",
}


def migrate_from_1(database: sqlite3.Connection, create_tables: Callable[[], None]) -> None:
    run = database.execute
    run("ALTER TABLE frames ADD COLUMN protocol TEXT")
    run("ALTER TABLE readings ADD COLUMN transaction_text TEXT")
    # An INTEGER column would turn the id "007" into 7, and SQLite cannot change a column's type.
    run("ALTER TABLE transactions RENAME TO transactions_1")
    for index in ("by_id", "by_start", "by_stop", "running"):
        run(f"DROP INDEX transactions_{index}")
    create_tables()
    run("INSERT INTO transactions SELECT * FROM transactions_1")
    for key, stopped_at, state in run("SELECT key, stopped_at, CAST(state AS BLOB) FROM transactions_1"):
        try:
            renamed = _renamed(json.loads(state), _TRANSACTION_FIELDS)
        except ValueError:
            # A console needs only the running transactions to start, so a finished one is kept as it is.
            if stopped_at is None:
                raise
        else:
            run("UPDATE transactions SET state = ? WHERE key = ?", (_text(renamed), key))
    run("DROP TABLE transactions_1")
    for identity, state in run("SELECT id, state FROM chargers").fetchall():
        charger = _renamed(json.loads(state), {"memory": "persisted_state"})
        charger["connectors"] = {
            number: _renamed(connector, {"meter_distance": "meter_location_rank"})
            for number, connector in _renamed(charger.get("connectors", {}), {}).items()
        }
        run("UPDATE chargers SET state = ? WHERE id = ?", (_text(charger), identity))


def _renamed(state: object, names: dict[str, str]) -> Json:
    if not isinstance(state, dict):
        raise ValueError("a stored row is damaged")
    return {names.get(name) or name: value for name, value in state.items()}


def _text(state: Json) -> str:
    return json.dumps(state, ensure_ascii=False, separators=(",", ":"))
