"""The shell's history: an owner-only file with a line for each command, and no secret in it."""

import re
from collections.abc import Iterable
from contextlib import suppress

from prompt_toolkit.auto_suggest import AutoSuggestFromHistory, Suggestion
from prompt_toolkit.buffer import Buffer
from prompt_toolkit.document import Document
from prompt_toolkit.history import History

from ocppctl.client import Client
from ocppctl.completions import is_pin
from ocppctl.display.text import UNSAFE
from ocppctl.errors import Error
from ocppctl.home import Home, private, write_atomically
from ocppctl.security.masking import mentions_secret
from ocppctl.values import nearest

from ..command_line import scan
from .session import logical_lines

_MOST_LINES = 5000
# A tag of the type KeyCode is a PIN.
_SECRET_WORDS = ("AuthorizationKey", "Password", "KeyCode")
_PASSWORD_FLAGS = re.compile(r"(?<!\S)--(?:password-stdin|no-password)(?!\S)")
# A URL's password, however badly escaped, and the hex of an AuthorizationKey, wherever it was typed.
_SECRET_SHAPES = re.compile(r":\\?/\\?/[^/:\s]*:.*@|(?<![0-9a-f])[0-9a-f]{32,40}(?![0-9a-f])", re.IGNORECASE)
# Only these lines are compared with the registered tags, of which there may be very many.
_MAY_NAME_A_TAG = re.compile("tag|start|reserv|customer|token|check|list", re.IGNORECASE)


def contains_secret(line: str) -> bool:
    """Errs towards yes: a line with a misspelled key or an open quote still has the real secret in it."""
    line = _PASSWORD_FLAGS.sub("", line)
    unquoted = " ".join(word.text for word in scan(line))
    unescaped = re.sub(r"\\u([0-9a-fA-F]{4})", lambda match: chr(int(match[1], 16)), unquoted)
    return any(mentions_secret(text) or _SECRET_SHAPES.search(text) for text in (line, unescaped)) or any(
        nearest(word, _SECRET_WORDS, cutoff=0.85) for word in re.findall(r"\w+", unescaped)
    )


class PrivateHistory(History):
    """A line with a secret is left out whole. Masked, it could be recalled and set the key to the mask."""

    def __init__(self, home: Home) -> None:
        super().__init__()
        self._home, self._path = home, home.path / "history"
        self.withheld: set[str] = set()

    def load_history_strings(self) -> Iterable[str]:
        try:
            lines = self._path.read_bytes().splitlines()
        except OSError:
            return []
        if len(lines) > 2 * _MOST_LINES:
            with suppress(Error):
                write_atomically(self._path, b"\n".join([*lines[-_MOST_LINES:], b""]))
        texts = (line.decode(errors="replace") for line in reversed(lines[-_MOST_LINES:]))
        return [text for text in texts if text and not UNSAFE.search(text)]

    def store_string(self, string: str) -> None:
        if string.startswith(" ") or contains_secret(string) or self._contains_pin(string):
            self.withheld.update(string.split("\n"))
            return
        lines = [line.replace("\t", " ") for _, line in logical_lines(string.split("\n")) if line.strip()]
        # A full or read-only disk is no reason to refuse the command.
        with suppress(OSError), open(self._path, "ab", opener=private) as file:
            self._path.chmod(0o600)
            file.write("".join(f"{line}\n" for line in lines).encode(errors="replace"))

    def _contains_pin(self, line: str) -> bool:
        """A registered PIN needs no --type, so only the registry tells it from a card."""
        if not _MAY_NAME_A_TAG.search(line):
            return False
        try:
            with Client(self._home.path, embed=False) as client:
                tags = client.call("tags.list")
        except (Error, OSError):
            return True
        text = " ".join(word.text for word in scan(line)).casefold()
        return any(tag["idTag"].casefold() in text for tag in tags if is_pin(tag))


class SecretFreeAutoSuggest(AutoSuggestFromHistory):
    """Up brings back this run's secret lines, to correct a typo; nothing shows them unasked."""

    def __init__(self, history: PrivateHistory) -> None:
        self._history = history

    def get_suggestion(self, buffer: Buffer, document: Document) -> Suggestion | None:
        suggestion = super().get_suggestion(buffer, document)
        line = document.text.rpartition("\n")[2] + (suggestion.text if suggestion else "")
        return None if line in self._history.withheld or contains_secret(line) else suggestion
