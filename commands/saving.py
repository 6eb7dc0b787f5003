"""Writing an export or a report where the person asked for it."""

from pathlib import Path

from ocppctl.errors import InputError
from ocppctl.operations.params import absolute

from .output import Output

_ZIP_MARK = b"PK\x03\x04"


def save_file(out: Output, name: str, data: bytes, what: str) -> None:
    """To the named file, or to standard output for `-`."""
    from ocppctl.files.safe_write import save

    if name == "-":
        if out.terminal and data.startswith(_ZIP_MARK):
            raise InputError("A workbook cannot be shown on a terminal.", "Name a file that ends in .xlsx.")
        out.data([data])
        return
    kept = save(Path(absolute(name)), data)
    out.say(f"Wrote {what} to {name}.")
    if kept:
        out.hint(kept)
