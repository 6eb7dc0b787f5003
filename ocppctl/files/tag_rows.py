"""Find the rows of a tag list, in a table, a plain list or JSON."""

import re
from typing import Any

from ocppctl.errors import InputError
from ocppctl.files.cells import Line, trim
from ocppctl.files.errors import Problems, problem, quoted
from ocppctl.files.headers import Columns
from ocppctl.files.tables import Row, Table, TableSource, compact, json_row, json_text, member, read_table
from ocppctl.files.tag_columns import COLUMNS
from ocppctl.files.tag_words import ACCESS_HEADING, status_of
from ocppctl.values import squash

_LIST_NAMES = ("localAuthorizationList", "tags", "idTags")
_REQUEST = ("listversion", "updatetype")
_SPACED_BYTES = re.compile(r"[0-9A-Fa-f]{2,4}( [0-9A-Fa-f]{2,4})+")
_HEADING_WORD = re.compile(r"[Tt]ag|[Cc]ard|[Ll]ist|[Nn]umber|[Ss]erial|[Nn]ame|[Cc]ode|번호|목록")
_ADD_HEADER = "Start the file with a header: idTag, and any of status, expiryDate and parentIdTag."


def table_rows(source: TableSource, columns: Columns) -> Table:
    lines = source.lines(columns)
    if table := read_table(lines, source.name, columns):
        return table
    if not lines:
        # An empty full list wipes a charger's tags, so it has to be deliberate.
        hint = "For a list with no tags, write just the header idTag."
        raise problem(source.name, None, "the file is empty.", hint)
    problems = Problems(source.name)
    for line in lines:
        with problems.at(line.place):
            _check_without_header(line, is_first=line is lines[0])
    problems.raise_any()
    return Table({}, [Row(line.place, dict(zip(COLUMNS, line.cells, strict=False))) for line in lines])


def _check_without_header(line: Line, *, is_first: bool) -> None:
    """With no header, a line is a tag, or a tag and a status followed by our other columns in order."""
    tag, *rest = line.cells
    # A bare yes or no is no status here: it could answer "blocked?" as well as "active?".
    if rest and (len(line.cells) > len(COLUMNS) or not status_of(rest[0])):
        raise InputError("there are several columns, and no header says what they mean.", _ADD_HEADER)
    if re.search(r"\s", tag) and not _SPACED_BYTES.fullmatch(tag):
        hint = "Start a remark with '# ', or put the header idTag above the tags."
        raise InputError(f"{quoted(tag)} contains a space, so it could be a tag or a remark.", hint)
    if is_first and not rest and _HEADING_WORD.search(tag) and not re.search(r"\d", tag):
        raise InputError(f"{quoted(tag)} could be a tag or a heading.", _ADD_HEADER)


def json_rows(source: TableSource, document: Any, columns: Columns) -> Table:
    """The entries are taken out of `document`, so that a long list is not in memory twice."""
    entries = document
    if isinstance(document, dict):
        entries = member(document, *_LIST_NAMES)
        if entries is None and member(document, "updateType"):
            entries = []  # SendLocalList may leave its list out
        elif entries is None and member(document, "idTag"):
            entries = [document]
    if not isinstance(entries, list):
        hint = "Give an array of tags, or an object with a localAuthorizationList."
        raise problem(source.name, None, "this JSON contains no tag list.", hint)
    problems, rows = Problems(source.name), []
    keys = {key for entry in entries if isinstance(entry, dict) for key in entry}
    for number, place in enumerate(source.places(entries)):
        entry, entries[number] = entries[number], None
        with problems.at(place):
            rows.append(_json_row(place, entry, columns))
    problems.raise_any()
    known = keys - {heading for row in rows for heading in row.others}
    return Table({f"member {key}": key for key in sorted(known)}, rows)


def ignored_members(source: TableSource, document: Any) -> list[str]:
    """The members beside the list of tags. One that looks like a second list, of blocked tags, is refused."""
    if not isinstance(document, dict) or member(document, *_LIST_NAMES) is None:
        return []
    tags = member(document, *_LIST_NAMES)
    others = [key for key, value in document.items() if value is not tags and squash(key) not in _REQUEST]
    for key in others:
        if isinstance(document[key], list) and document[key] and ACCESS_HEADING.search(key.casefold()):
            cause = f"the list {quoted(key)} is not read, but it might say who may charge."
            raise problem(source.name, None, cause, "Put all tags in one list, and give each its status.")
    return others


def _json_row(place: str, entry: Any, columns: Columns) -> Row:
    if not isinstance(entry, dict):
        tag = "" if entry is None else json_text(entry, "the entry")
        row = Row(place, {"idTag": tag, "status": ""})
    else:
        info = member(entry, "idTagInfo")
        if info is not None and not (isinstance(info, dict) and member(info, "status")):
            raise InputError("idTagInfo has no status.", 'Write it like {"status": "Accepted"}.')
        own = [(key, value) for key, value in entry.items() if squash(key) != "idtaginfo"]
        row = json_row(place, [*own, *(info or {}).items()], columns)
    if all(cell == trim(cell) for cell in row.cells.values()):
        return row
    # Trimming would turn a Number back into plain text.
    return row._replace(
        cells=compact({k: cell if cell == trim(cell) else trim(cell) for k, cell in row.cells.items()})
    )
