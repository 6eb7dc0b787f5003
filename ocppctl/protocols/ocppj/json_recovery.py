"""Getting what can be had out of text that is not JSON."""

import json
import re
from typing import Any

from ocppctl import limits
from ocppctl.slicing import sliced

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"?|[][{}:,]|[^][{}:,"\s]++', re.DOTALL)
_LITERAL = re.compile(r"true|false|null|-?(0|[1-9]\d{0,30})(\.\d{1,30})?([eE][-+]?\d{1,2})?", re.ASCII)
_HEAD = re.compile(
    r'\s*\[\s*"?([234])"?\s*,\s*("(?:[^"\\]|\\.){0,1000}+"|-?\d{1,18}(?=\s*,))(?:\s*,\s*"(\w{1,100})")?',
    re.ASCII,
)
_MOST_JOINED = 10
_SURROGATE = re.compile("[\ud800-\udfff]")


def head(text: str) -> list[Any] | None:
    """The type, id and, if there is one, the action that a frame begins with."""
    # A Python list, printed rather than dumped, has single quotes.
    match = _HEAD.match(text) or _HEAD.match(text[:2000].replace("'", '"'))
    if match is None:
        return None
    message_id = _string(match[2]) if match[2][0] == '"' else int(match[2])
    return [int(match[1]), message_id, *([match[3]] if match[3] else [])]


def joined_frames(data: bytes) -> list[bytes]:
    """The frames of a message that is nothing but a few whole ones in a row; else none."""
    parts: list[bytes] = []
    try:
        rest = data.decode().strip() if len(data) <= limits.RECOVERY_BYTES else ""
        while rest.startswith("[") and len(parts) < _MOST_JOINED:
            _, end = json.JSONDecoder().raw_decode(rest)
            parts.append(rest[:end].encode())
            rest = rest[end:].lstrip()
    except (ValueError, RecursionError):
        return []
    return parts if len(parts) > 1 and not rest else []


def recover(text: str) -> Any:
    """The first value in `text`, without the members that are incomplete; None if it is too deep.

    A value that the text ends in is dropped, since 35 may be what is left of 3500. So is a list
    item that it ends in: a sample that lost its measurand would pass for the energy register.
    """
    tokens = _TOKEN.findall(text[: limits.RECOVERY_BYTES])
    if tokens and tokens[-1] not in "]}":
        tokens.pop()
    root: list[Any] = []
    nest: list[Any] = [root]
    key: str | None = None
    for token in sliced(tokens):
        if token in "]}":
            del nest[max(1, len(nest) - 1) :]
        if token in "]},":
            key = None
        elif token != ":":
            value = {} if token == "{" else [] if token == "[" else _scalar(token)
            if isinstance(nest[-1], list):
                nest[-1].append(value)
            elif key is None:
                key = value if isinstance(value, str) else None
            else:
                nest[-1][key], key = value, None
            if token in "[{":
                nest.append(value)
        if len(nest) > limits.NESTING + 1:
            return None
        if root and len(nest) == 1:
            break
    if (
        len(nest) > 3
        and isinstance(nest[-2], list)
        and nest[-2][-1] is nest[-1]
        and _is_flat_object(nest[-1])
    ):
        nest[-2].pop()
    return root[0] if root else None


def _is_flat_object(value: Any) -> bool:
    return isinstance(value, dict) and not any(isinstance(inner, list) for inner in value.values())


def _scalar(token: str) -> Any:
    if token[0] == '"':
        return _string(token)
    return json.loads(token) if _LITERAL.fullmatch(token) else token


def _string(token: str) -> str:
    try:
        return _SURROGATE.sub("\ufffd", json.loads(token, strict=False))
    except ValueError:
        return token[1:-1]
