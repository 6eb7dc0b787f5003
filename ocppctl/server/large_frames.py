"""Handling large frames in slices, so that other chargers are served meanwhile."""

import asyncio
import logging
from collections.abc import Callable

from ocppctl.core.fleet.findings import Findings
from ocppctl.workflows.slices import in_slices

# A decoded frame can take tens of megabytes.
_MOST_AT_ONCE = 4

_log = logging.getLogger(__name__)


class LargeFrames:
    """A charger's frames stay in order, also when it reconnects while one of them is being handled."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._places = asyncio.Semaphore(_MOST_AT_ONCE)
        self._tasks: set[asyncio.Task[float]] = set()
        # By identity, the frame that the charger's next one must wait for.
        self.unfinished: dict[str, asyncio.Task[float]] = {}

    def handle(self, identity: str, handler: Callable[[], None]) -> asyncio.Task[float]:
        """The task's result is the processor time in seconds that the handler took."""
        task = asyncio.create_task(self._run(identity, handler, self.unfinished.get(identity)))
        self.unfinished[identity] = task
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    def abandon(self) -> None:
        """These frames have no answer yet, so their chargers will send them again."""
        for task in self._tasks:
            task.cancel()

    async def _run(
        self, identity: str, handler: Callable[[], None], earlier: asyncio.Task[float] | None
    ) -> float:
        try:
            if earlier is not None:
                await asyncio.wait([earlier])
            async with self._places:
                return await in_slices(self._findings, handler)
        except Exception:
            _log.exception("Handling a large frame failed")
            return 0
        finally:
            if self.unfinished.get(identity) is asyncio.current_task():
                del self.unfinished[identity]
