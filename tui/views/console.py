"""The console itself: where to point a charger, its rules, and whom it refused."""

from collections.abc import Hashable, Iterator, Sequence

from textual.app import ComposeResult

from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.core.events import RefusedEvent
from ocppctl.display import banner
from ocppctl.display.network import advice_lines
from ocppctl.display.text import local_time

from ..state import SiteState
from ..styled_text import Line, facts, wrap
from ..widgets.columns import Column
from ..widgets.panel import Panel
from .view import EventRecords


def _settings(info: Json) -> Iterator[Line]:
    for title, text in banner.addresses(info):
        yield [(f"  {title:<11}", "dim"), (text, "key")]
    yield []
    if advice := advice_lines(info):
        yield from ([line] for line in advice)
        yield []
    for title, text in banner.rules(info):
        yield [(f"  {title:<11}", "dim"), (text, None)]


def welcome_lines(site: SiteState) -> Iterator[Line]:
    yield []
    if site.info is None or site.is_detached:
        yield [("Waiting for the console…", "dim")]
        return
    yield [("No charger has connected yet. ", "strong"), ("Type one of these into the charger:", None)]
    yield []
    yield from _settings(site.info)
    yield []
    yield [("No charger nearby? `ocppctl demo` opens a simulated site.", "dim")]


def refusal_lines(site: SiteState) -> Iterator[Line]:
    for who, event in reversed(site.refusals.items()):
        yield [
            (local_time(event.time, "%H:%M:%S "), "dim"),
            (f"{who} ", "strong"),
            (event.reason, "bad"),
        ]
        yield [(f"  {event.hint}", None)]


class ConsoleView(EventRecords[RefusedEvent]):
    TITLE = "Refused connections"
    EMPTY = "No attempt to connect has been refused."

    def compose(self) -> ComposeResult:
        about = Panel(self._about, grows=12, classes="framed")
        about.caption("Console")
        yield about
        yield from super().compose()

    def read(self, client: Client, scope: str | None) -> list[RefusedEvent]:
        return [
            RefusedEvent.from_json(each)
            for each in reversed(client.call("history", events=[RefusedEvent.tag()], last=200))
        ]

    def columns(self) -> Sequence[Column[RefusedEvent]]:
        return (
            Column("Time", lambda row: (local_time(row.time, "%m-%d %H:%M:%S"), "dim")),
            *self.who(),
            Column("From", lambda row: row.address, most=45, extra=1),
            Column("Reason", lambda row: (row.reason, "bad"), least=50, fills=True),
        )

    def identify(self, row: RefusedEvent) -> Hashable:
        return row.time, row.address

    def detail(self, row: RefusedEvent, width: int) -> Iterator[Line]:
        yield [(row.reason, "bad")]
        yield [(row.hint, None)]
        yield from facts([("From", row.address), ("Rule", row.rule)])

    def _about(self, width: int, height: int) -> Iterator[Line]:
        info = self.controller.site.info
        if info is None:
            return iter(())
        lifetime = "ends with its last client" if info["embedded"] else "runs until `ocppctl shutdown`"
        own: list[Line] = [
            [(f"  {'Process':<11}", "dim"), (f"{info['pid']}, version {info['version']}, {lifetime}", None)],
            [(f"  {'Data':<11}", "dim"), (info["home"], None)],
        ]
        return wrap([*_settings(info), *own], width)
