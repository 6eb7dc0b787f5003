"""`serve` and `shutdown`."""

import signal
from contextlib import suppress
from threading import Event, Thread

from ocppctl import settings
from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.display import banner
from ocppctl.errors import Error
from ocppctl.operations.arguments import flag, option
from ocppctl.operations.groups import Group
from ocppctl.rpc_client import STOP_S, attach

from .command import Command, Context, JsonArgs
from .handover import mention_open_items
from .network_notices import POLL_S, NetworkNotices
from .watch import follow

# A flag that was not typed must stay None, or it would beat the environment and the file.
_FLAGS = tuple(
    option(param.kind, f"{param.help} Default: {param.default}." if param.default else param.help).named(
        param.name
    )
    for param in settings.SettingsArgs.params
)


def _announce(context: Context, info: Json, as_json: bool, how_to_stop: str) -> None:
    out = context.out
    if as_json:
        out.json(info)
    else:
        out.line((f"ocppctl {info['version']} is listening.", "good"), "Type one of these into the charger:")
        for rows in (banner.addresses(info), [*banner.rules(info), ("Data", info["home"])]):
            for title, text in rows:
                out.line((f"  {title:<10}", "strong"), text)
            out.line()
        out.line(how_to_stop)
    out.flush()


def _print_events(context: Context) -> None:
    """As a client like any other, so that a paused terminal never holds up the chargers."""
    from ocppctl.core.events import event_from_json

    from .event_lines import NOTABLE_KINDS, show_event

    with suppress(Error, OSError), Client(context.home.path, embed=False) as client:
        for event in follow(context.out, client.watch(events=list(NOTABLE_KINDS))):
            show_event(context.out, event_from_json(event))


def _print_network_notices(context: Context, stopped: Event) -> None:
    with suppress(OSError), NetworkNotices(context) as notices:
        notices.show()
        while not stopped.wait(POLL_S):
            notices.show()


class ServeArgs(JsonArgs):
    detach = flag("Run in the background, and return when the console is listening.", short="-d")


def _serve(context: Context, args: ServeArgs) -> None:
    chosen = settings.load(context.home, args.to_json())
    if args.detach:
        from ocppctl.server.launch import launch

        _announce(
            context,
            launch(context.home, chosen, embedded=False),
            args.json,
            "`ocppctl shutdown` stops it.",
        )
        return
    from ocppctl.server import process

    feed = Thread(target=_print_events, args=(context,), daemon=True)
    stopped = Event()
    notices = Thread(target=_print_network_notices, args=(context, stopped), daemon=True)

    def ready(info: Json) -> None:
        _announce(context, info, args.json, "Ctrl-C stops it.")
        notices.start()
        if context.out.terminal and not args.json:
            feed.start()

    ended_by = process.run(context.home, chosen, ready)
    stopped.set()
    for thread in (feed, notices):
        if thread.is_alive():
            thread.join(1)
    mention_open_items(context)
    if ended_by == signal.SIGINT:
        raise KeyboardInterrupt


def _shutdown(context: Context, args: JsonArgs) -> None:
    channel = attach(context.home)
    if channel is not None:
        channel.ask("shutdown", {})
        channel.wait_until_closed(STOP_S)
        channel.close()
    if args.json:
        context.out.json({"stopped": channel is not None})
    else:
        context.out.say("The console has stopped." if channel else "No console is running.")
    mention_open_items(context)


COMMANDS = (
    Command(
        "serve",
        Group.CONSOLE,
        "Run the central system that chargers connect to.",
        ("serve --detach --accept-all-tags",),
        ServeArgs.extended(ServeArgs.detach, *_FLAGS),
        _serve,
        "Each option except --detach and --json can also be set in config.toml "
        "in the home folder, or in the environment, as OCPPCTL_PORT.",
        standalone=True,
    ),
    Command("shutdown", Group.HANDOVER, "Stop the running console.", ("shutdown",), JsonArgs, _shutdown),
)
