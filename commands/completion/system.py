"""Answers for the completion scripts: a row that says what is due, then a row for each candidate."""

import json
import re
import shlex

from ocppctl.completions import Pair
from ocppctl.home import Home

from .. import catalogue
from ..command_line import scan
from .cache import CachingClient
from .listing import sources_of, values
from .position import ParameterValue, classify

# No line can hold a NUL, so it can stand for the cursor and keep an empty last word.
_CURSOR = "\0"
_BASH_SPECIAL_IN_QUOTES = {"'": "'", '"': '"$`\\!'}
_PROGRAM_OPTIONS = (
    ("--home", "The data folder."),
    ("--help", "List the commands."),
    ("--version", "Print the version."),
)


def answer(shell: str, line: str, bash_word: str, home: Home) -> list[str]:
    """The first row is `file` or `folder`, which the shell lists itself, `unfinished` or `values`."""
    words = [word.text for word in scan(line + _CURSOR)] if shell == "powershell" else _split(line)[0]
    if len(words) < 2:
        return ["values"]
    word = words[-1].removesuffix(_CURSOR)
    kind, found = _find(words[1:-1], word, home)
    if shell == "bash":
        return [kind, *_for_bash(found, line.removesuffix(bash_word))]
    if shell == "powershell":
        return [kind, *(_for_powershell(*pair) for pair in found)]
    if shell == "fish" and "/" not in word:
        # fish escapes all but a leading tilde, which it would then expand.
        found = [pair for pair in found if not pair[0].startswith("~")]
    if shell == "zsh":
        width = max((len(value) for value, _ in found), default=0)
        found = [(value, f"{value:<{width}}  -- {description}") for value, description in found]
    return [kind, *("\t".join(pair) for pair in found)]


def _split(line: str) -> tuple[list[str], str]:
    """The words of a POSIX line that ends at the cursor, and the quote that is open there."""
    for quote in ("", "'", '"'):
        try:
            return shlex.split(line + _CURSOR + quote), quote
        except ValueError:
            continue
    return [], ""


def _find(before: list[str], word: str, home: Home) -> tuple[str, list[Pair]]:
    if not before and word.startswith("-"):
        return "values", [pair for pair in _PROGRAM_OPTIONS if pair[0].startswith(word)]
    if before == ["--home"]:
        return "folder", []
    if before[:1] == ["--home"]:
        home, before = Home(before[1]), before[2:]
    elif before and before[0].startswith("--home="):
        home, before = Home(before[0].removeprefix("--home=")), before[1:]
    commands = list(catalogue.commands())
    match classify(before, word, commands, None, tuple):
        case [ParameterValue(param, _, "")] if sources_of(param) in (["file"], ["folder"]):
            return str(param.kind.completes), []
    with CachingClient(home) as client:
        found = values(before, word, client, commands)
    return "unfinished" if found and all(value.endswith("/") for value, _ in found) else "values", found


def _for_bash(found: list[Pair], kept: str) -> list[str]:
    """bash inserts a reply as it is, and only after the last `=`, `:` or open quote. `kept` ends there."""
    words, quote = _split(kept)
    rests = [value[len(words[-1]) - len(_CURSOR) :] for value, _ in found]
    if quote:
        # readline adds and drops quotes by rules of its own, so leaving the quote to escape is not safe.
        return [rest for rest in rests if not set(rest) & set(_BASH_SPECIAL_IN_QUOTES[quote])]
    return [re.sub(r"[^\w@%+=:,./\x80-\U0010ffff-]", r"\\\g<0>", rest) for rest in rests]


def _for_powershell(value: str, description: str) -> str:
    """JSON is ASCII, which survives any code page. PowerShell takes curly quotes for straight ones."""
    is_plain = re.fullmatch(r"(--|[A-Za-z])[\w.-]*|[0-9]{1,9}", value, re.ASCII)
    text = value if is_plain else "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", value) + "'"
    return json.dumps({"text": text, "value": value, "description": description or value})
