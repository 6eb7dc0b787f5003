"""Join a frame that a log spread over several lines."""

import re
from collections.abc import Iterator

from ocppctl.importers.frame_text import HEAD
from ocppctl.importers.prefixes import shape_of
from ocppctl.importers.times import find_times

# A line that ends before the head of its frame is complete.
_SHORT_HEAD = re.compile(r"""\[ ?(?:[2-6] ?(?:, ?(?:\\?["'“][^\s\[]{0,80} ?\\?["'“]?)?)?)?\s{0,9}=?$""")
_TYPE_FIRST = re.compile(r"""(?<![\w.:-])[2-6]\s?(?:,\s?(?:$|\\?["'“])|$)|:[2-6],""")
_CONTINUED = re.compile(r"(?i)^(?:\.\.\.|…|\+|[(\[]?cont(?:inued|'d|\.)?[)\]:]) ?")
_HEAD_LINES = 8


def find_head(lines: list[str], index: int) -> int:
    """Where in a line the first frame begins, or -1. The head may run on into the next lines."""
    line = lines[index]
    if head := HEAD.search(line):
        return head.start()
    short = _SHORT_HEAD.search(line, max(len(line) - 110, 0))
    following = lines[index + 1 : index + _HEAD_LINES] if short else None
    if not short or not following:
        return -1
    if short[0].strip() == "[" and not any(_TYPE_FIRST.search(each) for each in following[:2]):
        return -1
    for text, _ in joinings(line, short.start(), following):
        if (head := HEAD.match(text)) and (head[2] is not None or head[4]):
            return short.start()
    return -1


def joinings(line: str, start: int, following: list[str]) -> Iterator[tuple[str, list[str]]]:
    """Each way in which the next lines may continue a line: the text, and each next line's piece of it."""
    first, prefix = line[start:], line[:start]
    if prefix.strip():
        shape = shape_of(prefix)
        shared = [_shared_length(shape, prefix, each) for each in following]
        longest = max(shared, default=0)
        # The writer repeated its prefix. Lines from its other parts may stand between the pieces.
        for least in sorted({longest, min(filter(None, shared), default=0)} - {0}, reverse=True):
            pieces = [
                each[size:] if size >= least else "" for each, size in zip(following, shared, strict=True)
            ]
            yield _join(first, pieces, 0, [])
            yield _join(
                first,
                [each[least:] if piece else "" for each, piece in zip(following, pieces, strict=True)],
                len(line),
                following,
            )
            if any(map(_CONTINUED.match, pieces)):
                yield _join(first.removesuffix("..."), [_CONTINUED.sub("", each) for each in pieces], 0, [])
        if quote := re.match(r"[> ]*> ?", prefix):
            yield _join(first, [each.removeprefix(quote[0]) for each in following], len(line), following)
    yield _join(first, following, len(line), following)
    if first.endswith(("\\", "=")):  # a shell's or a mail program's mark for a broken line
        yield _join(first[:-1], [each.removesuffix(first[-1]) for each in following], 0, [])
    if prefix.strip() and len(following) < 50:
        yield _join(first, ["" if _begins_with_time(each) else each for each in following], 0, [])


def _begins_with_time(line: str) -> bool:
    return '"' not in line[:40] and any(time.span[0] < 16 for time in find_times(line[:60]))


def _shared_length(shape: bytes, prefix: str, line: str) -> int:
    """How much of a prefix a line repeats, up to the end of a word."""
    other = shape_of(line[: len(shape)])
    if shape.lstrip()[:1] == other.lstrip()[:1] == b"0":  # line numbers that are padded with spaces
        shape, other = (each.lstrip().rjust(len(each), b"0") for each in (shape, other))
    if other == shape:
        return len(shape)
    size = next(
        (at for at, (one, two) in enumerate(zip(shape, other, strict=False)) if one != two), len(other)
    )
    # A colon inside a time ends no word, or a piece that begins with a payload's time would lose that.
    while size and (prefix[size - 1] not in ":]|) \t" or shape[size - 2 : size + 1] == b"0:0"):
        size -= 1
    return size


def _join(first: str, pieces: list[str], first_width: int, lines: list[str]) -> tuple[str, list[str]]:
    pieces = [piece.lstrip() if piece.startswith(("  ", "\t")) else piece for piece in pieces]
    last = next((index for index, piece in enumerate(pieces) if piece.rstrip().endswith("}]")), 0)
    width = max(map(len, lines[: last + 1]), default=0)
    # A line that is shorter than the others was broken at a space, and the space was dropped.
    before, before_width = first, first_width
    for index, line in enumerate(lines[: last + 1]):
        piece = pieces[index]
        if before_width < width and before[-1:].isalnum() and piece[:1].isalnum():
            pieces[index] = " " + piece
        before, before_width = piece, len(line)
    return first + "".join(pieces), pieces
