"""The `analyze` command, and what a log may and may not show."""

import io
import json
import math
import shlex
import sys
from pathlib import Path

import pytest

from ocppctl.commands import analysis
from ocppctl.commands.command import Context
from ocppctl.commands.main import execute
from ocppctl.commands.output import Output
from ocppctl.formatting import size
from ocppctl.home import Home
from ocppctl.importers import limits
from ocppctl.security.anonymizer import Anonymizer
from ocppctl.timestamps import iso
from tests.importers.days import MARCH, replayed, stored

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "backend.log"
ERASE_LINE = "\x1b[2K"
KEY = "0123456789abcdef0123456789abcdef"


def exchange(at, action, payload, reply, *, id=None):
    """The lines of a call and, unless `reply` is None, of its reply."""
    frames = [[2, id or f"c{at}", action, payload], [3, id or f"c{at}", reply]][: 1 if reply is None else 2]
    return "".join(
        f"{iso(MARCH + at + n / 10)} charger=CP1 {json.dumps(each)}\n" for n, each in enumerate(frames)
    )


def boot(at):
    reply = {"status": "Accepted", "currentTime": iso(MARCH + at), "interval": 300}
    return exchange(
        at, "BootNotification", {"chargePointVendor": "A", "chargePointModel": "B"}, reply, id="1"
    )


def beat(at, **options):
    return exchange(at, "Heartbeat", {}, {"currentTime": iso(MARCH + at)}, **options)


def status(at, word):
    return exchange(at, "StatusNotification", {"connectorId": 1, "errorCode": "NoError", "status": word}, {})


def start(at, number, meter, tag="T"):
    payload = {"connectorId": 1, "idTag": tag, "meterStart": meter, "timestamp": iso(MARCH + at)}
    return exchange(
        at,
        "StartTransaction",
        payload,
        number and {"transactionId": number, "idTagInfo": {"status": "Accepted"}},
    )


def stop(at, number, meter):
    return exchange(
        at, "StopTransaction", {"transactionId": number, "meterStop": meter, "timestamp": iso(MARCH + at)}, {}
    )


IDLE = boot(0) + status(1, "Available") + beat(300) + beat(600)
CASES = {
    "a call that the charger ignores": (
        IDLE + exchange(610, "ClearCache", {}, None) + beat(900),
        {"call-unanswered"},
    ),
    "a call at the end of the log": (IDLE + exchange(610, "ClearCache", {}, None) + beat(620), set()),
    "a call that the backend ignores": (
        IDLE + exchange(610, "Heartbeat", {}, None) + beat(900),
        {"backend-unanswered"},
    ),
    "a reply that the log lost": (IDLE + exchange(610, "Heartbeat", {}, None) + beat(611) + beat(900), set()),
    "a reply with a wrong id": (
        IDLE
        + exchange(610, "ClearCache", {}, {"status": "Accepted"}).replace('[3, "c610"', '[3, "x"')
        + beat(900),
        {"unmatched-reply", "call-unanswered"},
    ),
    "a stop with no start": (IDLE + stop(700, 5, 100), {"stop-without-start"}),
    "a stop whose start was earlier": (boot(0) + status(1, "Available") + stop(2, 5, 100) + beat(300), set()),
    "a start with no stop": (IDLE + start(610, 1, 0) + start(700, 2, 50), {"start-without-stop"}),
    "a stop in a gap": (IDLE + start(610, 1, 0) + start(90_000, 2, 50), set()),
    "a charge with no transaction": (
        IDLE + status(610, "Charging") + beat(900),
        {"charging-without-transaction"},
    ),
    "a skipped status": (IDLE + status(610, "Finishing"), {"illegal-transition"}),
    "a status in a gap": (IDLE + status(90_000, "Finishing"), set()),
    "a restart with the same ids": (
        IDLE + beat(610, id="2") + boot(640) + beat(650, id="2") + beat(900),
        set(),
    ),
    "a long tag": (IDLE + start(610, 1, 0, "A" * 30), {"too-long"}),
    "a masked tag": (IDLE + start(610, 1, 0, "*" * 30), set()),
    "a masked number": (IDLE + start(610, 1, "[REDACTED]"), set()),
}


@pytest.mark.parametrize("case", CASES)
def test_a_fault_is_found_unless_the_log_may_be_its_cause(tmp_path, case):
    text, expected = CASES[case]
    assert {each["rule"] for each in stored(replayed(text, tmp_path), "findings")[0]} == expected


def test_a_transaction_id_may_come_late_and_may_be_used_again(tmp_path):
    text = IDLE + start(610, None, 0) + stop(615, 7, 20) + start(700, 7, 20) + stop(900, 7, 320)
    transactions, findings = stored(replayed(text, tmp_path), "transactions", "findings")
    assert ([(each["id"], each["energyWh"]) for each in transactions], findings) == ([(7, 20), (7, 300)], [])


async def test_json_from_standard_input_with_a_kept_home_that_has_no_secret(idle_site, tmp_path):
    secret = exchange(
        610, "ChangeConfiguration", {"key": "AuthorizationKey", "value": KEY}, {"status": "Accepted"}
    )
    text, kept = IDLE + secret + start(620, 4, 100) + stop(900, 4, 2600), tmp_path / "kept"
    ran = await idle_site.cli("analyze", "-", "--json", "--keep", kept, stdin=text.encode())
    assert (ran.code, ran.json["source"]["frames"], ran.json["findings"]) == (0, 14, [])
    assert ran.json["source"].keys() == {"frames", "damagedFrames", "skippedLines", "assumptions"}
    assert [each["energyWh"] for each in ran.json["transactions"]] == [2500]
    assert stored(kept, "status", "diagnose") == [ran.json["chargers"], ran.json["diagnosis"]]
    assert KEY not in ran.out
    assert not any(KEY.encode() in file.read_bytes() for file in kept.iterdir())
    assert [file.name for file in idle_site.home.iterdir()] == ["config.toml"]

    again = await idle_site.cli("analyze", EXAMPLE, "--keep", kept)
    assert (again.code, "not an empty folder" in again.err) == (2, True)
    assert stored(kept, "transactions") == [ran.json["transactions"]]


async def test_the_text_and_the_report_explain_the_fault_of_the_example(idle_site, tmp_path):
    ran = await idle_site.cli("analyze", EXAMPLE, "--report", tmp_path / "report.html")
    assert (ran.code, "UTC+02:00" in ran.err) == (0, True)
    assert "GroundFailure" in ran.out.partition("Last status")[0]
    assert "RCD tripped" in (tmp_path / "report.html").read_text(encoding="utf-8")


class Terminal(io.StringIO):
    def isatty(self):
        return True


def analyzed(tmp_path, errors, *options):
    """Standard output and standard error of the command, which runs in this process."""
    out = Output(io.StringIO(), errors)
    assert execute(Context(Home(tmp_path / "home"), out), ["analyze", str(EXAMPLE), *options]) == 0
    return out.stdout.getvalue(), errors.getvalue()


def test_a_slow_read_shows_a_bar_on_a_terminal_and_lines_in_a_pipe(tmp_path, monkeypatch):
    monkeypatch.setenv("TERM", "xterm-256color")
    monkeypatch.setattr(analysis, "_QUICK_S", math.inf)
    result, quiet = analyzed(tmp_path, Terminal(), "--json")
    assert quiet == ""

    monkeypatch.setattr(analysis, "_QUICK_S", -1)
    beside_bar, screen = analyzed(tmp_path, Terminal(), "--json")
    whole = f"100% of {size(EXAMPLE.stat().st_size)}"
    assert all(part in screen for part in ("analyze: Reading", "━", whole))
    assert screen.endswith(ERASE_LINE)

    beside_lines, pipe = analyzed(tmp_path, io.StringIO(), "--json")
    assert pipe.splitlines()[-1].startswith(f"analyze: Reading ({whole}")
    assert "\x1b" not in pipe
    assert beside_bar == beside_lines == result


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has other quotes")
def test_the_command_for_a_kept_result_can_be_pasted(tmp_path):
    kept = str(tmp_path / "car park")
    command = analyzed(tmp_path, io.StringIO(), "--keep", kept)[1].split("`")[-2]
    assert shlex.split(command) == ["ocppctl", "--home", kept, "status"]


async def test_a_file_without_frames_exits_2_and_keeps_nothing(idle_site, tmp_path):
    ran = await idle_site.cli("analyze", ROOT / "examples" / "tags.csv", "--keep", tmp_path / "kept")
    assert (ran.code, ran.out, "tags.csv" in ran.err) == (2, "", True)
    assert not (tmp_path / "kept").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_monitor_shows_the_log_and_listens_for_no_charger(idle_site):
    import pexpect
    import psutil

    env = idle_site.env | {"TERM": "xterm-256color"}
    with pexpect.spawn(
        "ocppctl", ["analyze", str(EXAMPLE), "--tui"], env=env, dimensions=(30, 120), timeout=60
    ) as child:
        child.expect("Next:")
        sockets = psutil.Process(child.pid).net_connections()
        assert [each.laddr.ip for each in sockets if each.status != psutil.CONN_ESTABLISHED] == ["127.0.0.1"]
        child.send("1")
        child.expect("GARAGE-2.*in log")
        assert b"OFFLINE" not in child.before + child.after
        child.send("q")
        child.expect(pexpect.EOF)
        assert child.wait() == 0


def test_the_manual_states_the_real_limits():
    page = (ROOT / "docs" / "analyze.md").read_text(encoding="utf-8")
    for stated in (
        f"{limits.LINE_CHARACTERS:,} characters",
        f"{limits.FRAME_LINES:,} lines",
        f"{limits.ARCHIVE_DEPTH} levels",
        f"| {limits.ARCHIVE_MEMBERS:,} |",
        f"{limits.INFLATED_BYTES // 2**20} MiB, or {limits.INFLATED_RATIO} times",
    ):
        assert stated in page


@pytest.mark.parametrize(
    ("payload", "private", "kept"),
    [
        ({"idTag": "Remote", "reason": "Remote"}, ['"idTag": "Remote"'], ['"reason": "Remote"']),
        (
            {"idTag": 10004711, "meterStart": 10004711},
            ['"idTag": 1000'],
            ['"idTag": 9', '"meterStart": 10004711'],
        ),
        ({"idTag": "1000", "sampledValue": [{"value": "1000"}]}, ['"idTag": "1000"'], ['"value": "1000"']),
        ({"info": "card ab12cd34 at 12:30:45", "idTag": "AB12CD34"}, ["ab12cd34", "AB12CD34"], ["12:30:45"]),
        ({"data": json.dumps({"cardNo": "771", "price": "771"})}, ['No\\": \\"771'], ['price\\": \\"771']),
        ({"key": "ChargePointSerialNumber", "value": "X99-1"}, ["X99-1"], ["ChargePointSerialNumber"]),
        ({"variable": {"name": "ICCID"}, "variableAttribute": [{"value": "8949"}]}, ["8949"], ["ICCID"]),
        ({"location": "ftp://jo:********@files.acme.de/logs"}, ["jo:", "acme"], ["ftp://", "/logs"]),
        ({"info": "fe80::1c2d:3e4f 00:1A:2B:3C:4D:5E jo@acme.de"}, ["1c2d", "1A:2B", "acme"], ["info"]),
        (
            {"firmwareVersion": "1.2.3.4", "iccid": "8949020000", "csr": "MIIB"},
            ["89490", "MIIB"],
            ["1.2.3.4"],
        ),
    ],
)
def test_anonymizing_replaces_what_is_private_and_nothing_else(payload, private, kept):
    anonymizer, frame = Anonymizer(), json.dumps([2, "1", "DataTransfer", payload])
    anonymizer.learn(frame)
    changed = anonymizer.frame(frame)
    assert json.loads(changed)[3].keys() == payload.keys()
    assert [each for each in private if each in changed or each not in frame] == []
    assert [each for each in kept if each not in changed] == []
    assert anonymizer.frame(frame[:-2]) == changed[:-2]
