import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocppctl.errors import InputError
from ocppctl.files.documents import read_json

VALUES = st.recursive(
    st.none() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=6,
)


@given(VALUES)
def test_valid_json_reads_back(value):
    assert read_json(json.dumps(value).encode("utf-16"), "f") == value


def test_a_repeated_key_with_one_value_is_harmless():
    assert read_json(b'{"a": [1], "b": {"a": 2}, "a": [ 1 ]}', "f") == {"a": [1], "b": {"a": 2}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": 1,\n "a": 2}', "line 2, column 2: the key 'a' appears twice"),
        ('{"a": 1, "\\u0061": true}', "appears twice"),
        ('{"a":\r NaN}', "line 2, column 2: 'NaN'"),
        ("[1e999]", "not a usable number"),
        ("9" * 5000, "not a usable number"),
        ("[" * 100_000, "column 65: .* nested"),
        ("[1,]", "no comma before"),
        ("{'a': 1}", "double quotes"),
        ("// hello\n1", "no comments"),
        ("[True]", "lower case"),
        ('{"a": ', "ends too soon"),
        ("{}\n{}", "line 2, column 1: a second document"),
        (" ", "empty"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_are_placed_and_explained(text, message):
    with pytest.raises(InputError, match=f"^p.json.*{message}"):
        read_json(text.encode(), "p.json")
