"""Write CSV that a spreadsheet opens correctly and never runs."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence

from ocppctl.display.text import safe

# What a spreadsheet makes of a long number. 12E4, with neither point nor sign, is still what was typed.
SCIENTIFIC = re.compile(r"-?\d+([.,]\d+[Ee][+-]?|[Ee]\+)\d+")
_CHUNK_CHARACTERS = 64 * 1024
# Where the list separator is a semicolon, Excel ignores our quotes, so a cell can also start after a
# semicolon or a line break. Text that already has the apostrophe gets another, so that it reads back.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?='*[ "\xa0]*[=+\-@＝＋－＠])"""
_NEEDS_GUARD = re.compile(_CELL_START + _FORMULA)
_GUARD = re.compile(_CELL_START + "'" + _FORMULA)
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
_UNPRINTABLE = re.compile(r"[^\t\r\n -~]+")


def guard(text: str) -> str:
    """`text` with an apostrophe wherever a spreadsheet would start a formula."""
    return text if _NEGATIVE_NUMBER.fullmatch(text) else _NEEDS_GUARD.sub("'", text)


def unguard(text: str) -> str:
    return _GUARD.sub("", text) if "'" in text else text


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int):
        return value
    # CSV also goes to terminals, so control characters are spelled out.
    return guard(_UNPRINTABLE.sub(lambda run: safe(run[0]), str(value)))


def csv_bytes(
    columns: Sequence[str], rows: Iterable[Sequence[object]], *, delimiter: str = ","
) -> Iterator[bytes]:
    """A table in chunks. Without the byte-order mark, Excel reads UTF-8 as the local code page."""
    buffer = io.StringIO()
    buffer.write("\ufeff")
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator="\r\n")
    writer.writerow(map(_cell, columns))
    for row in rows:
        writer.writerow(map(_cell, row))
        if buffer.tell() >= _CHUNK_CHARACTERS:
            yield buffer.getvalue().encode()
            buffer.seek(0)
            buffer.truncate()
    if buffer.tell():
        yield buffer.getvalue().encode()
