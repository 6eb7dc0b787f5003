"""The handover report: what a visit leaves behind."""

import time
from collections.abc import Sequence

from ocppctl.core import Json
from ocppctl.display import handover as words
from ocppctl.display.text import count
from ocppctl.reports.environment import render


def report_html(entries: Sequence[Json]) -> str:
    """`entries` are those of the method `handover`."""
    listed = [each for each in entries if words.is_open(each) or each["kept"]]
    return render(
        "handover.html",
        heading=entries[0]["charger"] if len(entries) == 1 else count(len(entries), "charger"),
        listed=listed,
        clean=[each["charger"] for each in entries if not (words.is_open(each) or each["kept"])],
        open_items=words.in_words(words.totals(entries)),
        reminders=words.reminders(entries),
        outcomes=words.OUTCOMES,
        export_command=words.export_command,
        now=time.time(),
    )
