"""update-firmware and signed-update-firmware, on scripted chargers that fetch with http.client and ftplib."""

import asyncio
import hashlib
import json
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.hosting.clients import IMAGE, curl, fetch, ftp, needs_curl, request
from tests.support.console import finish
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import scripted, simulated

SAMPLES = Path(__file__).parents[2] / "examples" / "signed-firmware"
PROTOCOLS = "SupportedFileTransferProtocols"


@pytest.fixture
def image(tmp_path):
    path = tmp_path / "fw 2.1.0.bin"
    path.write_bytes(IMAGE)
    return path


@pytest.fixture(autouse=True)
async def threads_for_every_job():
    """Each running job holds a thread, and the chargers need more to download in."""
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(32))


def listing(protocols):
    return {"configurationKey": [{"key": PROTOCOLS, "readonly": True, "value": protocols}]}


@asynccontextmanager
async def updating(site, identity, source, supports="HTTP", answers=True, **args):
    """A charger on version 1.0.0 that has just been told to update: it, the location and the running job."""
    async with scripted(site.url, identity, boot=False) as charger:
        await charger.boot(firmwareVersion="1.0.0")
        args.setdefault("timeout", WAIT_TIMEOUT_S)
        job = asyncio.create_task(site.run("update-firmware", identity, source=str(source), **args))
        if "via" not in args:
            assert await charger.answer("GetConfiguration", listing(supports)) == {"key": [PROTOCOLS]}
        sent = await charger.answer("UpdateFirmware", {}) if answers else (await charger.receive())[3]
        yield charger, sent["location"], job


async def play(site, identity, source, script, **args):
    """Each word of the script is `fetch`, a version to reconnect and boot with, or a firmware status."""
    async with updating(site, identity, source, **args) as (charger, location, job):
        await _act(site, identity, charger, location, script.split(), job)
        return await job


async def _act(site, identity, charger, location, steps, job):
    while steps:
        step = steps.pop(0)
        if step == "fetch":
            assert (await request("GET", location)).body == IMAGE
        elif step[0].isdigit():
            await charger.socket.close()
            async with scripted(site.url, identity, boot=False) as again:
                await again.boot(firmwareVersion=step)
                await _act(site, identity, again, location, steps, job)
        else:
            await charger.call("FirmwareStatusNotification", status=step)
    await job


async def test_a_file_is_hosted_and_followed_through_the_reboot(site, image):
    async with simulated(site) as charger:
        ran = await site.cli("update-firmware", "CP1", image.name, cwd=image.parent)
        assert (ran.code, ran.out) == (0, "CP1: Installed; firmware 1.0.0 -> 2.1.0\n")
        assert charger.firmware_sha256 == hashlib.sha256(IMAGE).hexdigest()
        for step in ("reached the file server", "Transferred 2.9 MiB", "Downloaded", "boot:", "Installed"):
            assert step in ran.err


async def test_each_way_that_chargers_tell_of_an_update_gets_its_verdict(site, image):
    stories = {
        "Downloading fetch Downloaded Installing 2.0.0 Installed": (None, "2.0.0"),
        "fetch Installed 2.0.0": (None, "2.0.0"),
        "fetch 2.0.0": (None, "2.0.0"),
        "fetch Installing 1.0.0 Installing 2.0.0 Installed": (None, "2.0.0"),
        "fetch Installing 1.0.0 Installed": ("VersionUnchanged", "1.0.0"),
        "fetch Installing 2.0.0 InstallationFailed": ("InstallationFailed", "2.0.0"),
        "Downloading DownloadFailed": ("DownloadFailed", None),
        # What it says before it has a byte of our file is about some other update.
        "Installed 1.5.0 DownloadFailed": ("DownloadFailed", None),
        "Installed Downloading fetch 2.0.0 InstallationFailed": ("InstallationFailed", "2.0.0"),
    }
    results = await asyncio.gather(*(play(site, f"CP{n}", image, each) for n, each in enumerate(stories)))
    for (script, (code, after)), result in zip(stories.items(), results, strict=True):
        assert (result.get("error", {}).get("code"), result["firmwareAfter"]) == (code, after), script
        assert result["exitCode"] == (1 if code else 0)
        assert result["transfer"]["reached"] == ("fetch" in script)
    assert results[2]["notes"] == ["The charger never reported Installed, but it booted with a new version."]
    assert "never reached the file server at http://127.0.0.1:" in results[6]["error"]["message"]
    assert "firewall" in results[6]["error"]["hint"]


async def test_silence_ends_the_job_and_a_boot_alone_is_no_success(site, image):
    async def result_with(fault):
        async with simulated(site, fault, faults=[fault]):
            return await site.run("update-firmware", fault, source=str(image), timeout=4)

    rebooted, absent, gone, unconfirmed = await asyncio.gather(
        *map(result_with, ("firmware-not-installed", "never-fetches", "never-returns")),
        play(site, "CP1", image, "fetch Installed", timeout=4),
    )
    assert (rebooted["exitCode"], rebooted["error"]["code"]) == (1, "NotInstalled")
    assert rebooted["firmwareBefore"] == rebooted["firmwareAfter"] == "1.0.0"
    assert (absent["exitCode"], gone["exitCode"]) == (4, 4)
    assert "never reached the file server" in absent["error"]["message"]
    assert "has not come back" in gone["error"]["message"]
    assert (unconfirmed["ok"], unconfirmed["firmwareAfter"]) == (True, None)
    assert "unconfirmed" in unconfirmed["notes"][0]


async def test_an_https_url_that_fails_after_a_boot_is_a_failure(site):
    """As a Compleo eBox does: it boots in mid-download, and only then reports."""
    url, script = "https://127.0.0.1:8443/fw.bin", "Downloading 1.0.0 DownloadFailed"
    result = await play(site, "CP1", url, script, supports="FTP, sftp", follow=True)
    assert (result["exitCode"], result["statuses"]) == (1, ["Downloading", "DownloadFailed"])
    assert "The charger still runs 1.0.0" in result["error"]["message"]
    assert "lists only FTP, SFTP" in result["notes"][0]


async def test_a_url_returns_at_the_reply_with_every_field(site):
    url, args = "http://127.0.0.1:1/fw.bin", {"at": "2031-01-13T10:00Z", "retries": 0, "retry_interval": "2m"}
    async with updating(site, "CP1", url, **args) as (_, _, job):
        result = await job
    wanted = {"location": url, "retrieveDate": "2031-01-13T10:00:00.000Z", "retries": 0, "retryInterval": 120}
    assert (result["ok"], result["request"], result["response"]) == (True, wanted, {})


async def test_an_ftp_only_charger_that_reboots_without_answering(site, image):
    async with updating(site, "CP1", image, supports="FTP", answers=False) as (charger, location, job):
        await charger.socket.close()
        assert await ftp(location, lambda client, path: fetch(client, f"RETR {path}")) == IMAGE
        await _act(site, "CP1", charger, location, ["2.0.0", "Installed"], job)
    result = await job
    assert (result["ok"], result["notes"]) == (
        True,
        ["The charger dropped the connection instead of answering."],
    )
    assert urlsplit(location).password not in json.dumps(result)


async def test_the_file_stays_for_the_retries_that_were_asked_for(site, image):
    script = "Downloading DownloadFailed Downloading fetch Installed 2.0.0"
    assert (await play(site, "CP1", image, script, retries=1))["ok"]
    assert (await play(site, "CP2", image, "DownloadFailed DownloadFailed", retries=1))["exitCode"] == 1


async def test_a_wrong_path_is_reported_and_the_url_ends_with_the_job(site, image):
    async with updating(site, "CP1", image, via="http") as (charger, location, job):
        assert (await request("GET", f"http://{urlsplit(location).netloc}/fw.bin")).status == 404
        await charger.call("FirmwareStatusNotification", status="DownloadFailed")
        message = (await job)["error"]["message"]
    assert "No request reached this job's URL" in message
    assert "/fw.bin" in message
    with pytest.raises(ConnectionError):
        await request("GET", location)


async def test_ctrl_c_says_how_far_it_got(site, image):
    async with scripted(site.url) as charger:
        words = ("--via", "http", "--public-host", "localhost:8080", "--json")
        command = await site.start("update-firmware", "CP1", image, *words)
        assert (await charger.answer("UpdateFirmware", {}))["location"].startswith("http://localhost:8080/")
        command.send_signal(signal.SIGINT)
        ran = await finish(command)
    assert (ran.code, ran.json["transfer"]["reached"]) == (130, False)


async def test_a_charger_with_none_of_our_protocols_is_sent_nothing(site, image):
    async with scripted(site.url) as charger:
        job = asyncio.create_task(site.run("update-firmware", "CP1", source=str(image)))
        await charger.answer("GetConfiguration", listing("SFTP"))
        result = await job
    assert (result["exitCode"], "request" in result) == (2, False)
    assert "--via" in result["error"]["hint"]


async def test_bad_input_and_dry_runs_need_no_console(idle_site, image, tmp_path):
    (tmp_path / "empty.bin").touch()
    for words, cause in [
        ([tmp_path / "absent.bin"], "does not exist"),
        ([tmp_path / "empty.bin"], "is empty"),
        (["http://127.0.0.1/fw.bin", "--via", "ftp"], "Leave out --via"),
        ([image, "--public-host", "http://laptop"], "not an address"),
        (["http://127.0.0.1/new fw.bin"], "%20"),
    ]:
        ran = await idle_site.cli("update-firmware", "CP1", *words)
        assert (ran.code, cause in ran.err) == (2, True), ran.err
    ran = await idle_site.cli("update-firmware", "CP1", image, "--dry-run", "--json")
    assert ran.json["request"]["location"] == "http://THIS-LAPTOP:0/TOKEN/fw_2.1.0.bin"


async def test_signed_firmware_is_installed_only_with_its_own_signature(site, image):
    proof = {"certificate": str(SAMPLES / "maker.pem"), "signature": str(SAMPLES / "demo-2.0.0.sig")}
    async with simulated(site):
        forged = await site.run("signed-update-firmware", "CP1", source=str(image), id=0, **proof)
        assert (forged["error"]["code"], forged["request"]["requestId"]) == ("InvalidSignature", 0)
        source = str(SAMPLES / "demo-2.0.0.bin")
        result = await site.run("signed-update-firmware", "CP1", source=source, install_at="+1s", **proof)
    assert (result["ok"], result["firmwareAfter"]) == (True, "2.0.0")
    assert "SignatureVerified" in result["statuses"]
    assert "installDateTime" in result["request"]["firmware"]


@needs_curl
@pytest.mark.parametrize("via", ["https", "ftps"])
async def test_a_charger_with_only_tls_gets_it_and_a_refused_handshake_is_the_verdict(site, image, via):
    async with updating(site, "CP1", image, supports=f"SFTP,{via.upper()}") as (charger, location, job):
        assert location.startswith(f"{via}://")
        with pytest.raises(AssertionError, match="certificate"):
            await curl(location)
        await charger.call("Heartbeat")
        await charger.call("FirmwareStatusNotification", status="DownloadFailed")
        result = await job
    assert "failed the TLS handshake, because it does not trust the local CA" in result["error"]["message"]
    assert "install-certificate" in result["error"]["hint"]
    assert via == "https" or urlsplit(location).password not in json.dumps(result)
    assert "`ocppctl install-certificate CP1`" in result["notes"][-1]
    async with simulated(site, "CP2"):
        assert (await site.run("install-certificate", "CP2"))["ok"]
        result = await site.run("update-firmware", "CP2", source=str(image), via=via)
    assert (result["firmwareAfter"], result["transfer"]["via"]) == ("2.1.0", via)
