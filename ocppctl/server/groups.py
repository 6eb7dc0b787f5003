"""Going through a large site in groups, between which the event loop serves the chargers."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

T = TypeVar("T")

# Reading, judging or saving this many chargers takes a few hundredths of a second.
_GROUP_SIZE = 200


async def in_groups(items: Iterable[T]) -> AsyncIterator[list[T]]:
    """The items as they were at the start. There is no wait before the first group or after the last."""
    every = list(items)
    for start in range(0, len(every), _GROUP_SIZE):
        if start:
            await asyncio.sleep(0)
        yield every[start : start + _GROUP_SIZE]
