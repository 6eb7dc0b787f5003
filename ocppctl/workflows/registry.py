"""Which procedure carries out each operation, for each protocol."""

import pkgutil
from collections.abc import Awaitable, Callable
from functools import cache
from importlib import import_module
from typing import Any

from ocppctl import workflows
from ocppctl.operations.definition import A, Operation
from ocppctl.protocols import OCPP16
from ocppctl.workflows.job import Job

Workflow = Callable[[Job[A]], Awaitable[None]]

_TABLE: dict[tuple[str, str], Workflow[Any]] = {}


def workflow(operation: Operation[A], protocol: str = OCPP16) -> Callable[[Workflow[A]], Workflow[A]]:
    def enter(function: Workflow[A]) -> Workflow[A]:
        _TABLE[operation.name, protocol] = function
        return function

    return enter


@cache
def table() -> dict[tuple[str, str], Workflow[Any]]:
    for module in pkgutil.walk_packages(workflows.__path__, f"{workflows.__name__}."):
        import_module(module.name)
    return _TABLE
