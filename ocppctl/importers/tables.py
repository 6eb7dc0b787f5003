"""Read exports that have a row for each frame: delimited text and workbooks."""

import csv
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

from ocppctl.importers import limits
from ocppctl.importers.columns import Role, role_of
from ocppctl.importers.fields import FieldReader
from ocppctl.importers.frame_text import HEAD, PLAIN_HEAD
from ocppctl.importers.source import Source

_HEADER_WITHIN = 30
_DELIMITERS = "\t;,|"
_CONTENT = {Role.TEXT, Role.PAYLOAD, Role.REQUEST, Role.RESPONSE}
_QUOTED_CELL = re.compile(r'([,;\t|])"(?:\[ ?\d, ?|\{)""')


def find_delimiter(lines: Sequence[str]) -> str | None:
    """The delimiter of a table, or None if the first lines are not those of a table."""
    for line in lines[:_HEADER_WITHIN]:
        if quoted := _QUOTED_CELL.search(line):
            return quoted[1]
        if HEAD.search(line) or line.startswith(("{", "[")):
            return None
        for delimiter in _DELIMITERS:
            if len(line) < 2000 and _is_header([cell.strip('" ') for cell in line.split(delimiter)]):
                return delimiter
    return None


def read_delimited(lines: Iterator[tuple[str, int]], delimiter: str, source: Source) -> None:
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))
    _read_rows(_split(lines, delimiter), source)


def read_workbook(stream: IO[bytes], source: Source) -> None:
    import openpyxl

    source.looked_like = "a workbook"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # type: ignore[union-attr,unused-ignore,attr-defined]
                rows = enumerate(sheet.iter_rows(values_only=True), 1)
                _read_rows(((row, number) for number, row in rows), source)
        except limits.LimitError:
            raise
        except Exception:  # openpyxl lets through whatever a damaged part makes its parsers raise
            source.looked_like = "a damaged workbook"
            source.notes.append(f"The workbook {source.name} is damaged, so only its first rows were read.")


def _is_header(cells: Sequence[Any]) -> bool:
    if not all(cell is None or (isinstance(cell, str) and len(cell) < 60) for cell in cells):
        return False
    if any(cell and re.search(r"\d:\d\d|[{=]", cell) and "UTC" not in cell for cell in cells):
        return False
    roles = {role_of(cell) for cell in cells if cell} - {Role.OTHER}
    return len(roles) >= 3 or (len(roles) == 2 and bool(roles & _CONTENT or Role.TIME in roles))


def _read_rows(rows: Iterable[tuple[Sequence[Any], int]], source: Source) -> None:
    reader = FieldReader(source)
    names: tuple[str, ...] = ()
    header: Sequence[Any] = ()
    for count, (cells, number) in enumerate(rows):
        if not any(cells) or cells == header:
            continue
        if not header and count < _HEADER_WITHIN and _is_header(cells):
            header, names = cells, tuple(cell or "" for cell in cells)
            continue
        names += ("",) * (len(cells) - len(names))
        reader.read_record(names, cells, number)
    reader.finish()


def _split(lines: Iterator[tuple[str, int]], delimiter: str) -> Iterator[tuple[list[str], int]]:
    waiting = next(lines, None)
    while waiting is not None:
        (line, number), waiting = waiting, next(lines, None)
        if line.startswith("||") and line.endswith("||"):  # the header of a table in Jira
            line = line.replace("||", "|")
        if '"[2,""' not in line and '"[3,""' not in line and (bare := _bare_json(line, delimiter)):
            yield bare, number
            continue
        parts, quotes, size = [line], line.count('"'), len(line)
        # A quoted cell may hold line breaks, but one that was cut must not take in the next rows.
        while (
            quotes % 2 and waiting and size < limits.LINE_CHARACTERS and not _QUOTED_CELL.search(waiting[0])
        ):
            if PLAIN_HEAD.search(waiting[0]):
                break
            parts.append(waiting[0])
            quotes, size = quotes + waiting[0].count('"'), size + len(waiting[0]) + 1
            waiting = next(lines, None)
        text = "\n".join(parts)
        escape = "\\" if '\\"' in text[:300] and '""' not in text else None
        try:
            yield (
                next(csv.reader([text], delimiter=delimiter, escapechar=escape, skipinitialspace=True), []),
                number,
            )
        except csv.Error:
            yield [text], number


def _bare_json(line: str, delimiter: str) -> list[str] | None:
    """The cells of a row whose writer did not quote its JSON, so that the JSON's commas divide nothing."""
    head = PLAIN_HEAD.search(line)
    start = head.start() if head else line.find(delimiter + '{"') + 1
    if (not head and not start) or delimiter == "\t" or line.count('"', 0, max(start - 1, 0)) % 2:
        return None
    start = line.rfind(delimiter, 0, start) + 1
    end = line.find(delimiter, max(line.rfind("]"), line.rfind("}"), start))
    end = end if end > start and line[start:end].rstrip().endswith(("]", "}")) else len(line)
    before = line[: start - 1].split(delimiter) if start else []
    after = line[end + 1 :].split(delimiter) if end < len(line) else []
    return [cell.strip('" ') for cell in (*before, line[start:end], *after)]
