"""Decode a stream of text, see which form it has, and give it to the reader of that form."""

import codecs
import quopri
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import IO

from ocppctl.errors import InputError
from ocppctl.files.encoding import decode
from ocppctl.importers import limits, listings, remarks, tables
from ocppctl.importers.documents import DocumentReader
from ocppctl.importers.escapes import unescaped
from ocppctl.importers.fields import FieldReader
from ocppctl.importers.lines import LineScanner
from ocppctl.importers.markup import is_markup, markup_lines
from ocppctl.importers.source import Source

Batch = tuple[list[str], Sequence[int]]

_CHUNK_BYTES = 2**17
_TOP_CHARACTERS = 2**12
_COLOUR = re.compile(r"(?:\x1b|\\u001b|\\x1b|\\033|#033|\^\[|␛)\[[0-9;?]{0,30}[A-Za-z]")
# A search for one character is many times faster than one for several, so it comes first.
_COLOUR_STARTS = ("\x1b", "\\u001b[", "\\x1b[", "\\033[", "#033[", "^[[", "␛")
_CONTROLS = bytes([*range(9), *range(14, 27), *range(28, 32)])
_NOT_TEXT = re.compile(rb"[\x00-\x08\x0e-\x1f\xf8-\xff]+")
_DOCUMENT = re.compile(r'\s*+(?:\{\s*+"|\[\s*+(?:\{\s*+"|\[|"))')
_ONE_OBJECT_A_LINE = re.compile(r'\s*+\{"[^\n]*+\n++(?:[^\s\]}"]|\Z)')
_QUOTED_PRINTABLE = re.compile(rb"(?im)^Content-Transfer-Encoding: quoted-printable")
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"7z\xbc\xaf": "a 7-Zip archive, which must be unpacked first",
    b"Rar!": "a RAR archive, which must be unpacked first",
    b"\x28\xb5\x2f\xfd": "a Zstandard file, which must be unpacked first",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file, which must be saved as .xlsx or .csv first",
    b"Salted__": "an encrypted file",
}


def read_text(stream: IO[bytes], source: Source) -> None:
    chunks = _cleaned(_decoded(stream, source))
    first = next(chunks, "")
    chunks = chain([first], chunks)
    if not first.strip() and source.looked_like == "text":
        source.looked_like = "an empty file"
    fields, first_line = FieldReader(source), 1
    if _DOCUMENT.match(first) and not _ONE_OBJECT_A_LINE.match(first):
        source.looked_like = "a JSON document"
        first, first_line = DocumentReader(chunks, fields, source.name).read()
        chunks = chain([first], chunks)
    batches: Iterator[Batch] = _lines(chunks, source.name, first_line)
    if is_markup(first):
        source.looked_like = "SOAP, but only OCPP-J can be read" if ":Envelope" in first else "HTML or XML"
        batches = markup_lines(chunks, source.name)
    fields.finish()
    start = next(batches)
    batches = chain([start], batches)
    numbered = chain.from_iterable(zip(*batch, strict=True) for batch in batches)
    if listings.is_listing(start[0][:300]):
        listings.read_listing(numbered, source)
        return
    if delimiter := tables.find_delimiter([line for line in start[0][:300] if line]):
        source.looked_like = "a table"
        tables.read_delimited(numbered, delimiter, source)
        return

    scanner = LineScanner(source, fields.read_object)
    was_plain = False
    for count, (lines, numbers) in enumerate(batches):
        is_plain = not any("[" in line or "{" in line or '"' in line for line in lines)
        is_plain = is_plain and not remarks.may_tell_connection("".join(lines))
        if is_plain and was_plain and count > 1:
            # Nothing here can matter, so only the last lines are read, as they may head a frame.
            source.skipped_lines += max(len(lines) - lines.count("") - 5, 0)
            lines, numbers = lines[-5:], numbers[-5:]
        was_plain = is_plain
        scanner.feed(lines, numbers)
    scanner.finish()
    fields.finish()


def _lines(chunks: Iterator[str], name: str, number: int) -> Iterator[Batch]:
    rest = ""
    for chunk in chunks:
        lines = (rest + chunk).split("\n")
        if len(lines[0]) > limits.LINE_CHARACTERS:
            raise limits.line_too_long(name)
        rest = lines.pop()
        if lines:
            yield lines, range(number, number + len(lines))
        number += len(lines)
    yield [rest], [number]


def _cleaned(chunks: Iterator[str]) -> Iterator[str]:
    after_return = False
    for chunk in chunks:
        chunk, after_return = chunk.removeprefix("\n") if after_return else chunk, chunk.endswith("\r")
        if "\r" in chunk:
            chunk = chunk.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if any(start[0] in chunk and start in chunk for start in _COLOUR_STARTS):
            chunk = _COLOUR.sub("", chunk)
        # Kubernetes marks each piece of a long line with P, and the last one with F.
        if " stdout " in (top := chunk[:_TOP_CHARACTERS]) or " stderr " in top:
            chunk = chunk.replace(" stdout P ", " stdout F ").replace(" stderr P ", " stderr F ")
        chunk = chunk.replace("\0", "").replace("\ufeff", "").replace("\x1a", "")
        if not chunk.isascii() and "\xa0" in chunk:
            chunk = chunk.replace("\xa0", " ")
        yield unescaped(chunk)


def _decoded(stream: IO[bytes], source: Source) -> Iterator[str]:
    first = stream.read(_CHUNK_BYTES)
    blocks = chain([first], iter(lambda: stream.read(_CHUNK_BYTES), b""))
    sample = first[:4096]
    if wide := _wide_encoding(sample):
        yield from codecs.iterdecode(blocks, wide, "replace")
        return
    other = next((name for magic, name in _OTHER_FORMATS.items() if first.startswith(magic)), None)
    # A file that was being written when the power failed may begin with NUL bytes.
    filled = first.strip(b"\0")[:4096] or sample
    if other or len(filled.translate(None, _CONTROLS)) < 0.95 * len(filled):
        source.looked_like = other or "binary data, which may be encrypted"
        for block in _whole_lines(blocks):
            if b"[2," in block or b"[3," in block:
                yield _NOT_TEXT.sub(b"\n", block).decode(errors="replace")
        return
    is_mail = _QUOTED_PRINTABLE.search(first, 0, 2**14) is not None
    for block in _whole_lines(blocks):
        block = quopri.decodestring(block) if is_mail else block
        try:
            yield block.decode()
        except UnicodeDecodeError:
            yield _legacy_text(block, source)


def _whole_lines(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Blocks that end where no character is cut in two."""
    rest = b""
    for block in blocks:
        block = rest + block
        end = block.rfind(b"\n") + 1 or block.rfind(b'"') + 1 or len(block)
        if len(block) < _CHUNK_BYTES:
            end = len(block)
        rest = block[end:]
        yield block[:end]
    yield rest


def _wide_encoding(sample: bytes) -> str | None:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if sample.startswith("\ufeff".encode(encoding)):
            return encoding
        text = sample.decode(encoding, "replace") if b"\0" in sample else ""
        if sum(" " <= character <= "~" for character in text) > 0.6 * len(text):
            return encoding
    return None


def _legacy_text(block: bytes, source: Source) -> str:
    try:
        return decode(block, source.name)
    except InputError:
        # Frames are nearly all ASCII, so doubt about a few other characters must not cost them.
        note = f"The encoding of {source.name} is unclear, so lines that are not UTF-8 were read as cp1252."
        if note not in source.notes:
            source.notes.append(note)
        return "".join(map(_line_text, block.splitlines(keepends=True)))


def _line_text(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")
