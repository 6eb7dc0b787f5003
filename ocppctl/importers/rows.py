"""Sort the fields of one record by what they hold."""

import base64
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ocppctl.importers.columns import Role, role_of
from ocppctl.importers.entry import Entry
from ocppctl.importers.frame_text import HEAD, from_list, read_plain, read_value, read_whole
from ocppctl.importers.prefixes import looks_like_id
from ocppctl.protocols import ocpp_facts

Fields = Iterable[tuple[str, Any]]

_BODIES = (Role.PAYLOAD, Role.REQUEST, Role.RESPONSE, Role.ERROR)
_INHERITED = (Role.CHARGER, Role.DEVICE, Role.URL, Role.VERSION)
_BASE64_FRAME = re.compile(r"Wz[IMQ]s[A-Za-z0-9+/]{8,}={0,2}")
DEPTH = 12


@dataclass(slots=True)
class LogRow:
    """The fields of one record, with those of the objects inside it."""

    values: dict[str, Any] = field(default_factory=dict)
    times: list[Any] = field(default_factory=list)
    frames: list[Entry] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    lists: list[tuple[str, list[Any]]] = field(default_factory=list)
    unnamed_object: Any = None


def describe(fields: Fields) -> dict[str, Any]:
    """What some fields say about the charger of the records that stand beside them."""
    row = LogRow()
    collect(row, fields, 0, DEPTH - 2)
    return inherited(row.values)


def collect(row: LogRow, fields: Fields, line: int, depth: int) -> None:
    """Add fields to a row, with those of the objects inside them."""
    values = row.values
    for name, value in fields:
        role, kind = role_of(name), type(value)
        if kind is str:
            value = value.strip(" ") if role != Role.TEXT else value
            start = value.lstrip()[:1]
            if start == "W" and _BASE64_FRAME.fullmatch(value):
                value = base64.b64decode(value[: len(value) // 4 * 4]).decode(errors="replace")
                start = "["
            if start in ("[", '"', "'") and (entry := _frame_in(value, line)):
                _add_frame(row, entry)
                continue
            found = read_value(value.lstrip()) if start == "{" else None
            if found and not found[2].strip() and (found[0] or role != Role.TEXT):
                value, kind = found[0], dict
                row.unnamed_object = value if role == Role.OTHER else row.unnamed_object
            elif not start and role != Role.TEXT:
                continue
        if kind is dict:
            if role in _BODIES or role == Role.TEXT:
                values.setdefault(Role.PAYLOAD if role == Role.TEXT else role, value)
            if depth < DEPTH and (role not in _BODIES or not _names_message(values)):
                _collect_inner(row, role, value, line, depth)
        elif kind is list:
            if entry := from_list(value, line):
                _add_frame(row, entry)
            elif name == "headers":  # of a WebSocket handshake, in a browser's export
                if version := ocpp_facts.version_named(str(value[:60])):
                    values[Role.VERSION] = version
            elif value and (
                isinstance(value[0], dict | list) or (type(value[0]) is str and "[" in str(value))
            ):
                row.lists.append((name, value))
        elif role == Role.TIME and not (kind is str and HEAD.search(value)):
            row.times.append(value)
        elif value is None or kind is bool:
            if role == Role.EXACT:
                values[role] = True
        elif kind is str and (role == Role.TEXT or (len(value) > 9 and "[" in value and HEAD.search(value))):
            row.texts.append(value)
        elif role == Role.OTHER or role in values:
            if (kind is not str or len(value) < 90) and len(row.others) < 20:
                row.others.append(as_text(value))
        else:
            values[role] = value


def _collect_inner(row: LogRow, role: str, value: dict[str, Any], line: int, depth: int) -> None:
    """An inner object may hold the record itself, but a payload's fields say nothing about the record."""
    if role == Role.CHARGER:
        value = {"charger": value.get("identity") or value.get("id") or value.get("name")}
    elif role == Role.TIME:  # as MongoDB writes it
        value = {"time": next(iter(value.values()), None)}
    inner = LogRow()
    collect(inner, value.items(), line, depth + 1)
    holds_record = inner.frames or _names_message(inner.values) or any(map(HEAD.search, inner.texts))
    if role in _BODIES or role == Role.TEXT:
        if not holds_record:
            if Role.URL in inner.values:
                row.values.setdefault(Role.URL, inner.values[Role.URL])
            row.lists += inner.lists
            return
        row.values.pop(Role.PAYLOAD if role == Role.TEXT else role, None)
    row.values |= inner.values if holds_record else inherited(inner.values) | inherited(row.values)
    row.times = inner.times + row.times if holds_record else row.times + inner.times
    for entry in inner.frames:
        _add_frame(row, entry)
    row.texts += inner.texts
    row.others += inner.others if holds_record else []
    row.lists += inner.lists


def named_by_key(key: str) -> dict[str, Any]:
    """A document may keep each charger's records under its id."""
    return {Role.DEVICE: key} if len(key) < 65 and looks_like_id(key) else {}


def inherited(values: dict[str, Any]) -> dict[str, Any]:
    return {role: values[role] for role in _INHERITED if role in values}


def _names_message(values: dict[str, Any]) -> bool:
    return Role.ACTION in values or (Role.KIND in values and (Role.MESSAGE_ID in values or Role.ID in values))


def _add_frame(row: LogRow, entry: Entry) -> None:
    """A record may hold one frame twice, as text and as an array."""
    if all((entry.kind, entry.message_id) != (other.kind, other.message_id) for other in row.frames[-4:]):
        row.frames.append(entry)


def _frame_in(text: str, line: int) -> Entry | None:
    """The frame that is the whole of a field."""
    if entry := read_plain(text.rstrip(), line):
        return entry
    text = text.strip().lstrip("\"'")
    whole = read_whole(text, line) if HEAD.match(text) else None
    return whole[0] if whole and not whole[1].strip("\"'") else None


def as_text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
