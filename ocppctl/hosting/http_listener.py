"""Downloads and uploads over HTTP and HTTPS."""

import asyncio
import logging
import re
import socket
from contextlib import suppress
from email.utils import formatdate
from typing import cast

from aiohttp import HttpVersion11, web
from aiohttp.abc import AbstractAccessLogger
from aiohttp.http import HttpProcessingError

from ocppctl.hosting import multipart, wrong_protocol
from ocppctl.hosting.address import peer_address
from ocppctl.hosting.download import HostedFile
from ocppctl.hosting.lenient_http import HttpConnection, LenientServer
from ocppctl.hosting.transfer import CHUNK_BYTES, IDLE_LIMIT_S, Refusal, TransferRegistry, off_loop
from ocppctl.hosting.upload import Upload, UploadTarget

_RANGE = re.compile(r"bytes=(\d{0,18})-(\d{0,18})")
_CONTENT_RANGE = re.compile(r"bytes[ =](\d{1,18})-\d+/(\d{1,18}|\*)")
_BROKEN = (OSError, HttpProcessingError, web.RequestPayloadError)
_SHUTDOWN_S = 1


class HttpListener:
    """Serves the jobs' locations on a listening socket, and nothing else."""

    def __init__(self, listening: socket.socket, jobs: TransferRegistry) -> None:
        self._socket = listening
        self._jobs = jobs
        # Outside the logging hierarchy, so that no traceback lands on somebody's screen.
        silent = logging.Logger(__name__)
        silent.addHandler(logging.NullHandler())

        class Unreadable(AbstractAccessLogger):
            """What aiohttp cannot parse never reaches a handler, only its access log."""

            def log(self, request: web.BaseRequest, response: web.StreamResponse, time: float) -> None:
                if request.method == "UNKNOWN":
                    jobs.note_rejected(_peer(request), "sent malformed HTTP or an unknown protocol")

        server = LenientServer(
            self._handle,
            jobs,
            logger=silent,
            access_log=silent,
            access_log_class=Unreadable,
            # A .gz labelled with Content-Encoding is still to be saved as it was sent.
            auto_decompress=False,
            keepalive_timeout=IDLE_LIMIT_S,
        )
        self._runner = web.ServerRunner(server, shutdown_timeout=_SHUTDOWN_S)

    async def start(self) -> None:
        await self._runner.setup()
        await web.SockSite(self._runner, self._socket).start()

    async def stop(self) -> None:
        await self._runner.cleanup()

    async def _handle(self, request: web.BaseRequest) -> web.StreamResponse:
        job, rest = self._jobs.by_path(request.path)
        if job is None:
            return self._reject(request, None, web.Response(status=404, text="Not found\n"))
        if job.tls and not cast(HttpConnection, request.protocol).is_encrypted:
            self._jobs.note_rejected(_peer(request), wrong_protocol.PLAIN, job)
            return web.Response(status=403, text="Use HTTPS\n", headers={"Connection": "close"})
        transport = request.transport

        def disconnect() -> None:
            if transport:
                transport.abort()

        job.add_client(_peer(request), disconnect)
        try:
            if isinstance(job, UploadTarget):
                return await self._handle_upload(request, job, rest)
            assert isinstance(job, HostedFile)
            return await self._handle_download(request, job, rest)
        finally:
            job.remove_client(disconnect)

    async def _handle_download(
        self, request: web.BaseRequest, download: HostedFile, rest: str
    ) -> web.StreamResponse:
        if request.method not in ("GET", "HEAD"):
            return self._reject(request, download, web.Response(status=405, headers={"Allow": "GET, HEAD"}))
        # Not any name will do: a charger that looks for a checksum beside the image must find none.
        if rest.lower() != download.name.lower():
            return self._reject(request, download, web.Response(status=404, text="Not found\n"))
        return await _send(request, download)

    async def _handle_upload(
        self, request: web.BaseRequest, target: UploadTarget, rest: str
    ) -> web.StreamResponse:
        if request.method in ("PUT", "POST"):
            return await _receive(request, target, rest)
        if request.method in ("GET", "HEAD", "OPTIONS") and not rest:
            return web.Response(text="Upload here with PUT or POST.\n")
        return self._reject(request, target, web.Response(status=405, headers={"Allow": "PUT, POST"}))

    def _reject(
        self, request: web.BaseRequest, job: HostedFile | UploadTarget | None, reply: web.Response
    ) -> web.Response:
        what = f"sent {request.method} {request.path} and got {reply.status} {reply.reason}"
        self._jobs.note_rejected(_peer(request), what, job)
        reply.force_close()
        return reply


def _peer(request: web.BaseRequest) -> str:
    return peer_address(request.remote or "unknown")


def _wanted(header: str, size_bytes: int) -> range | None:
    """The one range asked for, empty if it lies past the end. Any other request gets the whole file."""
    match = _RANGE.fullmatch(header.replace(" ", "").lower())
    first, last = match.groups() if match else ("", "")
    if not first:
        return range(max(0, size_bytes - int(last)), size_bytes) if last else None
    if last and int(last) < int(first):
        return None
    return range(int(first), min(int(last) + 1, size_bytes) if last else size_bytes)


def _precondition_fails(request: web.BaseRequest, modified: int) -> bool:
    """RFC 9110, section 13.2.2. We send no entity tags, so none can match."""
    if "If-Match" in request.headers:
        return request.headers["If-Match"].strip() != "*"
    since = request.if_unmodified_since
    return since is not None and since.timestamp() < modified


def _range_applies(request: web.BaseRequest, modified: int) -> bool:
    """RFC 9110, sections 14.2 and 13.1.5: only a GET has ranges, and If-Range must match exactly.

    A charger that resumes the download of another file gets the whole of this one, not a mixture.
    """
    if request.method != "GET":
        return False
    if "If-Range" not in request.headers:
        return True
    return request.if_range is not None and request.if_range.timestamp() == modified


async def _send(request: web.BaseRequest, download: HostedFile) -> web.StreamResponse:
    modified = max(0, int(download.modified))
    if _precondition_fails(request, modified):
        download.note_problem("The charger's request was only for another version of the file (HTTP 412).")
        return web.Response(status=412)
    response = web.StreamResponse(
        headers={
            "Content-Type": "application/octet-stream",
            "Accept-Ranges": "bytes",
            "Last-Modified": formatdate(modified, usegmt=True),
        }
    )
    range_header = request.headers.get("Range", "") if _range_applies(request, modified) else ""
    span = _wanted(range_header, download.size_bytes)
    if span is None:
        span = range(download.size_bytes)
    elif span:
        response.set_status(206)
        response.headers["Content-Range"] = f"bytes {span[0]}-{span[-1]}/{download.size_bytes}"
    else:
        return web.Response(status=416, headers={"Content-Range": f"bytes */{download.size_bytes}"})
    response.content_length = len(span)
    try:
        await response.prepare(request)
        for offset in span[::CHUNK_BYTES] if request.method == "GET" else ():
            chunk = await off_loop(download.read, offset, min(CHUNK_BYTES, span.stop - offset))
            async with asyncio.timeout(IDLE_LIMIT_S):
                await response.write(chunk)
            download.note_sent(offset, offset + len(chunk))
    except OSError as error:
        if not isinstance(error, Refusal):
            download.note_interrupted()
        if request.transport:
            request.transport.abort()
    return response


async def _receive(request: web.BaseRequest, target: UploadTarget, rest: str) -> web.Response:
    name = rest or multipart.file_name(request.headers.get("Content-Disposition", "")) or ""
    if not name and not request.body_exists:
        target.note_problem(f"The charger sent a {request.method} with no body, or with no length for it.")
        return web.Response(text="Nothing received\n")
    piece = _CONTENT_RANGE.fullmatch(request.headers.get("Content-Range", ""))
    try:
        upload = await off_loop(target.begin, name, int(piece[1]) if piece else 0, request.content_length)
        if not await _copy_body(request, target, upload):
            problem = upload.describe_interruption()
            await off_loop(target.abandon, upload, problem)
            raise Refusal(problem, 400, 426)
        if piece and piece[2] != "*" and upload.stored.size_bytes < int(piece[2]):
            await off_loop(target.abandon, upload, None)
        else:
            await off_loop(target.finish, upload, request.headers.get("Content-Type", ""))
    except Refusal as refusal:
        refused = web.Response(status=refusal.http_status, text=f"{refusal}\n")
        refused.force_close()
        return refused
    # Not 201 or 204: OpenEVSE takes anything but 200 for a failure.
    return web.Response(text="OK\n")


async def _copy_body(request: web.BaseRequest, target: UploadTarget, upload: Upload) -> bool:
    """Whether the whole body came."""
    if request.version >= HttpVersion11 and request.headers.get("Expect", "").lower() == "100-continue":
        with suppress(ConnectionError):
            await request.writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")
            request.writer.output_size = 0
    while True:
        try:
            async with asyncio.timeout(IDLE_LIMIT_S):
                chunk = await request.content.readany()
        except _BROKEN:
            # Once the peer has gone, aiohttp won't hand over what it had already received. A charger
            # that sends its log and hangs up without waiting for the reply would lose the end of it.
            await off_loop(target.write, upload, b"".join(request.content._buffer))
            return request.content.is_eof()
        if not chunk:
            return True
        await off_loop(target.write, upload, chunk)
