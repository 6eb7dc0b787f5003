"""The lines around the tabs: the site at a glance, the tab bar, and what is going on."""

import time
from collections.abc import Iterator, Sequence

from ocppctl.display.text import count, local_time
from ocppctl.formatting import power

from .controller import AppController
from .state import SiteState
from .styled_text import Line, Span, spread, width_of, wrap

_ONE_LINE_CELLS = 130


def header_line(site: SiteState, width: int) -> Line:
    left: list[Span] = [(" ocppctl ", "chosen")]
    if site.is_detached:
        return [*left, (" NO CONSOLE ", "alarm"), (" This is the last state seen.", "bad")]
    totals, info = site.totals, site.info or {}
    offline, findings = len(site.chargers) - totals.online, site.findings.total()
    online = (
        f"{totals.online:,}/{len(site.chargers):,} online",
        "warn" if offline or not site.chargers else "good",
    )
    parts: list[Span | None] = [
        (" READ-ONLY ", "chosen") if info.get("readOnly") else None,
        (f" {count(totals.faults, 'fault').upper()}: press d ", "alarm") if totals.faults else None,
        (f"{count(len(site.chargers), 'charger')} in the log", None) if site.is_log else online,
        (f"{totals.charging:,} charging", None) if site.chargers and not site.is_log else None,
        (power(totals.power_w), "strong") if totals.power_w is not None else None,
        (count(findings, "finding"), "warn") if findings else None,
        ("relay", "accent") if info.get("relay") else None,
    ]
    for part in filter(None, parts):
        left += [("  ", None), part]
    now: Span = (local_time(time.time(), " %H:%M:%S "), "dim")
    address: Span = (f"{info['urls'][0]['ocpp']} " if info.get("urls") and not site.is_log else "", "accent")
    right = next((each for each in ([address, now], [now]) if width_of([*left, *each]) < width), [])
    return spread(left, right, width)


def tab_labels(titles: Sequence[str], width: int) -> list[str]:
    labels = [f" {number} {title} " for number, title in enumerate(titles, 1)]
    if sum(map(len, labels)) <= width:
        return labels
    return [label.replace("Transactions", "Charges").rstrip() for label in labels]


def tab_line(titles: Sequence[str], current: int, width: int) -> Line:
    line: list[Span] = []
    for place, label in enumerate(tab_labels(titles, width)):
        line += [(label, "chosen")] if place == current else [(label[:2], "key"), (label[2:], None)]
    return line


def status_lines(controller: AppController, width: int, *, can_start: bool) -> Iterator[Line]:
    if controller.site.is_detached:
        how = "C or `ocppctl serve` starts one." if can_start else "q quits."
        yield from wrap(
            [[("The console has stopped. ", "bad"), (f"Waiting to reattach; {how}", None)]], width
        )
    running = controller.running
    for job in running[-1:]:
        more = f"+{len(running) - 1} more · " if len(running) > 1 else ""
        *head, outcome = job.summary()[0]
        hint: Line = [(f"{more}6 Jobs", "dim")]
        # By the screen's width and not the text's, so that the tabs do not jump as a job goes on.
        if width < _ONE_LINE_CELLS:
            yield from (spread(head, hint, width), [("  ", None), outcome])
        else:
            yield spread([*head, outcome], hint, width)
    yield from wrap(controller.message, width)
