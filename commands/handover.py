"""`handover`, and the reminder of it when a person leaves."""

import time
from contextlib import suppress
from pathlib import Path

from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.display import handover as words
from ocppctl.display.text import count, local_time
from ocppctl.errors import Error, InputError
from ocppctl.formatting import clip
from ocppctl.operations.arguments import flag, option
from ocppctl.operations.definition import OperationArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.handover import KINDS, UNDO_CHANGES, UndoArgs
from ocppctl.operations.params import PATH, choice
from ocppctl.values import has_wildcard

from .command import ANY_CHARGER, Command, Context, JsonArgs
from .exports import show_transactions
from .operate import OperateArgs, operate
from .output import Output
from .saving import save_file

_SUMMARY_WAIT_S = 3
_MOST_TRANSACTIONS_SHOWN = 20


class HandoverArgs(JsonArgs):
    charger = ANY_CHARGER
    undo = flag("Restore what can be restored, newest first.")
    keep = flag("Accept everything that is listed as intended.")
    only = option(choice((*KINDS, "transactions")), "Only the items of this kind.", many=True)
    report = option(PATH, "Write an HTML report of what is open and what was kept.")
    yes = OperateArgs.yes
    dry_run = OperationArgs.dry_run
    timeout = OperationArgs.timeout


def mention_open_items(context: Context) -> None:
    """One line on standard error. Whatever goes wrong here must not change how the command ends."""
    if not context.home.journal.exists():
        return
    client = Client(context.home.path, embed=False)
    with suppress(Error, OSError, KeyboardInterrupt):
        try:
            stream = client.stream("handover.summary")
            counts = stream.result() if stream.batch(_SUMMARY_WAIT_S) is None else None
        finally:
            client.abort()
        if counts and counts["chargers"]:
            _say_open(context.out, f"{words.in_words(counts)} on {count(counts['chargers'], 'charger')}")


def _say_open(out: Output, items: str) -> None:
    out.say(("Still open:", "warn"), f"{items}. `ocppctl handover` lists them.")


def _handover(context: Context, args: HandoverArgs) -> int:
    from ocppctl.files.safe_write import check_destination

    args.at_most_one(HandoverArgs.undo, HandoverArgs.keep)
    if args.dry_run and not args.undo:
        raise InputError("--dry-run needs --undo.", "`handover` alone shows what --keep would accept.")
    if args.report:
        check_destination(Path(args.report))
    asked: Json = {"charger": args.charger, "only": args.only}
    code = _undo(context, args) if args.undo else None
    if args.keep:
        kept = words.in_words(context.client.call("handover.keep", **asked))
        context.out.say(f"Accepted {kept}." if kept else "There was nothing to accept.")
    entries = context.client.call("handover", **asked)
    if args.json and not args.undo:
        context.out.document(entries)
    elif not args.undo:
        _show(context.out, entries)
    elif not args.dry_run and (left := words.in_words(words.totals(entries))):
        _say_open(context.out, left)
    if not (args.json or args.dry_run):
        for reminder in words.reminders(entries):
            context.out.say(("Remember:", "warn"), reminder)
    if args.report:
        from ocppctl.reports.handover import report_html

        save_file(context.out, args.report, report_html(entries).encode(), "the report")
    return int(any(map(words.is_open, entries))) if code is None else code


def _undo(context: Context, args: HandoverArgs) -> int:
    if "transactions" in args.only:
        raise InputError("A transaction cannot be undone.", "Export it, then use `handover --keep`.")
    is_one = args.charger is not None and not has_wildcard(args.charger)
    chargers = None
    if not is_one:
        entries = context.client.call("handover", charger=args.charger, only=args.only or list(KINDS))
        if not (chargers := [each["charger"] for each in entries if each["changes"]]):
            context.out.say("There is nothing to undo.")
            return 0
    given = args.to_json() | {"charger": args.charger or "*"}
    return operate(UNDO_CHANGES, context, OperateArgs.extended(*UndoArgs.params).from_parsed(given), chargers)


def _show(out: Output, entries: list[Json]) -> None:
    listed = [each for each in entries if words.is_open(each)]
    for entry in listed:
        name = f" ({entry['name']})" if entry["name"] else ""
        out.line((f"{entry['charger']}{name}:", "strong"), words.in_words(words.totals([entry])))
        for change in entry["changes"]:
            _show_change(out, change)
        if entry["running"]:
            out.line(("Still running:", "warn"))
            show_transactions(out, entry["running"], time.time())
        if undelivered := entry["undelivered"]:
            shown = undelivered[-_MOST_TRANSACTIONS_SHOWN:] if out.terminal else undelivered
            part = f" (the last {len(shown)})" if len(shown) < len(undelivered) else ""
            out.line((f"The charger's backend never saw these transactions{part}:", "warn"))
            show_transactions(out, shown, time.time())
            out.line(("  Export:", "dim"), words.export_command(entry["charger"]))
        out.line()
    if listed:
        out.say(("`handover --undo` restores the changes. `handover --keep` accepts what is listed.", "dim"))
    else:
        out.line(("Nothing is open.", "good"))


def _show_change(out: Output, change: Json) -> None:
    values = " -> ".join(clip(change[name], 200) for name in ("beforeText", "afterText"))
    when = local_time(change["at"], "%Y-%m-%d %H:%M")
    kind, subject = change["kind"], change["subject"]
    name = subject if subject.startswith(kind.replace("-", " ")) else f"{kind} {subject}"
    out.line((f"  {when}", "dim"), (f"{name}:", "strong"), values)
    if doubt := words.OUTCOMES.get(change["outcome"]):
        out.line((f"    {doubt}", "warn"))
    out.line(*((("    Undo:", "dim"), change["undo"]) if change["undo"] else (("    No undo.", "warn"),)))


COMMANDS = (
    Command(
        "handover",
        Group.HANDOVER,
        "List what this visit leaves behind, and undo or keep it.",
        ("handover CP1 --undo --dry-run", "handover CP1 --undo", "handover --keep --report handover.html"),
        HandoverArgs,
        _handover,
        "The list needs no running console. The command exits 1 while a change, a running transaction "
        "or an undelivered transaction is listed.",
    ),
)
