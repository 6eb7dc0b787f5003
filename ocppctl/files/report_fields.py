"""What a person enters for a commissioning report: lines of `name = value`, or a JSON object."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ocppctl.errors import InputError
from ocppctl.files.documents import parse_json
from ocppctl.files.encoding import decode
from ocppctl.files.errors import Problems, problem, quoted
from ocppctl.values import normalized

SITE, TECHNICIAN, NOTES = "site", "technician", "notes"
LABELS = {
    SITE: "Site",
    TECHNICIAN: "Technician",
    NOTES: "Notes",
    "earth": "Earth",
    "insulation": "Insulation",
    "rcd-trip-time": "RCD trip time",
}
_KNOWN = {name.replace("-", ""): name for name in LABELS} | {"note": NOTES, "rcd": "rcd-trip-time"}
_MOST_NAME_CHARS, _MOST_VALUE_CHARS, _MOST_FIELDS = 60, 5000, 1000
_SHAPE = "Write each field on a line of its own, like: technician = A. Name"
_LINE = re.compile(r"([^=:＝：]*)[=:＝：](.*)", re.DOTALL)
_QUOTED = re.compile(r"""("(?:\\.|[^"\\])*"|'[^']*'|“[^”]*”)\s*(?:#.*)?""", re.DOTALL)
_OHMS = re.compile(r"[0-9] ?[kMGm]?[\u03a9\u2126](?![A-Za-z])")
_FENCES = ('"""', "'''")


class ReportField(NamedTuple):
    name: str  # a key of LABELS, or the person's own words
    value: str
    # The charger that it is for. None is for all.
    charger: str | None = None


def parse_field(text: str) -> ReportField:
    """One `--field`. Its value is taken as it is, because a shell has already removed the quotes."""
    name, sign, value = text.partition("=")
    if not sign:
        raise InputError(f"{quoted(text)} has no '='.", "Write NAME=VALUE, like technician='A. Name'.")
    return _field(name, value, None)


def read_fields(data: bytes, name: str) -> list[ReportField]:
    text, problems = re.sub(r"\r\n?", "\n", decode(data, name, _encoding_by_ohm_sign(data))), Problems(name)
    found: list[ReportField] = []
    first: dict[tuple[str | None, str], tuple[str, str]] = {}
    for place, charger, key, value in (_in_json if text.lstrip()[:1] == "{" else _in_lines)(text, name):
        with problems.at(place):
            if key is None:
                raise InputError(value, _SHAPE)
            field = _field(key, value, charger)
            earlier, kept = first.setdefault((charger, field.name.casefold()), (place, field.value))
            if kept != field.value and field.name != NOTES:
                raise InputError(
                    f"{quoted(key.strip())} has another value on {earlier}.", "Keep one of them."
                )
            found.append(field)
    problems.raise_any()
    if not 0 < len(found) <= _MOST_FIELDS:
        raise problem(name, None, f"the file has {len(found) or 'no'} fields.", _SHAPE)
    return found


def _encoding_by_ohm_sign(data: bytes) -> str | None:
    """Where Ω after a number is the only letter beyond ASCII, it alone shows the code page."""
    for encoding in () if data.isascii() else ("cp1253", "cp949", "gbk", "cp932"):
        if _OHMS.sub("", data.decode(encoding, "replace")).isascii():
            return encoding
    return None


def values_for(fields: list[ReportField], *charger_names: str | None) -> dict[str, str]:
    """A later value replaces an earlier one, and notes add up. A field with no value is left out."""
    own = {None, *(each.casefold() for each in charger_names if each)}
    values: dict[str, str] = {}
    for name, value, _ in (each for each in fields if (each.charger and each.charger.casefold()) in own):
        name = next((known for known in values if known.casefold() == name.casefold()), name)
        values[name] = f"{values.get(name, '')}\n{value}".strip() if name == NOTES else value
    return {name: value for name, value in values.items() if value}


def _field(name: str, value: str, charger: str | None) -> ReportField:
    name, value = " ".join(name.split()), value.strip()
    if not name:
        raise InputError("the field has no name.", _SHAPE)
    if len(name) > _MOST_NAME_CHARS:
        raise InputError(f"the name {quoted(name)} has more than {_MOST_NAME_CHARS} characters.", _SHAPE)
    if len(value) > _MOST_VALUE_CHARS:
        raise InputError(f"the value of {quoted(name)} has more than {_MOST_VALUE_CHARS:,} characters.")
    return ReportField(_KNOWN.get(re.sub(r"[\W_]", "", normalized(name)).casefold(), name), value, charger)


# The place, the charger, the name and the value. Without a name, the last is what is wrong there.
_Entry = tuple[str, str | None, str | None, str]


def _in_lines(text: str, name: str) -> Iterator[_Entry]:
    charger, lines = None, enumerate(text.split("\n"), 1)
    for number, line in lines:
        place, line = f"line {number}", line.strip()
        if not line or line.startswith(("#", ";")):
            continue
        if section := re.fullmatch(r"\[([^][]+)\]\s*(#.*)?", line):
            charger = _unquoted(section[1].strip())
        elif (parts := _LINE.fullmatch(line)) is None:
            yield place, charger, None, f"{quoted(line)} has no '=' between a name and a value."
        elif (value := parts[2].strip()).startswith(_FENCES):
            fence, value = value[:3], value[3:]
            while fence not in value:
                if (following := next(lines, None)) is None:
                    raise problem(name, place, f"the text that begins with {fence} never ends.", _SHAPE)
                value += f"\n{following[1]}"
            yield place, charger, _unquoted(parts[1].strip()), value.partition(fence)[0]
        elif value.startswith('"') and value.count('"') == 1:
            yield place, charger, None, "the value begins with a quote and does not end with one."
        else:
            yield place, charger, _unquoted(parts[1].strip()), _unquoted(value)


def _unquoted(text: str) -> str:
    if (match := _QUOTED.fullmatch(text)) is None:
        return text
    with suppress(ValueError):
        return str(json.loads(match[1], strict=False))
    return match[1][1:-1]


def _in_json(text: str, name: str) -> Iterator[_Entry]:
    """Numbers keep their spelling. An inner object has the fields of one charger."""

    def entries(given: dict[str, object], charger: str | None) -> Iterator[_Entry]:
        for key, value in given.items():
            at = max(0, text.find(json.dumps(key, ensure_ascii=False), text.find(f'"{charger}"') + 1))
            place = f"line {text.count(chr(10), 0, at) + 1}"
            if isinstance(value, dict) and charger is None:
                yield from entries(value, key)
            elif isinstance(value, str | None):
                yield place, charger, key, value or ""
            else:
                yield place, charger, None, f"the value of {quoted(key)} must be a text or a number."

    return entries(parse_json(text, name, number=str), None)
