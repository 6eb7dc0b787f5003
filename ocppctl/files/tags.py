"""Read and write tag lists."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ocppctl import limits, timestamps
from ocppctl.display.text import safe
from ocppctl.errors import InputError
from ocppctl.files.cells import DateCell, Number, interned
from ocppctl.files.dates import DateColumn
from ocppctl.files.errors import Problems, problem, quoted
from ocppctl.files.exports import json_bytes, table_bytes
from ocppctl.files.spreadsheet import SCIENTIFIC, guard
from ocppctl.files.tables import Row, Table, TableSource, member
from ocppctl.files.tag_columns import COLUMNS, NOTHING, OtherColumns, columns_with
from ocppctl.files.tag_rows import ignored_members, json_rows, table_rows
from ocppctl.files.tag_words import STATUSES, status_of, yes_or_no
from ocppctl.values import choose, nearest

FORMATS = ("csv", "tsv", "xlsx", "json", "txt")
_FORMATTED_NUMBER = re.compile(r"\d+[.,]00?|\d{1,3}(,\d{3})+")
_TOTAL = re.compile(r"(grand )?(total|sum|count|합계|총계)(\s*:.*|\s+\d+.*)|total|합계", re.IGNORECASE)
_NO_EXPIRY = (*NOTHING, "never", "unlimited", "없음", "무기한")

Tag = dict[str, Any]


class TagList(NamedTuple):
    tags: list[Tag]
    version: int | None = None  # these two only from a whole SendLocalList request
    update_type: str | None = None
    notes: Sequence[str] = ()  # how the file was read, for the person to see


def read_tags(
    data: bytes, name: str, *, encoding: str | None = None, date_order: str | None = None
) -> list[Tag]:
    """`{idTag, status, expiryDate, parentIdTag}` and any `type` for each tag, in the file's order.

    The status is None for a JSON object that gives nothing but its idTag: in a differential update,
    that deletes the tag.
    """
    return read_tag_list(data, name, encoding=encoding, date_order=date_order).tags


def read_tag_list(
    data: bytes,
    name: str,
    *,
    encoding: str | None = None,
    date_order: str | None = None,
    meanings: Mapping[str, str] | None = None,
) -> TagList:
    """`read_tags`, with what a SendLocalList request says about its list.

    `meanings` gives headings a meaning: one of `COLUMNS`, "type", "allowed", "blocked" or "ignore".
    """
    source, meanings = TableSource(data, name, encoding), meanings or {}
    columns = columns_with(meanings)
    if not source.is_json:
        return _tags(table_rows(source, columns), source, date_order, meanings)
    document = source.document()
    table = json_rows(source, document, columns)
    source.text = ""  # a long file need not stay in memory beside its tags
    tags, _, _, notes = _tags(table, source, date_order, meanings)
    if others := ignored_members(source, document):
        notes = [*notes, f"These parts of the file were ignored: {', '.join(map(quoted, others))}."]
    request = document if isinstance(document, dict) else {}
    version, update_type = member(request, "listVersion"), member(request, "updateType")
    if version is not None and not re.fullmatch(r"-?[0-9]{1,10}", str(version)):
        raise problem(name, None, f"the listVersion {quoted(version)} is not a whole number.")
    if update_type is not None and str(update_type).title() not in ("Full", "Differential"):
        raise problem(name, None, f"the updateType {quoted(update_type)} is not Full or Differential.")
    return TagList(
        tags, None if version is None else int(version), update_type and update_type.title(), notes
    )


def _tags(table: Table, source: TableSource, date_order: str | None, meanings: Mapping[str, str]) -> TagList:
    expiries = (row.cells.get("expiryDate", "") for row in table.rows)
    dates = DateColumn(expiries, table.headings.get("expiryDate", ""), date_order)
    problems = Problems(source.name)
    seen: dict[str, Tag] = {}
    places: dict[str, str] = {}
    others = OtherColumns(table, source.name, meanings)
    accepted: list[Row] = []
    for row in table.rows:
        with problems.at(row.place):
            tag = _tag(row, dates, others.type(row))
            if not source.is_json and re.search(r"\s#\s", tag["idTag"]):
                hint = "Put the remark on a line of its own, or in a column of its own."
                raise InputError(f"{quoted(tag['idTag'])} looks like a tag followed by a remark.", hint)
            said = others.statuses(row)
            if tag["status"] == "Accepted":
                tag["status"] = next((status for status in said if status != "Accepted"), "Accepted")
            if tag["status"] == "Accepted":
                accepted.append(row)
            if source.is_json and list(row.cells) == ["idTag"] and not said:
                tag["status"] = None
            folded = tag["idTag"].casefold()
            if seen.setdefault(folded, tag) is not tag:
                _check_repeat(tag, places[folded], seen[folded])
            places.setdefault(folded, row.place)
    problems.raise_any()
    others.check_ignored(accepted)
    return TagList(list(seen.values()), notes=others.notes())


def _tag(row: Row, dates: DateColumn, type: str | None) -> Tag:
    most = limits.TYPED_TAG_CHARS if type else limits.TAG_CHARS
    tag = _identifier(row, "idTag", most)
    if not tag:
        raise InputError("there is no idTag.", "Fill it in, or delete the entry.")
    if _TOTAL.fullmatch(tag):
        raise InputError(f"{quoted(tag)} looks like a total, not a tag.", "Delete the row.")
    expiry, parent = row.text("expiryDate"), _identifier(row, "parentIdTag", most)
    return {
        "idTag": tag,
        "status": _status(row.text("status")),
        "expiryDate": None
        if expiry.lower() in _NO_EXPIRY
        else interned(timestamps.iso(dates.moment(expiry))),
        "parentIdTag": None if parent.lower() in NOTHING else parent,
        **({"type": type} if type else {}),
    }


def _identifier(row: Row, column: str, most: int) -> str:
    text = row.text(column)
    if re.fullmatch(r"'\d[\dA-Fa-f]*", text):
        text = text[1:]  # the apostrophe that tells a spreadsheet to keep text
    is_number = isinstance(text, Number) and not text.removeprefix("-").isdigit()
    if (
        is_number
        or isinstance(text, DateCell)
        or SCIENTIFIC.fullmatch(text)
        or _FORMATTED_NUMBER.fullmatch(text)
    ):
        kind = "date" if isinstance(text, DateCell) else "number"
        raise InputError(
            f"the {column} {quoted(text)} has been turned into a {kind}, so the real tag is lost.",
            "Enter the tag again as text: in a column formatted as Text, or in quotes in JSON.",
        )
    if not text.isprintable() or "\ufffd" in text:
        shown = quoted(text.encode("unicode_escape").decode())
        raise InputError(f"the {column} {shown} has an invisible or damaged character.", "Type it again.")
    if len(text) > most:
        cause = f"the {column} {quoted(text)} has {len(text)} characters."
        raise InputError(
            cause,
            f"OCPP allows at most {limits.TAG_CHARS} characters in a tag, "
            f"or {limits.TYPED_TAG_CHARS} with a type (OCPP 2.x).",
        )
    return str(text)


def _status(text: str) -> str:
    if status := status_of(text or "Accepted"):
        return status
    # Digits and single letters are often codes, whose meaning only the person knows.
    if len(text) > 1 and (answer := yes_or_no(text)) is not None:
        return "Accepted" if answer else "Blocked"
    guess = nearest(text, STATUSES, cutoff=0.7)
    cause = f"{quoted(text)} is not a status." + (f" Did you mean {guess}?" if guess else "")
    raise InputError(cause, f"Choose from: {', '.join(STATUSES)}. --column gives a column another meaning.")


def _check_repeat(tag: Tag, first_place: str, first: Tag) -> None:
    for column in ("status", "expiryDate", "parentIdTag", "type"):
        if (tag.get(column) or "").casefold() != (first.get(column) or "").casefold():
            here, there = (quoted(each[column]) if each.get(column) else "none" for each in (tag, first))
            raise InputError(
                f"the tag {quoted(tag['idTag'])} has {column} {here} here and {there} at {first_place}.",
                "Keep one entry for each tag. Upper and lower case count as the same.",
            )


def write_tags(tags: Sequence[Mapping[str, Any]], format: str) -> bytes:
    """A file that `read_tags` reads back unchanged. A format that would lose something is refused."""
    format = choose(format, FORMATS, "format")
    columns = [*COLUMNS, *(["type"] if any(tag.get("type") for tag in tags) else [])]
    entries = [{column: tag.get(column) for column in columns} for tag in tags]
    if format == "json":
        return json_bytes(entries)
    rows = [[entry[column] or "" for column in columns] for entry in entries]
    data = _plain_list(rows) if format == "txt" else table_bytes(format, "Tags", columns, rows)
    if lost := _first_lost(data, entries):
        raise InputError(f"{format} cannot store this list exactly: {lost}", "Use the format json.")
    return data


def _plain_list(rows: Sequence[Sequence[str]]) -> bytes:
    for tag, *details in rows:
        if details[0] != "Accepted" or any(details[1:]):
            cause = f"A plain list cannot store the status, expiry, parent or type of {quoted(tag)}."
            raise InputError(cause, "Write the list as csv, xlsx or json.")
    data = "".join(f"{guard(safe(row[0]))}\n" for row in rows).encode()
    entries = [{"idTag": row[0], "status": "Accepted", "parentIdTag": None} for row in rows]
    # A tag that looks like a heading or holds a separator needs a header and quotes.
    return (
        table_bytes("csv", "", ["idTag"], [row[:1] for row in rows]) if _first_lost(data, entries) else data
    )


def _first_lost(data: bytes, entries: Sequence[Tag]) -> str | None:
    """What would not read back, if anything."""
    try:
        back = {tag["idTag"]: tag for tag in read_tags(data, "read back")}
    except InputError as error:
        return error.message
    for entry in entries:
        tag = back.get(entry["idTag"])
        if not tag or any(
            tag.get(column) != entry.get(column) for column in ("status", "parentIdTag", "type")
        ):
            return f"{quoted(entry['idTag'])} would read back differently."
    return None
