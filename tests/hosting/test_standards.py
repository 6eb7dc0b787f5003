"""What RFC 9110, RFC 959 and RFC 1123 require, tried with the standard library's clients and curl."""

import ftplib
import os

import pytest

from tests.hosting.clients import HERE, IMAGE, curl, ftp, needs_curl, put, request, saved

MODIFIED, EARLIER, LATER = (f"Sun, 09 Sep 2001 01:46:{second} GMT" for second in (40, 39, 41))


@pytest.fixture
async def download(host, image):
    os.utime(image, (0, 1_000_000_000.75))
    async with host.offer(image, via="http", address=HERE) as transfer:
        yield transfer


@pytest.fixture
async def upload(host, folder):
    async with host.receive(folder, via="ftp", address=HERE) as transfer:
        yield transfer


async def test_head_ignores_range(download):
    for wanted in ("bytes=0-9", f"bytes={len(IMAGE)}-"):
        head = await request("HEAD", download.url, headers={"Range": wanted})
        assert (head.status, head.headers["Content-Length"]) == (200, str(len(IMAGE)))
        assert (head.headers["Content-Range"], head.headers["Last-Modified"]) == (None, MODIFIED)


async def test_conditional_ranges(download):
    for header, value, status in [
        ("If-Range", MODIFIED, 206),
        ("If-Range", EARLIER, 200),
        ("If-Range", LATER, 200),
        ("If-Range", '"another-file"', 200),
        ("If-Unmodified-Since", MODIFIED, 206),
        ("If-Unmodified-Since", EARLIER, 412),
        ("If-Match", "*", 206),
        ("If-Match", '"another-file"', 412),
    ]:
        got = await request("GET", download.url, headers={"Range": "bytes=0-9", header: value})
        assert (got.status, got.body) == (status, {200: IMAGE, 206: IMAGE[:10], 412: b""}[status]), value


async def test_ftp_files_with_one_name_in_two_folders_stay_apart(upload, folder):
    def steps(client, path):
        put(client, f"STOR {path}a/x.log", b"a1")
        put(client, "STOR b/x.log", b"b")
        put(client, "APPE a/x.log", b"a2")
        put(client, "APPE c/x.log", b"c")
        client.cwd("b")
        assert (client.size("x.log"), client.size("../a/x.log"), client.nlst()) == (1, 4, ["x.log"])
        client.rename("../c/x.log", "../d/x.log")
        client.rename("x.log", "b.log")

    await ftp(upload.url, steps)
    assert saved(folder) == {"x.log": b"a1a2", "b.log": b"b", "x-3.log": b"c"}


async def test_http_files_with_one_name_in_two_folders_stay_apart(host, folder):
    async with host.receive(folder, via="http", address=HERE) as upload:
        await request("PUT", upload.url + "a/x.log", b"a1", {"Content-Range": "bytes 0-1/4"})
        await request("PUT", upload.url + "b/x.log", b"b1")
        await request("PUT", upload.url + "a/x.log", b"a2", {"Content-Range": "bytes 2-3/4"})
    assert sorted(saved(folder).values()) == [b"a1a2", b"b1"]


async def test_stou_names_each_new_file_in_its_reply(upload, folder):
    def store_unique(client, command, content):
        with client.makeport() as listening:
            reply = client.sendcmd(command)
            with listening.accept()[0] as data:
                data.sendall(content)
        client.voidresp()
        return reply

    def steps(client, _):
        replies = [store_unique(client, command, b"1") for command in ("STOU", "STOU", "STOU x.log")]
        put(client, "APPE upload-2.bin", b"2")
        return replies

    assert await ftp(upload.url, steps) == [
        f"150 FILE: {name}" for name in ("upload.bin", "upload-2.bin", "x.log")
    ]
    assert saved(folder) == {"upload.bin": b"1", "upload-2.bin": b"12", "x.log": b"1"}


async def test_rnto_must_directly_follow_a_successful_rnfr(upload, folder):
    def reply_code(client, command):
        try:
            return client.sendcmd(command)[:3]
        except ftplib.error_perm as error:
            return str(error)[:3]

    def steps(client, path):
        put(client, f"STOR {path}", b"nameless")
        put(client, "STOR a", b"a")
        for command, code in [
            ("RNTO x", "503"),
            ("RNFR missing", "550"),
            ("RNTO x", "503"),
            ("RNFR a", "350"),
            ("NOOP", "200"),
            ("RNTO x", "503"),
            ("RNFR a", "350"),
            ("RNTO b", "250"),
            ("RNTO x", "503"),
        ]:
            assert reply_code(client, command) == code, command

    await ftp(upload.url, steps)
    assert saved(folder) == {"upload.bin": b"nameless", "b": b"a"}


@needs_curl
async def test_curl(download, upload, folder, tmp_path):
    assert (await curl("-I", "-r", "0-9", download.url)).startswith(b"HTTP/1.1 200")
    assert await curl("-r", "0-9", "-H", f"If-Range: {MODIFIED}", download.url) == IMAGE[:10]
    assert await curl("-r", "0-9", "-H", f"If-Range: {EARLIER}", download.url) == IMAGE
    for content, name, options in [(b"a1", "a", []), (b"b", "b", []), (b"a2", "a", ["--append"])]:
        (tmp_path / "x.log").write_bytes(content)
        await curl(*options, "-T", tmp_path / "x.log", f"{upload.url}{name}/")
    with pytest.raises(AssertionError, match="503"):
        await curl("-Q", "RNTO y.log", upload.url)
    assert saved(folder) == {"x.log": b"a1a2", "x-2.log": b"b"}
