"""The outcome of one operation on one charger, for scripts and for people."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NotRequired, TypedDict

from ocppctl.core import Json
from ocppctl.errors import Error
from ocppctl.slicing import sliced

Style = Literal["good", "warn", "bad", "dim"]


class Step(TypedDict):
    """A line of progress that stays."""

    charger: str
    message: str
    tone: Style | None
    # If the line asks the person for a step: the token to answer with, and whether "done" is an answer.
    prompt: NotRequired[str]
    canConfirm: NotRequired[bool]


class Activity(TypedDict):
    """What a job is doing now. The next one replaces it."""

    charger: str
    activity: str
    doneBytes: int | None
    totalBytes: int | None


class ResultTable(TypedDict):
    title: str
    columns: list[str]
    rows: list[list[object]]


class Plot(TypedDict):
    series: dict[str, Sequence[tuple[float, float | None]]]
    unit: str
    title: str
    steps: bool


class ResultView(TypedDict, total=False):
    """One thing to draw. It has exactly one of these fields."""

    table: ResultTable
    plot: Plot
    json: object


class Item(TypedDict, total=False):
    """What a job reports to its client: any number of `progress` items, then one `result`."""

    progress: Step | Activity
    result: Json


@dataclass
class Result:
    charger: str
    action: str
    exit_code: int = 0
    # The wire payloads of the call that the operation is about.
    request: Any = None
    response: Any = None
    error: Error | None = None
    # One line on what happened, what to try next, and what else is worth knowing.
    summary: str = ""
    hint: str | None = None
    notes: list[str] = field(default_factory=list)
    # Further fields for --json.
    extra: Json = field(default_factory=dict)
    # Tables and plots, which every front end draws and --json leaves out.
    view: list[ResultView] = field(default_factory=list)

    def table(self, columns: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
        """A cell is any value, or a pair of one and a `Style`."""
        cells = [list(row) for row in sliced(rows)]
        self.view.append({"table": {"title": title, "columns": list(columns), "rows": cells}})

    def plot(
        self,
        series: Mapping[str, Sequence[tuple[float, float | None]]],
        unit: str,
        title: str = "",
        *,
        steps: bool = False,
    ) -> None:
        self.view.append({"plot": {"series": dict(series), "unit": unit, "title": title, "steps": steps}})

    def document(self, value: object) -> None:
        """Show a value as JSON."""
        self.view.append({"json": value})

    def fail(self, error: Error) -> None:
        self.error, self.exit_code = error, error.exit_code

    def to_json(self) -> Json:
        optional = {
            "request": self.request,
            "response": self.response,
            "error": self.error and self.error.to_json(),
            **self.extra,
            "summary": self.summary or None,
            "hint": self.hint,
            "notes": self.notes or None,
            "view": self.view or None,
        }
        present = {name: value for name, value in optional.items() if value is not None or name in self.extra}
        return {
            "charger": self.charger,
            "action": self.action,
            "ok": self.exit_code == 0,
            **present,
            "exitCode": self.exit_code,
        }
