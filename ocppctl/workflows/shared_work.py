"""What the jobs of one command have in common. A glob starts a job for each charger."""

import asyncio
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

_P = ParamSpec("_P")
_T = TypeVar("_T")


class SharedWork:
    """Each function runs once, with the arguments of the job that asks first."""

    def __init__(self) -> None:
        self._results: dict[object, Any] = {}
        self._turn = asyncio.Lock()

    def once(self, function: Callable[_P, _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
        if function not in self._results:
            self._results[function] = function(*args, **kwargs)
        return cast(_T, self._results[function])

    async def once_in_thread(self, function: Callable[_P, _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
        """The jobs that waited continue one at a time, so that chargers are served between them."""
        async with self._turn:
            if function not in self._results:
                self._results[function] = asyncio.create_task(asyncio.to_thread(function, *args, **kwargs))
            return cast(_T, await asyncio.shield(self._results[function]))
