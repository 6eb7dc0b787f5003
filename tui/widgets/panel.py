"""A box of lines, which repaints only those that changed."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import islice, zip_longest

from rich.segment import Segment
from rich.style import Style
from textual.content import Content
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from ocppctl.display.text import safe

from ..ink import Line, filled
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
        self._base, self._width = Style(), 0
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

    def render_lines(self, crop: Region) -> list[Strip]:
        # Textual works both out anew each time it is asked, which would be for every line.
        self._base, self._width = self.rich_style, self.size.width
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        line = self._lines[y] if y < len(self._lines) else ()
        tones = _on(self._base, self.app.theme, bool(line) and line[0] == CURSOR)
        segments = [Segment(text, tones.get(tone, tones[None])) for text, tone in filled(line, self._width)]
        return Strip(segments, self._width)


@lru_cache(maxsize=32)
def _on(base: Style, theme: str, is_selected: bool) -> dict[str | None, Style]:
    tones = styles(theme)
    paper = base + tones["cursor"] if is_selected else base
    return {tone: paper + style for tone, style in tones.items()}
