"""The line at the bottom: a filter after `/`, or a command with completion and history after `:`."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import ClassVar

from rich.cells import cell_len
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, Vertical

from ocppctl.display.text import safe
from ocppctl.errors import Error
from ocppctl.security.masking import mentions_secret

from .async_client import begin
from .controller import AppController
from .keys import key
from .styled_text import Line, fit
from .widgets.line_input import LineInput
from .widgets.panel import CURSOR, Panel

_OFFERED = 7
_COMPLETE_S = 3


class PromptBar(Vertical):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "submit", "Done", "Run the command, or keep the filter"),
        key("tab", "complete(1)", "Complete", "Complete the word, or take the next candidate"),
        key("shift+tab", "complete(-1)", "", "Take the previous candidate"),
        key("up", "recall(1)", "History", "An earlier line"),
        key("down", "recall(-1)", "", "A later line"),
        key("escape,ctrl+c", "cancel", "Cancel", "Leave the line"),
    ]

    def __init__(
        self, controller: AppController, on_filter: Callable[[str], None], on_close: Callable[[str], None]
    ) -> None:
        """`on_close` gets the command to run, which is empty if there is none."""
        super().__init__()
        self._controller, self._on_filter, self._on_close = controller, on_filter, on_close
        self.entry = LineInput()
        self._sign = Panel(lambda width, height: [[(self._mode, "key")]], id="sign")
        self._menu = Panel(self._menu_lines, grows=_OFFERED, id="menu")
        self._mode = ":"
        self._charger: str | None = None
        self._history: deque[str] = deque(maxlen=200)
        self._recalled = -1
        self.candidates: Sequence[tuple[str, int, str]] = ()
        # The text before and after the cursor that the candidates are for, and the one taken.
        self._around = ("", "")
        self._taken: int | None = None
        self.display = False

    def compose(self) -> ComposeResult:
        yield self._menu
        yield Horizontal(self._sign, self.entry)

    def open(self, mode: str, text: str, charger: str | None) -> None:
        self._mode, self._charger, self._recalled = mode, charger, -1
        self.display = True
        name = safe(self._controller.site.name(charger))
        command = f"a command for {name}, such as reset" if charger else "a command, such as status, or help"
        self.entry.placeholder = command if mode == ":" else "words to keep, !words to drop"
        self.entry.put(text)
        self.entry.select_all()
        self.screen.set_focus(self.entry)
        self._sign.redraw()
        self.refresh_bindings()

    def on_input_changed(self) -> None:
        if self.display and self._mode == "/":
            self._on_filter(self.entry.value)
        elif self.display:
            self._drop_stale()
            if self.entry.value and not self.candidates and self._recalled < 0:
                begin(self, self._look_up, "candidates")

    def action_submit(self) -> None:
        line = self.entry.value.strip() if self._mode == ":" else ""
        if self._mode == "/":
            self._on_filter(self.entry.value)
        if line and not mentions_secret(line) and line not in list(self._history)[:1]:
            self._history.appendleft(line)
        self._close(line)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action in ("submit", "cancel") or self._mode == ":"

    def action_cancel(self) -> None:
        if self._mode == "/":
            self._on_filter("")
        self._close("")

    def action_recall(self, step: int) -> None:
        self._recalled = max(-1, min(self._recalled + step, len(self._history) - 1))
        self.entry.put(self._history[self._recalled] if self._recalled >= 0 else "")

    async def action_complete(self, step: int) -> None:
        self._drop_stale()
        if not self.candidates:
            # Later keys wait for this, so it must not wait long for a console that is stuck.
            with suppress(TimeoutError):
                await asyncio.wait_for(self._look_up(), _COMPLETE_S)
        if not self.candidates:
            return
        self._taken = (min(step, 0) if self._taken is None else self._taken + step) % len(self.candidates)
        before, after = self._completed(self._taken)
        if len(self.candidates) == 1:
            before += "" if before.endswith(("/", "\\", "=", ",")) or after else " "
            self._offer(())
        self.entry.put(before + after, len(before))
        self._menu.redraw()

    def _drop_stale(self) -> None:
        if self.entry.value != "".join(self._around if self._taken is None else self._completed(self._taken)):
            self._offer(())

    def _completed(self, place: int) -> tuple[str, str]:
        (before, after), (text, replaces, _) = self._around, self.candidates[place]
        return before[: len(before) - replaces] + text, after

    async def _look_up(self) -> None:
        line, at = self.entry.value, self.entry.cursor_position
        with suppress(Error):
            found = await self._controller.clients.do(
                lambda client: self._controller.shell.complete(line[:at], client, self._charger)
            )
            if self.display and self.entry.value == line and self._taken is None:
                self._around = line[:at], line[at:]
                self._offer(found)

    def _offer(self, candidates: Sequence[tuple[str, int, str]]) -> None:
        self.candidates, self._taken = candidates, None
        self._menu.redraw()

    def _close(self, line: str) -> None:
        self.display = False
        self._offer(())
        self._on_close(line)

    def _menu_lines(self, width: int, height: int) -> Iterator[Line]:
        first = max(0, (self._taken or 0) - height + 1)
        shown = self.candidates[first : first + height]
        widest = min(max((cell_len(safe(each[0])) for each in shown), default=0), width // 2)
        for place, (text, _, about) in enumerate(shown, first):
            yield [
                CURSOR if place == self._taken else (" ", None),
                (fit(safe(text), widest + 2), "accent"),
                (about, "dim"),
            ]
