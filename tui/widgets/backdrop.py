"""Containers that their children cover, and that so need no time to paint."""

from rich.style import Style
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget


class Restyled(Widget, inherit_css=False):
    """A widget whose styles are cheap to apply. It has no scrollbars, links or look of its own in focus."""

    # Textual leaves the old styles on a widget that no rule matches.
    DEFAULT_CSS = "Restyled { background: transparent; }"

    # Textual would measure the widget again for each colour that a new theme changes.
    is_being_restyled = False
    _rich_style: Style | None = None

    @property
    def rich_style(self) -> Style:
        """Textual would work it out from all the ancestors for each paint."""
        if self._rich_style is None:
            self._rich_style = super().rich_style
        return self._rich_style

    def notify_style_update(self) -> None:
        self._rich_style = None
        super().notify_style_update()

    def watch_has_focus(self, _has_focus: bool) -> None:
        pass

    def _set_dirty(self, *regions: Region) -> None:
        if not self.is_being_restyled:
            super()._set_dirty(*regions)


class Backdrop(Restyled):
    """Textual would style each of its lines, though none is seen."""

    def render_lines(self, crop: Region) -> list[Strip]:
        if self.app.no_color:
            return super().render_lines(crop)
        return [Strip.blank(crop.width, self.rich_style)] * crop.height
