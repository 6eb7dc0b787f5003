"""A table that formats only the rows in sight, so that its speed does not depend on how many there are."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import ClassVar, Generic

from rich.cells import cell_len
from textual import events
from textual.binding import BindingType

from ..keys import key
from ..styled_text import Line, Span, fit, wrap
from .columns import Column, Row, share
from .panel import CURSOR, Panel

_FAR = 10**9
MOVES: list[BindingType] = [
    key("j,down", "move(1)", "", "Down"),
    key("k,up", "move(-1)", "", "Up"),
    key("pagedown,ctrl+f", "page(1)", "", "A page down"),
    key("pageup,ctrl+b", "page(-1)", "", "A page up"),
    key("g,home", f"move(-{_FAR})", "", "To the top"),
    key("G,end", f"move({_FAR})", "", "To the bottom"),
]


class VirtualTable(Panel, Generic[Row], can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = MOVES

    def __init__(
        self, identify: Callable[[Row], Hashable], on_move: Callable[[], None] = lambda: None
    ) -> None:
        super().__init__(self._table)
        self.rows: Sequence[Row] = ()
        self.cursor = 0
        # What to say in place of an empty table, and the marks beside column titles.
        self.empty: Callable[[], Sequence[Line]] = list
        self.marks: dict[str, str] = {}
        self._identify, self._on_move = identify, on_move
        self._columns: Sequence[Column[Row]] = ()
        self._wanted: list[int] = []
        self._top = 0

    @property
    def selected(self) -> Row | None:
        return self.rows[self.cursor] if self.rows else None

    def reset(self, columns: Sequence[Column[Row]]) -> None:
        self._columns, self._wanted = columns, [0] * len(columns)
        self.rows, self.cursor, self._top = (), 0, 0

    def show(self, rows: Sequence[Row], cursor: int | None = None) -> None:
        """Without `cursor`, it stays with its row wherever that went, so a key never hits another one."""
        if cursor is None and (selected := self.selected) is not None:
            wanted = self._identify(selected)
            if self.cursor >= len(rows) or self._identify(rows[self.cursor]) != wanted:
                cursor = next((n for n, row in enumerate(rows) if self._identify(row) == wanted), None)
        self.rows = rows
        self.cursor = max(0, min(self.cursor if cursor is None else cursor, len(rows) - 1))
        self.redraw()

    def action_move(self, step: int) -> None:
        self.show(self.rows, self.cursor + step)
        self._on_move()

    def action_page(self, pages: int) -> None:
        self.action_move(pages * max(self.size.height - 2, 1))

    def on_mouse_scroll_down(self) -> None:
        self.action_move(1)

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-1)

    def on_click(self, event: events.Click) -> None:
        place = event.get_content_offset(self)
        if place is not None and 0 < place.y <= len(self.rows) - self._top:
            self.action_move(self._top + place.y - 1 - self.cursor)
            if event.chain == 2:
                self.app.simulate_key("enter")

    def _table(self, width: int, height: int) -> Iterator[Line]:
        if not self.rows:
            yield from ([(" ", None), *line] for line in wrap(self.empty(), width - 2))
            return
        room = max(height - 1, 1)
        self._top = max(0, min(self._top, self.cursor, len(self.rows) - room), self.cursor - room + 1)
        titles: list[Span] = [(each.title + self.marks.get(each.title, ""), "key") for each in self._columns]
        body = [[each.cell(row) for each in self._columns] for row in self.rows[self._top : self._top + room]]
        # Widths only grow, so that live values do not shake the table.
        self._wanted = [
            max(before, *(cell_len(text) for text, _ in cells))
            for before, cells in zip(self._wanted, zip(titles, *body, strict=True), strict=True)
        ]
        widths, gap = share(self._columns, self._wanted, width - 1)
        for place, cells in enumerate((titles, *body), self._top - 1):
            fitted = [
                (fit(cells[n][0], cell_width, right=self._columns[n].right), cells[n][1])
                for n, cell_width in widths.items()
            ]
            yield [CURSOR if place == self.cursor else (" ", None), *_joined(fitted, " " * gap)]


def _joined(cells: list[Span], gap: str) -> list[Span]:
    """In as few spans as may be, since each costs time to draw. A gap takes on any style but an alarm's."""
    line = cells[:1]
    for text, style in cells[1:]:
        before, its_style = line.pop()
        if its_style == "alarm":
            line += [(before, its_style), (gap + text, style)]
        elif its_style == style:
            line.append((before + gap + text, style))
        else:
            line += [(before + gap, its_style), (text, style)]
    return line
