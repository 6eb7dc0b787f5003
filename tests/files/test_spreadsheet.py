import itertools
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocppctl.files.spreadsheet import csv_bytes, guard, unguard


def test_what_excel_needs():
    data = b"".join(csv_bytes(["이름", "n"], [['a,"b"', -5], [None, -0.5], [True, float("nan")]]))
    assert data.decode() == '\ufeff이름,n\r\n"a,""b""",-5\r\n,-0.5\r\ntrue,\r\n'


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-1+1", "@SUM(A1)", "\t=1", " =1", "a;=1", "a\n=1", 'a;"=1'])
def test_text_is_never_a_formula(text):
    written = b"".join(csv_bytes(["a"], [[text]])).decode()
    assert not re.search(r'[;\t\n][" ]*[=+@-]', written)


def test_controls_and_surrogates_are_spelled_out():
    assert b"".join(csv_bytes(["a"], [["\x1b[2J\ud800"]])).endswith(b"\\x1b[2J\\ud800\r\n")


@given(st.text("'=-5; a\"\n", max_size=8))
def test_the_guard_can_be_undone(text):
    assert unguard(guard(text)) == text


def test_rows_stream():
    first, second = itertools.islice(csv_bytes(["n"], ([n] for n in range(10**7))), 2)
    assert len(first) < 100_000
    assert int(second.split()[0]) == int(first.split()[-1]) + 1
