"""A form's fields. They are lines of one widget, and one entry moves among them, so a long form opens as
fast as a short one.
"""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar

from textual import events
from textual.binding import BindingType

from ocppctl.display.text import safe
from ocppctl.operations.arguments import Param
from ocppctl.operations.params import FLAG
from ocppctl.security.masking import is_secret

from ..keys import key
from ..styled_text import Line, Span, fit, spread, width_of
from ..widgets.line_input import LineInput
from ..widgets.panel import CURSOR, Panel


def label_of(param: Param[Any]) -> str:
    return param.name.replace("_", " ").capitalize()


class Field:
    """An empty option stands for no value."""

    def __init__(self, param: Param[Any], given: str | None) -> None:
        self.param, self.given = param, given
        self.is_wrong = False
        self.options = () if param.many else ("no", "yes") if param.kind is FLAG else param.kind.choices
        self.text = safe(given or "")
        if self.options:
            if param.default is None and param.kind is not FLAG:
                self.options = ("", *self.options)
            wanted = (given or param.default or "").casefold()
            self.text = next((each for each in self.options if each.casefold() == wanted), self.options[0])

    def typed(self, split: Callable[[str], list[str]]) -> Any:
        """None for nothing. As in a shell, `''` is the empty text."""
        # What was escaped for the eye goes back as it came.
        text = self.given if self.given and self.text == safe(self.given) else self.text
        if self.param.many:
            return split(text)
        return "" if text in ("''", '""') else text or None

    def spans(self, width: int, *, is_hidden: bool) -> Line:
        if not self.options:
            text = "•" * len(self.text) if is_hidden else self.text
            return [(text, "bad" if self.is_wrong else None) if text else (self.param.default or "·", "dim")]
        every: list[Span] = [
            (f"● {each}  ", "strong") if each == self.text else (f"○ {each}  ", "dim")
            for each in self.options
            if each
        ]
        one: Line = [("‹ ", "key"), (self.text, "strong") if self.text else ("choose", "dim"), (" ›", "key")]
        return every if width_of(every) <= width else one


class Fields(Panel, can_focus=True):
    """It has the focus on a field of choices, and `entry` has it on a field of text."""

    BINDINGS: ClassVar[list[BindingType]] = [
        key("right", "turn(1)", "Choose", "The next value"),
        key("left", "turn(-1)", "", "The previous value"),
    ]

    def __init__(self, on_change: Callable[[], None], on_move: Callable[[], None]) -> None:
        super().__init__(self._field_lines)
        self.entry = LineInput()
        self._on_change, self._on_move = on_change, on_move

    def load(self, fields: list[Field]) -> None:
        self.all = {field.param.name: field for field in fields}
        self._in_order, self.current = fields, fields[0]
        self._label_width = max(len(label_of(field.param)) for field in fields) + 4
        self._top = 0
        self.styles.height = len(fields)

    def read_entry(self) -> None:
        if not self.current.options and self.current.text != self.entry.value:
            self.current.text = self.entry.value
            self._on_change()

    def go_to(self, field: Field) -> None:
        self.read_entry()
        self.enter(field)

    def enter(self, field: Field) -> None:
        """Whatever the entry holds is dropped."""
        self.current, entry = field, self.entry
        entry.visible = not field.options
        entry.password, entry.placeholder = self._is_hidden(field), field.param.default or ""
        entry.put(field.text)
        entry.select_all()
        self.screen.set_focus(self if field.options else entry)
        self.redraw()
        self._on_move()

    def step(self, by: int) -> None:
        self.go_to(self._in_order[(self._in_order.index(self.current) + by) % len(self._in_order)])

    def action_turn(self, step: int) -> None:
        options = self.current.options
        self._choose(options[(options.index(self.current.text) + step) % len(options)])

    def take(self, character: str) -> None:
        """A letter goes to the next value that begins with it, and a space to the next of all."""
        options, start = self.current.options, character.strip().casefold()
        after = options.index(self.current.text) + 1
        following = (each for each in options[after:] + options[:after] if each.casefold().startswith(start))
        self._choose(next(following, self.current.text))

    def focus_on_click(self) -> bool:
        return False

    def on_click(self, event: events.Click) -> None:
        for field in self._in_order[self._top + event.y :][:1]:
            if field is self.current and field.options:
                self.action_turn(1)
            else:
                self.go_to(field)

    def _choose(self, text: str) -> None:
        self.current.text = text
        self.redraw()
        self._on_change()

    def _is_hidden(self, field: Field) -> bool:
        return field.param.name == "value" and "key" in self.all and is_secret(self.all["key"].text)

    def _field_lines(self, width: int, height: int) -> Iterator[Line]:
        place, count = self._in_order.index(self.current), len(self._in_order)
        self._top = max(0, min(self._top, place, count - height), place - height + 1)
        room = width - self._label_width - 1
        self.entry.styles.offset, self.entry.styles.width = (self._label_width + 1, place - self._top), room
        for row, field in enumerate(self._in_order[self._top : self._top + height]):
            label = fit(label_of(field.param) + " *" * field.param.required, self._label_width)
            is_current, below = field is self.current, count - self._top - height
            line = [
                CURSOR if is_current else (" ", None),
                (label, "bad" if field.is_wrong else "key" if is_current else "dim"),
                *field.spans(room, is_hidden=self._is_hidden(field)),
            ]
            more = (
                f"↑ {self._top} more"
                if row == 0 < self._top
                else f"↓ {below} more" * (row == height - 1 and below > 0)
            )
            yield spread(line, [(more, "accent")], width) if more else line
