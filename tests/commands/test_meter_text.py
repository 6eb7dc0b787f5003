"""Meter values as a person sees them: in the frames, and as a table."""

import io
import json

import pytest

from ocppctl.commands.event_lines import show_frame
from ocppctl.commands.meter_values import _show_latest
from ocppctl.commands.output import Output
from ocppctl.core.events import FrameEvent
from ocppctl.protocols.ocppj.summary import meter_summary
from ocppctl.tui.views.exchanges import Exchange

NOON = "2027-01-13T12:00:00Z"
POWER = {"measurand": "Power.Active.Import"}
CURRENTS = [{"measurand": "Current.Import", "phase": f"L{n}", "value": "16", "unit": "A"} for n in (1, 2, 3)]


def call(action, *samples, **fields):
    values = {"meterValue": [{"timestamp": NOON, "sampledValue": list(samples)}]} if samples else {}
    return json.dumps([2, "1", action, fields | values])


METER_16 = call(
    "MeterValues", {"value": "12340"}, POWER | {"value": "11", "unit": "kW"}, *CURRENTS, connectorId=2
)


@pytest.mark.parametrize(
    ("raw", "summary"),
    [
        (METER_16, "#2 11.0 kW 16/16/16 A 12.34 kWh"),
        (
            call("MeterValues", POWER | {"value": 74, "unitOfMeasure": {"multiplier": 2}}, evseId=1),
            "#1 7.4 kW",
        ),
        (
            call(
                "TransactionEvent",
                {"value": 12340, "context": "Transaction.End"},
                eventType="Ended",
                evse={"id": 1},
                seqNo=0,
                transactionInfo={"transactionId": "T1", "stoppedReason": "Local"},
            ),
            "#1 Ended Local 12.34 kWh seqNo 0 transaction T1",
        ),
        (call("MeterValues", {"value": "5"}, POWER | {"value": "n/a"}), None),
        (call("MeterValues", {"value": "5", "unit": ["kWh"]}), None),
        (call("MeterValues", {"measurand": "RPM", "value": "5"}), None),
        (call("MeterValues", "text"), None),
        (call("TransactionEvent", evse=1), None),
        ('[3,"1",{}]', None),
        ('[2,"1","MeterValues",{"meterV', None),
    ],
)
def test_a_sound_frame_is_summarized_and_any_other_is_left_as_it_came(raw, summary):
    action = "TransactionEvent" if "TransactionEvent" in raw else "MeterValues"
    assert meter_summary(action, raw) == summary


def test_people_get_the_summary_and_a_pipe_gets_the_frame():
    frame = FrameEvent(
        charger="CP1", protocol="ocpp1.6", direction="in", kind="call", action="MeterValues", raw=METER_16,
        message_id="1", latency_ms=None, origin=None,
    )  # fmt: skip
    screen, pipe = io.StringIO(), io.StringIO()
    show_frame(Output(screen, screen, width=80), frame)
    show_frame(Output(pipe, pipe), frame)
    assert "11.0 kW" in screen.getvalue() and "11.0 kW" in Exchange(frame).payload
    assert METER_16 in pipe.getvalue()


@pytest.mark.parametrize(("width", "left_out"), [(80, ["Tx"]), (60, ["Tx", "Temp", "Voltage"]), (140, [])])
def test_a_reading_stays_on_one_line(width, left_out, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    reading = {
        "time": NOON, "charger": "CP1", "connector": 1, "transactionId": "f" * 36,
        "powerW": 11000, "registerWh": 1234560, "socPercent": 80, "temperatureC": 31,
        "currentA": dict.fromkeys("123", 16), "voltageV": dict.fromkeys("123", 230),
    }  # fmt: skip
    table, notes = io.StringIO(), io.StringIO()
    _show_latest(Output(table, notes, width=width), [reading], True, 10)
    *_, headings, row = table.getvalue().splitlines()
    assert headings.startswith("Time") and "16.0/16.0/16.0 A" in row and len(row) <= width
    assert "2027-01-1" in table.getvalue()
    assert [name for name in ("Tx", "Temp", "Voltage") if name in notes.getvalue()] == left_out
