"""What a control method is: a function of its caller and named parameters.

It returns a JSON value, or is an async generator of lists, which reach the client as they come.
"""

import asyncio
import inspect
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import msgspec

from ocppctl.core import Json
from ocppctl.errors import InputError
from ocppctl.server.central_system import CentralSystem, cancel_once

Method = Callable[..., Any]


class Caller:
    def __init__(self, console: CentralSystem) -> None:
        self.console = console
        self.fleet = console.fleet
        self.jobs: set[asyncio.Task[None]] = set()
        self.interruptions = 0
        self.awaits_end = False
        # The parts of a tag list that have come so far.
        self.unstored_tags: list[Json] = []
        # A client can also ask for this in its `hello`.
        self.read_only = console.settings.read_only

    def interrupt(self) -> None:
        self.interruptions += 1
        cancel_once(self.jobs)


@cache
def _parameters(method: Method) -> Mapping[str, inspect.Parameter]:
    return dict(list(inspect.signature(method).parameters.items())[1:])


def bind(method: Method, given: Json) -> Json:
    """Check parameters against the method's own annotations."""
    parameters = _parameters(method)
    required = {name for name, parameter in parameters.items() if parameter.default is parameter.empty}
    for name in sorted((given.keys() - parameters.keys()) | (required - given.keys())):
        fault = "unknown" if name in given else "missing"
        raise InputError(
            f"The parameter '{name}' is {fault}.",
            f"The method takes these parameters: {', '.join(parameters)}.",
            code="InvalidParams",
        )
    bound = {}
    for name, value in given.items():
        try:
            bound[name] = msgspec.convert(value, parameters[name].annotation)
        except msgspec.ValidationError as error:
            raise InputError(f"The parameter '{name}' is wrong: {error}.", code="InvalidParams") from error
    return bound
