"""The shell's history: an owner-only file with a line for each command, and no secret in it."""

import re
from collections.abc import Iterable
from contextlib import suppress

from prompt_toolkit.auto_suggest import AutoSuggestFromHistory, Suggestion
from prompt_toolkit.buffer import Buffer
from prompt_toolkit.document import Document
from prompt_toolkit.history import History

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
        self._path = home.path / "history"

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
        if string.startswith(" ") or contains_secret(string):
            return
        lines = [line.replace("\t", " ") for _, line in logical_lines(string.split("\n")) if line.strip()]
        # A full or read-only disk is no reason to refuse the command.
        with suppress(OSError), open(self._path, "ab", opener=private) as file:
            self._path.chmod(0o600)
            file.write("".join(f"{line}\n" for line in lines).encode(errors="replace"))


class SecretFreeAutoSuggest(AutoSuggestFromHistory):
    """Up brings back this run's secret lines, to correct a typo; nothing shows them unasked."""

    def get_suggestion(self, buffer: Buffer, document: Document) -> Suggestion | None:
        suggestion = super().get_suggestion(buffer, document)
        return None if suggestion and contains_secret(document.text + suggestion.text) else suggestion
