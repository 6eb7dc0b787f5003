"""The commissioning report: what its template needs from a finished check."""

from collections.abc import Mapping

from ocppctl.files.report_fields import LABELS, NOTES, SITE
from ocppctl.operations.commissioning import ALL_TITLES, CHANGING
from ocppctl.protocols import table
from ocppctl.reports.chart import Chart, Marker, Series, line_chart
from ocppctl.reports.environment import render
from ocppctl.workflows.check.outcome import CheckRecord


def report_html(record: CheckRecord) -> str:
    return render(
        "commissioning.html",
        record=record,
        protocol=table.label(record.charger["protocol"]),
        left_out=[
            ALL_TITLES[name] for name in record.left_out if not (record.only_read and name in CHANGING)
        ],
        highest_w=max((each.power_w for each in record.points if each.power_w is not None), default=None),
        chart=_chart(record),
        **entered(record.fields),
    )


def entered(fields: Mapping[str, str]) -> dict[str, object]:
    """What a person typed in, for a template. The usual fields come first."""
    names = [*(name for name in LABELS if name in fields), *(name for name in fields if name not in LABELS)]
    entries = [(LABELS.get(name, name), fields[name]) for name in names if name != NOTES]
    return {"entries": entries, "notes": fields.get(NOTES, ""), "site": fields.get(SITE)}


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
