"""The journal's meter readings. Like the other queries, these give their results in pages."""

import heapq
import json
import math
import sqlite3
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec

from ocppctl.core import Json, TransactionId
from ocppctl.core.reading import Quantity, Reading, SampleLayout, SampleValue
from ocppctl.store.database import BLOCK_BITS, blocks_of, id_range
from ocppctl.store.queries import where
from ocppctl.timestamps import iso

_READINGS_AT_ONCE = 500
_OWNER = "coalesce(transaction_text, transaction_id)"
_READING_COLUMNS = f"time, charger, nullif(connector, -1), {_OWNER}, repaired, quantities, amounts"
_amounts = msgspec.json.Decoder().decode
_quantities = lru_cache(maxsize=64)(msgspec.json.Decoder(list[Quantity]).decode)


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
    def values(self) -> list[SampleValue]:
        values: list[SampleValue] = _amounts(self.amounts)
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


def in_order(
    database: sqlite3.Connection,
    among: Sequence[str] | None,
    since: float | None,
    transaction_id: TransactionId | None,
) -> Iterator[list[StoredReading]]:
    """In the order they were measured."""
    source, values = where(among, _of_transaction(transaction_id))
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


def latest(
    database: sqlite3.Connection,
    among: Sequence[str] | None,
    since: float | None,
    transaction_id: TransactionId | None,
    connector: int | None,
    last: int,
) -> Iterator[list[StoredReading]]:
    """The end of `in_order`. Each block of ids is asked only for what is later than those found so far."""
    chargers = None if among is None else json.dumps(among)
    terms = {"charger IN (SELECT value FROM json_each(?))": chargers, "nullif(connector, -1) = ?": connector}
    source, values = where(None, terms | _of_transaction(transaction_id))
    query = f"""SELECT time, charger, connector, id FROM readings INDEXED BY readings_by_charger
        WHERE {source} AND id >> {BLOCK_BITS} = ? AND time >= ?
        ORDER BY 1 DESC, 2 DESC, 3 DESC, 4 DESC LIMIT ?"""
    newest: list[tuple[float, str, int, int]] = []
    for block in reversed(_reading_blocks(database)) if last else ():
        earliest = newest[0][0] if len(newest) == last else -math.inf if since is None else since
        for row in database.execute(query, [*values, block, earliest, last]):
            (heapq.heappush if len(newest) < last else heapq.heappushpop)(newest, row)
        yield []
    query = f"""SELECT {_READING_COLUMNS} FROM readings WHERE id IN (SELECT value FROM json_each(?))
        ORDER BY time, charger, connector, id"""
    while ids := [heapq.heappop(newest)[3] for _ in range(min(len(newest), _READINGS_AT_ONCE))]:
        yield [_reading(*row) for row in database.execute(query, (json.dumps(ids),))]


def _of_transaction(transaction_id: TransactionId | None) -> dict[str, Any]:
    return {f"CAST({_OWNER} AS TEXT) = ?": None if transaction_id is None else str(transaction_id)}


def _reading_blocks(database: sqlite3.Connection) -> range:
    return blocks_of(id_range(database, "readings"))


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
