"""Write a file where a person asked for it, without destroying what was there."""

import os
from pathlib import Path

from ocppctl.errors import InputError
from ocppctl.files.names import numbered
from ocppctl.home import write_atomically


def check_destination(path: Path, *, new_folder: bool = False) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file.", "Give the name of a file to write.")
    if not path.parent.is_dir() and (not new_folder or path.parent.exists()):
        raise InputError(f"There is no folder {path.parent}.", "Create it, or choose another folder.")


def save(path: Path, data: bytes) -> str | None:
    """Write an owner-only file. A different one of that name is kept, and a sentence says where."""
    check_destination(path)
    path = Path(os.path.realpath(path))
    old = path.read_bytes() if path.exists() else b""
    kept = None
    if old and old != data:
        kept = unused(path.with_stem(f"{path.stem}.old"))
        write_atomically(kept, old)
    write_atomically(path, data)
    return f"The earlier {path.name} is kept as {kept.name}." if kept else None


def unused(path: Path) -> Path:
    """`path`, or the first numbered name like it that is free."""
    return next(each for each in map(path.with_name, numbered(path.name)) if not os.path.lexists(each))
