"""A live plot."""

from collections.abc import Callable, Iterator, Sequence

from ocppctl.display.plot import Point, plot

from ..styled_text import Line
from .panel import Panel


def plot_lines(points: Sequence[Point], width: int, height: int) -> Iterator[Line]:
    """Without a heading. The axes are dim and the trace is not."""
    for text in plot({"": points}, width=width, height=height + 1, unit="")[1:]:
        axis = min((text.index(mark) + 1 for mark in "┤│" if mark in text), default=len(text))
        yield [(text[:axis], "dim"), (text[axis:], "accent")]


class PlotWidget(Panel):
    def __init__(self, title: str, unit: str, points: Callable[[], Sequence[Point]]) -> None:
        super().__init__(self._plot, classes="framed")
        self._points = points
        self._drawn: tuple[object, list[Line]] = (None, [])
        self.caption(f"{title} ({unit})")

    def _plot(self, width: int, height: int) -> list[Line]:
        points = self._points()
        mark = (width, height, len(points), points[:1], points[-1:])
        if mark != self._drawn[0]:
            self._drawn = mark, list(plot_lines(points, width, height))
        return self._drawn[1]
