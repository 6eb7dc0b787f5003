"""Faults of Windows and macOS, shown on any system with a stand-in for the call that differs there."""

import asyncio
import errno
import io
import os
import socket
import struct
import sys
import time
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from ocppctl import home
from ocppctl.commands.streams import redirected_on_windows
from ocppctl.display.text import local_time
from ocppctl.home import Home
from ocppctl.hosting.ftp_listener import _Server
from ocppctl.hosting.host import FileHost
from ocppctl.rpc_client import attach
from ocppctl.server.addresses import cannot_listen
from ocppctl.server.windows_sockets import accept_next
from ocppctl.store.database import open_database
from ocppctl.store.registry import Registry
from ocppctl.values import parse_time
from tests.hosting.clients import HERE, request
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.windows import build, packages


def test_a_pipe_with_a_western_code_page_gets_utf_8(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    with open(tmp_path / "out", "w", encoding="cp1252") as stream, redirected_on_windows(stream) as pipe:
        pipe.write("지하 ▇")
    assert (tmp_path / "out").read_text(encoding="utf-8") == "지하 ▇"


@pytest.mark.skipif(sys.platform != "linux", reason="needs a file that refuses a write with EINVAL")
def test_einval_from_a_write_is_a_closed_pipe():
    with (
        open(os.eventfd(0), "w") as stream,
        redirected_on_windows(stream) as pipe,
        pytest.raises(BrokenPipeError),
    ):
        pipe.buffer.raw.write(b"x")


async def test_a_failed_accept_is_tried_again_until_the_listener_is_closed():
    peer_left = OSError(errno.EINVAL, "The specified network name is no longer available")
    peer_left.winerror = 64
    failures = [peer_left, ConnectionResetError(), OSError(errno.EMFILE, "Too many open files")]

    async def accept(listener):
        if failures:
            raise failures.pop()
        return await asyncio.get_running_loop().sock_accept(listener)

    with (
        socket.create_server((HERE, 0)) as listener,
        socket.create_connection(listener.getsockname()) as peer,
    ):
        accepted, address = await accept_next(accept, listener)
        accepted.close()
        assert address == peer.getsockname()
    failures.append(peer_left)
    with pytest.raises(OSError, match="network name"):
        await accept_next(accept, listener)


def fail_once(monkeypatch, owner, name, error):
    real, errors = getattr(owner, name), [error]

    def stand_in(*args):
        if errors:
            raise errors.pop()
        return real(*args)

    monkeypatch.setattr(owner, name, stand_in)
    return errors


async def test_the_ftp_listener_outlives_a_peer_that_resets(tmp_path, monkeypatch):
    pending = fail_once(monkeypatch, _Server, "accept", ConnectionResetError(errno.ECONNRESET, "reset"))
    async with FileHost(HERE, 0, 0).receive(tmp_path, via="ftp", address=HERE, most_bytes=100) as inbox:
        reader, writer = await asyncio.open_connection(HERE, inbox.url.split(":")[-1].split("/")[0])
        assert (await asyncio.wait_for(reader.readline(), WAIT_TIMEOUT_S)).startswith(b"220") and not pending
        writer.close()


@pytest.fixture
def busy(monkeypatch):
    """Makes a call fail once, as it does while a virus scanner has the file open."""
    monkeypatch.setattr(home, "_BUSY_RETRIES", 2)
    return lambda owner, name: fail_once(monkeypatch, owner, name, PermissionError(errno.EACCES, "busy"))


async def test_an_upload_gets_its_name_after_a_scanner_lets_go(tmp_path, busy):
    async with FileHost(HERE, 0, 0).receive(tmp_path, via="http", address=HERE, most_bytes=100) as inbox:
        pending = busy(os, "replace")
        await request("PUT", f"{inbox.url}log.txt", body=b"text")
    assert {each.name: each.read_bytes() for each in tmp_path.iterdir()} == {"log.txt": b"text"}
    assert not pending


def test_a_file_that_is_being_replaced_is_read_a_moment_later(tmp_path, busy):
    Registry(tmp_path / "registry.json").put_charger({"id": "CP1"})
    busy(Path, "read_bytes")
    assert list(Registry(tmp_path / "registry.json").chargers) == ["CP1"]
    busy(Path, "read_bytes")
    assert attach(Home(tmp_path)) is None


@pytest.mark.skipif(sys.platform == "win32", reason="needs fcntl")
def test_macos_is_asked_to_empty_the_cache_of_the_drive(tmp_path, monkeypatch):
    import fcntl

    database, asked = open_database(tmp_path / "journal.db"), []
    assert database.execute("PRAGMA fullfsync").fetchone() == (1,)
    database.close()
    with monkeypatch.context() as macos:
        macos.setattr(sys, "platform", "darwin")
        macos.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
        macos.setattr(fcntl, "fcntl", lambda _, command: asked.append(command))
        home.write_atomically(tmp_path / "registry.json", b"{}")
    assert asked == [51]


def test_a_reserved_high_port_is_not_called_too_low():
    assert "reserved" in cannot_listen(OSError(10013, "forbidden"), HERE, 9000, "TCP", "--port").hint


async def test_analyze_expands_a_glob_that_the_shell_left(idle_site):
    ran = await idle_site.cli("analyze", packages.ROOT / "examples" / "back*.log", "--json")
    assert [each["id"] for each in ran.json["chargers"]] == ["GARAGE-2"]


def test_times_around_1970_need_no_local_time_from_the_system(monkeypatch):
    def localtime(moment):
        if moment < 0:
            raise OSError(errno.EINVAL, "Invalid argument")
        return SimpleNamespace(tm_gmtoff=9 * 3600)

    monkeypatch.setattr(time, "localtime", localtime)
    assert parse_time("1970-01-01T00:00") == -9 * 3600
    assert local_time(-9 * 3600 + 5) == "1970-01-01 00:00:05"


def embeddable(path, minor, machine=0x8664):
    library = io.BytesIO()
    with zipfile.ZipFile(library, "w") as archive:
        archive.writestr("os.pyc", b"abcd....")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(f"python3{minor}._pth", "")
        archive.writestr(f"python3{minor}.zip", library.getvalue())
        archive.writestr("python.exe", bytes(0x3C) + struct.pack("<I4sH", 0x40, b"PE", machine))
    return str(path)


def test_the_build_reads_the_version_from_the_package_and_refuses_a_wrong_one(tmp_path):
    python = build.read_embeddable(embeddable(tmp_path / "any name.zip", 13))
    assert (python.version, python.magic) == ("3.13", b"abcd")
    for given, cause in [
        ("", "make windows EMBED="),
        (str(tmp_path / "absent.zip"), "Cannot read"),
        (__file__, "not an embeddable package"),
        (embeddable(tmp_path / "old.zip", 10), "too old"),
        (embeddable(tmp_path / "arm.zip", 12, 0xAA64), "ARM"),
    ]:
        with pytest.raises(packages.BuildError, match=cause):
            build.read_embeddable(given)


def test_the_build_judges_requirements_as_windows_would(tmp_path):
    needs = [
        "uvloop; sys_platform != 'win32'",
        "colorama>=0.4; os_name == 'nt'",
        "pyasyncore; python_version >= '3.12'",
        "pytest; extra == 'dev'",
    ]
    (tmp_path / "a-1.dist-info").mkdir()
    lines = ["Name: a", "Version: 1", *(f"Requires-Dist: {each}" for each in needs)]
    (tmp_path / "a-1.dist-info/METADATA").write_text("\n".join(lines))
    assert list(map(str, packages.unmet(tmp_path, "3.11"))) == ["colorama>=0.4"]
    assert list(map(str, packages.unmet(tmp_path, "3.13"))) == ["colorama>=0.4", "pyasyncore"]
