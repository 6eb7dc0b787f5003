"""Key bindings, from which the footer and the help are made."""

from functools import cache

from textual.binding import Binding
from textual.dom import DOMNode

_NAMES = {
    "question_mark": "?",
    "colon": ":",
    "slash": "/",
    "escape": "Esc",
    "down": "↓",
    "up": "↑",
    "left": "←",
    "right": "→",
    "pagedown": "PgDn",
    "pageup": "PgUp",
}


def key(keys: str, action: str, label: str, meaning: str) -> Binding:
    """An empty label keeps it out of the footer.

    Every key has priority, so it has acted before the next one is read. What is typed ahead after `:`
    then lands on the command line, and is never taken for keys of the table.
    """
    return Binding(keys, action, label, show=bool(label), tooltip=meaning, priority=True)


@cache
def bindings_of(kind: type[DOMNode]) -> list[Binding]:
    """A class's bindings made by `key`: its own, then those it inherits and does not replace."""
    found: list[Binding] = []
    for each in kind.__mro__:
        taken = {name for binding in found for name in binding.key.split(",")}
        own = vars(each).get("BINDINGS", ()) if each.__module__.startswith(f"{__package__}.") else ()
        found += [binding for binding in own if binding.key.split(",")[0] not in taken]
    return found


def spelled(name: str) -> str:
    return _NAMES.get(name) or (name if len(name) == 1 else name.title().replace("+", "-"))
