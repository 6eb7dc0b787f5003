"""Work on something large that a charger sent, while other chargers are served."""

import asyncio
import gc
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from ocppctl.core.fleet.findings import Findings
from ocppctl.slicing import SlicedWork

_T = TypeVar("_T")

# Even the worst JSON below this size takes only a few hundredths of a second.
LARGE_BYTES = 8 * 2**10
_BYTES_OF_A_VALUE = 16


def is_large(value: object) -> bool:
    """Whether a JSON value is about `LARGE_BYTES` or more. The rest of a large one is not looked at."""
    size, unseen = 0, [value]
    while unseen and size < LARGE_BYTES:
        each = unseen.pop()
        if isinstance(each, str):
            size += len(each)
        elif isinstance(each, dict | list | tuple):
            size += len(each) * _BYTES_OF_A_VALUE
            unseen += each.values() if isinstance(each, dict) else each
    return size >= LARGE_BYTES


async def work_on(findings: Findings, data: object, function: Callable[[], _T]) -> _T:
    """The function's result. The function runs in slices if the data is large, and otherwise at once."""
    if not is_large(data):
        return function()
    results: list[_T] = []
    await in_slices(findings, lambda: results.append(function()))
    return results[0]


async def in_slices(findings: Findings, function: Callable[[], object]) -> float:
    """Gives the processor time that the function took. A cancellation ends it where it has paused."""
    work = SlicedWork(partial(_for_loop, asyncio.get_running_loop(), function))
    evidence = None
    try:
        while True:
            # The example for this work's findings must not become that of another charger's.
            findings.evidence = evidence
            # While a frame is decoded, the collector would walk its lists over and over.
            gc.disable()
            work.run_slice()
            gc.enable()
            evidence, findings.evidence = findings.evidence, None
            if work.is_done:
                return work.busy_s
            await asyncio.sleep(0)
    finally:
        gc.enable()
        work.abandon()
        findings.evidence = None


def _for_loop(loop: asyncio.AbstractEventLoop, function: Callable[[], object]) -> None:
    asyncio._set_running_loop(loop)
    function()
