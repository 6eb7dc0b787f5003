"""The quick way through the commonest record: a whole frame, a time and a charger, each in its own field."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from ocppctl.importers.columns import Role, role_of
from ocppctl.importers.entry import FROM_CHARGER, TO_CHARGER, Entry
from ocppctl.importers.frame_text import read_plain
from ocppctl.importers.prefixes import PrefixReader, find_marker
from ocppctl.importers.rows import as_text
from ocppctl.importers.source import Source
from ocppctl.importers.times import from_number
from ocppctl.protocols import ocpp_facts

_NUMBER = re.compile(r"[0-9]{5,19}(?:\.[0-9]{1,12})?")


class _Layout(NamedTuple):
    """The position of each field."""

    frame: int
    time: int
    charger: int
    direction: int | None
    version: int | None
    exact: bool


class Layouts:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._prefixes = PrefixReader()

    def read(self, names: tuple[str, ...], values: Sequence[Any], line: int) -> Entry | None:
        """The record's frame, or None if the record needs a closer look."""
        layout = _layout_of(names) if len(values) == len(names) else None
        if layout is None:
            return None
        frame, time, named, direction, version, exact = layout
        text, charger = values[frame], values[named]
        entry = read_plain(text, line) if type(text) is str and type(charger) is str and charger else None
        if entry is None:
            return None
        entry.time, entry.clock, entry.offset = self.time(values[time])
        entry.charger = charger.strip(' \t"')
        if direction is not None:
            self._source.exact |= exact
            entry.marker = marker_in(str(values[direction])[:40], exact)
        if version is not None:
            entry.version = version_in(str(values[version])[:40])
        return entry

    def time(self, value: Any) -> tuple[float, int, int | None]:
        """The time in a field, its clock and its offset, as an `Entry` has them."""
        if isinstance(value, int | float):
            return *from_number(value), None
        text = value if type(value) is str else as_text(value)
        if _NUMBER.fullmatch(text) and (number := from_number(float(text)))[1]:
            return *number, None
        probe = Entry(0, 0)
        self._prefixes.fill(probe, text)
        return probe.time, probe.clock, probe.offset


@lru_cache(maxsize=64)
def _layout_of(names: tuple[str, ...]) -> _Layout | None:
    roles = [role_of(name) for name in names]
    position = {role: index for index, role in reversed([*enumerate(roles)])}
    frame = position.get(Role.TEXT, position.get(Role.PAYLOAD))
    charger = position.get(Role.CHARGER, position.get(Role.DEVICE))
    if frame is None or charger is None or roles.count(Role.TIME) != 1 or Role.RESPONSE in roles:
        return None
    direction, version = position.get(Role.DIRECTION), position.get(Role.VERSION)
    return _Layout(frame, position[Role.TIME], charger, direction, version, Role.EXACT in roles)


@lru_cache(maxsize=256)
def marker_in(text: str, exact: bool) -> str:
    """The marker in a field. A word that is not known stays, as its meaning can be learned."""
    if exact and text in ("in", "out"):
        return FROM_CHARGER if text == "in" else TO_CHARGER
    return find_marker(text) or text.lower()


@lru_cache(maxsize=256)
def version_in(text: str) -> str:
    return ocpp_facts.version_named(text) or ocpp_facts.version_named("ocpp" + text)
