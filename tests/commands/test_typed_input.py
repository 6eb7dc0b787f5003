"""What a person types or pipes is read as it was meant, or refused with the cause."""

import io
import shlex
import sys
import time
from datetime import datetime

import pytest

from ocppctl import timestamps
from ocppctl.commands.command import Context
from ocppctl.commands.main import execute
from ocppctl.commands.output import Output
from ocppctl.display.site_rows import shown_connectors
from ocppctl.errors import InputError
from ocppctl.files.configuration import read_configuration, write_configuration
from ocppctl.files.encoding import decode_lines
from ocppctl.home import Home
from ocppctl.operations.params import DURATION, LIMIT, SINCE, TIME, integer
from tests.support.wire import simulated


def run(site, line):
    out, err = io.StringIO(), io.StringIO()
    context = Context(Home(site.home), Output(out, err))
    try:
        return execute(context, shlex.split(line)), out.getvalue(), err.getvalue()
    finally:
        context.client.close()


@pytest.mark.parametrize(
    ("kind", "typed", "value"),
    [
        (LIMIT, "7,4kW", "7400W"),
        (LIMIT, "7.400kW", "7400W"),
        (LIMIT, "11 000 W", "11000W"),
        (LIMIT, "１６Ａ", "16A"),
        (LIMIT, "0.007125kW", "7.1250W"),
        (DURATION, "2 hours", 7200),
        (DURATION, "2시간 30분", 9000),
        (DURATION, "1,5 Std", 5400),
        (DURATION, "1h30m", 5400),
        (integer(), "１２", 12),
    ],
)
def test_values_are_read_and_parse_again_unchanged(kind, typed, value):
    assert kind.parse(typed) == kind.parse(value) == value


@pytest.mark.parametrize(
    "typed",
    [
        "2027-12-19 14.30",
        "2027-12-19T14.30.00",
        "19.12.2027 14:30",
        "19.12.2027 14.30 Uhr",
        "2027/12/19 2:30 PM",
        "2027년 12월 19일 오후 2시 30분",
        "２０２７-１２-１９ １４:３０",
    ],
)
def test_times_are_read_as_in_files(typed):
    assert TIME.parse(typed) == timestamps.iso(datetime(2027, 12, 19, 14, 30).astimezone().timestamp())


def test_a_date_alone_and_a_duration_back():
    assert TIME.parse("2027/12/19") == TIME.parse("2027-12-19")
    assert round(time.time() - timestamps.seconds(SINCE.parse("2 Hours")), -2) == 7200


@pytest.mark.parametrize(
    ("kind", "typed", "cause"),
    [
        (LIMIT, "7.400W", "could mean 7400 or 7.4"),
        (LIMIT, "7,400kW", "ambiguous"),
        (TIME, "03/04/2027", "could be 2027-04-03 or 2027-03-04"),
        (TIME, "2027-12-19 14.5", "not a time"),
        (TIME, "2027-12-19T14:30.5", "not a time"),
        (TIME, "2027-12-19+09:00", "not a time"),
        (TIME, "12.10", "not a time"),
        (TIME, "+6 months", "months and years differ"),
    ],
)
def test_doubtful_values_are_refused(kind, typed, cause):
    with pytest.raises(InputError, match=cause):
        kind.parse(typed)


def test_commands_say_how_they_read_their_input(site, tmp_path):
    (tmp_path / "t.csv").write_text("idTag,Owner,paid\nAA11,Kim,yes\nBB22,Lee,no\n")
    file = shlex.quote(str(tmp_path / "t.csv"))
    for line, code, out, err in (
        ("tag add ' AB12 ' --json", 0, '"idTag": "AB12"', "without the spaces"),
        ("tag remove ' AB12 '", 0, "Removed 1", ""),
        ("tag add A --expires +6M --json", 0, "expiryDate", "(in 6m). M means minutes, not months"),
        ("tag add A --expires '2027-12-19 14.30'", 0, "Replaced", "was read as 2027-12-19 14:30:00"),
        ("tag add A --parent P --parent=Q --json", 0, '"Q"', "--parent was given more than once"),
        ("set-charging-profile CP1 --period 0=7,4kW --period +6M=6kW --dry-run", 0, "7400", "not months"),
        ("set-charging-profile CP1 --period '19.12.2037 14:30=6A' --dry-run", 0, "", "as 2037-12-19 14:30"),
        ("call CP1 Reset {type:Soft}", 2, "", "@FILE"),
        ("call CP1 Reset {type: Soft}", 2, "", "@FILE"),
        ("""call CP1 Reset "'{type:Soft}'" """, 2, "", "@FILE"),
        ("send-local-list CP1 --clear --list-version 0 --dry-run --json", 0, "errata 3.52", ""),
        (f"tag import {file}", 2, "", "--column paid=allowed"),
        (f"send-local-list CP1 {file} --dry-run", 2, "", "--column paid=allowed"),
        (f"tag import {file} --column paid=allowed --dry-run", 0, "BB22\tBlocked", "ignored: 'Owner'"),
        (f"send-local-list CP1 {file} --column paid=allowed --dry-run --json", 0, "ignored: 'Owner'", ""),
    ):
        ran = run(site, line)
        assert ran[0] == code and out in ran[1] and err in ran[2], (line, ran)


@pytest.mark.parametrize(
    "line", ["Max=16  # amps", "Max=16 ;amps", "Max=16# amps", "Max=a b // c", "Max= # none"]
)
def test_a_remark_after_a_setting_names_its_line(line):
    with pytest.raises(InputError, match=r"line 2: the value of 'Max' seems to end with a remark"):
        read_configuration(f"A=1\n{line}\n".encode(), "s.txt")


def test_values_that_only_resemble_a_remark_are_kept():
    values = ["Bay #3", "#ff0000", "ws://h/p#x", "a; b", "1;2"]
    text = "".join(f"K{number}={value}\n" for number, value in enumerate(values))
    assert [entry["value"] for entry in read_configuration(text.encode(), "s")] == values
    with pytest.raises(InputError, match="remark"):
        read_configuration(b"key,value\nMax,16  # amps", "s")
    entries = [{"key": "Max", "value": "16  # amps", "readonly": False}]
    assert read_configuration(write_configuration(entries, "csv", {}), "s") == entries


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp949"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_piped_lines_are_decoded_as_a_file_is(encoding, end):
    lines = ["", "tag add A", "tag add 홍길동", "tag list"]
    stream = io.BytesIO(end.join(lines).encode(encoding))
    assert [line.rstrip("\r\n") for line in decode_lines(stream, "script")] == lines


async def test_a_piped_script_from_windows_runs(site):
    ran = await site.cli("shell", stdin="tag add A\rtag add B\r".encode("utf-16"))
    assert (ran.code, [tag["idTag"] for tag in await site.call("tags.list")]) == (0, ["A", "B"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_key_on_standard_input_loses_its_byte_order_mark(idle_site, monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("0123abcd\r\n".encode(encoding))))
    context = Context(Home(idle_site.home), Output(io.StringIO(), io.StringIO()))
    assert context.read_secret("").rstrip("\r\n") == "0123abcd"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("port = " + "[" * 1000 + "]" * 1000, "nested too deeply"),
        ("port = " + "{a = " * 1000 + "1" + "}" * 1000, "nested too deeply"),
        ("read_only" + ".a" * 1000 + " = 1", "is not text"),
        ("port = " + "1" * 5000, "not valid TOML"),
        ("read-only = true\nread_only = false", "twice"),
    ],
    ids=["lists", "tables", "dotted keys", "digits", "repeated"],
)
def test_a_strange_config_file_gives_a_message(idle_site, text, cause):
    (idle_site.home / "config.toml").write_text(text)
    code, _, err = run(idle_site, "status")
    assert (code, cause in err) == (2, True)


async def test_a_read_only_console_refuses_a_raw_request_for_a_new_key_pair(idle_site):
    site = idle_site.serve("--read-only")
    async with simulated(site):
        for action, message in (
            ("ExtendedTriggerMessage", "SignChargePointCertificate"),
            ("TriggerMessage", "signchargepointcertificate"),
        ):
            payload = {"requestedMessage": message}
            result = await site.run("call", "CP1", action=action, payload=payload, no_validate=True)
            assert result["error"]["code"] == "ReadOnly"
        payload = {"requestedMessage": "Heartbeat"}
        assert (await site.run("call", "CP1", action="TriggerMessage", payload=payload))["ok"]


@pytest.mark.parametrize(
    ("status", "rows"), [(None, [1]), ("Available", [1]), ("Unavailable", [0, 1]), ("Faulted", [0, 1])]
)
def test_connector_0_gets_a_row_only_when_it_is_notable(status, rows):
    charger = {"connectors": [{"id": 0, "status": status}, {"id": 1, "status": "Available"}]}
    assert [each["id"] for each in shown_connectors(charger)] == rows
