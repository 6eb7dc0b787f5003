"""The shell on a terminal."""

import asyncio
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing

from prompt_toolkit import PromptSession
from prompt_toolkit.application import create_app_session, run_in_terminal
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.filters import completion_is_selected
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.output import create_output
from prompt_toolkit.shortcuts import clear
from prompt_toolkit.styles import Style

from ocppctl.display.text import safe
from ocppctl.errors import INTERRUPTED, Error
from ocppctl.formatting import clip
from ocppctl.operations.arguments import Arguments
from ocppctl.operations.groups import Group

from .. import catalogue
from ..command import Command, Context
from ..completion import complete
from ..completion.cache import CachingClient
from .history import PrivateHistory, SecretFreeAutoSuggest
from .live_events import LiveEvents, listen
from .session import ShellSession, logical_lines
from .toolbar import toolbar

_TICK_S = 0.2
# The terminal's own colours, so that a light theme in sunlight reads as well as a dark one.
_STYLE = {
    "charger": "bold ansigreen",
    "failed": "bold ansired",
    "bottom-toolbar alarm": "bold noreverse bg:ansired ansiwhite",
    "completion-menu": "bg:ansigray ansiblack",
    "completion-menu.meta.completion": "bg:ansigray ansiblack",
    "completion-menu.completion": "bold",
    "completion-menu.completion.current": "noreverse bg:ansiblue ansiwhite",
    "completion-menu.meta.completion.current": "bg:ansiblue ansiwhite",
}
_HELP = Command(
    "help", Group.CONSOLE, "List the commands, or explain one.", (), Arguments, lambda context, args: None
)
_CLEAR = Command(
    "clear", Group.CONSOLE, "Clear the screen (Ctrl-L).", ("clear",), Arguments, lambda context, args: clear()
)


class _Completer(Completer):
    def __init__(self, session: ShellSession) -> None:
        self.client = CachingClient(session.context.home)
        self._session = session
        self._commands = [
            _HELP,
            *session.own,
            *(each for each in catalogue.commands() if not each.standalone),
        ]
        # The thread of an earlier prompt may still be waiting for its answer.
        self._lock = threading.Lock()

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        line = document.current_line_before_cursor
        with self._lock:
            found = complete(line, self.client, self._session.charger, commands=self._commands)
        for each in found:
            yield Completion(each.text, -each.replaces, display_meta=each.description)


class _Shell:
    def __init__(self, context: Context, live_events: LiveEvents) -> None:
        self._live_events = live_events
        self._session = ShellSession(context, (*live_events.commands(), _CLEAR))
        self._failed = False
        self.completer = _Completer(self._session)
        history = PrivateHistory(context.home)
        self._prompt: PromptSession[str] = PromptSession(
            self._message,
            history=history,
            auto_suggest=SecretFreeAutoSuggest(history),
            completer=self.completer,
            complete_in_thread=True,
            reserve_space_for_menu=7,
            bottom_toolbar=self._toolbar,
            key_bindings=self._keys(),
            style=Style.from_dict({} if os.environ.get("NO_COLOR") else _STYLE),
        )

    def run(self) -> None:
        while not self._session.ended:
            try:
                self._print(self._live_events.due())
                self._run(self._prompt.prompt(pre_run=self._start_ticking))
            except KeyboardInterrupt:
                self._failed = False
            except EOFError:
                return

    def _run(self, text: str) -> None:
        """Several lines come from pasting. Those after a failure would run unread, so they don't."""
        lines = [line for _, line in logical_lines(text.split("\n")) if line.strip()]
        self._failed = False
        while lines and not self._failed and not self._session.ended:
            began = time.time()
            code = self._session.run(lines.pop(0))
            self._live_events.buffer.skip_followed(self._session.followed, began, time.time())
            self._failed = code != 0
            if code == INTERRUPTED:
                self._session.context.out.say()
            if self._session.last_command == "watch":
                self._live_events.buffer.clear()
        if lines and self._failed:
            self._session.context.out.hint("The remaining pasted lines were not run.")
        self.completer.client.forget()

    def _start_ticking(self) -> None:
        self._prompt.app.create_background_task(self._tick())

    async def _tick(self) -> None:
        shown = None
        while True:
            await asyncio.sleep(_TICK_S)
            if printing := self._live_events.due():
                await run_in_terminal(lambda: self._print(printing))
            if shown is not self._live_events.poller.site:
                shown = self._live_events.poller.site
                self._prompt.app.invalidate()

    def _print(self, printing: list[Callable[[], None]]) -> None:
        for show in printing:
            show()
        self._session.context.out.flush()

    def _message(self) -> StyleAndTextTuples:
        charger = self._session.charger
        return [
            ("bold", "ocppctl"),
            ("class:charger", f" {clip(safe(charger), 48)}" if charger else ""),
            ("class:failed" if self._failed else "", "> "),
        ]

    def _toolbar(self) -> StyleAndTextTuples:
        width = self._prompt.app.output.get_size().columns
        return toolbar(self._live_events.poller.site, self._session.charger, self._live_events.state, width)

    def _keys(self) -> KeyBindings:
        keys = KeyBindings()

        @keys.add("f2")
        def mute(event: KeyPressEvent) -> None:
            self._live_events.toggle()

        @keys.add("enter", filter=completion_is_selected)
        def choose(event: KeyPressEvent) -> None:
            """Picking a charger from the menu must not also send the command."""
            event.current_buffer.complete_state = None

        return keys


def run_prompt(context: Context) -> int:
    try:
        listen(context, Arguments())
    except Error as error:
        context.out.error(error)
    context.out.line(("`help` shows where to begin, `use CHARGER` sets a default, Ctrl-D exits.", "dim"))
    with (
        create_app_session(output=create_output(always_prefer_tty=True)),
        closing(LiveEvents(context)) as live_events,
    ):
        shell = _Shell(context, live_events)
        with closing(shell.completer.client):
            shell.run()
    return 0
