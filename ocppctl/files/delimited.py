"""Split text into cells at commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterator

from ocppctl.files.cells import Line, interned, is_comment, trim
from ocppctl.files.errors import problem
from ocppctl.files.spreadsheet import unguard

DELIMITERS = ",;\t|"
_DECLARATION = re.compile(r'\s*"?sep=(.)"?[,;\t ]*(?=[\r\n]|\Z)', re.IGNORECASE)
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how exporters keep Excel from dropping leading zeros


def declared_delimiter(text: str) -> str | None:
    """The delimiter that an opening `sep=;` line names."""
    declaration = _DECLARATION.match(text)
    return declaration[1] if declaration and declaration[1] not in '"\r ' else None


def split(text: str, name: str, delimiter: str) -> Iterator[Line]:
    """The rows of `text`, without empty ones and comments."""
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    # The extra line makes an unclosed quote span lines even when it is on the last one.
    lines = [*io.StringIO(text, newline=""), "\n"]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for record in reader:
            if reader.line_num > start + 1:
                # Leniency here would let a stray quote join the rows below it into one cell.
                spanned = lines[start : reader.line_num]
                list(csv.reader(spanned, delimiter=delimiter, skipinitialspace=True, strict=True))
            cells = [interned(_text(cell)) for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not is_comment(cells[0]):
                yield Line(f"line {start + 1}", cells)
            start = reader.line_num
    except csv.Error:
        cause = "a quote opens here and is not closed, or a cell is far too long."
        raise problem(name, f"line {start + 1}", cause, 'Close the quote, and write "" inside one.') from None


def _text(cell: str) -> str:
    text = trim(cell)
    formula = _TEXT_FORMULA.fullmatch(text)
    return formula[1] if formula else unguard(text)
