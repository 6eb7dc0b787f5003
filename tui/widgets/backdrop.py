"""Containers that their children cover, and that so need no time to paint."""

from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget


class Restyled(Widget):
    """Textual would measure the widget again for each colour that a new theme changes."""

    is_being_restyled = False

    def _set_dirty(self, *regions: Region) -> None:
        if not self.is_being_restyled:
            super()._set_dirty(*regions)


class Backdrop(Restyled):
    """Textual would style each of its lines, though none is seen."""

    def render_lines(self, crop: Region) -> list[Strip]:
        if self.app.no_color:
            return super().render_lines(crop)
        return [Strip.blank(crop.width, self.rich_style)] * crop.height
