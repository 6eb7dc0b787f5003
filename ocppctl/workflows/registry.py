"""Which workflow carries out each operation, for each protocol."""

import pkgutil
from collections.abc import Awaitable, Callable
from functools import cache
from importlib import import_module
from typing import Any

from ocppctl import workflows
from ocppctl.operations.definition import A, Operation
from ocppctl.workflows.job import Job

Workflow = Callable[[Job[A]], Awaitable[None]]

_TABLE: dict[tuple[str, str | None], Workflow[Any]] = {}


def workflow(operation: Operation[A], protocol: str | None = None) -> Callable[[Workflow[A]], Workflow[A]]:
    """Without `protocol`, the workflow serves every protocol that has none of its own."""

    def enter(function: Workflow[A]) -> Workflow[A]:
        _TABLE[operation.name, protocol] = function
        return function

    return enter


def find(operation: Operation[A], protocol: str) -> Workflow[A]:
    return load().get((operation.name, protocol)) or load()[operation.name, None]


@cache
def load() -> dict[tuple[str, str | None], Workflow[Any]]:
    for module in pkgutil.walk_packages(workflows.__path__, f"{workflows.__name__}."):
        import_module(module.name)
    return _TABLE
