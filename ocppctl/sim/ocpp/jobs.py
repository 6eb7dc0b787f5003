"""Named timers and tasks. Starting one replaces the one of that name."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from typing import Any


class Jobs:
    def __init__(self) -> None:
        self._jobs: dict[str, asyncio.Task[None] | asyncio.TimerHandle] = {}

    def start(self, name: str, work: Coroutine[Any, Any, None]) -> None:
        self.cancel(name)
        self._jobs[name] = asyncio.create_task(work)

    def after(self, name: str, delay_s: float, action: Callable[[], object]) -> None:
        def fire() -> None:
            del self._jobs[name]
            action()

        self.cancel(name)
        self._jobs[name] = asyncio.get_running_loop().call_later(delay_s, fire)

    def repeat(
        self, name: str, interval_s: float, action: Callable[[], object], *, aligned: bool = False
    ) -> None:
        """An interval of 0 only cancels. `aligned` counts the intervals from midnight."""

        def fire() -> None:
            self.repeat(name, interval_s, action, aligned=aligned)
            action()

        self.cancel(name)
        if interval_s:
            # A timer can fire a little early, which must not make the same instant due again.
            slack_s = min(0.05, interval_s / 2)
            elapsed_s = (time.time() + slack_s) % 86400 % interval_s - slack_s if aligned else 0
            self.after(name, interval_s - elapsed_s, fire)

    def running(self, name: str) -> bool:
        job = self._jobs.get(name)
        return not job.done() if isinstance(job, asyncio.Task) else job is not None

    def cancel(self, name: str) -> None:
        if job := self._jobs.pop(name, None):
            job.cancel()

    async def close(self) -> None:
        tasks = [job for job in self._jobs.values() if isinstance(job, asyncio.Task) and not job.done()]
        for name in list(self._jobs):
            self.cancel(name)
        if tasks:
            await asyncio.wait(tasks)
