"""Read and write a charger's configuration keys."""

import io
import json
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from ocppctl.core import without_none
from ocppctl.display.text import safe
from ocppctl.errors import InputError
from ocppctl.files import headers
from ocppctl.files.cells import DateCell, Number, trim
from ocppctl.files.errors import FORMAT_AS_TEXT, Problems, problem, quoted
from ocppctl.files.exports import json_bytes, table_bytes
from ocppctl.files.headers import FileColumn
from ocppctl.files.spreadsheet import SCIENTIFIC
from ocppctl.files.tables import Row, TableSource, json_row, json_text, member, read_table
from ocppctl.formatting import clip
from ocppctl.values import choose, squash

FORMATS = ("json", "csv", "tsv", "xlsx")
_BACKUP_FORMAT = 1
_COLUMNS = {
    "key": FileColumn(
        "(config|configuration|ocpp|setting|parameter)?key(s|name)?|(설정)?키|schlüssel",
        vague="(setting|parameter|param|variable|option|property)(s|name)?|name|항목|설정(항목|명)?",
    ),
    "value": FileColumn(
        "(config|configuration|setting|parameter)?values?|(설정)?값|wert", "(new|current)value|val"
    ),
    "readonly": FileColumn("(is)?readonly|ro|읽기전용", vague="access|accessibility"),
    # The value as JSON, where a cell can't hold it: no value at all, outer spaces, control characters.
    "exactJson": FileColumn("exactjson"),
}
_READONLY = {"": None} | {
    word: meaning
    for meaning, words in ((True, "true yes y 1 r ro readonly"), (False, "false no n 0 rw r/w w readwrite"))
    for word in words.split()
}
_ASSIGNMENT = re.compile(r'([^=,;"\t]+?)\s*=(.*)')
_REMARK = re.compile(r"$|[#;]|//|\[.*\]$")
# "Bay #3" and "#ff0000" are values. In a table's cell, only a number or a boolean has a remark after it.
_REMARK_AFTER_NUMBER = re.compile(
    r"(-?[\d.]+|true|false)(\s+(#|;|//)|(#|;|//)\s+)\s*[^\W\d].*", re.IGNORECASE
)
_REMARK_IN_LINE = re.compile(r"\s(#(?!\d)|;|//)|#\s")
_SHAPES = "Use the columns key and value, lines like HeartbeatInterval=60, or JSON."

Entry = dict[str, Any]


def read_configuration(
    data: bytes, name: str, *, encoding: str | None = None, note: Callable[[str], None] | None = None
) -> list[Entry]:
    """`{key, value, readonly}` for each key, in the file's order. `note` is told what was ignored."""
    source = TableSource(data, name, encoding)
    rows = _json_rows(source) if source.is_json else _assignments(source) or _table_rows(source)
    problems = Problems(name)
    seen: dict[str, tuple[str, Entry]] = {}
    for row in rows:
        with problems.at(row.place):
            entry = _entry(row)
            place, first = seen.setdefault(entry["key"].casefold(), (row.place, entry))
            for field in ("value", "readonly"):
                if entry[field] != first[field]:
                    both = f"{quoted(entry[field])} here and {quoted(first[field])} at {place}"
                    raise InputError(f"{quoted(entry['key'])} has {field} {both}.", "Keep one of them.")
    problems.raise_any()
    ignored = dict.fromkeys(heading for row in rows for heading, cell in row.others.items() if cell)
    if note and (headings := [quoted(each) for each in ignored if each != "alias"]):
        note(f"These columns of {name} were ignored: {clip(', '.join(headings), 300)}.")
    return [entry for _, entry in seen.values()]


def _entry(row: Row) -> Entry:
    key, readonly = trim(row.text("key")), row.text("readonly")
    if not key:
        raise InputError("there is no key.", "Fill it in, or delete the entry.")
    if squash(readonly) not in _READONLY:
        hint = "Write true or false, and put quotes around a value that contains the separator."
        raise InputError(f"{quoted(readonly)} does not say whether {quoted(key)} is read-only.", hint)
    value = str(row.text("value")) if "value" in row.cells else None
    return {"key": key, "value": value, "readonly": _READONLY[squash(readonly)]}


def _json_rows(source: TableSource) -> list[Row]:
    document = source.document()
    entries = _json_entries(document, source.name) if isinstance(document, dict) else document
    problems, rows = Problems(source.name), []
    if isinstance(entries, dict):
        for key, value in entries.items():
            with problems.at(place := f"key {quoted(key)}"):
                cells = {} if value is None else {"value": json_text(value, "the value")}
                rows.append(Row(place, {"key": key, **cells}))
    elif isinstance(entries, list):
        for place, entry in zip(source.places(entries), entries, strict=True):
            with problems.at(place):
                if not isinstance(entry, dict):
                    raise InputError(
                        "this is not an object.", 'Write it like {"key": "...", "value": "..."}.'
                    )
                rows.append(json_row(place, list(entry.items()), _COLUMNS))
    else:
        raise problem(source.name, None, "this JSON contains no configuration.", _SHAPES)
    problems.raise_any()
    return rows


def _json_entries(document: dict[str, Any], name: str) -> Any:
    entries, version = member(document, "configurationKey"), document.get("format")
    is_ours = version is None or str(version).removesuffix(".0") == str(_BACKUP_FORMAT)
    if not is_ours and (entries is not None or isinstance(version, Number)):
        cause = f"this backup has format {quoted(version)}, and this ocppctl reads format {_BACKUP_FORMAT}."
        raise problem(name, None, cause, "Read it with a newer ocppctl.")
    if entries is not None:
        return entries
    if document.get("ok") and "action" in document and "configuration" in document:
        return document["configuration"]  # the output of `get-configuration --json`
    if isinstance(member(document, "unknownKey"), list):
        return []
    return [document] if {"key", "value"} <= document.keys() else document


def _assignments(source: TableSource) -> list[Row]:
    """The `key=value` lines of a file that starts with one."""
    problems, rows = Problems(source.name), list[Row]()
    for number, line in enumerate(map(trim, io.StringIO(source.text, newline="")), 1):
        if _REMARK.match(line):
            continue
        assignment = _ASSIGNMENT.fullmatch(line)
        if not rows and (not assignment or assignment[1].lower() == "sep"):
            return []
        with problems.at(place := f"line {number}"):
            if not assignment:
                raise InputError(f"{quoted(line)} is not key=value.", "Start a remark with #.")
            key, value = assignment[1], trim(assignment[2])
            if _REMARK_IN_LINE.search(value) or _REMARK_AFTER_NUMBER.fullmatch(value):
                problems.add(place, _remark_error(key))
            rows.append(Row(place, {"key": key, "value": value}))
    problems.raise_any()
    return rows[1:] if rows and headers.score(list(rows[0].cells.values()), _COLUMNS) == 2 else rows


def _remark_error(key: str) -> InputError:
    return InputError(
        f"the value of {quoted(key)} seems to end with a remark, which would be sent to the charger.",
        "Put the remark on a line of its own. If the text is part of the value, write the settings as JSON.",
    )


def _table_rows(source: TableSource) -> list[Row]:
    lines = source.lines(_COLUMNS)
    table = read_table(lines, source.name, _COLUMNS)
    if not lines:
        raise problem(source.name, None, "the file is empty.", _SHAPES)
    if table is None or "value" not in table.headings:
        cause = "this is not key=value, and no header names both a key and a value column."
        raise problem(source.name, lines[0].place, cause, _SHAPES)
    problems, rows = Problems(source.name), []
    for row in table.rows:
        with problems.at(row.place):
            value = _table_value(row)
            cells = {column: cell for column, cell in row.cells.items() if column != "value"}
            rows.append(Row(row.place, cells if value is None else cells | {"value": value}, row.others))
    problems.raise_any()
    return rows


def _table_value(row: Row) -> str | None:
    key, value = row.text("key"), row.text("value")
    with suppress(ValueError, RecursionError):
        exact = json.loads(row.text("exactJson"))
        if isinstance(exact, str | None) and _cell(exact) == value:  # otherwise the value was edited
            return exact
    if " " in key and len(row.cells) == 1:
        raise InputError(
            f"{quoted(key)} looks like a remark, not a key.", "Delete it, or start it with '# '."
        )
    if _REMARK_AFTER_NUMBER.fullmatch(value):
        raise _remark_error(key)
    if isinstance(value, DateCell) or SCIENTIFIC.fullmatch(value):
        kind = "date" if isinstance(value, DateCell) else "number"
        cause = f"the value {quoted(value)} has been turned into a {kind} by a spreadsheet."
        raise InputError(cause, FORMAT_AS_TEXT)
    return value


def _cell(value: str | None) -> str:
    return trim(safe(value or ""))


def write_configuration(entries: Sequence[Mapping[str, Any]], format: str, about: Mapping[str, Any]) -> bytes:
    """A file that `read_configuration` reads back unchanged. Only JSON has room for `about`."""
    format = choose(format, FORMATS, "format")
    keys = [{field: entry.get(field) for field in ("key", "value", "readonly")} for entry in entries]
    if format == "json":
        known = [without_none(key) for key in keys]
        ours = {"format": _BACKUP_FORMAT}
        return json_bytes({**ours, **about, **ours, "configurationKey": known})
    rows = [_export_row(key) for key in keys]
    width = len(_COLUMNS) if any(row[-1] for row in rows) else len(_COLUMNS) - 1
    data = table_bytes(format, "Configuration", list(_COLUMNS)[:width], [row[:width] for row in rows])
    with suppress(InputError):
        if read_configuration(data, "read back") == keys:
            return data
    raise InputError(f"{format} cannot store this configuration exactly.", "Use the format json.")


def _export_row(entry: Entry) -> list[str]:
    value, cell = entry["value"], _cell(entry["value"])
    is_plain = cell == value and not SCIENTIFIC.fullmatch(cell) and not _REMARK_AFTER_NUMBER.fullmatch(cell)
    readonly = "" if entry["readonly"] is None else json.dumps(bool(entry["readonly"]))
    return [entry["key"], cell, readonly, "" if is_plain else json.dumps(value)]
