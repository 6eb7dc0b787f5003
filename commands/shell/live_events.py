"""What the shell prints unasked, and the commands that steer it."""

import textwrap
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from ocppctl.core import EVENT_KINDS, Json
from ocppctl.display import banner
from ocppctl.display.network import NetworkChanges
from ocppctl.display.text import count
from ocppctl.operations.arguments import Arguments, argument, option
from ocppctl.operations.groups import Group
from ocppctl.operations.params import CHARGER, choice

from ..command import Command, Context
from ..event_lines import NOTABLE_KINDS, show_event
from .live import EventBuffer, EventReader, StatusPoller

_SETS = {"on": NOTABLE_KINDS, "all": EVENT_KINDS, "off": ()}


class EventsArgs(Arguments):
    kind = argument(
        choice((*_SETS, *EVENT_KINDS)), "`on` means every kind except meter and heartbeat.", "on", many=True
    )
    charger = option(CHARGER, "Show only the events of this charger or glob.")


class LiveEvents:
    def __init__(self, context: Context) -> None:
        self._home, self._out = context.home, context.out
        self.buffer = EventBuffer()
        self.poller = StatusPoller(context.home)
        self._console_seen = self._console()
        self._network = NetworkChanges()
        self._kinds: tuple[str, ...] = NOTABLE_KINDS
        self._charger: str | None = None
        self._feed: EventReader | None = None
        self.toggle()

    @property
    def state(self) -> str:
        return "off" if self._feed is None else "on" if self._charger is None else f"of {self._charger}"

    def toggle(self) -> None:
        if self._feed is None:
            self._feed = EventReader(self._home, self.buffer, self._kinds, self._charger)
        else:
            self._mute()

    def close(self) -> None:
        self._mute()
        self.poller.stop()

    def due(self) -> list[Callable[[], None]]:
        """What there is to print now. It is printed later, once the prompt is out of the way."""
        skipped, events = self.buffer.take(time.monotonic())
        printing: list[Callable[[], None]] = [partial(show_event, self._out, event) for event in events]
        if skipped:
            note = f"{count(skipped, 'event')} not shown. `watch` shows all; F2 mutes."
            printing.insert(0, partial(self._out.line, (note, "dim")))
        if (console := self._console()) != self._console_seen:
            self._console_seen = console
            note = "A console is running again." if console else "The console stopped. `listen` starts one."
            printing.append(partial(self._out.line, (note, "good" if console else "warn")))
        if site := self.poller.site:
            printing += [partial(self._out.prose, line) for line in self._network.lines(site.info)]
        return printing

    def commands(self) -> tuple[Command[Any], ...]:
        return (
            Command(
                "events",
                Group.CONSOLE,
                "Choose the live events above the prompt, or mute them (F2).",
                ("events off", "events on meter --charger CP1"),
                EventsArgs,
                self._choose,
            ),
            Command(
                "listen",
                Group.CONSOLE,
                "Show where chargers connect; start a console if none runs.",
                ("listen",),
                Arguments,
                listen,
            ),
        )

    def _console(self) -> int | None:
        site = self.poller.site
        return site.info["pid"] if site else None

    def _mute(self) -> None:
        if self._feed is not None:
            self._feed.stop()
            self._feed = None
        self.buffer.clear()

    def _choose(self, context: Context, args: EventsArgs) -> None:
        self._mute()
        if "off" in args.kind:
            context.out.say(("Events are muted.", "dim"))
            return
        self._kinds = tuple(dict.fromkeys(kind for word in args.kind for kind in _SETS.get(word, (word,))))
        self._charger = args.charger
        self.toggle()
        context.out.say(
            (f"Showing from {self._charger or 'every charger'}: {', '.join(self._kinds)}.", "dim")
        )


def listen(context: Context, args: Arguments) -> None:
    context.client.connect()
    info: Json = context.client.call("info")
    state = "is listening until you exit the shell." if info["embedded"] else "has attached to a console."
    context.out.line((f"ocppctl {info['version']} {state}", "good"), "Chargers connect to:")
    for title, text in (*banner.addresses(info), *banner.rules(info)):
        for n, line in enumerate(textwrap.wrap(text, max(60, context.out.width - 14))):
            context.out.line((f"  {'' if n else title:<10}", "strong"), line)
