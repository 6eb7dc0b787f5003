"""A typo in a name that the program passes around fails mypy."""

import re
import subprocess
import sys

import pytest

from ocppctl.core import EVENT_KINDS
from ocppctl.core.events import USUAL_EVENTS
from tests.support.reference import ROOT

PREAMBLE = """\
from ocppctl.core import events, rules
from ocppctl.core.statuses import Status
from ocppctl.operations import control
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow

def planted(job: Job[control.ResetArgs], event: events.StatusEvent) -> None:
"""
# What is misspelled: the right line, and the same line with the typo.
LINES = {
    "operation": ("workflow(control.RESET)", "workflow(control.RESTE)"),
    "argument": ("job.args.follow", "job.args.folow"),
    "argument value": ('print(job.args.type == "Hard")', 'print(job.args.type == "hard")'),
    "event kind": ("isinstance(event, events.StatusEvent)", "isinstance(event, events.StatsEvent)"),
    "event field": ("event.error_code", "event.errorCode"),
    "field of a new event": ('events.HeartbeatEvent(charger="A")', 'events.HeartbeatEvent(chargr="A")'),
    "rule": (
        'job.fleet.findings.note("A", rules.BOOT_LOOP, "")',
        'job.fleet.findings.note("A", rules.BOOT_LOP, "")',
    ),
    "rule as text": (
        'job.fleet.findings.note("A", rules.BOOT_LOOP, "")',
        'job.fleet.findings.note("A", "boot-lop", "")',
    ),
    "status": ("print(event.status is Status.CHARGING)", "print(event.status is Status.CHARGIN)"),
    "status as text": ("print(event.status == Status.CHARGING)", 'print(event.status == "Chargin")'),
    "result field": ("job.result.exit_code = 1", "job.result.exitcode = 1"),
}


def test_mypy_refuses_each_typo_and_accepts_each_right_line(tmp_path):
    """One run, with the options and the cache of `make lint`."""
    pytest.importorskip("mypy")
    planted = [
        (name, kind, line)
        for name, pair in LINES.items()
        for kind, line in zip(("right", "typo"), pair, strict=True)
    ]
    path = tmp_path / "planted.py"
    path.write_text(PREAMBLE + "".join(f"    {line}\n" for _, _, line in planted))
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", path], cwd=ROOT, capture_output=True, text=True
    )
    numbers = {int(number) for number in re.findall(r"planted\.py:(\d+): error", done.stdout)}
    places = dict(enumerate(((name, kind) for name, kind, _ in planted), PREAMBLE.count("\n") + 1))
    assert [places.get(number) for number in sorted(numbers)] == [(name, "typo") for name in LINES], (
        done.stdout + done.stderr
    )


def test_the_command_line_knows_the_usual_events():
    assert tuple(kind.tag() for kind in USUAL_EVENTS) == EVENT_KINDS
