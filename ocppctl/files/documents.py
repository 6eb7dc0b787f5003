"""Read JSON strictly enough that a document has one meaning, and say where it goes wrong."""

import json
import math
import re
from collections.abc import Callable
from typing import Any

from ocppctl.errors import InputError
from ocppctl.files.encoding import decode
from ocppctl.files.errors import problem, quoted

_MOST_DEPTH = 64
_MOST_DIGITS = 400
_TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?|[\[\]{}:]|-?Infinity|NaN|-?\d[\d.eE+-]*', re.DOTALL)
_STRUCTURE = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[\[\]{}]|\r\n?|\n|[\w.+-]+')
_CAUSES = (
    (r"//|/\*|#", "JSON has no comments."),
    (r"['‘’“”]", 'JSON text goes in straight double quotes (").'),
    (r"True|False|None|TRUE|FALSE|NULL", "JSON writes true, false and null in lower case."),
    (r"\Z", "the document ends too soon."),
)


def read_json(data: bytes, name: str, encoding: str | None = None) -> Any:
    return parse_json(decode(data, name, encoding), name)


def parse_json(text: str, name: str, *, number: Callable[[str], Any] | None = None) -> Any:
    """The value of a JSON text. `number` gets each number as it was written."""
    if not text.strip():
        raise problem(name, None, "the file is empty.", "The file must contain a JSON document.")
    text = re.sub(r"\r(?!\n)", "\n", text)
    repeats = _check_tokens(text, name)
    try:
        value = json.loads(text, parse_int=number, parse_float=number)
    except json.JSONDecodeError as error:
        raise _error_at(text, name, error.pos, _explain(error), "Correct the JSON there.") from None
    for key, position, first, second in repeats:
        if _value_at(text, first) != _value_at(text, second):
            cause = f"the key {quoted(key)} appears twice with different values."
            raise _error_at(text, name, position, cause, "Keep one of them.")
    return value


def element_lines(text: str, length: int) -> list[int] | None:
    """The line of each element of the one array in valid JSON that has `length` elements."""
    scopes: list[list[int] | None] = [None]
    found = []
    line = 1
    for match in _STRUCTURE.finditer(text):
        token = match[0]
        if token in ("\n", "\r", "\r\n"):
            line += 1
        elif token in ("]", "}"):
            if (closed := scopes.pop()) is not None and len(closed) == length:
                found.append(closed)
        else:
            if scopes[-1] is not None:
                scopes[-1].append(line)
            if token in ("[", "{"):
                scopes.append([] if token == "[" else None)
    return found[0] if len(found) == 1 else None


def _error_at(text: str, name: str, position: int, cause: str, hint: str) -> InputError:
    line, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
    return problem(name, f"line {line}, column {column}", cause, hint)


def _explain(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if "trailing comma" in error.msg or (before.endswith(",") and rest.startswith(("]", "}"))):
        return "JSON allows no comma before a closing bracket."
    if error.msg == "Extra data" and rest.startswith(("{", "[")):
        return "a second document follows the first."
    general = f"not valid JSON ({error.msg.removesuffix(' at').removesuffix(' starting').lower()})."
    return next((cause for pattern, cause in _CAUSES if re.match(pattern, rest)), general)


def _value_at(text: str, position: int) -> str:
    """The value that starts at `position`, spelled one way so that 1 and true differ."""
    return json.dumps(json.JSONDecoder().raw_decode(text[position:].lstrip())[0], sort_keys=True)


def _check_tokens(text: str, name: str) -> list[tuple[str, int, int, int]]:
    """Refuse what `json` accepts or crashes on, with the position that its hooks don't give.

    Returns each repeated key, its position, and where its first and its repeated value start.
    """
    scopes: list[dict[str, int]] = []
    repeats = []
    last_string, last_start = "", 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] == '"':
            last_string, last_start = token, match.start()
        elif token in "[{":
            scopes.append({})
            if len(scopes) > _MOST_DEPTH:
                cause = f"the document is nested more than {_MOST_DEPTH} deep."
                raise _error_at(text, name, match.start(), cause, "Check that this is the right file.")
        elif token in "]}":
            del scopes[-1:]
        elif token == ":":
            key = _unescape(last_string)
            if scopes and (first := scopes[-1].setdefault(key, match.end())) != match.end():
                repeats.append((key, last_start, first, match.end()))
        elif _is_unusable_number(token):
            cause = f"{quoted(token)} is not a usable number."
            raise _error_at(text, name, match.start(), cause, "Write a finite number, or quote it as text.")
    return repeats


def _unescape(string: str) -> str:
    try:
        return str(json.loads(string)) if "\\" in string else string[1:-1]
    except ValueError:
        return string  # json.loads reports it, with its position


def _is_unusable_number(token: str) -> bool:
    try:
        return len(token) > _MOST_DIGITS or not math.isfinite(float(token))
    except ValueError:
        return False
