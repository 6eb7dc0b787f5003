import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocppctl.errors import InputError
from ocppctl.files.configuration import FORMATS, read_configuration, write_configuration
from ocppctl.files.exports import format_of


def entry(key, value, readonly=None):
    return {"key": key, "value": value, "readonly": readonly}


def read(text):
    return read_configuration(text.encode(), "settings")


@pytest.mark.parametrize(
    "text",
    [
        'key,value\nA,1.50\nB,"x,y=z"\nC,true',
        "sep=;\nSite settings\n\nName ; Value;Note\n A ; 1.50;n\nB;x,y=z\nC;true",
        "# site\n[ocpp]\nA = 1.50\r\n\r\nB=x,y=z\nC=true\na=1.50",
        "Key=Value\nA=1.50\nB=x,y=z\nC=true",
        '{"A": 1.50, "B": "x,y=z", "C": true}',
        '[3, "1", {"configurationKey": [{"key": "A", "value": 1.50}, {"key": "B", "value": "x,y=z"},'
        '{"Key": "C", "Value": true}], "unknownKey": ["D"]}]',
    ],
)
def test_every_shape(text):
    assert read(text) == [entry("A", "1.50"), entry("B", "x,y=z"), entry("C", "true")]


def test_access_column():
    assert read("key,value,access\nA,,R\nB,1,RW") == [entry("A", "", True), entry("B", "1", False)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("key,value\nA,x,y", "line 2: 'y' is in column 3"),
        ("key,value,readonly\nA,x,y2", "line 2: .*read-only"),
        ("A=1\na=2", "line 2: .*'2' here and '1' at line 1"),
        ("A=1\nB", "line 2: 'B' is not key=value"),
        ("key,value\nSerial,1.23E+15", "line 2: .*turned into a number"),
        ("key,value\nA,1\nEnd of list", "line 3: .*remark"),
        ("key\nA", "line 1: .*value column"),
        ('{"A": [1]}', "key 'A': the value is a list"),
        ('{"format": 2, "keys": []}', "format '2'"),
        ("", "empty"),
    ],
)
def test_doubt_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=f"^settings.*{message}"):
        read(text)


@pytest.mark.parametrize("format", FORMATS)
def test_awkward_values_read_back(format):
    values = [
        None,
        "",
        " a ",
        "007",
        "-5",
        "=1+1",
        '="1"',
        "a;=b",
        "한글",
        "a\r\nb\0",
        "1.5E+3",
        "\ud800",
        "#N/A",
    ]
    entries = [entry(f"K{n}", value, [None, True, False][n % 3]) for n, value in enumerate(values)]
    assert read_configuration(write_configuration(entries, format, {}), "c") == entries


@given(st.text(max_size=12), st.sampled_from(["json", "csv", "tsv"]))
def test_any_value_reads_back(value, format):
    entries = [entry("K", value)]
    assert read_configuration(write_configuration(entries, format, {}), "c") == entries


def test_an_edited_value_outranks_the_exact_one():
    assert read("key,value,exactJson\nA,new,null\nB,,null") == [entry("A", "new"), entry("B", None)]


def test_backup_layout():
    written = json.loads(write_configuration([entry("A", None, True)], "json", {"charger": "CP1"}))
    assert written == {"format": 1, "charger": "CP1", "configurationKey": [{"key": "A", "readonly": True}]}


def test_a_name_chooses_the_format():
    assert [format_of(name, FORMATS, "json") for name in ("a.XLSX", "a.bak", "-")] == ["xlsx", "json", "json"]


def test_example():
    data = (Path(__file__).parents[2] / "examples" / "settings.csv").read_bytes()
    assert read_configuration(data, "settings.csv")[0] == entry("HeartbeatInterval", "300")


def test_the_json_output_of_get_configuration_is_a_file_too():
    entries = [{"key": "HeartbeatInterval", "readonly": False, "value": "60"}]
    printed = {"charger": "CP1", "action": "GetConfiguration", "ok": True, "configuration": entries}
    assert read_configuration(json.dumps(printed).encode(), "out.json") == entries
