"""Parameters, defined once for the command line, the shell's completion, the TUI's forms and the engine.

Parsing is repeatable: a front end parses what was typed, and the engine parses the result again, so
both a person's text and a script's JSON are checked the same way.
"""

import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ocppctl import clock, values
from ocppctl.errors import InputError

Args = dict[str, Any]
_MOST_DOCUMENT_BYTES = 32 * 2**20


class Kind(NamedTuple):
    """`completes` names a list of candidates: charger, connector, transaction, reservation, profile,
    tag, key, key-value, action, file or folder."""

    metavar: str
    parse: Callable[[Any], Any]
    completes: str | None = None
    choices: tuple[str, ...] = ()


class Param(NamedTuple):
    """The option is `--name` with hyphens. `default` is written as a person would type it."""

    name: str
    kind: Kind
    help: str
    default: str | None = None
    positional: bool = False
    required: bool = False
    many: bool = False
    short: str | None = None

    @property
    def label(self) -> str:
        return self.name.upper() if self.positional else "--" + self.name.replace("_", "-")

    def parse(self, value: Any) -> Any:
        """The JSON value for what was typed. Absent gives the default, False for a flag, [] for many."""
        if value is None or (self.many and value in ([], ())):
            if self.required:
                raise InputError(f"{self.label} is missing.", self.help)
            if self.default is None:
                return [] if self.many else False if self.kind is FLAG else None
            value = self.default
        try:
            if self.many:
                return [
                    self.kind.parse(each) for each in (value if isinstance(value, list | tuple) else [value])
                ]
            return self.kind.parse(value)
        except InputError as error:
            raise InputError(f"{self.label}: {error.message}", error.hint, code=error.code) from None


def argument(
    name: str,
    kind: Kind,
    help: str,
    default: str | None = None,
    *,
    optional: bool = False,
    many: bool = False,
) -> Param:
    return Param(
        name, kind, help, default, positional=True, required=not optional and default is None, many=many
    )


def parse_all(params: Sequence[Param], given: Mapping[str, Any]) -> Args:
    names = [param.name for param in params]
    for name in given.keys() - names:
        guess = values.nearest(name, names)
        raise InputError(f"There is no parameter '{name}'.", f"Did you mean {guess}?" if guess else None)
    return {param.name: param.parse(given.get(param.name)) for param in params}


def at_most_one(args: Args, *labels: str) -> None:
    """Refuse parameters that exclude each other, named as they are typed (`--limit`, `FILE`)."""
    values_by_label = {label: args[label.lstrip("-").lower().replace("-", "_")] for label in labels}
    given = [
        label for label, value in values_by_label.items() if value is not False and value not in (None, [])
    ]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} cannot be used together.", "Give one of them.")


def as_text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | os.PathLike):
        raise InputError(f"{str(value)[:60]} is not text.")
    text = str(value)
    if re.search("[\ud800-\udfff]", text):
        raise InputError("It holds bytes that are not text.", "Set the terminal to UTF-8.")
    return text


def text(
    metavar: str = "TEXT", *, most: int | None = None, completes: str | None = None, empty: bool = False
) -> Kind:
    def parse(value: Any) -> str:
        typed = as_text(value)
        if not typed and not empty:
            raise InputError("It is empty.")
        if most is not None and len(typed) > most:
            raise InputError(f"It has {len(typed)} characters; the limit is {most}.")
        return typed

    return Kind(metavar, parse, completes)


def integer(least: int = 0, most: int = 2**31 - 1, *, completes: str | None = None) -> Kind:
    def parse(value: Any) -> int:
        typed = as_text(value).strip()
        if not re.fullmatch(r"[-+]?[0-9]{1,30}", typed):
            raise InputError(f"'{typed}' is not a whole number.")
        if not least <= int(typed) <= most:
            raise InputError(f"{typed} is out of range.", f"It must be from {least} to {most}.")
        return int(typed)

    return Kind("N", parse, completes)


def choice(options: Iterable[str] | Mapping[str, str]) -> Kind:
    """Any letter case is accepted. A mapping goes from what is typed to what is meant."""
    known = dict(options) if isinstance(options, Mapping) else {option: option for option in options}
    listed = "|".join(known)
    return Kind(
        listed if len(listed) <= 32 else "CHOICE",
        lambda value: values.choose(as_text(value), known, "choice"),
        None,
        tuple(known),
    )


def _flag(value: Any) -> bool:
    spelled = str(value).strip().lower()
    if spelled not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise InputError(f"'{value}' is neither true nor false.")
    return spelled in ("true", "yes", "on", "1")


def _seconds(value: Any) -> float:
    return values.parse_duration(f"{value:f}" if isinstance(value, float) else as_text(value))


def _positive_seconds(value: Any) -> float:
    if (seconds := _seconds(value)) <= 0:
        raise InputError("It must be longer than 0 s.")
    return seconds


def _whole_seconds(value: Any) -> int:
    if (seconds := _seconds(value)) != int(seconds):
        raise InputError(f"'{value}' is not a whole number of seconds.")
    return int(seconds)


def _since(value: Any) -> str:
    """A bare duration looks back, so `2h` is two hours ago."""
    typed = as_text(value).strip()
    return clock.iso(
        values.parse_time(f"-{typed}" if re.fullmatch(r"[\d.]+[a-z][\da-z.]*", typed) else typed)
    )


def absolute(value: Any) -> str:
    """The console may run in another folder than the command, so paths travel in full."""
    typed = os.fspath(value) if isinstance(value, str | os.PathLike) else ""
    if not typed or "\0" in typed:
        raise InputError("It is not a path.")
    return os.path.abspath(os.path.expanduser(as_text(typed)))


def _document(value: Any) -> dict[str, str]:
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


FLAG = Kind("", _flag)
TEXT = text()
CHARGER = text("CHARGER", completes="charger")
ID_TAG = text("TAG", most=20, completes="tag")
CONNECTOR = integer(completes="connector")
OUTLET = integer(1, completes="connector")
ID = integer(-(2**31))
DURATION = Kind("D", _positive_seconds)
SECONDS = Kind("D", _whole_seconds)
TIME = Kind("T", lambda value: clock.iso(values.parse_time(as_text(value))))
SINCE = Kind("T", _since)
LIMIT = Kind("LIMIT", lambda value: str(values.parse_limit(as_text(value))))
SIZE = Kind("SIZE", lambda value: values.parse_size(as_text(value)))
PATH = Kind("FILE", absolute, "file")
FOLDER = Kind("DIR", absolute, "folder")
DOCUMENT = Kind("FILE", _document, "file")
