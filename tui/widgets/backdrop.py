"""Containers that their children cover, and that so need no time to paint."""

from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget


class Backdrop(Widget):
    """Textual would style each of its lines, though none is seen."""

    def render_lines(self, crop: Region) -> list[Strip]:
        if self.app.no_color:
            return super().render_lines(crop)
        return [Strip.blank(crop.width, self.rich_style)] * crop.height
