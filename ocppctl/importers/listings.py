"""Read records that have a line for each field, as YAML, psql, MySQL and PowerShell print them."""

import re
from collections.abc import Iterable, Sequence

from ocppctl.importers import limits
from ocppctl.importers.columns import Role, role_of
from ocppctl.importers.fields import FieldReader
from ocppctl.importers.source import Source

_FIELD = re.compile(r" {0,40}+(?:- )?([^\W\d][\w@. -]{0,30}?) {0,40}+(?::(?: |$)|[|=] )(.*)")
_RULER = re.compile(r"\s{0,9}(?:$|[-*=_]{3}|-\[ RECORD )")
_CONTENT = {Role.TEXT, Role.PAYLOAD, Role.REQUEST}


def is_listing(lines: Sequence[str]) -> bool:
    """Whether records name their time and their content, and little else stands between them."""
    outer = [line for line in lines if not _RULER.match(line)]
    fields = [field for line in outer if (field := _FIELD.match(line)) and field[2]]
    roles = [role_of(field[1]) for field in fields]
    has_content = any(
        role in _CONTENT and field[2].lstrip(" \"'").startswith(("[", "{"))
        for role, field in zip(roles, fields, strict=True)
    )
    others = sum(line[0] not in " \t]}" and not _FIELD.match(line) for line in outer)
    times, contents = roles.count(Role.TIME), sum(role in _CONTENT for role in roles)
    return has_content and 2 * times >= contents and others <= times


def read_listing(lines: Iterable[tuple[str, int]], source: Source) -> None:
    """A record ends at a ruler, at an empty line, or where one of its names comes again."""
    reader, first = FieldReader(source), 0
    record: dict[str, list[str]] = {}
    value: list[str] = []

    def end_record() -> None:
        if record:
            reader.read_record(tuple(record), ["".join(each).strip() for each in record.values()], first)
            record.clear()

    for line, number in lines:
        if _RULER.match(line):
            end_record()
        elif field := _FIELD.match(line):
            if field[1] in record or len(record) > limits.FRAME_LINES:
                end_record()
            first = first if record else number
            value = record[field[1]] = [field[2]]
        elif record and line[0] in " \t]}" and len(value) < limits.FRAME_LINES:
            value.append(line.lstrip(" \t|"))
        else:
            reader.read([("log", line)], number)
    end_record()
    reader.finish()
