"""What the writers of tag lists and configurations share."""

import io
import json
from collections.abc import Sequence
from pathlib import PurePath

from ocppctl.files.spreadsheet import csv_bytes


def format_of(name: str, formats: Sequence[str], default: str) -> str:
    """The format that a file's name asks for."""
    suffix = PurePath(name).suffix.lower().removeprefix(".")
    return suffix if suffix in formats else default


def json_bytes(document: object) -> bytes:
    # A lone surrogate from a charger has no UTF-8, and its backslash form is valid JSON.
    text = io.TextIOWrapper(data := io.BytesIO(), "utf-8", "backslashreplace", newline="")
    # `dumps` would join millions of pieces in one step, during which no other thread runs.
    json.dump(document, text, indent=2, ensure_ascii=False)
    print(file=text, flush=True)
    return data.getvalue()


def table_bytes(format: str, title: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> bytes:
    """A table as `csv`, `tsv` or `xlsx`."""
    if format == "xlsx":
        from ocppctl.files.workbook import workbook_bytes

        return workbook_bytes(title, columns, rows)
    return b"".join(csv_bytes(columns, rows, delimiter="\t" if format == "tsv" else ","))
