"""Results to one stream and everything else to the other: colour for a terminal, plain rows for a pipe."""

import json
import os
import re
import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import IO, TYPE_CHECKING, Any

from ocppctl.display.text import UNSAFE, safe, wrap
from ocppctl.errors import Error

if TYPE_CHECKING:
    from rich.console import Console

# A value, or a value and its style.
Cell = Any

_ANSI = {"good": "32", "warn": "33", "bad": "1;31", "dim": "2", "strong": "1"}
_QUOTED = re.compile(r"`ocppctl [^`]*`")
_COMMAND = re.compile(r"ocppctl |^ *(sudo|netsh) ")


def split_cell(cell: Cell) -> tuple[str, str | None]:
    value, style = cell if isinstance(cell, tuple | list) else (cell, None)
    return safe(value), style


class Output:
    """Every method makes its text safe, so a command may pass on whatever a charger said."""

    def __init__(self, stdout: IO[str], stderr: IO[str], *, width: int | None = None) -> None:
        """With `width`, both streams are taken for a terminal that wide."""
        self.stdout, self.stderr = stdout, stderr
        self.terminal = width is not None or stdout.isatty()
        self.terminal_errors = width is not None or stderr.isatty()
        # Whether progress may redraw itself in place.
        self.animates = width is None and self.terminal_errors and os.environ.get("TERM") != "dumb"
        self._width = width
        self._colour = not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        self._unicode = (getattr(stdout, "encoding", None) or "utf-8").lower().startswith("utf")
        if os.name == "nt" and not self.terminal:
            self._unicode = False  # PowerShell reads a pipe in the code page, and JSON can stay in ASCII
        if os.name == "nt" and (self.terminal or self.terminal_errors):
            os.system("")  # turns on escape sequences in the classic Windows console

    @property
    def width(self) -> int:
        return self._width or (shutil.get_terminal_size().columns if self.terminal else 100)

    def line(self, *cells: Cell) -> None:
        self.stdout.write(self._painted(cells, self.terminal) + "\n")

    def prose(self, *cells: Cell) -> None:
        """A line whose last cell is sentences, which a terminal gets broken between words."""
        for line in self._wrapped(cells) if self.terminal else [cells]:
            self.line(*line)

    def say(self, *cells: Cell) -> None:
        """Progress, a warning or a hint."""
        self.stdout.flush()
        for line in self._wrapped(cells) if self.terminal and self.terminal_errors else [cells]:
            self.stderr.write(self._painted(line, self.terminal_errors) + "\n")
        self.stderr.flush()

    def hint(self, text: str) -> None:
        self.say((f"  {text}", "dim"))

    def error(self, error: Error, about: str = "") -> None:
        first, *rest = error.message.split("\n") if error.code == "BadInput" else [error.message]
        self.say((f"{about or 'Error'}:", "bad"), first)
        for line in rest:
            self.say(f"  {line}")
        if error.hint:
            self.hint(error.hint)

    def json(self, value: object, *, indent: int | None = None) -> None:
        text = json.dumps(value, ensure_ascii=not self._unicode, indent=indent)
        if not text.isascii() or "\x7f" in text:
            text = UNSAFE.sub(_as_json_escape, text)
        self.stdout.write(text + "\n")

    def outcome(self, value: object, sentence: str, *, as_json: bool) -> None:
        """What a command did: a value for a script, or a sentence for a person."""
        if as_json:
            self.json(value)
        else:
            self.line(sentence)

    def document(self, value: object) -> None:
        """One JSON value as the whole output, indented for a person."""
        self.json(value, indent=2 if self.terminal else None)

    def data(self, chunks: Iterable[bytes]) -> None:
        """A file's bytes, such as CSV, untouched by the locale."""
        self.stdout.flush()
        buffer = getattr(self.stdout, "buffer", None)
        for chunk in chunks:
            if buffer is None:
                self.stdout.write(chunk.decode("utf-8-sig", "replace"))
            else:
                buffer.write(chunk)

    def table(self, columns: Sequence[str], rows: Iterable[Sequence[Cell]], title: str = "") -> None:
        """A pipe gets tab-separated rows with no heading."""
        if not self.terminal:
            for row in rows:
                self.stdout.write("\t".join(split_cell(cell)[0] for cell in row) + "\n")
            return
        from .tables import lay_out

        if title:
            self.line((title, "strong"))
        for cells in lay_out(columns, (map(split_cell, row) for row in rows), self.width):
            self.line(*cells)

    def flush(self) -> None:
        self.stdout.flush()

    def reader_left(self) -> bool:
        """Whether the other end of our pipe was closed, which only a write would otherwise show."""
        if sys.platform == "win32" or self.terminal:
            return False
        import select

        poller = select.poll()
        poller.register(self.stdout.fileno(), select.POLLERR)
        return any(flags & (select.POLLERR | select.POLLHUP) for _, flags in poller.poll(0))

    def error_console(self) -> "Console":
        from rich.console import Console

        return Console(file=self.stderr, width=self._width, markup=False, emoji=False, highlight=False)

    def _wrapped(self, cells: Sequence[Cell]) -> list[Sequence[Cell]]:
        """A command stays on one line, so that it can be copied; so does a path or URL."""
        text, style = split_cell(cells[-1] if cells else "")
        taken = sum(len(split_cell(cell)[0]) + 1 for cell in cells[:-1])
        if taken + len(text) <= self.width or _COMMAND.search(_QUOTED.sub("", text)) or not text.strip():
            return [cells]
        first, *rest = wrap(text, self.width, _QUOTED, (" " * taken, "  "))
        return [[*cells[:-1], (first[taken:], style)], *([(line, style)] for line in rest)]

    def _painted(self, cells: Sequence[Cell], terminal: bool) -> str:
        paint = terminal and self._colour
        return " ".join(
            f"\x1b[{_ANSI[style]}m{text}\x1b[0m" if paint and style in _ANSI else text
            for text, style in map(split_cell, cells)
        )


def _as_json_escape(match: re.Match[str]) -> str:
    return match[0] if match[0] == "\n" else f"\\u{ord(match[0]):04x}"
