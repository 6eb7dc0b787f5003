"""The options of every command that reads or writes a person's file."""

from collections.abc import Sequence
from typing import Any

from ocppctl.errors import InputError
from ocppctl.operations.arguments import Arguments, Param, option
from ocppctl.operations.params import ParamType, as_text, choice
from ocppctl.values import choose

_MEANINGS = ("idTag", "status", "expiryDate", "parentIdTag", "type", "allowed", "blocked", "ignore")


def _encoding(value: Any) -> str:
    name = as_text(value)
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"'{name}' is not an encoding.", "Name one like utf-8, cp949 or cp1252.") from None
    return name


def _column(value: Any) -> str:
    heading, _, meaning = as_text(value).rpartition("=")
    if not heading.strip():
        raise InputError(f"'{value}' is not HEADING=MEANING.", "Write it like Locked=blocked or Note=ignore.")
    return f"{heading.strip()}={choose(meaning, _MEANINGS, 'meaning')}"


class EncodingArgs(Arguments):
    encoding = option(
        ParamType("NAME", _encoding),
        "The file's encoding, if detection fails, such as cp949 or cp1250.",
    )


class TagFileArgs(Arguments):
    encoding = EncodingArgs.encoding
    date_order = option(choice(("dmy", "mdy", "ymd")), "How to read a date like 03/04/2027.")
    column = option(
        ParamType("HEADING=MEANING", _column),
        "How to read a column: idTag, status, expiryDate, parentIdTag, type, "
        "allowed (yes lets the tag charge), blocked (yes blocks the tag) or ignore.",
        many=True,
    )


def format_option(formats: Sequence[str]) -> Param[str | None]:
    return option(choice(formats), f"Without it, as the file's name ends, or else {formats[0]}.")
