"""What running jobs report: live bars on a terminal, and now and then a line in a pipe."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

from ocppctl.core import Json
from ocppctl.display.activity import JobActivity

from .output import Output

if TYPE_CHECKING:
    from .progress_bars import ProgressBars

_LINE_EVERY_S = 5


class Progress:
    def __init__(self, out: Output) -> None:
        self._out = out
        self._activities: dict[str, JobActivity] = {}
        self._bars: ProgressBars | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bars is not None:
            self._bars.hide()

    @contextmanager
    def paused(self, lines_follow: bool) -> Iterator[None]:
        """Take the bars away while lines that stay are written, and draw them below those."""
        if lines_follow and self._bars is not None:
            self._bars.hide()
        yield
        if self._activities and self._out.animates:
            from .progress_bars import ProgressBars

            self._bars = self._bars or ProgressBars(self._out, self._activities)
            self._bars.show()

    def show(self, report: Json) -> None:
        charger = report["charger"]
        if "message" in report:
            if "prompt" in report:  # a spinner would overwrite the typed answer
                self.finish(charger)
            self._out.say((f"{charger}:", "dim"), (report["message"], report["tone"]))
            return
        activity = self._activities.get(charger)
        is_new = activity is None or activity.report["activity"] != report["activity"]
        if activity is None or is_new:
            activity = self._activities[charger] = JobActivity(report)
        completes = (
            report["totalBytes"]
            and activity.report["doneBytes"] != report["doneBytes"] == report["totalBytes"]
        )
        activity.report = report
        if not self._out.animates and (
            is_new or completes or time.monotonic() - activity.printed_at >= _LINE_EVERY_S
        ):
            activity.printed_at = time.monotonic()
            figures = "" if is_new and report["doneBytes"] is None else f" ({activity.figures()})"
            self._out.say((f"{charger}: {report['activity']}{figures}", "dim"))

    def finish(self, charger: str) -> None:
        self._activities.pop(charger, None)
