"""Where the values stand in a text that is JSON, nearly JSON, cut short, or a sentence with JSON in it."""

import json
import re
from typing import NamedTuple

from ocppctl.slicing import sliced

_TOKEN = re.compile(
    r"""("(?:[^"\\]++|\\.)*+"?)|([{\[])|([}\]])|(:)|(,)|('[^'"]{0,500}+'|[^\s"{}\[\]:,]++)""", re.S
)
_LITERAL = re.compile(r"-?\d[\d.eE+-]*|true|false|null")
_MOST_DEPTH = 64


class Scalar(NamedTuple):
    text: str
    start: int
    end: int
    is_json: bool  # a string, a value under a quoted name, or a number in an array


class JsonMembers(list[tuple[str, "Scalar | JsonMembers"]]):
    """An object or an array. An item of an array has an empty name, and a name may be repeated."""


def scan(text: str) -> tuple[JsonMembers, bool]:
    """The text's values, and whether it has words that are not JSON. The time taken is linear."""
    stack, name, has_words, too_deep = [JsonMembers()], "", False, 0
    last: Scalar | None = None
    is_name_quoted = False
    for match in sliced(_TOKEN.finditer(text)):
        string, opening, closing, colon, _, word = match.groups()
        if string or word:
            is_bare = bool(word and not _LITERAL.fullmatch(word))
            has_words = has_words or is_bare
            is_json = bool(string) or (is_name_quoted if name else not is_bare and len(stack) > 1)
            is_json = is_json or (len(stack) > 1 and word[0] == "'")
            last = Scalar(_unquoted(string) if string else word.strip("'"), *match.span(), is_json)
            if word not in ("true", "false", "null"):
                stack[-1].append((name, last))
                name = ""
                continue
        elif colon and last is not None:
            if not stack[-1][-1][0] and last.text.isidentifier():
                stack[-1].pop()
            name, is_name_quoted, last = last.text, text[last.start] in "\"'", None
            continue
        elif opening and len(stack) < _MOST_DEPTH:
            stack[-1].append((name, inner := JsonMembers()))
            stack.append(inner)
        elif opening:
            too_deep += 1
        elif closing and too_deep:
            too_deep -= 1
        elif closing and len(stack) > 1:
            stack.pop()
        name, last = "", None
    return stack[0], has_words


def _unquoted(string: str) -> str:
    if "\\" in string:
        try:
            return str(json.loads(string, strict=False))
        except ValueError:
            string = string.replace('\\"', '"')
    return string[1:].removesuffix('"')
