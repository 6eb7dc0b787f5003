"""Every operation, by name."""

from typing import Any

from ocppctl.errors import InputError
from ocppctl.operations import (
    certificates,
    charging,
    commissioning,
    configuration,
    control,
    device_model,
    display,
    handover,
    kcharger,
    local_list,
    network,
    raw,
    records,
    smart_charging,
    transfers,
)
from ocppctl.operations.definition import Operation
from ocppctl.values import nearest, squash

_TOPICS = (
    control,
    charging,
    display,
    records,
    configuration,
    device_model,
    network,
    local_list,
    smart_charging,
    transfers,
    certificates,
    kcharger,
    commissioning,
    handover,
    raw,
)
OPERATIONS: dict[str, Operation[Any]] = {
    operation.name: operation for topic in _TOPICS for operation in topic.OPERATIONS
}


def find(name: str) -> Operation[Any]:
    """By its name, or by the specification's spelling of it."""
    for operation in OPERATIONS.values():
        if squash(operation.name) == squash(name):
            return operation
    guess = nearest(name, OPERATIONS)
    raise InputError(f"There is no operation '{name}'.", f"Did you mean {guess}?" if guess else None)
