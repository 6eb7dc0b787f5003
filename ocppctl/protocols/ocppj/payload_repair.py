"""Reading a payload that breaks its schema: keep what has a plain meaning, and list what was wrong."""

import json
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from ocppctl import timestamps
from ocppctl.core import Json, rules
from ocppctl.core.rules.rule import Rule
from ocppctl.formatting import clip
from ocppctl.protocols.ocppj.schemas import MOST_INTEGER, Schemas
from ocppctl.slicing import sliced

_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)", re.IGNORECASE)
_NUMBER = re.compile(r"\s*[-+]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][-+]?\d{1,3})?\s*", re.ASCII)
_MAY_BE_SECRET = re.compile("Configuration|Variable|Report|NetworkProfile|[iI]dToken|NotifyEvent")
_MOST_PROBLEMS = 50
_KINDS = {
    bool: "a boolean",
    int: "a number",
    float: "a number",
    str: "a string",
    list: "a list",
    dict: "an object",
}


class PayloadProblem(NamedTuple):
    rule: Rule
    subject: str
    message: str


def repair(schemas: Schemas, name: str, payload: Any, now: float) -> tuple[Json, Sequence[PayloadProblem]]:
    """The payload with every field of the type its schema names, or absent; and each kind of fault once.

    Over-long strings and unknown enum values stay as they came, and so does a fraction where an
    integer belongs.
    """
    if schemas.is_valid(name, payload):
        return payload, ()
    repairer = _Repairer(schemas.label, now)
    repaired = repairer.value(schemas.get(name), {} if payload is None else payload, name)
    if repaired is None:
        repaired = repairer.value(schemas.get(name), {}, name)
    return repaired, list(repairer.problems.values())


def shown(value: Any) -> str:
    return clip(json.dumps(clip(value, 80) if isinstance(value, str) else value, ensure_ascii=False), 80)


class _Repairer:
    """Each method returns the value to use, or None to leave it out."""

    def __init__(self, label: str, now: float) -> None:
        self._label, self._now = label, now
        self.problems: dict[tuple[Rule, str], PayloadProblem] = {}

    def value(self, part: Json, value: Any, path: str) -> Any:
        kind = part.get("type")
        if kind is None:
            return value
        if value is None:
            return self._note(rules.EMPTY_VALUE, path, "is null")
        if value == "" and (kind != "string" or "enum" in part or "format" in part):
            return self._note(rules.EMPTY_VALUE, path, "is an empty string")
        if kind == "array":
            return self._array(part, value, path)
        if isinstance(value, list) and len(value) == 1:
            self._wrong_type(path, value, "a single value")
            return self.value(part, value[0], path)
        if kind == "object":
            return self._object(part, value, path)
        if kind == "boolean":
            return self._boolean(value, path)
        if part.get("format") == "date-time":
            return self._time(value, path)
        return self._string(part, value, path) if kind == "string" else self._number(part, value, path)

    def _object(self, part: Json, value: Any, path: str) -> Any:
        if not isinstance(value, dict):
            return self._wrong_type(path, value, "an object")
        fields, repaired = part["properties"], {}
        for name, inner in sliced(value.items()):
            if name not in fields and part["additionalProperties"]:
                repaired[name] = inner
                continue
            meant = name if name in fields else _respelled(name, fields)
            if meant != name:
                self._note(
                    rules.UNKNOWN_FIELD,
                    f"{path}.{clip(name, 40)}",
                    f"should be {meant}" if meant else f"is not a field of {self._label}",
                )
            if meant and (meant == name or meant not in value):
                kept = self.value(fields[meant], inner, f"{path}.{meant}")
                if kept is not None:
                    repaired[meant] = kept
        for name in part.get("required", ()):
            if name not in repaired and name not in value:
                self._note(rules.MISSING_FIELD, f"{path}.{name}", "is required but missing")
        return repaired

    def _array(self, part: Json, value: Any, path: str) -> list[Any]:
        if not isinstance(value, list):
            self._wrong_type(path, value, "a list")
            value = [value]
        if len(value) < part.get("minItems", 0):
            self._note(rules.EMPTY_VALUE, path, "is an empty list")
        elif len(value) > part.get("maxItems", len(value)):
            self._note(rules.TOO_LONG, path, f"has {len(value)} entries; the limit is {part['maxItems']}")
        items = (self.value(part["items"], item, path) for item in sliced(value))
        return [item for item in items if item is not None]

    def _string(self, part: Json, value: Any, path: str) -> str:
        if not isinstance(value, str):
            self._wrong_type(path, value, "a string")
        text: str = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        if len(text) > part.get("maxLength", len(text)):
            self._note(rules.TOO_LONG, path, f"has {len(text)} characters; the limit is {part['maxLength']}")
        if text not in part.get("enum", (text,)):
            meant = _respelled(text, part["enum"])
            allowed = f"spelled {meant}" if meant else clip("one of " + ", ".join(part["enum"]), 300)
            self._note(rules.UNKNOWN_VALUE, path, f"is {shown(text)}, but must be {allowed}")
            return meant or text
        return text

    def _number(self, part: Json, value: Any, path: str) -> Any:
        kind = part["type"]
        wanted = "an integer" if kind == "integer" else "a number"
        number = value
        if isinstance(value, str) and _NUMBER.fullmatch(value):
            self._wrong_type(path, value, wanted)
            number = float(value)
        elif isinstance(value, bool) or not isinstance(value, int | float):
            return self._wrong_type(path, value, wanted)
        if not -MOST_INTEGER <= number <= MOST_INTEGER:
            return self._note(rules.UNKNOWN_VALUE, path, f"is {shown(value)}, which is out of range")
        if not part["minimum"] <= number <= part["maximum"]:
            limit = (
                f"at least {part['minimum']:g}"
                if number < part["minimum"]
                else f"at most {part['maximum']:g}"
            )
            self._note(rules.UNKNOWN_VALUE, path, f"is {shown(value)}, but must be {limit}")
        if number == int(number):
            return int(number)
        if kind == "integer":
            self._wrong_type(path, value, wanted)
        return float(number)

    def _boolean(self, value: Any, path: str) -> bool | None:
        if isinstance(value, bool):
            return value
        self._wrong_type(path, value, "a boolean")
        return {"true": True, "1": True, "false": False, "0": False}.get(str(value).strip().lower())

    def _time(self, value: Any, path: str) -> Any:
        """The text as an ISO time. A missing zone is not added, so that the offset can be reported."""
        try:
            if isinstance(value, int | float) and not isinstance(value, bool):
                self._wrong_type(path, value, "an ISO 8601 time")
                return timestamps.iso(value / 1000 if value > 10**11 else value)
            parsed = datetime.fromisoformat(value.strip().upper())
            text = parsed.isoformat()
            parsed.replace(tzinfo=parsed.tzinfo or UTC).astimezone(UTC)
        except (ValueError, AttributeError, OverflowError):
            return self._note(rules.TIME_FORMAT, path, f"is {shown(value)}, which is not an ISO 8601 time")
        if parsed.tzinfo is None:
            offset = _offset(parsed, self._now)
            self._note(
                rules.TIME_WITHOUT_ZONE,
                path,
                f"is {shown(value)}, with no Z or offset. Read as UTC, it is {offset}",
            )
        elif "T" not in value.upper() or value != value.strip():
            self._note(rules.TIME_FORMAT, path, f"is {shown(value)}, not written as 2027-01-13T10:00:00Z")
        return str(value) if _RFC_3339.fullmatch(value) else text

    def _wrong_type(self, path: str, value: Any, wanted: str) -> Any:
        if (rules.WRONG_TYPE, path) not in self.problems:
            # A setting's value may be a secret, and a clipped quote of it could not be masked.
            quote = "" if _MAY_BE_SECRET.search(path) else f" ({shown(value)})"
            self._note(rules.WRONG_TYPE, path, f"is {_KINDS[type(value)]}{quote}, but must be {wanted}")

    def _note(self, rule: Rule, path: str, complaint: str) -> Any:
        if len(self.problems) < _MOST_PROBLEMS:
            self.problems.setdefault((rule, path), PayloadProblem(rule, path, f"{path} {complaint}."))


def _respelled(text: str, options: Sequence[str] | Json) -> str | None:
    folded = text[:60].strip().casefold().replace("_", "").replace(" ", "")
    return next((option for option in options if option.casefold() == folded), None)


def _offset(naive: datetime, now: float) -> str:
    ahead_min = round((naive.replace(tzinfo=UTC).timestamp() - now) / 60)
    hours, minutes = divmod(abs(ahead_min), 60)
    return f"{'+' if ahead_min >= 0 else '-'}{hours:02d}:{minutes:02d} from its time of arrival"
