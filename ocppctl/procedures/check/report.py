"""The commissioning report: one HTML file that needs nothing else, and runs nothing."""

import html
from collections.abc import Iterable, Mapping
from importlib.resources import files

from ocppctl import __version__
from ocppctl.display.frames import frame_text
from ocppctl.display.text import clip, count, duration, energy, local_time, power, safe
from ocppctl.model import OCPP16, Json
from ocppctl.operations.commissioning import CHANGING, TITLES
from ocppctl.procedures.check.chart import chart_svg
from ocppctl.procedures.check.outcome import (
    FAILED,
    INCOMPLETE,
    NOT_SUPPORTED,
    PASSED,
    SKIPPED,
    Outcome,
    Record,
)

# A mark as well as a colour, for printers that have none.
_MARKS = {PASSED: "✓", FAILED: "✗", NOT_SUPPORTED: "○", SKIPPED: "△", INCOMPLETE: "△"}
_MOST_FRAME_CHARS = 6000
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_SCOPE = (
    "Every value is as the charger reported it. This is a test of function and communication, "
    "not an electrical safety inspection or a meter calibration."
)


def _text(value: object) -> str:
    """Everything that is not our own markup goes through here."""
    return html.escape(safe(value))


def report_html(record: Record) -> str:
    charger = record.charger
    who = _text(f"{charger['name']} ({charger['id']})" if charger["name"] else charger["id"])
    sections = (
        f"<header><p>Commissioning report</p><h1>{who}</h1></header>",
        _verdict(record),
        _facts(_charger_facts(record)),
        _section(
            "Not put back", "".join(f"<p class=failed>{_text(left)}</p>" for left in record.not_restored)
        ),
        _section("Tests", _table(("Test", "Result", "What was seen"), map(_test_row, record.outcomes))),
        _section("Test charge", _charge(record)),
        _section("Protocol findings", _findings(record.findings)),
        "<div class=sign><p>Tested by</p><p>Site</p><p>Date and signature</p></div>",
        f"<footer>Made by ocppctl {__version__}. {_SCOPE}</footer>",
        _evidence(record),
    )
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>Commissioning report: {who}</title>\n"
        f"<style>\n{files(__package__).joinpath('report.css').read_text('utf-8')}</style></head><body>\n"
        + "\n".join(filter(None, sections))
        + "\n</body></html>\n"
    )


def _badge(result: str) -> str:
    return f'<span class="result {result.replace(" ", "-")}">{_MARKS[result]} {result.capitalize()}</span>'


def _verdict(record: Record) -> str:
    left_out = set(record.left_out)
    remarks = [f"{count(len(record.outcomes), 'test')}: {record.tally}."]
    if failed := [each.title for each in record.outcomes if each.result == FAILED]:
        remarks.append(f"Failed: {'; '.join(failed)}.")
    if record.cut_short:
        remarks.append("Not every test that was asked for could be carried out.")
    if left_out >= CHANGING:
        remarks.append("The charger was only read: charging was not tested.")
        left_out -= CHANGING
    if left_out:
        remarks.append(f"Left out: {'; '.join(title for name, title in TITLES.items() if name in left_out)}.")
    text = _text(" ".join(remarks))
    return f'<div class="verdict {record.verdict}">{_badge(record.verdict)}<p>{text}</p></div>'


def _charger_facts(record: Record) -> dict[str, object]:
    charger = record.charger
    return {
        "Make": charger["vendor"],
        "Model": charger["model"],
        "Serial number": charger["serial"],
        "Firmware": charger["firmware"],
        "Protocol": "OCPP 1.6" if charger["protocol"] == OCPP16 else "K Charger",
        "Connectors": sum(bool(each["id"]) for each in charger["connectors"]) or None,
        "Tested": local_time(record.began_at, "%Y-%m-%d %H:%M UTC%z"),
        "Took": duration(record.ended_at - record.began_at),
    }


def _facts(facts: Mapping[str, object]) -> str:
    pairs = (f"<div><dt>{name}</dt><dd>{_text(value)}</dd></div>" for name, value in facts.items())
    return f"<dl>{''.join(pairs)}</dl>"


def _section(title: str, body: str) -> str:
    return (
        f'<section class="{title.lower().replace(" ", "-")}"><h2>{title}</h2>\n{body}</section>'
        if body
        else ""
    )


def _table(columns: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    head = "".join(f"<th>{name}</th>" for name in columns)
    body = "\n".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"


def _test_row(outcome: Outcome) -> tuple[str, ...]:
    return outcome.title, _badge(outcome.result), _text(outcome.reason)


def _charge(record: Record) -> str:
    if record.transaction is None:
        return ""
    facts = {
        "Connector": record.transaction["connector"],
        "Transaction": record.transaction["id"],
        "Energy": energy(record.transaction["energyWh"]),
        "Highest power": power(
            max((p.power_w for p in record.points if p.power_w is not None), default=None)
        ),
    }
    return _facts(facts) + (chart_svg(record) or "<p>The charger sent no reading of power or current.</p>")


def _findings(findings: list[Json]) -> str:
    rows = [
        (
            _text(f"{each['severity'].capitalize()}, {count(each['count'], 'time')}"),
            _text(local_time(each["lastSeen"], "%Y-%m-%d %H:%M")),
            f"{_text(each['message'])} <small>{_text(each['hint'])}</small>",
        )
        for each in findings
    ]
    return _table(("Severity", "Last seen", "Finding"), rows) if rows else ""


def _evidence(record: Record) -> str:
    """A failure's frames are open, and they alone are printed unless the reader opens others."""
    blocks = []
    for each in filter(lambda outcome: outcome.frames, record.outcomes):
        lines = [
            f"<p><b>{local_time(frame['time'], '%H:%M:%S')} {'from' if frame['direction'] == 'in' else 'to'} "
            f"charger</b><code>{_text(clip(frame_text(frame), _MOST_FRAME_CHARS))}</code></p>"
            for frame in each.frames
        ]
        if each.frames_omitted:
            lines.insert(len(lines) // 2, f"<p>{count(each.frames_omitted, 'frame')} left out here.</p>")
        amount = count(len(each.frames), "frame")
        summary = f"<summary>{each.title} {_badge(each.result)} <small>{amount}</small></summary>"
        blocks.append(f"<details{' open' * (each.result == FAILED)}>{summary}{''.join(lines)}</details>")
    return _section("Evidence", "\n".join(blocks))
