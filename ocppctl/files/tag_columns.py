"""The columns of a tag list: the four that OCPP has, those that say yes or no, and the rest."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ocppctl.errors import InputError
from ocppctl.files import tag_words as words
from ocppctl.files.dates import is_date
from ocppctl.files.errors import problem, quoted
from ocppctl.files.headers import Columns, FileColumn, plain
from ocppctl.files.tables import Row, Table
from ocppctl.formatting import shell_words
from ocppctl.values import TAG_TYPES, choose, squash

_TAG = "(id|rfid|nfc)?(tag|card|token|badge)|rfid|uid"
COLUMNS = {
    "idTag": FileColumn(
        f"({_TAG})(s|id|uid|no|nr|number|code)?|(rfid|회원)?(태그|카드)(번호|id)?|karte(nnummer)?",
        vague="id|identifier",
    ),
    "status": FileColumn(
        f"({_TAG}|idtaginfo|auth|authori[sz]ation)?(status|state)|(카드|인증)?상태|statut|estado|stato"
    ),
    "expiryDate": FileColumn(
        "(idtaginfo|dateof)?(expir(y|es?|ation)|exp)(date|time|datetime|at|on)?(utc|gmt)?"
        "|valid(until|till|to|thru|through)|만료(일|일자|일시|날짜)?|유효기간|gültigbis|ablauf(datum)?",
        vague="until|enddate|validity",
    ),
    "parentIdTag": FileColumn(
        "(idtaginfo)?parent(id|tag|idtag|tagid|card)?|group(idtag|tag)|(상위|부모)(태그|카드)",
        vague="group(id)?|그룹",
    ),
}
NOTHING = ("", "-", "n/a", "na", "null", "none")
# SteVe blocks a tag by allowing it no transactions, and reports whether the tag is charging just now.
_TRANSACTION_LIMIT, _IN_TRANSACTION = "maxactivetransactioncount", "intransaction"
_TYPE_HEADING = re.compile(f"({_TAG}|idtoken)?type")
_MOST_SAMPLED = 200
_MOST_NAMED = 20


def columns_with(meanings: Mapping[str, str]) -> Columns:
    """`COLUMNS`, with the meanings that the person gave to some headings."""
    given = tuple((squash(heading), meaning) for heading, meaning in meanings.items())
    return {name: column._replace(given=given) for name, column in COLUMNS.items()}


class _YesNoColumn(NamedTuple):
    heading: str
    yes_allows: bool
    x_is_yes: bool | None  # None if X could mean either
    empty: str  # what an empty cell means: "nothing", "no" or "unclear"

    def status(self, cell: str) -> str | None:
        where = f"in the column {quoted(self.heading)}"
        if cell.lower() in NOTHING:
            if self.empty == "unclear":
                option = shell_words("--column", f"{self.heading}=allowed")
                hint = f"Write yes or no in each row, or pass {option} if an empty cell means no."
                raise InputError(f"the cell {where} is empty, which could mean yes or no.", hint)
            return "Blocked" if self.empty == "no" else None
        answer = self.x_is_yes if words.folded(cell) == "x" else words.yes_or_no(cell)
        if answer is not None:
            return "Accepted" if answer == self.yes_allows else "Blocked"
        if status := words.status_of(cell):
            return status
        option = shell_words("--column", f"{self.heading}=ignore")
        raise InputError(
            f"{quoted(cell)} {where} is not clearly yes or no.",
            f"Write yes or no, or pass {option} to leave the column out.",
        )


class OtherColumns:
    """Reads the columns beyond `COLUMNS` that block tags, and checks that the rest can be ignored."""

    def __init__(self, table: Table, name: str, meanings: Mapping[str, str]) -> None:
        self._name = name
        headings = list(dict.fromkeys(heading for row in table.rows for heading in row.others))
        self._given = {squash(heading): meaning for heading, meaning in meanings.items()}
        present = [*table.headings.values(), *headings]
        for heading in meanings if table.rows else ():
            if squash(heading) not in map(squash, present):
                hint = f"The columns are: {_listed(present)}." if present else "The file has no header."
                raise problem(name, None, f"--column names {quoted(heading)}, which is not a column.", hint)
        self._yes_no: list[_YesNoColumn] = []
        self._limits: list[str] = []
        self._ignored: list[str] = []
        self._type: str | None = None
        for heading in headings:
            meaning = self._given.get(squash(heading))
            if meaning in ("allowed", "blocked") or (meaning is None and _asks_yes_or_no(heading)):
                self._yes_no.append(_yes_no_column(heading, meaning, table.rows))
            elif self._type is None and (
                meaning == "type" or (meaning is None and _has_types(heading, table.rows))
            ):
                self._type = heading
            elif meaning is None and plain(heading) == _TRANSACTION_LIMIT:
                self._limits.append(heading)
            else:
                self._ignored.append(heading)
        if "status" not in table.headings and not (self._yes_no or self._limits):
            _check_titles(table, name)

    def statuses(self, row: Row) -> list[str]:
        """What each of these columns says about the row's tag."""
        said = [each.status(row.others[each.heading]) for each in self._yes_no if each.heading in row.others]
        said += ["Blocked" for heading in self._limits if row.others.get(heading) == "0"]
        return [status for status in said if status]

    def type(self, row: Row) -> str | None:
        cell = row.others.get(self._type, "") if self._type else ""
        return None if cell.lower() in NOTHING else choose(cell, TAG_TYPES, "type of tag")

    def check_ignored(self, accepted: Sequence[Row]) -> None:
        """A tag must not be accepted only because we do not know the heading of the column that blocks it."""
        errors = []
        for heading in self._ignored:
            if squash(heading) not in self._given and (doubt := _doubt(heading, accepted)):
                row, meanings = doubt
                cause = f"the column {quoted(heading)} is not read, but it might say who may charge."
                options = " or ".join(shell_words("--column", f"{heading}={each}") for each in meanings)
                errors.append(problem(self._name, row.place, cause, f"Pass {options}."))
        if errors:
            errors = errors[:_MOST_NAMED]
            hints = " ".join(error.hint or "" for error in errors)
            if "=allowed" in hints:
                hints += " With allowed, yes lets the tag charge. With blocked, yes blocks the tag."
            raise InputError("\n".join(error.message for error in errors), hints)

    def notes(self) -> list[str]:
        notes = [
            f"A tag is blocked if its column {quoted(each.heading)} says "
            + ("yes." if not each.yes_allows else "no or is empty." if each.empty == "no" else "no.")
            for each in self._yes_no
        ]
        notes += [f"A tag is blocked if its column {quoted(heading)} is 0." for heading in self._limits]
        if self._ignored:
            subject = "This column was" if len(self._ignored) == 1 else "These columns were"
            notes.append(f"{subject} ignored: {', '.join(map(quoted, self._ignored))}.")
        return notes


def _check_titles(table: Table, name: str) -> None:
    """A list with the title "Blocked cards" must not be accepted as a whole."""
    for title in table.titles:
        if words.REFUSAL_IN_TEXT.search(text := " ".join(title.cells)):
            cause = f"the title {quoted(text)} suggests blocked tags, but the tags have no status."
            raise problem(
                name, title.place, cause, "Add a status column, or delete the title to accept them."
            )


def _listed(headings: Sequence[str]) -> str:
    return ", ".join(map(quoted, headings[:_MOST_NAMED])) + (", …" if len(headings) > _MOST_NAMED else "")


def _has_types(heading: str, rows: Sequence[Row]) -> bool:
    """A column called "type" often has other values, such as "visitor", and is then ignored."""
    if not _TYPE_HEADING.fullmatch(plain(heading)):
        return False
    cells = {squash(cell) for row in rows if (cell := row.others.get(heading, "")).lower() not in NOTHING}
    return bool(cells) and cells <= set(map(squash, TAG_TYPES))


def _asks_yes_or_no(heading: str) -> bool:
    # A remark such as "(0 = yes)" can reverse the meaning, so only the person can read that heading.
    known = words.YES_ALLOWS.fullmatch(plain(heading)) or words.YES_BLOCKS.fullmatch(plain(heading))
    return bool(known) and "=" not in heading


def _yes_no_column(heading: str, meaning: str | None, rows: Sequence[Row]) -> _YesNoColumn:
    yes_allows = meaning == "allowed" if meaning else bool(words.YES_ALLOWS.fullmatch(plain(heading)))
    cells = {row.others.get(heading, "") for row in rows}
    answers = {words.yes_or_no(cell) for cell in cells}
    # X means no in Korea and is a tick in Europe. Beside another mark for yes, it could be either.
    x_is_yes = False if re.search("[가-힣]", heading) else None if True in answers else True
    has_x = any(words.folded(cell) == "x" for cell in cells)
    has_no = False in answers or (has_x and not x_is_yes)
    only_yes = (True in answers or has_x) and not has_no
    empty = "no" if meaning == "allowed" else "unclear" if yes_allows and only_yes else "nothing"
    return _YesNoColumn(heading, yes_allows, x_is_yes, empty)


def _doubt(heading: str, rows: Sequence[Row]) -> tuple[Row, tuple[str, ...]] | None:
    """A row whose cell in an unknown column might restrict its tag, and what the column could mean."""
    name = plain(heading)
    cells = {row.others.get(heading, ""): row for row in reversed(rows)}
    cells = {cell: row for cell, row in reversed(cells.items()) if cell.lower() not in NOTHING}
    if not cells or name == _IN_TRANSACTION:
        return None
    sample = list(cells)[:_MOST_SAMPLED]
    is_numbering = bool(words.NUMBER_HEADING.fullmatch(name)) and bool(name or len(sample) > 2)
    answers = [
        cell
        for cell in sample
        if (words.yes_or_no(cell) is not None or words.folded(cell) == "x")
        and not (cell.isdigit() and (is_numbering or len(sample) > 2 or heading == "#"))
    ]
    if 2 * len(answers) > len(sample):
        return cells[answers[0]], ("allowed", "blocked", "ignore")
    statuses = [cell for cell in sample if words.status_of(cell)]
    if 2 * len(statuses) > len(sample):
        return cells[statuses[0]], ("status", "ignore")
    dates = [cell for cell in sample if is_date(cell) and not (cell.isdigit() and is_numbering)]
    if 2 * len(dates) >= len(sample) and not words.HISTORY_HEADING.fullmatch(name):
        return cells[dates[0]], ("expiryDate", "ignore")
    for cell, row in cells.items():
        if words.REFUSAL_IN_TEXT.search(cell) or words.status_of(cell) not in (None, "Accepted"):
            return row, ("status", "ignore")
    if words.ACCESS_HEADING.search(name):
        return cells[sample[0]], ("status", "expiryDate", "ignore")
    return None
