"""The geometry of a line chart over time, with one panel for each series. `chart.html` draws it as SVG."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ocppctl.formatting import duration

_WIDTH, _LEFT, _RIGHT = 720, 48, 700
_PANEL, _ABOVE, _BELOW = 110, 38, 28
_TIME_STEPS_S = (0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, 86400)
_LARGEST = 1e9  # past this, a reading is garbage
_SHORTEST_MARKER = 12


class Marker(NamedTuple):
    """A labelled level between two moments, such as a limit."""

    began_at: float
    ended_at: float
    value: float
    label: str


class Series(NamedTuple):
    title: str
    points: Sequence[tuple[float, float]]  # moment and value, in order of time
    marker: Marker | None = None


class Tick(NamedTuple):
    position: float
    label: str


class Level(NamedTuple):
    left: float
    right: float
    y: float
    label: str


class ChartPanel(NamedTuple):
    title: str
    top: int
    ticks: list[Tick]
    points: list[tuple[float, float]]
    level: Level | None


class Chart(NamedTuple):
    label: str
    height: int
    panels: list[ChartPanel]
    ticks: list[Tick]
    width: int = _WIDTH
    left: int = _LEFT
    right: int = _RIGHT


def line_chart(label: str, *series: Series) -> Chart | None:
    """None if no series has a point. Values below zero are drawn at zero."""
    cleaned = (each._replace(points=[p for p in each.points if abs(p[1]) < _LARGEST]) for each in series)
    drawn = [each for each in cleaned if each.points]
    if not drawn:
        return None
    moments = [moment for each in drawn for moment, _ in each.points]
    moments += [moment for each in drawn if each.marker for moment in each.marker[:2]]
    start, span_s = min(moments), max(max(moments) - min(moments), 1)
    panels = [
        _panel(each, start, span_s, _ABOVE + place * (_PANEL + _ABOVE)) for place, each in enumerate(drawn)
    ]
    step_s = next((step for step in _TIME_STEPS_S if span_s / step <= 8), span_s)
    ticks = [Tick(_x(n * step_s, span_s), duration(n * step_s)) for n in range(int(span_s / step_s) + 1)]
    return Chart(label, panels[-1].top + _PANEL + _BELOW, panels, ticks)


def _x(elapsed_s: float, span_s: float) -> float:
    return round(_LEFT + elapsed_s / span_s * (_RIGHT - _LEFT), 1)


def _panel(series: Series, start: float, span_s: float, top: int) -> ChartPanel:
    marker = series.marker
    highest = max(*(value for _, value in series.points), marker.value if marker else 0, 1)
    scale = 10 ** math.floor(math.log10(highest / 4))
    step = next(each * scale for each in (1, 2, 5, 10) if each * scale * 4 >= highest)
    steps = math.ceil(highest / step)

    def y(value: float) -> float:
        return float(round(top + _PANEL * (1 - max(value, 0) / (steps * step)), 1))

    level = None
    if marker:
        right = _x(marker.ended_at - start, span_s)
        left = min(_x(marker.began_at - start, span_s), right - _SHORTEST_MARKER)
        level = Level(left, right, y(marker.value), marker.label)
    ticks = [Tick(y(n * step), f"{n * step:g}") for n in range(steps + 1)]
    points = [(_x(moment - start, span_s), y(value)) for moment, value in series.points]
    return ChartPanel(series.title, top, ticks, points, level)
