"""Find the files in a saved multipart body, including the malformed ones that chargers send.

Library parsers consume the stream and refuse such bodies. Working on the saved body means that it
can be kept as it is whenever the parts are in doubt.
"""

import re
from collections.abc import Iterator
from email.message import Message
from email.parser import HeaderParser
from itertools import islice, pairwise
from typing import BinaryIO, NamedTuple

from ocppctl.hosting.transfer import CHUNK_BYTES

_MOST_HEADER_BYTES = 8192
_MOST_PARTS = 1000
_MOST_BOUNDARY_BYTES = 200
# Longer than any delimiter line, so none can hide across two chunks.
_OVERLAP_BYTES = 512
_END_OF_HEADERS = re.compile(rb"(?:\A|\n)\r?\n")


class Part(NamedTuple):
    name: str | None
    start: int
    size_bytes: int


class _Delimiter(NamedTuple):
    start: int
    end: int
    last: bool


def find_files(body: BinaryIO, content_type: str, most_files: int) -> list[Part]:
    """Where each file lies in `body`. Empty if it isn't multipart or can't be split with confidence."""
    if not content_type.strip().lower().startswith("multipart/"):
        return []
    boundary = _boundary(body, content_type)
    if not 0 < len(boundary) <= _MOST_BOUNDARY_BYTES:
        return []
    delimiters = list(islice(_delimiters(body, boundary), _MOST_PARTS))
    if not delimiters or not delimiters[-1].last:
        return []
    parts = [_part(body, before.end, after.start) for before, after in pairwise(delimiters)]
    if None in parts:
        return []
    files = [part for part in parts if part and (part.name is not None or len(parts) == 1)]
    return files if len(files) <= most_files else []


def file_name(content_disposition: str) -> str | None:
    headers = Message()
    # Without this, the backslashes of a Windows path would be read as escapes.
    headers["Content-Disposition"] = " ".join(content_disposition.replace("\\", "/").split())
    try:
        return headers.get_filename()
    except (ValueError, TypeError):
        return None


def _boundary(body: BinaryIO, content_type: str) -> bytes:
    if declared := re.search(r'boundary\s*=\s*(?:"([^"]*)"|([^;\s]*))', content_type, re.IGNORECASE):
        return (declared[1] or declared[2] or "").encode(errors="replace")
    first_line = body.readline(_OVERLAP_BYTES).strip()
    return first_line[2:] if first_line.startswith(b"--") else b""


def _delimiters(body: BinaryIO, boundary: bytes) -> Iterator[_Delimiter]:
    """Each delimiter line with the line breaks around it, up to the closing one."""
    # OpenEVSE leaves out the two dashes that go before the boundary. The first delimiter settles it.
    dashes = rb"(?:--)?"
    offset = 0
    while True:
        pattern = re.compile(rb"(?:\n|\A)(%s)%s(--)?[ \t]{0,64}(?:\r?\n|\Z)" % (dashes, re.escape(boundary)))
        body.seek(offset)
        window = body.read(CHUNK_BYTES + _OVERLAP_BYTES)
        at_end = len(window) < CHUNK_BYTES + _OVERLAP_BYTES
        # Past the body's start, a window's first byte is only there to be checked for a carriage return.
        match = pattern.search(window, 1 if offset else 0)
        if match is None or (match.start() > CHUNK_BYTES and not at_end):
            if at_end:
                return
            offset += CHUNK_BYTES
            continue
        # Where lines end in a bare line feed, a carriage return before the delimiter is the file's own.
        if dashes == rb"(?:--)?":
            dashes, uses_crlf = match[1], match[0].endswith(b"\r\n")
        start = match.start() - (uses_crlf and window[match.start() - 1 : match.start()] == b"\r")
        yield _Delimiter(offset + start, offset + match.end(), bool(match[2]))
        if match[2]:
            return
        offset += match.end() - 1


def _part(body: BinaryIO, start: int, end: int) -> Part | None:
    body.seek(start)
    head = body.read(max(0, min(end - start, _MOST_HEADER_BYTES)))
    gap = _END_OF_HEADERS.search(head)
    if gap is None:
        return None
    headers = HeaderParser().parsestr(head[: gap.end()].decode(errors="replace"))
    if headers.get("Content-Transfer-Encoding", "binary").strip().lower() not in ("binary", "8bit", "7bit"):
        return None
    return Part(file_name(headers.get("Content-Disposition", "")), start + gap.end(), end - start - gap.end())
