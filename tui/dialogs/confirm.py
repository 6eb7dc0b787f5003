"""A question whose default answer is no."""

from collections.abc import Iterator
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import BindingType

from ..keys import key
from ..styled_text import Line, spread, wrap
from ..widgets.panel import Panel
from .dialog import Dialog

_BOX_CELLS = 64
# What the stylesheet puts around the question: border, padding, margins and the buttons.
_FRAME_CELLS, _FRAME_LINES = 6, 6
_BUTTON_CELLS = 14
_GAP_CELLS = 2


class Confirm(Dialog[bool]):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("y", "agree", "Yes", "Go ahead"),
        key("escape,n,q,ctrl+c", "close", "Cancel", "Do nothing"),
        key("tab,shift+tab,left,right", "turn", "Other button", "The other button"),
        key("enter", "press", "Press", "Press the selected button"),
    ]

    def __init__(self, question: str, note: str, verb: str) -> None:
        super().__init__("Are you sure?")
        self.question, self._note, self._verb = question, note, verb
        self._agrees = False
        self._text = Panel(lambda width, _: self._text_lines(width), id="question")
        self._buttons = Panel(self._button_lines, id="buttons")

    def contents(self) -> ComposeResult:
        self._fit()
        yield from (self._text, self._buttons)

    def on_resize(self) -> None:
        self._fit()

    def action_agree(self) -> None:
        self.answer(True)

    def action_turn(self) -> None:
        self._agrees = not self._agrees
        self._buttons.redraw()

    def action_press(self) -> None:
        self.answer(self._agrees)

    def on_click(self, event: events.Click) -> None:
        place, offset = divmod(self._buttons.region.right - 1 - event.screen_x, _BUTTON_CELLS + _GAP_CELLS)
        if event.screen_y == self._buttons.region.y and 0 <= place < 2 and offset < _BUTTON_CELLS:
            self.answer(place == 0)

    def _fit(self) -> None:
        """However long the question, the buttons stay in sight."""
        width = min(self.app.size.width, _BOX_CELLS)
        lines = len(list(self._text_lines(width - _FRAME_CELLS)))
        self.box.styles.width = width
        self.box.styles.height = min(lines + _FRAME_LINES, self.app.size.height - 1)

    def _text_lines(self, width: int) -> Iterator[Line]:
        yield from wrap([[(self.question, "strong")]], width)
        if self._note:
            yield from wrap([[(self._note, "dim")]], width)

    def _button_lines(self, width: int, height: int) -> Iterator[Line]:
        cancel, agree = (
            (f"[ {label} ]".center(_BUTTON_CELLS), "chosen")
            if is_selected
            else (label.center(_BUTTON_CELLS), "cursor")
            for label, is_selected in (("Cancel", not self._agrees), (self._verb, self._agrees))
        )
        yield spread([], [cancel, (" " * _GAP_CELLS, None), agree], width)
