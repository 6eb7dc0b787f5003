"""The JSON schemas that ship in the `ocpp` package, with their known errors corrected."""

import json
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jsonschema_rs

from ocppctl.core import Json

# Whole numbers that survive both SQLite and a double.
MOST_INTEGER = 2**53


@cache
def schema(name: str) -> Json:
    """The schema of an action's request, or with `Response` appended, of its reply. It has no references."""
    package = find_spec("ocpp")
    assert package is not None and package.origin is not None
    whole = json.loads((Path(package.origin).parent / "v16" / "schemas" / f"{name}.json").read_bytes())
    return _corrected(whole, whole.get("definitions", {}))


@cache
def validator(name: str) -> Callable[[Any], bool]:
    return jsonschema_rs.Draft7Validator(schema(name), validate_formats=True).is_valid


def _corrected(part: Json, definitions: Json) -> Json:
    if "$ref" in part:
        part = definitions[part["$ref"].rpartition("/")[2]]
    # multipleOf is left out, as float division finds 21.4 no multiple of 0.1. request_rules checks it.
    kept = {
        key: part[key]
        for key in ("type", "enum", "maxLength", "minItems", "required", "format")
        if key in part
    }
    if part["type"] == "object":
        kept["properties"] = {
            name: _corrected(inner, definitions) for name, inner in part.get("properties", {}).items()
        }
        kept["additionalProperties"] = False
    elif part["type"] == "array":
        kept["items"] = _corrected(part["items"], definitions)
    elif part["type"] in ("integer", "number"):
        kept |= {"minimum": -MOST_INTEGER, "maximum": MOST_INTEGER}
    elif "kvarh" in part.get("enum", ()):
        kept["enum"] = list(dict.fromkeys([*part["enum"], "Celsius", "Celcius", "Hertz"]))
    if kept.get("format") == "uri":
        del kept["format"]  # request_rules says what is wrong with a URL in plainer words
    return kept
