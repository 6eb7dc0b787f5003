"""The application: its themes, its life, and keeping the terminal to itself."""

import asyncio
import gc
import io
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar

from textual import events
from textual.app import App
from textual.binding import BindingType
from textual.css.stylesheet import Stylesheet
from textual.dom import DOMNode
from textual.driver import Driver

from ocppctl.errors import INTERRUPTED, InputError, LocalError
from ocppctl.home import Home

from .controller import AppController
from .dialogs.fields import Fields
from .screen import MainScreen
from .shell import Shell
from .themes import THEMES
from .widgets.line_input import LineInput

_STARTED_S = 1
_COLLECT_EVERY_S = 15
_COLLECT_RETRY_S = 1
# Python's own collections are a fallback for keys that never pause. They wait for this many new objects.
_MOST_UNCOLLECTED = 200_000
# A key passes through three threads, and each may wait this long for another that is busy.
_THREAD_TURN_S = 0.001


class _NoInput(io.RawIOBase):
    """Standard input while the monitor has the keyboard, for a file that is given as `-`."""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        raise InputError("The monitor has no standard input to read.", "Name a file in place of -.")


class MonitorApp(App[int], inherit_bindings=False):
    """`start_console` is offered once the console has stopped. `shows_log` is for the result of `analyze`."""

    TITLE = "ocppctl"
    CSS_PATH = "monitor.tcss"
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = []
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (110, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-short"), (34, "-tall")]  # noqa: RUF012

    def __init__(
        self,
        home: Home,
        shell: Shell,
        theme: str = "dark",
        start_console: Callable[[], None] | None = None,
        shows_log: bool = False,
    ) -> None:
        super().__init__()
        for each in THEMES.values():
            self.register_theme(each)
        self._sheets: dict[str, Stylesheet] = {}
        for name in sorted(THEMES, key=lambda name: name == theme):
            self.theme = name
            self._sheets[name] = Stylesheet(variables=self.get_css_variables())
        self.stylesheet = self._sheets[theme]
        self.animation_level = "none"
        # The monitor shows neither, and each would add a widget to every dialog.
        self._disable_tooltips = self._disable_notifications = True
        self.controller = AppController(self, home, shell, shows_log)
        self._start_console = start_console
        self._stdin = sys.stdin

    def get_driver_class(self) -> type[Driver]:
        if sys.platform == "win32":
            return super().get_driver_class()
        from .driver import FastEscapeDriver

        return FastEscapeDriver

    def refresh_css(self, animate: bool = True) -> None:
        """Restyling every tab for a new theme takes longer than a key may, so hidden ones wait their turn."""
        self._parse_themes()
        self.stylesheet = self._sheets[self.theme]
        for screen in self.screen_stack:
            if isinstance(screen, MainScreen):
                screen.restyle()
            else:
                self.stylesheet.update(screen)
            screen.refresh()

    def _parse_themes(self) -> None:
        """Each sheet remembers what it has parsed, so this is slow only once."""
        for sheet in self._sheets.values():
            sheet.source = self.stylesheet.source
            sheet.parse()

    def update_styles(self, node: DOMNode, animate: bool = True) -> None:
        """A widget that is still being built gets its styles when it is mounted."""
        if node is self or node.parent is not None:
            super().update_styles(node, animate)

    def get_default_screen(self) -> MainScreen:
        self.main = MainScreen(self.controller, self._start_console)
        return self.main

    def on_mount(self) -> None:
        sys.stdin = io.TextIOWrapper(io.BufferedReader(_NoInput()))
        self.set_timer(_STARTED_S, self._parse_themes)

    def on_unmount(self) -> None:
        sys.stdin = self._stdin
        self.controller.clients.close()

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key) and not event.is_forwarded:
            if not self.screen_stack:  # it is quitting
                return
            self.controller.notice_key()
            # At once, like every other key, in place of waiting in the field's own queue.
            if event.character and event.is_printable and isinstance(self.focused, LineInput | Fields):
                self.focused.take(event.character)
                return
        await super().on_event(event)


def _collect_when_idle(app: MonitorApp, is_first: bool = False) -> None:
    """A garbage collection takes as long as a key may wait, so it is done while none is pressed."""
    if is_first:
        gc.freeze()
        gc.set_threshold(_MOST_UNCOLLECTED, 1, 1)
    is_idle = app.controller.keys.is_idle
    if is_idle:
        gc.collect()
    asyncio.get_running_loop().call_later(
        _COLLECT_EVERY_S if is_idle else _COLLECT_RETRY_S, _collect_when_idle, app
    )


def run(
    home: Home,
    shell: Shell,
    *,
    theme: str,
    start_console: Callable[[], None] | None,
    duration_s: float | None,
    shows_log: bool = False,
) -> int:
    async def main() -> int:
        app, loop = MonitorApp(home, shell, theme, start_console, shows_log), asyncio.get_running_loop()

        def end(number: int, frame: object) -> None:
            # This outlasts the loop, so that a second signal cannot cut the cleaning up short.
            with suppress(RuntimeError):
                loop.call_soon_threadsafe(app.exit, INTERRUPTED if number == signal.SIGINT else 0)

        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), end)
        if duration_s is not None:
            loop.call_later(duration_s, app.exit, 0)
        loop.call_later(_STARTED_S, _collect_when_idle, app, True)
        code = await app.run_async()
        return LocalError.exit_code if app.return_code else code or 0

    sys.setswitchinterval(_THREAD_TURN_S)
    return asyncio.run(main())
