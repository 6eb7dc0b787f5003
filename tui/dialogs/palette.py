"""Choosing an operation among those that apply to a charger."""

from collections.abc import Awaitable, Callable, Iterator
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType

from ocppctl.core import Json
from ocppctl.operations.catalogue import OPERATIONS
from ocppctl.operations.definition import Operation
from ocppctl.values import squash

from ..keys import key
from ..state import name_of
from ..widgets.columns import Column
from ..widgets.line_input import LineInput
from ..widgets.virtual_table import VirtualTable
from .dialog import Dialog

_COLUMNS: tuple[Column[Operation[Any]], ...] = (
    Column("Operation", lambda each: (each.name, "strong")),
    Column("", lambda each: ("!" if each.disrupts is True else "", "warn")),
    Column("Group", lambda each: (each.group, "dim"), extra=1),
    Column("What it does", lambda each: each.summary, least=60, fills=True),
)


def applies(operation: Operation[Any], charger: Json, *, read_only: bool) -> bool:
    if charger["protocol"] not in operation.protocols or (read_only and operation.changes is True):
        return False
    subjects = {param.kind.completes for param in operation.arguments.params if param.positional}
    if "transaction" in subjects and operation.changes:
        return any(each.get("transactionId") is not None for each in charger["connectors"])
    return "reservation" not in subjects or bool(charger["reservations"])


class Palette(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "choose", "Open form", "Open its form"),
        key("down,tab,ctrl+n", "move(1)", "Next", "Down"),
        key("up,shift+tab,ctrl+p", "move(-1)", "", "Up"),
        key("pagedown", "move(10)", "", "A page down"),
        key("pageup", "move(-10)", "", "A page up"),
        key("escape,ctrl+c", "close", "Close", "Go back"),
    ]

    def __init__(
        self, charger: Json, open_form: Callable[[str], Awaitable[None]], *, read_only: bool
    ) -> None:
        super().__init__(f"Operations on {name_of(charger)}{' (read-only console)' * read_only}")
        self._offered = [each for each in OPERATIONS.values() if applies(each, charger, read_only=read_only)]
        self._open_form, self._searched = open_form, ""
        self._search = LineInput(placeholder="Type to search")
        self.grid: VirtualTable[Operation[Any]] = VirtualTable(lambda each: each.name)
        self.grid.can_focus = False
        self.grid.reset(_COLUMNS)
        self.grid.rows = self._offered
        self.grid.empty = lambda: [[("No operation that applies here matches. `:` runs any command.", "dim")]]
        self.box.caption(self.heading, "! can interrupt charging")

    def contents(self) -> ComposeResult:
        yield self._search
        yield self.grid

    def on_mount(self) -> None:
        self.set_focus(self._search)

    def on_input_changed(self) -> None:
        if self._search.value != self._searched:
            self._searched = self._search.value
            self.grid.show(list({each.name: each for each in self._matches(self._searched)}.values()), 0)

    def action_move(self, step: int) -> None:
        self.on_input_changed()
        self.grid.action_move(step)

    async def action_choose(self) -> None:
        self.on_input_changed()
        if self.grid.selected is not None:
            self.answer()
            await self._open_form(self.grid.selected.name)

    def _matches(self, typed: str) -> Iterator[Operation[Any]]:
        """The best first: by the start of its name, by its name, by its description."""
        words = [squash(word) for word in typed.split()]
        yield from (each for each in self._offered if squash(each.name).startswith("".join(words)))
        yield from (each for each in self._offered if all(word in squash(each.name) for word in words))
        for each in self._offered:
            if all(word in squash(each.name + each.group + each.summary) for word in words):
                yield each
