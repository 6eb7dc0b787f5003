"""Find the rows of a tag list, in a table, a plain list or JSON."""

import re
import unicodedata
from typing import Any

from ocppctl.errors import InputError
from ocppctl.files.cells import Line, trim
from ocppctl.files.headers import Column
from ocppctl.files.problems import Problems, problem, quoted
from ocppctl.files.tables import Row, Source, Table, json_row, json_text, member, read_table
from ocppctl.values import squash

_TAG = "(id|rfid|nfc)?(tag|card|token|badge)|rfid|uid"
COLUMNS = {
    "idTag": Column(
        f"({_TAG})(s|id|uid|no|nr|number|code)?|(rfid|회원)?(태그|카드)(번호|id)?|karte(nnummer)?",
        vague="id|identifier",
    ),
    "status": Column(
        f"({_TAG}|idtaginfo|auth|authori[sz]ation)?(status|state)|(카드|인증)?상태|statut|estado|stato",
        vague="(is)?(active|enabled|allowed|valid|accepted|authori[sz]ed)",
    ),
    "expiryDate": Column(
        "(idtaginfo|dateof)?(expir(y|es?|ation)|exp)(date|time|datetime|at|on)?(utc|gmt)?"
        "|valid(until|till|to|thru|through)|만료(일|일자|일시|날짜)?|유효기간|gültigbis|ablauf(datum)?",
        vague="until|enddate|validity",
    ),
    "parentIdTag": Column(
        "(idtaginfo)?parent(id|tag|idtag|tagid|card)?|group(idtag|tag)|(상위|부모)(태그|카드)",
        vague="group(id)?|그룹",
    ),
}
_SPELLINGS = {
    "Accepted": "accept active enabled allowed valid yes true ok 허용 승인 정상 사용",
    "Blocked": "block inactive disabled denied no false 차단 정지",
    "Expired": "만료",
    "Invalid": "무효",
    "ConcurrentTx": "",
}
STATUSES = tuple(_SPELLINGS)
_STATUS_OF = {word: name for name, words in _SPELLINGS.items() for word in (name.lower(), *words.split())}
_SPACED_BYTES = re.compile(r"[0-9A-Fa-f]{2,4}( [0-9A-Fa-f]{2,4})+")
_HEADING_WORD = re.compile(r"[Tt]ag|[Cc]ard|[Ll]ist|[Nn]umber|[Ss]erial|[Nn]ame|[Cc]ode|번호|목록")
_ADD_HEADER = "Start the file with a header: idTag, and any of status, expiryDate and parentIdTag."


def status_of(text: str) -> str | None:
    return _STATUS_OF.get(squash(unicodedata.normalize("NFKC", text)).rstrip("."))


def table_rows(source: Source) -> Table:
    lines = source.lines(COLUMNS)
    if table := read_table(lines, source.name, COLUMNS):
        return table
    if not lines:
        # An empty full list wipes a charger's tags, so it has to be deliberate.
        hint = "For a list with no tags, write just the header idTag."
        raise problem(source.name, None, "the file is empty.", hint)
    problems = Problems(source.name)
    for line in lines:
        with problems.at(line.place):
            _check_headless(line, is_first=line is lines[0])
    problems.raise_any()
    return Table({}, [Row(line.place, dict(zip(COLUMNS, line.cells, strict=False))) for line in lines])


def _check_headless(line: Line, *, is_first: bool) -> None:
    """With no header, a line is a tag, or a tag and a status followed by our other columns in order."""
    tag, *rest = line.cells
    if rest and (len(line.cells) > len(COLUMNS) or not status_of(rest[0])):
        raise InputError("there are several columns, and no header says which holds the tag.", _ADD_HEADER)
    if re.search(r"\s", tag) and not _SPACED_BYTES.fullmatch(tag):
        hint = "Start a remark with '# ', or put the header idTag above the tags."
        raise InputError(f"{quoted(tag)} has a space: is it a tag or a remark?", hint)
    if is_first and not rest and _HEADING_WORD.search(tag) and not re.search(r"\d", tag):
        raise InputError(f"{quoted(tag)} could be a tag or a heading.", _ADD_HEADER)


def json_rows(source: Source, document: Any) -> Table:
    entries = document
    if isinstance(document, dict):
        entries = member(document, "localAuthorizationList", "tags", "idTags")
        if entries is None and member(document, "updateType"):
            entries = []  # SendLocalList may leave its list out
        elif entries is None and member(document, "idTag"):
            entries = [document]
    if not isinstance(entries, list):
        hint = "Give an array of tags, or an object with a localAuthorizationList."
        raise problem(source.name, None, "this JSON holds no tag list.", hint)
    problems, rows = Problems(source.name), []
    for place, entry in zip(source.places(entries), entries, strict=True):
        with problems.at(place):
            rows.append(_json_row(place, entry))
    problems.raise_any()
    return Table({}, rows)


def _json_row(place: str, entry: Any) -> Row:
    if not isinstance(entry, dict):
        tag = "" if entry is None else json_text(entry, "the entry")
        row = Row(place, {"idTag": tag, "status": ""})
    else:
        info = member(entry, "idTagInfo")
        if info is not None and not (isinstance(info, dict) and member(info, "status")):
            raise InputError("idTagInfo has no status.", 'Write it like {"status": "Accepted"}.')
        row = json_row(place, [*entry.items(), *(info or {}).items()], COLUMNS)
    # Trimming would turn a Number back into plain text.
    return row._replace(
        cells={k: cell if cell == trim(cell) else trim(cell) for k, cell in row.cells.items()}
    )
