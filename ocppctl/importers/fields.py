"""Find frames in named fields: a JSON object, or a row of a table."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import msgspec

from ocppctl.importers import entry as kinds
from ocppctl.importers import remarks, trace
from ocppctl.importers.columns import Role
from ocppctl.importers.datagrams import read_datagram
from ocppctl.importers.entry import CALL, ERROR, RESULT, Entry
from ocppctl.importers.frame_parts import action_named, error_parts, is_whole, kind_named, payload_text
from ocppctl.importers.frame_text import HEAD, from_list, read_damaged, to_json
from ocppctl.importers.layouts import Layouts, marker_in, version_in
from ocppctl.importers.lines import LineScanner
from ocppctl.importers.prefixes import PrefixReader, find_marker, looks_like_id
from ocppctl.importers.rows import DEPTH, Fields, LogRow, as_text, collect, inherited, named_by_key
from ocppctl.importers.source import Source
from ocppctl.protocols import ocpp_facts
from ocppctl.timestamps import in_utc

_HEX = re.compile(r"00(?:[0-9a-fA-F]{2}){8,2000}")
_charger_in = lru_cache(maxsize=256)(lambda url: remarks.charger_named("url=" + url[:500]))
_decode = msgspec.json.Decoder().decode


class FieldReader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._prefixes = PrefixReader()
        self._layouts = Layouts(source)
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
        if prefix:
            return self.read(value.items(), line, prefix=prefix)
        self.read_record(tuple(value), [*value.values()], line)
        return True

    def read_record(
        self,
        names: tuple[str, ...],
        values: Sequence[Any],
        line: int,
        outer: dict[str, Any] | None = None,
        depth: int = 0,
    ) -> None:
        meta = values[-1] if names and values and names[-1] == "meta" else None
        if isinstance(meta, dict) and (trace.BEFORE in meta or trace.AFTER in meta):
            self._read_connections(meta.get(trace.BEFORE), line)
            self.read_record(names[:-1], values[:-1], line, outer, depth)
            self._read_connections(meta.get(trace.AFTER), line)
        elif entry := self._layouts.read(names, values, line):
            entry.version = entry.version or (version_in(str(outer.get(Role.VERSION))) if outer else "")
            self._add(entry)
        else:
            named = zip(_with_names(names, values), values, strict=False)
            self.read(named, line, outer, depth=depth)

    def read(
        self,
        fields: Fields,
        line: int,
        outer: dict[str, Any] | None = None,
        prefix: str = "",
        depth: int = 0,
    ) -> bool:
        """Whether the fields were used. `outer` is what the enclosing records say about the charger."""
        row = LogRow()
        collect(row, fields, line, depth)
        values = row.values = outer | row.values if outer else row.values
        if prefix:
            row.others.insert(0, prefix)
        if Role.EXACT in values and Role.DIRECTION in values:
            self._source.exact = True
            self._take_exact(row, line)
        if not row.frames and not any(map(HEAD.search, row.texts)) and self._assemble(row, line):
            return True
        if row.frames and Role.ID in values and as_text(values[Role.ID]) != row.frames[0].message_id:
            row.others.append(as_text(values[Role.ID]))
        sender = str(values.get(Role.DIRECTION, ""))
        if row.frames and looks_like_id(sender[:65]):
            row.others.append(sender)
        for entry in row.frames:
            self._keep(entry, row, entry.kind != CALL and row.frames[0].kind == CALL)
        if row.frames:
            return True
        before = self._source.frames + len(self._source.entries)
        for name, items in row.lists:
            self.read_list(items, line, named_by_key(name) | inherited(values), depth + 1)
        if before != self._source.frames + len(self._source.entries):
            return True
        if prefix and not any(map(HEAD.search, row.texts)):
            return False
        for text in row.texts:
            self._read_text(text, row, line)
        self._source.skipped_lines += not row.texts and not depth
        return True

    def read_list(self, items: list[Any], line: int, outer: dict[str, Any], depth: int = 0) -> None:
        """A frame, a row without names, or a list of records."""
        if depth > DEPTH:
            return
        is_frame = from_list(items, line, " ") is not None
        if is_frame or (items and not isinstance(items[0], dict | list) and _is_row(items)):
            fields = [("", items)] if is_frame else [("", item) for item in items]
            self.read(fields, line, outer, depth=depth + 1)
            return
        if all(isinstance(item, dict) and item.keys() == {"field", "value"} for item in items):
            # CloudWatch writes a record as a list of its fields.
            self.read([(str(item["field"]), item["value"]) for item in items], line, outer, depth=depth + 1)
            return
        for item in items:
            self.read_item(item, line, outer, depth + 1)

    def read_item(self, item: Any, line: int, outer: dict[str, Any], depth: int = 0) -> None:
        if isinstance(item, list):
            self.read_list(item, line, outer, depth)
        elif isinstance(item, dict):
            self.read_record(tuple(item), [*item.values()], line, outer, depth)
        elif isinstance(item, str):
            self.read([("log", item)], line, outer, depth=depth)

    def _read_connections(self, listed: Any, line: int) -> None:
        for each in listed if isinstance(listed, list) else ():
            if isinstance(each, dict) and isinstance(charger := each.get("chargePointId"), str):
                kind = kinds.OPENED if each.get("opened") else kinds.CLOSED
                reason = str(each.get("reason", ""))
                entry = Entry(
                    kind, line, text=reason[:200], charger=charger, by_console=bool(each.get("byConsole"))
                )
                entry.time, entry.clock, entry.offset = self._layouts.time(each.get("timestamp"))
                self._add(entry)

    def _take_exact(self, row: LogRow, line: int) -> None:
        """In these formats the raw text is what was sent, so a flaw in it is the sender's."""
        for text in row.texts[:1]:
            if _HEX.fullmatch(text):
                entry = read_datagram(bytes.fromhex(text), line) or Entry(kinds.DATAGRAM, line, text=text)
            else:
                entry = read_damaged(text, line) or Entry(kinds.STRAY, line)
                entry.text, entry.damaged = text, text.endswith(("…", "..."))
            row.frames.append(entry)

    def _assemble(self, row: LogRow, line: int) -> bool:
        """Build a frame from its type, id, action and payload in separate fields."""
        values = row.values
        for text in row.texts[:1]:
            if _HEX.fullmatch(text) and (datagram := read_datagram(bytes.fromhex(text), line)):
                self._keep(datagram, row, False)
                return True
        written_kind, written_action = str(values.get(Role.KIND, "")), str(values.get(Role.ACTION, ""))
        names = (written_action, written_kind, *row.others, *row.texts[:1])
        action, is_reply = next((name for name in map(action_named, names) if name[0]), ("", None))
        kind = next(filter(None, map(kind_named, (written_kind, *row.others[:6] * bool(action)))), None)
        message_id = str(values.get(Role.MESSAGE_ID, values.get(Role.ID, "")))
        payload, response = values.get(Role.PAYLOAD, values.get(Role.REQUEST)), values.get(Role.RESPONSE)
        payload = row.unnamed_object if payload is None and response is None else payload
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
            bodies = [(kind, error_parts(values, payload))]
        elif (
            payload is None
            and not (message_id and Role.KIND in values and kind == RESULT)
            and response is None
        ):
            return False
        else:
            bodies = [(kind, payload_text(payload))]
            if response is not None:
                bodies.append((RESULT, payload_text(response)))
        for index, (each, body) in enumerate(bodies):
            name = (action or written_action) if each in (CALL, kinds.SEND) else ""
            entry = Entry(each, line, message_id, name or action, body, damaged=not is_whole(each, body))
            self._fill(entry, row, index > 0)
            # A plain "id" may be the row's own number.
            is_unsure = each != CALL and Role.MESSAGE_ID not in values
            if is_unsure and not self._source.is_open_call(message_id, entry.charger):
                message_id = entry.message_id = self._source.last_open_call(entry) or message_id
            if message_id:
                entry.action = name
                entry.text = f"[{each},{to_json(message_id)},{to_json(name) + ',' if name else ''}{body}]"
                self._source.note_call(entry)
                self._add(entry)
            elif each in (CALL, RESULT):
                self._source.add_payload(entry)
        return True

    def _keep(self, entry: Entry, row: LogRow, is_second: bool) -> None:
        self._fill(entry, row, is_second)
        self._add(entry)

    def _add(self, entry: Entry) -> None:
        self._lines.finish()
        self._source.entries.append(entry)
        self._source.flush_if_full()

    def _charger(self, row: LogRow) -> str:
        values = row.values
        if (named := values.get(Role.CHARGER, values.get(Role.DEVICE))) is not None:
            return as_text(named).strip('"')
        return _charger_in(str(values[Role.URL])) if Role.URL in values else ""

    def _fill(self, entry: Entry, row: LogRow, is_second: bool) -> None:
        """`is_second` marks the reply in a row that also holds its call."""
        values, charger = row.values, self._charger(row) or entry.charger
        if not (charger and row.times and Role.DIRECTION in values):
            self._prefixes.fill(entry, " | ".join([*row.others, *(text[:200] for text in row.texts[:1])]))
        times = (
            [values[Role.RESPONSE_TIME], *row.times]
            if is_second and Role.RESPONSE_TIME in values
            else row.times
        )
        found = [(each, time) for time in times if (each := self._layouts.time(time))[1]]
        if len(found) < len(times) or (found and found[0][0][1] == kinds.NO_DATE):
            # The date and the time of day may have a column each.
            texts = sorted(
                (as_text(time).removesuffix(" 00:00:00") for time in times), key=lambda t: ":" in t
            )
            found = [(joined, None)] if (joined := self._layouts.time(" ".join(texts)))[1] else found
        if found:
            entry.time, entry.clock, entry.offset = found[0][0]
        entry.charger = charger or entry.charger
        if written := values.get(Role.DIRECTION, values.get(Role.KIND)):
            marker = marker_in(str(written)[:40], self._source.exact)
            entry.marker = marker if Role.DIRECTION in values or marker in kinds.MARKERS else entry.marker
        entry.marker = "" if is_second else entry.marker
        if Role.VERSION in values:
            entry.version = version_in(str(values[Role.VERSION])[:40])

    def _read_text(self, text: str, row: LogRow, line: int) -> None:
        """Pass text to the line scanner, with the other fields written before each line as a prefix."""
        probe = Entry(0, line)
        self._fill(probe, LogRow(row.values, row.times, others=[] if row.times else row.others), False)
        parts = [as_text(time) for time in row.times] or row.others[:6]
        if probe.clock in (kinds.UTC, kinds.LOCAL):
            moment = in_utc(probe.time)
            parts = [f"{moment:%Y-%m-%dT%H:%M:%S.%f}{'Z' if probe.clock == kinds.UTC else ''}"]
        if probe.charger:
            parts.append(f'charger="{probe.charger}"')
        parts += [probe.version, probe.marker if probe.marker in (kinds.SENT, kinds.RECEIVED) else ""]
        prefix = " ".join(filter(None, parts))
        lines = [f"{prefix} | {each}" if prefix else each for each in text.rstrip("\r\n").splitlines()]
        self._lines.feed(lines, [line] * len(lines))


def _with_names(names: tuple[str, ...], values: Sequence[Any]) -> Sequence[str]:
    """Without a name, a long text may be a line of a log, and an object may be a payload."""
    if "" not in names:
        return names
    texts = [str(value) for value in values]
    found = [
        name or ("payload" if text.startswith("{") else "log" if len(text) >= 90 else "")
        for name, text in zip(names, texts, strict=False)
    ]
    end = found.index("payload") if "payload" in found else 0
    for start in (end - 3, end - 2):
        if start >= 0 and not any(names) and kind_named(texts[start]):
            found[start : start + 2] = "type", "messageId"
            break
    return found


def _is_row(items: list[Any]) -> bool:
    """Whether a list is one record, with at most one frame, and not a list of lines."""
    framed = sum(isinstance(item, list | dict) or bool(HEAD.search(str(item))) for item in items[:30])
    return len(items) <= 30 and framed <= 1 and all(len(str(item)) < 45 for item in items[:1])
