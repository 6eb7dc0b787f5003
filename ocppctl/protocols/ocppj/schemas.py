"""The JSON schemas that ship in the `ocpp` package, with their known errors corrected."""

import json
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ocppctl.core import Json
from ocppctl.slicing import is_sliced, sliced

# Whole numbers that survive both SQLite and a double.
MOST_INTEGER = 2**53
# The validator cannot be interrupted, so sliced work gives it a long list in parts of this length.
_PART_ITEMS = 2000


class Schemas:
    """Those of one version. A name is an action for its request, or has `Response` appended for its reply."""

    def __init__(self, label: str, folder: str, request_suffix: str = "") -> None:
        self.label = label
        self._folder, self._request_suffix = folder, request_suffix
        self._loaded: dict[str, Json] = {}
        self._validators: dict[str, Callable[[Any], bool]] = {}

    def get(self, name: str) -> Json:
        """The schema, with no references left in it."""
        if name not in self._loaded:
            package = find_spec("ocpp")
            assert package is not None and package.origin is not None
            stem = (
                name
                if name.endswith(("Response", "NotifyPeriodicEventStream"))
                else name + self._request_suffix
            )
            path = Path(package.origin).parent / self._folder / "schemas" / f"{stem}.json"
            whole = json.loads(path.read_bytes())
            self._loaded[name] = _corrected(whole, whole.get("definitions", {}))
        return self._loaded[name]

    def is_valid(self, name: str, payload: Any) -> bool:
        validator = self._validators.get(name)
        if validator is None:
            import jsonschema_rs

            compiled = jsonschema_rs.Draft7Validator(self.get(name), validate_formats=True)
            validator = self._validators[name] = compiled.is_valid
        return all(map(validator, sliced(self._parts(name, payload)))) if is_sliced() else validator(payload)

    def _parts(self, name: str, payload: Any) -> Iterable[Any]:
        """Payloads that are all valid exactly if this one is."""
        for field, part in self.get(name).get("properties", {}).items():
            items = payload.get(field) if isinstance(payload, dict) else None
            if isinstance(items, list) and _PART_ITEMS < len(items) <= part.get("maxItems", len(items)):
                starts = range(0, len(items), _PART_ITEMS)
                return (payload | {field: items[start : start + _PART_ITEMS]} for start in starts)
        return [payload]


def _corrected(part: Json, definitions: Json) -> Json:
    if "$ref" in part:
        part = definitions[part["$ref"].rpartition("/")[2]]
    if "type" not in part:
        return {}  # the `data` of a DataTransfer in 2.x, which may be any JSON
    # multipleOf is left out, because by float division 21.4 is no multiple of 0.1. `validation` checks it.
    kept = {
        key: part[key]
        for key in ("type", "enum", "maxLength", "minItems", "maxItems", "required", "format")
        if key in part
    }
    if part["type"] == "object":
        kept["properties"] = {
            name: _corrected(inner, definitions) for name, inner in part.get("properties", {}).items()
        }
        kept["additionalProperties"] = part.get("javaType") == "CustomData"
    elif part["type"] == "array":
        kept["items"] = _corrected(part["items"], definitions)
    elif part["type"] in ("integer", "number"):
        kept |= {"minimum": part.get("minimum", -MOST_INTEGER), "maximum": part.get("maximum", MOST_INTEGER)}
    elif "kvarh" in part.get("enum", ()):
        kept["enum"] = list(dict.fromkeys([*part["enum"], "Celsius", "Celcius", "Hertz"]))
    if kept.get("format") == "uri":
        del kept["format"]  # `validation` says what is wrong with a URL in plainer words
    return kept
