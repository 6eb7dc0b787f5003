import asyncio
import gzip
import os
from urllib.parse import urlsplit

import pytest

from tests.hosting.clients import HERE, IMAGE, curl, needs_curl, request, saved, start_request, until
from tests.support.waiting import WAIT_TIMEOUT_S


@pytest.fixture
def via():
    return "http"


async def test_head_reaches_but_only_get_completes(hosted):
    assert not hosted.reached
    head = await request("HEAD", hosted.url)
    assert (head.status, head.headers["Content-Length"]) == (200, str(len(IMAGE)))
    assert (hosted.peer, hosted.moved_bytes, hosted.complete) == (HERE, 0, False)
    got = await request("GET", hosted.url, headers={"Accept-Encoding": "gzip"})
    assert got.body == IMAGE
    assert "Content-Encoding" not in got.headers
    await until(hosted, lambda: hosted.complete)
    assert hosted.moved_bytes == hosted.total_bytes == len(IMAGE)


async def test_overlapping_ranges_count_each_byte_once(hosted):
    for wanted, piece, moved in [
        ("0-99", IMAGE[:100], 100),
        ("50-149", IMAGE[50:150], 150),
        ("-10", IMAGE[-10:], 160),
        ("151-99999999", IMAGE[151:], len(IMAGE) - 1),
        ("150-150", IMAGE[150:151], len(IMAGE)),
    ]:
        assert not hosted.complete
        got = await request("GET", hosted.url, headers={"Range": f"bytes={wanted}"})
        assert (got.status, got.body) == (206, piece)
        await until(hosted, lambda moved=moved: hosted.moved_bytes == moved)
    assert got.headers["Content-Range"] == f"bytes 150-150/{len(IMAGE)}"
    assert hosted.complete


@pytest.mark.parametrize(
    ("wanted", "status"), [(f"{len(IMAGE)}-", 416), ("-0", 416), ("9-1", 200), ("0-1,5-6", 200), ("x", 200)]
)
async def test_odd_ranges(hosted, wanted, status):
    got = await request("GET", hosted.url, headers={"Range": f"bytes={wanted}"})
    assert (got.status, got.body) == (status, IMAGE if status == 200 else b"")


async def test_a_broken_download_is_a_problem_until_it_is_resumed(hosted):
    reader, writer = await start_request("GET", hosted.url)
    await reader.readexactly(1000)
    writer.transport.abort()
    await until(hosted, lambda: hosted.problem)
    assert "was interrupted" in hosted.problem
    assert not hosted.complete
    assert (await request("GET", hosted.url, headers={"Range": "bytes=500-"})).body == IMAGE[500:]
    await until(hosted, lambda: hosted.complete)
    assert hosted.problem is None


async def test_a_file_changed_meanwhile_is_not_served(hosted, image):
    image.write_bytes(b"another build")
    reader, writer = await start_request("GET", hosted.url)
    await until(hosted, lambda: hosted.problem)
    assert "changed" in hosted.problem
    assert b"another build" not in await reader.read()
    writer.close()


async def test_nothing_else_is_exposed_and_rejected_requests_are_recorded(hosted, image):
    (image.parent / "secret").write_text("x")
    base = hosted.url.rpartition("/")[0]
    origin = base.rpartition("/")[0]
    for url in (f"{origin}/", f"{origin}/{hosted.name}"):
        assert (await request("GET", url)).status == 404
    assert not hosted.reached
    for url in (
        f"{base}/",
        f"{base}/secret",
        f"{base}/../secret",
        f"{base}/%2e%2e/secret",
        hosted.url + ".md5",
    ):
        assert (await request("GET", url)).status == 404
    assert (await request("PUT", hosted.url, b"x")).status == 405
    assert hosted.rejected_requests[0] == (HERE, "sent GET / and got 404 Not Found")
    assert hosted.token not in str(hosted.rejected_requests)


@pytest.mark.parametrize("method", ["PUT", "POST"])
@pytest.mark.parametrize(
    ("suffix", "name"),
    [("", "upload.bin"), ("a.log", "a.log"), ("/x/y/a.log", "a.log"), ("..%2f..%5c%1b로그.log", "로그.log")],
)
async def test_raw_uploads_at_the_location_or_below(inbox, folder, method, suffix, name):
    suffix = suffix.replace("로그", "%EB%A1%9C%EA%B7%B8")
    assert (await request(method, inbox.url + suffix, IMAGE)).status == 200
    assert saved(folder) == {name: IMAGE}
    assert (inbox.complete, inbox.files, inbox.moved_bytes) == (True, [folder / name], len(IMAGE))


async def test_names_from_elsewhere(inbox, folder):
    inbox.default_name = "../said.log"
    await request("POST", inbox.url.rstrip("/"), b"1")
    await request("POST", inbox.url.rstrip("/") + "glued.log", b"2")
    await request(
        "POST", inbox.url, b"3", {"Content-Disposition": 'attachment; filename="C:\\x\\header.log"'}
    )
    assert saved(folder) == {"said.log": b"1", "glued.log": b"2", "header.log": b"3"}


async def test_chunked_and_compressed_bodies_are_saved_as_sent(inbox, folder):
    packed = gzip.compress(b"log" * 1000)
    await request("PUT", inbox.url + "a.gz", iter([packed[:9], packed[9:]]), {"Content-Encoding": "gzip"})
    assert saved(folder) == {"a.gz": packed}


async def test_openevse_multipart_without_the_extra_dashes(inbox, folder):
    body = (
        b'----xyz\r\nContent-Disposition: form-data; name="file"; filename="log1.txt"\r\n'
        b"Content-Type: application/octet-stream\r\n\r\nhello\r\n\r\n----xyz--\r\n"
    )
    answer = await request("POST", inbox.url, body, {"Content-Type": "multipart/form-data; boundary=----xyz"})
    assert answer.status == 200
    assert saved(folder) == {"log1.txt": b"hello\r\n"}


async def test_unreadable_multipart_is_kept_raw(inbox, folder):
    answer = await request(
        "POST", inbox.url, b"no parts", {"Content-Type": "multipart/form-data; boundary=b"}
    )
    assert (answer.status, inbox.complete) == (200, True)
    assert saved(folder) == {"upload.bin": b"no parts"}


@needs_curl
async def test_curl_posts_a_form_with_two_files(inbox, folder, tmp_path):
    (tmp_path / "a.bin").write_bytes(IMAGE)
    (tmp_path / "b.txt").write_bytes(b"\r\n")
    await curl("-F", "id=7", "-F", f"a=@{tmp_path / 'a.bin'}", "-F", f"b=@{tmp_path / 'b.txt'}", inbox.url)
    assert saved(folder) == {"a.bin": IMAGE, "b.txt": b"\r\n"}


async def test_continue_is_sent_only_if_the_upload_fits(inbox, folder):
    for length, status in ((4_000_001, b"413"), (2, b"100")):
        headers = f"Expect: 100-continue\r\nContent-Length: {length}\r\n"
        reader, writer = await start_request("PUT", inbox.url + "a", headers)
        assert status in await asyncio.wait_for(reader.readline(), WAIT_TIMEOUT_S)
        if status == b"413":
            assert "size limit of 3.8 MiB" in inbox.problem
        else:
            writer.write(b"ok")
            await asyncio.wait_for(reader.readuntil(b"200 OK"), WAIT_TIMEOUT_S)
        writer.close()
    assert saved(folder) == {"a": b"ok"}
    assert inbox.problem is None


async def test_an_upload_of_unknown_length_stops_at_the_limit(inbox, folder):
    assert (await request("PUT", inbox.url + "a", iter([IMAGE, IMAGE]))).status == 413
    assert saved(folder) == {"a.partial": (IMAGE * 2)[:4_000_000]}
    assert (inbox.complete, inbox.files, inbox.partial_files) == (False, [], [folder / "a.partial"])


async def test_a_broken_upload_is_kept_and_can_be_resumed(inbox, folder):
    _, writer = await start_request("PUT", inbox.url + "a", "Content-Length: 10\r\n", b"0123")
    writer.close()
    await until(inbox, lambda: inbox.problem)
    assert saved(folder) == {"a.partial": b"0123"}
    await request("PUT", inbox.url + "a", b"456", {"Content-Range": "bytes 4-6/10"})
    assert not inbox.complete
    await request("PUT", inbox.url + "a", b"789", {"Content-Range": "bytes 7-9/10"})
    assert saved(folder) == {"a": b"0123456789"}


@pytest.mark.parametrize("content", [b"short", IMAGE], ids=["short", "long"])
async def test_a_charger_need_not_wait_for_the_reply(inbox, folder, content):
    _, writer = await start_request("PUT", inbox.url + "a", f"Content-Length: {len(content)}\r\n", content)
    writer.close()
    await until(inbox, lambda: inbox.complete or inbox.problem)
    assert saved(folder) == {"a": content}


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")
async def test_nothing_is_overwritten_and_no_link_followed(inbox, folder, tmp_path):
    (folder / "a.tar.gz").write_bytes(b"old")
    (folder / "a.tar.gz.partial").symlink_to(tmp_path / "outside")
    for content in (b"1", b"2"):
        await request("PUT", inbox.url + "a.tar.gz", content)
    (folder / "a.tar.gz.partial").unlink()
    assert saved(folder) == {"a.tar.gz": b"old", "a-2.tar.gz": b"1", "a-3.tar.gz": b"2"}
    assert not (tmp_path / "outside").exists()
    assert (await request("GET", inbox.url + "a.tar.gz")).status == 405


async def test_an_empty_probe_is_not_an_upload(inbox, folder):
    assert (await request("POST", inbox.url, b"")).status == 200
    assert (inbox.reached, inbox.complete, saved(folder)) == (True, False, {})


@pytest.mark.parametrize(
    "head",
    [
        "PUT {}로그_1.log HTTP/1.1\r\nContent-Length: 4\r\n\r\n",
        "PUT {}로그 1.log HTTP/1.0\r\nContent-Length: 4\r\n\r\n",
        "PUT {}로그_1.log HTTP/1.1\nHost: a\nHost: b\nContent-Length: 4\nContent-Length: 4\n\n",
    ],
    ids=["no host", "unescaped name", "line feeds and repeats"],
)
async def test_hand_written_requests_are_understood(inbox, folder, head):
    location = urlsplit(inbox.url)
    reader, writer = await asyncio.open_connection(HERE, location.port)
    for byte in head.format(location.path).encode() + b"a\n\nb":
        writer.write(bytes([byte]))
        await asyncio.sleep(0)
    assert b" 200 " in await asyncio.wait_for(reader.readline(), WAIT_TIMEOUT_S)
    writer.close()
    assert saved(folder) == {"로그_1.log": b"a\n\nb"}
