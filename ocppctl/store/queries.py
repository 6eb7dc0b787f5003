"""Reading the journal. Results come in pages, each from a bounded query, so that no search delays a
charger.
"""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from ocppctl.core import Json, TransactionId, without_none
from ocppctl.core.changes import Change
from ocppctl.core.charger import Charger
from ocppctl.core.events import DisconnectedEvent, Event, FrameEvent, event_from_json
from ocppctl.core.finding import Finding
from ocppctl.core.storage import TransactionField, frame_event
from ocppctl.core.transaction import Transaction
from ocppctl.store.database import BLOCK_BITS, blocks_of, id_range

LAST_FRAME = "lastFrame"
_PAGE = 500
# Format 1 knew two protocols, and only the K Charger's frames have a kind that begins so.
_PROTOCOL = "coalesce(protocol, iif(kind LIKE 'k-%', 'kcharger', 'ocpp1.6'))"
FRAME_COLUMNS = f"time, charger, direction, action, raw, kind, message_id, latency_ms, origin, {_PROTOCOL}"
_TRANSACTION_COLUMNS = "CAST(state AS BLOB), key, id, charger, stopped_at"
_transaction = msgspec.json.Decoder(Transaction).decode


def mentions(database: sqlite3.Connection, charger: str) -> bool:
    """Whether anything is left of a charger that is no longer known."""
    if database.execute("SELECT 1 FROM transactions WHERE charger = ?", (charger,)).fetchone():
        return True
    return any(any(_pages(database, table, "1", [charger], {}, 1)) for table in ("events", "frames"))


def chargers(database: sqlite3.Connection) -> list[Charger]:
    decode = msgspec.json.Decoder(Charger).decode
    return [decode(state) for (state,) in database.execute("SELECT state FROM chargers")]


def findings(database: sqlite3.Connection) -> list[Finding]:
    decode = msgspec.json.Decoder(Finding).decode
    return [decode(state) for (state,) in database.execute("SELECT state FROM findings")]


def changes(database: sqlite3.Connection, condition: str, *values: object) -> list[Change]:
    decode = msgspec.json.Decoder(Change).decode
    rows = database.execute(f"SELECT state FROM changes WHERE {condition} ORDER BY id", values)
    return [decode(state) for (state,) in rows]


def undelivered_transactions(
    database: sqlite3.Connection, among: Sequence[str] | None
) -> Iterator[list[Transaction]]:
    """Those that the console took in place of a backend, until a person accepts them as they are now."""
    terms = {"instr(state, ?)": '"is_undelivered":true', "NOT instr(state, ?)": '"accepted_as":"stopped"'}
    for page in _pages(database, "transactions", _TRANSACTION_COLUMNS, among, terms, None):
        found = (_stored_transaction(*row) for row in page)
        yield [each for each in found if each.accepted_as != each.state]


def running_transactions(database: sqlite3.Connection) -> list[Transaction]:
    rows = database.execute("SELECT state FROM transactions WHERE stopped_at IS NULL ORDER BY key")
    return [_transaction(state) for (state,) in rows]


def latest_transaction(
    database: sqlite3.Connection, charger: str, column: TransactionField, value: object
) -> Transaction | None:
    query = f"""SELECT {_TRANSACTION_COLUMNS} FROM transactions
        WHERE charger = ? AND {column} = ? ORDER BY key DESC LIMIT 1"""
    row = database.execute(query, (charger, value)).fetchone()
    return _stored_transaction(*row) if row else None


def transactions(
    database: sqlite3.Connection, among: Sequence[str] | None, since: float | None, last: int | None
) -> Iterator[list[Json]]:
    for page in stored_transactions(database, among, since, last):
        yield [each.to_json() for each in page]


def stored_transactions(
    database: sqlite3.Connection, among: Sequence[str] | None, since: float | None, last: int | None
) -> Iterator[list[Transaction]]:
    """`since` keeps those that were still running at that time or later."""
    terms = {"coalesce(stopped_at >= ?, 1)": since}
    for page in _pages(database, "transactions", _TRANSACTION_COLUMNS, among, terms, last):
        yield [_stored_transaction(*row) for row in page]


def _stored_transaction(
    state: bytes, key: int, transaction_id: TransactionId | None, charger: str, stopped_at: float | None
) -> Transaction:
    """One damaged row must not hide all the others, so its other columns stand in for it."""
    try:
        return _transaction(state)
    except (msgspec.DecodeError, UnicodeDecodeError):
        notes = ["the stored record is damaged"]
        return Transaction(
            key, transaction_id, charger, None, stopped_at or 0, stopped_at=stopped_at, notes=notes
        )


def frames(
    database: sqlite3.Connection,
    among: Sequence[str] | None,
    since: float | None,
    action: str | None,
    last: int | None,
) -> Iterator[list[FrameEvent]]:
    terms = {"time >= ?": since, "action = ? COLLATE NOCASE": action}
    for page in _pages(database, "frames", FRAME_COLUMNS, among, terms, last):
        yield [frame_event(row) for row in page]


def events(
    database: sqlite3.Connection, among: Sequence[str] | None, kinds: Sequence[str] | None, last: int | None
) -> Iterator[list[Event]]:
    for page in events_in_context(database, among, kinds, last):
        yield [event for event, _ in page]


def events_in_context(
    database: sqlite3.Connection, among: Sequence[str] | None, kinds: Sequence[str] | None, last: int | None
) -> Iterator[list[tuple[Event, int | None]]]:
    """Each event with the id of the last frame before it. An event of format 1 has none."""
    terms = {"kind IN (SELECT value FROM json_each(?))": json.dumps(kinds) if kinds else None}
    for page in _pages(database, "events", "time, state", among, terms, last):
        yield [_event(*row) for row in page]


def _event(moment: float, state: str) -> tuple[Event, int | None]:
    described = json.loads(state)
    last_frame = described.pop(LAST_FRAME, None)
    if described["event"] == DisconnectedEvent.tag():
        # In format 1, only the reason says that the console itself ended a connection.
        described.setdefault("expected", described["reason"] == "the console stopped")
    event = event_from_json(described)
    event.time = moment
    return event, last_frame


def where(among: Sequence[str] | None, terms: dict[str, Any]) -> tuple[str, list[Any]]:
    """A condition and its values. A term whose value is None is left out."""
    if among is not None and len(among) == 1:
        terms = terms | {"charger = ?": among[0]}
    elif among is not None:
        # The plus keeps SQLite off the index, through which it would have to sort.
        terms = terms | {"+charger IN (SELECT value FROM json_each(?))": json.dumps(among)}
    used = without_none(terms)
    return " AND ".join(["1", *used]), list(used.values())


def _pages(
    database: sqlite3.Connection,
    table: str,
    columns: str,
    among: Sequence[str] | None,
    terms: dict[str, Any],
    last: int | None,
) -> Iterator[list[Any]]:
    """The rows that exist now, oldest first. A page may be empty, so that the caller can serve chargers."""
    source, values = where(among, terms)
    wanted = id_range(database, table)
    by_index = table != "transactions" and among is not None and len(among) == 1

    def ids(block: int) -> list[int]:
        if by_index:
            within, bounds = f"id >> {BLOCK_BITS} = ?", [block]
        else:
            within, bounds = "rowid BETWEEN ? AND ?", [block << BLOCK_BITS, (block + 1 << BLOCK_BITS) - 1]
        rows = database.execute(f"SELECT rowid FROM {table} WHERE {source} AND {within}", [*values, *bounds])
        return sorted(rowid for (rowid,) in rows if rowid in wanted)

    blocks: Sequence[int] = blocks_of(wanted)
    if last is not None:
        searched, blocks = blocks, []
        for block in reversed(searched):
            if last <= 0:
                break
            if found := ids(block)[-last:]:
                blocks, first, last = [block, *blocks], found[0], last - len(found)
            yield []
        wanted = range(first, wanted.stop) if blocks else wanted
    query = f"SELECT {columns} FROM {table} WHERE rowid IN (SELECT value FROM json_each(?)) ORDER BY rowid"
    for block in blocks:
        found = ids(block)
        for start in range(0, len(found) or 1, _PAGE):
            yield database.execute(query, (json.dumps(found[start : start + _PAGE]),)).fetchall()
