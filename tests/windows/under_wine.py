"""`make test-windows`: the zip under Wine, with chargers that run outside it. `make test` leaves this out."""

import asyncio
import os
import socket
import struct
import zipfile
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from ocppctl import __version__
from ocppctl.sim.k import KChargerSim, KOptions
from ocppctl.sim.ocpp import SimOptions, SimulatedCharger
from tests.support.console import LOOPBACK
from tests.support.peer import peer
from tests.support.peer_201 import peer_station
from tests.support.wire import running, scripted
from tests.windows import build, wine
from tests.windows.packages import ROOT
from tests.windows.wine import windows_path

pytestmark = pytest.mark.timeout(1200)
K_ID = "1FF1D12A4A14"


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    if missing := wine.missing_packages():
        pytest.exit(f"System packages are missing. Run: sudo apt-get install {' '.join(missing)}", 2)
    with wine.new_prefix(tmp_path_factory.mktemp("wine")) as env:
        yield env


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def folder(prefix, tmp_path_factory):
    """The unpacked zip. A USB stick may be read-only, so nothing may write to it."""
    scratch = tmp_path_factory.mktemp("zip")
    packed = os.environ.get("WINDOWS_ZIP") or build.build(
        build.read_embeddable(str(wine.download_test_python(scratch))), scratch
    )
    with zipfile.ZipFile(packed) as archive:
        archive.extractall(scratch / "USB 메모리 (E)")
    (unpacked,) = (scratch / "USB 메모리 (E)").iterdir()
    before = files_in(unpacked)
    yield unpacked
    assert files_in(unpacked) == before


class Laptop:
    def __init__(self, prefix, folder, work):
        self.folder, self.work, self.home = folder, work, work / "현장 자료"
        self.home.mkdir()
        (self.home / "config.toml").write_text(LOOPBACK)
        self.env = prefix | {"OCPPCTL_HOME": windows_path(self.home)}

    def start(self, *words, program="ocppctl.exe"):
        return wine.start(self.env, self.folder / program, *words, cwd=self.work)

    def run(self, *words, code=0, stdin=b"", program="ocppctl.exe"):
        ran = wine.finish(self.start(*words, program=program), stdin)
        assert ran.code == code and "Traceback" not in ran.err, ran.out[-3000:] + ran.err[-3000:]
        return ran

    async def cli(self, *words, **options):
        return await asyncio.to_thread(self.run, *words, **options)

    def serve(self, *flags):
        info = self.run("serve", "--detach", "--json", *flags).json
        self.url, self.port, self.k_port = info["urls"][0]["ocpp"], info["port"], info["kPort"]
        return self

    @asynccontextmanager
    async def simulated(self, identity="CP1", **options):
        quick = SimOptions(meter_interval_s=0.5, reboot_s=0.1, install_s=0.1, reconnect_s=0.1, **options)
        async with running(SimulatedCharger(self.url, identity, quick)):
            await self.cli("wait", identity, "--connector", 2)
            yield


@pytest.fixture
def laptop(prefix, folder, tmp_path):
    laptop = Laptop(prefix, folder, tmp_path)
    yield laptop
    if (laptop.home / "control.json").exists():
        assert laptop.run("shutdown", "--json").json == {"stopped": True}
    log = laptop.home / "console.log"
    assert not log.exists() or log.read_text(encoding="utf-8") == ""


def test_the_zip_holds_what_windows_needs_and_a_licence_for_each_part(folder):
    tops = {"ocppctl.exe", "ocppctl-monitor.cmd", "README.txt", "python", "lib", "licenses"}
    assert {each.name for each in folder.iterdir()} == tops
    installed = {each.name.split("-")[0].lower() for each in folder.glob("lib/*.dist-info")}
    assert {"tzdata", "colorama"} <= installed and "uvloop" not in installed
    licensed = {each.parent.name for each in folder.glob("licenses/*/*") if each.stat().st_size}
    assert len(licensed) == len(installed - {"ocppctl"}) + len(["Python", "distlib"])
    assert not [*folder.rglob("*.so"), *folder.rglob("bcryptprimitives.dll")]
    for template in (ROOT / "ocppctl/reports/templates").iterdir():
        assert (folder / "lib/ocppctl/reports/templates" / template.name).exists()


def test_commands_keep_korean_in_arguments_files_and_pipes(laptop):
    assert laptop.run("--version").out == f"ocppctl {__version__}\n"
    assert "remote-start-transaction" in laptop.run("--help").out
    laptop.run("charger", "add", "CP1", "--name", "지하 2층")
    assert "지하 2층" in laptop.run("charger", "list").out
    as_json = laptop.run("status", "--json")
    assert as_json.out.isascii() and as_json.json[0]["name"] == "지하 2층"
    (laptop.work / "카드 목록.csv").write_bytes("idTag,이름\r\nTAG1,김철수\r\n".encode("cp949"))
    laptop.run("tag", "import", "카드 목록.csv")
    assert "TAG1" in laptop.run("shell", stdin=b"tag list\r\n").out
    assert "없음" in laptop.run("없음", code=2).err


def test_a_reader_that_leaves_is_no_error(laptop):
    process = laptop.start("--help")
    process.stdout.close()
    ran = wine.finish(process)
    assert (ran.code, ran.err) == (0, "")


def test_the_double_click_launcher_waits_after_an_error(laptop):
    script = windows_path(laptop.folder / "ocppctl-monitor.cmd")
    ran = wine.finish(wine.start(laptop.env, "cmd", "/c", "call", script, cwd=laptop.work), b"\r\n")
    assert ran.code and "The monitor needs a terminal" in ran.err and "any key" in ran.out, ran


async def test_a_command_embeds_a_console_and_leaves_none(laptop):
    process = laptop.start("get-configuration", "CP1", "HeartbeatInterval", "--json", "--timeout", "2m")
    waiting = (await asyncio.to_thread(process.stderr.readline)).decode()
    assert "Waiting for CP1 to connect to ws://127.0.0.1:" in waiting
    async with running(SimulatedCharger(waiting.split()[-1], "CP1", SimOptions())):
        ran = await asyncio.to_thread(wine.finish, process)
    assert ran.json["response"]["configurationKey"][0]["key"] == "HeartbeatInterval"
    assert not (laptop.home / "control.json").exists()


def test_a_second_console_is_told_what_is_in_its_way(laptop):
    laptop.serve()
    assert "already running" in laptop.run("serve", "--detach", code=5).err
    other = ("--home", "other", "serve", "--detach", "--host", "127.0.0.1", "--k-port", 0)
    assert "already in use" in laptop.run(*other, "--port", laptop.port, code=5).err


@pytest.mark.parametrize("connect", [peer, peer_station], ids=["1.6", "2.0.1"])
async def test_a_charge_on_a_station_of_the_ocpp_package(laptop, connect):
    async with connect(laptop.serve("--accept-all-tags").url, "CP1") as station:
        await station.boot()
        await laptop.cli("remote-start-transaction", "CP1", "TAG1", "--connector", 1, "--follow")
        await laptop.cli("remote-stop-transaction", "CP1", "--follow", "--yes")
    (transaction,) = (await laptop.cli("transactions", "--json")).json
    assert transaction["idTag"] == "TAG1" and transaction["stoppedAt"]


async def test_a_k_charger_is_served_after_another_has_closed_its_port(laptop):
    address = ("127.0.0.1", laptop.serve().k_port)
    for identity in ("1FF1D12A4A20", K_ID):
        async with running(KChargerSim(address, KOptions(id=identity, interval_s=0.2))):
            await laptop.cli("wait", identity)
            assert (await laptop.cli("k", "reboot", identity, "--yes", "--json")).json["ok"]


async def test_the_listener_outlives_peers_that_reset(laptop):
    laptop.serve()
    for _ in range(30):
        with socket.create_connection(("127.0.0.1", laptop.port)) as connection:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    async with scripted(laptop.url) as charger:
        assert "currentTime" in await charger.call("Heartbeat")


async def test_transfers_in_both_directions_over_each_protocol(laptop):
    image = laptop.work / "새 펌웨어.bin"
    image.write_bytes(bytes(range(256)) * 1000)
    laptop.run("certs", "init", "--key-type", "ec")
    async with laptop.serve().simulated("CON"):
        await laptop.cli("install-certificate", "CON")
        for via in ("http", "ftp", "https", "ftps"):
            ran = await laptop.cli("update-firmware", "CON", image.name, "--via", via, "--yes", "--json")
            assert ran.json["transfer"]["via"] == via and ran.json["firmwareAfter"]
            # A glob gives each charger a folder, and Windows reserves this charger's name.
            await laptop.cli("get-diagnostics", "C*", "--via", via, "--output", f"로그 {via}", "--yes")
            (saved,) = (laptop.work / f"로그 {via}").glob("_CON-*/*.log")
            assert saved.stat().st_size


async def test_check_and_diagnose_write_their_reports(laptop):
    async with laptop.serve().simulated():
        await laptop.cli("charger", "set", "CP1", "--name", "지하 2층")
        await laptop.cli("check", "CP1", "--report", "점검 결과.html")
        await laptop.cli("diagnose", "--report", "진단 결과.html")
    checked = (laptop.work / "점검 결과.html").read_text(encoding="utf-8")
    assert "지하 2층" in checked and "UTC+0900" in checked
    assert "Diagnosis: CP1" in (laptop.work / "진단 결과.html").read_text(encoding="utf-8")
    assert "not an ordinary file" in laptop.run("diagnose", "--report", "NUL", code=2).err


def test_analyze_expands_a_glob_knows_time_zones_and_cleans_up(laptop):
    lines = (ROOT / "examples/backend.log").read_bytes()
    (laptop.work / "서버 기록.log").write_bytes(lines.replace(b"\n", b"\r\n"))
    result = laptop.run("analyze", "*.log", "--tz", "Europe/Berlin", "--json", "--report", "out.html").json
    assert result["transactions"][0]["receivedAt"].startswith("2026-05-11T06:05:00")
    assert "GARAGE-2" in (laptop.work / "out.html").read_text(encoding="utf-8")
    assert not list(Path(laptop.env["WINEPREFIX"]).glob("drive_c/users/*/**/Temp/ocppctl-*"))


def test_typed_times_are_local_and_old_ones_are_read(laptop):
    def sent(moment):
        words = ("get-diagnostics", "CP1", "--location", "ftp://127.0.0.1/", "--dry-run", "--json")
        return laptop.run(*words, "--start", moment).json["request"]["startTime"]

    assert sent("2026-01-13T10:00").startswith("2026-01-13T01:00:00")
    # Windows has no local time for the first hours of 1970, where a charger's clock often starts.
    assert sent("1970-01-01T09:00").startswith("1970-01-01T00:00:00")


async def test_a_charger_whose_clock_starts_before_1970_is_shown(laptop):
    async with scripted(laptop.serve("--accept-all-tags").url) as charger:
        await charger.start(timestamp="1970-01-01T00:00:05+09:00")
        await charger.status("Faulted", errorCode="GroundFailure", timestamp="1969-12-31T15:00:09Z")
    assert "TAG1" in (await laptop.cli("transactions")).out
    assert "GroundFailure" in (await laptop.cli("diagnose", "--all", "--report", "out.html")).out


def test_the_demo_runs_its_simulators(laptop):
    ran = laptop.run("demo", "--duration", "8s")
    assert "\tboot\t" in ran.out and "\tstatus\t" in ran.out


async def test_the_monitor_under_pilot(laptop):
    async with laptop.serve().simulated():
        paths = map(windows_path, (Path(__file__).with_name("pilot.py"), ROOT, laptop.home))
        ran = await laptop.cli(*paths, program="python/python.exe")
    assert ran.out == "The monitor ran on win32.\n"
