"""A table's columns, and how they share a width."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ocppctl.display.text import safe
from ocppctl.formatting import UNKNOWN

Row = TypeVar("Row")
_LONGEST_CELL = 400


@dataclass(frozen=True)
class Column(Generic[Row]):
    """`value` gives any value, or a pair of one and a style."""

    title: str
    value: Callable[[Row], Any]
    # How far it may be squeezed; 0 is not at all.
    least: int = 0
    most: int = 30
    right: bool = False
    # It is shown only where there is room to spare, lowest number first; 0 is always.
    extra: int = 0
    # It takes whatever width is left.
    fills: bool = False

    def cell(self, row: Row) -> tuple[str, str | None]:
        value = self.value(row)
        value, style = value if isinstance(value, tuple) else (value, None)
        text = UNKNOWN if value is None else str(value)[:_LONGEST_CELL]
        if not text.isprintable():
            text = safe(text)
        return text, "dim" if text == UNKNOWN else style


def share(columns: Sequence[Column[Row]], wanted: Sequence[int], room: int) -> tuple[dict[int, int], int]:
    """The width of each column that is shown, by its place, and the gap between them."""
    natural = [each.least if each.fills else min(wanted[n], each.most) for n, each in enumerate(columns)]
    widths = {n: natural[n] for n, each in enumerate(columns) if not each.extra}

    def spare(gap: int) -> int:
        return room - sum(widths.values()) - gap * (len(widths) - 1)

    for n in sorted(set(range(len(columns))) - set(widths), key=lambda n: (columns[n].extra, n)):
        if spare(2) < natural[n] + 2:
            break
        widths[n] = natural[n]
    gap = 2 if spare(2) >= 0 else 1
    while spare(gap) < 0 and (soft := [n for n in widths if 0 < columns[n].least < widths[n]]):
        widths[max(soft, key=lambda n: widths[n] - columns[n].least)] -= 1
    for n in widths:
        if columns[n].fills:
            widths[n] = max(widths[n] + spare(gap), 1)
    return dict(sorted(widths.items())), gap
