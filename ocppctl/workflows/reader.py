"""Brief reads beside an operation, which leave its result alone."""

import asyncio
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Literal, TypeVar

from ocppctl.core import rules
from ocppctl.core.charger import Charger
from ocppctl.core.rules.rule import Rule
from ocppctl.core.statuses import ReplyStatus
from ocppctl.errors import NoAnswerError, OfflineError
from ocppctl.protocols import table
from ocppctl.protocols.base import Capability, Reply, Request

if TYPE_CHECKING:
    from ocppctl.workflows.job import Job

_C = TypeVar("_C", bound=Capability)

# For how long a read is not tried again after each finding about it. Some chargers crash on a read.
AFTER_CRASH = {rules.DROPPED_AFTER_CALL: 8 * 3600.0}
AFTER_CRASH_OR_SILENCE = AFTER_CRASH | {rules.CALL_UNANSWERED: 300.0}


class Reader:
    """A `Requester` that waits `timeout_s` for each answer, and never for a charger to come back."""

    def __init__(self, job: "Job", timeout_s: float, avoided_s: Mapping[Rule, float]) -> None:
        self._job, self._avoided_s = job, {rule.name: pause_s for rule, pause_s in avoided_s.items()}
        self.fleet, self.protocol, self.dry_run = job.fleet, job.protocol, job.dry_run
        self.timeout_s, self.new_id, self.work_on = min(timeout_s, job.timeout_s), job.new_id, job.work_on

    @property
    def charger(self) -> Charger:
        return self._job.charger

    def capability(self, kind: type[_C]) -> _C:
        return next(each(self) for each in table.find(self.protocol).capabilities if issubclass(each, kind))

    async def online(self) -> None:
        if self._job.identity not in self._job.console.connections:
            raise OfflineError("The charger is not connected.")

    async def call(self, request: Request, *, timeout_s: float | None = None) -> Reply:
        job, now = self._job, self.fleet.clock.now()
        await self.online()
        for each in self.fleet.findings.of([job.identity]):
            if each.subject == request.action and now - each.last_at < self._avoided_s.get(each.rule, 0):
                raise OfflineError(f"{request.action} has failed before, so it was not sent.")
        notes, has_sent = list(job.result.notes), job.has_sent
        try:
            # The call has its own time. This one ends the wait for a connection that was lost meanwhile.
            async with asyncio.timeout(3 * self.timeout_s):
                return await job.exchange(job.prepare(request), self.timeout_s)
        except TimeoutError:
            raise NoAnswerError(f"{request.action} was not answered.") from None
        finally:
            job.result.notes[:], job.has_sent = notes, has_sent
            job.result.extra.pop("probableResponse", None)
            job.restart_timeout()

    async def send(self, request: Request, *, also_good: Collection[ReplyStatus] = ()) -> Reply:
        return await self.call(request)

    def note(self, text: str) -> None:
        """The operation is about something else."""

    def progress(self, message: str, tone: Literal["warn"] | None = None) -> None:
        """The operation is about something else."""

    def activity(self, message: str) -> None:
        """The operation is about something else."""
