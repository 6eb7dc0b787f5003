"""Read a connection's first bytes before aiohttp does, to repair them or to recognise their protocol."""

import asyncio
import re
import ssl
from string import punctuation
from typing import Any
from urllib.parse import quote_from_bytes

from aiohttp import web

from ocppctl.hosting import tls, wrong_protocol
from ocppctl.hosting.address import peer_address
from ocppctl.hosting.https import TlsTransport
from ocppctl.hosting.transfer import TransferRegistry

_MOST_HEAD_BYTES = 16 * 1024
# An HTTP client speaks first, within this time even on a slow link. An FTP client waits for the server.
FIRST_BYTE_S = 5
_END_OF_HEAD = re.compile(rb"\r?\n\r?\n")
_REQUEST_LINE = re.compile(rb"([A-Z]+) +(.+?) +(HTTP/1\.[01]) *")


def repair_head(head: bytes) -> bytes:
    """Allow bare line feeds, a missing Host, repeated lines and a file name that was not escaped."""
    first, *fields = re.split(rb"\r?\n", head)
    if match := _REQUEST_LINE.fullmatch(first):
        first = b" ".join([match[1], quote_from_bytes(match[2], punctuation).encode(), match[3]])
    kept = [field for field in dict.fromkeys(fields) if not field.lower().startswith(b"host:")]
    return b"\r\n".join([first, b"Host: ocppctl", *kept, b"", b""])


class LenientServer(web.Server):
    def __init__(self, handler: Any, jobs: TransferRegistry, **options: Any) -> None:
        super().__init__(handler, **options)
        self._jobs = jobs

    def __call__(self) -> web.RequestHandler:
        return HttpConnection(self, self._jobs, loop=self._loop, **self._kwargs)


class HttpConnection(web.RequestHandler):
    """Only the first request is repaired. Clients that make these mistakes don't reuse connections."""

    def __init__(self, server: web.Server, jobs: TransferRegistry, **options: Any) -> None:
        super().__init__(server, **options)
        self._jobs = jobs
        self._head: bytes | None = b""
        self._peer = "unknown"
        self._tls: TlsTransport | None = None
        self._silence_timer: asyncio.TimerHandle | None = None

    @property
    def is_encrypted(self) -> bool:
        return self._tls is not None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        if peer := transport.get_extra_info("peername"):
            self._peer = peer_address(peer[0])
        self._silence_timer = self._loop.call_later(FIRST_BYTE_S, self._on_long_silence)
        # With several jobs, this may be another job's client that is about to send its request.
        if len(jobs := self._jobs.candidates(self._peer)) == 1:
            jobs[0].silent_clients[self] = self._peer

    def connection_lost(self, exc: BaseException | None) -> None:
        self._report_silence()
        if self._head == b"" and self._tls:
            self._jobs.note_rejected(self._peer, tls.ABANDONED)
        elif self._head:
            self._jobs.note_rejected(self._peer, "sent an incomplete HTTP request")
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        # aiohttp also calls this with no data, to go on with bytes that it has kept.
        if not data:
            super().data_received(data)
            return
        self._stop_silence_timer()
        if self._head == b"" and not self._tls and data.startswith(b"\x16"):
            self._start_tls()
        if plain := self._decrypt(self._tls, data) if self._tls else data:
            self._on_plain_data(plain)

    def _start_tls(self) -> None:
        if self.transport and (context := self._jobs.tls_for(self._peer)):
            self.transport = self._tls = TlsTransport(self.transport, context)

    def _decrypt(self, transport: TlsTransport, data: bytes) -> bytes:
        try:
            return transport.decrypt(data)
        except ssl.SSLError as error:
            if self._head is not None:
                self._jobs.note_rejected(self._peer, tls.describe_failure(error))
                self._head = None
            transport.close()
            return b""

    def _on_plain_data(self, data: bytes) -> None:
        if self._head is not None:
            data = self._head + data
            if other := wrong_protocol.detect(data, expected=wrong_protocol.HTTP):
                self._jobs.note_rejected(self._peer, other)
                self._head = None
                self.force_close()
                return
            if end := _END_OF_HEAD.search(data, 0, _MOST_HEAD_BYTES):
                data = repair_head(data[: end.start()]) + data[end.end() :]
            elif len(data) < _MOST_HEAD_BYTES and data[:1].isalpha():
                self._head = data
                return
            self._head = None
        super().data_received(data)

    def _on_long_silence(self) -> None:
        jobs = self._jobs.candidates(self._peer)
        if len(jobs) == 1:
            self._report_silence()
            return
        # These entries are removed again if the client sends something after all.
        for job in jobs:
            job.silent_clients[self] = self._peer

    def _report_silence(self) -> None:
        if self._silence_timer is not None:
            self._stop_silence_timer()
            self._jobs.note_rejected(self._peer, wrong_protocol.SILENT)

    def _stop_silence_timer(self) -> None:
        if self._silence_timer is not None:
            self._silence_timer.cancel()
            self._silence_timer = None
            for job in self._jobs.live:
                job.silent_clients.pop(self, None)
