"""Each connector's status over time, as one line. Every state has its own character as well as a colour."""

from collections.abc import Iterator
from itertools import groupby

from ocppctl.core import Json
from ocppctl.core.statuses import Status
from ocppctl.display.diagnosis import OFFLINE, UNOBSERVED, shown_connectors, stretches
from ocppctl.display.text import local_time
from ocppctl.timestamps import seconds

from ..styled_text import Line, Span, spread

_WINDOW_S = 86400
_LABEL = 4
# Where several states share a cell, the last of these is shown.
_LOOKS: dict[object, tuple[Span, str]] = {
    None: ((" ", None), ""),
    Status.AVAILABLE: (("─", "dim"), "free"),
    Status.RESERVED: (("r", "accent"), "reserved"),
    Status.FINISHING: (("▂", "accent"), "occupied"),
    Status.PREPARING: (("▂", "accent"), "occupied"),
    Status.UNAVAILABLE: (("u", "warn"), "unavailable"),
    Status.SUSPENDED_EV: (("▄", "warn"), "paused"),
    Status.SUSPENDED_EVSE: (("▄", "warn"), "paused"),
    Status.CHARGING: (("█", "good"), "charging"),
    Status.FAULTED: (("X", "bad"), "faulted"),
    UNOBSERVED: (("?", "dim"), "not observed"),
    OFFLINE: (("░", "warn"), "offline"),
}
_ORDER = list(_LOOKS)


def timeline_lines(
    timeline: Json, width: int, height: int, moment: float | None, connector: int | None
) -> Iterator[Line]:
    """At most a day is shown: the latest, or else the one around `moment`, which is marked."""
    first, until = seconds(timeline["since"]), seconds(timeline["until"])
    if moment is not None and moment < until - _WINDOW_S:
        until = moment + _WINDOW_S / 2
    since, cells = max(first, until - _WINDOW_S), max(width - _LABEL, 1)

    def cell(at: float) -> int:
        return min(max(int((at - since) / max(until - since, 0.001) * cells), 0), cells - 1)

    connectors = shown_connectors(timeline)
    place = next((place for place, each in enumerate(connectors) if each["id"] == connector), 0)
    legend: dict[str, Span] = {}
    for each in connectors[max(0, place + 3 - height) :][: height - 2]:
        ranks = [0] * cells
        for part in stretches(timeline, each):
            rank = _ORDER.index(part.state) if part.state in _LOOKS else 0
            if part.until >= since and part.since <= until:
                for index in range(
                    cell(part.since), max(cell(part.since) + 1, cell(part.until) + (part.until >= until))
                ):
                    ranks[index] = max(ranks[index], rank)
        line: list[Span] = [(f"#{each['id']}".ljust(_LABEL), "strong")]
        for rank, run in groupby(ranks):
            (character, style), name = _LOOKS[_ORDER[rank]]
            line.append((character * len(list(run)), style))
            legend[name] = (character, style)
        yield line
    yield _axis(since, until, cells, None if moment is None else cell(moment))
    yield [span for name, look in legend.items() if name for span in (look, (f" {name}  ", "dim"))]


def _axis(since: float, until: float, cells: int, marked: int | None) -> Line:
    """A time gives way to the mark."""
    pattern = "%m-%d %H:%M" if until - since > 600 else "%H:%M:%S"
    start, end = local_time(since, pattern), local_time(until, pattern)
    left: list[Span] = [(" " * _LABEL + start, "dim")]
    if marked is not None and marked > cells - len(end) - 2:
        return spread(left, [(f"{end} ", "dim"), ("▲".ljust(cells - marked), "key")], cells + _LABEL)
    if marked is not None and marked <= len(start):
        left = [("▲".rjust(_LABEL + marked + 1), "key"), (f" {start}", "dim")]
    elif marked is not None:
        left.append(("▲".rjust(marked + 1 - len(start)), "key"))
    return spread(left, [(end, "dim")], cells + _LABEL)
