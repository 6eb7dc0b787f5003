"""What a tab is: a table of rows that can be filtered, with the selected one shown in full."""

import time
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import ClassVar, Generic, TypeVar

from textual.app import ComposeResult
from textual.binding import BindingType

from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.core.events import Event
from ocppctl.errors import Error

from ..async_client import begin
from ..controller import AppController
from ..dialogs.pager import Pager
from ..keys import key
from ..state import ConnectorRow
from ..styled_text import Line, plain, wrap
from ..widgets.backdrop import Backdrop
from ..widgets.columns import Column, Row
from ..widgets.panel import Panel
from ..widgets.virtual_table import VirtualTable

_AnEvent = TypeVar("_AnEvent", bound=Event)

OPEN = key("enter", "open", "Open", "Show the row in full")
COPY = key("y", "copy", "", "Copy the row")
_RELOAD_S = 0.5
_IDLE_RELOAD_S = 3


class View(Backdrop, Generic[Row]):
    """`scope` is the charger that it is about, or None for the whole site."""

    TITLE: ClassVar[str]
    EMPTY: ClassVar[str] = ""

    def __init__(self, controller: AppController) -> None:
        super().__init__()
        self.controller = controller
        self.scope: str | None = None
        self.filter = ""
        self.grid: VirtualTable[Row] = VirtualTable(self.identify, self.moved)
        self.grid.empty = self.empty
        self.display = False
        self._wanted: list[str] = []
        self._unwanted: list[str] = []

    def compose(self) -> ComposeResult:
        yield self.grid
        yield from self.panels()

    def panels(self) -> ComposeResult:
        yield Panel(self._detail_lines, classes="framed detail")

    # What each view says of its rows

    def columns(self) -> Sequence[Column[Row]]:
        raise NotImplementedError

    def rows(self) -> Sequence[Row]:
        raise NotImplementedError

    def identify(self, row: Row) -> Hashable:
        raise NotImplementedError

    def searchable(self, row: Row) -> str:
        return str(row)

    def detail(self, row: Row, width: int) -> Iterable[Line]:
        return ()

    def copied(self, row: Row) -> str:
        return plain(self.detail(row, 100))

    def charger_of(self, row: Row) -> str | None:
        return None

    def note(self) -> str:
        return ""

    def empty(self) -> Sequence[Line]:
        return [
            [
                (
                    f"Nothing matches '{self.filter}'. Esc clears the filter."
                    if self._is_filtered
                    else self.EMPTY,
                    "dim",
                )
            ]
        ]

    # Its life

    def enter(self, scope: str | None) -> None:
        """Coming back to the same scope finds the cursor and the filter as they were."""
        if scope != self.scope or not self.grid.rows:
            self.scope = scope
            self.set_filter("")
            self.grid.reset(self.columns())

    def leave(self) -> None:
        """Stop what only matters while it is shown."""

    def set_filter(self, text: str) -> None:
        self.filter, words = text.strip(), [word for word in text.casefold().split() if word != "!"]
        self._wanted = [word for word in words if word[0] != "!"]
        self._unwanted = [word[1:] for word in words if word[0] == "!"]

    @property
    def _is_filtered(self) -> bool:
        return bool(self._wanted or self._unwanted)

    def matches(self, row: Row) -> bool:
        text = self.searchable(row).casefold() if self._is_filtered else ""
        return all(map(text.__contains__, self._wanted)) and not any(map(text.__contains__, self._unwanted))

    def filtered(self, rows: Sequence[Row]) -> Sequence[Row]:
        return [row for row in rows if self.matches(row)] if self._is_filtered else rows

    def tick_hidden(self) -> None:
        """In place of `tick`, while a dialog hides it."""

    def tick(self) -> None:
        self.grid.show(self.rows())
        self.moved()

    def moved(self) -> None:
        grid = self.grid
        title = " › ".join(filter(None, (self.controller.site.name(self.scope), self.TITLE)))
        place = f"{grid.cursor + 1:,}/{len(grid.rows):,}" if grid.rows else ""
        grid.caption(
            f"{title}  /{self.filter}" if self.filter else title,
            " · ".join(filter(None, (self.note(), place))),
        )
        self.set_class(not grid.rows, "empty")
        for panel in self.query(Panel):
            if panel is not grid:
                panel.redraw()

    def target(self) -> ConnectorRow | None:
        """What an operation would be for."""
        row = self.grid.selected
        identity = self.scope or (None if row is None else self.charger_of(row))
        charger = self.controller.site.chargers.get(identity or "")
        return None if charger is None else ConnectorRow(charger, {})

    def who(self) -> tuple[Column[Row], ...]:
        """The column that names each row's charger, where there can be several."""
        name = self.controller.site.name
        column: Column[Row] = Column("Charger", lambda row: (name(self.charger_of(row)), "strong"), 10, 24)
        return () if self.scope else (column,)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in ("open", "copy", "edit") or bool(self.grid.rows)

    async def action_open(self) -> None:
        if (row := self.grid.selected) is not None:
            title = " › ".join(filter(None, (self.controller.site.name(self.charger_of(row)), self.TITLE)))
            pager = Pager(
                title, lambda width: self.detail(row, width), self.controller.copy, self.copied(row)
            )
            await self.app.push_screen(pager)

    def action_copy(self) -> None:
        if (row := self.grid.selected) is not None:
            self.controller.copy(self.copied(row))

    def _detail_lines(self, width: int, height: int) -> list[Line]:
        row = self.grid.selected
        lines = [] if row is None else list(islice(wrap(self.detail(row, width), width), height + 1))
        self.query_one(".detail", Panel).caption("", "Enter shows the rest" if len(lines) > height else "")
        return lines


class StoredView(View[Row]):
    """A view whose rows are read from the console, again whenever something has happened."""

    BINDINGS: ClassVar[list[BindingType]] = [OPEN, COPY]

    def __init__(self, controller: AppController) -> None:
        super().__init__(controller)
        self.records: list[Row] | None = None
        self._shown: tuple[object, str, Sequence[Row]] = (None, "", ())
        self._loaded: tuple[object, float] = (None, 0)
        self.least_pause_s = _RELOAD_S

    def read(self, client: Client, scope: str | None) -> list[Row]:
        raise NotImplementedError

    def empty(self) -> Sequence[Line]:
        return [] if self.records is None else super().empty()

    def enter(self, scope: str | None) -> None:
        if scope != self.scope:
            self.records = None
        self._loaded = (None, 0)
        super().enter(scope)

    def leave(self) -> None:
        self.workers.cancel_node(self)

    def rows(self) -> Sequence[Row]:
        stamp, now = (self.controller.site.changes[self.scope], self.controller.jobs_ended), time.monotonic()
        if now - self._loaded[1] > max(self.least_pause_s, _IDLE_RELOAD_S * (stamp == self._loaded[0])):
            self._loaded = stamp, float("inf")
            begin(self, self._load, "load")
        if self._shown[0] is not self.records or self._shown[1] != self.filter:
            self._shown = self.records, self.filter, self.filtered(self.records or [])
        return self._shown[2]

    def _words_of(self, row: Row, fields: Json) -> str:
        name = self.controller.site.name(self.charger_of(row))
        return " ".join(map(str, (name, *filter(None, fields.values()))))

    async def _load(self) -> None:
        scope = self.scope

        def work(client: Client) -> list[Row]:
            client.connect()
            return self.read(client, scope)

        # While the console is away, what was read last stays.
        with suppress(Error):
            self.records = await self.controller.clients.do(work)
        self._loaded = self._loaded[0], time.monotonic()
        # A cursor that rests on the first row stays there as newer rows come.
        self.grid.show(self.rows(), None if self.grid.cursor else 0)
        self.moved()


class RecordsView(StoredView[Json]):
    def charger_of(self, row: Json) -> str | None:
        return row.get("charger")

    def searchable(self, row: Json) -> str:
        return self._words_of(row, row)


class EventRecords(StoredView[_AnEvent]):
    def charger_of(self, row: _AnEvent) -> str | None:
        return row.charger or None

    def searchable(self, row: _AnEvent) -> str:
        return self._words_of(row, row.to_json())
