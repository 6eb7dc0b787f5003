"""Reading the journal. Long results come in pages, each a query of its own, so none holds the database."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec

from ocppctl.clock import iso
from ocppctl.model import Json
from ocppctl.model.charger import Charger
from ocppctl.model.finding import Finding
from ocppctl.model.reading import Layout, Quantity, Value
from ocppctl.model.transaction import Transaction

_PAGE = 500
_FRAME_FIELDS = ("time", "charger", "direction", "action", "raw", "kind", "messageId", "latencyMs", "origin")
_layout = lru_cache(maxsize=8)(Layout)
_transaction = msgspec.json.Decoder(Transaction).decode


class StoredReading(NamedTuple):
    time: float
    charger: str
    connector: int | None
    transaction_id: int | None
    repaired: bool
    quantities: list[Quantity]
    values: list[Value]

    def samples(self) -> list[Json]:
        shared = self._shared()
        return [
            {**shared, **what._asdict(), "value": value}
            for what, value in zip(self.quantities, self.values, strict=True)
        ]

    def summary(self) -> Json:
        unreadable = tuple(place for place, value in enumerate(self.values) if isinstance(value, str))
        return self._shared() | _layout(tuple(self.quantities), unreadable).read(self.values).to_json()

    def _shared(self) -> Json:
        return {
            "time": iso(self.time),
            "charger": self.charger,
            "connector": self.connector,
            "transactionId": self.transaction_id,
            "repaired": self.repaired,
        }


def mentions(database: sqlite3.Connection, charger: str) -> bool:
    found = (
        database.execute(f"SELECT 1 FROM {table} WHERE charger = ? LIMIT 1", (charger,))
        for table in ("frames", "events", "transactions")
    )
    return any(rows.fetchone() for rows in found)


def frame_json(row: Sequence[Any]) -> Json:
    raw = row[4].hex() if isinstance(row[4], bytes) else row[4]
    return dict(zip(_FRAME_FIELDS, row, strict=True)) | {"time": iso(row[0]), "raw": raw}


def chargers(database: sqlite3.Connection) -> list[Charger]:
    decode = msgspec.json.Decoder(Charger).decode
    return [decode(state) for (state,) in database.execute("SELECT state FROM chargers")]


def findings(database: sqlite3.Connection) -> list[Finding]:
    decode = msgspec.json.Decoder(Finding).decode
    return [decode(state) for (state,) in database.execute("SELECT state FROM findings")]


def running_transactions(database: sqlite3.Connection) -> list[Transaction]:
    rows = database.execute("SELECT state FROM transactions WHERE stopped_at IS NULL ORDER BY key")
    return [_transaction(state) for (state,) in rows]


def latest_transaction(
    database: sqlite3.Connection, charger: str, column: str, value: object
) -> Transaction | None:
    assert column in ("id", "start_mark", "stop_mark")
    query = f"SELECT state FROM transactions WHERE charger = ? AND {column} = ? ORDER BY key DESC LIMIT 1"
    row = database.execute(query, (charger, value)).fetchone()
    return _transaction(row[0]) if row else None


def transactions(
    database: sqlite3.Connection, among: Sequence[str] | None, since: float | None, last: int | None
) -> Iterator[list[Json]]:
    """`since` keeps those that were still running at that time or later."""
    terms = {"coalesce(stopped_at >= ?, 1)": since}
    for page in _pages(database, "transactions", "state", among, terms, last):
        yield [_transaction(row[1]).to_json() for row in page]


def frames(
    database: sqlite3.Connection,
    among: Sequence[str] | None,
    since: float | None,
    action: str | None,
    last: int | None,
) -> Iterator[list[Json]]:
    columns = "time, charger, direction, action, raw, kind, message_id, latency_ms, origin"
    terms = {"time >= ?": since, "action = ? COLLATE NOCASE": action}
    for page in _pages(database, "frames", columns, among, terms, last):
        yield [frame_json(row[1:]) for row in page]


def events(
    database: sqlite3.Connection, among: Sequence[str] | None, kinds: Sequence[str] | None, last: int | None
) -> Iterator[list[Json]]:
    terms = {"kind IN (SELECT value FROM json_each(?))": json.dumps(kinds) if kinds else None}
    for page in _pages(database, "events", "state", among, terms, last):
        yield [json.loads(row[1]) for row in page]


def readings(
    database: sqlite3.Connection, charger: str, since: float | None, transaction_id: int | None
) -> Iterator[list[StoredReading]]:
    """In the order they were measured."""
    query = f"""SELECT time, connector, digest, transaction_id, repaired, quantities, amounts FROM readings
        WHERE charger = ? AND (time, connector, digest) > (?, ?, ?)
        ORDER BY time, connector, digest LIMIT {_PAGE}"""
    after = (-1e18 if since is None else since, -2, 0)
    decode_quantities = msgspec.json.Decoder(list[Quantity]).decode
    while rows := database.execute(query, (charger, *after)).fetchall():
        after = rows[-1][:3]
        yield [
            StoredReading(
                moment,
                charger,
                None if n < 0 else n,
                owner,
                bool(repaired),
                decode_quantities(what),
                json.loads(amounts),
            )
            for moment, n, _, owner, repaired, what, amounts in rows
            if transaction_id in (None, owner)
        ]


def _pages(
    database: sqlite3.Connection,
    table: str,
    columns: str,
    among: Sequence[str] | None,
    terms: dict[str, Any],
    last: int | None,
) -> Iterator[list[Any]]:
    """Rows that exist now, oldest first, each led by its rowid. A term whose value is None is left out."""
    if among is not None and len(among) == 1:
        terms = terms | {"charger = ?": among[0]}
    elif among is not None:
        # The plus keeps SQLite off the index, through which it would sort every match for each page.
        terms = terms | {"+charger IN (SELECT value FROM json_each(?))": json.dumps(among)}
    used = {term: value for term, value in terms.items() if value is not None}
    source = f"FROM {table} WHERE {' AND '.join(['1', *used])}"
    values = list(used.values())
    (newest,) = database.execute(f"SELECT coalesce(max(rowid), 0) FROM {table}").fetchone()
    after = 0
    if last is not None:
        skipped = database.execute(
            f"SELECT rowid {source} ORDER BY rowid DESC LIMIT 1 OFFSET ?", [*values, last]
        )
        after = (skipped.fetchone() or [0])[0]
    query = f"SELECT rowid, {columns} {source} AND rowid > ? AND rowid <= ? ORDER BY rowid LIMIT {_PAGE}"
    while rows := database.execute(query, [*values, after, newest]).fetchall():
        yield rows
        after = rows[-1][0]
