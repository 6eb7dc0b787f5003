"""Taking a hand-written JSON file as it was meant, wherever its schema leaves only one meaning."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Any

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.values import squash


def normalize(schema: Json, value: Any) -> Any:
    """Anything else is left as it is, for the check against the schema to explain."""
    if schema.get("type") == "object" and isinstance(value, dict):
        given = {name: inner for name, inner in value.items() if inner is not None}
        known = {
            name: normalize(inner, given[name])
            for name, inner in schema["properties"].items()
            if name in given
        }
        return known | {name: inner for name, inner in given.items() if name not in known}
    if schema.get("type") == "array" and isinstance(value, list):
        return [normalize(schema["items"], inner) for inner in value]
    if schema.get("type") in ("integer", "number"):
        return _number(value)
    if not isinstance(value, str):
        return value
    if schema.get("format") == "date-time":
        return _time(value)
    return next((option for option in schema.get("enum", ()) if squash(option) == squash(value)), value)


def _number(value: Any) -> Any:
    # With more decimals than OCPP allows, "11.000" may be eleven or eleven thousand.
    if isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,10}(\.[0-9])?", value.strip()):
        value = float(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _time(text: str) -> str:
    """A time without a zone could be local or UTC, so it is not guessed."""
    with suppress(ValueError, OverflowError):
        if (parsed := datetime.fromisoformat(text.strip().upper())).tzinfo:
            return timestamps.iso(parsed.timestamp())
    return text
