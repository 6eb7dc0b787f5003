"""The live part of progress on a terminal."""

from collections.abc import Mapping

from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from ocppctl.display.activity import JobActivity
from ocppctl.display.text import safe

from .output import Output

_MOST_ROWS = 8


class ProgressBars:
    def __init__(self, out: Output, activities: Mapping[str, JobActivity]) -> None:
        self._console = out.error_console()
        self._activities = activities
        self._spinner = Spinner("dots", style="cyan")
        self._live: Live | None = None

    def show(self) -> None:
        if self._live is None:
            self._live = Live(
                console=self._console,
                get_renderable=self._draw,
                refresh_per_second=8,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start(refresh=True)

    def hide(self) -> None:
        live, self._live = self._live, None
        if live is not None:
            live.stop()

    def _draw(self) -> Table:
        grid = Table.grid(padding=(0, 1))
        activities = list(self._activities.items())
        for charger, activity in activities[:_MOST_ROWS]:
            report = activity.report
            bar = (
                ProgressBar(report["totalBytes"], report["doneBytes"] or 0, width=16)
                if report["totalBytes"]
                else ""
            )
            grid.add_row(
                self._spinner,
                Text(safe(f"{charger}: {report['activity']}")),
                bar,
                Text(activity.figures(), style="dim", no_wrap=True),
            )
        if len(activities) > _MOST_ROWS:
            grid.add_row("", Text(f"and {len(activities) - _MOST_ROWS} more", style="dim"))
        return grid
