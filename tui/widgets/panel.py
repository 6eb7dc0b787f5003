"""A box of lines, which repaints only those that changed."""

from collections.abc import Callable, Iterable
from itertools import islice, zip_longest

from rich.segment import Segment
from textual.content import Content
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from ocppctl.display.text import safe

from ..ink import Line, cut
from ..themes import styles

# Given a width and a height.
Draw = Callable[[int, int], Iterable[Line]]
# A line that begins with this is highlighted. It also marks the place where there is no colour.
CURSOR = ("▌", "key")


class Panel(Widget):
    """One that `grows` is as tall as its lines, up to that many, and hides while it has none."""

    ALLOW_SELECT = False

    def __init__(self, draw: Draw, *, grows: int = 0, id: str | None = None, classes: str = "") -> None:
        super().__init__(id=id, classes=classes)
        self._draw, self._grows = draw, grows
        self._lines: list[Line] = []
        self._captions = ("", "")
        if grows:
            self.display = False

    def caption(self, title: str, subtitle: str = "") -> None:
        if (title, subtitle) != self._captions:
            self._captions = title, subtitle
            self.border_title = Content(safe(title)) if title else None
            self.border_subtitle = Content(safe(subtitle)) if subtitle else None

    def redraw(self) -> None:
        width, height = self.size
        if self._grows:
            width, height = width or self.screen.size.width, self._grows
        if not (width and height):
            return
        before, self._lines = self._lines, list(islice(self._draw(width, height), height))
        if self._grows and len(before) != len(self._lines):
            self.display = bool(self._lines)
            self.styles.height = len(self._lines) + self.styles.gutter.height
        changed = [y for y, (old, new) in enumerate(zip_longest(before, self._lines)) if old != new]
        if changed:
            self.refresh(*(Region(0, y, width, 1) for y in changed))

    def on_resize(self) -> None:
        self.redraw()

    def render_line(self, y: int) -> Strip:
        tones, width = styles(self.app.theme), self.size.width
        line = self._lines[y] if y < len(self._lines) else ()
        base = self.rich_style + tones["cursor"] if line and line[0] == CURSOR else self.rich_style
        segments = [Segment(safe(text), base + tones.get(tone)) for text, tone in cut(line, width)]
        return Strip(segments).adjust_cell_length(width, base)
