"""What dialogs share: a titled box over the tabs, and a footer of their own."""

from typing import TypeVar

from textual._styles_cache import StylesCache
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content
from textual.screen import ModalScreen

from ocppctl.display.text import safe

from ..widgets.hints import Hints

Answer = TypeVar("Answer")


class Dialog(ModalScreen[Answer], inherit_bindings=False):
    def __init__(self, title: str) -> None:
        super().__init__()
        self.box = Vertical(classes="box")
        self.box.border_title = Content(safe(title))

    def compose(self) -> ComposeResult:
        with self.box:
            yield from self.contents()
        yield Hints()

    def contents(self) -> ComposeResult:
        raise NotImplementedError

    def on_unmount(self) -> None:
        # Textual 8.2 keys this cache by instance, and so keeps the picture of a thousand closed widgets.
        StylesCache.get_inner_outer.cache_clear()

    def answer(self, answer: Answer | None = None) -> None:
        """A second key may come before the first has closed it."""
        if self.is_active:
            self.dismiss(answer)

    def action_close(self) -> None:
        self.answer()
