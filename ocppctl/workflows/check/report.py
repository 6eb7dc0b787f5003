"""The commissioning report: what its template needs from a finished check."""

from ocppctl.operations.commissioning import CHANGING, TITLES
from ocppctl.protocols import table
from ocppctl.reports.chart import Chart, Marker, Series, line_chart
from ocppctl.reports.environment import render
from ocppctl.workflows.check.outcome import CheckRecord


def report_html(record: CheckRecord) -> str:
    only_read = set(record.left_out) >= CHANGING
    return render(
        "commissioning.html",
        record=record,
        protocol=table.label(record.charger["protocol"]),
        only_read=only_read,
        left_out=[TITLES[name] for name in record.left_out if not (only_read and name in CHANGING)],
        highest_w=max((each.power_w for each in record.points if each.power_w is not None), default=None),
        chart=_chart(record),
    )


def _chart(record: CheckRecord) -> Chart | None:
    markers = {}
    if limit := record.limit:
        value, unit = (limit.amount / 1000, "kW") if limit.unit == "W" else (limit.amount, "A")
        markers[unit] = Marker(limit.began_at, limit.ended_at, value, f"limit {value:g} {unit}")
    kilowatts = [(each.moment, each.power_w / 1000) for each in record.points if each.power_w is not None]
    amperes = [(each.moment, each.current_a) for each in record.points if each.current_a is not None]
    return line_chart(
        "Power and current during the test charge",
        Series("Power (kW)", kilowatts, markers.get("kW")),
        Series("Current on the busiest phase (A)", amperes, markers.get("A")),
    )
