"""The test charge as an SVG plot: power above, current and its limit below."""

import math
from collections.abc import Iterator, Sequence

from ocppctl.display.text import duration
from ocppctl.procedures.check.outcome import Record

_WIDTH, _LEFT, _RIGHT = 720, 48, 20
_PANEL, _ABOVE, _BELOW = 110, 30, 28
_TIME_STEPS_S = (0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600)
_LARGEST = 1e9  # past this, a reading is garbage

_Series = Sequence[tuple[float, float]]


def chart_svg(record: Record) -> str:
    """Empty if no reading had power or current."""
    series = {
        "Power (kW)": [(p.moment, p.power_w / 1000) for p in record.points if p.power_w is not None],
        "Current on the busiest phase (A)": [
            (p.moment, p.current_a) for p in record.points if p.current_a is not None
        ],
    }
    panels = {
        title: usable
        for title, points in series.items()
        if (usable := [p for p in points if abs(p[1]) < _LARGEST])
    }
    if not panels:
        return ""
    start = record.points[0].moment
    span_s = max(max(record.points[-1].moment, record.limit[1] if record.limit else 0) - start, 1)
    parts: list[str] = []
    for place, (title, points) in enumerate(panels.items()):
        limit = record.limit if title.endswith("(A)") else None
        parts += _panel(title, points, limit, start, span_s, _ABOVE + place * (_PANEL + _ABOVE + 8))
    height = len(panels) * (_PANEL + _ABOVE + 8) - 8 + _BELOW
    step_s = next((step for step in _TIME_STEPS_S if span_s / step <= 8), span_s)
    parts += [
        _label(duration(tick * step_s), _x(tick * step_s, span_s), height - 10, "middle")
        for tick in range(int(span_s / step_s) + 1)
    ]
    label = "Power and current during the test charge"
    return f'<svg viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{label}">{"".join(parts)}</svg>'


def _label(text: str, x: float, y: float, anchor: str, style: str = "tick") -> str:
    return f'<text class="{style}" x="{x}" y="{y}" text-anchor="{anchor}">{text}</text>'


def _x(elapsed_s: float, span_s: float) -> float:
    return round(_LEFT + elapsed_s / span_s * (_WIDTH - _LEFT - _RIGHT), 1)


def _panel(
    title: str,
    points: _Series,
    limit: tuple[float, float, float] | None,
    start: float,
    span_s: float,
    top: int,
) -> Iterator[str]:
    highest = max(*(value for _, value in points), limit[2] if limit else 0, 1)
    scale = 10 ** math.floor(math.log10(highest / 4))
    step = next(each * scale for each in (1, 2, 5, 10) if each * scale * 4 >= highest)
    ticks = math.ceil(highest / step)

    def y(value: float) -> float:
        return float(round(top + _PANEL * (1 - max(value, 0) / (ticks * step)), 1))

    yield _label(title, _LEFT, top - 12, "start", "title")
    for value in (tick * step for tick in range(ticks + 1)):
        yield f'<path class="grid" d="M{_LEFT} {y(value)}H{_WIDTH - _RIGHT}"/>'
        yield _label(f"{value:g}", _LEFT - 8, y(value) + 4, "end")
    placed = [(_x(moment - start, span_s), y(value)) for moment, value in points]
    yield f'<polyline class="trace" points="{" ".join(f"{x},{y}" for x, y in placed)}"/>'
    yield from (f'<circle cx="{x}" cy="{y}" r="2.5"/>' for x, y in placed)
    if limit:
        right = _x(limit[1] - start, span_s)
        left = min(_x(limit[0] - start, span_s), right - 12)
        yield f'<path class="limit" d="M{left} {y(limit[2])}H{right}"/>'
        yield _label(f"limit {limit[2]:g} A", right, y(limit[2]) + 17, "end", "limit")
