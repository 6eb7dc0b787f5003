"""`log --trace`."""

import json
import tempfile
from collections.abc import Iterable, Iterator

from ocppctl.core import Json
from ocppctl.display.text import count
from ocppctl.importers.trace import fits_trace, trace_records
from ocppctl.security.anonymizer import Anonymizer

from .command import Context


def export_trace(
    context: Context,
    charger: str | None,
    since: str | None,
    action: str | None,
    last: int | None,
    *,
    anonymize: bool,
) -> None:
    out, client = context.out, context.client
    connections = client.call("history", charger=charger, events=["connected", "disconnected"])
    anonymizer, left_out = Anonymizer(), 0
    first_times: dict[str, str] = {}
    relayed: set[str] = set()
    # The frames are needed twice, and may be too many for memory.
    with tempfile.TemporaryFile("w+", encoding="utf-8") as spool:
        for frame in client.stream("log", charger=charger, since=since, action=action, last=last):
            if not fits_trace(frame):
                left_out += 1
                continue
            first_times.setdefault(frame["charger"], frame["time"])
            if frame["origin"]:
                relayed.add(frame["charger"])
            if anonymize:
                anonymizer.learn_identity(frame["charger"])
                anonymizer.learn(frame["raw"])
            spool.write(json.dumps(frame) + "\n")
        spool.seek(0)
        frames: Iterable[Json] = map(json.loads, spool)
        connections = [each | {"byConsole": each["charger"] not in relayed} for each in connections]
        connections = [] if action else _around(connections, first_times)
        if anonymize:
            frames, connections = _anonymized(anonymizer, frames), list(_anonymized(anonymizer, connections))
        for record in trace_records(frames, connections):
            out.json(record)
    if left_out:
        out.say(
            f"The trace format contains only OCPP calls and replies. Left out: {count(left_out, 'frame')}."
        )
        out.hint("`ocppctl log --json` has every frame, and `analyze` reads that too.")
    elif not first_times:
        out.say("There are no frames to export.")


def _around(connections: list[Json], first_times: dict[str, str]) -> list[Json]:
    """The events from each charger's first frame on, with the connection that carried that frame."""
    carrying: dict[str, int] = {}
    for position, event in enumerate(connections):
        if event["event"] == "connected" and event["time"] <= first_times.get(event["charger"], ""):
            carrying[event["charger"]] = position
    start = min(first_times.values(), default="")
    return [
        # A connection that began long before the exported frames says nothing about the time in between.
        event | {"time": max(event["time"], start)}
        for position, event in enumerate(connections)
        if event["charger"] in first_times
        and (event["time"] >= first_times[event["charger"]] or position == carrying.get(event["charger"]))
    ]


def _anonymized(anonymizer: Anonymizer, described: Iterable[Json]) -> Iterator[Json]:
    for each in described:
        changed = {"raw": anonymizer.frame(each["raw"])} if "raw" in each else {}
        if "reason" in each:
            changed["reason"] = anonymizer.text(each["reason"])
        yield each | changed | {"charger": anonymizer.identifier(each["charger"])}
