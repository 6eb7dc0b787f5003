"""`transactions` and `meter-values`."""

import time

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.core.statuses import TagStatus
from ocppctl.display.text import count, local_time
from ocppctl.formatting import duration, energy
from ocppctl.operations.arguments import flag, option
from ocppctl.operations.definition import TargetArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import CONNECTOR, TRANSACTION_ID, choice, text

from .command import ANY_CHARGER, LAST, SINCE_WHEN, Command, Context, JsonArgs
from .output import Cell, Output
from .rows import show_rows
from .saving import save_file

CSV = flag("Print CSV that Excel opens correctly.")
_XLSX = option(
    text("FILE", completes="file"), "Write an Excel workbook, in which a tag like 0042 stays text."
)

_FIELDS = (
    "id", "charger", "connector", "idTag", "startedAt", "stoppedAt", "meterStartWh", "meterStopWh",
    "energyWh", "reason", "notes",
)  # fmt: skip
_HEADINGS = ("Tx", "Charger", "#", "Tag", "Started", "Lasted", "Energy", "Ended by")


def _fields(transaction: Json) -> list[str | float | None]:
    flat = transaction | {"notes": "; ".join(transaction["notes"]) or None}
    return [flat[name] for name in _FIELDS]


def show_transactions(out: Output, found: list[Json], now: float) -> None:
    out.table(_HEADINGS, [_row(each, now) for each in found])
    for each in found:
        refused = (
            [f"its tag was {each['tagStatus']}"]
            if TagStatus.of(each["tagStatus"]) not in (None, TagStatus.ACCEPTED)
            else []
        )
        if notes := [*refused, *each["notes"]]:
            out.line((f"Tx {each['id']} on {each['charger']}:", "warn"), "; ".join(notes))
    running = sum(each["stoppedAt"] is None for each in found)
    known = [each["energyWh"] for each in found if each["energyWh"] is not None]
    total = [
        count(len(found), "transaction") + (f" ({running} running)" if running else ""),
        *([energy(sum(known))] if known else []),
        *([f"{len(found) - len(known)} with unknown energy"] if len(known) < len(found) else []),
    ]
    out.line((", ".join(total), "strong"))


def _row(transaction: Json, now: float) -> list[Cell]:
    started, stopped = transaction["startedAt"], transaction["stoppedAt"]
    until = timestamps.seconds(stopped) if stopped else now
    # Without the year, a K Charger's id and a 16-digit card fit in 80 columns.
    this_year = time.strftime("%Y-")
    return [
        transaction["id"],
        transaction["charger"],
        transaction["connector"],
        transaction["idTag"],
        local_time(started, "%Y-%m-%d %H:%M").removeprefix(this_year),
        duration(until - timestamps.seconds(started) if started else None),
        energy(transaction["energyWh"]),
        transaction["reason"] if stopped else ("running", "good"),
    ]


class TransactionsArgs(JsonArgs):
    charger = ANY_CHARGER
    since = SINCE_WHEN
    last = LAST
    csv = CSV
    xlsx = _XLSX


class MeterValuesArgs(JsonArgs):
    charger = TargetArgs.charger
    transaction = option(TRANSACTION_ID, "Only this transaction.")
    connector = option(CONNECTOR, "Only this connector.")
    since = SINCE_WHEN
    last = LAST
    by = option(
        choice(("sample", "reading")),
        "One row for each value (sample) or each moment (reading). A terminal's default is reading.",
    )
    csv = CSV
    plot = flag("Draw the readings against time.")
    quantity = option(
        choice(("power", "energy", "current", "voltage", "soc", "temperature")),
        "What to plot. The default is the first of these that was measured.",
        many=True,
    )


def _transactions(context: Context, args: TransactionsArgs) -> None:
    args.at_most_one(TransactionsArgs.json, TransactionsArgs.csv, TransactionsArgs.xlsx)
    out = context.out
    found = context.client.call("transactions", charger=args.charger, since=args.since, last=args.last)
    if args.json:
        out.document(found)
    elif args.xlsx:
        from ocppctl.files.workbook import workbook_bytes

        data = workbook_bytes("Transactions", _FIELDS, [_fields(each) for each in found])
        save_file(out, args.xlsx, data, count(len(found), "transaction"))
    elif not (found or args.csv):
        out.say("No transactions" + (f" since {local_time(args.since)}." if args.since else " yet."))
    elif args.csv or not out.terminal:
        show_rows(out, _FIELDS, map(_fields, found), args.csv)
    else:
        show_transactions(out, found, time.time())


def _meter_values(context: Context, args: MeterValuesArgs) -> None:
    from .meter_values import show_meter_values

    args.at_most_one(MeterValuesArgs.json, MeterValuesArgs.csv, MeterValuesArgs.plot)
    show_meter_values(context, args)


COMMANDS = (
    Command(
        "transactions",
        Group.MONITORING,
        "List charges, running and finished.",
        ("transactions", "transactions CP1 --since 24h --csv", "transactions --xlsx charges.xlsx"),
        TransactionsArgs,
        _transactions,
        "--since keeps every charge that was still running at that time.",
    ),
    Command(
        "meter-values",
        Group.MONITORING,
        "Show, export or plot what a charger measured.",
        ("meter-values CP1 --since 1h", "meter-values CP1 --plot", "meter-values CP1 --csv"),
        MeterValuesArgs,
        _meter_values,
    ),
)
