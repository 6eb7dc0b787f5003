"""The diagnosis of a log claims nothing that only its missing frames could show."""

import json

import pytest

from ocppctl.timestamps import iso
from tests.importers.days import MARCH, replayed, stored


def status(name):
    return "StatusNotification", {"connectorId": 1, "status": name, "errorCode": "NoError"}


START = "StartTransaction", {"connectorId": 1, "idTag": "T1", "meterStart": 0, "timestamp": iso(MARCH + 40)}
STOP = "StopTransaction", {"transactionId": 7, "meterStop": 0, "timestamp": iso(MARCH + 120)}
SAMPLE = {"timestamp": iso(MARCH + 120), "sampledValue": [{"value": "200"}]}
READING = "MeterValues", {"connectorId": 1, "transactionId": 7, "meterValue": [SAMPLE]}
CARD = [status("Preparing"), ("Authorize", {"idTag": "T1"}), status("Available")]


def attempt_of(folder, calls, reply=lambda number, action: ""):
    text = "".join(
        f"{iso(MARCH + 40 * n)} cp=CP1 RX {json.dumps([2, str(n), *call])}\n"
        f"{iso(MARCH + 40 * n + 1)} cp=CP1 TX {reply(n, call[0])}\n"
        for n, call in enumerate(calls)
    )
    ((diagnosis,),) = stored(replayed(text, folder), "diagnose")
    (attempt,) = diagnosis["attempts"]
    return attempt


@pytest.mark.parametrize(
    ("calls", "outcome"),
    [
        (CARD, "not-started"),
        ([status("Preparing"), START, status("SuspendedEVSE"), STOP, status("Available")], "no-energy"),
    ],
)
def test_a_log_without_the_backend_blames_no_side(tmp_path, calls, outcome):
    attempt = attempt_of(tmp_path, calls)
    assert (attempt["outcome"], attempt["side"]) == (outcome, "unknown")
    assert "refused" not in attempt["explanation"]


@pytest.mark.parametrize(
    ("answer", "side"),
    [('[3,"1",{"idTagInfo":{"sta', "unknown"), ('[4,"1","InternalError","",{}]', "backend")],
)
def test_an_answer_that_the_log_cut_is_no_refusal(tmp_path, answer, side):
    attempt = attempt_of(tmp_path, CARD, lambda n, action: answer if n == 1 else f'[3,"{n}",{{}}]')
    assert attempt["side"] == side


def test_a_running_charge_whose_start_has_no_answer_has_its_energy(tmp_path):
    attempt = attempt_of(tmp_path, [status("Preparing"), START, status("Charging"), READING])
    assert (attempt["transactionId"], attempt["energyWh"]) == (7, 200)
