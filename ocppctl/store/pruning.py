"""Keeping the journal under its size. Transactions, chargers and findings are never pruned."""

import sqlite3

from ocppctl.store.database import id_range

_TABLES = ("frames", "readings", "events")
_MOST_ROWS = 5_000


def used_bytes(database: sqlite3.Connection) -> int:
    pages, free, size = (
        database.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * size)


def prune_step(database: sqlite3.Connection, keep_bytes: int) -> bool:
    """Delete the same oldest share of each table, few enough rows not to delay a reply.

    Returns whether there may be more to do. SQLite reuses the freed pages, so the file stops growing.
    """
    if used_bytes(database) <= keep_bytes:
        return False
    ranges = {table: id_range(database, table) for table in _TABLES}
    spans = {table: (ids.start, len(ids) - 1) for table, ids in ranges.items() if len(ids) > 1}
    if not spans:
        return False
    share = min(0.05, _MOST_ROWS / max(span for _, span in spans.values()))
    for table, (first, span) in spans.items():
        database.execute(f"DELETE FROM {table} WHERE id <= ?", (first + int(span * share),))
    return True
