"""Reading the journal. Results come in pages, each from a bounded query, so that no search delays a
charger.
"""

import heapq
import json
import math
import sqlite3
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec

from ocppctl.core import Json, TransactionId
from ocppctl.core.changes import Change
from ocppctl.core.charger import Charger
from ocppctl.core.events import DisconnectedEvent, Event, FrameEvent, event_from_json
from ocppctl.core.finding import Finding
from ocppctl.core.reading import Quantity, Reading, SampleLayout, Value
from ocppctl.core.storage import TransactionField, frame_event
from ocppctl.core.transaction import Transaction
from ocppctl.store.database import BLOCK_BITS
from ocppctl.timestamps import iso

LAST_FRAME = "lastFrame"
_PAGE = 500
_READINGS_AT_ONCE = 500
# Format 1 knew two protocols, and only the K Charger's frames have a kind that begins so.
_PROTOCOL = "coalesce(protocol, iif(kind LIKE 'k-%', 'kcharger', 'ocpp1.6'))"
FRAME_COLUMNS = f"time, charger, direction, action, raw, kind, message_id, latency_ms, origin, {_PROTOCOL}"
_OWNER = "coalesce(transaction_text, transaction_id)"
_READING_COLUMNS = f"time, charger, nullif(connector, -1), {_OWNER}, repaired, quantities, amounts"
_TRANSACTION_COLUMNS = "CAST(state AS BLOB), key, id, charger, stopped_at"
_amounts = msgspec.json.Decoder().decode
_quantities = lru_cache(maxsize=64)(msgspec.json.Decoder(list[Quantity]).decode)
_transaction = msgspec.json.Decoder(Transaction).decode


@lru_cache(maxsize=64)
def _layout(quantities: str, unreadable: tuple[int, ...]) -> SampleLayout:
    return SampleLayout(_quantities(quantities), unreadable)


class StoredReading(NamedTuple):
    time: float
    charger: str
    connector: int | None
    transaction_id: TransactionId | None
    repaired: bool
    layout_text: str
    # Decoded only when they are needed, as a diagnosis skips most readings of a long charge.
    amounts: str

    @property
    def values(self) -> list[Value]:
        values: list[Value] = _amounts(self.amounts)
        return values

    @property
    def quantities(self) -> list[Quantity]:
        return _quantities(self.layout_text)

    def samples(self) -> list[Json]:
        shared = self._shared()
        return [
            {**shared, **what._asdict(), "value": value}
            for what, value in zip(self.quantities, self.values, strict=True)
        ]

    def reading(self) -> Reading:
        values = self.values
        places = (
            [n for n, value in enumerate(values) if type(value) is str] if str in map(type, values) else ()
        )
        return _layout(self.layout_text, tuple(places)).read(values)

    def summary(self) -> Json:
        return self._shared() | self.reading().to_json()

    def _shared(self) -> Json:
        return {
            "time": iso(self.time),
            "charger": self.charger,
            "connector": self.connector,
            "transactionId": self.transaction_id,
            "repaired": self.repaired,
        }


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


def readings(
    database: sqlite3.Connection,
    among: Sequence[str] | None,
    since: float | None,
    transaction_id: TransactionId | None,
) -> Iterator[list[StoredReading]]:
    """In the order they were measured."""
    source, values = _where(among, _of_transaction(transaction_id))
    query = f"""SELECT {_READING_COLUMNS} FROM readings INDEXED BY readings_once
        WHERE {source} AND time > ? AND time <= ? ORDER BY time, charger, connector, id"""
    step = f"SELECT time FROM readings WHERE time > ? ORDER BY time LIMIT 1 OFFSET {_READINGS_AT_ONCE}"
    first, end = -math.inf if since is None else since, math.inf
    if among is not None and len(among) == 1 and since is None:
        first, end = _measured_between(database, among[0])
    after = math.nextafter(first, -math.inf)
    while after < end:
        (until,) = database.execute(step, (after,)).fetchone() or (math.inf,)
        yield [_reading(*row) for row in database.execute(query, [*values, after, until])]
        after = until


def last_readings(
    database: sqlite3.Connection,
    among: Sequence[str] | None,
    since: float | None,
    transaction_id: TransactionId | None,
    connector: int | None,
    last: int,
) -> Iterator[list[StoredReading]]:
    """The end of `readings`. Each block of ids is asked only for what is later than those found so far."""
    chargers = None if among is None else json.dumps(among)
    terms = {"charger IN (SELECT value FROM json_each(?))": chargers, "nullif(connector, -1) = ?": connector}
    source, values = _where(None, terms | _of_transaction(transaction_id))
    query = f"""SELECT time, charger, connector, id FROM readings INDEXED BY readings_by_charger
        WHERE {source} AND id >> {BLOCK_BITS} = ? AND time >= ?
        ORDER BY 1 DESC, 2 DESC, 3 DESC, 4 DESC LIMIT ?"""
    latest: list[tuple[float, str, int, int]] = []
    for block in reversed(_reading_blocks(database)) if last else ():
        earliest = latest[0][0] if len(latest) == last else -math.inf if since is None else since
        for row in database.execute(query, [*values, block, earliest, last]):
            (heapq.heappush if len(latest) < last else heapq.heappushpop)(latest, row)
        yield []
    query = f"""SELECT {_READING_COLUMNS} FROM readings WHERE id IN (SELECT value FROM json_each(?))
        ORDER BY time, charger, connector, id"""
    while ids := [heapq.heappop(latest)[3] for _ in range(min(len(latest), _READINGS_AT_ONCE))]:
        yield [_reading(*row) for row in database.execute(query, (json.dumps(ids),))]


def _of_transaction(transaction_id: TransactionId | None) -> dict[str, Any]:
    return {f"CAST({_OWNER} AS TEXT) = ?": None if transaction_id is None else str(transaction_id)}


def _reading_blocks(database: sqlite3.Connection) -> range:
    ends = "SELECT (SELECT min(id) FROM readings), (SELECT max(id) FROM readings)"
    oldest, newest = database.execute(ends).fetchone()
    return range(0) if oldest is None else range(oldest >> BLOCK_BITS, (newest >> BLOCK_BITS) + 1)


def _measured_between(database: sqlite3.Connection, charger: str) -> tuple[float, float]:
    """The times of a charger's first and last readings."""
    within = f"FROM readings WHERE id >> {BLOCK_BITS} = ?1 AND charger = ?2"
    query = f"SELECT (SELECT min(time) {within}), (SELECT max(time) {within})"
    rows = (database.execute(query, (block, charger)).fetchone() for block in _reading_blocks(database))
    times = [moment for row in rows for moment in row if moment is not None]
    return min(times, default=math.inf), max(times, default=-math.inf)


def _reading(
    moment: float,
    charger: str,
    connector: int | None,
    transaction_id: TransactionId | None,
    repaired: int,
    what: str,
    amounts: str,
) -> StoredReading:
    return StoredReading(moment, charger, connector, transaction_id, bool(repaired), what, amounts)


def _where(among: Sequence[str] | None, terms: dict[str, Any]) -> tuple[str, list[Any]]:
    """A condition and its values. A term whose value is None is left out."""
    if among is not None and len(among) == 1:
        terms = terms | {"charger = ?": among[0]}
    elif among is not None:
        # The plus keeps SQLite off the index, through which it would have to sort.
        terms = terms | {"+charger IN (SELECT value FROM json_each(?))": json.dumps(among)}
    used = {term: value for term, value in terms.items() if value is not None}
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
    source, values = _where(among, terms)
    ends = (
        f"SELECT coalesce((SELECT min(rowid) FROM {table}), 1), coalesce((SELECT max(rowid) FROM {table}), 0)"
    )
    oldest, newest = database.execute(ends).fetchone()
    by_index = table != "transactions" and among is not None and len(among) == 1

    def ids(block: int) -> list[int]:
        if by_index:
            within, bounds = f"id >> {BLOCK_BITS} = ?", [block]
        else:
            within, bounds = "rowid BETWEEN ? AND ?", [block << BLOCK_BITS, (block + 1 << BLOCK_BITS) - 1]
        rows = database.execute(f"SELECT rowid FROM {table} WHERE {source} AND {within}", [*values, *bounds])
        return sorted(rowid for (rowid,) in rows if oldest <= rowid <= newest)

    blocks: Sequence[int] = range(oldest >> BLOCK_BITS, (newest >> BLOCK_BITS) + 1)
    if last is not None:
        searched, blocks = blocks, []
        for block in reversed(searched):
            if last <= 0:
                break
            if found := ids(block)[-last:]:
                blocks, first, last = [block, *blocks], found[0], last - len(found)
            yield []
        oldest = first if blocks else oldest
    query = f"SELECT {columns} FROM {table} WHERE rowid IN (SELECT value FROM json_each(?)) ORDER BY rowid"
    for block in blocks:
        found = ids(block)
        for start in range(0, len(found) or 1, _PAGE):
            yield database.execute(query, (json.dumps(found[start : start + _PAGE]),)).fetchall()
