"""Checking a request before it is sent: its schema, and the rules for fields that all versions share."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.errors import InputError
from ocppctl.protocols.ocppj.payload_repair import repair, shown
from ocppctl.protocols.ocppj.schemas import Schemas
from ocppctl.security.masking import mask_text
from ocppctl.slicing import sliced
from ocppctl.values import nearest

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:[\w.~:/?#\[\]@!$&'()*+,;=%-]+", re.ASCII)
_NEVER_NEGATIVE = (
    "connectorId",
    "evseId",
    "stackLevel",
    "duration",
    "retries",
    "retryInterval",
    "startPeriod",
    "limit",
    "minChargingRate",
)
_VENDORS_OWN = ("data", "customData")
_IN_ORDER = (("startTime", "stopTime"), ("validFrom", "validTo"), ("oldestTimestamp", "latestTimestamp"))


def check_request(
    schemas: Schemas,
    action: str,
    payload: Any,
    version_faults: Callable[[str, Json], Iterable[str]],
    now: float,
) -> None:
    faults = [problem.message for problem in repair(schemas, action, payload, now)[1]]
    if not faults and not schemas.is_valid(action, payload):
        faults = [
            f"The {action} request is not valid against its schema; write times as 2027-01-13T10:00:00Z."
        ]
    if faults:
        raise InputError(mask_text(" ".join(faults[:5])), _schema_hint(schemas, action, payload))
    faults = [*_field_faults(payload), *version_faults(action, payload)]
    if faults:
        raise InputError(mask_text(" ".join(faults[:5])))


def with_times(schemas: Schemas, name: str, payload: Json, *, whole_seconds: bool) -> Json:
    """A valid payload with each of its times in the one form that we send."""

    def rewrite(part: Json, value: Any) -> Any:
        if part.get("type") == "object":
            return {
                field: rewrite(part["properties"].get(field, {}), inner) for field, inner in value.items()
            }
        if part.get("type") == "array":
            return [rewrite(part["items"], inner) for inner in sliced(value)]
        if part.get("format") != "date-time":
            return value
        try:
            return timestamps.iso(timestamps.seconds(value), whole_seconds=whole_seconds)
        except (ValueError, OverflowError) as error:
            raise InputError(f"{shown(value)} is not a time that can be sent.") from error

    return dict(rewrite(schemas.get(name), payload))


def storable(schemas: Schemas, action: str, payload: Any) -> Json | None:
    """A request as it can be remembered, or None. A schema lets through times that cannot be read again."""
    if not schemas.is_valid(action, payload):
        return None
    try:
        return with_times(schemas, action, payload, whole_seconds=False)
    except InputError:
        return None


def _schema_hint(schemas: Schemas, action: str, payload: Any) -> str:
    fields = schemas.get(action)["properties"]
    for name, value in payload.items() if isinstance(payload, dict) else ():
        options = fields[name].get("enum", ()) if name in fields else fields
        typed = str(value) if name in fields else name
        if typed not in options and (guess := nearest(typed, options)):
            return f"Did you mean {guess}?"
    return f"{action} takes: {', '.join(fields) or 'no fields'}."


def _field_faults(part: Any) -> Iterator[str]:
    """The rules that hold for a field of that name wherever it stands."""
    if isinstance(part, list):
        for inner in sliced(part):
            yield from _field_faults(inner)
    if not isinstance(part, dict):
        return
    for name, value in part.items():
        if name in _VENDORS_OWN:
            continue
        if isinstance(value, int | float) and not -(2**31) <= value < 2**31:
            yield f"{name} is {value}, which does not fit in 32 bits."
        elif name in _NEVER_NEGATIVE and value < 0:
            yield f"{name} is {value}, but cannot be negative."
        elif name in ("limit", "minChargingRate") and round(value, 1) != value:
            yield f"{name} is {value}, but may have one decimal at most."
        elif name == "numberPhases" and value not in (1, 2, 3):
            yield f"numberPhases is {value}, but must be 1, 2 or 3."
        elif name in ("location", "remoteLocation") and not _URL.fullmatch(value):
            yield f"{shown(mask_text(value))} is not a URL like ftp://host/path; write a space in one as %20."
        elif name in ("idTag", "parentIdTag", "key", "vendorId") and value == "":
            yield f"{name} is empty."
        yield from _field_faults(value)
    for first, second in _IN_ORDER:
        if (
            first in part
            and second in part
            and timestamps.seconds(part[first]) >= timestamps.seconds(part[second])
        ):
            yield f"{first} must be before {second}."
