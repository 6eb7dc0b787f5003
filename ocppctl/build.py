"""Identify the installed code, so that a client notices a console that runs other code."""

import os
import zlib
from functools import cache

# A console runs none of these, and a source checkout keeps the front ends elsewhere.
_SKIPPED_FOLDERS = ("commands", "tui", "__pycache__")


@cache
def build_id() -> str:
    """A checksum of the package's source. The version number can stay the same when the code changes."""
    checksum = 0
    for folder, folders, files in os.walk(os.path.dirname(__file__)):
        folders[:] = sorted(name for name in folders if name not in _SKIPPED_FOLDERS)
        for name in sorted(files):
            if name.endswith(".py") and not name.startswith("."):
                with open(os.path.join(folder, name), "rb", buffering=0) as file:
                    checksum = zlib.crc32(name.encode() + file.read(), checksum)
    return f"{checksum:08x}"
