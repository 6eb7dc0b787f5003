"""`tui` and `demo`."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

from ocppctl.client import Client
from ocppctl.errors import InputError
from ocppctl.home import Home
from ocppctl.operations.arguments import Arguments, option
from ocppctl.operations.groups import Group
from ocppctl.operations.params import choice

from .command import DURATION_OF_RUN, Command, Context
from .handover import mention_open_items
from .output import Output
from .watch import follow

_THEME = option(choice(("dark", "light")), "The colour theme. Use light in sunlight.", "dark")
_EXIT_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class _Terminated(BaseException):
    """A signal asked the process to end, and it must still clean up."""


def has_terminal(out: Output) -> bool:
    """The monitor reads standard input and draws on standard error."""
    return out.terminal and out.terminal_errors and sys.stdin is not None and sys.stdin.isatty()


def open_monitor(
    home: Home,
    theme: str,
    start_console: Callable[[], None] | None,
    duration_s: float | None = None,
    *,
    shows_log: bool = False,
) -> int:
    from .tui_bridge import CommandBridge

    run = import_module("ocppctl.tui.app").run
    return int(
        run(
            home,
            CommandBridge(home),
            theme=theme,
            start_console=start_console,
            duration_s=duration_s,
            shows_log=shows_log,
        )
    )


@contextmanager
def _clean_exit_on_signal() -> Iterator[None]:
    def end(*_: object) -> None:
        for number in _EXIT_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise _Terminated

    before = {number: signal.signal(number, end) for number in _EXIT_SIGNALS}
    try:
        with suppress(_Terminated):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class TuiArgs(Arguments):
    theme = _THEME


class DemoArgs(Arguments):
    duration = DURATION_OF_RUN
    theme = _THEME


def _tui(context: Context, args: TuiArgs) -> int:
    if not has_terminal(context.out):
        raise InputError("The monitor needs a terminal.", "`ocppctl watch` prints the same events as lines.")
    context.client.connect()
    code = open_monitor(context.home, args.theme, context.client.connect)
    mention_open_items(context)
    return code


def _demo(context: Context, args: DemoArgs) -> int:
    from ocppctl.core.events import event_from_json
    from ocppctl.sim.site import simulated_site

    from .event_lines import show_event

    with _clean_exit_on_signal(), simulated_site() as site, Client(site.home.path, embed=False) as client:
        if has_terminal(context.out):
            site.open()
            return open_monitor(site.home, args.theme, None, args.duration)
        events = client.watch()
        site.open()
        context.out.say(
            ("This is a simulated site. On a terminal, `demo` opens the full-screen monitor.", "dim")
        )
        for event in follow(context.out, events, args.duration):
            show_event(context.out, event_from_json(event))
    return 0


COMMANDS = (
    Command(
        "tui",
        Group.CONSOLE,
        "Watch and operate the site on a full screen.",
        ("tui", "tui --theme light"),
        TuiArgs,
        _tui,
        "The monitor uses the running console, or starts one that runs until you quit. `?` lists the keys.",
        standalone=True,
    ),
    Command(
        "demo",
        Group.SIMULATORS,
        "Try the monitor on a simulated site, with one fault to find.",
        ("demo --duration 5s",),
        DemoArgs,
        _demo,
        "The demo listens on loopback only and stores nothing. In a pipe, it prints the site's events.",
        standalone=True,
    ),
)
