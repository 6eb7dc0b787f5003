"""Find frames in named fields: a JSON object, or a row of a table."""

import base64
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

import msgspec

from ocppctl.importers import entry as kinds
from ocppctl.importers import ocpp_facts, remarks
from ocppctl.importers.columns import Role, role_of
from ocppctl.importers.datagrams import read_datagram
from ocppctl.importers.entry import CALL, ERROR, RESULT, Entry
from ocppctl.importers.frame_text import (
    HEAD,
    PLAIN_HEAD,
    check_json,
    from_list,
    read_damaged,
    read_value,
    read_whole,
    to_json,
)
from ocppctl.importers.lines import LineScanner
from ocppctl.importers.prefixes import PrefixReader, find_marker
from ocppctl.importers.source import Source
from ocppctl.importers.times import from_number

Fields = Iterable[tuple[str, Any]]

_DEPTH = 12
_KINDS = dict.fromkeys(("2", "call", "request", "req"), CALL)
_KINDS |= dict.fromkeys(
    ("3", "callresult", "result", "response", "res", "resp", "conf", "confirmation"), RESULT
)
_KINDS |= dict.fromkeys(("4", "callerror", "error"), ERROR)
_KINDS |= {"5": kinds.RESULT_ERROR, "callresulterror": kinds.RESULT_ERROR, "6": kinds.SEND}
_BODIES = (Role.PAYLOAD, Role.REQUEST, Role.RESPONSE, Role.ERROR)
_INHERITED = (Role.CHARGER, Role.DEVICE, Role.URL, Role.VERSION)
_NUMBER = re.compile(r"\d{5,19}(?:\.\d{1,12})?")
_HEX = re.compile(r"00(?:[0-9a-fA-F]{2}){8,2000}")
_BASE64_FRAME = re.compile(r"Wz[IMQ]s[A-Za-z0-9+/]{8,}={0,2}")
_decode = msgspec.json.Decoder().decode


@dataclass(slots=True)
class _Row:
    """The fields of one record, with those of the objects inside it."""

    values: dict[Role, Any] = field(default_factory=dict)
    times: list[Any] = field(default_factory=list)
    frames: list[Entry] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    lists: list[list[Any]] = field(default_factory=list)


class FieldReader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._prefixes = PrefixReader()
        # Wrappers like Docker's hold the lines of an ordinary log.
        self._lines = LineScanner(source)

    def finish(self) -> None:
        self._lines.finish()

    def read_object(self, text: str, prefix: str, line: int) -> bool:
        """Read a JSON object that ends a line of text. False leaves the line to be read as text."""
        try:
            value = _decode(text)
        except (ValueError, RecursionError):
            return False
        return self.read(value.items(), line, prefix=prefix)

    def read(
        self,
        fields: Fields,
        line: int,
        outer: dict[Role, Any] | None = None,
        prefix: str = "",
        depth: int = 0,
    ) -> bool:
        """Whether the fields were used. `outer` is what the enclosing records say about the charger."""
        row = _Row()
        self._collect(row, fields, line, depth)
        values = row.values = outer | row.values if outer else row.values
        if prefix:
            row.others.insert(0, prefix)
        if Role.EXACT in values and Role.DIRECTION in values:
            self._source.exact = True
            self._take_exact(row, line)
        if not row.frames and not any(map(HEAD.search, row.texts)) and self._assemble(row, line):
            return True
        for entry in row.frames:
            self._keep(entry, row, entry.kind != CALL and row.frames[0].kind == CALL)
        if row.frames:
            return True
        before = self._source.frames + len(self._source.entries)
        for items in row.lists:
            self.read_list(items, line, inherited(values), depth + 1)
        if before != self._source.frames + len(self._source.entries):
            return True
        if prefix and not any(map(HEAD.search, row.texts)):
            return False
        for text in row.texts:
            self._read_text(text, row, line)
        self._source.skipped_lines += not row.texts and not depth
        return True

    def read_list(self, items: list[Any], line: int, outer: dict[Role, Any], depth: int = 0) -> None:
        """A frame, a row without names, or a list of records."""
        if depth > _DEPTH:
            return
        if from_list(items, line, " ") or (
            items and not isinstance(items[0], dict | list) and _is_row(items)
        ):
            fields = [("", items)] if from_list(items, line, " ") else [("", item) for item in items]
            self.read(fields, line, outer, depth=depth + 1)
            return
        for item in items:
            self.read_item(item, line, outer, depth + 1)

    def read_item(self, item: Any, line: int, outer: dict[Role, Any], depth: int = 0) -> None:
        if isinstance(item, list):
            self.read_list(item, line, outer, depth)
        elif isinstance(item, dict | str):
            self.read(item.items() if isinstance(item, dict) else [("log", item)], line, outer, depth=depth)

    def describe(self, fields: Fields) -> dict[Role, Any]:
        """What some fields say about the charger of the records that stand beside them."""
        row = _Row()
        self._collect(row, fields, 0, _DEPTH - 2)
        return inherited(row.values)

    def _collect(self, row: _Row, fields: Fields, line: int, depth: int) -> None:
        values = row.values
        for name, value in fields:
            role, kind = role_of(name), type(value)
            if kind is str:
                value = value.strip(" ") if role is not Role.TEXT else value
                start = value.lstrip()[:1]
                if start == "W" and _BASE64_FRAME.fullmatch(value):
                    value = base64.b64decode(value[: len(value) // 4 * 4]).decode(errors="replace")
                    start = "["
                if start in ("[", '"', "'") and (entry := _frame_in(value, line)):
                    _add_frame(row, entry)
                    continue
                if start == "{" and (found := read_value(value.lstrip())) and not found[2].strip():
                    value, kind = found[0], dict
                elif not start and role is not Role.TEXT:
                    continue
            if kind is dict:
                if role in _BODIES or role is Role.TEXT:
                    values.setdefault(Role.PAYLOAD if role is Role.TEXT else role, value)
                if depth < _DEPTH and (role not in _BODIES or not _names_message(values)):
                    self._collect_inner(row, role, value, line, depth)
            elif kind is list:
                if entry := from_list(value, line):
                    _add_frame(row, entry)
                elif value and (
                    isinstance(value[0], dict | list) or (type(value[0]) is str and "[" in str(value))
                ):
                    row.lists.append(value)
            elif role is Role.TIME:
                row.times.append(value)
            elif value is None or kind is bool:
                if role is Role.EXACT:
                    values[role] = True
            elif kind is str and (
                role is Role.TEXT or (len(value) > 9 and "[" in value and HEAD.search(value))
            ):
                row.texts.append(value)
            elif role is Role.OTHER or role in values:
                if (kind is not str or len(value) < 90) and len(row.others) < 20:
                    row.others.append(_as_text(value))
            else:
                values[role] = value

    def _collect_inner(self, row: _Row, role: Role, value: dict[str, Any], line: int, depth: int) -> None:
        """An inner object may hold the record itself, but a payload's fields say nothing about the record."""
        if role is Role.CHARGER:
            value = {"charger": value.get("identity") or value.get("id") or value.get("name")}
        elif role is Role.TIME:  # as MongoDB writes it
            value = {"time": next(iter(value.values()), None)}
        inner = _Row()
        self._collect(inner, value.items(), line, depth + 1)
        holds_record = inner.frames or _names_message(inner.values) or any(map(HEAD.search, inner.texts))
        if role in _BODIES or role is Role.TEXT:
            if not holds_record:
                if Role.URL in inner.values:
                    row.values.setdefault(Role.URL, inner.values[Role.URL])
                row.lists += inner.lists
                return
            row.values.pop(Role.PAYLOAD if role is Role.TEXT else role, None)
        for inner_role, inner_value in inner.values.items():
            if holds_record or inner_role in _INHERITED:
                row.values.setdefault(inner_role, inner_value)
        row.times = inner.times + row.times if holds_record else row.times + inner.times
        for entry in inner.frames:
            _add_frame(row, entry)
        row.texts += inner.texts
        row.others += inner.others if holds_record else []
        row.lists += inner.lists

    def _take_exact(self, row: _Row, line: int) -> None:
        """In these formats the raw text is what was sent, so a flaw in it is the sender's."""
        for text in row.texts[:1]:
            if _HEX.fullmatch(text):
                entry = read_datagram(bytes.fromhex(text), line) or Entry(kinds.DATAGRAM, line, text=text)
            else:
                entry = read_damaged(text, line) or Entry(kinds.STRAY, line)
                entry.text, entry.damaged = text, text.endswith(("…", "..."))
            row.frames.append(entry)

    def _assemble(self, row: _Row, line: int) -> bool:
        """Build a frame from its type, id, action and payload in separate fields."""
        values = row.values
        for text in row.texts[:1]:
            if _HEX.fullmatch(text) and (datagram := read_datagram(bytes.fromhex(text), line)):
                self._keep(datagram, row, False)
                return True
        written_kind, written_action = str(values.get(Role.KIND, "")), str(values.get(Role.ACTION, ""))
        names = (written_action, written_kind, *row.others, *row.texts[:1])
        action, is_reply = next((name for name in map(_action_named, names) if name[0]), ("", None))
        kind = next(filter(None, map(_kind_named, (written_kind, *row.others[:6] * bool(action)))), None)
        message_id = str(values.get(Role.MESSAGE_ID, values.get(Role.ID, "")))
        payload, response = values.get(Role.PAYLOAD, values.get(Role.REQUEST)), values.get(Role.RESPONSE)
        if not action and not (
            kind and message_id and (kind == ERROR or (payload, response) != (None, None))
        ):
            return False
        if kind is None and is_reply is None and response is None:
            # The action tells who calls, so a row that goes the other way is the reply.
            marker = find_marker(str(values.get(Role.DIRECTION, "")))
            by_charger = ocpp_facts.SENT_BY_CHARGER.get(action)
            is_reply = self._source.is_open_call(message_id, self._charger(row)) or (
                marker in (kinds.FROM_CHARGER, kinds.TO_CHARGER)
                and by_charger == (marker == kinds.TO_CHARGER)
            )
        if kind in (RESULT, ERROR) and payload is None:
            payload, response = response, None
        kind = kind or (RESULT if is_reply else CALL)
        if kind in (ERROR, kinds.RESULT_ERROR):
            bodies = [(kind, _error_parts(values, payload))]
        elif (
            payload is None
            and not (message_id and Role.KIND in values and kind == RESULT)
            and response is None
        ):
            return False
        else:
            bodies = [(kind, _payload_text(payload)), (RESULT, _payload_text(response))][
                : 2 - (response is None)
            ]
        for index, (each, body) in enumerate(bodies):
            name = (action or written_action) if each in (CALL, kinds.SEND) else ""
            entry = Entry(each, line, message_id, name or action, body, damaged=not _is_whole(each, body))
            self._fill(entry, row, index > 0)
            if each != CALL and Role.MESSAGE_ID not in values:
                # A plain "id" may be the row's own number.
                if not self._source.is_open_call(message_id, entry.charger):
                    message_id = entry.message_id = self._source.last_open_call(entry) or message_id
            if message_id:
                entry.action = name
                entry.text = f"[{each},{to_json(message_id)},{to_json(name) + ',' if name else ''}{body}]"
                self._source.note_call(entry)
                self._add(entry)
            elif each in (CALL, RESULT):
                self._source.add_told(entry)
        return True

    def _keep(self, entry: Entry, row: _Row, is_second: bool) -> None:
        self._fill(entry, row, is_second)
        self._add(entry)

    def _add(self, entry: Entry) -> None:
        self._lines.finish()
        self._source.entries.append(entry)
        self._source.flush_if_full()

    def _charger(self, row: _Row) -> str:
        values = row.values
        if (named := values.get(Role.CHARGER, values.get(Role.DEVICE))) is not None:
            return _as_text(named)
        return _charger_in(str(values[Role.URL])) if Role.URL in values else ""

    def _fill(self, entry: Entry, row: _Row, is_second: bool) -> None:
        """`is_second` marks the reply in a row that also holds its call."""
        values, charger = row.values, self._charger(row) or entry.charger
        if not (charger and row.times and Role.DIRECTION in values):
            self._prefixes.fill(entry, " | ".join([*row.others, *(text[:200] for text in row.texts[:1])]))
        times = (
            [values[Role.RESPONSE_TIME], *row.times]
            if is_second and Role.RESPONSE_TIME in values
            else row.times
        )
        found = [(each, time) for time in times if (each := self._time(time))[1]]
        if len(found) < len(times) or (found and found[0][0][1] == kinds.NO_DATE):
            # The date and the time of day may have a column each.
            texts = sorted(
                (_as_text(time).removesuffix(" 00:00:00") for time in times), key=lambda t: ":" in t
            )
            found = [(joined, None)] if (joined := self._time(" ".join(texts)))[1] else found
        if found:
            entry.time, entry.clock = found[0][0]
        entry.charger = charger or entry.charger
        if written := values.get(Role.DIRECTION, values.get(Role.KIND)):
            written = str(written)[:40]
            known = _marker_in(written)
            entry.marker = known or (written.lower() if Role.DIRECTION in values else entry.marker)
            if self._source.exact:
                entry.marker = {"in": kinds.FROM_CHARGER, "out": kinds.TO_CHARGER}.get(written, entry.marker)
        entry.marker = "" if is_second else entry.marker
        if Role.VERSION in values:
            entry.version = _version_in(str(values[Role.VERSION])[:40])

    def _time(self, value: Any) -> tuple[float, int]:
        if isinstance(value, int | float):
            return from_number(value)
        text = _as_text(value)
        if _NUMBER.fullmatch(text) and (number := from_number(float(text)))[1]:
            return number
        probe = Entry(0, 0)
        self._prefixes.fill(probe, text)
        return probe.time, probe.clock

    def _read_text(self, text: str, row: _Row, line: int) -> None:
        """Pass text to the line scanner, with the other fields written before each line as a prefix."""
        probe = Entry(0, line)
        self._fill(probe, _Row(row.values, row.times, others=[] if row.times else row.others), False)
        parts = [_as_text(time) for time in row.times] or row.others[:6]
        if probe.clock in (kinds.UTC, kinds.LOCAL):
            moment = datetime.fromtimestamp(probe.time, UTC)
            parts = [f"{moment:%Y-%m-%dT%H:%M:%S.%f}{'Z' if probe.clock == kinds.UTC else ''}"]
        if probe.charger:
            parts.append(f'charger="{probe.charger}"')
        parts += [probe.version, probe.marker if probe.marker in (kinds.SENT, kinds.RECEIVED) else ""]
        prefix = " ".join(filter(None, parts))
        lines = [f"{prefix} | {each}" if prefix else each for each in text.rstrip("\r\n").splitlines()]
        self._lines.feed(lines, [line] * len(lines))


def inherited(values: dict[Role, Any]) -> dict[Role, Any]:
    return {role: values[role] for role in _INHERITED if role in values}


def _names_message(values: dict[Role, Any]) -> bool:
    return Role.ACTION in values or (Role.KIND in values and (Role.MESSAGE_ID in values or Role.ID in values))


def _is_row(items: list[Any]) -> bool:
    """Whether a list is one record, with at most one frame, and not a list of lines."""
    framed = sum(isinstance(item, list | dict) or bool(HEAD.search(str(item))) for item in items[:30])
    return len(items) <= 30 and framed <= 1 and all(len(str(item)) < 45 for item in items[:1])


def _add_frame(row: _Row, entry: Entry) -> None:
    """A record may hold one frame twice, as text and as an array."""
    if all((entry.kind, entry.message_id) != (other.kind, other.message_id) for other in row.frames[-4:]):
        row.frames.append(entry)


def _frame_in(text: str, line: int) -> Entry | None:
    """The frame that is the whole of a field."""
    if (head := PLAIN_HEAD.match(text)) and "..." not in text and _is_json(text):
        return Entry(CALL if head[2] else RESULT, line, head[1] or head[3], head[2] or "", text.rstrip())
    text = text.strip().lstrip("\"'")
    whole = read_whole(text, line) if HEAD.match(text) else None
    return whole[0] if whole and not whole[1].strip("\"'") else None


def _is_json(text: str) -> bool:
    try:
        check_json(text)
    except (ValueError, RecursionError):
        return False
    return True


def _is_whole(kind: int, body: str) -> bool:
    return kind in (ERROR, kinds.RESULT_ERROR) or (body.startswith("{") and _is_json(body))


def _payload_text(payload: Any) -> str:
    return "{}" if payload is None else payload if isinstance(payload, str) else to_json(payload)


def _error_parts(values: dict[Role, Any], payload: Any) -> str:
    written = values.get(Role.ERROR, payload)
    error = written if isinstance(written, dict) else {"code": written}
    code = error.get("code") or error.get("errorCode") or values.get(Role.ACTION)
    description = error.get("description") or error.get("errorDescription") or values.get(Role.ERROR_TEXT)
    details = error.get("details") or error.get("errorDetails") or {}
    return to_json([str(code or "GenericError"), str(description or ""), details])[1:-1]


def _as_text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


@lru_cache(maxsize=256)
def _kind_named(name: str) -> int | None:
    return _KINDS.get(re.sub(r"[\W_]", "", name[:30].lower()))


@lru_cache(maxsize=256)
def _version_in(text: str) -> str:
    return ocpp_facts.version_named(text) or ocpp_facts.version_named("ocpp" + text)


_marker_in = lru_cache(maxsize=256)(find_marker)
_charger_in = lru_cache(maxsize=256)(lambda url: remarks.charger_named("url=" + url[:500]))


def _action_named(name: str) -> tuple[str, bool | None]:
    return _short_action_named(name) if len(name) < 50 else ("", None)


_short_action_named = lru_cache(maxsize=512)(ocpp_facts.action_named)
