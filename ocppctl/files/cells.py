"""What every tabular format is read into: rows of trimmed text that know their place in the file."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

# Pasted text brings no-break and zero-width spaces, and direction marks.
_SPACES = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"


class Number(str):
    """A cell or JSON value that was stored as a number."""


class LossyCell(str):
    """A workbook cell that no longer holds what was typed. `cause` completes "the cell ..."."""

    cause: str

    def __new__(cls, text: str, cause: str) -> "LossyCell":
        cell = super().__new__(cls, text)
        cell.cause = cause
        return cell


class DateCell(str):
    """A workbook's date cell, as ISO 8601."""


class Line(NamedTuple):
    place: str  # "line 3", or "sheet 'Tags', row 3"
    cells: list[str]  # never empty, and the last is never blank


class NamedCells(Mapping[str, str]):
    """Some cells of a row by name, in far less memory than a dict. Those past the row's end are absent."""

    __slots__ = ("_cells", "_positions")

    def __init__(self, positions: Mapping[str, int], cells: Sequence[str]) -> None:
        self._positions, self._cells = positions, cells

    def __getitem__(self, name: str) -> str:
        if (position := self._positions[name]) >= len(self._cells):
            raise KeyError(name)
        return self._cells[position]

    def get(self, name: str, default: Any = None) -> Any:
        position = self._positions.get(name)
        return default if position is None or position >= len(self._cells) else self._cells[position]

    def __iter__(self) -> Iterator[str]:
        return (name for name, position in self._positions.items() if position < len(self._cells))

    def __len__(self) -> int:
        return sum(1 for _ in self)


@lru_cache(maxsize=1024, typed=True)
def interned(text: str) -> str:
    """One object for a text that many rows repeat."""
    return text


def trim(text: str) -> str:
    return text.strip(_SPACES)


def is_comment(text: str) -> bool:
    """A `#` alone makes no comment, because `#42` can be a tag."""
    return text.startswith("#") and (" " in text or not text.strip("#"))
