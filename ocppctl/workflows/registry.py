"""Which procedure carries out each operation, for each protocol."""

import pkgutil
from collections.abc import Awaitable, Callable
from functools import cache
from importlib import import_module

from ocppctl import workflows
from ocppctl.protocols import OCPP16
from ocppctl.workflows.job import Job

Workflow = Callable[[Job], Awaitable[None]]

_TABLE: dict[tuple[str, str], Workflow] = {}


def workflow(operation: str, protocol: str = OCPP16) -> Callable[[Workflow], Workflow]:
    def enter(function: Workflow) -> Workflow:
        _TABLE[operation, protocol] = function
        return function

    return enter


@cache
def table() -> dict[tuple[str, str], Workflow]:
    for module in pkgutil.walk_packages(workflows.__path__, f"{workflows.__name__}."):
        import_module(module.name)
    return _TABLE
