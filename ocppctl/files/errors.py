"""Say what is wrong with a file: its name, the place, the cause and the fix."""

from collections.abc import Iterator
from contextlib import contextmanager

from ocppctl.display.text import safe
from ocppctl.errors import InputError
from ocppctl.formatting import clip

FORMAT_AS_TEXT = "Format the column as Text, then type or paste the values again."
_MOST_LISTED = 10


def quoted(value: object) -> str:
    """A piece of a file, fit to appear in a message."""
    return f"'{safe(clip(str(value), 60))}'"


def problem(name: str, place: str | None, cause: str, hint: str | None = None) -> InputError:
    return InputError(f"{safe(name)}{f', {place}' if place else ''}: {cause}", hint)


class Problems:
    """Gathers the errors of one file, so that they can all be corrected at once."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._found: list[InputError] = []

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Note an InputError raised inside as an error at `place`, and carry on."""
        try:
            yield
        except InputError as error:
            self.add(place, error)

    def add(self, place: str, error: InputError) -> None:
        self._found.append(problem(self._name, place, error.message, error.hint))

    def raise_any(self) -> None:
        if not self._found:
            return
        listed = self._found[:_MOST_LISTED]
        lines = [error.message for error in listed]
        if len(self._found) > len(listed):
            lines.append(f"... and {len(self._found) - len(listed):,} more.")
        hints = dict.fromkeys(error.hint for error in listed if error.hint)
        raise InputError("\n".join(lines), " ".join(hints) or None)
