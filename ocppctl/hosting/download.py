"""A file that a charger may download."""

import os
import stat
import threading
from pathlib import Path
from typing import BinaryIO

from ocppctl.errors import InputError, LocalError
from ocppctl.files.names import url_name
from ocppctl.hosting.transfer import OnChange, Refusal, Transfer, job_ended

_MOST_SPANS = 4096


class HostedFile(Transfer):
    """`moved_bytes` counts each byte of the file once, however often and in whatever order it is sent.

    Sent means handed to the network. Only the charger can say that the last of it arrived.
    """

    def __init__(self, path: Path, on_change: OnChange | None = None) -> None:
        super().__init__(on_change)
        self.name = url_name(path.name)
        # Held open, so that moving or replacing the file cannot mix two images in one download.
        self._file = _open(path)
        self.size_bytes, self.modified = self._version()
        self.total_bytes = self.size_bytes
        self._spans: list[tuple[int, int]] = []
        self._lock = threading.Lock()

    def read(self, offset: int, most_bytes: int) -> bytes:
        with self._lock:
            if self._ended:
                raise job_ended()
            try:
                self._file.seek(offset)
                chunk = self._file.read(most_bytes)
                if self._version() == (self.size_bytes, self.modified):
                    return chunk
                problem = "The file was changed while it was being served."
            except OSError as error:
                problem = f"The file could not be read: {error.strerror}."
        self.note_problem(problem)
        raise Refusal(problem, 500, 451)

    def note_sent(self, start: int, end: int) -> None:
        apart = []
        for span in self._spans:
            if span[1] < start or end < span[0]:
                apart.append(span)
            else:
                start, end = min(start, span[0]), max(end, span[1])
        if len(apart) >= _MOST_SPANS:
            return
        self._spans = [*apart, (start, end)]
        self.moved_bytes = sum(last - first for first, last in self._spans)
        self.problem = None
        if self.moved_bytes == self.size_bytes and not self.complete:
            self.complete = True
            self._changed()
        else:
            self._progressed()

    def note_interrupted(self) -> None:
        self.note_problem(
            f"The download was interrupted with {self.moved_bytes:,} of {self.size_bytes:,} bytes sent."
        )

    def _version(self) -> tuple[int, float]:
        status = os.fstat(self._file.fileno())
        return status.st_size, status.st_mtime

    def _release(self) -> None:
        with self._lock:
            self._file.close()


def _open(path: Path) -> BinaryIO:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a file.", "Name the file itself.")
        if not status.st_size:
            raise InputError(f"{path} is empty.", "Download or copy the file again.")
        return path.open("rb")
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} does not exist.", "Check the file's name and folder.") from None
    except OSError as error:
        raise LocalError(f"Cannot read {path}: {error.strerror}.", "Check the file's permissions.") from error
