"""The site: a row for each connector."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from operator import itemgetter
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType

from ocppctl.core.statuses import Status
from ocppctl.display.connectors import fault, is_faulty, status_of
from ocppctl.protocols import table

from ..controller import AppController
from ..keys import key
from ..state import ConnectorRow, name_of
from ..styled_text import Line, wrap
from ..widgets.backdrop import Backdrop
from ..widgets.columns import Column
from ..widgets.panel import Panel
from ..widgets.plots import PlotWidget
from . import connector_columns as shown
from .console import refusal_lines, welcome_lines
from .view import View

_LEAST_LINES = 10
_SEARCHED = itemgetter("id", "name", "protocol", "vendor", "model", "firmware")
_WORST_FIRST = (
    Status.FAULTED,
    Status.UNAVAILABLE,
    Status.SUSPENDED_EVSE,
    Status.SUSPENDED_EV,
    Status.CHARGING,
    Status.PREPARING,
    Status.FINISHING,
)


def _urgency(row: ConnectorRow) -> int:
    status = status_of(row.connector)
    if is_faulty(row.connector) or not row.charger["online"]:
        return -1 if is_faulty(row.connector) else 0
    return _WORST_FIRST.index(status) if status in _WORST_FIRST else len(_WORST_FIRST)


def _most(field: str) -> Callable[[ConnectorRow], float]:
    return lambda row: 1 if row.connector.get(field) is None else -row.connector[field]


# By column title, each with the rows that matter most first. Rows that tie stay in the order of their names.
_ORDERS: dict[str, Callable[[ConnectorRow], Any] | None] = {
    "Charger": None,
    "Status": _urgency,
    "kW": lambda row: 1 if row.power_w is None else -row.power_w,
    "kWh": _most("transactionWh"),
    "SoC": _most("socPercent"),
    "Time": lambda row: row.connector.get("startedAt") or "~",
    "Seen": lambda row: row.charger["lastSeen"] or "",
}


class SiteView(View[ConnectorRow]):
    TITLE = "Site"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "screen.go_in", "Open", "Open the charger"),
        key("s", "sort", "Sort", "Sort by the next column"),
        key("S", "reverse", "", "Reverse the order"),
        key("f", "only_faults", "Faults", "Show only faults and offline chargers, or all again"),
    ]

    def __init__(self, controller: AppController) -> None:
        super().__init__(controller)
        self._order, self._is_reversed, self._only_faults = "Charger", False, False

    def panels(self) -> ComposeResult:
        refused = Panel(self._refusals, grows=4, classes="framed", id="refused")
        refused.caption("Refused connections", "tab 7 shows all")
        yield refused
        with Backdrop(id="activity"):
            yield PlotWidget("Site power", "kW", lambda: list(self.controller.site.power))
            events = Panel(self._events, classes="framed")
            events.caption("Events")
            yield events

    def columns(self) -> Sequence[Column[ConnectorRow]]:
        site = self.controller.site
        return (
            Column("Charger", lambda row: (name_of(row.charger), "strong"), least=12, most=32),
            shown.NUMBER,
            Column("Link", lambda row: site.link(row.charger)),
            shown.STATUS,
            shown.ERROR,
            shown.POWER,
            shown.CURRENT,
            shown.ENERGY,
            shown.SOC,
            shown.TRANSACTION,
            shown.TAG,
            shown.TIME,
            Column("Seen", lambda row: (shown.since(row.charger["lastSeen"]), "dim"), right=True),
            Column(
                "Findings",
                lambda row: (site.findings[row.charger["id"]] or None, "warn"),
                right=True,
                extra=1,
            ),
            Column("Via", lambda row: (table.label(row.charger["protocol"]), "dim"), extra=1),
            Column("Model", lambda row: (row.charger["model"], "dim"), most=20, extra=4),
            Column("Firmware", lambda row: (row.charger["firmware"], "dim"), most=16, extra=5),
        )

    def identify(self, row: ConnectorRow) -> Hashable:
        return row.key

    def searchable(self, row: ConnectorRow) -> str:
        charger, connector = row
        words = (
            *_SEARCHED(charger),
            *(connector.get("status"), connector.get("idTag"), fault(connector)),
            self.controller.site.link(charger)[0],
        )
        return " ".join(filter(None, words))

    def rows(self) -> Sequence[ConnectorRow]:
        every = self.controller.site.rows
        rows: Sequence[ConnectorRow] = every
        if self._only_faults:
            rows = list(filter(self.controller.site.has_problem, rows))
        rows = self.filtered(rows)
        if order := _ORDERS[self._order]:
            rows = sorted(rows, key=order)
        # A small site leaves the rest of a tall screen to the plot and the events.
        has_activity = bool(self.grid.rows) and self.screen.has_class("-tall")
        self.grid.styles.max_height = max(len(every) + 3, _LEAST_LINES) if has_activity else "100%"
        self.grid.marks = {self._order: "↑" if self._is_reversed else "↓"}
        return rows[::-1] if self._is_reversed else rows

    def target(self) -> ConnectorRow | None:
        return self.grid.selected

    def note(self) -> str:
        return "faults and offline only" if self._only_faults else ""

    def empty(self) -> Sequence[Line]:
        if not self.controller.site.rows:
            return list(welcome_lines(self.controller.site))
        if self._only_faults and not self.filter:
            online = "" if self.controller.site.is_log else ", and every charger is online"
            return [[(f"No faults{online}. ", "good"), ("f shows all again.", "dim")]]
        return super().empty()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return bool(self.controller.site.rows)

    def action_sort(self) -> None:
        titles = list(_ORDERS)
        self._order, self._is_reversed = titles[(titles.index(self._order) + 1) % len(titles)], False
        self._from_the_top()

    def action_reverse(self) -> None:
        self._is_reversed = not self._is_reversed
        self._from_the_top()

    def action_only_faults(self) -> None:
        self._only_faults = not self._only_faults
        self.tick()

    def _from_the_top(self) -> None:
        self.grid.show(self.rows(), 0)
        self.moved()

    def _refusals(self, width: int, height: int) -> Iterator[Line]:
        return wrap(refusal_lines(self.controller.site), width)

    def _events(self, width: int, height: int) -> Iterator[Line]:
        site = self.controller.site
        return (shown.event_line(site, event, named=True) for event in list(site.recent)[-height:])
