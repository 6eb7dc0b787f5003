"""`watch`, `wait` and `log`."""

from collections.abc import Iterator
from time import monotonic

from ocppctl.client import Stream
from ocppctl.core import EVENT_KINDS, Json
from ocppctl.core.statuses import Status
from ocppctl.display.events import describe
from ocppctl.display.frames import K_KINDS, frame_text
from ocppctl.display.text import local_time
from ocppctl.operations.arguments import flag, option
from ocppctl.operations.definition import TargetArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import CONNECTOR, DURATION, choice, integer, text
from ocppctl.timestamps import iso

from .command import ANY_CHARGER, DURATION_OF_RUN, LAST, SINCE_WHEN, Command, Context, JsonArgs
from .output import Output
from .status import show_site

_IDLE_CHECK_S = 0.5


def show_event(out: Output, event: Json) -> None:
    words = describe(event)
    if out.terminal:
        out.prose(
            (local_time(event["time"], "%H:%M:%S"), "dim"),
            (event["charger"], "strong"),
            (f"{event['event']:<12}", "dim"),
            words,
        )
    else:
        out.table((), [[event["time"], event["charger"], event["event"], words]])


def follow(out: Output, stream: Stream, duration_s: float | None = None) -> Iterator[Json]:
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


def _show_frame(out: Output, frame: Json) -> None:
    arrow = ("→ in ", "good") if frame["direction"] == "in" else ("← out", "warn")
    latency = [] if frame["latencyMs"] is None else [(f"{frame['latencyMs']:g} ms", "dim")]
    style = "bad" if frame["kind"] in ("error", "k-malformed", None) else None
    moment = local_time(frame["time"], "%m-%d %H:%M:%S") + frame["time"][-5:-1]
    # A decoded K frame begins with its own name.
    action = [] if frame["kind"] in K_KINDS else [(frame["action"], "strong")]
    out.line(
        (moment, "dim"),
        (frame["charger"], "strong"),
        arrow,
        *action,
        (frame_text(frame), style),
        *latency,
    )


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


def _watch(context: Context, args: WatchArgs) -> None:
    out, remaining = context.out, args.count
    stream = context.client.watch(args.charger, args.event)
    out.say(
        (
            f"Watching {args.charger or 'all chargers'} since {local_time(iso(), '%H:%M:%S')}. Ctrl-C stops.",
            "dim",
        )
    )
    for event in follow(out, stream, args.duration):
        if args.json:
            out.json(event)
        else:
            show_event(out, event)
        if remaining is not None and event["event"] != "missed" and (remaining := remaining - 1) == 0:
            break


def _wait(context: Context, args: WaitArgs) -> None:
    chargers = context.client.call(
        "wait", charger=args.charger, connector=args.connector, status=args.status, timeout=args.timeout
    )
    if not args.json:
        return show_site(context.out, chargers)
    for charger in chargers:
        context.out.json(charger)
    return None


def _log(context: Context, args: LogArgs) -> None:
    out = context.out
    last = 10 if args.follow and args.last is None and args.since is None else args.last
    frames = context.client.stream(
        "log", charger=args.charger, since=args.since, action=args.action, last=last, follow=args.follow
    )
    for frame in follow(out, frames):
        if frame.pop("event", None) == "missed":
            out.say(
                (
                    f"{frame['count']} frames came faster than they were read; `ocppctl log` shows them.",
                    "warn",
                )
            )
        elif args.json:
            out.json(frame)
        elif out.terminal:
            _show_frame(out, frame)
        else:
            out.table(
                (),
                [[frame["time"], frame["charger"], frame["direction"], frame["action"], frame_text(frame)]],
            )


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
        ("log CP1 --last 20", "log --action StartTransaction --since 2h --json"),
        LogArgs,
        _log,
    ),
)
