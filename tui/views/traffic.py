"""Traffic: each request beside its reply."""

from collections.abc import Hashable, Iterator, Sequence
from typing import ClassVar

from textual.binding import BindingType

from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.core.events import FrameEvent, MissedEvent

from ..controller import AppController
from ..feed import Attachment, Feed
from ..keys import key
from ..styled_text import Line
from ..widgets.columns import Column
from .exchanges import Exchange, Pairing, Recent, frame_summary, moment
from .view import OPEN, View

_FRAMES_AT_FIRST = 1000
_IDLE_S = 0.5


def _typed(item: Json) -> FrameEvent | MissedEvent:
    """A stored frame has no tag."""
    return (
        MissedEvent.from_json(item) if item.get("event") == MissedEvent.tag() else FrameEvent.from_json(item)
    )


def _latency(row: Exchange) -> tuple[str | None, str | None]:
    latency_ms = row.reply.latency_ms if row.reply else None
    if latency_ms is None:
        return None, None
    return f"{latency_ms:.{0 if latency_ms >= 100 else 1}f}", "warn" if latency_ms >= 1000 else None


class TrafficView(View[Exchange]):
    TITLE = "Traffic"
    EMPTY = "No frame yet."
    BINDINGS: ClassVar[list[BindingType]] = [
        OPEN,
        key("space,p", "pause", "Pause", "Pause, or follow again; moving up pauses too"),
        key("space,p", "follow", "Follow", ""),
        key("y", "copy", "Copy", "Copy both frames as they were sent"),
    ]

    def __init__(self, controller: AppController) -> None:
        super().__init__(controller)
        self._feed: Feed[FrameEvent | MissedEvent] | None = None
        self._start_over()

    def _start_over(self) -> None:
        self._pairing, self._all = Pairing(), Recent()
        # Matches are kept apart, so that a busy site does not push a rare one out.
        self._matching = Recent()
        self._is_paused = False
        self._unseen = self._missed = 0

    def columns(self) -> Sequence[Column[Exchange]]:
        return (
            Column("Time", lambda row: (moment(row.first), "dim")),
            *self.who(),
            Column("", lambda row: ("→", "dim") if row.first.direction == "in" else ("←", "key")),
            Column(
                "Action",
                lambda row: (row.first.action, None if row.first.direction == "in" else "key"),
                22,
            ),
            Column("Reply", lambda row: row.outcome, least=20, most=26),
            Column("ms", _latency, right=True, extra=1),
            Column("Request", lambda row: (row.payload, "dim"), least=34, fills=True),
        )

    def identify(self, row: Exchange) -> Hashable:
        return row

    def charger_of(self, row: Exchange) -> str:
        return row.first.charger

    def searchable(self, row: Exchange) -> str:
        texts = map(frame_summary, row.frames)
        who = self.charger_of(row)
        return f"{who} {self.controller.site.name(who)} {row.first.action} {row.outcome[0]} {' '.join(texts)}"

    def detail(self, row: Exchange, width: int) -> Iterator[Line]:
        return row.lines()

    def copied(self, row: Exchange) -> str:
        return "\n".join(frame.raw for frame in row.frames)

    def note(self) -> str:
        missed = f"{self._missed:,} frames too fast to show · " if self._missed else ""
        return missed + (
            f"PAUSED, {self._unseen:,} new" if self._is_paused else "→ from, ← to the charger · following"
        )

    def enter(self, scope: str | None) -> None:
        def frames(client: Client) -> Iterator[list[FrameEvent | MissedEvent]]:
            stream = client.stream("log", charger=scope, last=_FRAMES_AT_FIRST, follow=True)
            while (batch := stream.batch(_IDLE_S)) is not None:
                yield [_typed(each) for each in batch]

        super().enter(scope)
        self._start_over()
        self._feed = Feed(self.controller.clients, frames, self.controller.keys)

    def leave(self) -> None:
        if self._feed is not None:
            self._feed.stop()
        self._start_over()

    def set_filter(self, text: str) -> None:
        super().set_filter(text)
        self._matching, self._is_paused = Recent(), False
        for exchange in self.filtered(list(self._all)) if self.filter else ():
            self._matching.keep(exchange)

    def tick_hidden(self) -> None:
        for frame in self._feed.take() if self._feed else ():
            match frame:
                case Attachment.ATTACHED:
                    self._start_over()
                case MissedEvent():
                    self._missed += frame.count
                case FrameEvent():
                    self._add(frame)

    def tick(self) -> None:
        self.tick_hidden()
        if self._is_paused:
            self.grid.redraw()
        else:
            rows, self._unseen = self.rows(), 0
            self.grid.show(rows, len(rows))
        super().moved()

    def rows(self) -> Sequence[Exchange]:
        return list(self._matching if self.filter else self._all)

    def moved(self) -> None:
        self._set_paused(self.grid.cursor < len(self.grid.rows) - 1)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != ("pause" if self._is_paused else "follow") and super().check_action(
            action, parameters
        )

    def action_pause(self) -> None:
        self._set_paused(True)

    def action_follow(self) -> None:
        self._set_paused(False)

    def _set_paused(self, is_paused: bool) -> None:
        if is_paused != self._is_paused:
            self._is_paused = is_paused
            self.refresh_bindings()
        super().moved()

    def _add(self, frame: FrameEvent) -> None:
        exchange = self._pairing.add(frame)
        self._all.keep(exchange)
        if not self.matches(exchange):
            self._matching.drop(exchange)
            return
        if self.filter:
            self._matching.keep(exchange)
        self._unseen += exchange.reply is None
