"""A question whose default answer is no."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.widgets import Button, Static

from ocppctl.display.text import safe

from ..keys import key
from .dialog import Dialog


class Confirm(Dialog[bool]):
    AUTO_FOCUS = "#cancel"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("y", "agree", "Yes", "Go ahead"),
        key("escape,n,q,ctrl+c", "close", "Cancel", "Do nothing"),
        key("tab,shift+tab,left,right", "app.focus_next", "Other button", "The other button"),
    ]

    def __init__(self, question: str, note: str, verb: str) -> None:
        super().__init__("Are you sure?")
        self.question, self._note, self._verb = question, note, verb

    def contents(self) -> ComposeResult:
        yield Static(Content(safe(self.question)), id="question")
        if self._note:
            yield Static(Content(safe(self._note)), id="note")
        with Horizontal():
            yield Button("Cancel", id="cancel", compact=True)
            yield Button(self._verb, id="agree", compact=True)

    def action_agree(self) -> None:
        self.answer(True)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        self.answer(event.button.id == "agree")
