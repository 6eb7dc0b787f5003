"""Text to read in full: a payload, a finding, a job's output, the help."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType

from ..jobs import JobRecord
from ..keys import key
from ..shell import Shell
from ..styled_text import Line, plain, wrap
from ..widgets.panel import Panel
from ..widgets.virtual_table import MOVES
from .dialog import Dialog

_MOST_LINES = 20_000
_TICK_S = 0.25


class Pager(Dialog[None]):
    """`text` is what `y` copies, if not the lines themselves."""

    BINDINGS: ClassVar[list[BindingType]] = [
        key("escape,q,enter,question_mark,ctrl+c", "close", "Close", "Go back"),
        key("y", "copy", "Copy", "Copy it all"),
        *MOVES,
    ]

    def __init__(
        self, title: str, lines: Callable[[int], Iterable[Line]], copy: Callable[[str], None], text: str = ""
    ) -> None:
        super().__init__(title)
        self._source, self._copy, self._text = lines, copy, text
        self._page = Panel(self._visible, id="page")
        self.lines: list[Line] = []
        self._width = self._top = 0
        self._follows = False

    @staticmethod
    def width_in(screen_width: int) -> int:
        """The screen's, less the border and padding."""
        return screen_width - 4

    def contents(self) -> ComposeResult:
        yield self._page

    def action_move(self, step: int) -> None:
        self._top += step
        self._follows = step > 0 and self._top >= len(self.lines) - self._page.size.height
        self._page.redraw()

    def action_page(self, pages: int) -> None:
        self.action_move(pages * max(self._page.size.height - 1, 1))

    def action_copy(self) -> None:
        self._copy(self._text or plain(self._source(self._width)))
        self.box.caption(self.heading, "sent to the terminal's clipboard")

    def on_mouse_scroll_down(self) -> None:
        self.action_move(3)

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-3)

    def _visible(self, width: int, height: int) -> list[Line]:
        if width != self._width:
            self._width, self.lines = width, list(islice(wrap(self._source(width), width), _MOST_LINES))
        last = max(len(self.lines) - height, 0)
        self._top = last if self._follows else max(0, min(self._top, last))
        place = f"lines {self._top + 1}-{self._top + height} of {len(self.lines):,}" if last else ""
        self.box.caption(self.heading, place)
        return self.lines[self._top : self._top + height]


class JobPager(Pager):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("d", "reply('done')", "Done", "Say that you did the step"),
        key("s", "reply('skip')", "Skip step", "Skip the step"),
        key("x,ctrl+c", "cancel", "Cancel job", "Stop the job"),
    ]

    def __init__(self, job: JobRecord, shell: Shell, copy: Callable[[str], None]) -> None:
        super().__init__(job.title, self._output, copy)
        self._job, self._shell = job, shell
        self._version = job.version
        self._follows = job.ended is None
        self._state = Panel(self._state_line, id="state")

    def contents(self) -> ComposeResult:
        yield self._state
        yield from super().contents()

    def on_mount(self) -> None:
        self.set_interval(_TICK_S, self._tick)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "reply":
            return self._job.can_answer(str(parameters[0]))
        return action != "cancel" or self._job.ended is None

    def action_reply(self, answer: str) -> None:
        self._job.answer(answer)

    def action_cancel(self) -> None:
        self._job.cancel()

    def _tick(self) -> None:
        self._state.redraw()
        self.refresh_bindings()
        if self._version != self._job.version:
            self._version, self._width = self._job.version, 0
            if self._follows and self._job.results:
                self._follows, self._top = False, 0
            self._page.redraw()

    def _output(self, width: int) -> Iterator[Line]:
        return self._job.lines(self._shell, width)

    def _state_line(self, width: int, height: int) -> Iterator[Line]:
        job = self._job
        more = job.outcome() if job.ended is None and job.chargers else ""
        if job.can_answer("skip"):
            done = "d if you did it and nothing happens, or " if job.can_answer("done") else ""
            more = f"Press {done}s to skip."
        code = f", exit code {job.exit_code}" if job.ended and job.exit_code else ""
        yield [job.state, (f" {'in' if job.ended else 'for'} {job.elapsed}{code}  ", "dim"), (more, None)]
