"""The help, made from the bindings themselves."""

from collections.abc import Iterable, Iterator

from textual.binding import Binding

from ..keys import spelled
from ..styled_text import Line, fit, wrap

_KEYS_CELLS = 12
_NOTES = (
    "A filter shows the rows that contain every word, in any letter case. !word hides rows with that word.",
    "The command line uses the shell's syntax. In a charger's tabs, you can omit the charger's name.",
    "Hold Shift to select text with the mouse.",
)


def help_lines(sections: Iterable[tuple[str, Iterable[Binding]]], width: int) -> Iterator[Line]:
    for title, bindings in sections:
        explained = [each for each in bindings if each.tooltip]
        if explained:
            yield [(title, "strong")]
            for binding in explained:
                keys = binding.key_display or " ".join(map(spelled, binding.key.split(",")))
                yield [(f"  {fit(keys, _KEYS_CELLS)}  ", "key"), (binding.tooltip, None)]
            yield []
    yield from wrap(([(note, "dim")] for note in _NOTES), width)
