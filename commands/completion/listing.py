"""The candidates for a position."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from ocppctl.client import Client
from ocppctl.completions import Pair, candidates
from ocppctl.operations.arguments import Param
from ocppctl.values import squash

from .. import catalogue
from ..command import Command
from ..command_line import Word, accepts, is_option, quote, scan, without_program
from .position import Name, Option, ParameterValue, classify


class Candidate(NamedTuple):
    """`text`, already quoted, takes the place of the last `replaces` characters before the cursor."""

    text: str
    replaces: int
    description: str


def complete(
    text_before_cursor: str,
    client: Client,
    default_charger: str | None = None,
    *,
    commands: Sequence[Command[Any]] | None = None,
) -> list[Candidate]:
    """For a line in the shell or the TUI. `commands` are those that run there, unless given."""
    line, words = text_before_cursor, scan(text_before_cursor)
    if line[words[-1].end if words else 0 :].strip():
        return []  # in a comment
    word = words.pop() if words and words[-1].end == len(line) else Word("", len(line), len(line))
    if commands is None:
        commands = [command for command in catalogue.commands() if not command.standalone]
    before = without_program([each.text for each in words])
    return [
        Candidate(quote(value), len(line) - word.start, description)
        for value, description in values(before, word.text, client, commands, default_charger)
    ]


def values(
    before: Sequence[str],
    word: str,
    client: Client,
    commands: Sequence[Command[Any]],
    default_charger: str | None = None,
) -> list[Pair]:
    """What the unfinished `word` could become, unquoted."""
    found: dict[str, str] = {}
    known = partial(_known_chargers, client)
    for position in classify(before, word, commands, default_charger, known):
        match position:
            case Name():
                listed = _names(position, word, commands)
            case Option():
                listed = _options(position, word)
            case ParameterValue():
                listed = _values(position, word.removeprefix(position.lead), client)
        for value, description in listed:
            found.setdefault(value, description)
    return list(found.items())


def _known_chargers(client: Client) -> list[str]:
    return [name for name, _ in candidates(client, "charger")]


def _names(position: Name, word: str, commands: Sequence[Command[Any]]) -> Iterator[Pair]:
    """`ChangeA` finds `change-availability`. Failing a beginning, `stop` finds it in the middle of a name."""
    depth, before = len(position.before), [squash(each) for each in position.before]
    members: dict[str, list[Command[Any]]] = {}
    for command in commands:
        name = command.name.split()
        if len(name) > depth and [squash(each) for each in name[:depth]] == before:
            members.setdefault(name[depth], []).append(command)
    starting = [name for name in members if squash(name).startswith(squash(word))]
    if word.startswith("-"):
        return
    for each in sorted(starting or [name for name in members if squash(word) in squash(name)]):
        below = [" ".join(command.name.split()[depth + 1 :]) for command in members[each]]
        yield each, ", ".join(below) if all(below) else members[each][0].summary


def _options(position: Option, word: str) -> Iterator[Pair]:
    for param in position.command.params:
        is_open = not param.positional and (param.many or param.name not in position.given)
        if is_open and (param.label.startswith(word) or word == param.short):
            yield param.label, param.help
    if "--help".startswith(word):
        yield "--help", "Show the arguments, options and examples."


def _values(position: ParameterValue, prefix: str, client: Client) -> Iterator[Pair]:
    param, lead, typed = position.param, position.lead, position.typed
    if "@FILE" in param.kind.metavar and prefix.startswith("@"):
        lead, prefix, sources = f"{lead}@", prefix[1:], ["file"]
    else:
        sources = sources_of(param)
    for choice in param.kind.choices:
        if squash(choice).startswith(squash(prefix)):
            yield lead + choice, f"{param.help} (default)" if choice == param.default else param.help
    for source in sources:
        for value, description in candidates(
            client, source, charger=typed.get("charger"), prefix=prefix, args=typed
        ):
            # A charger that calls itself `--yes` must not get that onto the line.
            if not is_option(value) and (source != "connector" or accepts(param, value)):
                yield lead + value, description


def sources_of(param: Param[Any]) -> list[str]:
    if param.kind.metavar == "CHARGER|FILE":
        return ["charger", "file"]
    return [param.kind.completes] if param.kind.completes else []
