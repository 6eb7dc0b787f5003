"""The options of every command that reads or writes a person's file."""

from collections.abc import Sequence
from typing import Any

from ocppctl.errors import InputError
from ocppctl.operations.params import Kind, Param, as_text, choice


def _encoding(value: Any) -> str:
    name = as_text(value)
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"'{name}' is not an encoding.", "Name one like utf-8, cp949 or cp1252.") from None
    return name


ENCODING = Param(
    "encoding", Kind("NAME", _encoding), "The file's encoding, if it cannot be told: cp949, cp1250."
)
DATE_ORDER = Param("date_order", choice(("dmy", "mdy", "ymd")), "How to read a date like 03/04/2027.")


def format_option(formats: Sequence[str]) -> Param:
    return Param("format", choice(formats), f"Without it, as the file's name ends, or else {formats[0]}.")
