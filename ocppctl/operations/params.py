"""The types of parameters: how each kind of value is read from what a person typed or a script sent."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar, cast

from ocppctl import limits, timestamps, values
from ocppctl.display.text import local_time, safe
from ocppctl.errors import InputError
from ocppctl.files.cells import trim
from ocppctl.formatting import duration

T = TypeVar("T")
_Choice = TypeVar("_Choice", bound=str)
Document = dict[str, str]
_MOST_DOCUMENT_BYTES = 32 * 2**20


class ParamType(NamedTuple, Generic[T]):
    """`completes` names a list of candidates: charger, connector, transaction, reservation, profile,
    tag, key, key-value, action, file or folder. `explain` gets the typed text and its value, and says how
    the text was read if the person should check that."""

    metavar: str
    parse: Callable[[Any], T]
    completes: str | None = None
    choices: tuple[str, ...] = ()
    explain: Callable[[str, Any], str | None] | None = None


def as_text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | os.PathLike):
        shown = "A list or an object" if isinstance(value, list | tuple | dict) else str(value)[:60]
        raise InputError(f"{shown} is not text.")
    text = str(value)
    if re.search("[\ud800-\udfff]", text):
        raise InputError("The value contains bytes that are not text.", "Set the terminal to UTF-8.")
    return text


def text(
    metavar: str = "TEXT", *, most: int | None = None, completes: str | None = None, empty: bool = False
) -> ParamType[str]:
    def parse(value: Any) -> str:
        typed = as_text(value)
        if not typed and not empty:
            raise InputError("The value is empty.")
        if most is not None and len(typed) > most:
            raise InputError(f"The value has {len(typed)} characters; the limit is {most}.")
        return typed

    return ParamType(metavar, parse, completes)


def integer(least: int = 0, most: int = 2**31 - 1, *, completes: str | None = None) -> ParamType[int]:
    def parse(value: Any) -> int:
        typed = values.normalized(as_text(value))
        if not re.fullmatch(r"[-+]?[0-9]{1,30}", typed):
            raise InputError(f"'{typed}' is not a whole number.")
        if not least <= int(typed) <= most:
            raise InputError(f"{typed} is out of range.", f"The number must be from {least} to {most}.")
        return int(typed)

    return ParamType("N", parse, completes)


def decimal(most: int, why: str = "") -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        typed = f"{value:f}" if isinstance(value, float) else values.normalized(as_text(value))
        if not re.fullmatch(r"[-+]?([0-9]{1,20}[.,]?[0-9]*|\.[0-9]+)", typed):
            raise InputError(f"'{typed}' is not a number.", "Write it like 37.5.")
        number = values.parse_number(typed, typed)
        if not 0 <= number <= most:
            raise InputError(f"{typed} is out of range.", f"The number must be from 0 to {most}{why}.")
        return round(number, 6)

    return parse


def choice(options: Iterable[_Choice] | Mapping[str, _Choice]) -> ParamType[_Choice]:
    """Any letter case is accepted. A mapping goes from what is typed to what is meant."""
    known: dict[str, Any] = (
        dict(options) if isinstance(options, Mapping) else {option: option for option in options}
    )
    listed = "|".join(known)
    return ParamType(
        listed if len(listed) <= 32 else "CHOICE",
        lambda value: cast("_Choice", values.choose(as_text(value), known, "choice")),
        None,
        tuple(known),
    )


def _flag(value: Any) -> bool:
    spelled = str(value if isinstance(value, bool) else as_text(value)).strip().lower()
    if spelled not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise InputError(f"'{value}' is neither true nor false.", "Write true or false.")
    return spelled in ("true", "yes", "on", "1")


def _seconds(value: Any) -> float:
    return values.parse_duration(f"{value:f}" if isinstance(value, float) else as_text(value))


def _positive_seconds(value: Any) -> float:
    if (seconds := _seconds(value)) <= 0:
        raise InputError("The duration must be longer than 0 s.")
    return seconds


def _whole_seconds(value: Any) -> int:
    if (seconds := _seconds(value)) != int(seconds):
        raise InputError(f"'{value}' is not a whole number of seconds.")
    return int(seconds)


def _time(value: Any) -> str:
    """Besides what `values.parse_time` reads, a date may be written as in a file."""
    typed = values.normalized(as_text(value))
    try:
        return timestamps.iso(values.parse_time(typed))
    except InputError:
        from ocppctl.files.dates import DateColumn, is_date

        dated = typed if is_date(typed) else f"{time.strftime('%Y-%m-%d')} {typed}"
        # Without a date, 12.10 could be a day as well as a time.
        if not typed or not is_date(dated) or re.fullmatch(r"\d\d?\.\d\d(\.\d\d)?", typed):
            raise
    try:
        return timestamps.iso(DateColumn([dated]).moment(dated))
    except InputError as error:
        raise InputError(error.message, "Write the year first, like 2027-01-13T10:00.") from None


def _since(value: Any) -> str:
    """A bare duration looks back, so `2h` is two hours ago."""
    typed = as_text(value)
    return _time(f"-{typed.strip()}" if values.is_duration(typed) else typed)


def _minutes_warning(typed: str) -> str:
    is_doubtful = re.search(r"\d ?M(?![A-Za-z])", values.normalized(typed)) and not re.search(
        r"\d ?[Hh]", typed
    )
    return " M means minutes, not months. For months, write days, such as 180d." if is_doubtful else ""


def explain_time(typed: str, moment: str) -> str:
    ahead_s = round(timestamps.seconds(moment) - time.time())
    distance = f"in {duration(ahead_s)}" if ahead_s > 0 else f"{duration(-ahead_s)} ago" if ahead_s else "now"
    is_relative = values.is_duration(values.normalized(typed).lstrip("+-"))
    warning = _minutes_warning(typed) if is_relative else ""
    return f"{local_time(moment, '%Y-%m-%d %H:%M:%S %z')} ({distance}).{warning}"


def explain_duration(typed: str, seconds: float) -> str | None:
    warning = _minutes_warning(typed)
    return f"{duration(seconds)}.{warning}" if warning else None


def _explain_tag(typed: str, tag: str) -> str | None:
    return None if typed == tag else f"'{safe(tag)}', without the spaces around it."


def _tag(most: int) -> ParamType[str]:
    return ParamType(
        "TAG", lambda value: text(most=most).parse(trim(as_text(value))), "tag", explain=_explain_tag
    )


def _transaction_id(value: Any) -> int | str:
    """A text such as 007 stays text, because only the charger's protocol decides whether it is a number."""
    typed = text(most=36).parse(as_text(value).strip())
    return int(typed) if re.fullmatch(r"0|-?[1-9][0-9]{0,14}", typed) else typed


def absolute(value: Any) -> str:
    """The console may run in another folder than the command, so paths travel in full."""
    typed = os.fspath(value) if isinstance(value, str | os.PathLike) else ""
    if not typed or "\0" in typed:
        raise InputError("The value is not a path.")
    return os.path.abspath(os.path.expanduser(as_text(typed)))


def _document(value: Any) -> Document:
    """A small file, read where the command runs so that `-` and pipes work. See `contents`."""
    from base64 import b64encode

    if isinstance(value, dict) and all(isinstance(value.get(field), str) for field in ("name", "base64")):
        return value
    name = as_text(value)
    try:
        if name == "-":
            name, data = "standard input", sys.stdin.buffer.read(_MOST_DOCUMENT_BYTES + 1)
        else:
            with open(absolute(name), "rb") as file:
                data = file.read(_MOST_DOCUMENT_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from error
    if len(data) > _MOST_DOCUMENT_BYTES:
        raise InputError(f"{name} is larger than {_MOST_DOCUMENT_BYTES >> 20} MiB.")
    return {"name": name, "base64": b64encode(data).decode()}


def contents(document: Mapping[str, str]) -> tuple[bytes, str]:
    """The bytes and the name of a parsed DOCUMENT, as the readers in `ocppctl.files` take them."""
    from base64 import b64decode

    try:
        return b64decode(document["base64"], validate=True), document["name"]
    except ValueError as error:
        raise InputError(f"The contents of {document['name']} are not base64.") from error


FLAG = ParamType("", _flag)
CHARGER = text("CHARGER", completes="charger")
ID_TAG = _tag(limits.TAG_CHARS)
LONG_TAG = _tag(limits.TYPED_TAG_CHARS)
TAG_TYPE = choice(values.TAG_TYPES)._replace(metavar="TYPE")
TRANSACTION_ID = ParamType("ID", _transaction_id, "transaction")
PLUG = integer(1)
CONNECTOR = integer(completes="connector")
VEHICLE_CONNECTOR = integer(1, completes="connector")
ID = integer(-(2**31))
DURATION = ParamType("D", _positive_seconds, explain=explain_duration)
SECONDS = ParamType("D", _whole_seconds, explain=explain_duration)
TIME = ParamType("T", _time, explain=explain_time)
SINCE = ParamType("T", _since, explain=explain_time)
LIMIT = ParamType("LIMIT", lambda value: str(values.parse_limit(as_text(value))))
SIZE = ParamType("SIZE", lambda value: values.parse_size(as_text(value)))
PATH = ParamType("FILE", absolute, "file")
FOLDER = ParamType("DIR", absolute, "folder")
DOCUMENT = ParamType("FILE", _document, "file")
