"""The shell with nobody typing: commands from a pipe or a file."""

import io
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from ocppctl.errors import INTERRUPTED, InputError
from ocppctl.operations.params import contents

from ..command import Context
from .session import ShellSession, logical_lines


class _UnavailableInput(io.RawIOBase):
    """Stands in for standard input. An empty one would pass for an empty list or password."""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: object) -> int:
        raise InputError(
            "Standard input contains the script, so this command cannot read it.",
            "Name a file here, or run the script from a file: `ocppctl shell FILE`.",
        )


@contextmanager
def _lines(document: Mapping[str, str] | None) -> Iterator[Iterable[str]]:
    """Piped lines are read as they come, so that another program can feed them one by one."""
    from ocppctl.files.encoding import decode, decode_lines

    if document is not None:
        yield io.StringIO(decode(*contents(document)), newline=None)
        return
    piped, sys.stdin = sys.stdin, io.TextIOWrapper(io.BufferedReader(_UnavailableInput()))
    try:
        yield decode_lines(piped.buffer, "standard input") if piped else ()
    finally:
        sys.stdin = piped


def run_script(context: Context, document: Mapping[str, str] | None, *, stop_on_error: bool) -> int:
    """The highest exit code of the commands."""
    session, highest = ShellSession(context), 0
    with _lines(document) as lines:
        for number, line in logical_lines(lines):
            code = session.run(line)
            highest = max(highest, code)
            stops = code == INTERRUPTED or (code != 0 and stop_on_error)
            if code:
                # Not the line itself, which may hold a secret.
                context.out.hint(f"Line {number} ended with exit code {code}{'; stopping' * stops}.")
            if stops or session.ended:
                break
    return highest
