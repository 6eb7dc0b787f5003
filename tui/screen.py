"""The one screen. Its tabs are about the site or, after Enter, about one charger."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen
from textual.widget import Widget

from ocppctl.errors import Error
from ocppctl.operations.catalogue import OPERATIONS

from . import status_bars
from .async_client import begin, in_thread
from .controller import AppController
from .dialogs.confirm import Confirm
from .dialogs.help import help_lines
from .dialogs.pager import Pager
from .dialogs.palette import Palette, applies
from .feed import Feed, site_source
from .keys import bindings_of, key
from .prompt import PromptBar
from .views.console import ConsoleView
from .views.diagnosis import DiagnosisView
from .views.jobs import JobsView
from .views.overview import Overview
from .views.records import FindingsView, HistoryView, TransactionsView
from .views.settings import SettingsView
from .views.site import SiteView
from .views.traffic import TrafficView
from .views.view import View
from .widgets.backdrop import Backdrop, Restyled
from .widgets.footer import KeyFooter
from .widgets.panel import Panel
from .widgets.virtual_table import VirtualTable

_TICK_S = 0.25
_READ_KEY_S = 0.002
_SHARED_TABS = ("Traffic", "History", "Transactions", "Findings", "Jobs")


class MainScreen(Screen[None], Backdrop, inherit_bindings=False, inherit_css=False):
    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        key("C", "start_console", "Start console", "Start a new console if the console has stopped"),
        key("escape", "go_out", "Back", "Clear the filter, or go back"),
        key("d", "diagnose", "Diagnose", "Say what is wrong with the selected charger, and what to check"),
        key("slash", "prompt('/')", "Filter", "Filter the rows"),
        key("o,ctrl+p", "palette", "Operate", "Choose an operation for the selected charger"),
        key("colon", "prompt(':')", "Command", "Type a command, as in the shell"),
        key("c", "operate('remote-start-transaction')", "Charge", "Start a charge"),
        key("x", "operate('remote-stop-transaction')", "Stop", "Stop a charge"),
        key("R", "operate('reset')", "Reset", "Reset the charger"),
        key("u", "operate('unlock-connector')", "Unlock", "Unlock the connector"),
        key(
            "H",
            "handover",
            "",
            "List what this visit leaves behind; `:handover --undo` or `--keep` acts on it",
        ),
        key("i", "go_in", "", "Open the charger that the row is about"),
        Binding("1", "tab(0)", show=False, priority=True, key_display="1 to 8", tooltip="Go to that tab"),
        *(key(str(place + 1), f"tab({place})", "", "") for place in range(1, 8)),
        key("tab,right", "turn(1)", "", "The next tab"),
        key("shift+tab,left", "turn(-1)", "", "The previous tab"),
        key("t", "theme", "Theme", "Switch between the dark theme and the light theme for sunlight"),
        key("question_mark", "help", "Help", "This help"),
        key("q,ctrl+c", "leave", "Quit", "Quit"),
    ]

    def __init__(self, controller: AppController, start_console: Callable[[], None] | None) -> None:
        super().__init__()
        self.controller, self._start_console = controller, start_console
        shared: list[View[Any]] = [
            kind(controller) for kind in (TrafficView, HistoryView, TransactionsView, FindingsView, JobsView)
        ]
        diagnosis = DiagnosisView(controller)
        self._site_tabs: list[View[Any]] = [SiteView(controller), *shared, ConsoleView(controller), diagnosis]
        self._charger_tabs: list[View[Any]] = [
            Overview(controller),
            *shared,
            SettingsView(controller),
            diagnosis,
        ]
        self.scope: str | None = None
        self.view = self._site_tabs[0]
        self._came_from = 0
        self._in_old_theme: set[Widget] = set()
        self.prompt = PromptBar(controller, self._filter, self._prompt_closed)
        self._tab_bar = Panel(
            lambda width, _: [status_bars.tab_line(self._titles, self._place, width)], id="tabs"
        )
        self._header = Panel(lambda width, _: [status_bars.header_line(controller.site, width)], id="header")
        self._status = Panel(
            lambda width, _: status_bars.status_lines(controller, width, can_start=start_console is not None),
            grows=5,
            id="status",
        )
        controller.on_message_changed = self._status.redraw
        self._hints = KeyFooter()
        self._feed = Feed(
            controller.clients, site_source(controller.clients, controller.keys), controller.keys
        )

    def compose(self) -> ComposeResult:
        yield from (self._header, self._tab_bar, *dict.fromkeys(self._site_tabs + self._charger_tabs))
        yield from (self._status, self.prompt, self._hints)

    def on_mount(self) -> None:
        self._show(None, len(self._site_tabs) - 1 if self.controller.site.is_log else 0)
        self.set_interval(_TICK_S, self._tick)

    def on_unmount(self) -> None:
        self._feed.stop()
        self.view.leave()

    def on_screen_resume(self, event: events.ScreenResume) -> None:
        """No style changes under a dialog. The rows catch up once the key is answered."""
        event.refresh_styles = False
        self._status.redraw()
        begin(self, self._tick, "tick")

    def restyle(self) -> None:
        self._in_old_theme = {child for child in self.children if not child.display} - {self._status}
        shown = (child for child in self.children if child not in self._in_old_theme)
        nodes = [self, *(node for child in shown for node in child.walk_children(with_self=True))]
        ours = [node for node in nodes if isinstance(node, Restyled)]
        for node in ours:
            node.is_being_restyled = True
        self.app.stylesheet.update_nodes(nodes)
        for node in ours:
            node.is_being_restyled = False
            node.refresh()

    def on_click(self, event: events.Click) -> None:
        if event.screen_y == self._tab_bar.region.y and not self.prompt.display:
            edge = 0
            for place, label in enumerate(status_bars.tab_labels(self._titles, self.size.width)):
                if edge <= event.screen_x < (edge := edge + len(label)):
                    self.action_tab(place)

    def on_descendant_focus(self) -> None:
        """A click on the table leaves the line that was being typed."""
        if self.prompt.display and self.focused is self.view.grid:
            self.prompt.action_cancel()

    @property
    def is_current(self) -> bool:
        """Textual would go on painting it under a dialog that hides it, and the dialog again each time."""
        return self.is_active

    @property
    def _tabs(self) -> list[View[Any]]:
        return self._charger_tabs if self.scope else self._site_tabs

    @property
    def _titles(self) -> tuple[str, ...]:
        first, own = ("Overview", "Config") if self.scope else ("Site", "Console")
        return first, *_SHARED_TABS, own, DiagnosisView.TITLE

    @property
    def _place(self) -> int:
        return self._tabs.index(self.view)

    @property
    def _is_read_only(self) -> bool:
        return bool(self.controller.site.info and self.controller.site.info["readOnly"])

    async def _tick(self) -> None:
        if not await self._give_way():
            return
        self.controller.site.apply(self._feed.take())
        self.controller.tell_network_changes()
        self.controller.tick()
        if not await self._give_way():
            return
        if self.is_active:
            self.view.tick()
            for panel in (self._header, self._status, self._hints):
                panel.redraw()
        else:
            self.view.tick_hidden()

    async def _give_way(self) -> bool:
        """Let a key that has come be read and answered. False if the monitor is closing by then."""
        await asyncio.sleep(_READ_KEY_S)
        await asyncio.sleep(self.controller.keys.answering_s)
        return self.app.is_running

    def _show(self, scope: str | None, place: int) -> None:
        self.view.leave()
        self.view.display = False
        self.scope = scope
        self.view = self._tabs[place]
        self._catch_up_theme(self.view)
        self.view.enter(scope)
        self.view.display = True
        self.set_focus(self.view.grid)
        self.view.tick()
        self._tab_bar.redraw()

    def _catch_up_theme(self, child: Widget) -> None:
        if child in self._in_old_theme:
            self._in_old_theme.remove(child)
            self.app.stylesheet.update(child)

    def _filter(self, text: str) -> None:
        if text.strip() != self.view.filter:
            self.view.set_filter(text)
            self.view.tick()

    def _prompt_closed(self, line: str) -> None:
        self.set_focus(self.view.grid)
        if line in ("q", "quit", "exit"):
            self.action_leave()
        elif line:
            self.controller.run_line(line, self.scope)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self.prompt.display:
            return False
        if action in ("operate", "palette", "go_in"):
            target = self.view.target()
            if target is None or action != "operate":
                return target is not None
            # On the Jobs tab, x cancels a job.
            return not isinstance(self.view, JobsView) and applies(
                OPERATIONS[str(parameters[0])], target.charger, read_only=self._is_read_only
            )
        if action == "diagnose":
            return bool(self.controller.site.chargers) and not (
                self.scope and isinstance(self.view, DiagnosisView)
            )
        if action == "start_console":
            return self.controller.site.is_detached and self._start_console is not None
        return action != "go_out" or bool(self.scope or self._place or self.view.filter)

    def action_tab(self, place: int) -> None:
        if place != self._place:
            self._show(self.scope, place)

    def action_turn(self, step: int) -> None:
        self.action_tab((self._place + step) % len(self._tabs))

    def action_go_in(self) -> None:
        target = self.view.target()
        if target is not None and self.scope is None:
            self._came_from = self._place
            self._show(target.charger["id"], 0)
            keys = [row.key for row in self.view.grid.rows]
            self.view.grid.action_move(
                (keys.index(target.key) if target.key in keys else 0) - self.view.grid.cursor
            )

    def action_diagnose(self) -> None:
        """From a healthy row of the site, it shows the whole site, whose worst problem comes first."""
        target = self.view.target()
        is_wanted = target is not None and (self._place > 0 or self.controller.site.has_problem(target))
        if self.scope is None and target is not None and is_wanted:
            self._came_from = self._place
            self._show(target.charger["id"], len(self._tabs) - 1)
        else:
            self.action_tab(len(self._tabs) - 1)

    def action_go_out(self) -> None:
        if self.view.filter:
            self._filter("")
        else:
            self._show(None, self._came_from if self.scope else 0)

    def action_prompt(self, mode: str) -> None:
        self._catch_up_theme(self.prompt)
        self.prompt.open(mode, self.view.filter if mode == "/" else "", self.scope)

    async def action_palette(self) -> None:
        if (target := self.view.target()) is not None:
            open_form = partial(self.controller.open_form, row=target)
            await self.app.push_screen(Palette(target.charger, open_form, read_only=self._is_read_only))

    async def action_operate(self, name: str) -> None:
        if (target := self.view.target()) is not None:
            await self.controller.open_form(name, target)

    def action_handover(self) -> None:
        self.controller.run_line("handover", self.scope)

    def action_theme(self) -> None:
        self.app.theme = "light" if self.app.theme == "dark" else "dark"

    def action_start_console(self) -> None:
        async def start(launch: Callable[[], None]) -> None:
            try:
                await in_thread(launch)
            except Error as error:
                self.controller.show_error(error)

        if self._start_console and not any(worker.group == "console" for worker in self.workers):
            self.run_worker(start(self._start_console), group="console")

    async def action_help(self) -> None:
        sections = [
            (self._titles[self._place], bindings_of(type(self.view))),
            ("Everywhere", bindings_of(MainScreen)),
            ("Moving", bindings_of(VirtualTable)),
            ("On the command line", bindings_of(PromptBar)),
        ]
        await self.app.push_screen(
            Pager("Keys", lambda width: help_lines(sections, width), self.controller.copy)
        )

    def action_leave(self) -> None:
        running = [job.title for job in self.controller.running if job.chargers]
        if not running:
            self.app.exit(0)
            return
        confirm = Confirm(
            f"Quit, and cancel {', '.join(running)}?",
            "Requests that were not sent yet are cancelled.",
            "Quit",
        )
        self.app.push_screen(confirm, lambda agreed: self.app.exit(0) if agreed else None)
