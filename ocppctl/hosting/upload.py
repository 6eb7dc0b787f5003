"""A folder that a charger may upload to.

A file is written as `NAME.partial` and takes its name only when it is whole, so even a crash leaves
nothing that looks finished and isn't. A charger sees only the files it sent in this job.
"""

import os
import posixpath
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from io import FileIO
from pathlib import Path

from ocppctl.errors import InputError, LocalError
from ocppctl.files.names import numbered, saved_name
from ocppctl.formatting import size
from ocppctl.home import flush_to_disk, retry_while_busy
from ocppctl.hosting import multipart
from ocppctl.hosting.transfer import CHUNK_BYTES, OnChange, Refusal, Transfer, job_ended, no_such_file

MOST_FILES = 200
_PARTIAL = ".partial"


@dataclass(eq=False)
class _Stored:
    name: str
    path: Path
    size_bytes: int = 0
    whole: bool = False
    writer: "Upload | None" = None


@dataclass(eq=False)
class Upload:
    """One connection's turn at writing a file."""

    stored: _Stored
    file: FileIO

    def describe_interruption(self) -> str:
        return f"The upload was interrupted after {self.stored.size_bytes:,} bytes."


class UploadTarget(Transfer):
    """`complete` means that the latest upload ended well. `most_bytes` covers all the job's files.

    A file's `name` is the path that the charger used, so `a/x.log` and `b/x.log` are two files. On the
    disk it gets only the last part of that path.
    `default_name` names an upload that brings no name, and may be set once the charger has said one.
    The methods block on the disk and may be called from any thread.
    """

    def __init__(self, folder: Path, most_bytes: int, on_change: OnChange | None = None) -> None:
        super().__init__(on_change)
        if most_bytes <= 0:
            raise InputError("The upload size limit must be above zero.", "Give a size such as 500MB.")
        _prepare(folder)
        self.folder = folder.absolute()
        self.most_bytes = most_bytes
        self.default_name = "upload.bin"
        self._stored: list[_Stored] = []
        self._latest: dict[str, _Stored] = {}
        self._lock = threading.Lock()

    def sizes(self) -> dict[str, int]:
        """What the charger has sent, under the names it used."""
        with self._lock:
            return {name: stored.size_bytes for name, stored in self._latest.items()}

    def unused_name(self, folder: str, suggestion: str) -> str:
        """A file name that the charger has not used in that folder."""
        used, candidates = self.sizes(), numbered(saved_name(suggestion or self.default_name))
        return next(name for name in candidates if posixpath.join(folder, name) not in used)

    def begin(self, name: str, offset: int = 0, expected_bytes: int | None = None) -> Upload:
        """Start a new file, or with an offset resume this job's latest file of that name."""
        with self._working():
            earlier = self._latest.get(name) if offset else None
            if offset > (earlier.size_bytes if earlier else 0):
                raise self._refuse("The charger tried to resume an upload past what it had sent.", 416, 554)
            kept_bytes = self.moved_bytes - (earlier.size_bytes - offset if earlier else 0)
            if kept_bytes + (expected_bytes or 0) > self.most_bytes:
                raise self._over_limit()
            stored = self._reopen(earlier, offset) if earlier else self._create(name)
            stored.writer = upload = Upload(stored, FileIO(stored.path, "a"))
            self.total_bytes = None if expected_bytes is None else kept_bytes + expected_bytes
            self._publish(complete=False)
            return upload

    def write(self, upload: Upload, chunk: bytes) -> None:
        with self._working(upload):
            room_bytes = self.most_bytes - self.moved_bytes
            rest = memoryview(chunk)[:room_bytes]
            while rest:
                written = upload.file.write(rest)
                upload.stored.size_bytes += written
                self.moved_bytes += written
                rest = rest[written:]
            if len(chunk) > room_bytes:
                raise self._over_limit(upload)
            self._progressed()

    def finish(self, upload: Upload, content_type: str = "") -> None:
        """The upload is whole. A multipart body is replaced by the files in it, if they can be found."""
        with self._working(upload):
            flush_to_disk(upload.file.fileno())
            self._close(upload)
            if not self._unpack(upload.stored, content_type):
                self._move(upload.stored, whole=True)
            self._publish(complete=not any(stored.writer for stored in self._latest.values()))
            self.total_bytes = self.moved_bytes if self.complete else None

    def abandon(self, upload: Upload, problem: str | None) -> None:
        """Keep what came as a partial file. Does nothing if the upload has already ended."""
        with self._lock:
            if upload.stored.writer is upload:
                # A connection that the charger has already replaced with a retry says nothing new.
                if self._latest.get(upload.stored.name) is upload.stored:
                    self._fail(upload, problem)
                else:
                    self._keep_partial(upload)
                    self._publish(complete=self.complete, problem=self.problem)

    def rename(self, name: str, new_name: str) -> None:
        """For chargers that upload under a temporary name."""
        with self._working():
            stored = self._latest.get(name)
            if stored is None or stored.writer:
                raise no_such_file()
            stored.name = new_name
            self._latest[new_name] = self._latest.pop(name)
            if saved_name(name) != saved_name(new_name):
                self._move(stored, whole=stored.whole)
            self._publish(complete=self.complete, problem=self.problem)

    def forget(self, name: str) -> None:
        """Hide a file from the charger, which asked to delete it. It stays in the folder."""
        with self._lock:
            self._latest.pop(name, None)

    @contextmanager
    def _working(self, upload: Upload | None = None) -> Iterator[None]:
        with self._lock:
            if self._ended:
                raise job_ended()
            if upload and upload.stored.writer is not upload:
                raise Refusal("Another connection has taken over this upload", 409, 426)
            try:
                yield
            except Refusal:
                raise
            except OSError as error:
                self._fail(upload, f"The upload could not be saved in {self.folder}: {error.strerror}.")
                raise Refusal("The upload could not be saved", 507, 452) from error

    def _create(self, name: str) -> _Stored:
        if len(self._stored) >= MOST_FILES:
            raise self._refuse(f"The charger sent more than the limit of {MOST_FILES} files.", 413, 552)
        self._latest[name] = stored = _Stored(name, self._reserve(name, whole=False))
        self._stored.append(stored)
        return stored

    def _reopen(self, stored: _Stored, offset: int) -> _Stored:
        if stored.writer:
            self._close(stored.writer)
        # In FTP a dropped connection looks like the end of the file, until the charger comes back.
        if stored.whole:
            self._move(stored, whole=False)
        retry_while_busy(lambda: os.truncate(stored.path, offset))
        stored.size_bytes = offset
        return stored

    def _reserve(self, name: str, *, whole: bool) -> Path:
        """Create an empty file under the first free name. Exclusive creation follows no link."""
        candidates = numbered(saved_name(name or self.default_name))
        while True:
            path = self.folder / (next(candidates) + ("" if whole else _PARTIAL))
            if not os.path.lexists(path):
                with suppress(FileExistsError):
                    path.touch(mode=0o600, exist_ok=False)
                    return path

    def _move(self, stored: _Stored, *, whole: bool) -> None:
        target = self._reserve(stored.name, whole=whole)
        try:
            retry_while_busy(lambda: os.replace(stored.path, target))
        except OSError:
            with suppress(OSError):
                target.unlink()
            raise
        stored.path, stored.whole = target, whole

    def _unpack(self, body: _Stored, content_type: str) -> bool:
        unpacked = []
        try:
            with body.path.open("rb") as source:
                for part in multipart.find_files(source, content_type, MOST_FILES - len(self._stored) + 1):
                    name = part.name or body.name
                    unpacked.append(_Stored(name, self._reserve(name, whole=False), part.size_bytes))
                    source.seek(part.start)
                    with unpacked[-1].path.open("wb") as target:
                        for left in range(part.size_bytes, 0, -CHUNK_BYTES):
                            target.write(source.read(min(left, CHUNK_BYTES)))
                        target.flush()
                        flush_to_disk(target.fileno())
                    self._move(unpacked[-1], whole=True)
        except OSError:
            # No room for the copies. The raw body holds everything, so it is kept instead.
            for stored in unpacked:
                retry_while_busy(stored.path.unlink)
            return False
        if unpacked:
            self._remove(body)
            self._stored += unpacked
        return bool(unpacked)

    def _remove(self, stored: _Stored) -> None:
        self._stored.remove(stored)
        if self._latest.get(stored.name) is stored:
            del self._latest[stored.name]
        with suppress(OSError):
            retry_while_busy(stored.path.unlink)

    def _close(self, upload: Upload) -> None:
        upload.stored.writer = None
        with suppress(OSError):
            upload.file.close()

    def _keep_partial(self, upload: Upload) -> None:
        self._close(upload)
        if not upload.stored.size_bytes:
            self._remove(upload.stored)

    def _fail(self, upload: Upload | None, problem: str | None) -> None:
        if upload:
            self._keep_partial(upload)
        self._publish(complete=False, problem=problem)

    def _refuse(
        self, problem: str, http_status: int, ftp_status: int, upload: Upload | None = None
    ) -> Refusal:
        self._fail(upload, problem)
        return Refusal(problem, http_status, ftp_status)

    def _over_limit(self, upload: Upload | None = None) -> Refusal:
        return self._refuse(
            f"The upload is over the size limit of {size(self.most_bytes)}.", 413, 552, upload
        )

    def _publish(self, *, complete: bool, problem: str | None = None) -> None:
        self.files = [stored.path for stored in self._stored if stored.whole]
        self.partial_files = [stored.path for stored in self._stored if not stored.whole]
        self.moved_bytes = sum(stored.size_bytes for stored in self._stored)
        self.problem, self.complete = problem, complete
        self._changed()

    def _release(self) -> None:
        with self._lock:
            for upload in [stored.writer for stored in self._stored if stored.writer]:
                self._keep_partial(upload)
                problem = None if self.complete else "The job ended before the upload did."
                self._publish(complete=self.complete, problem=problem)


def _prepare(folder: Path) -> None:
    """Find out now, not when the charger has spent minutes packing its logs."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder} is not a folder.", "Name a folder to save the upload in.") from None
    except OSError as error:
        raise LocalError(f"Cannot write to {folder}: {error.strerror}.", "Choose another folder.") from error
