"""What belongs at the cursor, judged from the words before it."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from ocppctl.core import Json
from ocppctl.operations.arguments import Param
from ocppctl.operations.params import FLAG

from .. import catalogue
from ..command import Command
from ..command_line import SortedWords, omits_charger, option_named, sort_words, takes_default


class Name(NamedTuple):
    """The next word of a command's name."""

    before: Sequence[str]


class Option(NamedTuple):
    command: Command[Any]
    given: Collection[str]


class ParameterValue(NamedTuple):
    """`typed` has every parameter's text so far. `lead` is the part of the word before it, as `--unit=`."""

    param: Param[Any]
    typed: Json
    lead: str = ""


Position = Name | Option | ParameterValue


def classify(
    before: Sequence[str],
    word: str,
    commands: Sequence[Command[Any]],
    default_charger: str | None,
    known: Callable[[], Collection[str]],
) -> list[Position]:
    """Two positions where CHARGER may be left out: the argument after it, and itself."""
    if before and before[0] == "help":
        return [Name(before[1:])]
    if (named := catalogue.find(before, commands)) is None:
        return [Name(before)]
    command, rest = named
    given = sort_words(command, rest)
    slots = [param for param in command.params if param.positional]
    positionals = given.positionals
    default = default_charger if takes_default(command) else None
    if default and omits_charger(command, positionals, default, known() if positionals else ()):
        positionals = [default, *positionals]
    typed = dict.fromkeys(param.name for param in command.params) | given.options
    typed |= {param.name: text for param, text in zip(slots, positionals, strict=False)}
    if given.awaiting:
        return [ParameterValue(given.awaiting, typed)]
    if not given.options_ended and word.startswith("-"):
        return _in_option(command, given, word, typed)
    due = slots[len(positionals) : len(positionals) + 1] or [slot for slot in slots[-1:] if slot.many]
    if default and not given.positionals:
        due = [*due, slots[0]]
    found: list[Position] = [ParameterValue(param, typed) for param in due]
    return found or ([] if given.options_ended else [Option(command, given.options)])


def _in_option(command: Command[Any], given: SortedWords, word: str, typed: Json) -> list[Position]:
    name, equals, _ = word.partition("=")
    if not equals:
        return [Option(command, given.options)]
    param = option_named(command, name)
    return [ParameterValue(param, typed, f"{name}=")] if param and param.kind is not FLAG else []
