"""Real clients that connect to the port of another protocol."""

import asyncio
import ftplib
from urllib.parse import urlsplit

import pytest

from ocppctl.hosting import lenient_http, wrong_protocol
from tests.hosting.clients import HERE, IMAGE, curl, needs_curl, request, until


@needs_curl
@pytest.mark.parametrize(
    ("via", "scheme", "expected"),
    [
        ("ftp", "http", wrong_protocol.HTTP),
        ("ftp", "https", wrong_protocol.TLS),
        ("http", "https", wrong_protocol.TLS),
    ],
)
async def test_curl_with_another_scheme(host, image, via, scheme, expected):
    async with host.offer(image, via=via, address=HERE) as download:
        url = urlsplit(download.url)
        with pytest.raises(AssertionError, match="curl"):
            await curl(f"{scheme}://{HERE}:{url.port}{url.path}")
        await until(download, lambda: download.rejected_requests)
        assert await curl(download.url) == IMAGE
    assert download.rejected_requests == [(HERE, expected)]


async def test_ftplib_gives_up_on_the_http_port(host, folder):
    async with host.receive(folder, via="http", address=HERE) as upload:
        client = ftplib.FTP(timeout=0.1)
        with pytest.raises(TimeoutError):
            await asyncio.to_thread(client.connect, HERE, urlsplit(upload.url).port)
        client.close()
        await until(upload, lambda: upload.rejected_requests)
    assert upload.rejected_requests == [(HERE, wrong_protocol.SILENT)]


@pytest.mark.parametrize(
    ("via", "first_bytes", "expected"),
    [
        ("http", b"", wrong_protocol.SILENT),
        ("http", b"USER ocpp\r\n", wrong_protocol.FTP),
        ("http", b"SSH-2.0-dropbear\r\n", wrong_protocol.SSH),
        ("ftp", b"SSH-2.0-dropbear\r\n", wrong_protocol.SSH),
        ("ftp", b"AUTH TLS\r\n", wrong_protocol.TLS),
    ],
)
async def test_a_client_that_stays_connected(host, folder, monkeypatch, via, first_bytes, expected):
    if not first_bytes:
        monkeypatch.setattr(lenient_http, "FIRST_BYTE_S", 0.01)
    async with host.receive(folder, via=via, address=HERE) as upload:
        _, writer = await asyncio.open_connection(HERE, urlsplit(upload.url).port)
        writer.write(first_bytes)
        await until(upload, lambda: upload.rejected_requests)
        writer.close()
    assert upload.rejected_requests == [(HERE, expected)]


async def test_a_client_is_not_blamed_on_another_chargers_job(host, image):
    async with (
        host.offer(image, via="http", address=HERE) as ours,
        host.offer(image, via="http", address=HERE) as other,
    ):
        url = urlsplit(ours.url)
        reader, slow = await asyncio.open_connection(HERE, url.port)
        # The server accepts connections in order, so it has seen the slow one after this.
        await request("HEAD", ours.url)
        assert other.last_rejected is None
        slow.write(f"HEAD {url.path} HTTP/1.0\r\n\r\n".encode())
        await reader.read()
        slow.close()

        ours.charger_address, other.charger_address = HERE, "127.0.0.2"
        await request("GET", f"http://{url.netloc}/wrong")
    assert ("/wrong" in ours.last_rejected.what, other.last_rejected) == (True, None)
