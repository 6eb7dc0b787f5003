import json

import pytest
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from hypothesis import given
from hypothesis import strategies as st

from ocppctl.errors import InputError
from ocppctl.signed_meter.extraction import by_transaction, in_file
from ocppctl.signed_meter.keys import read_key
from ocppctl.signed_meter.verification import verify, verify_samples
from tests.signed_meter.records import BEGIN, END, KEY, OTHER_KEY, b64, der, reading, record

GIVEN = read_key(der(), "given")
POINT = KEY.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
PEM = KEY.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo).decode()


def checked(*values, key=GIVEN, wh=2500, stopped="2026-01-01T09:01:00Z", repaired=False):
    samples = [{"value": value, "repaired": repaired} for value in values]
    return verify_samples(samples, {"energyWh": wh, "stoppedAt": stopped}, key)


def in_text(text, key=None):
    results = [verify(group, key, "file") for group in by_transaction(in_file(text, "f"))]
    return [(result.verdict, result.signed_wh) for result in results]


def end(**fields):
    return record(reading("E", 3500, **fields), page=2)


def side_by_side(signature):
    return b"".join(number.to_bytes(32) for number in utils.decode_dss_signature(signature)).hex()


@pytest.mark.parametrize(
    ("name", "curve"),
    [
        ("secp192r1", ec.SECP192R1),
        ("secp256r1", ec.SECP256R1),
        ("secp256k1", ec.SECP256K1),
        ("secp384r1", ec.SECP384R1),
        ("brainpool256r1", ec.BrainpoolP256R1),
        ("brainpoolP256r1", ec.BrainpoolP256R1),
        ("brainpool384r1", ec.BrainpoolP384R1),
    ],
)
def test_each_curve_verifies_with_a_bare_point_and_fails_once_changed(name, curve):
    key = ec.derive_private_key(99, curve())
    point = key.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)[1:].hex()
    text = record(reading("B", 1000), reading("E", 3500), key=key, SA=f"ECDSA-{name}-SHA256")
    assert checked(text, key=read_key(point, "given")).verdict == "verified"
    changed = checked(text.replace("3500", "3501"), key=read_key(point, "given"))
    assert (changed.verdict, changed.signed_wh) == ("failed", None)


@pytest.mark.parametrize(
    "written",
    [
        der().hex(" ", 2).upper(),
        der().hex(":"),
        b64(der()),
        b64(der().hex()),
        PEM,
        b64(PEM),
        POINT.hex(),
        KEY.public_key().public_bytes(Encoding.X962, PublicFormat.CompressedPoint).hex(),
        f"oca:base16:asn1:{der().hex()}",
        b64(f"oca:base16:asn1:{der().hex()}"),
    ],
)
def test_key_forms(written):
    result = checked(BEGIN, END, key=read_key(written, "given"))
    assert (result.verdict, [key.to_json()["hex"] for key in result.keys]) == (
        "verified",
        [der().hex().upper()],
    )


@pytest.mark.parametrize("written", ["", "meter.pem", der().hex()[:-2], der().hex()[:-2] + "00"])
def test_a_mistyped_key_is_bad_input_and_no_failed_signature(written):
    with pytest.raises(InputError, match="cannot be read"):
        read_key(written, "given")


ROUGH = {"RU": "kWh", "RI": "01-00:01.08.00*FF"}
EXPORT = {"RI": "1-b:2.8.0"}
CASES = {
    "hex and base64": ([BEGIN.encode().hex(), b64(END)], "verified", []),
    "sent twice": ([BEGIN, BEGIN, END], "verified", []),
    "base64 signature": (
        [BEGIN, record(reading("E", 3500), page=2, encode=b64, SE="base64")],
        "verified",
        [],
    ),
    "bare signature": ([BEGIN, record(reading("E", 3500), page=2, encode=side_by_side)], "verified", []),
    "fields left out": ([record(reading("B", " 1.000", **ROUGH), {"TX": "L", "RV": 3.5})], "verified", []),
    "rough meter": ([record(reading("B", 1.1, **ROUGH), reading("E", 3.5, **ROUGH))], "verified", []),
    "cable loss": ([record(reading("B", 1000), reading("E", 3400, CL=100))], "verified", []),
    "gap": ([BEGIN, record(reading("E", 3500), page=4)], "verified", ["page-gap"]),
    "time flag": ([BEGIN, end(EF="t")], "verified", ["time-flag"]),
    "other energy": ([BEGIN, record(reading("E", 3520), page=2)], "different", []),
    "energy flag": ([BEGIN, end(EF="E")], "failed", ["error-flag"]),
    "state": ([BEGIN, end(ST="M")], "failed", ["meter-state"]),
    "falling": ([BEGIN, record(reading("E", 900), page=2)], "failed", ["negative"]),
    "other meter": ([BEGIN, record(reading("E", 3500), serial="M2")], "failed", ["other-meter"]),
    "other key": ([BEGIN, record(reading("E", 3500), key=OTHER_KEY)], "failed", ["signature"]),
    "no end": ([BEGIN], "unchecked", ["no-end"]),
    "no begin": ([END], "unchecked", ["no-begin"]),
    "unit": ([BEGIN, end(RU="MJ")], "unchecked", ["unit"]),
    "export": ([record(reading("B", 0, **EXPORT), reading("E", 9, **EXPORT))], "unchecked", ["no-energy"]),
    "cut short": ([BEGIN, END[:-20]], "unchecked", ["cannot-check"]),
    "masked": ([BEGIN, END.replace("M|1", "********")], "unchecked", ["cannot-check"]),
    "secp192k1": ([record(reading("B", 1), SA="ECDSA-secp192k1-SHA256")], "unchecked", ["cannot-check"]),
}


@pytest.mark.parametrize(("values", "verdict", "codes"), CASES.values(), ids=CASES)
def test_verdicts(values, verdict, codes):
    result = checked(*values)
    assert (result.verdict, [problem.code for problem in result.problems]) == (verdict, codes)


@pytest.mark.parametrize(
    ("value", "name"),
    [
        ("AP;0;3;" + "A" * 60, "'Alfen'"),
        ("1b1b1b1b01010101" + "76" * 40, "'EDL'"),
        (json.dumps({"signedMeterData": "QUJD" * 20, "encodingMethod": "EDL"}), "'EDL'"),
        ("ab" * 80, "an unknown format"),
    ],
)
def test_other_formats_are_named_and_never_fail(value, name):
    result = checked(value)
    assert result.verdict == "unchecked" and name in result.problems[0].message


def test_a_running_charge_is_not_compared_and_a_repaired_frame_is_not_blamed():
    assert checked(BEGIN, stopped=None).verdict == "verified"
    assert checked(BEGIN, END.replace("3500", "35"), repaired=True).verdict == "unchecked"


def test_a_key_sent_once_serves_the_transaction_and_a_given_key_outranks_it():
    first = json.dumps({"signedMeterData": b64(BEGIN), "publicKey": b64(der())})
    second = json.dumps({"signedMeterData": b64(END), "publicKey": ""})
    result = checked(first, second, key=None)
    assert (result.verdict, result.keys[0].source) == ("verified", "value")
    assert "label" in result.key_notes()[-1]
    assert checked(first, second, key=read_key(der(OTHER_KEY), "given")).verdict == "failed"


def xml(*texts):
    key = f"<publicKey>{der().hex()}</publicKey>"
    values = "".join(
        f'<value transactionId="7"><signedData>{text}</signedData>{key}</value>' for text in texts
    )
    return f'<?xml version="1.0" encoding="utf-16"?><values xmlns="urn:x">{values}</values>'


@pytest.mark.parametrize(
    "text",
    [
        xml(BEGIN, b64(END)),
        f"{END}\n{END}\n{BEGIN}\n{PEM}",
        f"key {der().hex()}\n10:00 got {BEGIN.encode().hex()}\n10:01 got {b64(END)} ok",
        (record(reading("B", 1000), reading("E", 3500), indent=1) + f"\n{b64(der())}").replace("\n", "\r\n"),
        json.dumps({"publicKey": PEM, "values": [BEGIN, END]}, indent=2),
        "\n".join(
            f"in {json.dumps([2, 'a', 'MeterValues', {'signedMeterData': each, 'publicKey': b64(der())}])}"
            for each in (BEGIN, END)
        ),
    ],
    ids=["xml", "lines", "log", "windows", "json", "frames"],
)
def test_file_forms(text):
    assert in_text(text) == [("verified", 2500)]


def test_a_file_of_several_charges_gives_a_verdict_for_each():
    later = record(reading("B", 3500, TM="later"), reading("E", 3600), page=3)
    assert in_text(f"{later}\n{BEGIN}\n{END}", GIVEN) == [("verified", 2500), ("verified", 100)]
    assert in_text(f"{BEGIN}\n{record(reading('E', 3500), serial='M2')}", GIVEN) == [("failed", None)]


def test_xml_entities_are_refused():
    with pytest.raises(InputError, match=r"line 2.*DOCTYPE"):
        in_file('<?xml version="1.0"?>\n<!DOCTYPE v [<!ENTITY a "b">]><values>&a;</values>', "f")


@given(st.integers(5, END.index("}|{")), st.characters())
def test_no_change_to_the_payload_is_verified(place, character):
    changed = END[:place] + character + END[place + 1 :]
    assert (checked(BEGIN, changed).verdict == "verified") == (changed == END)
