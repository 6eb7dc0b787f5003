"""Writing down what chargers report, many rows to one commit."""

import sqlite3
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec

from ocppctl import limits
from ocppctl.core import TransactionId
from ocppctl.core.changes import Change
from ocppctl.core.charger import Charger
from ocppctl.core.clock import Clock, Timer
from ocppctl.core.events import Event
from ocppctl.core.finding import Finding
from ocppctl.core.reading import SampleLayout, SampleValue
from ocppctl.core.storage import FrameRow, TransactionField
from ocppctl.core.transaction import Transaction
from ocppctl.store import queries
from ocppctl.store.database import open_database

_LAZY_COMMIT_S = 0.05
_ROW_OVERHEAD_BYTES = 200
_encode = msgspec.json.Encoder().encode


def _text(value: object) -> str:
    return _encode(value).decode()


class Journal:
    """Rows wait in memory for the next commit: at once if somebody awaits it, else within 50 ms.

    After a failed commit they stay for the next try. Only frames, readings and events are ever
    given up, and only past `limits.UNSTORED_BYTES`.
    """

    def __init__(self, path: Path, clock: Clock) -> None:
        self._clock = clock
        self.path = path
        self.database = open_database(path)
        self.on_failure: Callable[[str, str], None] = lambda subject, cause: None
        # By charger, and then by key.
        self._transactions: dict[str, dict[int, Transaction]] = {}
        self._counters: dict[str, int] = dict(self.database.execute("SELECT name, value FROM counters"))
        self._unsaved_counters: dict[str, int] = {}
        self._chargers: dict[str, Charger] = {}
        self._findings: dict[int, Finding] = {}
        self._changes: dict[int, Change] = {}
        self._deletions: list[tuple[str, str]] = []
        self._frames: list[FrameRow] = []
        (self._last_stored_frame,) = self.database.execute(
            "SELECT coalesce(max(id), 0) FROM frames"
        ).fetchone()
        self._readings: list[tuple[Any, ...]] = []
        self._events: list[tuple[Any, ...]] = []
        self._listening: dict[int, tuple[float, float]] = {}
        self._waiting_bytes = 0
        self._waiters: list[Callable[[bool], None]] = []
        self._must_sync = False
        self._timer: Timer | None = None
        self._failing = False

    def load_chargers(self) -> list[Charger]:
        return queries.chargers(self.database)

    def load_findings(self) -> list[Finding]:
        return queries.findings(self.database)

    def load_running_transactions(self) -> list[Transaction]:
        return queries.running_transactions(self.database)

    def load_changes(self) -> list[Change]:
        return queries.changes(self.database, "is_open")

    def load_kept_changes(self, charger: str, since: float) -> list[Change]:
        kept = queries.changes(self.committed(), "charger = ? AND is_open = 0", charger)
        return [each for each in kept if (each.kept_at or 0) >= since]

    def find_transaction(self, charger: str, field: TransactionField, value: object) -> Transaction | None:
        for transaction in reversed(self._transactions.get(charger, {}).values()):
            if getattr(transaction, field) == value:
                return transaction
        return queries.latest_transaction(self.database, charger, field, value)

    def committed(self) -> sqlite3.Connection:
        """The database for `queries`, with everything so far in it."""
        self.commit()
        return self.database

    def add_frame(self, row: FrameRow) -> None:
        self._frames.append(row)
        self._added(len(row[4]))

    def add_reading(
        self,
        moment: float,
        charger: str,
        connector: int,
        transaction_id: TransactionId | None,
        layout: SampleLayout,
        values: Sequence[SampleValue],
        repaired: bool,
    ) -> None:
        is_text = type(transaction_id) is str
        amounts = _encode(values)
        digest = zlib.crc32(amounts, layout.digest)
        row = (
            moment,
            charger,
            connector,
            None if is_text else transaction_id,
            digest,
            int(repaired),
            layout.text,
            amounts.decode(),
            transaction_id if is_text else None,
        )
        self._readings.append(row)
        self._added(len(layout.text) + len(amounts))

    def add_event(self, event: Event) -> None:
        # Frames of a log often share one time, so only the id tells which of them caused the event.
        state = _text(event.to_json() | {queries.LAST_FRAME: self._last_stored_frame + len(self._frames)})
        self._events.append((event.time, event.charger or None, event.tag(), state))
        self._added(len(state))

    def save_listening(self, since: float, until: float) -> None:
        """Record that the console listened without a break. A later call for the same `since` extends it."""
        self._listening[round(since * 1000)] = (since, until)
        self._added(0)

    def save_charger(self, charger: Charger) -> None:
        self._chargers[charger.id] = charger
        self._added(0)

    def save_transaction(self, transaction: Transaction) -> None:
        self._transactions.setdefault(transaction.charger, {})[transaction.key] = transaction
        self._added(0)

    def save_finding(self, finding: Finding) -> None:
        self._findings[id(finding)] = finding
        self._added(0)

    def save_change(self, change: Change) -> None:
        self._changes[change.id] = change
        self._added(0)

    def forget_charger(self, identity: str) -> None:
        self._chargers.pop(identity, None)
        self._deletions.append(("DELETE FROM chargers WHERE id = ?", identity))
        self._added(0)

    def forget_findings(self, charger: str) -> None:
        self._findings = {key: kept for key, kept in self._findings.items() if kept.charger != charger}
        self._deletions.append(("DELETE FROM findings WHERE charger = ?", charger))
        self._added(0)

    def peek_id(self, name: str) -> int:
        return self._counters.get(name, 0) + 1

    def take_id(self, name: str) -> int:
        self._counters[name] = self._unsaved_counters[name] = self.peek_id(name)
        self._added(0)
        return self._counters[name]

    def when_stored(self, then: Callable[[bool], None], *, sync: bool = False) -> None:
        if not self._waiters:
            self._clock.call_soon(self.commit)
        self._waiters.append(then)
        self._must_sync |= sync

    def commit(self) -> bool:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
        stored = not self._waiting_bytes or self._try_to_write()
        waiters, self._waiters = self._waiters, []
        for then in waiters:
            then(stored)
        return stored

    @contextmanager
    def filling(self) -> Iterator[None]:
        """Write without protection from a crash, into a new journal that is thrown away after a failure."""
        self.database.executescript("PRAGMA synchronous = OFF; PRAGMA journal_mode = MEMORY")
        yield
        self.database.executescript("PRAGMA synchronous = NORMAL; PRAGMA journal_mode = WAL")

    def close(self) -> None:
        self.commit()
        if self._timer is not None:
            self._timer.cancel()
        self.database.close()

    def _added(self, size: int) -> None:
        self._waiting_bytes += size + _ROW_OVERHEAD_BYTES
        if self._timer is None:
            self._timer = self._clock.call_later(2 if self._failing else _LAZY_COMMIT_S, self.commit)

    def _try_to_write(self) -> bool:
        try:
            self._write()
        except sqlite3.Error as error:
            self._failing = True
            with suppress(sqlite3.Error):
                self.database.rollback()
            self._drop_if_too_large()
            self.on_failure("commit", f"Cannot write to {self.path}: {error}.")
            return False
        self._failing = self._must_sync = False
        self._waiting_bytes = 0
        self._last_stored_frame += len(self._frames)
        for pending in (self._frames, self._readings, self._events, self._deletions):
            pending.clear()
        for unsaved in (
            self._transactions,
            self._chargers,
            self._findings,
            self._changes,
            self._unsaved_counters,
            self._listening,
        ):
            unsaved.clear()
        return True

    def _drop_if_too_large(self) -> None:
        if self._waiting_bytes < limits.UNSTORED_BYTES:
            return
        lost = f"{len(self._frames)} frames and {len(self._readings)} readings were given up."
        for pending in (self._frames, self._readings, self._events):
            pending.clear()
        self._waiting_bytes = _ROW_OVERHEAD_BYTES
        self.on_failure("lost", lost)

    def _write(self) -> None:
        run, run_many = self.database.execute, self.database.executemany
        if self._must_sync:
            run("PRAGMA synchronous = FULL")
        run("BEGIN IMMEDIATE")
        for statement, identity in self._deletions:
            run(statement, (identity,))
        for statement, rows in self._statements():
            if rows:
                run_many(statement, rows)
        run("COMMIT")
        if self._must_sync:
            run("PRAGMA synchronous = NORMAL")

    def _statements(self) -> list[tuple[str, Sequence[Sequence[Any]]]]:
        changes = self._changes.values()
        return [
            ("DELETE FROM changes WHERE id = ?", [(c.id,) for c in changes if not c.writes]),
            (
                "REPLACE INTO changes VALUES (?,?,?,?)",
                [(c.id, c.charger, c.kept_at is None, _text(c)) for c in changes if c.writes],
            ),
            ("INSERT INTO frames VALUES (NULL,?,?,?,?,?,?,?,?,?,?)", self._frames),
            ("INSERT OR IGNORE INTO readings VALUES (NULL,?,?,?,?,?,?,?,?,?)", self._readings),
            ("INSERT INTO events VALUES (NULL,?,?,?,?)", self._events),
            (
                "REPLACE INTO listening VALUES (?,?,?)",
                [(key, *ends) for key, ends in self._listening.items()],
            ),
            ("REPLACE INTO counters VALUES (?,?)", list(self._unsaved_counters.items())),
            ("REPLACE INTO chargers VALUES (?,?)", [(c.id, _text(c)) for c in self._chargers.values()]),
            (
                "REPLACE INTO findings VALUES (?,?,?,?,?)",
                [(f.charger, f.rule, f.subject, f.side, _text(f)) for f in self._findings.values()],
            ),
            (
                "REPLACE INTO transactions VALUES (?,?,?,?,?,?,?)",
                [
                    (t.key, t.charger, t.id, t.start_dedup_key, t.stop_dedup_key, t.stopped_at, _text(t))
                    for of_charger in self._transactions.values()
                    for t in of_charger.values()
                ],
            ),
        ]
