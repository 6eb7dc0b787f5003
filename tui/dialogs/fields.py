"""One parameter of a form."""

from collections.abc import Callable
from typing import Any

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.content import Content
from textual.widgets import Static

from ocppctl.display.text import safe
from ocppctl.operations.params import FLAG, Param

from ..widgets.choice import Choice
from ..widgets.entry import Entry


class Field(Horizontal):
    def __init__(self, param: Param, given: str | None, label_width: int) -> None:
        super().__init__()
        self.param, self._given, self._label_width = param, given, label_width
        self.is_given = given is not None
        self.control: Entry | Choice
        if param.kind is FLAG:
            self.control = Choice(("no", "yes"), given or "no")
        elif param.kind.choices and not param.many:
            blank = () if param.default else ("",)
            self.control = Choice((*blank, *param.kind.choices), given or param.default or "")
        else:
            self.control = Entry(given or "", param.default or "")

    def compose(self) -> ComposeResult:
        label = Static(Content(label_of(self.param)), classes="label")
        label.styles.width = self._label_width
        yield label
        yield self.control

    def typed(self, split: Callable[[str], list[str]]) -> Any:
        """None for nothing. As in a shell, `''` is the empty text."""
        text = self.control.value
        if self._given and text == safe(self._given):
            text = self._given  # what was escaped for the eye goes back as it came
        if self.param.many:
            return split(text)
        return "" if text in ("''", '""') else text or None


def label_of(param: Param) -> str:
    return param.name.replace("_", " ").capitalize() + (" *" if param.required else "")
