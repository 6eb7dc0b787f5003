"""Identify the installed code, so that a client notices a console that runs other code."""

import os
import zlib
from functools import cache

# A console runs none of these, and a source checkout keeps the front ends elsewhere.
_SKIPPED_FOLDERS = ("commands", "tui", "__pycache__")
# No module is nearly this long.
_MOST_BYTES = 100_000


@cache
def build_id() -> str:
    """A checksum of the package's source. The version number can stay the same when the code changes."""
    return f"{_checksum(os.path.dirname(__file__), 0):08x}"


def _checksum(folder: str, checksum: int) -> int:
    """Every command pays for this, so it makes as few system calls as it can."""
    for name in sorted(os.listdir(folder)):
        path = f"{folder}{os.sep}{name}"
        if name.endswith(".py") and not name.startswith("."):
            file = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
            try:
                checksum = zlib.crc32(name.encode() + os.read(file, _MOST_BYTES), checksum)
            finally:
                os.close(file)
        elif "." not in name and name not in _SKIPPED_FOLDERS and os.path.isdir(path):
            checksum = _checksum(path, checksum)
    return checksum
