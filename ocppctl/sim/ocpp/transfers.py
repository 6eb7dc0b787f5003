"""Fetching and sending files over HTTP and FTP. These block, so they run in a thread."""

import ftplib
import hashlib
import http.client
import io
import ssl
import threading
import urllib.request
import uuid
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple
from urllib.error import HTTPError
from urllib.parse import SplitResult, quote, unquote, urlsplit

FAILURES = (OSError, EOFError, ValueError, ftplib.Error, http.client.HTTPException)
_CHUNK = 64 * 1024


class Image(NamedTuple):
    size: int
    sha256: str


class TransferClient(NamedTuple):
    timeout_s: float
    tls: Callable[[], ssl.SSLContext]
    cancelled: threading.Event


def download(location: str, client: TransferClient) -> Image:
    """Read the file through, keeping only its size and hash."""
    url, digest, size = _split(location), hashlib.sha256(), 0

    def take(chunk: bytes) -> None:
        nonlocal size
        if client.cancelled.is_set():
            raise ConnectionAbortedError("cancelled")
        digest.update(chunk)
        size += len(chunk)

    if url.scheme in ("ftp", "ftps"):
        with _ftp(url, client) as ftp:
            ftp.retrbinary(f"RETR {unquote(url.path.removeprefix('/'))}", take, _CHUNK)
    else:
        with _http(url, client, "GET") as response:
            while chunk := response.read1(_CHUNK):
                take(chunk)
            if size < int(response.headers.get("Content-Length", 0)):
                raise EOFError(f"the file was cut short after {size} bytes")
    return Image(size, digest.hexdigest())


def upload(location: str, name: str, content: bytes, client: TransferClient) -> None:
    """Put a file into the folder at `location`. An HTTP server that takes no PUT gets a form instead."""
    url = _split(location)
    if url.scheme in ("ftp", "ftps"):
        with _ftp(url, client) as ftp:
            if folder := unquote(url.path.strip("/")):
                ftp.cwd(folder)
            ftp.storbinary(f"STOR {name}", io.BytesIO(content), _CHUNK)
        return
    try:
        _http(url._replace(path=f"{url.path.rstrip('/')}/{quote(name)}"), client, "PUT", content).close()
    except HTTPError as error:
        if error.code not in (404, 405, 501):
            raise
        boundary = uuid.uuid4().hex
        head = f'--{boundary}\r\nContent-Disposition: form-data; name="file"; filename="{name}"\r\n\r\n'
        form = head.encode() + content + f"\r\n--{boundary}--\r\n".encode()
        _http(url, client, "POST", form, f"multipart/form-data; boundary={boundary}").close()


def _split(location: str) -> SplitResult:
    url = urlsplit(location)
    if url.scheme not in ("http", "https", "ftp", "ftps") or not url.hostname:
        raise ValueError("only http, https, ftp and ftps locations are supported")
    return url


@contextmanager
def _ftp(url: SplitResult, client: TransferClient) -> Iterator[ftplib.FTP]:
    secure = ftplib.FTP_TLS(context=client.tls(), timeout=client.timeout_s) if url.scheme == "ftps" else None
    with closing(secure or ftplib.FTP(timeout=client.timeout_s)) as ftp:
        ftp.connect(url.hostname or "", url.port or 21)
        ftp.login(unquote(url.username or ""), unquote(url.password or ""))
        if secure:
            secure.prot_p()
        yield ftp


def _http(
    url: SplitResult,
    client: TransferClient,
    method: str,
    body: bytes | None = None,
    kind: str = "application/octet-stream",
) -> Any:
    address = url._replace(netloc=url.netloc.rpartition("@")[2]).geturl()
    request = urllib.request.Request(address, body, {"Content-Type": kind} if body else {}, method=method)
    if url.username:
        credentials = f"{unquote(url.username)}:{unquote(url.password or '')}".encode()
        request.add_unredirected_header("Authorization", f"Basic {b64encode(credentials).decode()}")
    handlers: list[urllib.request.BaseHandler] = [urllib.request.ProxyHandler({})]
    if url.scheme == "https":
        handlers.append(urllib.request.HTTPSHandler(context=client.tls()))
    try:
        return urllib.request.build_opener(*handlers).open(request, timeout=client.timeout_s)
    except HTTPError as error:
        error.close()
        raise
