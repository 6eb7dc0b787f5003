"""What dialogs share: a titled box over the tabs, and a footer of their own."""

from typing import TypeVar

from textual import events
from textual._styles_cache import StylesCache
from textual.app import ComposeResult
from textual.screen import ModalScreen

from ..widgets.backdrop import Backdrop
from ..widgets.footer import KeyFooter
from ..widgets.panel import Panel

Answer = TypeVar("Answer")
_SIZES = {"-narrow", "-wide", "-short", "-tall"}


class Dialog(ModalScreen[Answer], Backdrop, inherit_bindings=False, inherit_css=False):
    AUTO_FOCUS = ""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.heading, self._theme = title, self.app.theme
        self.box = Panel(lambda width, height: (), classes="box")
        self.box.caption(title)
        # Learning the terminal's size only once it is open would have it styled and laid out twice.
        self.set_classes(self.app.screen_stack[0].classes & _SIZES)

    def compose(self) -> ComposeResult:
        with self.box:
            yield from self.contents()
        yield KeyFooter()

    def contents(self) -> ComposeResult:
        raise NotImplementedError

    def on_screen_resume(self, event: events.ScreenResume) -> None:
        """Its styles were applied when it was built, and only a new theme changes them."""
        event.refresh_styles, self._theme = self._theme != self.app.theme, self.app.theme

    def on_unmount(self) -> None:
        # Textual 8.2 keys this cache by instance, and so keeps the picture of a thousand closed widgets.
        StylesCache.get_inner_outer.cache_clear()

    def answer(self, answer: Answer | None = None) -> None:
        """A second key may come before the first has closed it."""
        if self.is_active:
            self.dismiss(answer)

    def action_close(self) -> None:
        self.answer()
