"""get-diagnostics and get-log, on scripted chargers that upload with http.client and ftplib."""

import asyncio
from contextlib import asynccontextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.hosting.clients import IMAGE, ftp, put, request, saved
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import scripted, simulated

NAMED = {"fileName": "log1.txt"}


@asynccontextmanager
async def asked(site, identity="CP1", reply=NAMED, supports=None, **args):
    """A charger that has just answered GetDiagnostics: its way to report, the location and the job."""
    async with scripted(site.url, identity) as charger:
        folder = {} if "location" in args else {"output": str(site.home.parent / identity)}
        args.setdefault("timeout", WAIT_TIMEOUT_S)
        job = asyncio.create_task(site.run("get-diagnostics", identity, **folder, **args))
        if "via" not in args:
            key = {"key": "SupportedFileTransferProtocols", "readonly": True, "value": supports}
            await charger.answer("GetConfiguration", {"configurationKey": [key]} if supports else {})
        location = (await charger.answer("GetDiagnostics", reply))["location"]
        await charger.call("Heartbeat")
        yield lambda status: charger.call("DiagnosticsStatusNotification", status=status), location, job


def store(location, content, name="log1.txt"):
    return ftp(location, lambda client, path: put(client, f"STOR {path}{name}", content))


async def test_it_saves_into_the_folder_the_command_runs_in(site, tmp_path):
    folder = tmp_path / "here"
    folder.mkdir()
    async with simulated(site) as charger:
        ran = await site.cli("get-diagnostics", "CP1", cwd=folder)
    ((name, content),) = saved(folder).items()
    assert (ran.code, content) == (0, charger.uploaded)
    assert ran.out.startswith(f"CP1: Saved {folder.resolve() / name}")


async def test_an_upload_with_frames_points_to_analyze(site):
    content = (
        b'10:00:01 sent [2,"1","Heartbeat",{}]\n10:00:02 got [3,"1",{"currentTime":"2026-03-02T10:00:02Z"}]\n'
    )
    async with asked(site, via="ftp") as (report, location, job):
        await store(location, content)
        await report("Uploaded")
        result = await job
    assert result["notes"] == [
        f"The upload has about 2 frames. `ocppctl analyze {result['files'][0]}` explains them."
    ]


async def test_a_glob_gives_each_charger_a_folder_inside_the_output(site, tmp_path):
    output = tmp_path / "deep" / "logs"
    async with simulated(site, "a"), simulated(site, "../a"), simulated(site, "..\\a"):
        results = (await site.cli("get-diagnostics", "*", "--output", output, "--json")).lines
    folders = {each["charger"]: Path(each["files"][0]).parent for each in results}
    assert folders["a"] == output / "a"
    assert sorted(folders.values()) == sorted(output.iterdir())
    assert list(output.parent.iterdir()) == [output]


async def test_a_multipart_post_without_its_dashes(site, tmp_path):
    """As OpenEVSE sends it: to the very location, and only 200 will do."""
    body = (
        b'----xyz\r\nContent-Disposition: form-data; name="file"; filename="log1.txt"\r\n'
        b"Content-Type: application/octet-stream\r\n\r\nhello\r\n\r\n----xyz--\r\n"
    )
    async with asked(site, supports="http") as (report, location, job):
        headers = {"Content-Type": "multipart/form-data; boundary=----xyz"}
        assert (await request("POST", location, body, headers)).status == 200
        await report("Uploaded")
        assert (await job)["ok"]
    assert saved(tmp_path / "CP1") == {"log1.txt": b"hello\r\n"}


async def test_a_charger_that_uploads_by_ftp_only(site, tmp_path):
    async with asked(site, via="http", timeout=2) as (_, _, job):
        result = await job
    assert (result["exitCode"], result["transfer"]["reached"]) == (4, False)
    assert "never reached the file server" in result["error"]["message"]
    assert "--via ftp" in result["error"]["hint"]
    async with asked(site) as (report, location, job):
        await store(location, IMAGE)
        await report("Uploaded")
        assert (await job)["transfer"]["movedBytes"] == len(IMAGE)
    assert saved(tmp_path / "CP1") == {"log1.txt": IMAGE}


async def test_a_nameless_upload_takes_the_replys_name_and_overwrites_nothing(site, tmp_path):
    for content in (b"first", b"second"):
        async with asked(site, reply={"fileName": "../../log1.txt"}, via="http") as (report, location, job):
            await report("Uploaded")
            await request("PUT", location, content)
            assert (await job)["ok"]
    assert saved(tmp_path / "CP1") == {"log1.txt": b"first", "log1-2.txt": b"second"}


async def test_a_cut_ftp_upload_and_one_over_the_limit_are_failures(site):
    async with asked(site) as (report, location, job):
        await store(location, IMAGE[:100])
        await report("UploadFailed")
        result = await job
    assert (result["exitCode"], result["error"]["code"]) == (1, "UploadFailed")
    assert result["notes"] == [f"{result['files'][0]} was kept, but may be incomplete."]
    async with asked(site, via="http", max_size="10") as (report, location, job):
        assert (await request("PUT", location, b"x" * 11)).status == 413
        await report("UploadFailed")
        assert "--max-size" in (await job)["error"]["hint"]


async def test_chargers_that_say_too_little_still_end(site):
    async def run_case(identity, reply, content=None, status=None):
        async with asked(site, identity, reply) as (report, location, job):
            if content:
                await store(location, content)
            if status:
                await report(status)
            return await job

    silent, nameless, nothing, no_upload = await asyncio.gather(
        run_case("silent", NAMED, b"log"),
        run_case("nameless", {}, b"log", "Uploaded"),
        run_case("nothing", {}),
        run_case("no_upload", NAMED, status="Uploaded"),
    )
    assert (silent["ok"], nameless["ok"]) == (True, True)
    assert silent["notes"][0].startswith("The charger never reported Uploaded.")
    assert (nothing["exitCode"], no_upload["exitCode"]) == (1, 1)
    assert "nothing to send" in nothing["error"]["message"]
    assert "no complete file arrived. The charger never reached" in no_upload["error"]["message"]


async def test_the_timeout_bounds_silence_not_the_whole_transfer(site):
    async with asked(site, via="http", timeout=3) as (report, location, job):
        for _ in range(8):
            await report("Uploading")
            assert not (await asyncio.wait([job], timeout=0.5))[0]
        await request("PUT", location, b"log")
        await report("Uploaded")
        assert (await job)["statuses"] == ["Uploading", "Uploaded"]


async def test_a_location_returns_at_the_reply_unless_followed(site):
    span = {"start": "2025-03-01T10:00Z", "stop": "2025-03-02T10:00Z"}
    async with asked(site, location="ftp://127.0.0.1:1/", **span) as (_, _, job):
        result = await job
    assert (result["summary"], result["request"]["stopTime"]) == (
        "The charger will upload log1.txt",
        "2025-03-02T10:00:00.000Z",
    )
    async with asked(site, location="ftp://127.0.0.1:1/", follow=True) as (report, _, job):
        await report("UploadFailed")
        assert (await job)["exitCode"] == 1


async def test_get_log_follows_only_its_own_request(site, tmp_path):
    async with scripted(site.url) as charger:
        args = {"type": "security", "output": str(tmp_path / "logs"), "via": "http", "start": "2h"}
        job = asyncio.create_task(site.run("get-log", "CP1", **args))
        sent = await charger.answer("GetLog", {"status": "AcceptedCanceled", "filename": "sec.log"})
        await charger.call("LogStatusNotification", status="UploadFailure", requestId=sent["requestId"] - 1)
        await request("POST", sent["log"]["remoteLocation"], b"events")
        await charger.call("LogStatusNotification", status="Uploaded", requestId=sent["requestId"])
        assert (await job)["statuses"] == ["Uploaded"]
    assert (sent["logType"], set(sent["log"])) == ("SecurityLog", {"remoteLocation", "oldestTimestamp"})
    assert saved(tmp_path / "logs") == {"sec.log": b"events"}


@pytest.mark.parametrize("named", [{}, {"filename": " "}])
async def test_get_log_with_no_file_name_means_no_log(site, tmp_path, named):
    async with scripted(site.url) as charger:
        args = {"type": "security", "output": str(tmp_path / "logs"), "via": "http", "timeout": 1}
        job = asyncio.create_task(site.run("get-log", "CP1", **args))
        await charger.answer("GetLog", {"status": "Accepted"} | named)
        result = await job
    assert (result["exitCode"], result["error"]["code"]) == (1, "NoFile")
    assert result["error"]["message"].startswith("No log")


async def test_a_charger_that_speaks_another_protocol_gets_the_right_advice(site):
    async def error_after(identity, via, first_bytes):
        async with asked(site, identity, via=via) as (report, location, job):
            reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(location).port)
            writer.write(first_bytes)
            await (reader.read() if first_bytes else report("Uploading"))
            await report("UploadFailed")
            error = (await job)["error"]
            writer.close()
            return error["message"], error["hint"]

    for number, (via, first_bytes, cause, advice) in enumerate(
        [
            ("http", b"", "FTP client that waits for a greeting", "again with --via ftp"),
            ("ftp", b"POST / HTTP/1.1\r\n\r\n", "HTTP request to the FTP port", "again with --via http"),
            ("http", b"\x16\x03\x01\x00\x01x", "TLS", "--via https"),
        ]
    ):
        message, hint = await error_after(f"CP{number}", via, first_bytes)
        assert cause in message
        assert advice in hint


async def test_bad_input_and_dry_runs_touch_nothing(idle_site, tmp_path):
    for words, cause in [
        (["--location", "ftp://127.0.0.1/", "--output", tmp_path], "cannot be used together"),
        (["--location", "logs"], "use --output"),
        (["--output", idle_site.home / "config.toml"], "not a folder"),
        (["--start", "1h", "--stop", "2h"], "--start must be before --stop"),
    ]:
        ran = await idle_site.cli("get-diagnostics", "CP1", *words)
        assert (ran.code, cause in ran.err) == (2, True), ran.err
    ran = await idle_site.cli("get-diagnostics", "CP1", "--output", tmp_path / "new", "--dry-run", "--json")
    assert ran.json["request"] == {"location": "ftp://ocpp:********@THIS-LAPTOP:0/TOKEN/"}
    assert not (tmp_path / "new").exists()
