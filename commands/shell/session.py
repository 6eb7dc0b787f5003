"""Running the shell's lines, typed or piped: the default charger, and the commands that only it has."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from ocppctl.completions import charger_names
from ocppctl.errors import INTERRUPTED, Error, InputError, LocalError
from ocppctl.operations.arguments import Arguments, argument
from ocppctl.operations.groups import Group
from ocppctl.operations.params import CHARGER
from ocppctl.values import nearest

from .. import catalogue
from .. import help as help_text
from ..command import Command, Context
from ..command_line import scan, split_line, takes_default, with_default, without_program
from ..main import execute
from ..parsing import parse

_HELP = {"help", "?", "--help", "-h"}
_CONTINUED = re.compile(r"\s\\$")


def logical_lines(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Lines by number. One that ends in a space and a backslash goes on in the next."""
    held, first = "", 0
    for number, line in enumerate(lines, 1):
        held, first = held + line.rstrip("\r\n"), first or number
        words = scan(held)
        if _CONTINUED.search(held) and words and words[-1].end == len(held):
            held = held[:-1]
        else:
            yield first, held
            held, first = "", 0
    if held:
        # The rest of it is missing, and may have been --dry-run: the backslash makes the command fail.
        yield first, held + "\\"


class UseArgs(Arguments):
    name = argument(
        CHARGER, "An identity, a name or a glob. Without it, there is no default charger.", optional=True
    )


class ShellSession:
    """The context's client only keeps the console alive. Each line gets a client of its own."""

    def __init__(self, context: Context, more: Sequence[Command[Any]] = ()) -> None:
        self.context = context
        self.charger: str | None = None
        self.ended = False
        self.last_command: str | None = None
        self.followed: dict[str, list[str]] = {}
        self.own: tuple[Command[Any], ...] = (
            Command(
                "use",
                Group.CONSOLE,
                "Set the default charger, or clear it.",
                ("use CP1", "use"),
                UseArgs,
                self._use,
            ),
            *more,
            Command("exit", Group.CONSOLE, "Leave the shell.", ("exit",), Arguments, self._exit),
        )

    def run(self, line: str) -> int:
        """The line's exit code. Only a closed output pipe is raised."""
        context = Context(self.context.home, self.context.out, self.context.ask)
        self.last_command, self.followed = None, context.followed
        try:
            try:
                return self._run(context, line)
            finally:
                # Before letting go, in case this line embedded a console.
                with suppress(Error):
                    self.context.client.attach()
                context.client.close()
                context.out.flush()
        except KeyboardInterrupt:
            context.client.abort()
            return INTERRUPTED
        except BrokenPipeError:
            raise
        except Exception as failure:
            error = failure if isinstance(failure, Error) else _internal_error(failure)
            context.out.error(error)
            return error.exit_code

    def _run(self, context: Context, line: str) -> int:
        loose = without_program([word.text.lower() for word in scan(line)])
        if loose and nearest(loose[0], ["use"], cutoff=0.65) and not _HELP.intersection(loose):
            # If this `use` fails or is misspelled, the lines after it must not reach the charger before it.
            self.charger = None
        words = split_line(line)
        if not words:
            return 0
        if set(words) <= _HELP:
            return self._help()
        asks_help = words[0] in _HELP
        name, *rest = words[asks_help:]
        own = next((each for each in self.own if each.name == {"quit": "exit"}.get(name, name.lower())), None)
        if own is None:
            return self._execute(context, ["help", name, *rest] if asks_help else words)
        if asks_help or "--help" in rest or "-h" in rest:
            help_text.show_command(context.out, own)
            return 0
        return own.run(context, parse(own, rest)) or 0

    def _execute(self, context: Context, words: list[str]) -> int:
        found = catalogue.find(words)
        if found is not None:
            self.last_command = found[0].name
            if self.charger and takes_default(found[0]):
                words = with_default(words, self.charger, charger_names(context.client))
        elif guess := nearest(words[0], [each.name for each in self.own], cutoff=0.65):
            raise InputError(
                f"There is no command '{words[0]}'.", f"Did you mean {guess}? `help` lists the commands."
            )
        return execute(context, words, nested=True)

    def _help(self) -> int:
        out = self.context.out
        usable = [command for command in catalogue.commands() if not command.standalone]
        (help_text.show_first_steps if out.terminal else help_text.show_list)(out, usable)
        out.line()
        out.line(("Only in the shell:", "strong"))
        for command in self.own:
            out.line(" ", (f"{command.name:<8}", "good"), command.summary)
        out.line()
        out.line(f"`help TOPIC` lists more: {', '.join(help_text.TOPICS)}.")
        out.line("`help COMMAND` has options and examples. Ctrl-R searches the history.")
        return 0

    def _use(self, context: Context, args: UseArgs) -> None:
        name = args.name
        try:
            if name is not None and not context.client.status(name):
                context.out.say((f"No charger matches '{name}' yet.", "warn"))
        except InputError as error:
            context.out.say((f"{error.message} Commands will wait for it to connect.", "warn"))
            context.out.hint(error.hint or "")
        self.charger = name

    def _exit(self, context: Context, args: Arguments) -> None:
        self.ended = True


def _internal_error(failure: Exception) -> Error:
    return LocalError(
        f"The command failed inside ocppctl: {failure!r}.",
        "Please report this error. You can continue to use the shell.",
        code="Internal",
    )
