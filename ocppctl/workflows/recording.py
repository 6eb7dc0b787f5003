"""Writing a change down before its request is sent, and its outcome before the result is shown."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING

from ocppctl.core.changes import Change, ChangeKind, Outcome, Write
from ocppctl.errors import ChargerError, Error
from ocppctl.protocols.base import Reply
from ocppctl.protocols.capabilities.changes import Changes, Edit
from ocppctl.workflows.local_list_undo import with_earlier_list
from ocppctl.workflows.reader import AFTER_CRASH_OR_SILENCE, Reader

if TYPE_CHECKING:
    from ocppctl.workflows.job import Job

_READ_WAIT_S = 4


def changes_of(job: "Job") -> Changes:
    return Reader(job, min(_READ_WAIT_S, job.timeout_s / 2), AFTER_CRASH_OR_SILENCE).capability(Changes)


class PendingChanges:
    """The changes that one request makes. They count as unknown until it is answered or abandoned."""

    def __init__(self, job: "Job", edits: Sequence[Edit]) -> None:
        self._job = job
        self._writes = [(edit, *begun) for edit in edits if (begun := self._begin(edit))]
        self._edits = edits
        self.was_sent = False

    async def commit(self) -> None:
        if self._writes and not await stored(self._job):
            self._job.note("The record of this change could not be stored, so `handover` may not list it.")

    def answer(self, answer: Reply | Exception) -> None:
        """This may come long after the job has ended."""
        if isinstance(answer, ChargerError) and answer.code != "MalformedReply":
            self.settle(Outcome.REFUSED)
        if not isinstance(answer, Reply):
            return
        changes = self._job.fleet.changes
        outcomes = {id(edit): edit.judge(answer) for edit in self._edits}
        self._job.last_outcomes = list(outcomes.values())
        for edit, change, write in self._writes:
            outcome, named = outcomes[id(edit)], edit.named_by and edit.named_by(answer)
            if named and (begun := self._begin(named)):
                changes.settle(change, write, Outcome.REFUSED)
                changes.settle(*begun, outcome)
            else:
                changes.settle(change, write, outcome)

    def settle(self, outcome: Outcome) -> None:
        for _, change, write in self._writes:
            self._job.fleet.changes.settle(change, write, outcome)

    def _begin(self, edit: Edit) -> tuple[Change, Write] | None:
        job = self._job
        return job.fleet.changes.begin(
            job.charger, edit.kind, edit.subject, edit.target, edit.before, edit.after
        )


@asynccontextmanager
async def recorded(job: "Job", edits: Sequence[Edit]) -> AsyncIterator[PendingChanges]:
    """Send the request inside this block, and tell the record whether it was sent and what came back."""
    edits = [await with_earlier_list(job, e) if e.kind is ChangeKind.LOCAL_LIST else e for e in edits]
    record = PendingChanges(job, edits)
    try:
        await record.commit()
        yield record
    finally:
        if not record.was_sent:
            record.settle(Outcome.REFUSED)
        await record.commit()
        await _save_password(job)


async def _save_password(job: "Job") -> None:
    """A result must not report a new password before the registry has it."""
    registry = job.console.registry
    if registry.has_unsaved_password(job.identity):
        try:
            await asyncio.to_thread(registry.save_passwords)
        except Error as error:
            job.note(f"The console knows the charger's new password only until it stops. {error.message}")


async def stored(job: "Job") -> bool:
    """Wait for the journal's next commit. Jobs that get here in one turn of the event loop share it."""
    result: asyncio.Future[bool] = asyncio.get_running_loop().create_future()

    def resolve(is_stored: bool) -> None:
        if not result.done():
            result.set_result(is_stored)

    job.fleet.journal.when_stored(resolve)
    return await result
