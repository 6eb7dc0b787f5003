"""HTTPS and FTPS, with curl and the standard library as clients."""

import asyncio
import ftplib
import ssl
from urllib.parse import urlsplit

import pytest

from ocppctl.hosting import ftps_session, tls, wrong_protocol
from ocppctl.security.certificates import Authority
from tests.hosting.clients import HERE, IMAGE, curl, needs_curl, saved, until
from tests.support.waiting import WAIT_TIMEOUT_S

pytestmark = needs_curl

# How curl is told to use each: the scheme that it gets, and its options.
WAYS = {
    "https": ("https", "https", ()),
    "https 1.2": ("https", "https", ("--tls-max", "1.2", "--ciphers", "AES128-GCM-SHA256")),
    "explicit": ("ftps", "ftp", ("--ssl-reqd",)),
    "explicit 1.2": ("ftps", "ftp", ("--ssl-reqd", "--tls-max", "1.2")),
    "implicit": ("ftps", "ftps", ()),
}


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority.ensure(tmp_path_factory.mktemp("ca"), "ec")


@pytest.fixture(autouse=True)
def short_greeting_delay(request, monkeypatch):
    is_implicit = "implicit" in request.node.name
    monkeypatch.setattr(ftps_session, "GREETING_DELAY_S", WAIT_TIMEOUT_S if is_implicit else 0.01)


def with_scheme(transfer, scheme):
    return urlsplit(transfer.url)._replace(scheme=scheme).geturl()


@pytest.mark.parametrize("way", WAYS)
async def test_curl_downloads_resumes_and_uploads(host, authority, image, folder, way):
    via, scheme, options = WAYS[way]
    options = ("--cacert", authority.certificate_path, *options)
    async with host.offer(image, via=via, address=HERE, authority=authority) as download:
        assert download.url.startswith(f"{via}://")
        assert await curl(*options, "--continue-at", 1000, with_scheme(download, scheme)) == IMAGE[1000:]
        assert await curl(*options, with_scheme(download, scheme)) == IMAGE
        await until(download, lambda: download.complete)
    async with host.receive(folder, via=via, address=HERE, authority=authority) as upload:
        await curl(*options, "--upload-file", image, with_scheme(upload, scheme) + "log.bin")
        await until(upload, lambda: upload.complete)
    assert saved(folder) == {"log.bin": IMAGE}
    assert download.rejected_requests == upload.rejected_requests == []
    assert sorted(path.name for path in authority.folder.iterdir() if path.suffix != ".lock") == [
        "ca.key",
        "ca.pem",
    ]


@pytest.mark.parametrize("way", ["https", "explicit", "implicit"])
async def test_a_failed_handshake_is_explained(host, authority, image, way):
    via, scheme, options = WAYS[way]
    trust = ("--cacert", authority.certificate_path)
    async with host.offer(image, via=via, address="localhost", authority=authority) as download:
        url = with_scheme(download, scheme)
        for words, failure in [
            (("-4", url), tls.UNTRUSTED),
            ((*trust, url.replace("localhost", HERE)), tls.ABANDONED),
            ((*trust, "-4", "--tls-max", "1.2", "--ciphers", "AES128-SHA", url), tls.INCOMPATIBLE),
        ]:
            with pytest.raises(AssertionError, match="curl"):
                await curl(*options, *words)
            await until(download, lambda failure=failure: (HERE, failure) in download.rejected_requests)
        assert (len(download.rejected_requests), download.reached) == (3, False)
        assert await curl(*options, *trust, "-4", url) == IMAGE


@pytest.mark.parametrize("scheme", ["http", "ftp"])
async def test_a_tls_job_is_not_served_in_plain_text_but_shares_its_port(host, authority, image, scheme):
    async with (
        host.offer(image, via=scheme + "s", address=HERE, authority=authority) as secure,
        host.offer(image, via=scheme, address=HERE) as plain,
    ):
        url = urlsplit(with_scheme(secure, scheme))
        for each in (url, url._replace(netloc=url.netloc.rpartition("@")[2])):
            with pytest.raises(AssertionError, match="curl"):
                await curl(each.geturl())
        assert await curl(plain.url) == IMAGE
    assert (secure.reached, secure.rejected_requests) == (False, [(HERE, wrong_protocol.PLAIN)])


@pytest.mark.parametrize("is_passive", [True, False])
async def test_ftplib_must_encrypt_the_data_too(host, authority, image, is_passive):
    def session(url):
        context, chunks = ssl.create_default_context(cafile=authority.certificate_path), []
        with ftplib.FTP_TLS(context=context, timeout=WAIT_TIMEOUT_S) as client:
            client.connect(url.hostname, url.port)
            client.login(url.username, url.password)
            client.set_pasv(is_passive)
            with pytest.raises(ftplib.error_perm, match="PROT P"):
                client.retrbinary(f"RETR {url.path}", chunks.append)
            client.prot_p()
            assert len(client.nlst()) == 1
            client.retrbinary(f"RETR {url.path}", chunks.append)
        return b"".join(chunks)

    async with host.offer(image, via="ftps", address=HERE, authority=authority) as download:
        assert await asyncio.to_thread(session, urlsplit(download.url)) == IMAGE
    assert (download.complete, download.problem) == (True, None)
