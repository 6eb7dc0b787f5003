"""A line to type in."""

from dataclasses import replace
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widgets import Input

from ocppctl.display.text import UNSAFE


class LineInput(Input, inherit_css=False):
    """A line of text that pasted control characters cannot enter, since an Input draws them as they are.

    All its styles are in the monitor's stylesheet, and none depends on the focus. Those of an Input take
    several times as long to apply.
    """

    COMPONENT_CLASSES: ClassVar[set[str]] = Input.COMPONENT_CLASSES
    # As with our own keys, so that a Backspace typed ahead keeps its place among the letters.
    BINDINGS: ClassVar[list[BindingType]] = [
        replace(each, priority=True) for each in Input.BINDINGS if isinstance(each, Binding)
    ]

    def __init__(self, placeholder: str = "") -> None:
        super().__init__(placeholder=placeholder, select_on_focus=False, validate_on=())
        self.cursor_blink = False

    def validate_value(self, value: str) -> str:
        return UNSAFE.sub(" ", value)

    def watch_has_focus(self, _has_focus: bool) -> None:
        self.refresh()

    def take(self, character: str) -> None:
        self.replace(character, *self.selection)

    def put(self, value: str, cursor: int | None = None) -> None:
        self.value = value
        self.cursor_position = len(value) if cursor is None else cursor
