"""A field that holds one of a few values."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

from textual.binding import BindingType
from textual.message import Message

from ..ink import Line, Span, width_of
from ..keys import key
from .panel import Panel


class Choice(Panel, can_focus=True):
    """An empty option stands for no value."""

    BINDINGS: ClassVar[list[BindingType]] = [
        key("right", "turn(1)", "Choose", "The next value"),
        key("left", "turn(-1)", "", "The value before"),
    ]

    class Changed(Message):
        pass

    def __init__(self, options: Sequence[str], value: str) -> None:
        super().__init__(self._options_line)
        self._options = list(options)
        self.value = next((each for each in options if each.casefold() == value.casefold()), options[0])

    def action_turn(self, step: int) -> None:
        self._choose(self._options[(self._options.index(self.value) + step) % len(self._options)])

    def take(self, character: str) -> None:
        """A letter goes to the next value that begins with it, and a space to the next of all."""
        after = self._options.index(self.value) + 1
        following = self._options[after:] + self._options[:after]
        start = character.strip().casefold()
        self._choose(next((each for each in following if each.casefold().startswith(start)), self.value))

    def on_click(self) -> None:
        self.action_turn(1)

    def _choose(self, value: str) -> None:
        self.value = value
        self.redraw()
        self.post_message(self.Changed())

    def _options_line(self, width: int, height: int) -> Iterator[Line]:
        every: list[Span] = [
            (f"● {option}  ", "strong") if option == self.value else (f"○ {option}  ", "dim")
            for option in self._options
            if option
        ]
        one: Line = [
            ("‹ ", "key"),
            (self.value, "strong") if self.value else ("choose", "dim"),
            (" ›", "key"),
        ]
        yield every if width_of(every) <= width else one
