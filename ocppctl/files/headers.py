"""Recognise a table's header, however its columns are spelled."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ocppctl.errors import InputError
from ocppctl.files.cells import Line
from ocppctl.files.errors import quoted
from ocppctl.values import nearest, squash

MOST_TITLE_ROWS = 30


class FileColumn(NamedTuple):
    """Patterns for a heading in lower case, without punctuation or a remark in brackets."""

    spellings: str
    vague: str = "(?!)"  # counts only when nothing clearer is there, like `id` beside `rfid`
    given: tuple[tuple[str, str], ...] = ()  # headings, squashed, and what the person says that they mean


Columns = Mapping[str, FileColumn]  # the first is the one that every table must have


def plain(heading: str) -> str:
    text = unicodedata.normalize("NFKC", heading[:100]).casefold()
    return re.sub(r"(?<=.)[(\[].*[)\]]|[\W_]", "", text)


def _given_meaning(heading: str, column: FileColumn) -> str | None:
    return dict(column.given).get(squash(heading)) if column.given else None


def _fit(heading: str, name: str, column: FileColumn) -> int:
    if meaning := _given_meaning(heading, column):
        return 4 if meaning == name else 0
    text = plain(heading)
    if text == name.casefold():
        return 3
    return 2 if re.fullmatch(column.spellings, text) else 1 if re.fullmatch(column.vague, text) else 0


def _candidates(headings: Sequence[str], columns: Columns) -> dict[str, list[int]]:
    """For each column found, the positions of the headings that fit it best."""
    found = {}
    for name, column in columns.items():
        fits = [_fit(heading, name, column) for heading in headings]
        if best := max(fits, default=0):
            found[name] = [position for position, fit in enumerate(fits) if fit == best]
    return found


def score(headings: Sequence[str], columns: Columns) -> int:
    """How many of the columns a row names, or 0 without the essential one."""
    found = _candidates(headings, columns)
    return len(found) if next(iter(columns)) in found else 0


def find_header(lines: Sequence[Line], columns: Columns) -> int | None:
    """The index of the header among the first rows."""
    scores = [score(line.cells, columns) for line in lines[: MOST_TITLE_ROWS + 1]]
    if not any(scores):
        return None
    index = scores.index(max(scores))
    # "Tags" right above "idTag" is a title, though it would do as a header.
    is_exact = plain(lines[index].cells[0]) == next(iter(columns)).casefold()
    if not is_exact and len(lines[index].cells) == 1 and scores[index + 1 : index + 2] == [1]:
        return index + 1
    return index


def positions(headings: Sequence[str], columns: Columns) -> dict[str, int]:
    """Where each column is. Unknown headings are left out, unless they look like a typo."""
    found = _candidates(headings, columns)
    for name, (first, *others) in found.items():
        if others:
            both = f"{quoted(headings[first])} and {quoted(headings[others[0]])}"
            raise InputError(f"{both} could both be the {name}.", f"Call just one of them {name}.")
    used = {first for first, *_ in found.values()}
    missing = [name for name in columns if name not in found]
    for position, heading in enumerate(headings):
        if not missing or position in used or _given_meaning(heading, columns[missing[0]]):
            continue
        if meant := nearest(plain(heading), missing, cutoff=0.82):
            hint = f"Rename the column to {meant}. To have the column ignored, give it a very different name."
            raise InputError(f"{quoted(heading)} looks like a misspelling of {meant}.", hint)
    return {name: first for name, (first, *_) in found.items()}
