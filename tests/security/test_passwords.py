import base64
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocppctl.errors import InputError
from ocppctl.security.passwords import hash_password, parse_basic, verify

KEY = "0001020304050607FFFFFFFFFFFFFFFFFFFFFFFF"
RAW = bytes.fromhex(KEY)


def basic(credentials):
    return "Basic " + base64.b64encode(credentials).decode()


def test_the_specifications_example_logs_in():
    presented = parse_basic("Basic QUwxMDAwOgABAgMEBQYH////////////////", "AL1000")
    assert presented == RAW
    assert verify(hash_password(KEY), presented)


@pytest.mark.parametrize("typed", [KEY, KEY.lower(), KEY + "\r\n", "\ufeff" + KEY])
@pytest.mark.parametrize("presented", [RAW, KEY.encode(), KEY.lower().encode()])
def test_a_hex_key_matches_as_bytes_and_as_text(typed, presented):
    assert verify(json.loads(json.dumps(hash_password(typed))), presented)


@pytest.mark.parametrize("presented", [b"", RAW[:-1], RAW + b"\0", KEY.encode() + b"00", b"\xff" * 5000])
def test_anything_else_is_refused(presented):
    assert not verify(hash_password(KEY), presented)


def test_a_plain_password_matches_exactly():
    record = hash_password("충전 Pass:word")
    assert verify(record, "충전 Pass:word".encode())
    assert not verify(record, "충전 pass:word".encode())
    assert not verify(record, "충전 Pass:word".encode().hex().encode())


def test_records_are_salted_and_do_not_hold_the_key():
    first, second = hash_password(KEY), hash_password(KEY)
    assert first["hash"] != second["hash"]
    assert KEY.lower() not in json.dumps(first).lower()


@pytest.mark.parametrize("typed", ["", " \n", "a\nb", "a\0b", "\udc80", " padded", "x" * 257])
def test_unusable_passwords_are_refused_with_a_fix(typed):
    with pytest.raises(InputError) as refusal:
        hash_password(typed)
    assert refusal.value.hint


@pytest.mark.parametrize(
    "damage", [{"hash": ""}, {"salt": None}, {"rounds": 10**12}, {"rounds": "x"}, {"scheme": "none"}]
)
def test_a_damaged_record_admits_nobody(damage):
    assert not verify(hash_password(KEY) | damage, RAW)
    assert not verify({}, RAW)


@given(st.text(min_size=1), st.binary())
def test_any_identity_and_key_survive_the_header(identity, key):
    assert parse_basic(basic(identity.encode() + b":" + key), identity) == key


def test_scheme_case_spacing_and_padding_are_free():
    assert parse_basic("  bAsIc   " + basic(b"a:b:cd!").split()[1].rstrip("="), "a:b") == b"cd!"


@pytest.mark.parametrize(
    "header", ["", "Basic", "Basic !!!", "Basic é", "Bearer Q1AxOng=", basic(b"CP10:x"), basic(b"CP1")]
)
def test_other_headers_give_no_password(header):
    assert parse_basic(header, "CP1") is None
