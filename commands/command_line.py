"""Lines typed into the shell or the TUI: their words, and the charger that they leave out."""

import os
import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from ocppctl.errors import InputError
from ocppctl.operations.arguments import Param
from ocppctl.operations.params import FLAG
from ocppctl.protocols import table
from ocppctl.protocols.capabilities.settings_catalogue import catalogue_for
from ocppctl.values import has_wildcard, nearest, squash

from . import catalogue
from .command import Command

_WINDOWS_PATH = re.compile(r"(?:--[\w-]+=|@)?(?:[A-Za-z]:\\|\.{1,2}\\|\\\\[\w?.])")
# Before anything else a backslash is itself, so that relative Windows paths need no quotes either.
_ESCAPABLE = {"": " \t'\"\\#*?[$", '"': '"\\$', "'": ""}


class Word(NamedTuple):
    """`start` and `end` are its place in the line, quotes included."""

    text: str
    start: int
    end: int
    open_quote: str = ""


class SortedWords(NamedTuple):
    """The words after a command's name. `awaiting` is a last option that still needs its value."""

    positionals: list[str]
    option_words: list[str]
    options: dict[str, str | None]
    awaiting: Param[Any] | None
    options_ended: bool


def scan(line: str) -> list[Word]:
    """The words up to any comment, however unfinished the line is."""
    words, at = [], 0
    while (rest := line[at:].lstrip()) and not rest.startswith("#"):
        words.append(_word(line, len(line) - len(rest)))
        at = words[-1].end
    return words


def _word(line: str, start: int) -> Word:
    text, quote, at = "", "", start
    while at < len(line) and (quote or not line[at].isspace()):
        char, following = line[at], line[at + 1 : at + 2]
        if char == "\\" and following and following in _ESCAPABLE[quote]:
            is_escape = not _WINDOWS_PATH.match(text + line[at : at + 3])
            text += following if is_escape else char
            at += is_escape
        elif char == quote or (not quote and char in "'\""):
            quote = "" if quote else char
        else:
            text += char
        at += 1
    return Word(text, start, at, quote)


def split_line(line: str) -> list[str]:
    """Quotes and comments work as in a POSIX shell, but nothing is expanded. `ocppctl` may lead."""
    words = scan(line)
    if words and words[-1].open_quote:
        quote = words[-1].open_quote
        other = "double" if quote == "'" else "single"
        raise InputError(
            f"A {quote} quote is not closed.",
            f"Close the quote, or put that word in {other} quotes to keep the {quote}.",
        )
    return without_program([word.text for word in words])


def without_program(words: list[str]) -> list[str]:
    return words[1:] if words[:1] == ["ocppctl"] else words


def quote(word: str) -> str:
    """What to type for `split_line` to give this word."""
    if re.fullmatch(r"[^\s'\"#][^\s'\"]*", word) and scan(f"{word} x")[0].text == word:
        return word
    return "'" + word.replace("'", "'\"'\"'") + "'"


def is_option(word: str) -> bool:
    return bool(re.match(r"-[^\d.]", word))


def option_named(command: Command[Any], name: str) -> Param[Any] | None:
    return next((p for p in command.params if not p.positional and name in (p.label, p.short)), None)


def sort_words(command: Command[Any], words: Sequence[str]) -> SortedWords:
    """Separate positional words from options and their values as the parser will, but refuse nothing."""
    positionals, option_words = [], []
    options: dict[str, str | None] = {}
    awaiting, ended = None, False
    for word in words:
        if awaiting is not None:
            option_words.append(word)
            options[awaiting.name], awaiting = word, None
        elif ended or not is_option(word):
            positionals.append(word)
        elif word == "--":
            ended = True
        else:
            option_words.append(word)
            awaiting = _read_option(command, word, options)
    return SortedWords(positionals, option_words, options, awaiting, ended)


def _read_option(command: Command[Any], word: str, options: dict[str, str | None]) -> Param[Any] | None:
    """Note an option, or a run of short ones such as `-fn`. Gives the one whose value is the next word."""
    if word.startswith("--"):
        name, equals, value = word.partition("=")
        spellings = [(name, value if equals else None)]
    else:
        spellings = [(f"-{word[n]}", word[n + 1 :] or None) for n in range(1, len(word))]
    for name, attached in spellings:
        if param := option_named(command, name):
            options[param.name] = attached
            if param.kind is not FLAG:
                return param if attached is None else None
    return None


def takes_default(command: Command[Any]) -> bool:
    """`charger remove ID` does not: what is removed is always named."""
    return next((param.name for param in command.params if param.positional), None) == "charger"


def with_default(
    words: Sequence[str], charger: str | None, known: Collection[str] | None = None
) -> list[str]:
    """`words` with `charger` put in where CHARGER is left out. `known` holds identities and names.

    A line that may name a charger of its own stays as typed, so a slip fails and never reaches the default.
    """
    found = catalogue.find(words) if charger and words else None
    if not charger or found is None or not takes_default(found[0]):
        return list(words)
    command, rest = found
    typed, name = sort_words(command, rest), list(words[: len(words) - len(rest)])
    if typed.awaiting or not omits_charger(command, typed.positionals, charger, known):
        return list(words)
    if is_option(charger):
        return [*name, *typed.option_words, "--", charger, *typed.positionals]
    return [*name, charger, *rest]


def omits_charger(
    command: Command[Any],
    positionals: Sequence[str],
    default: str,
    known: Collection[str] | None,
) -> bool:
    """Whether the first positional word is for the argument after CHARGER."""
    if not positionals:
        return True
    first, others = positionals[0], [param for param in command.params if param.positional][1:]
    chargers = {default, *(known or ())}
    if not others or (len(positionals) > len(others) and not others[-1].many):
        return False
    if table.identity_spellings(first) & chargers:
        return False
    if _is_surely(others[0], first):
        return True
    if others[0].kind.choices or _looks_like_charger(first, chargers):
        return False
    if len(positionals) > 1 and _is_surely(others[0], positionals[1]):
        return False
    if len(positionals) <= sum(param.required or param.kind.completes == "key-value" for param in others):
        return True
    # The line is whole either way. Only a number or a vendor's key is likelier than a charger yet to connect.
    kind = others[0].kind
    takes_number = kind.metavar == "N" or kind.completes == "transaction"
    return known is not None and (kind.completes == "key" or (takes_number and first.isdecimal()))


def _is_surely(param: Param[Any], word: str) -> bool:
    """Whether `word` is one of the values that `param` is known to take."""
    match param.kind.completes:
        case "key":
            return catalogue_for([word]).lookup(word) is not None
        case "action":
            return squash(word) in map(squash, table.actions_to_charger())
        case "file" | "folder":
            return word == "-" or "://" in word or os.path.isfile(os.path.expanduser(word))
    return bool(param.kind.choices) and accepts(param, word)


def accepts(param: Param[Any], word: str) -> bool:
    try:
        param.kind.parse(word)
    except InputError:
        return False
    return True


def _looks_like_charger(word: str, chargers: Collection[str]) -> bool:
    """A glob, a known charger with a typo, or one with other digits: `cp9` next to `CP1`."""

    def shape(text: str) -> str:
        return "0" * len(text) if text.isdecimal() else re.sub(r"\d+", "0", squash(text))

    return (
        has_wildcard(word)
        or shape(word) in map(shape, chargers)
        or nearest(word, chargers, cutoff=0.75) is not None
    )
