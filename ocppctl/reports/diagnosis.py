"""The diagnosis report: what its template needs, and the geometry of its timelines."""

from collections.abc import Sequence
from typing import NamedTuple

from ocppctl.core import Json
from ocppctl.display import diagnosis as shown
from ocppctl.display.text import local_time
from ocppctl.formatting import duration
from ocppctl.protocols import table
from ocppctl.reports.chart import Chart, Series, Tick, line_chart
from ocppctl.reports.environment import render
from ocppctl.timestamps import seconds

_WIDTH, _LEFT, _RIGHT = 720, 86, 700
_LANE = 40
_THINNEST = 2
_TICKS = 5
_MOST_PLOTS = 6
# A short fault or outage must stay visible, so it is painted over the other states.
_LAYERS = {"Available": 0, "Faulted": 2, shown.OFFLINE: 3, shown.UNOBSERVED: 3}
_MARKS = {"charged": "✓", "running": "…"}


class Bar(NamedTuple):
    x: float
    width: float
    state: str
    title: str


class Lane(NamedTuple):
    label: str
    top: int
    bars: list[Bar]
    # Where each attempt began, with its mark and its outcome.
    attempts: list[tuple[float, str, str]]


class TimelineChart(NamedTuple):
    lanes: list[Lane]
    ticks: list[Tick]
    states: list[str]
    height: int
    width: int = _WIDTH
    left: int = _LEFT


def report_html(found: Sequence[Json]) -> str:
    """`found` is what the method `diagnose` gives with `details`."""
    return render(
        "diagnosis.html",
        found=found,
        problems=shown.site_problems(found),
        sides=shown.SIDES,
        availability=shown.availability,
        protocol_label=table.label,
        timeline=_timeline,
        plots=_plots,
    )


def _timeline(diagnosis: Json) -> TimelineChart | None:
    timeline = diagnosis["timeline"]
    since = seconds(timeline["since"])
    span_s = max(seconds(timeline["until"]) - since, 1)

    def x(moment: float) -> float:
        return round(_LEFT + min(max(moment - since, 0), span_s) / span_s * (_RIGHT - _LEFT), 1)

    lanes = []
    for place, connector in enumerate(shown.shown_connectors(timeline)):
        bars = [
            Bar(
                x(each.since),
                round(max(x(each.until) - x(each.since), _THINNEST), 1),
                each.state,
                f"{each.state} from {local_time(each.since)} for {duration(each.until - each.since)}",
            )
            for each in sorted(shown.stretches(timeline, connector), key=lambda s: _LAYERS.get(s.state, 1))
        ]
        attempts = [
            (x(seconds(each["startedAt"])), _MARKS.get(each["outcome"], "✗"), each["outcome"])
            for each in diagnosis["attempts"]
            if each["connector"] == connector["id"]
        ]
        label = f"Connector {connector['id']}" if connector["id"] else "Charger"
        lanes.append(Lane(label, place * _LANE + 16, bars, attempts))
    pattern = "%m-%d %H:%M" if span_s > 12 * 3600 else "%H:%M" if span_s > 600 else "%H:%M:%S"
    moments = [since + span_s * step / _TICKS for step in range(_TICKS + 1)]
    ticks = [Tick(x(each), local_time(each, pattern)) for each in moments]
    states = list(dict.fromkeys(bar.state for lane in lanes for bar in lane.bars))
    return TimelineChart(lanes, ticks, states, len(lanes) * _LANE + 18) if lanes else None


def _plots(diagnosis: Json) -> list[Chart]:
    """The latest charges, and before them those that went wrong or were slowed down."""
    measured = [
        each for each in diagnosis["attempts"] if sum(watts > 0 for _, watts in each.get("power", ())) > 1
    ]
    measured.sort(key=lambda each: bool(each["side"] or each["limitedBy"] == "profile"))
    charts = []
    for each in sorted(measured[-_MOST_PLOTS:], key=lambda each: each["startedAt"]):
        began = local_time(each["startedAt"], "%Y-%m-%d %H:%M")
        title = f"Power (kW) on connector {each['connector']} from {began}: {each['outcome']}"
        charts.append(
            line_chart(title, Series(title, [(seconds(at), watts / 1000) for at, watts in each["power"]]))
        )
    return list(filter(None, charts))
