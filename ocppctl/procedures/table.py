"""Which procedure carries out each operation, for each protocol."""

import pkgutil
from collections.abc import Awaitable, Callable
from functools import cache
from importlib import import_module

from ocppctl import procedures
from ocppctl.model import OCPP16
from ocppctl.procedures.job import Job

Procedure = Callable[[Job], Awaitable[None]]

_TABLE: dict[tuple[str, str], Procedure] = {}


def procedure(operation: str, protocol: str = OCPP16) -> Callable[[Procedure], Procedure]:
    def enter(function: Procedure) -> Procedure:
        _TABLE[operation, protocol] = function
        return function

    return enter


@cache
def table() -> dict[tuple[str, str], Procedure]:
    for module in pkgutil.walk_packages(procedures.__path__, f"{procedures.__name__}."):
        import_module(module.name)
    return _TABLE
