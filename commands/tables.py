"""Fitting rows to a terminal's width. Nothing is cut off: the widest columns wrap.

rich measures and folds the text. Its own Table takes seconds over the rows of a large site.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from .output import Cell, split_cell

_NARROWEST = 8
_GAP = 2


def lay_out(columns: Sequence[str], rows: Iterable[Sequence[Cell]], width: int) -> Iterator[list[Cell]]:
    """Lines of padded cells, to be joined with one space. Empty headings leave the heading line out."""
    body = [[split_cell(cell) for cell in row] for row in rows]
    if any(columns):
        body.insert(0, [(split_cell(name)[0], "strong") for name in columns])
    if not body:
        return
    widths = [max(cell_len(text) for text, _ in column) for column in zip(*body, strict=True)]
    room = width - _GAP * (len(widths) - 1)
    widths = [min(each, max(room, _NARROWEST)) for each in widths]
    while sum(widths) > room and max(widths) > _NARROWEST:
        widths[widths.index(max(widths))] -= 1
    for row in body:
        folded = [_fold(text, most) for (text, _), most in zip(row, widths, strict=True)]
        for parts in zip_longest(*folded, fillvalue=""):
            line = [
                (part + " " * (most - cell_len(part) + _GAP - 1), tone)
                for part, most, (_, tone) in zip(parts, widths, row, strict=True)
            ]
            yield [*line[:-1], (parts[-1], row[-1][1])]


def _fold(text: str, most: int) -> list[str]:
    if cell_len(text) <= most:
        return [text]
    lines = [""]
    for word in text.split(" "):
        if lines[-1] and cell_len(f"{lines[-1]} {word}") <= most:
            lines[-1] += f" {word}"
        else:
            lines[-1:] = [*filter(None, lines[-1:]), *(chop_cells(word, most) or [""])]
    return lines
