"""The footer: the keys that apply here, as many as fit."""

from collections.abc import Iterator

from textual.actions import parse

from ..keys import bindings_of, spelled
from ..styled_text import Line, Span, spread, width_of
from .panel import Panel

# These keep their place at the right end, however narrow the screen.
_ALWAYS = ("help", "leave")


class KeyFooter(Panel):
    def __init__(self) -> None:
        super().__init__(self._hints)

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, lambda _: self.redraw_when_painted())

    def _hints(self, width: int, height: int) -> Iterator[Line]:
        hints: dict[str, Line] = {
            binding.action: [
                (f" {spelled(binding.key.split(',')[0])} ", "key"),
                (f"{binding.description} ", None),
            ]
            for node in (self.screen.focused or self.screen).ancestors_with_self
            for binding in bindings_of(type(node))
            if binding.show and node.check_action(*parse(binding.action)[1:])
        }
        right: list[Span] = [span for action in _ALWAYS for span in hints.pop(action, ())]
        left: list[Span] = []
        for hint in hints.values():
            if width_of([*left, *hint, *right]) >= width:
                break
            left += hint
        yield spread(left, right, width)
