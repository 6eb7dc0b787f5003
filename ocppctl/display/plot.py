"""Plot readings or limits against time, as plain lines of text."""

import math
import time
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle, groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

from ocppctl.display.text import local_time, safe

Point = tuple[float, float | None]
_Cell = tuple[int, int]  # column, and row from the bottom

_LEAST_WIDTH, _LEAST_HEIGHT = 30, 6
_LARGEST = 1e100  # past this, a reading is garbage and the axis arithmetic would overflow
_LATEST_S = 32503680000  # the year 3000, where Windows' local time ends
_LEFT, _RIGHT, _UP, _DOWN = 1, 2, 4, 8
# One glyph for each combination of the four directions in which a line leaves a cell.
_STYLES = ("●───╵╯╰┴╷╮╭┬│┤├┼", "■━━━╹┛┗┻╻┓┏┳┃┫┣╋", "◆═══║╝╚╩║╗╔╦║╣╠╬", *(mark * 16 for mark in "•x+o*#"))
_TIME_STEPS_S = (
    *(count * unit for unit in (1, 60) for count in (1, 2, 5, 10, 15, 30)),
    *(hours * 3600 for hours in (1, 2, 3, 6, 12)),
    *(days * 86400 for days in (1, 2, 7, 14, 28, 91, 182, 365, 1825, 18250, 182500)),
)


class _Scale(NamedTuple):
    """A y axis whose round ticks fall exactly on rows."""

    bottom: float
    step: float
    rows_per_step: int

    def row(self, value: float) -> float:
        return (value - self.bottom) / self.step * self.rows_per_step

    def labels(self, rows: int) -> dict[int, str]:
        ticks = {row: self.bottom + i * self.step for i, row in enumerate(range(0, rows, self.rows_per_step))}
        decimals = len(f"{self.step:.10f}".rstrip("0").partition(".")[2])
        labels = {row: f"{round(tick, decimals) + 0.0:,.{decimals}f}" for row, tick in ticks.items()}
        if max(map(len, labels.values())) > 13 or self.step < 1e-9:
            return {row: f"{tick:.6g}" for row, tick in ticks.items()}
        return labels


def plot(
    series: Mapping[str, Sequence[Point]],
    *,
    width: int,
    height: int,
    unit: str,
    steps: bool = False,
    title: str = "",
) -> list[str]:
    """Exactly `height` lines of at most `width` cells, from points of (epoch seconds, value).

    A value of None is a gap. With `steps`, a value holds until the next point, so end a schedule with
    a point at its end.
    """
    width, height = max(width, 1), max(height, 1)
    lines = _draw(series, max(width, _LEAST_WIDTH), max(height, _LEAST_HEIGHT), unit, steps, title)
    return [_fit(line.rstrip(), width) for line in lines[:height]]


def _draw(
    series: Mapping[str, Sequence[Point]], width: int, height: int, unit: str, steps: bool, title: str
) -> list[str]:
    cleaned = [_clean(points) for points in series.values()]
    values = [value for points in cleaned for _, value in points if value is not None]
    heading = safe(f"{title} ({unit})" if title and unit else title or unit)
    if not values:
        return [heading, *("No data".center(width) * (row == height // 2) for row in range(1, height))]
    heading, legend = _legend(heading, list(series), width, most_lines=max(1, (height - 4) // 3))
    has_rule = height - len(legend) >= _LEAST_HEIGHT
    rows = height - len(legend) - 2 - has_rule
    scale = _scale(min(values), max(values), rows, from_zero=steps)
    labels = scale.labels(rows)
    margin = max(map(len, labels.values())) + 1
    columns = width - margin - 1
    start = min(points[0][0] for points in cleaned if points)
    end = max(points[-1][0] for points in cleaned if points)
    if end - start < 1:
        start, end = start - 60, end + 60
    traces = [_trace(_thin(points, start, end, columns), scale, steps) for points in cleaned]
    body = [
        (f"{labels[row]} ┤" if row in labels else "│").rjust(margin + 1) + _row(traces, row, columns)
        for row in reversed(range(rows))
    ]
    rule, times = _time_axis(start, end, columns, margin)
    return [heading, *body, *[rule] * has_rule, times, *legend]


def _clean(points: Sequence[Point]) -> list[Point]:
    usable = [
        (moment, value if value is not None and abs(value) < _LARGEST else None)
        for moment, value in points
        if 0 <= moment < _LATEST_S
    ]
    return sorted(usable, key=itemgetter(0))


def _scale(low: float, high: float, rows: int, *, from_zero: bool) -> _Scale:
    """The finest round step that still spreads the values over most of the rows."""
    if high - low <= max(abs(high) * 1e-9, 1e-12):
        # A flat line gets its own value as a tick, since a round one beside it would be misread.
        level = float(f"{high:.6g}") if abs(high) > 1e-9 else 0
        return _Scale(min(level, 0), abs(level) or 1, rows - 1 - rows // 5)
    if from_zero or 0 < low < high / 4:
        low, high = min(low, 0), max(high, 0)
    exponent = math.floor(math.log10(high - low))
    scales = []
    for step in (m * 10.0**e for e in range(exponent - 1, exponent + 2) for m in (1, 2, 2.5, 5)):
        bottom = math.floor(low / step + 1e-9) * step
        rows_per_step = min(int((rows - 1) * step / (high - bottom) + 1e-9), rows - 1)
        if rows_per_step >= (1 if rows < 6 else 2 if rows < 16 else 3):
            scales.append(_Scale(bottom, step, rows_per_step))
    best = max(scale.row(high) - scale.row(low) for scale in scales)
    return next(scale for scale in scales if scale.row(high) - scale.row(low) >= 0.78 * best)


def _thin(
    points: Sequence[Point], start: float, end: float, columns: int
) -> Iterator[tuple[int, float | None]]:
    """Each column's first, lowest, highest and last value, so that no spike is lost."""
    per_second = (columns - 1) / (end - start)
    placed = groupby(points, lambda point: (round((point[0] - start) * per_second), point[1] is None))
    for (column, _), group in placed:
        values = [value for _, value in group if value is not None]
        for value in (values[0], min(values), max(values), values[-1]) if values else (None,):
            yield column, value


def _trace(points: Iterator[tuple[int, float | None]], scale: _Scale, steps: bool) -> dict[_Cell, int]:
    """The cells that a series passes through, each with the directions it connects."""
    cells: defaultdict[_Cell, int] = defaultdict(int)
    for (left, before), (right, after) in pairwise([*points, (0, None)]):
        if before is None:
            continue
        origin = scale.row(before)
        row = round(origin)
        cells[left, row] |= 0
        if after is None and not steps:
            continue
        target = origin if after is None else scale.row(after)
        for column in range(left + 1, right + 1):
            cells[column - 1, row] |= _RIGHT
            cells[column, row] |= _LEFT
            if not steps:
                row = _climb(
                    cells, column, row, origin + (target - origin) * (column - left) / (right - left)
                )
        _climb(cells, right, row, target)
    return cells


def _climb(cells: defaultdict[_Cell, int], column: int, row: int, target: float) -> int:
    goal = round(target)
    for lower in range(min(row, goal), max(row, goal)):
        cells[column, lower] |= _UP
        cells[column, lower + 1] |= _DOWN
    return goal


def _row(traces: Sequence[Mapping[_Cell, int]], row: int, columns: int) -> str:
    text = ""
    for column in range(columns):
        here = [style[t[column, row]] for t, style in zip(traces, cycle(_STYLES)) if (column, row) in t]
        # Series that coincide take turns, so that none hides another.
        text += here[column // 2 % len(here)] if here else " "
    return text


def _time_axis(start: float, end: float, columns: int, margin: int) -> tuple[str, str]:
    """The bottom rule, and under it as many round local times as fit."""
    per_second = (columns - 1) / (end - start)
    roomy = (step for step in _TIME_STEPS_S if step * per_second >= len(_time_label(start, step)) + 3)
    step = next(roomy, _TIME_STEPS_S[-1])
    if step < 86400 and end - start > 86400 and step * per_second < 9:
        step = next(roomy)  # midnight is labelled with its date, which is wider
    ticks = _round_times(start, end, step)
    if len(ticks) < 2:
        ticks, step = (
            [start, end],
            1 if end - start < 120 else 60 if end - start <= 86400 else max(step, 86400),
        )
    rule, times = ["─"] * columns, ""
    for moment in ticks:
        label = _time_label(moment, step, with_dates=end - start > 86400)
        column = round((moment - start) * per_second)
        left = max(0, min(margin + 1 + column - len(label) // 2, margin + 1 + columns - len(label)))
        if not times or left > len(times):
            rule[column], times = "┬", times.ljust(left) + label
    return " " * margin + "└" + "".join(rule), times


def _round_times(start: float, end: float, step_s: int) -> list[float]:
    """Multiples of the step on the local clock, whose offset may change on the way."""
    offsets = {time.localtime(max(moment, 86400)).tm_gmtoff for moment in (start, (start + end) / 2, end)}
    return sorted(
        moment
        for offset in offsets
        for moment in range(math.ceil((start + offset) / step_s) * step_s - offset, int(end) + 1, step_s)
        if time.localtime(max(moment, 86400)).tm_gmtoff == offset
    )


def _time_label(moment: float, step_s: int, *, with_dates: bool = False) -> str:
    if step_s >= 86400:
        return local_time(moment, "%b %d" if step_s < 91 * 86400 else "%Y-%m-%d")
    clock = local_time(moment, "%H:%M:%S" if step_s < 60 else "%H:%M")
    return local_time(moment, "%b %d") if with_dates and clock == "00:00" else clock


def _legend(heading: str, names: Sequence[str], width: int, most_lines: int) -> tuple[str, list[str]]:
    """The heading, and the legend's own lines if it doesn't fit beside the heading."""
    keys = [f"{style[_LEFT | _RIGHT] * 2} {safe(name)}" for name, style in zip(names, cycle(_STYLES)) if name]
    spare = width - _cells(heading) - _cells("  ".join(keys))
    if spare >= 2 or not keys:
        return heading + " " * spare + "  ".join(keys), []
    per_line = max(width // (max(map(_cells, keys)) + 2), math.ceil(len(keys) / most_lines))
    room = max((width + 2) // per_line - 2, 5)
    fitted = [_fit(key, room) for key in keys]
    return heading, ["  ".join(fitted[first : first + per_line]) for first in range(0, len(keys), per_line)]


def _cells(text: str) -> int:
    """How wide `text` is in a terminal, where Korean takes two cells a character."""
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))


def _fit(text: str, width: int) -> str:
    if _cells(text) <= width:
        return text
    text = text[:width]
    while _cells(text) >= width:
        text = text[:-1]
    return text + "…"
