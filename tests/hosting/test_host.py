import asyncio
import errno
import ftplib
import io
import re
import socket
import threading
import tracemalloc
import urllib.request
from urllib.parse import urlsplit

import pytest

from ocppctl.errors import InputError, LocalError
from ocppctl.hosting import upload as inbox_module
from ocppctl.hosting.host import FileHost
from tests.hosting.clients import (
    HERE,
    IMAGE,
    ftp,
    has_ipv6,
    logged_in,
    put,
    request,
    saved,
    start_request,
    until,
)
from tests.support.waiting import WAIT_TIMEOUT_S

either_way = pytest.mark.parametrize("via", ["http", "ftp"])


def opened(url):
    return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=WAIT_TIMEOUT_S)


async def download(url):
    def read():
        with opened(url) as response:
            return response.read()

    return await asyncio.to_thread(read)


async def upload(url, content):
    if url.startswith("ftp"):
        return await ftp(url, lambda client, _: put(client, "STOR a", content))
    return (await request("PUT", url + "a", content)).status


@either_way
async def test_jobs_share_a_listener_that_lives_only_as_long_as_they_do(host, image, via):
    async with host.offer(image, via=via, address=HERE) as staying:
        async with host.offer(image, via=via, address=HERE) as leaving:
            assert urlsplit(leaving.url).port == urlsplit(staying.url).port
            assert await download(leaving.url) == IMAGE
        with pytest.raises(OSError, match=r"404|550"):
            await download(leaving.url)
        assert not staying.reached
        assert await download(staying.url) == IMAGE
    port = urlsplit(staying.url).port
    async with FileHost(HERE, port, port).offer(image, via=via, address=HERE) as later:
        assert await download(later.url) == IMAGE


@either_way
async def test_many_jobs_at_once(host, tmp_path, via):
    async def job(number):
        async with host.receive(tmp_path, via=via, address=HERE) as inbox:
            await upload(inbox.url, b"%d" % number)
        return [path.read_bytes() for path in inbox.files]

    assert await asyncio.gather(*map(job, range(12))) == [[b"%d" % number] for number in range(12)]


@pytest.mark.parametrize(
    ("via", "address", "origin"),
    [
        ("http", "laptop.local:80", r"http://laptop\.local"),
        ("http", "::ffff:127.0.0.1", r"http://127\.0\.0\.1:\d+"),
        ("http", "fe80::1%eth0", r"http://\[fe80::1\]:\d+"),
        ("ftp", "[fd00::2]:2100", r"ftp://ocpp:[a-z2-7]{13}@\[fd00::2\]:2100"),
    ],
)
async def test_urls_are_short_and_plain(host, image, via, address, origin):
    async with host.offer(image, via=via, address=address) as hosted:
        assert re.fullmatch(origin + r"/[a-z2-7]{13}/fw_1\.2_final_x\.tar\.gz", hosted.url)


@either_way
@pytest.mark.skipif(not has_ipv6(), reason="no IPv6 loopback")
async def test_ipv6(folder, via):
    async with FileHost("::1", 0, 0).receive(folder, via=via, address="::1") as inbox:
        await upload(inbox.url, IMAGE)
    assert (inbox.peer, saved(folder)) == ("::1", {"a": IMAGE})


@either_way
async def test_a_busy_port_names_its_flag_and_can_be_tried_again(image, via):
    with socket.create_server((HERE, 0)) as squatter:
        port = squatter.getsockname()[1]
        host = FileHost(HERE, port, port)
        with pytest.raises(LocalError, match=f"port {port} is in use") as refusal:
            async with host.offer(image, via=via, address=HERE):
                pass
    assert f"--{via}-port" in refusal.value.hint
    async with host.offer(image, via=via, address=HERE) as hosted:
        assert await download(hosted.url) == IMAGE


async def test_bad_input_is_refused(host, image, tmp_path):
    (tmp_path / "empty").touch()
    for job, cause in [
        (host.offer(tmp_path / "missing", via="http", address=HERE), "does not exist"),
        (host.offer(tmp_path, via="http", address=HERE), "not a file"),
        (host.offer(tmp_path / "empty", via="http", address=HERE), "is empty"),
        (host.offer(image, via="sftp", address=HERE), "sftp"),
        (host.offer(image, via="ftp", address="a;b"), "not an address"),
        (host.receive(image, via="ftp", address=HERE), "not a folder"),
        (host.receive(tmp_path, via="ftp", address=HERE, most_bytes=0), "above zero"),
    ]:
        with pytest.raises(InputError, match=cause):
            async with job:
                pass


@either_way
async def test_changes_are_reported_on_the_event_loop(host, image, via):
    seen = []

    def note(transfer):
        seen.append((threading.current_thread(), transfer.moved_bytes, transfer.complete))

    async with host.offer(image, via=via, address=HERE, on_change=note) as hosted:
        await download(hosted.url)
    assert {thread for thread, _, _ in seen} == {threading.current_thread()}
    assert seen[-1][1:] == (len(IMAGE), True)


@either_way
async def test_a_job_that_ends_on_completion_still_sends_the_last_reply(host, folder, via):
    async with host.receive(folder, via=via, address=HERE) as inbox:
        uploading = asyncio.create_task(upload(inbox.url, IMAGE))
        await until(inbox, lambda: inbox.complete)
    assert await uploading in (200, "226 Transfer complete.")


@either_way
async def test_an_interrupted_job_keeps_what_came_and_cuts_the_client_off(host, folder, via):
    async with host.receive(folder, via=via, address=HERE):
        with pytest.raises(InterruptedError):
            async with host.receive(folder, via=via, address=HERE) as inbox:
                if via == "http":
                    reader, writer = await start_request(
                        "PUT", inbox.url + "a", "Content-Length: 9\r\n", b"01"
                    )
                else:
                    session = logged_in(inbox.url)
                    data = session.__enter__()[0].transfercmd("STOR a")
                    reader, writer = await asyncio.open_connection(sock=data)
                    writer.write(b"01")
                await until(inbox, lambda: inbox.moved_bytes == 2)
                raise InterruptedError
        assert await asyncio.wait_for(reader.read(), WAIT_TIMEOUT_S) == b""
        writer.close()
    assert (inbox.complete, inbox.problem) == (False, "The job ended before the upload did.")
    assert saved(folder) == {"a.partial": b"01"}


@either_way
async def test_a_full_disk_is_reported_to_both_sides(host, folder, via, monkeypatch):
    class Filling(io.FileIO):
        def write(self, chunk):
            if self.tell():
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(chunk[:1])

    monkeypatch.setattr(inbox_module, "FileIO", Filling)
    async with host.receive(folder, via=via, address=HERE) as inbox:
        try:
            answer = await upload(inbox.url, b"log")
        except ftplib.error_temp as error:
            answer = int(str(error)[:3])
    assert answer == {"http": 507, "ftp": 452}[via]
    assert "No space left" in inbox.problem
    assert saved(folder) == {"a.partial": b"l"}


@either_way
async def test_memory_does_not_grow_with_the_file(host, folder, via):
    def send(client, _):
        with client.transfercmd("STOR a") as data:
            for _ in range(10):
                data.sendall(IMAGE)
        client.voidresp()

    def read(url):
        with opened(url) as response:
            return sum(map(len, iter(lambda: response.read(65536), b"")))

    form = [b"--b\r\n\r\n", *[IMAGE] * 10, b"\r\n--b--"]
    headers = {"Content-Type": "multipart/form-data; boundary=b", "Content-Length": str(sum(map(len, form)))}
    async with host.receive(folder, via=via, address=HERE) as inbox:
        tracemalloc.start()
        try:
            await (ftp(inbox.url, send) if via == "ftp" else request("POST", inbox.url, form, headers))
            async with host.offer(inbox.files[0], via=via, address=HERE) as hosted:
                assert await asyncio.to_thread(read, hosted.url) == 10 * len(IMAGE)
            assert tracemalloc.get_traced_memory()[1] < 2 * len(IMAGE)
        finally:
            tracemalloc.stop()


@either_way
def test_it_runs_on_uvloop(image, folder, via):
    async def both_ways():
        host = FileHost(HERE, 0, 0)
        async with host.offer(image, via=via, address=HERE) as hosted:
            content = await download(hosted.url)
        async with host.receive(folder, via=via, address=HERE) as inbox:
            await upload(inbox.url, content)

    pytest.importorskip("uvloop").run(both_ways())
    assert saved(folder) == {"a": IMAGE}


@either_way
async def test_a_job_cancelled_at_any_point_leaves_the_port_free(image, via):
    with socket.create_server((HERE, 0)) as probe:
        port = probe.getsockname()[1]
    host = FileHost(HERE, port, port)

    async def job():
        async with host.offer(image, via=via, address=HERE):
            await asyncio.Event().wait()

    for turns in (1, 2, 5, 20, 100):
        task = asyncio.create_task(job())
        for _ in range(turns):
            await asyncio.sleep(0)
        task.cancel()
        await asyncio.wait([task], timeout=WAIT_TIMEOUT_S)
        assert task.cancelled()
        socket.create_server((HERE, port)).close()
