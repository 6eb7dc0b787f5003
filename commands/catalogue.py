"""Every command, by name. A topic is imported only when the search gets to it, to keep start-up short."""

from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from typing import Any

from ocppctl.errors import InputError
from ocppctl.values import nearest, squash

from .command import Command

_TOPICS = (
    "status",
    "watch",
    "operate",
    "serve",
    "diagnose",
    "handover",
    "exports",
    "analyze",
    "chargers",
    "tags",
    "configuration",
    "certificates",
    "kcharger",
    "interactive",
    "monitor",
    "simulate",
    "verify_meter",
)


def commands() -> Iterator[Command[Any]]:
    for topic in _TOPICS:
        yield from import_module(f".{topic}", __package__).COMMANDS


def family(word: str) -> list[Command[Any]]:
    """The commands of two words that begin with this one, such as `tag`."""
    return [command for command in commands() if command.name.startswith(f"{word.lower()} ")]


def find(
    words: Sequence[str], among: Iterable[Command[Any]] | None = None
) -> tuple[Command[Any], list[str]] | None:
    """The command that `words` begin with, and the rest. `ChangeAvailability` finds `change-availability`."""
    typed = [squash(word) if not word.startswith("-") else word for word in words[:2]]
    for command in commands() if among is None else among:
        name = [squash(word) for word in command.name.split()]
        if typed[: len(name)] == name:
            return command, list(words[len(name) :])
    return None


def unknown(words: Sequence[str]) -> InputError:
    if siblings := family(words[0]):
        names = [command.name.split()[1] for command in siblings]
        guess = nearest(words[1], names)
        hint = f"Did you mean {words[0]} {guess}? " if guess else ""
        return InputError(
            f"`{words[0]}` has no command '{words[1]}'.", f"{hint}Choose from: {', '.join(names)}."
        )
    if words[0].startswith("-"):
        return InputError(
            f"{words[0]} is not an option of ocppctl itself.",
            "Options go after the command: `ocppctl status --json`.",
        )
    known = [command.name for command in commands()]
    starts = [name for name in known if name.startswith(words[0].lower())]
    guess = (
        starts[0] if len(starts) == 1 else nearest(words[0], {*known, *(name.split()[0] for name in known)})
    )
    hint = f"Did you mean {guess}? " if guess else ""
    return InputError(f"There is no command '{words[0]}'.", f"{hint}`ocppctl help all` lists the commands.")
