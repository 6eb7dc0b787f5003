"""Walk through folders, archives and compression to the files inside. Nothing is unpacked by name."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Literal

from ocppctl.errors import InputError
from ocppctl.importers import limits

Input = Path | str | IO[bytes]
Progress = Callable[[int, int], None]

_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, ValueError)
_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_CAPTURES = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d", b"\n\r\r\n")


@dataclass(slots=True)
class Member:
    """`short_name` leaves out the folders above the one that the user named."""

    name: str
    short_name: str
    form: Literal["text", "capture", "workbook"]
    stream: IO[bytes]


class _Counted(io.RawIOBase):
    """A stream that reports what is read from it, and that ends early where it is damaged.

    Once `count` returns True, the rest is inflated into a temporary file before any more is given out.
    Inflating is much faster than scanning, so a file that is past the limit is refused quickly.
    """

    def __init__(self, inner: IO[bytes], count: Callable[[int], bool], damaged: Callable[[], None]) -> None:
        self._read = getattr(inner, "read1", inner.read)
        self._count, self._damaged = count, damaged
        self._ended = False
        self._rest: IO[bytes] | None = None
        self._start = b""
        while len(self._start) < 512 and (more := self._next(512)):
            self._start += more
        self.start = self._start

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self._start:
            data, self._start = self._start[: len(buffer)], self._start[len(buffer) :]
        else:
            data = self._next(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        if self._rest:
            self._rest.close()
        super().close()

    def _next(self, size: int) -> bytes:
        if self._rest:
            return self._rest.read(size)
        data = self._read_inner(size)
        if self._count(len(data)) and data:
            self._rest = tempfile.SpooledTemporaryFile(2**20)  # noqa: SIM115
            while more := self._read_inner(2**18):
                self._count(len(more))
                self._rest.write(more)
            self._rest.seek(0)
        return data

    def _read_inner(self, size: int) -> bytes:
        try:
            data: bytes = b"" if self._ended else self._read(size)
        except _DAMAGE:
            self._damaged()
            data = b""
        self._ended = not data
        return data


class Walker:
    """`unread` gathers a sentence for each file that could not be read to its end."""

    def __init__(self, inputs: Sequence[Input], progress: Progress) -> None:
        self._files = [file for each in inputs for file in _files_of(each)]
        self._progress = progress
        self.total = sum(size for _, _, size in self._files)
        self.done = 0
        self.unread: list[str] = []
        self._inflated = [0] * (limits.ARCHIVE_DEPTH + 2)
        self._members = 0

    def members(self) -> Iterator[Member]:
        for file, short_name, _ in self._files:
            if not isinstance(file, Path):
                yield from self._open(file, short_name, "", 0)
                continue
            try:
                stream = file.open("rb")
            except OSError as error:
                self.unread.append(f"{file} could not be opened: {error.strerror}.")
                continue
            with stream:
                yield from self._open(stream, str(file), short_name, 0)

    def _open(self, inner: IO[bytes], name: str, short_name: str, depth: int) -> Iterator[Member]:
        if depth > limits.ARCHIVE_DEPTH:
            raise limits.LimitError(
                f"{name} is packed more than {limits.ARCHIVE_DEPTH} levels deep, which is the limit.",
                "Unpack the outer archives, and name the log itself.",
            )
        counted = _Counted(
            inner, lambda size: self._count(name, depth, size), lambda: self._note_damage(name)
        )
        start, stream = counted.start, io.BufferedReader(counted)
        opener = next((opener for magic, opener in _COMPRESSIONS.items() if start.startswith(magic)), None)
        if opener:
            yield from self._open(opener(stream), name, short_name, depth + 1)
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            # A zip file's index is at its end, so it is read from a private copy without a name.
            with tempfile.TemporaryFile() as copy:
                shutil.copyfileobj(stream, copy)
                yield from self._open_zip(copy, name, short_name, depth)
        elif start[257:262] == b"ustar":
            yield from self._open_tar(stream, name, depth)
        else:
            is_capture = start.startswith(_CAPTURES[:4]) or (
                start.startswith(_CAPTURES[4]) and b"\0" in start[:16]
            )
            yield Member(name, short_name, "capture" if is_capture else "text", stream)

    def _open_zip(self, stream: IO[bytes], name: str, short_name: str, depth: int) -> Iterator[Member]:
        try:
            archive = zipfile.ZipFile(stream)
        except (*_DAMAGE, NotImplementedError):
            self.unread.append(f"{name} is a zip file that is cut off or damaged.")
            return
        infos = sorted(archive.infolist(), key=lambda info: _natural_order(info.filename))
        self._check_size(name, self._inflated[depth + 1] + sum(info.file_size for info in infos))
        if any(info.filename == "xl/workbook.xml" for info in infos):
            self._inflated[depth + 1] += sum(info.file_size for info in infos)
            yield Member(name, short_name, "workbook", stream)
            return
        for info in infos:
            self._count_member(name)
            inner_name = f"{name}/{info.filename}"
            if info.filename.endswith("/") or info.filename.startswith("__MACOSX/"):
                continue
            if info.flag_bits & 1:
                self.unread.append(f"{inner_name} is encrypted with a password.")
                continue
            try:
                inner = archive.open(info)
            except (*_DAMAGE, NotImplementedError, RuntimeError, OverflowError):
                self.unread.append(f"{inner_name} is damaged, or is packed with an unknown method.")
                continue
            yield from self._open(inner, inner_name, info.filename, depth + 1)

    def _open_tar(self, stream: IO[bytes], name: str, depth: int) -> Iterator[Member]:
        try:
            with tarfile.open(fileobj=stream, mode="r|") as archive:
                while info := archive.next():
                    self._count_member(name)
                    self._check_size(name, info.size)
                    if info.isfile() and (inner := archive.extractfile(info)):
                        yield from self._open(inner, f"{name}/{info.name}", info.name, depth + 1)
        except (*_DAMAGE, RecursionError, OverflowError):
            self._note_damage(name)

    def _count(self, name: str, depth: int, size: int) -> bool:
        """Whether the file inflates at a rate that may take it past the limit."""
        if depth:
            self._inflated[depth] += size
            self._check_size(name, self._inflated[depth])
            return self._inflated[depth] > 2**20 + limits.INFLATED_RATIO // 2 * self.done
        self.done += size
        self.total = max(self.total, self.done)
        self._progress(self.done, self.total)
        return False

    def _check_size(self, name: str, size: int) -> None:
        most = max(limits.INFLATED_BYTES, limits.INFLATED_RATIO * self.total)
        if size > most:
            raise limits.LimitError(
                f"{name} inflates to more than {most // 2**20:,} MiB, which is the limit for its size.",
                "If you trust the file, unpack it and name the log itself.",
            )

    def _count_member(self, name: str) -> None:
        self._members += 1
        if self._members > limits.ARCHIVE_MEMBERS:
            raise limits.LimitError(
                f"{name} has more than {limits.ARCHIVE_MEMBERS:,} files, which is the limit."
            )

    def _note_damage(self, name: str) -> None:
        note = damage_note(name)
        if note not in self.unread[-3:]:
            self.unread.append(note)


def damage_note(name: str) -> str:
    return f"{name} is cut off or damaged, so only the part before the damage was read."


def _files_of(given: Input) -> list[tuple[Path | IO[bytes], str, int]]:
    """Each file with its short name and its size."""
    if not isinstance(given, str | Path):
        return [(given, "standard input", 0)]
    path = Path(given)
    try:
        if not path.is_dir():
            return [(path, path.name, path.stat().st_size)]
        files = sorted(filter(Path.is_file, path.rglob("*")), key=lambda file: _natural_order(str(file)))
        if not files:
            raise InputError(f"The folder {path} has no files.")
        return [(file, file.relative_to(path).as_posix(), file.stat().st_size) for file in files]
    except OSError as error:
        raise InputError(f"{path} could not be opened: {error.strerror}.", "Check the file's name.") from None


def _natural_order(name: str) -> tuple[str, int]:
    """Numbers count by value, but a rotated file like app.log.2 comes before app.log.1 and app.log."""
    rotated = re.fullmatch(r"(.*\.(?:log|txt|out))(?:\.(\d{1,3}))?(?:\.(?:gz|bz2|xz))?", name[-500:])
    stem, age = (rotated[1], int(rotated[2] or -1)) if rotated else (name, -1)
    return re.sub(r"\d+", lambda number: number[0].zfill(20), stem), -age
