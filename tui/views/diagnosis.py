"""Why cars did not charge: the problems, worst first, then the attempts, under a timeline."""

import time
from collections.abc import Hashable, Iterator, Sequence

from textual.app import ComposeResult

from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.display.connectors import SEVERITY_STYLES
from ocppctl.display.diagnosis import OUTCOME_STYLES, SIDES, availability, site_problems
from ocppctl.display.text import local_time
from ocppctl.errors import InputError
from ocppctl.protocols.table import frame_text
from ocppctl.timestamps import seconds

from ..controller import AppController
from ..styled_text import Line, Span
from ..widgets.columns import Column
from ..widgets.panel import Panel
from ..widgets.timeline import timeline_lines
from .view import RecordsView

_LAST = 500
# A larger site gets its timelines and frames one charger at a time.
_MOST_DETAILED = 30
_TIMELINE_LINES = 6


def _verdict(row: Json) -> Span:
    if "rule" in row:
        return row["severity"].upper(), SEVERITY_STYLES[row["severity"]]
    return row["outcome"], OUTCOME_STYLES[row["outcome"]]


def _moment(row: Json) -> str:
    return str(row.get("lastSeen") or row["startedAt"])


class DiagnosisView(RecordsView):
    TITLE = "Diagnosis"
    DEFAULT_CLASSES = "explained"
    EMPTY = "No problem was found, and nobody has tried to charge yet."

    def __init__(self, controller: AppController) -> None:
        super().__init__(controller)
        self._found: dict[str, Json] = {}
        self._failure = ""
        self._timeline = Panel(self._timeline_lines, grows=_TIMELINE_LINES, classes="framed")

    def compose(self) -> ComposeResult:
        yield self._timeline
        yield from super().compose()

    def read(self, client: Client, scope: str | None) -> list[Json]:
        began = time.monotonic()
        details = scope is not None or len(self.controller.site.chargers) <= _MOST_DETAILED
        try:
            found, self._failure = client.call("diagnose", charger=scope, details=details), ""
        except InputError as error:
            found, self._failure = [], error.message
        # A long history takes the console some time, most of which must be left for its chargers.
        self.least_pause_s = max(1, 10 * (time.monotonic() - began))
        self._found = {each["charger"]: each for each in found}
        attempts = [
            {"charger": each["charger"], **one} for each in found for one in each["attempts"][-_LAST:]
        ]
        return [*site_problems(found), *sorted(attempts, key=_moment, reverse=True)[:_LAST]]

    def empty(self) -> Sequence[Line]:
        return [[(self._failure, "bad")]] if self._failure else super().empty()

    def columns(self) -> Sequence[Column[Json]]:
        return (
            Column("Verdict", _verdict),
            *self.who(),
            Column("#", lambda row: row["connector"], right=True),
            Column("When", lambda row: (local_time(_moment(row), "%m-%d %H:%M"), "dim")),
            Column("Side", lambda row: row["side"], extra=1),
            Column("Why", lambda row: row.get("summary") or row["explanation"], least=20, fills=True),
        )

    def identify(self, row: Json) -> Hashable:
        return row["charger"], row["connector"], row.get("rule"), row.get("firstSeen") or row["startedAt"]

    def searchable(self, row: Json) -> str:
        return self._words_of(
            row, {name: value for name, value in row.items() if not isinstance(value, list)}
        )

    def detail(self, row: Json, width: int) -> Iterator[Line]:
        if "rule" in row:
            yield [(row["summary"], _verdict(row)[1] if row["severity"] != "info" else None)]
            yield [("Next: ", "key"), (row["advice"], None)]
        else:
            yield [(row["explanation"], None)]
        if row["side"]:
            yield [("Where: ", "key"), (f"{SIDES[row['side']].capitalize()}.", None)]
        for frame in row.get("evidence", ()):
            arrow = "→" if frame["direction"] == "in" else "←"
            head = f"{local_time(frame['time'], '%H:%M:%S')} {arrow}  "
            yield [(head, "dim"), (frame_text(frame["protocol"], frame["raw"]), "dim")]

    def _timeline_lines(self, width: int, height: int) -> Iterator[Line]:
        row = self.grid.selected
        diagnosis = self._found.get(self.scope or (row["charger"] if row else ""))
        if diagnosis is None:
            return
        self._timeline.caption(self.controller.site.name(diagnosis["charger"]) or "", availability(diagnosis))
        if "timeline" not in diagnosis:
            yield [("d shows this charger's timeline and frames.", "dim")]
            return
        moment, connector = (seconds(_moment(row)), row["connector"]) if row else (None, None)
        yield from timeline_lines(diagnosis["timeline"], width, height, moment, connector)
