"""Finding the frames that caused an event, and the other history that only a diagnosis reads."""

import sqlite3
from bisect import bisect_right
from typing import Any

from ocppctl.core.events import FrameEvent
from ocppctl.core.storage import frame_event
from ocppctl.store.database import BLOCK_BITS, id_range
from ocppctl.store.queries import FRAME_COLUMNS

# How many of a charger's frames may stand between a call and its reply.
_NEAR = 12
_DELAY_S = 2


def listening(database: sqlite3.Connection) -> list[tuple[float, float]]:
    """From when to when the console listened, oldest first."""
    return database.execute("SELECT since, until FROM listening ORDER BY since").fetchall()


def last_frame_at(database: sqlite3.Connection, moment: float) -> int:
    """The id of the last frame that was stored until then. Frames are stored in the order of time."""
    ids = id_range(database, "frames")

    def time_of(frame_id: int) -> float:
        query = "SELECT time FROM frames WHERE id >= ? ORDER BY id LIMIT 1"
        return float(database.execute(query, (frame_id,)).fetchone()[0])

    return ids.start + bisect_right(ids, moment, key=time_of) - 1


def exchange(
    database: sqlite3.Connection, charger: str, last_frame: int, quoted: str | None = None
) -> dict[int, FrameEvent]:
    """By id, a charger's last frame up to `last_frame`, with its call or reply.

    With `quoted`, it is the last nearby frame that begins with that text.
    """
    before = _near(database, charger, last_frame, forwards=False)
    found = next((each for each in before if each[1].raw.startswith(quoted or "")), None)
    if found is None:
        return {}
    frame_id, frame = found
    is_reply = frame.latency_ms is not None
    others = _near(database, charger, frame_id + (-1 if is_reply else 1), forwards=not is_reply)
    partners = (
        (other_id, other)
        for other_id, other in others
        if other.message_id == frame.message_id and other.direction != frame.direction
    )
    return dict(filter(None, (found, next(partners, None))))


def reading(database: sqlite3.Connection, charger: str, measured_at: float) -> dict[int, FrameEvent]:
    """By id, the frame that brought a reading: the longest that came just after it was measured."""
    near = _near(database, charger, last_frame_at(database, measured_at + _DELAY_S), forwards=False)
    came = [each for each in near if each[1].direction == "in" and each[1].time >= measured_at - _DELAY_S]
    return dict([max(came, key=lambda each: len(each[1].raw))] if came else [])


def _near(
    database: sqlite3.Connection, charger: str, start: int, *, forwards: bool
) -> list[tuple[int, FrameEvent]]:
    comparison, order, step = (">=", "ASC", 1) if forwards else ("<=", "DESC", -1)
    query = f"""SELECT id, {FRAME_COLUMNS} FROM frames
        WHERE id >> {BLOCK_BITS} = ? AND charger = ? AND id {comparison} ?
        ORDER BY id {order} LIMIT {_NEAR}"""
    rows: list[Any] = []
    for block in (start >> BLOCK_BITS, (start >> BLOCK_BITS) + step):
        if len(rows) < _NEAR:
            rows += database.execute(query, (block, charger, start)).fetchall()
    return [(row[0], frame_event(row[1:])) for row in rows]
