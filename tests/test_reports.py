"""The parts that all HTML reports share."""

import subprocess
import sys

from ocppctl.reports.chart import Marker, Series, line_chart
from ocppctl.workflows.check.outcome import CheckOutcome, CheckRecord, Point
from ocppctl.workflows.check.report import report_html

HOSTILE = '<script>{{ 7 * 7 }}"\x1b\u202e\ud800'


def test_a_chargers_text_stays_text_everywhere():
    charger = dict.fromkeys(("id", "name", "vendor", "model", "serial", "firmware", "protocol"), HOSTILE)
    frame = {
        "time": HOSTILE,
        "direction": "in",
        "action": HOSTILE,
        "kind": None,
        "raw": HOSTILE,
        "protocol": None,
    }
    finding = {"severity": "error", "count": 2, "lastSeen": 0, "message": HOSTILE, "hint": HOSTILE}
    record = CheckRecord(
        charger | {"connectors": []},
        began_at=0,
        outcomes=[CheckOutcome("boot", "failed", HOSTILE, 0, (frame, frame), 3)],
        not_restored=[HOSTILE],
        faults=[HOSTILE],
        findings=[finding | {"category": each} for each in ("fault", "protocol", "event")],
        transaction={"connector": 1, "id": HOSTILE, "energyWh": None},
        points=[Point(0, 7000, None), Point(5, 1e30, None)],
    )
    page = report_html(record).encode().decode()
    assert not any(text in page for text in ("<script", "\x1b", "\u202e", "None", "&lt;time"))
    assert page.count("&lt;script&gt;{{ 7 * 7 }}") >= 20
    assert "3 frames left out" in page and '<small class="zone">UTC' in page


def test_a_chart_places_points_and_its_marker_on_one_scale():
    series = Series("A", [(100, 0), (110, 32), (120, 1e12)], Marker(110, 120, 32, "limit"))
    chart = line_chart("label", Series("empty", []), series)
    (panel,) = chart.panels
    assert panel.points == [(chart.left, panel.ticks[0].position), (panel.level.left, panel.level.y)]
    assert (panel.level.right, panel.ticks[-1].label, chart.ticks[-1].label) == (chart.right, "40", "20s")
    assert line_chart("label", Series("empty", [])) is None


def test_jinja2_is_imported_only_to_write_a_report():
    code = "import sys, ocppctl.workflows.check.runner; sys.exit('jinja2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
