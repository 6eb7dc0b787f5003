"""The line under the prompt, in parts from the most to the least important."""

from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.utils import get_cwidth

from ocppctl.core import Json
from ocppctl.core.statuses import Status
from ocppctl.display.connectors import is_faulty, status_of
from ocppctl.display.text import safe
from ocppctl.formatting import clip, power

from .live import SiteSummary

# Text, and whether it is an alarm.
Part = tuple[str, bool]


def toolbar(site: SiteSummary | None, charger: str | None, events: str, width: int) -> StyleAndTextTuples:
    """Parts that do not fit are left out."""
    fragments: StyleAndTextTuples = []
    room = width - 1
    parts = [*_parts(site, charger), ("Tab completes", False)]
    # That events are held back matters more than that they aren't.
    parts.insert(len(parts) - 1 if events == "on" else min(2, len(parts) - 1), (f"F2 events {events}", False))
    for text, is_alarm in parts:
        lead = " | " if fragments else " "
        shown = safe(text) if fragments else clip(safe(text), max(2, room - 1))
        if (needed := get_cwidth(lead + shown)) <= room:
            fragments += [("", lead), ("class:alarm" if is_alarm else "", shown)]
            room -= needed
    return fragments


def _parts(site: SiteSummary | None, charger: str | None) -> list[Part]:
    if site is None:
        return [("No console: `listen` starts one", True)]
    mode = [("read-only", False)] if site.info["readOnly"] else []
    online = [each for each in site.chargers if each["online"]]
    if not online:
        urls = [(f"{url['ocpp']}/<id>", False) for url in site.info["urls"][:1]]
        return [("No charger online", False), *urls, *mode]
    connectors = [connector for each in online for connector in each["connectors"]]
    faults = sum(map(is_faulty, connectors))
    charging = [each for each in connectors if status_of(each) is Status.CHARGING]
    chosen = next((each for each in site.chargers if charger and charger in (each["id"], each["name"])), None)
    return [
        (f"{len(online)}/{len(site.chargers)} online", False),
        *([(f"{faults} FAULT{'S' * (faults > 1)}", True)] if faults else []),
        *mode,
        *([_charger(chosen)] if chosen else []),
        *([(f"{len(charging)} charging{_power(charging)}", False)] if charging else []),
    ]


def _power(connectors: list[Json]) -> str:
    known = [each["powerW"] for each in connectors if each["powerW"] is not None]
    return f" {power(sum(known))}" if known else ""


def _charger(charger: Json) -> Part:
    name = clip(charger["name"] or charger["id"], 16)
    if not charger["online"]:
        return f"{name} OFFLINE", True
    states = [
        f"{each['id']}:{each['status'] or '-'}{_power([each]) if status_of(each) is Status.CHARGING else ''}"
        for each in charger["connectors"]
        if each["id"] or is_faulty(each)
    ]
    return " ".join([name, *states]), any(map(is_faulty, charger["connectors"]))
