"""From words to parsed values. typer splits the line, by a signature made from the command's parameters."""

import inspect
import re
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import Any

import typer

from ocppctl.core import Json
from ocppctl.errors import InputError
from ocppctl.operations.arguments import Param, explain_all, parse_all
from ocppctl.operations.params import FLAG
from ocppctl.operations.raw import QUOTING_HINT

from .command import A, Command

# No argument can hold a NUL, so it can mark `-1` and `-2h` as values rather than options.
_VALUE_MARK = "\0"


def parse(command: Command[A], words: Sequence[str], on_note: Callable[[str], None] = lambda note: None) -> A:
    """`on_note` gets a note for each value that the person should check, such as a time."""
    typed = split(command, words)
    options = [word.partition("=")[0] for word in takewhile(lambda word: word != "--", words)]
    for param in command.params:
        has_one_value = not (param.many or param.positional or param.kind is FLAG)
        if has_one_value and sum(word in (param.label, param.short) for word in options) > 1:
            on_note(f"{param.label} was given more than once. Only the last value is used.")
    args = parse_all(command.params, typed)
    for note in explain_all(command.params, typed, args):
        on_note(note)
    return command.arguments.from_parsed(args)


def split(command: Command[Any], words: Sequence[str]) -> Json:
    """What was typed for each parameter, as text."""

    def collect() -> None:
        """Never called: typer only reads its signature."""

    parameters = [_parameter(param) for param in command.params]
    collect.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    collect.__annotations__ = {each.name: each.annotation for each in parameters}
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(add_help_option=False)(collect)
    marked = [_VALUE_MARK + word if re.match(r"-[\d.]", word) else word for word in words]
    # Only typer's parser is run. Its conversion of values imports pydantic, which would double start-up.
    built = typer.main.get_command(app)
    try:
        typed, extra, _ = built.make_parser(typer.Context(built)).parse_args(marked)
        if extra and command.name == "call" and extra[-1].endswith(("}", "}'")):
            raise InputError("Your shell split the JSON into several arguments.", QUOTING_HINT)
        if extra:
            raise typer.TyperException(f"There is one argument too many: '{extra[0]}'")
    except typer.TyperException as error:
        message = error.format_message().replace(_VALUE_MARK, "")
        if re.match(r"No such option: --home\b", message):
            hint = f"Write `ocppctl --home DIR {command.name}`."
            raise InputError("--home must come before the command.", hint) from None
        raise InputError(
            message if message.endswith((".", "?")) else f"{message}.",
            f"See `ocppctl {command.name} --help`.",
        ) from None
    flags = {param.name: False for param in command.params if param.kind is FLAG}
    return flags | {name: _unmarked(value) for name, value in typed.items()}


def _parameter(param: Param[Any]) -> inspect.Parameter:
    """Nothing is required here, and everything is text: `Param.parse` judges, with better messages."""
    annotation: Any = bool if param.kind is FLAG else list[str] if param.many else str
    if param.positional:
        default = typer.Argument(None)
    else:
        default = typer.Option(
            False if param.kind is FLAG else None, *filter(None, (param.label, param.short))
        )
    return inspect.Parameter(
        param.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _unmarked(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_unmarked(each) for each in value]
    return value.removeprefix(_VALUE_MARK) if isinstance(value, str) else value
