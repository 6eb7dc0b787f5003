"""Rows for a program to read."""

from collections.abc import Iterable, Sequence

from .output import Output


def show_rows(out: Output, columns: Sequence[str], rows: Iterable[Sequence[object]], as_csv: bool) -> None:
    """Rows are written as they come, so memory doesn't grow with them."""
    from ocppctl.files.spreadsheet import csv_bytes

    if as_csv:
        out.data(csv_bytes(columns, rows))
    else:
        out.table(columns, rows)
