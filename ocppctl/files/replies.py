"""The TOML file of `serve --replies`."""

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ocppctl.core.vendor_replies import VendorReplies, VendorReply
from ocppctl.errors import InputError
from ocppctl.files.encoding import decode
from ocppctl.files.errors import Problems, problem, quoted
from ocppctl.values import choose, nearest, squash

_KEYS = ("vendor_id", "message_id", "status", "data")
_STATUSES = ("Accepted", "Rejected", "UnknownMessageId", "UnknownVendorId")
_SHAPE = 'Begin each answer with the line [[reply]], and then write lines like vendor_id = "com.example".'
# Strings and comments are matched too, so that their text is not taken for a header or a key.
_TOKEN = re.compile(
    r"""^[ \t]*(?P<header>\[\[?)[ \t]*["']?(?P<table>[\w-]+)["']?[ \t]*(?:\.[ \t]*(?P<inner>[\w-]+)|\])"""
    r"""|^[ \t]*["']?(?P<key>[\w-]+)["']?[ \t]*[=.]"""
    r"""|'''.*?'''|\"\"\"(?:\\.|[^\\])*?\"\"\"|'[^'\n]*'|"(?:\\.|[^"\\\n])*"|#[^\n]*""",
    re.MULTILINE | re.DOTALL,
)


def read_replies(data: bytes, name: str) -> VendorReplies:
    text = re.sub(r"\r\n?", "\n", decode(data, name))
    document, problems = _parse(text, name), Problems(name)
    lines: dict[tuple[int | None, str], int] = {}
    for place, line in _lines(text):
        lines.setdefault(place, line)

    def at(number: int | None, key: str = "") -> str:
        return f"line {lines.get((number, key)) or lines.get((number, '')) or lines.get((None, 'reply'), 1)}"

    tables = document.pop("reply", [])
    for key in document:
        problems.add(at(None, key), InputError(f"{quoted(key)} is outside any [[reply]].", _SHAPE))
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise problem(name, at(None, "reply"), "a reply needs two brackets, as in [[reply]].", _SHAPE)
    replies: dict[object, tuple[int, VendorReply]] = {}
    for number, table in enumerate(tables):
        fields, is_valid = {}, True
        for key, value in table.items():
            try:
                field, checked = _field(key, value)
                if field in fields:
                    raise InputError(f"{field} is set twice.", "Keep one of the two lines.")
                fields[field] = checked
            except InputError as error:
                problems.add(at(number, key), error)
                is_valid = False
        if is_valid and not fields.get("vendor_id"):
            problems.add(at(number), InputError("this reply has no vendor_id.", _SHAPE))
        elif is_valid:
            reply = VendorReply(**fields)
            if (first := replies.setdefault(reply.key, (number, reply))[0]) != number:
                cause = f"this reply has the same vendor_id and message_id as the one on {at(first)}."
                problems.add(at(number), InputError(cause, "Keep one of the two replies."))
    problems.raise_any()
    if not replies:
        raise problem(name, None, "the file has no replies.", _SHAPE)
    return VendorReplies(reply for _, reply in replies.values())


def _parse(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause = "the values are nested too deeply" if isinstance(error, RecursionError) else str(error)
        found = re.search(r"at line (\d+)", cause)
        line = found[1] if found else text.rstrip().count("\n") + 1
        cause = cause.partition(" (at ")[0].replace("Cannot overwrite a value", "a key is set twice")
        hint = """Put text in straight double quotes, and JSON in single quotes: data = '{"price":"300"}'."""
        raise problem(
            name, f"line {line}", f"this is not valid TOML ({cause}).", f"{_SHAPE} {hint}"
        ) from None


def _lines(text: str) -> Iterator[tuple[tuple[int | None, str], int]]:
    """The line of each key, by the number of its reply. The key of a header is empty."""
    replies, number, line, done = 0, None, 1, 0
    for match in _TOKEN.finditer(text):
        line, done = line + text.count("\n", done, match.start()), match.start()
        if match["key"] or match["inner"]:
            yield (number, match["key"] or match["inner"]), line
        elif match["table"] == "reply" and match["header"] == "[[":
            number, replies = replies, replies + 1
            yield (number, ""), line
        elif match["table"]:
            number = None
            yield (None, match["table"]), line


def _field(key: str, value: Any) -> tuple[str, Any]:
    """OCPP's own spelling, such as vendorId, is accepted too."""
    field = next((known for known in _KEYS if squash(known) == squash(key)), None)
    if field is None:
        guess = nearest(key, _KEYS)
        hint = f"Did you mean {guess}?" if guess else f"The keys are: {', '.join(_KEYS)}."
        raise InputError(f"a reply has no key {quoted(key)}.", hint)
    if field == "data":
        with suppress(TypeError, ValueError):
            json.dumps(value, allow_nan=False)
            return field, value
        raise InputError("data has a date, a time or a number that JSON lacks.", "Put that value in quotes.")
    if not isinstance(value, str):
        raise InputError(f"{field} must be text.", f'Put the value in quotes, as in {field} = "...".')
    return field, choose(value, _STATUSES, "status") if field == "status" else value.strip()
