"""What a command is, and what it has to work with."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Generic, NamedTuple, TypeVar

from ocppctl.client import Client
from ocppctl.errors import InputError
from ocppctl.home import Home
from ocppctl.operations.arguments import Arguments, Param, argument, flag, option
from ocppctl.operations.params import CHARGER, DURATION, SINCE, integer

from .output import Output

_MOST_SECRET_BYTES = 4096

ANY_CHARGER = argument(CHARGER, "An identity, a name or a glob. The default is all chargers.", optional=True)
SINCE_WHEN = option(SINCE, "Only from this time on, such as 2h, 08:00 or 2027-01-13.")
LAST = option(integer(), "Show only the last N.", short="-n")
DURATION_OF_RUN = option(DURATION, "Stop after this long.")

A = TypeVar("A", bound=Arguments)


class JsonArgs(Arguments):
    json = flag("Print JSON for scripts.")


class Context:
    """`ask` puts a yes-or-no question to a person; it is None where there is nobody to ask."""

    def __init__(
        self, home: Home, out: Output, ask: Callable[[str], bool] | None = None, client: Client | None = None
    ) -> None:
        self.home = home
        self.out = out
        self.ask = ask
        self.client = client or Client(home.path)
        # What jobs have printed while they ran, by charger.
        self.followed: dict[str, list[str]] = {}

    def read_secret(self, prompt: str) -> str:
        """One line from standard input, without echo on a terminal."""
        if sys.stdin.isatty():
            from getpass import getpass

            return getpass(prompt)
        line = sys.stdin.buffer.readline(_MOST_SECRET_BYTES)
        if b"\0" in line:
            from ocppctl.files.encoding import decode

            # UTF-16, as Windows PowerShell writes it. Its line end does not stop at the byte 0x0A.
            with suppress(InputError):
                whole = decode(line + sys.stdin.buffer.read(_MOST_SECRET_BYTES), "standard input")
                return whole.partition("\n")[0]
        return line.decode("utf-8-sig", "surrogateescape")


class Command(NamedTuple, Generic[A]):
    """`run` returns the exit code, or None for 0."""

    name: str  # as typed: "status", "tag add"
    group: str
    summary: str
    examples: tuple[str, ...]  # whole command lines, without the leading "ocppctl"
    arguments: type[A]
    run: Callable[[Context, A], int | None]
    details: str = ""
    # Whether it takes over the terminal or the process, and so cannot run inside the shell or the TUI.
    standalone: bool = False

    @property
    def params(self) -> tuple[Param[Any], ...]:
        return self.arguments.params
