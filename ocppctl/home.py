"""The data folder and the files in it. Everything there is for its owner only."""

import os
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ocppctl.errors import LocalError

T = TypeVar("T")

_BUSY_RETRIES = 10 if os.name == "nt" else 0
_RETRY_S = 0.05


class Home:
    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        chosen = folder or os.environ.get("OCPPCTL_HOME")
        if not chosen:
            from platformdirs import user_data_dir

            chosen = user_data_dir("ocppctl", appauthor=False)
        self.path = Path(os.path.abspath(os.path.expanduser(chosen)))
        self.config = self.path / "config.toml"
        self.registry = self.path / "registry.json"
        self.journal = self.path / "journal.db"
        self.fault_codes = self.path / "fault-codes.csv"
        self.control = self.path / "control.json"
        self.lock = self.path / "console.lock"
        self.log = self.path / "console.log"

    def create(self) -> None:
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise LocalError(
                f"Cannot use {self.path} as the home folder: {error.strerror}.",
                "Choose another with --home or OCPPCTL_HOME.",
            ) from error


def private(path: str, flags: int) -> int:
    """An `opener` for `open` that creates owner-only files."""
    return os.open(path, flags, 0o600)


def write_atomically(path: Path, data: bytes | Iterable[bytes]) -> None:
    """Replace `path` with an owner-only file. A crash or a full disk leaves the old one whole."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    try:
        with open(draft, "wb", opener=private) as file:
            file.writelines([data] if isinstance(data, bytes) else data)
            file.flush()
            flush_to_disk(file.fileno())
        retry_while_busy(lambda: os.replace(draft, path))
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise LocalError(f"Cannot write {path}: {error.strerror}.", "Nothing was changed.") from error
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def flush_to_disk(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's cache. Some of its file systems can do no better."""
    os.fsync(descriptor)
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def retry_while_busy(action: Callable[[], T]) -> T:
    """Windows refuses to move or delete a file that a reader or a virus scanner has open for a moment,
    and to open one that is being replaced.
    """
    for _ in range(_BUSY_RETRIES):
        with suppress(PermissionError):
            return action()
        time.sleep(_RETRY_S)
    return action()
