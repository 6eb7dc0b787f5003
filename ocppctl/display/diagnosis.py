"""The words and the order that the text, the TUI and the report of a diagnosis share."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ocppctl.core import Json
from ocppctl.display.connectors import SEVERITY_STYLES
from ocppctl.display.text import count
from ocppctl.formatting import duration
from ocppctl.timestamps import seconds

SIDES = {
    "charger": "look at the charger",
    "vehicle": "look at the car",
    "backend": "look at the backend or console",
    "driver": "ask the driver",
    "supply": "look at the supply",
    "network": "look at the network",
    "unknown": "the side is not certain",
}
OUTCOME_STYLES = {
    "running": None,
    "charged": "good",
    "not-authorized": "warn",
    "not-started": "warn",
    "no-energy": "warn",
    "faulted": "bad",
    "interrupted": "bad",
}
OFFLINE, UNOBSERVED = "Offline", "Not observed"


class Stretch(NamedTuple):
    """A part of a timeline. `state` is a status, `OFFLINE` or `UNOBSERVED`."""

    since: float
    until: float
    state: str


def site_problems(found: Sequence[Json]) -> list[Json]:
    """The problems of all chargers, worst first, each with its `charger`. Each charger's order is kept."""
    worst_first = list(SEVERITY_STYLES)
    ranked = [
        (worst_first.index(problem["severity"]), place, {"charger": each["charger"], **problem})
        for each in found
        for place, problem in enumerate(each["problems"])
    ]
    ranked.sort(key=lambda each: each[2]["lastSeen"], reverse=True)
    return [problem for *_, problem in sorted(ranked, key=lambda each: each[:2])]


def availability(diagnosis: Json) -> str:
    totals = diagnosis["availability"]
    running = sum(each["outcome"] == "running" for each in diagnosis["attempts"])
    ended = totals["attempts"] - running
    said = [f"{totals['charged']} of {count(ended, 'attempt')} charged"] if ended else []
    said += [f"{running} running"] if running else [] if ended else ["no attempts"]
    if totals["observedS"]:
        share = int(100 * totals["onlineS"] / totals["observedS"] + 0.01)
        said.append(f"online {share}% of {duration(totals['observedS'])} observed")
    if totals["faultedS"]:
        said.append(f"faulted for {duration(totals['faultedS'])}")
    return ", ".join(said)


def stretches(timeline: Json, connector: Json) -> Iterator[Stretch]:
    """A connector's timeline, in the order in which to paint it."""
    since, until = seconds(timeline["since"]), seconds(timeline["until"])
    starts = [seconds(at) for at, _ in connector["statuses"]]
    parts = [
        *(
            Stretch(start, end, status)
            for start, end, (_, status) in zip(
                starts, [*starts[1:], until], connector["statuses"], strict=False
            )
            if status
        ),
        *(Stretch(seconds(start), seconds(end), OFFLINE) for start, end in timeline["offline"]),
        *(Stretch(seconds(start), seconds(end), UNOBSERVED) for start, end in timeline["unobserved"]),
    ]
    for part in parts:
        is_outside = part.until < since or part.since > until
        # The moment between two ticks of the console is no gap.
        if not is_outside and (part.state != UNOBSERVED or part.until - part.since > 1):
            yield Stretch(max(part.since, since), min(part.until, until), part.state)


def shown_connectors(timeline: Json) -> list[Json]:
    """Connector 0 is the charger itself, which gets a line only if it was ever anything but available."""
    connectors = timeline["connectors"]
    return [
        each
        for each in connectors
        if each["id"] or len(connectors) == 1 or any(status != "Available" for _, status in each["statuses"])
    ]
