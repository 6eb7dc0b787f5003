"""A box of lines, which repaints only those that changed."""

from collections.abc import Callable, Iterable
from itertools import islice, zip_longest

from rich.segment import Segment
from rich.style import Style
from textual.geometry import Region
from textual.strip import Strip

from ..styled_text import Line, Span, cut, filled, width_of
from ..themes import styles
from .backdrop import Restyled

# Given a width and a height.
Draw = Callable[[int, int], Iterable[Line]]
# A line that begins with this is highlighted. It also marks the place where there is no colour.
CURSOR = ("▌", "key")


class Panel(Restyled):
    """One that `grows` is as tall as its lines, up to that many, and hides while it has none.

    It draws the border and side padding that the stylesheet gives it. Textual's way of adding them takes
    longer than all the rest of a line, and repaints the whole widget for each change of a caption.
    """

    ALLOW_SELECT = False

    def __init__(self, draw: Draw, *, grows: int = 0, id: str | None = None, classes: str = "") -> None:
        super().__init__(id=id, classes=classes)
        self._draw, self._grows = draw, grows
        self._lines: list[Line] = []
        self._drawn_for: tuple[int, int] | None = None
        self._captions = ("", "")
        self._painter: _Painter | None = None
        if grows:
            self.display = False

    def caption(self, title: str, subtitle: str = "") -> None:
        if (title, subtitle) != self._captions:
            self._captions = title, subtitle
            if self.is_mounted:
                self._repaint([-1, self.size.height])

    def redraw(self) -> None:
        width, height = self.size
        if self._grows:
            width, height = width or self.screen.size.width, self._grows
        self._drawn_for = width, height
        if not (width and height):
            return
        before, self._lines = self._lines, list(islice(self._draw(width, height), height))
        if self._grows and len(before) != len(self._lines):
            self.display = bool(self._lines)
            self.styles.height = len(self._lines) + self.styles.gutter.height
        changed = [y for y, (old, new) in enumerate(zip_longest(before, self._lines)) if old != new]
        if changed:
            self._repaint(changed)

    def redraw_when_painted(self) -> None:
        """For what may change several times before the next paint."""
        self._drawn_for = None
        self.refresh()

    def _repaint(self, rows: list[int]) -> None:
        """With their borders: Rich remembers every text that it has to cut, which takes many megabytes."""
        self.refresh(*(Region(-self.styles.gutter.left, y, self.outer_size.width, 1) for y in rows))

    def on_resize(self) -> None:
        if self._drawn_for != self.size:
            self.redraw()

    def on_hide(self) -> None:
        self._painter = self._drawn_for = None

    def render_lines(self, crop: Region) -> list[Strip]:
        if not self._grows and self._drawn_for != (size := self.size):
            # Its resize event comes only after the first paint, which would be blank or stale.
            self._drawn_for = size
            self._lines = list(islice(self._draw(*size), size.height)) if size else []
        gutter, (width, height) = self.styles.gutter, self.outer_size
        look = (width, self.app.theme, self.rich_style, gutter)
        if self._painter is None or self._painter.look != look:
            self._painter = _Painter(self, look)
        painter, top, bottom = self._painter, gutter.top, height - gutter.bottom
        strips = []
        for y in crop.line_range:
            if top <= y < bottom:
                strips.append(painter.row(y, self._lines[y - top] if y - top < len(self._lines) else ()))
            else:
                strips.append(painter.edge(y, self._captions[y >= top]))
        return [strip.crop(crop.x, crop.right) for strip in strips]


class _Painter:
    """A panel's strips, each kept until its line or the panel's look changes."""

    def __init__(self, panel: Panel, look: object) -> None:
        self.look = look
        css, base, themed = panel.styles, panel.rich_style, styles(panel.app.theme)
        self._width, self._inside = panel.outer_size.width, panel.outer_size.width - css.gutter.width
        self._plain = {name: base + style for name, style in themed.items()}
        self._plain["rule"] = base + Style(color=css.border_top[1].rich_color)
        self._plain["title"] = base + Style(color=css.border_title_color.rich_color, bold=True)
        self._selected = {name: base + themed["cursor"] + style for name, style in themed.items()}
        self._side = "│" if css.border_left[0] else ""
        self._left = Segment(self._side + " " * css.padding.left, self._plain["rule"])
        self._right = Segment(" " * css.padding.right + self._side, self._plain["rule"])
        self._filters = panel.get_line_filters() if panel.app.no_color else ()
        self._background = panel.background_colors[1]
        self._kept: dict[int, tuple[object, Strip]] = {}
        # Empty rows share one strip, and so the work of cutting it around the widgets above it.
        self._blank = self._strip([self._left, Segment(" " * self._inside, base), self._right])

    def row(self, y: int, line: Line) -> Strip:
        if not line:
            return self._blank
        if y not in self._kept or self._kept[y][0] != line:
            painted = self._selected if line[0] == CURSOR else self._plain
            inside = (
                Segment(text, painted.get(style, painted[None])) for text, style in filled(line, self._inside)
            )
            self._kept[y] = line, self._strip([self._left, *inside, self._right])
        return self._kept[y][1]

    def edge(self, y: int, caption: str) -> Strip:
        if y not in self._kept or self._kept[y][0] != caption:
            left, right = ("╰╯" if y else "╭╮") if self._side else "──"
            label = cut(
                [(f" {caption} " if caption else "", "dim" if y else "title")], max(self._width - 4, 0)
            )
            rule: Span = ("─" * (self._width - 4 - width_of(label)), "rule")
            line = [(f"{left}─", "rule"), *([rule, *label] if y else [*label, rule]), (f"─{right}", "rule")]
            segments = [Segment(text, self._plain[style]) for text, style in filled(line, self._width)]
            self._kept[y] = caption, self._strip(segments)
        return self._kept[y][1]

    def _strip(self, segments: list[Segment]) -> Strip:
        strip = Strip([each for each in segments if each.text], self._width)
        for each in self._filters:
            strip = strip.apply_filter(each, self._background)
        return strip
