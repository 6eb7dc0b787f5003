"""Frames, paired into exchanges of a request and its reply."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ocppctl.core.events import FrameEvent
from ocppctl.core.statuses import SUCCESSES, ReplyStatus
from ocppctl.display.text import local_time
from ocppctl.protocols import table
from ocppctl.protocols.ocppj.summary import BRIEF_CHARS, in_brief, meter_summary, readable, reply_status
from ocppctl.timestamps import iso

from ..styled_text import Line, Span, json_lines

_REQUESTS = ("call", "k-request")
_REPLIES = ("result", "error", "k-reply")
_MOST_EXCHANGES = 2000
_MOST_CHARS = 8 * 2**20
_MOST_BYTES_CELLS = 23


def frame_summary(frame: FrameEvent) -> str:
    return table.frame_text(frame.protocol, frame.raw)


def _has_no_reply(request: FrameEvent) -> bool:
    return table.is_binary(request.protocol) and request.action in table.find(request.protocol).unanswered


def _parts(frame: FrameEvent) -> list[Any] | None:
    """The elements of an OCPP frame, if it is sound."""
    try:
        parts = json.loads(frame.raw)
    except (ValueError, RecursionError):
        return None
    if not isinstance(parts, list) or len(parts) <= 2:
        return None
    return [*parts[:-1], readable(frame.action, parts[-1])]


@dataclass(eq=False)
class Exchange:
    """`first` is a request, or a frame that is unreadable or answers nothing that we saw."""

    first: FrameEvent
    reply: FrameEvent | None = None

    @property
    def frames(self) -> list[FrameEvent]:
        return [self.first, self.reply] if self.reply else [self.first]

    @cached_property
    def payload(self) -> str:
        if table.is_binary(self.first.protocol):
            return frame_summary(self.first).partition(": ")[2]
        if summary := meter_summary(self.first.action, self.first.raw):
            return summary
        parts = _parts(self.first)
        return in_brief(parts[-1]) if parts else self.first.raw[:BRIEF_CHARS]

    @property
    def outcome(self) -> Span:
        if self.reply is not None:
            return self._answer
        if self.first.kind in _REQUESTS and _has_no_reply(self.first):
            return "none due", "dim"
        if self.first.kind in _REQUESTS:
            return "no reply", "warn"
        return ("reply only", "dim") if self.first.kind in _REPLIES else ("UNREADABLE", "bad")

    @cached_property
    def _answer(self) -> Span:
        assert self.reply is not None
        parts = None if table.is_binary(self.reply.protocol) else _parts(self.reply)
        if self.reply.kind == "error":
            return f"ERROR {parts[2] if parts else ''}", "bad"
        payload = parts[2] if parts and isinstance(parts[2], dict) else {}
        status = reply_status(payload)
        if status is None:
            return "ok", "dim"
        return status, "good" if ReplyStatus(status) in SUCCESSES else "bad"

    def lines(self) -> Iterator[Line]:
        for frame in self.frames:
            way = "from the charger" if frame.direction == "in" else f"from the {frame.origin or 'console'}"
            what = "Reply" if frame is self.reply else frame.action or "Frame"
            after = "" if frame.latency_ms is None else f", after {frame.latency_ms:g} ms"
            about = "" if frame.message_id is None else f", id {frame.message_id}"
            yield [(what, "strong"), (f" {way} at {moment(frame)}{after}{about}", "dim")]
            yield from _field_lines(frame) if table.is_binary(frame.protocol) else _ocpp_lines(frame)


def moment(frame: FrameEvent) -> str:
    return local_time(frame.time, "%H:%M:%S") + iso(frame.time)[-5:-1]


def _ocpp_lines(frame: FrameEvent) -> Iterator[Line]:
    parts = _parts(frame)
    if parts is None or frame.kind is None:
        yield [(frame.raw, "bad")]
        return
    if frame.kind == "error":
        yield [(": ".join(map(str, parts[2:4])), "bad")]
    yield from json_lines(parts[-1])


def _field_lines(frame: FrameEvent) -> Iterator[Line]:
    rows = table.find(frame.protocol).dissect(frame.raw)
    bytes_cells = min(max((len(row.bytes) for row in rows), default=0), _MOST_BYTES_CELLS)
    name_cells = max((len(row.name) for row in rows), default=0)
    for row in rows:
        yield [
            (f"{row.offset:>3}  ", "dim"),
            (f"{row.bytes:<{bytes_cells}}", "dim"),
            (f"  {row.name:<{name_cells}}  ", "accent"),
            (row.meaning, None),
            (f" {row.problem}" if row.problem else "", "bad"),
        ]


class Recent:
    """The latest exchanges, bounded in number and in size."""

    def __init__(self) -> None:
        self._sizes: dict[Exchange, int] = {}
        self._chars = 0

    def __iter__(self) -> Iterator[Exchange]:
        return iter(self._sizes)

    def keep(self, exchange: Exchange) -> None:
        """Call it again when the reply has come."""
        size = sum(len(frame.raw) for frame in exchange.frames)
        self._chars += size - self._sizes.get(exchange, 0)
        self._sizes[exchange] = size
        while len(self._sizes) > _MOST_EXCHANGES or (self._chars > _MOST_CHARS and len(self._sizes) > 1):
            self.drop(next(iter(self._sizes)))

    def drop(self, exchange: Exchange) -> None:
        self._chars -= self._sizes.pop(exchange, 0)


class Pairing:
    def __init__(self) -> None:
        self._unanswered: dict[tuple[str, bool, str], Exchange] = {}

    def add(self, frame: FrameEvent) -> Exchange:
        """The exchange that the frame begins or ends."""
        is_reply = frame.kind in _REPLIES
        mark = (frame.charger, (frame.direction == "in") != is_reply, str(frame.message_id))
        if is_reply and (exchange := self._unanswered.pop(mark, None)):
            exchange.reply = frame
            return exchange
        exchange = Exchange(frame)
        if frame.kind in _REQUESTS:
            self._unanswered[mark] = exchange
            if len(self._unanswered) > _MOST_EXCHANGES:
                del self._unanswered[next(iter(self._unanswered))]
        return exchange
