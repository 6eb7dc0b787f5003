"""The operations and commands started from this monitor."""

from collections.abc import Hashable, Iterator, Sequence
from typing import ClassVar

from textual.binding import BindingType

from ocppctl.display.text import local_time

from ..jobs import JobRecord
from ..keys import key
from ..styled_text import Line
from ..widgets.columns import Column
from .view import COPY, View


class JobsView(View[JobRecord]):
    TITLE = "Jobs"
    DEFAULT_CLASSES = "explained"
    EMPTY = "No job was started yet. Press o to choose an operation, or : to type a command."
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "open", "Output", "Show the job's output"),
        key("x", "cancel", "Cancel job", "Stop the job and cancel its unsent requests"),
        COPY,
    ]

    def columns(self) -> Sequence[Column[JobRecord]]:
        return (
            Column("Started", lambda job: (local_time(job.began, "%H:%M:%S"), "dim"), extra=1),
            Column("State", lambda job: job.state),
            Column("Job", lambda job: (job.title, "strong"), least=20, most=50),
            Column("Time", lambda job: job.elapsed, right=True),
            Column("Outcome", lambda job: job.outcome(), least=32, fills=True),
        )

    def identify(self, row: JobRecord) -> Hashable:
        return row

    def charger_of(self, row: JobRecord) -> str | None:
        return row.chargers[0] if len(row.chargers) == 1 else None

    def searchable(self, row: JobRecord) -> str:
        return f"{row.state[0]} {row.title} {row.outcome()}"

    def enter(self, scope: str | None) -> None:
        super().enter(scope)
        self.grid.show(self.rows(), 0)

    def rows(self) -> Sequence[JobRecord]:
        jobs = reversed(self.controller.jobs)
        return self.filtered(
            [job for job in jobs if not (self.scope and job.chargers) or self.scope in job.chargers]
        )

    def detail(self, row: JobRecord, width: int) -> Iterator[Line]:
        return row.lines(self.controller.shell, width)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        job = self.grid.selected
        return job is not None and (action != "cancel" or job.ended is None)

    async def action_open(self) -> None:
        if self.grid.selected is not None:
            self.controller.show(self.grid.selected)

    def action_cancel(self) -> None:
        if self.grid.selected is not None:
            self.grid.selected.cancel()
