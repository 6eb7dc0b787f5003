"""A diagnosis for people. The worst problems come first, and the usual form fits on one screen."""

import re
import sys
from collections.abc import Sequence

from ocppctl.core import Json
from ocppctl.display.connectors import SEVERITY_STYLES
from ocppctl.display.diagnosis import OUTCOME_STYLES, SIDES, availability, site_problems
from ocppctl.display.text import count, local_time, wrap
from ocppctl.formatting import clip, duration, energy
from ocppctl.protocols.table import frame_text

from .output import Cell, Output

_Line = Sequence[Cell]

# With the command above and the prompt below, this fills a terminal of 24 lines.
_SCREEN_LINES = 22
_WIDEST = 110
_MOST_CHARGERS = 3
_IN_BACKTICKS = re.compile("`[^`]*`")
_DAY_AND_TIME = "%m-%d %H:%M"


def show_diagnosis(out: Output, found: Sequence[Json], *, everything: bool = False) -> None:
    if not found:
        out.say("No charger has connected, so there is nothing to diagnose.")
        return
    width = min(out.width, _WIDEST) if out.terminal else None
    for line in (_everything if everything else _one_screen)(found, width):
        out.line(*line)


def _one_screen(found: Sequence[Json], width: int | None) -> list[_Line]:
    """Problems get the room first, and the latest attempts what is left."""
    problems = site_problems(found)
    attempts = sorted(
        ({"charger": each["charger"], **attempt} for each in found for attempt in each["attempts"]),
        key=lambda each: each["startedAt"],
    )
    lines = _headline(found, problems, width)
    room = _SCREEN_LINES - 2
    listed = 0
    for number, problem in enumerate(problems, 1):
        block = _problem(number, problem, width, named=len(found) > 1)
        if listed and len(lines) + len(block) > room:
            break
        lines, listed = lines + block, number
    blocks: list[list[_Line]] = []
    room -= len(lines) + 2
    for attempt in reversed(attempts if listed == len(problems) else ()):
        # A problem above has explained a failed attempt already.
        block = _attempt(
            attempt, width, named=len(found) > 1, explained=not blocks and not (listed and attempt["side"])
        )
        if (room := room - len(block)) < 0:
            break
        blocks.append(block)
    if blocks:
        lines += [[], [("Latest attempts", "strong")], *(line for block in blocks for line in block)]
    if problems or attempts:
        more = f"{count(len(problems) - listed, 'more problem')}. " if listed < len(problems) else ""
        lines += [
            [],
            *_wrapped(
                f"{more}--all lists everything, with its frames. --report writes HTML.", width, "", "dim"
            ),
        ]
    return lines


def _everything(found: Sequence[Json], width: int | None) -> list[_Line]:
    lines: list[_Line] = []
    for diagnosis in found:
        lines += [[]] * bool(lines) + _headline([diagnosis], diagnosis["problems"], width)
        for number, problem in enumerate(diagnosis["problems"], 1):
            lines += _problem(number, problem, width, named=False) + _frames(problem)
        if diagnosis["faults"]:
            lines += [[], [("Faults", "strong")]]
        for fault in diagnosis["faults"]:
            codes = " ".join(filter(None, (fault["errorCode"], fault["vendorErrorCode"], fault["info"])))
            lasted = f"{count(fault['count'], 'time')}, {duration(fault['durationS'])} in all"
            lines.append(
                [local_time(fault["lastSeen"], _DAY_AND_TIME), f" #{fault['connector']} ", (codes, "bad")]
            )
            lines += _wrapped(f"{lasted}: {fault['meaning']}.", width)
        if diagnosis["attempts"]:
            lines += [[], [("Attempts", "strong")]]
        if omitted := diagnosis.get("omittedAttempts"):
            verb = "is" if omitted == 1 else "are"
            text = f"{count(omitted, 'earlier attempt')} {verb} left out. --until shows them."
            lines += _wrapped(text, width, "")
        for attempt in diagnosis["attempts"]:
            lines += _attempt(attempt, width, named=False, explained=True)
            lines += _frames(attempt) if attempt["side"] else []
    return lines


def _headline(found: Sequence[Json], problems: Sequence[Json], width: int | None) -> list[_Line]:
    verdict: Cell = ("Nothing was observed in this period.", "warn")
    if problems:
        verdict = (f"{count(len(problems), 'problem')}.", SEVERITY_STYLES[problems[0]["severity"]])
    elif any(each["attempts"] or each["availability"]["onlineS"] for each in found):
        verdict = ("No problem was found.", "good")
    if len(found) == 1:
        totals = availability(found[0])
        return [
            [(f"{found[0]['charger']}:", "strong"), verdict],
            *_wrapped(f"{totals[0].upper()}{totals[1:]}.", width, "", "dim"),
        ]
    lines: list[_Line] = [[(f"{count(len(found), 'charger')}:", "strong"), verdict]]
    for each in found if len(found) <= _MOST_CHARGERS or not problems else ():
        lines += _wrapped(f"{each['charger']}: {availability(each)}.", width, "", "dim")
    return lines[: 1 + 2 * _MOST_CHARGERS]


def _problem(number: int, problem: Json, width: int | None, *, named: bool) -> list[_Line]:
    where = [problem["charger"]] if named else []
    where += [f"connector {problem['connector']}"] if problem["connector"] else []
    title = f"{number}. {problem['severity'].upper()}"
    about = ": ".join(filter(None, (" ".join(where), SIDES[problem["side"]])))
    when = f"(last {local_time(problem['lastSeen'], _DAY_AND_TIME)})"
    return [
        [],
        [(title, SEVERITY_STYLES[problem["severity"]]), (about, "strong"), (when, "dim")],
        *_wrapped(problem["summary"], width),
        *_wrapped(f"Next: {problem['advice']}", width, style="good"),
    ]


def _attempt(attempt: Json, width: int | None, *, named: bool, explained: bool) -> list[_Line]:
    notes = [
        energy(attempt["energyWh"]) if attempt["energyWh"] is not None else None,
        attempt["idTag"] and f"tag {clip(attempt['idTag'], 20)}",
        f"limited by {attempt['limitedBy']}" if attempt["limitedBy"] in ("profile", "vehicle") else None,
    ]
    line = [
        local_time(attempt["startedAt"], _DAY_AND_TIME),
        *([f" {attempt['charger']}"] if named else []),
        f" #{attempt['connector'] or '?'} ",
        (f"{attempt['outcome']:14}", OUTCOME_STYLES[attempt["outcome"]]),
        ", ".join(filter(None, notes)),
    ]
    return [line, *(_wrapped(attempt["explanation"], width) if explained else ())]


def _frames(holder: Json) -> list[_Line]:
    lines: list[_Line] = []
    for each in holder.get("evidence", ()):
        arrow = "in " if each["direction"] == "in" else "out"
        text = frame_text(each["protocol"], each["raw"])
        lines.append([(f"   {local_time(each['time'], '%H:%M:%S')} {arrow} {text}", "dim")])
    return lines


def _wrapped(text: str, width: int | None, indent: str = "   ", style: str | None = None) -> list[_Line]:
    """A command in backticks stays on one line, so that it can be copied."""
    lines = wrap(text, width or sys.maxsize, _IN_BACKTICKS, (indent, indent or "  "))
    return [[(line, style)] for line in lines]
