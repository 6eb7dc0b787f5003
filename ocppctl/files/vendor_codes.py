"""A table of a vendor's fault codes, as CSV, a workbook or JSON."""

import re
from typing import cast, get_args

import msgspec

from ocppctl.core.fault_codes import Where
from ocppctl.errors import InputError
from ocppctl.files.errors import Problems, problem, quoted
from ocppctl.files.headers import FileColumn
from ocppctl.files.tables import Row, TableSource, json_row, read_table
from ocppctl.home import Home
from ocppctl.values import choose

_COLUMNS = {
    "code": FileColumn(
        r"(vendor)?(error|fault|tech|alarm)?code|fehlercode|(오류|에러|고장)?코드", "error|fault|id"
    ),
    "meaning": FileColumn(
        r"meaning|(error|fault)?description|beschreibung|bedeutung|설명|내용", "name|text|message"
    ),
    "check": FileColumn(
        r"(whatto)?check|advice|remedy|solution|troubleshooting|abhilfe|조치(방법)?", "action|fix"
    ),
    "side": FileColumn("side"),
    "vendor": FileColumn("vendor|maker|manufacturer|hersteller|제조사"),
}
_HINT = "The table needs the columns code and meaning. The columns check, side and vendor are optional."


class VendorCode(msgspec.Struct, frozen=True):
    """With a `vendor`, the code applies only to chargers whose vendor's name contains that text."""

    code: str
    meaning: str
    check: str = ""
    side: Where | None = None
    vendor: str = ""


def code_key(code: str) -> str:
    """Letter case does not count. Nor do the leading zeros of a number, which spreadsheets drop."""
    return re.sub(r"^(0x)?0+(?=[0-9a-f]+$)", r"\1", code.strip().casefold())


def home_codes(home: Home) -> list[VendorCode]:
    try:
        return read_codes(home.fault_codes.read_bytes(), str(home.fault_codes))
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"Cannot read {home.fault_codes}: {error.strerror}.") from error


def read_codes(data: bytes, name: str, encoding: str | None = None) -> list[VendorCode]:
    problems = Problems(name)
    codes: dict[tuple[str, str], VendorCode] = {}
    for row in _rows(TableSource(data, name, encoding), problems):
        with problems.at(row.place):
            code = _code(row)
            if codes.setdefault((code.vendor.casefold(), code_key(code.code)), code) != code:
                raise InputError(f"the code {quoted(code.code)} is listed twice.", "Keep one of the rows.")
    problems.raise_any()
    return list(codes.values())


def _rows(source: TableSource, problems: Problems) -> list[Row]:
    if not source.is_json:
        table = read_table(source.lines(_COLUMNS), source.name, _COLUMNS)
        if table is None or "meaning" not in table.headings:
            raise problem(source.name, None, "no header names the code and its meaning.", _HINT)
        return table.rows
    entries, rows = source.document(), []
    if not isinstance(entries, list) or not all(isinstance(each, dict) for each in entries):
        raise problem(source.name, None, "the JSON is not an array of objects.", _HINT)
    for place, entry in zip(source.places(entries), entries, strict=True):
        with problems.at(place):
            rows.append(json_row(place, list(entry.items()), _COLUMNS))
    return rows


def _code(row: Row) -> VendorCode:
    code, meaning, check, side, vendor = (" ".join(row.text(column).split()) for column in _COLUMNS)
    if not code or not meaning:
        raise InputError(f"the {'meaning' if code else 'code'} is empty.", "Fill it in, or delete the row.")
    where = cast(Where, choose(side, get_args(Where), "side")) if side else None
    return VendorCode(code, meaning.rstrip("."), check and check.rstrip(".") + ".", where, vendor)
