"""Rows with named cells and their place in the file, from delimited text, a workbook or JSON."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from ocppctl.errors import InputError
from ocppctl.files import delimited, headers
from ocppctl.files.cells import Line, LossyCell, NamedCells, Number, interned, trim
from ocppctl.files.documents import element_lines, parse_json
from ocppctl.files.encoding import decode
from ocppctl.files.errors import FORMAT_AS_TEXT, Problems, problem, quoted
from ocppctl.files.headers import Columns
from ocppctl.formatting import size
from ocppctl.values import squash

_MOST_BYTES = 32 * 2**20
_SAMPLE_CHARACTERS = 256 * 1024
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*([{"\]]|\d+\s*,))')
_FENCE = re.compile(r"^```\w*[ \t]*(?=\r|$)", re.MULTILINE)  # around text copied from a chat or a wiki
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_NO_CELLS: Mapping[str, str] = {}


class Row(NamedTuple):
    place: str
    cells: Mapping[str, str]  # by column name
    others: Mapping[str, str] = {}  # the cells of the other columns, by heading

    def text(self, column: str) -> str:
        cell = self.cells.get(column, "")
        if isinstance(cell, LossyCell):
            raise InputError(f"the {column} {quoted(cell)} {cell.cause}.", FORMAT_AS_TEXT)
        return cell


class Table(NamedTuple):
    headings: Mapping[str, str]  # as the file spells them, by column name
    rows: list[Row]
    titles: Sequence[Line] = ()  # the rows above the header


class TableSource:
    """A file whose format is detected from its content, because its name may be wrong."""

    def __init__(self, data: bytes, name: str, encoding: str | None = None) -> None:
        if len(data) > _MOST_BYTES:
            hint = "Check that this is the right file."
            raise problem(name, None, f"the file is larger than {size(_MOST_BYTES)}.", hint)
        if data.startswith(_OLD_OFFICE):
            cause = "this is an old .xls workbook, or one locked with a password."
            raise problem(name, None, cause, "Save it as xlsx with no password, or as CSV.")
        self.name = name
        self._workbook = data if data.startswith(b"PK\x03\x04") else None
        self.text = "" if self._workbook else decode(data, name, encoding)
        if self.text.lstrip().startswith("```"):
            self.text = _FENCE.sub("", self.text)
        named_json = name.lower().endswith(".json") and not self._workbook
        self.is_json = named_json or bool(_JSON_START.match(self.text))

    def document(self) -> Any:
        """The JSON, with numbers as they were written and an OCPP frame reduced to its payload."""
        document = parse_json(self.text, self.name, number=Number)
        match document:
            case [Number("2"), str(), str(), dict(payload)] | [Number("3"), str(), dict(payload)]:
                return payload
        return document

    def places(self, entries: Sequence[object]) -> list[str]:
        """Where each entry of an array in the JSON is."""
        lines = element_lines(self.text, len(entries))
        return [f"{f'line {lines[i]}, ' if lines else ''}entry {i + 1}" for i in range(len(entries))]

    def lines(self, columns: Columns) -> list[Line]:
        """The rows of the sheet, or by the delimiter, that shows most of `columns`."""
        if self._workbook:
            return self._sheet(self._workbook, columns)
        delimiter = delimited.declared_delimiter(self.text) or max(
            delimited.DELIMITERS, key=lambda delimiter: self._rate(delimiter, columns)
        )
        return list(delimited.split(self.text, self.name, delimiter))

    def _rate(self, delimiter: str, columns: Columns) -> tuple[int, int, int]:
        sample, lines = self.text[:_SAMPLE_CHARACTERS], []
        with suppress(InputError):  # a wrong delimiter misplaces quotes
            for line in islice(delimited.split(sample, self.name, delimiter), headers.MOST_TITLE_ROWS + 1):
                lines.append(line)
        index = headers.find_header(lines, columns)
        if index is None:
            return 0, 0, sum(delimiter in line for line in sample.splitlines())
        header = lines[index].cells
        # `idTag;;` reads as a header with any delimiter, but only one leaves it clean.
        return headers.score(header, columns), len(header), -len("".join(header))

    def _sheet(self, data: bytes, columns: Columns) -> list[Line]:
        from ocppctl.files.workbook import read_sheets

        sheets = read_sheets(data, self.name)
        scores = {
            title: max(headers.score(line.cells, columns) for line in lines[: headers.MOST_TITLE_ROWS + 1])
            for title, lines in sheets.items()
        }
        titles = [title for title in sheets if scores[title]] or list(sheets)
        if len(titles) > 1:
            cause = f"the sheets {' and '.join(map(quoted, titles[:5]))} could each be the sheet to read."
            raise problem(
                self.name, None, cause, "Hide or delete the other sheets, or save one sheet as CSV."
            )
        return sheets[titles[0]] if titles else []


def read_table(lines: Sequence[Line], name: str, columns: Columns) -> Table | None:
    """The rows below the header, or None if there is no header."""
    index = headers.find_header(lines, columns)
    if index is None:
        return None
    header, problems = lines[index], Problems(name)
    with problems.at(header.place):
        where = headers.positions(header.cells, columns)
    problems.raise_any()
    if len(header.cells) == 1:
        _check_titles(lines[:index], header, name, columns)
    rows, others = [], _other_headings(header.cells, where)
    for line in lines[index + 1 :]:
        if len(header.cells) > 1 and line.cells == header.cells:
            continue  # joined files and printed pages repeat the header
        with problems.at(line.place):
            rows.append(_row(line, where, others))
    problems.raise_any()
    return Table({column: header.cells[position] for column, position in where.items()}, rows, lines[:index])


def _check_titles(titles: Sequence[Line], header: Line, name: str, columns: Columns) -> None:
    """In a plain list, an entry that happens to read `CARD` must not turn those above it into a title."""
    is_exact = header.cells[0] == next(iter(columns))
    for title in titles:
        text = title.cells[0]
        is_prose = " " in text or len(title.cells) > 1 or headers.score(title.cells, columns)
        if not is_prose and (not is_exact or re.search(r"\d", text)):
            cause = f"{quoted(text)} is above the header {quoted(header.cells[0])}: is it a title or data?"
            raise problem(name, title.place, cause, f"Make {next(iter(columns))} the first line.")


def _other_headings(headings: Sequence[str], where: Mapping[str, int]) -> dict[str, int]:
    """The positions of the unknown columns. One with no heading of its own is named by its number."""
    others: dict[str, int] = {}
    for position, heading in enumerate(headings):
        if position not in where.values():
            others[heading if heading and heading not in others else f"column {position + 1}"] = position
    return others


def _row(line: Line, where: Mapping[str, int], others: Mapping[str, int]) -> Row:
    width = len(where) + len(others)
    if len(line.cells) > width:
        raise InputError(
            f"{quoted(line.cells[-1])} is in column {len(line.cells)}, but the header has only {width}.",
            "Put quotes around a value that contains the separator, or give the column a heading.",
        )
    if not others:
        return Row(line.place, NamedCells(where, line.cells))
    padded = line.cells if len(line.cells) == width else line.cells + [""] * (width - len(line.cells))
    return Row(line.place, NamedCells(where, line.cells), NamedCells(others, padded))


def json_text(value: object, what: str) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if not isinstance(value, str):
        kind = "a list" if isinstance(value, list) else "an object"
        raise InputError(f"{what} is {kind}.", "Write it as text in quotes.")
    return value


@lru_cache(maxsize=64)
def _member_positions(
    keys: tuple[str, ...], columns: tuple[tuple[str, headers.FileColumn], ...]
) -> dict[str, int]:
    return headers.positions(keys, dict(columns))


def json_row(place: str, members: Sequence[tuple[str, object]], columns: Columns) -> Row:
    """A JSON object's members as a row. A null is left out, and text is not trimmed."""
    where = _member_positions(tuple(key for key, _ in members), tuple(columns.items()))
    values = {column: members[position][1] for column, position in where.items()}
    cells = {name: json_text(value, f"the {name}") for name, value in values.items() if value is not None}
    others = (each for position, each in enumerate(members) if position not in where.values())
    return Row(place, compact(cells), compact(dict(_flattened(others))))


def compact(cells: Mapping[str, str]) -> Mapping[str, str]:
    """The same cells in less memory, because rows share their names and their repeated texts."""
    return NamedCells(_positions(tuple(cells)), tuple(map(interned, cells.values()))) if cells else _NO_CELLS


@lru_cache(maxsize=64)
def _positions(names: tuple[str, ...]) -> dict[str, int]:
    return {name: position for position, name in enumerate(names)}


def _flattened(members: Iterable[tuple[str, object]]) -> Iterator[tuple[str, str]]:
    """Members as cells. Those of an inner object get headings like `access.blocked`."""
    for key, value in members:
        if isinstance(value, dict):
            yield from _flattened((f"{key}.{inner}", each) for inner, each in value.items())
        elif isinstance(value, list):
            yield key, " ".join(text for _, text in _flattened((key, each) for each in value))
        else:
            yield key, "" if value is None else trim(json_text(value, key))


def member(document: Mapping[str, Any], *names: str) -> Any:
    """The value of the first of `names` that a JSON object has, in any case, or None."""
    folded = {squash(key): value for key, value in document.items()}
    return next((folded[name.casefold()] for name in names if name.casefold() in folded), None)
