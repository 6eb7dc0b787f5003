"""Stored samples as a table, as lines for a program, or as a plot."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from statistics import median
from typing import TYPE_CHECKING

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.display.connectors import phases
from ocppctl.display.plot import Point
from ocppctl.display.text import local_time
from ocppctl.errors import InputError
from ocppctl.formatting import UNKNOWN, energy, power, quantity

from .command import Context
from .output import Cell, Output
from .results import show_block
from .rows import show_rows

if TYPE_CHECKING:
    from .exports import MeterValuesArgs

_WHERE = ("time", "charger", "connector", "transactionId")
_SAMPLE_FIELDS = (*_WHERE, "measurand", "phase", "value", "unit", "location", "context", "repaired")
_READING_FIELDS = (
    *_WHERE, "powerW", "registerWh",
    *(f"{name}{phase}" for name in ("currentA", "voltageV") for phase in ("", ".L1", ".L2", ".L3")),
    "socPercent", "temperatureC", "frequencyHz", "offeredA", "offeredW",
)  # fmt: skip
_HEADINGS = ("Time", "Charger", "#", "Tx", "Power", "Register", "Current", "Voltage", "SoC", "Temp")
# The field of a reading, its unit on the axis, and how many of the field's units make one of those.
_PLOTS = {
    "power": ("powerW", "kW", 1000),
    "energy": ("registerWh", "kWh", 1000),
    "current": ("currentA", "A", 1),
    "voltage": ("voltageV", "V", 1),
    "soc": ("socPercent", "%", 1),
    "temperature": ("temperatureC", "°C", 1),
}
_TITLES = {"energy": "Energy register", "soc": "State of charge"}
_LEAST_NEEDED_FIRST = ("Tx", "Context", "Temp", "Voltage", "SoC")
_MOST_ON_A_TERMINAL = 200
_LEAST_GAP_S = 60


def show_meter_values(context: Context, args: "MeterValuesArgs") -> None:
    out, is_plot = context.out, args.plot or bool(args.quantity)
    is_export = args.json or args.csv
    if is_plot and is_export:
        raise InputError("--quantity chooses what to plot.", "Leave it out with --json and --csv.")
    for_person = out.terminal and not is_export
    by_reading = is_plot or (args.by == "reading" if args.by else for_person)
    rows = _fetch(context, args, "readings" if by_reading else "samples")
    # An unknown charger is refused here, before a heading is written.
    first = next(rows, None)
    rows = chain([] if first is None else [first], rows)
    if first is None and not is_export:
        _explain_empty(out, args)
    elif is_plot:
        _plot(out, list(rows), args.quantity)
    elif args.json:
        for row in rows:
            out.json(row)
    elif for_person:
        _show_latest(out, rows, by_reading, args.last or _MOST_ON_A_TERMINAL)
    else:
        fields = _READING_FIELDS if by_reading else _SAMPLE_FIELDS
        show_rows(out, fields, ([_field(row, name) for name in fields] for row in rows), args.csv)


def _fetch(context: Context, args: "MeterValuesArgs", method: str) -> Iterator[Json]:
    rows = context.client.stream(
        method,
        charger=args.charger,
        since=args.since,
        transaction=args.transaction,
        connector=args.connector,
        last=args.last,
    )
    return iter(rows if args.last is None else deque(rows, args.last))


def _field(row: Json, name: str) -> object:
    """`currentA.L1` is one phase, and `currentA` the value that came with no phase."""
    field, _, phase = name.partition(".")
    return row[field].get(phase or "all") if isinstance(row[field], dict) else row[field]


def _explain_empty(out: Output, args: "MeterValuesArgs") -> None:
    if any(each is not None for each in (args.since, args.transaction, args.connector)):
        out.say(f"No meter values of {args.charger} match.")
    else:
        out.say(f"{args.charger} has sent no meter values.")
        out.hint(
            "`trigger-message CHARGER MeterValues` asks for some. MeterValueSampleInterval sets the interval."
        )


def _show_latest(out: Output, rows: Iterable[Json], by_reading: bool, most: int) -> None:
    latest = deque(enumerate(rows, 1), most)
    if by_reading:
        headings: tuple[str, ...] = _HEADINGS
        cells = [_reading_cells(row) for _, row in latest]
    else:
        headings = (*_HEADINGS[:4], "Measurand", "Phase", "Value", "Unit", "Context")
        shown = ("measurand", "phase", "value", "unit", "context")
        cells = [[*_where_cells(row), *(row[name] for name in shown)] for _, row in latest]
    used = [n for n in range(len(headings)) if any(row[n] not in (None, UNKNOWN) for row in cells)]
    if len({row["charger"] for _, row in latest}) == 1:
        used.remove(headings.index("Charger"))
    columns = {headings[n]: [row[n] for row in cells] for n in used}
    _show_fitted(out, columns, [row["time"] for _, row in latest])
    if (total := latest[-1][0]) > most:
        out.hint(f"These are the last {most} of {total:,}. --last shows more, and --csv exports all.")


def _show_fitted(out: Output, columns: dict[str, list[Cell]], times: list[str]) -> None:
    """A narrow terminal gets shorter times and then fewer columns, so that a row stays on one line."""
    from .tables import fits

    title, left_out = "", []
    if not fits(columns, out.width):
        days = {local_time(time, "%Y-%m-%d") for time in times}
        title = days.pop() if len(days) == 1 else ""
        columns["Time"] = [local_time(time, "%H:%M:%S" if title else "%m-%d %H:%M:%S") for time in times]
    for name in _LEAST_NEEDED_FIRST:
        if name in columns and not fits(columns, out.width):
            del columns[name]
            left_out.append(name)
    out.table(list(columns), zip(*columns.values(), strict=True), title)
    if left_out:
        out.hint(f"A wider window or --csv also shows: {', '.join(left_out)}.")


def _where_cells(row: Json) -> list[Cell]:
    return [local_time(row["time"]), row["charger"], row["connector"], row["transactionId"]]


def _reading_cells(reading: Json) -> list[Cell]:
    return [
        *_where_cells(reading),
        power(reading["powerW"]),
        energy(reading["registerWh"]),
        phases(reading["currentA"], "A"),
        phases(reading["voltageV"], "V", 0),
        quantity(reading["socPercent"], "%", 0),
        quantity(reading["temperatureC"], "°C", 0),
    ]


def _plot(out: Output, readings: list[Json], wanted: list[str]) -> None:
    measured = [name for name, (field, *_) in _PLOTS.items() if any(r[field] is not None for r in readings)]
    for name in wanted or measured[:1] or ["power"]:
        field, unit, scale = _PLOTS[name]
        if name in measured:
            series = _series(readings, field, scale)
            title = _TITLES.get(name, name.capitalize())
            show_block(out, {"plot": {"series": series, "unit": unit, "title": title}})
        else:
            out.say(f"There are no readings of {name}. Measured: {', '.join(measured) or 'nothing to plot'}.")


def _series(readings: list[Json], field: str, scale: float) -> dict[str, list[Point]]:
    several = len({reading["charger"] for reading in readings}) > 1
    series: dict[str, list[Point]] = defaultdict(list)
    owners: dict[str, int | None] = {}
    for reading in readings:
        moment, owner = timestamps.seconds(reading["time"]), reading["transactionId"]
        values = reading[field] if isinstance(reading[field], dict) else {"all": reading[field]}
        where = f"{reading['charger'] if several else 'Connector'} {reading['connector'] or 0}"
        for phase, value in values.items():
            if value is not None:
                label = where if phase == "all" else f"{where} {phase}"
                # One charge does not run on into the next.
                if owner is not None and owners.get(label) not in (None, owner):
                    series[label].append(((series[label][-1][0] + moment) / 2, None))
                owners[label] = owner
                series[label].append((moment, value / scale))
    return {label: list(_with_gaps(points)) for label, points in series.items()}


def _with_gaps(points: list[Point]) -> Iterator[Point]:
    """A line across a long silence would show charging that nobody measured."""
    pauses = [after[0] - before[0] for before, after in pairwise(points)]
    longest_s = max(_LEAST_GAP_S, 5 * median(pauses or [0]))
    for point, pause_s in zip(points, [*pauses, 0], strict=True):
        yield point
        if pause_s > longest_s:
            yield point[0] + pause_s / 2, None
