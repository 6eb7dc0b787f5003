"""The commands, as the monitor's `:` line and its jobs use them."""

import io
from collections.abc import Callable, Sequence

from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.errors import InputError
from ocppctl.home import Home
from ocppctl.operations.catalogue import OPERATIONS

from . import catalogue
from .command import Context
from .command_line import scan, split_line, with_default
from .completion import Candidate, complete
from .main import execute
from .operate import OperateArgs
from .output import Cell, Output, split_cell
from .parsing import parse
from .results import show_result

Line = Sequence[tuple[str, str | None]]
Emit = Callable[[Line], None]


class _Sink(io.StringIO):
    """Hands on each line that is written, and keeps only an unfinished one."""

    def __init__(self, emit: Emit) -> None:
        super().__init__()
        self._emit, self._rest = emit, ""

    def write(self, text: str) -> int:
        *whole, self._rest = (self._rest + text).split("\n")
        for line in whole:
            self._emit([(line.removesuffix("\r"), None)])
        return len(text)


class _Captured(Output):
    """Output that keeps its styles, so that the theme can colour them."""

    def __init__(self, emit: Emit, width: int) -> None:
        sink = _Sink(emit)
        super().__init__(sink, sink, width=width)
        self._emit = emit

    def line(self, *cells: Cell) -> None:
        spans = map(split_cell, cells)
        self._emit([(f" {text}" if place else text, style) for place, (text, style) in enumerate(spans)])

    def say(self, *cells: Cell) -> None:
        self.line(*cells)


class _NoInput(Context):
    def read_secret(self, prompt: str) -> str:
        raise InputError("The monitor cannot read a secret.", "Run this command in `ocppctl shell`.")


class CommandBridge:
    """See `ocppctl.tui.shell.Shell`."""

    def __init__(self, home: Home) -> None:
        self._home = home

    def split(self, text: str) -> list[str]:
        return [word.text for word in scan(text)]

    def complete(self, text: str, client: Client, charger: str | None) -> list[Candidate]:
        return complete(text, client, charger)

    def words(self, line: str, charger: str | None, known: Sequence[str]) -> list[str]:
        return with_default(split_line(line), charger, known)

    def request(self, words: list[str]) -> Json | None:
        found = catalogue.find(words)
        if found is None or found[0].name not in OPERATIONS or {"--help", "-h", "--json"} & set(words):
            return None
        notes: list[str] = []
        args: OperateArgs = parse(*found, notes.append)
        operation = OPERATIONS[found[0].name]
        return {
            "operation": operation.name,
            "charger": args.charger,
            "args": operation.arguments.from_parsed(args.to_json()).to_json(),
            "yes": args.yes,
            "notes": notes,
        }

    def run(
        self, words: list[str], client: Client, width: int, emit: Emit, ask: Callable[[str], bool]
    ) -> int:
        return execute(_NoInput(self._home, _Captured(emit, width), ask, client), words, nested=True)

    def result_lines(self, result: Json, width: int) -> list[Line]:
        lines: list[Line] = []
        show_result(_Captured(lines.append, width), result)
        return lines
