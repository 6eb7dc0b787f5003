"""`watch`, `wait` and `log`."""

from collections.abc import Callable, Iterator
from time import monotonic

from ocppctl.client import Stream
from ocppctl.core import EVENT_KINDS, Json
from ocppctl.core.statuses import Status
from ocppctl.display.text import local_time
from ocppctl.errors import InputError
from ocppctl.operations.arguments import flag, option
from ocppctl.operations.definition import TargetArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import CONNECTOR, DURATION, choice, integer, text
from ocppctl.timestamps import iso

from .command import ANY_CHARGER, DURATION_OF_RUN, LAST, SINCE_WHEN, Command, Context, JsonArgs
from .network_notices import NetworkNotices
from .output import Output
from .status import show_site

_IDLE_CHECK_S = 0.5


def follow(
    out: Output, stream: Stream, duration_s: float | None = None, on_idle: Callable[[], None] | None = None
) -> Iterator[Json]:
    """A stream's items, with the output flushed after each batch, until the time is up or the reader has
    left.
    """
    deadline = monotonic() + (duration_s or float("inf"))
    while (
        monotonic() < deadline
        and (batch := stream.batch(min(_IDLE_CHECK_S, deadline - monotonic()))) is not None
    ):
        yield from batch
        out.flush()
        if not batch and out.reader_left():
            raise BrokenPipeError
        if not batch and on_idle is not None:
            on_idle()


class WatchArgs(JsonArgs):
    charger = ANY_CHARGER
    event = option(
        choice(EVENT_KINDS)._replace(metavar="KIND"), "Show only this kind of event.", many=True, short="-e"
    )
    count = option(integer(1), "Stop after this many events.")
    duration = DURATION_OF_RUN


class WaitArgs(JsonArgs):
    charger = TargetArgs.charger
    connector = option(CONNECTOR, "The connector. The default is any connector.")
    status = option(choice(map(str, Status))._replace(metavar="STATUS"), "The status to wait for.")
    timeout = option(DURATION, "When to give up, with exit code 4.", "30s")


class LogArgs(JsonArgs):
    charger = ANY_CHARGER
    since = SINCE_WHEN
    action = option(text("ACTION", completes="action"), "Show only the calls and replies of this action.")
    last = LAST
    follow = flag(
        "Keep printing new frames. The last 10 come first, unless --last or --since is set.", short="-f"
    )
    trace = flag("Print Open OCPP Trace, to attach to a ticket. `analyze` reads it.")
    anonymize = flag("With --trace, replace identities, tags, serial numbers and addresses.")


def _watch(context: Context, args: WatchArgs) -> None:
    from ocppctl.core.events import MissedEvent, event_from_json

    from .event_lines import show_event

    out, remaining = context.out, args.count
    stream = context.client.watch(args.charger, args.event)
    out.say(
        (
            f"Watching {args.charger or 'all chargers'} since {local_time(iso(), '%H:%M:%S')}. Ctrl-C stops.",
            "dim",
        )
    )
    with NetworkNotices(context) as notices:
        for described in follow(out, stream, args.duration, notices.show):
            event = event_from_json(described)
            if args.json:
                out.json(described)
            else:
                show_event(out, event)
            if (
                remaining is not None
                and not isinstance(event, MissedEvent)
                and (remaining := remaining - 1) == 0
            ):
                break


def _wait(context: Context, args: WaitArgs) -> None:
    stream = context.client.stream(
        "wait", charger=args.charger, connector=args.connector, status=args.status, timeout=args.timeout
    )
    with NetworkNotices(context) as notices:
        chargers = notices.result(stream)
    if not args.json:
        return show_site(context.out, chargers)
    for charger in chargers:
        context.out.json(charger)
    return None


def _log(context: Context, args: LogArgs) -> None:
    from ocppctl.core.events import FrameEvent, MissedEvent

    from .event_lines import show_frame

    args.at_most_one(LogArgs.trace, LogArgs.follow)
    if args.trace:
        from .trace import export_trace

        export_trace(context, args.charger, args.since, args.action, args.last, anonymize=args.anonymize)
        return
    if args.anonymize:
        raise InputError("--anonymize works only with --trace.", "Add --trace.")
    out = context.out
    last = 10 if args.follow and args.last is None and args.since is None else args.last
    frames = context.client.stream(
        "log", charger=args.charger, since=args.since, action=args.action, last=last, follow=args.follow
    )
    for frame in follow(out, frames):
        if frame.pop("event", None) == MissedEvent.tag():
            missed = MissedEvent.from_json(frame).count
            out.say(
                (
                    f"{missed} frames came faster than they were read; `ocppctl log` shows them.",
                    "warn",
                )
            )
        elif args.json:
            out.json(frame)
        else:
            show_frame(out, FrameEvent.from_json(frame))


COMMANDS = (
    Command(
        "watch",
        Group.MONITORING,
        "Print events as they happen: statuses, meter values, transactions, findings.",
        ("watch CP1 --event status --event meter --count 2",),
        WatchArgs,
        _watch,
    ),
    Command(
        "wait",
        Group.MONITORING,
        "Wait until a charger is online, and in a given state.",
        ("wait CP1 --connector 1 --status Available --timeout 2m",),
        WaitArgs,
        _wait,
        "With a glob, the command waits for every known charger that matches, and prints each one.",
    ),
    Command(
        "log",
        Group.MONITORING,
        "Print the frames sent and received.",
        (
            "log CP1 --last 20",
            "log --action StartTransaction --since 2h --json",
            "log CP1 --trace --anonymize",
        ),
        LogArgs,
        _log,
        "A terminal shows MeterValues and TransactionEvent in short. A pipe and --json get the whole frame.",
    ),
)
