"""Read and write xlsx workbooks. Import this lazily: openpyxl is slow to load."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, time, timedelta
from typing import Any

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import WorkSheetParser
from openpyxl.worksheet.cell_range import CellRange

from ocppctl.display.text import safe
from ocppctl.errors import InputError
from ocppctl.files.cells import DateCell, Line, LossyCell, Number, interned, is_comment, trim
from ocppctl.files.errors import problem, quoted
from ocppctl.formatting import size

_MOST_UNPACKED_BYTES = 64 * 2**20
_EXACT_BELOW = 10**15  # a spreadsheet keeps 15 digits and zeroes the rest
_TEXT_FORMAT = "@"


def read_sheets(data: bytes, name: str) -> dict[str, list[Line]]:
    """The rows of each visible sheet that has any."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > _MOST_UNPACKED_BYTES:
            cause = f"the unpacked workbook is larger than {size(_MOST_UNPACKED_BYTES)}."
            raise problem(name, None, cause, "Save the sheet that you need as CSV.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: lines for sheet in visible if (lines := _lines(sheet))}
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, XML or openpyxl
        cause = "this is not an xlsx workbook, or it is damaged."
        raise problem(name, None, cause, "Open it in a spreadsheet and save it as xlsx or CSV.") from error


def _cells(sheet: Any, merged: list[Any], *, results: bool) -> Iterator[Any]:
    """One cell at a time, then the merged ranges.

    `iter_rows` would create every cell up to a far-off formatted one, and gives no merged ranges.
    """
    book = sheet.parent
    with sheet._get_source() as source:
        parser = WorkSheetParser(
            source, sheet._shared_strings, results, book.epoch, book._date_formats, book._timedelta_formats
        )
        for _, cells in parser.parse():
            parser.row_dimensions.clear()
            yield from (ReadOnlyCell(sheet, **cell) for cell in cells)
    merged[:] = [CellRange(each.ref) for each in parser.merged_cells.mergeCell] if parser.merged_cells else []


def _lines(sheet: Any) -> list[Line]:
    rows: defaultdict[int, list[str]] = defaultdict(list)
    merged: list[Any] = []
    formulas = set()
    for cell in _cells(sheet, merged, results=False):
        if cell.data_type == "f":
            formulas.add((cell.row, cell.column))
        elif text := _text(cell, is_formula=False):
            _put(rows[cell.row], cell.column, text)
    for cell in _cells(sheet, merged, results=True) if formulas else ():
        if (cell.row, cell.column) in formulas and (text := _text(cell, is_formula=True)):
            _put(rows[cell.row], cell.column, text)
    for area in merged:
        _merge(rows, area)
    filled = (next((n for n, text in enumerate(cells) if text), None) for cells in rows.values())
    first = min((n for n in filled if n is not None), default=0)
    prefix, lines = f"sheet {quoted(sheet.title)}, row", []
    for row in sorted(rows):
        cells = rows.pop(row)[first:]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not is_comment(cells[0]):
            lines.append(Line(f"{prefix} {row}", cells))
    return lines


def _put(cells: list[str], column: int, text: str) -> None:
    cells += [""] * (column - len(cells))
    cells[column - 1] = text


def _merge(rows: defaultdict[int, list[str]], area: Any) -> None:
    """Only the first cell is shown. A status merged down over several rows belongs to each of them."""
    columns = slice(area.min_col - 1, area.max_col)
    text = next(iter(rows.get(area.min_row, [])[columns]), "")
    for row in range(area.min_row, area.max_row + 1):
        if row in rows:
            rows[row][columns] = [""] * len(rows[row][columns])
        if text:
            _put(rows[row], area.min_col, text)


def _text(cell: Any, *, is_formula: bool) -> str:
    value = cell.value
    if value is None:
        unsaved = is_formula and cell.data_type == "n"
        return LossyCell("=", "is a formula with no saved result") if unsaved else ""
    if cell.data_type == "e":
        return LossyCell(value, "is a spreadsheet error")
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, date):
        return DateCell(value.isoformat())
    if isinstance(value, time | timedelta):
        return LossyCell(str(value), "was turned into a time by the spreadsheet")
    if isinstance(value, int | float):
        return _number(value, cell.number_format)
    return interned(trim(str(value)))


def _number(value: float, number_format: str) -> str:
    if not abs(value) < _EXACT_BELOW or re.search("E[+-]|%", number_format, re.IGNORECASE):
        return LossyCell(f"{value:.15G}", "was turned into a number by the spreadsheet")
    if value != int(value):
        return Number(f"{value:.15g}")
    # The format 0000 shows 42 as 0042, and that is what the author saw.
    return Number(str(int(value)).zfill(len(number_format) if set(number_format) == {"0"} else 0))


def workbook_bytes(title: str, columns: Sequence[str], rows: Sequence[Sequence[str | float | None]]) -> bytes:
    """One sheet. A column without numbers is formatted so that what is typed into it later stays text too."""
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = title, "A2"
    for column, values in enumerate(zip(columns, *rows, strict=True), 1):
        dimensions = sheet.column_dimensions[get_column_letter(column)]
        dimensions.width = min(max(len(str(value)) for value in values) + 4, 60)
        if not any(isinstance(value, int | float) for value in values):
            dimensions.number_format = _TEXT_FORMAT
        for row, value in enumerate(values, 1):
            if isinstance(value, str):
                cell = sheet.cell(row, column, re.sub("[\ufffe\uffff]", "\ufffd", safe(value)))
                cell.data_type, cell.number_format = "s", _TEXT_FORMAT
            elif value is not None:
                sheet.cell(row, column, value)
        sheet.cell(1, column).font = Font(bold=True)
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()
