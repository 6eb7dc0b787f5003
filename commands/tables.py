"""Fitting rows to a terminal's width. Nothing is cut off: the widest columns wrap.

rich measures and folds the text. Its own Table takes seconds over the rows of a large site.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from ocppctl.display.text import safe

# A cell's text and its style.
Span = tuple[str, str | None]

_NARROWEST = 8
_GAP = 2
# After a space, or after a comma in a list of names.
_BREAK = re.compile(r"(?<= )|(?<=,)(?=[A-Za-z])")


def lay_out(columns: Sequence[str], rows: Iterable[Iterable[Span]], width: int) -> Iterator[list[Span]]:
    """Lines of padded cells, to be joined with one space. Empty headings leave the heading line out."""
    body = [list(row) for row in rows]
    if any(columns):
        body.insert(0, [(safe(name), "strong") for name in columns])
    if not body:
        return
    widths = _widths([[text for text, _ in column] for column in zip(*body, strict=True)], width)
    for row in body:
        folded = [_fold(text, most) for (text, _), most in zip(row, widths, strict=True)]
        for parts in zip_longest(*folded, fillvalue=""):
            line = [
                (part + " " * (most - cell_len(part) + _GAP - 1), style)
                for part, most, (_, style) in zip(parts, widths, row, strict=True)
            ]
            yield [*line[:-1], (parts[-1], row[-1][1])]


def fits(columns: Mapping[str, Sequence[object]], width: int) -> bool:
    """Whether these headings and their values need no folding."""
    widths = (max(cell_len(safe(each)) for each in (name, *values)) for name, values in columns.items())
    return sum(widths) + _GAP * (len(columns) - 1) <= width


def _widths(columns: Sequence[Sequence[str]], width: int) -> list[int]:
    """Columns give way between their words first. Then words break, those that name the row last."""
    room = width - _GAP * (len(columns) - 1)
    widths = [min(max(map(cell_len, column)), max(room, _NARROWEST)) for column in columns]
    if sum(widths) <= room:
        return widths
    words = [
        max(cell_len(word.rstrip()) for text in column for word in _BREAK.split(text)) for column in columns
    ]
    whole, narrow = [max(each, _NARROWEST) for each in words], [_NARROWEST] * len(columns)
    for floors in (whole, [max(min(whole[0], room // 3), _NARROWEST), *narrow[1:]], narrow):
        while sum(widths) > room and (able := [n for n, floor in enumerate(floors) if widths[n] > floor]):
            widths[max(able, key=widths.__getitem__)] -= 1
    return widths


def _fold(text: str, most: int) -> list[str]:
    if cell_len(text) <= most:
        return [text]
    lines = [""]
    for word in _BREAK.split(text):
        if cell_len(lines[-1] + word.rstrip()) <= most:
            lines[-1] += word
        else:
            *whole, last = chop_cells(word.rstrip(), most) or [""]
            lines[-1:] = [*filter(None, lines[-1:]), *whole, last + " " * word.endswith(" ")]
    return [line.rstrip() for line in lines]
