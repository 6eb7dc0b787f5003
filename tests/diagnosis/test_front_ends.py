"""The command, its report and the monitor's view."""

import io
import json
import re
import shlex
import sqlite3
from contextlib import closing
from pathlib import Path

from ocppctl.commands import catalogue
from ocppctl.commands.diagnosis_text import show_diagnosis
from ocppctl.commands.output import Output
from ocppctl.reports.diagnosis import report_html
from tests.diagnosis.stories import outcomes
from tests.support.wire import scripted
from tests.tui.support import monitor

FIELDS = {
    "problems": "rule severity side connector summary advice count firstSeen lastSeen evidence",
    "attempts": "connector startedAt endedAt transactionId idTag energyWh outcome side limitedBy explanation",
    "faults": "connector errorCode vendorErrorCode info meaning count firstSeen lastSeen durationS",
}


async def test_a_bad_day_on_one_screen_and_in_a_report(story16, monkeypatch):
    await story16.limit(6)
    await story16.charge(amperes=6)
    await story16.clear_limit()
    await story16.arrive("NO SUCH", state=None)
    await story16.leave()
    for state in ("SuspendedEVSE", "SuspendedEV"):
        await story16.arrive(state=state)
        await story16.leave()
    await story16.arrive()
    await story16.draw()
    await story16.fault(vendor_code="<script>\x1b[2J")
    found = await story16.diagnose(details=True)

    monkeypatch.setenv("NO_COLOR", "1")
    screen = io.StringIO()
    show_diagnosis(Output(screen, screen, width=80), [found])
    lines = screen.getvalue().splitlines()
    assert len(lines) <= 22 and max(map(len, lines)) <= 80 and "\x1b" not in screen.getvalue()
    assert "1. ERROR connector 1" in lines[3] and "ground fault" in lines[4] and "more problem" in lines[-1]

    html = report_html([found])
    assert "<script" not in html and "&lt;script&gt;" in html
    assert all(each in html for each in ('<rect data-state="Faulted"', "Power (kW)", "StatusNotification"))
    advised = [
        shlex.split(each)
        for one in found["problems"]
        for each in re.findall("`ocppctl (.*?)`", one["advice"])
    ]
    assert ["tag", "add", "NO SUCH"] in advised and all(map(catalogue.find, advised))


async def test_a_fault_leads_to_its_diagnosis(site, tmp_path):
    async with monitor(site.home) as operator, scripted(site.url) as charger:
        await charger.status("Preparing")
        await charger.status("Faulted", errorCode="GroundFailure")
        await operator.sees("1 FAULT: press d")
        await operator.sees("CP1", "FAULTED")
        await operator.press("d")
        await operator.sees("Next:", "The leak can be")
        await operator.sees("#1", "X")
        await operator.sees("1 Overview", "8 Diagnosis")
        done = await site.cli("diagnose", "--json", "--report", str(tmp_path / "report.html"))
    (found,) = json.loads(done.out)
    assert done.code == 0 and list(found) == ["charger", *FIELDS, "availability"]
    assert {name: " ".join(found[name][0]) for name in FIELDS} == FIELDS
    assert found["availability"]["onlineS"] > 0 and "ground fault" in (tmp_path / "report.html").read_text(
        "utf-8"
    )
    assert [
        each for each in await site.call("log") if (each["direction"], each["kind"]) == ("out", "call")
    ] == []


async def test_a_history_of_format_1_with_no_console(idle_site):
    with closing(sqlite3.connect(idle_site.home / "journal.db")) as database:
        database.executescript((Path(__file__).parents[1] / "store/format-1/journal.sql").read_text("utf-8"))
    found = await idle_site.call("diagnose", details=True)
    stored = await idle_site.call("transactions")
    attempts = {each["transactionId"]: each for one in found for each in one["attempts"]}
    assert {each["id"]: each["energyWh"] for each in stored}.items() <= {
        name: each["energyWh"] for name, each in attempts.items()
    }.items()
    assert outcomes(found[0])[0] == ("no-energy", "backend") and all(
        each["evidence"] for each in attempts.values()
    )
    assert not (await idle_site.call("info"))["running"]
