import asyncio
import ftplib
import socket
import struct

import pytest

from tests.hosting.clients import HERE, IMAGE, curl, fetch, ftp, logged_in, needs_curl, put, saved, until


@pytest.fixture
def via():
    return "ftp"


def reset(connection):
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    connection.close()


@pytest.mark.parametrize("passive", [True, False])
@pytest.mark.parametrize("first", ["NOOP", "TYPE A"])
async def test_always_binary(hosted, inbox, folder, passive, first):
    def download(client, path):
        client.set_pasv(passive)
        client.voidcmd(first)
        return client.size(path), fetch(client, f"RETR {path}")

    def upload(client, path):
        client.set_pasv(passive)
        client.voidcmd(first)
        put(client, f"STOR {path}a.log", IMAGE)

    assert await ftp(hosted.url, download) == (len(IMAGE), IMAGE)
    assert (hosted.complete, hosted.moved_bytes, hosted.problem) == (True, len(IMAGE), None)
    await ftp(inbox.url, upload)
    assert saved(folder) == {"a.log": IMAGE}
    assert (inbox.complete, inbox.files) == (True, [folder / "a.log"])


async def test_a_download_resumes(hosted):
    def begin(client, path):
        data = client.transfercmd(f"RETR {path}")
        start = data.recv(1000)
        reset(data)
        return start

    start = await ftp(hosted.url, begin)
    await until(hosted, lambda: hosted.problem)
    assert "was interrupted" in hosted.problem
    assert not hosted.complete
    assert start + await ftp(hosted.url, lambda c, path: fetch(c, f"RETR {path}", len(start))) == IMAGE
    assert (hosted.complete, hosted.moved_bytes, hosted.problem) == (True, len(IMAGE), None)


async def test_the_tail_alone_is_not_complete(hosted):
    assert await ftp(hosted.url, lambda client, path: fetch(client, f"RETR {path}", 10)) == IMAGE[10:]
    assert (hosted.complete, hosted.moved_bytes) == (False, len(IMAGE) - 10)


@pytest.mark.parametrize("command", ["STOR", "APPE"])
async def test_an_upload_resumes_after_a_reset(inbox, folder, command):
    with logged_in(inbox.url) as (client, _):
        data = client.transfercmd("STOR a")
        data.sendall(IMAGE[:1000])
        await until(inbox, lambda: inbox.moved_bytes == 1000)
        reset(data)
        await until(inbox, lambda: inbox.problem)
    assert (inbox.complete, saved(folder)) == (False, {"a.partial": IMAGE[:1000]})

    def resume(client, _):
        have = client.size("a")
        put(client, f"{command} a", IMAGE[have:], have if command == "STOR" else None)

    await ftp(inbox.url, resume)
    assert (inbox.complete, inbox.problem, saved(folder)) == (True, None, {"a": IMAGE})


async def test_a_resume_takes_over_from_a_connection_that_went_silent(inbox, folder):
    with logged_in(inbox.url) as (client, _), client.transfercmd("STOR a") as stale:
        stale.sendall(b"0123")
        await until(inbox, lambda: inbox.moved_bytes == 4)
        await ftp(inbox.url, lambda client, _: put(client, "STOR a", b"3456", 3))
        stale.sendall(b"late")
        with pytest.raises(ftplib.error_temp):
            client.voidresp()
    assert (inbox.complete, saved(folder)) == (True, {"a": b"0123456"})


async def test_a_charger_that_disconnects_first_leaves_a_partial_file(inbox, folder):
    with logged_in(inbox.url) as (client, _):
        data = client.transfercmd("STOR a")
        data.sendall(b"01")
        await until(inbox, lambda: inbox.moved_bytes == 2)
    data.sendall(b"23")
    await until(inbox, lambda: inbox.moved_bytes == 4)
    data.close()
    await until(inbox, lambda: inbox.problem)
    assert saved(folder) == {"a.partial": b"0123"}


async def test_files_from_before_the_job_cannot_be_seen_or_changed(inbox, folder):
    (folder / "old").write_bytes(b"old")

    def steps(client, _):
        assert client.nlst() == []
        for attempt in (lambda: client.size("old"), lambda: put(client, "STOR old", b"x", 1)):
            with pytest.raises(ftplib.error_perm):
                attempt()
        client.delete("old")
        put(client, "APPE old", b"1")
        put(client, "APPE old", b"2")
        put(client, "STOR ../../../new.tmp", b"3")
        client.rename("new.tmp", "old")
        with pytest.raises(ftplib.error_perm):
            fetch(client, "RETR old")

    await ftp(inbox.url, steps)
    assert saved(folder) == {"old": b"old", "old-2": b"12", "old-3": b"3"}


async def test_folder_commands_are_accepted(inbox, folder):
    def steps(client, path):
        client.cwd("/")
        client.mkd(path.strip("/"))
        client.cwd(path.strip("/"))
        put(client, f"STOR {path.lstrip('/')}repeated", b"1")
        client.mkd("SN1")
        client.cwd("SN1")
        assert client.pwd() == f"{path}SN1"
        put(client, "STOR deep", b"2")
        put(client, f"STOR {path}", b"3")
        return client.nlst()

    assert await ftp(inbox.url, steps, password="x@") == ["deep"]
    assert saved(folder) == {"repeated": b"1", "deep": b"2", "upload.bin": b"3"}


async def test_either_secret_is_enough(hosted):
    assert await ftp(hosted.url, lambda client, path: fetch(client, f"RETR {path}"), password="x@") == IMAGE
    assert await ftp(hosted.url, lambda client, _: fetch(client, f"RETR {hosted.name}")) == IMAGE


async def test_without_a_secret_there_is_nothing(hosted, inbox, image, folder):
    def steps(client, _):
        assert client.nlst() == []
        for command in (
            f"RETR {hosted.name}",
            f"SIZE {image}",
            "STOR a",
            "MKD a",
            "CWD etc",
            "SITE CHMOD 777 a",
        ):
            with pytest.raises(ftplib.error_perm):
                client.sendcmd(command)

    await ftp(hosted.url, steps, password="wrong")
    assert (hosted.reached, inbox.reached, saved(folder)) == (False, False, {})
    assert hosted.rejected_requests[0] == (
        HERE,
        f"sent RETR /{hosted.name}, without a job's password or path",
    )


async def test_a_download_is_one_read_only_file(hosted, image):
    def steps(client, path):
        assert client.nlst() == [hosted.name]
        for command in (f"STOR {path}", f"DELE {path}", f"CWD {path}", f"RETR {path}.sig", f"RETR {image}"):
            with pytest.raises(ftplib.error_perm):
                client.sendcmd(command)

    await ftp(hosted.url, steps)
    assert image.read_bytes() == IMAGE


async def test_the_limit_covers_all_files(inbox, folder):
    def steps(client, _):
        put(client, "STOR a", IMAGE)
        with pytest.raises((ftplib.error_perm, ConnectionError)):
            put(client, "STOR b", IMAGE)

    await ftp(inbox.url, steps)
    await until(inbox, lambda: inbox.problem)
    assert "size limit" in inbox.problem
    assert saved(folder) == {"a": IMAGE, "b.partial": IMAGE[: 4_000_000 - len(IMAGE)]}


async def test_a_blocked_data_connection_is_explained(inbox, folder):
    await ftp(inbox.url, lambda client, _: (client.sendcmd("PASV"), client.sendcmd("STOR a")))
    await until(inbox, lambda: inbox.problem)
    assert "data connection never opened" in inbox.problem
    assert saved(folder) == {}


async def test_active_mode_connects_to_the_client_whatever_address_it_names(hosted):
    def steps(client, path):
        with socket.create_server((HERE, 0)) as listening:
            client.sendport("127.0.0.9", listening.getsockname()[1])
            client.sendcmd(f"RETR {path}")
            with listening.accept()[0] as data, data.makefile("rb") as stream:
                return stream.read()

    assert await ftp(hosted.url, steps) == IMAGE


async def test_passive_mode_announces_the_address_in_the_url(host, image):
    async with host.offer(image, via="ftp", address="127.0.0.7") as hosted:
        reply = await ftp(hosted.url.replace("127.0.0.7", HERE), lambda client, _: client.sendcmd("PASV"))
    assert "(127,0,0,7," in reply


async def test_commands_may_end_in_a_bare_line_feed(hosted):
    with logged_in(hosted.url) as (client, path):
        client.sock.sendall(f"size {path}\n".encode())
        assert await asyncio.to_thread(client.getresp) == f"213 {len(IMAGE)}"


@needs_curl
@pytest.mark.parametrize(
    "habit", [["--disable-epsv"], ["-P", HERE], ["--ftp-method", "nocwd"], ["--ftp-create-dirs"]]
)
async def test_curl(hosted, inbox, folder, tmp_path, habit):
    assert await curl(*habit, hosted.url) == IMAGE
    for content in (IMAGE[:1000], IMAGE):
        (tmp_path / "a.log").write_bytes(content)
        await curl(*habit, "-C", "-", "-T", tmp_path / "a.log", inbox.url + "x/")
    assert saved(folder) == {"a.log": IMAGE}
    assert hosted.rejected_requests == inbox.rejected_requests == []
