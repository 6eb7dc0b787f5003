"""Restoring a K Charger's authentication mode, which only the start of a charge can carry."""

import time

from ocppctl.core.changes import Change
from ocppctl.core.events import Event, MeterEvent, TransactionEvent
from ocppctl.core.subscription import Subscription
from ocppctl.errors import OfflineError
from ocppctl.operations.handover import UNDO_CHANGES, UndoArgs
from ocppctl.protocols import KCHARGER
from ocppctl.protocols.kcharger.commands import Start
from ocppctl.protocols.kcharger.pending_start import DC_A, PendingStart
from ocppctl.workflows.handover.undo import UndoRun, UndoStep
from ocppctl.workflows.job import Job
from ocppctl.workflows.kcharger.delivery import answer_timeout_s, deliver, device_of
from ocppctl.workflows.registry import workflow


@workflow(UNDO_CHANGES, KCHARGER)
async def undo_changes(job: Job[UndoArgs]) -> None:
    await _KUndo(job).run()


class _KUndo(UndoRun):
    async def restore(self, live: Change) -> UndoStep:
        job, change = self.job, live.copy()
        no_auth = bool(change.before and change.before.meaning)
        # Both AC and DC chargers take this current.
        start = Start(None, PendingStart(current_a=DC_A[0], max_time_s=1, no_auth=no_auth))
        with job.events(TransactionEvent, MeterEvent) as events:
            try:
                await deliver(job, start)
                await self._wait_for_end(start, events)
            except OfflineError as error:
                if error.code != "NotReady":
                    raise
                need = "The mode goes only with the start of a charge. Plug a car in while this command runs."
                return UndoStep(change, "failed", need)
            finally:
                self._withdraw(start)
        return UndoStep(change, "restored", "The charger took the request, but it cannot report its mode.")

    async def _wait_for_end(self, start: Start, events: Subscription[Event]) -> None:
        """A charge that began by itself has our id until its first reading, so only the end tells."""
        job, access_id = self.job, start.pending_start.access_id
        deadline = time.monotonic() + answer_timeout_s(job)
        while True:
            ours = job.fleet.transactions.find(job.identity, "id", access_id)
            if ours is not None and ours.stopped_at is not None:
                job.fleet.visits.mark_test(ours)
                return
            if ours is None and start.connector in job.running:
                job.note(
                    f"The car on connector {start.connector} began to charge by itself, and still charges."
                )
                return
            if not await events.next(deadline - time.monotonic()):
                return

    def _withdraw(self, start: Start) -> None:
        """The next driver must not get a charge of one second."""
        device = device_of(self.job)
        for channel in device.state.channels.values():
            if channel.pending_start is start.pending_start:
                channel.pending_start = None
                device.save()
