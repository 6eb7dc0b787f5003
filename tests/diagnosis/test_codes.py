"""Fault codes in words, and a vendor's table of them."""

from pathlib import Path

import pytest

from ocppctl.core.fault_codes import CHARGEX_CODES, OCPP_CODES
from ocppctl.diagnosis.codes import CodeBook
from ocppctl.errors import InputError
from ocppctl.files.vendor_codes import VendorCode, read_codes
from ocppctl.protocols.ocpp16.schemas import SCHEMAS


def test_every_public_code_is_explained():
    assert set(OCPP_CODES) == set(SCHEMAS.get("StatusNotification")["properties"]["errorCode"]["enum"])
    assert list(CHARGEX_CODES) == [f"CX{number:03}" for number in range(1, 27)]


@pytest.mark.parametrize(
    ("error_code", "vendor_code", "meaning", "side"),
    [
        ("OtherError", "cx020", "the plug is not fully in", "driver"),
        ("OtherError", "CX005, CX015", "the voltage is too high; the mains supply was lost", "supply"),
        ("OverVoltage", "999", "the voltage is too high", "supply"),
        ("OverVoltage", "0042", "ours", "supply"),
        ("OtherError", "7", "an error that OCPP has no code for", "unknown"),
    ],
)
def test_the_most_specific_table_wins(error_code, vendor_code, meaning, side):
    entered = [
        VendorCode("42", "ours", vendor="acme"),
        VendorCode("42", "anybody's"),
        VendorCode("7", "x", vendor="Other"),
    ]
    assert CodeBook("ACME Ltd", entered, {}).explain(error_code, vendor_code)[:2] == (meaning, side)


@pytest.mark.parametrize(
    "data",
    [
        b"code,meaning,check\nE42,Fan stuck,Clean it\n",
        "Codes\n\nError Code;Description;Remedy\r\n E42 ;Fan stuck.;Clean it.\r\n".encode("utf-16"),
        b'[{"code": "E42", "meaning": "Fan stuck", "check": "Clean it"}]',
    ],
)
def test_a_table_in_any_usual_form(data):
    assert read_codes(data, "codes") == [VendorCode("E42", "Fan stuck", "Clean it.")]


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (b"E42,Fan stuck\n", "no header"),
        (b"code,meaning\nE42,\n", "line 2: the meaning is empty"),
        (b"code,meaning\nE42,a\ne42,b\n", "listed twice"),
        (b"code,meaning,side\nE42,a,moon\n", "not a valid side"),
    ],
)
def test_a_bad_table_is_refused(data, said):
    with pytest.raises(InputError, match=said):
        read_codes(data, "codes")


async def test_the_table_in_the_home_and_the_one_given(story):
    example = Path(__file__).parents[2] / "examples" / "fault-codes.csv"
    story.console.home.fault_codes.write_bytes(example.read_bytes() + b"S7,door open,Shut it.,driver,\n")
    await story.charger.status("Available")
    await story.fault("OtherError", "S7")
    (problem,) = (await story.diagnose())["problems"]
    assert "door open" in problem["summary"] and (problem["side"], problem["advice"]) == (
        "driver",
        "Shut it.",
    )
    assert (await story.diagnose(codes=[VendorCode("s7", "lid open")]))["faults"][0]["meaning"] == "lid open"
