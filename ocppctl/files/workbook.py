"""Read and write xlsx workbooks. Import this lazily: openpyxl is slow to load."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, time, timedelta
from typing import Any

import openpyxl
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from ocppctl.display.text import safe, size
from ocppctl.errors import InputError
from ocppctl.files.cells import DateCell, Line, LossyCell, Number, is_comment, trim
from ocppctl.files.errors import problem, quoted

_MOST_UNPACKED_BYTES = 64 * 2**20
_EXACT_BELOW = 10**15  # a spreadsheet keeps 15 digits and zeroes the rest
_TEXT_FORMAT = "@"


def read_sheets(data: bytes, name: str) -> dict[str, list[Line]]:
    """The rows of each visible sheet that has any."""
    book = _load(data, name, results=False)
    has_formulas = any(cell.data_type == "f" for sheet in book.worksheets for cell in _cells(sheet).values())
    results = _load(data, name, results=True) if has_formulas else book
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    return {sheet.title: lines for sheet in visible if (lines := _lines(sheet, results[sheet.title]))}


def _load(data: bytes, name: str, *, results: bool) -> Any:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > _MOST_UNPACKED_BYTES:
            cause = f"the unpacked workbook is larger than {size(_MOST_UNPACKED_BYTES)}."
            raise problem(name, None, cause, "Save the sheet that you need as CSV.")
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(io.BytesIO(data), data_only=results, keep_links=False)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, XML or openpyxl
        cause = "this is not an xlsx workbook, or it is damaged."
        raise problem(name, None, cause, "Open it in a spreadsheet and save it as xlsx or CSV.") from error


def _cells(sheet: Any) -> Any:
    """Cells by (row, column). `iter_rows` would create every one up to a far-off formatted cell."""
    return sheet._cells


def _lines(sheet: Any, results: Any) -> list[Line]:
    rows: defaultdict[int, dict[int, str]] = defaultdict(dict)
    for (row, column), cell in _cells(sheet).items():
        if text := _text(results.cell(row, column), is_formula=cell.data_type == "f"):
            rows[row][column] = text
    for merged in sheet.merged_cells.ranges:
        # A status merged down over several rows belongs to each of them.
        if text := rows.get(merged.min_row, {}).get(merged.min_col, ""):
            for row in range(merged.min_row + 1, merged.max_row + 1):
                rows[row][merged.min_col] = text
    first = min((min(cells) for cells in rows.values()), default=1)
    prefix = f"sheet {quoted(sheet.title)}, row"
    lines = [
        Line(f"{prefix} {row}", [cells.get(column, "") for column in range(first, max(cells) + 1)])
        for row, cells in sorted(rows.items())
    ]
    return [line for line in lines if not is_comment(line.cells[0])]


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
    return trim(str(value))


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
