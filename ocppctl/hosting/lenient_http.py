"""Read a connection's first bytes before aiohttp does, to repair them or to recognise another protocol."""

import asyncio
import re
from string import punctuation
from typing import Any
from urllib.parse import quote_from_bytes

from aiohttp import web

from ocppctl.hosting import wrong_protocol
from ocppctl.hosting.address import peer_address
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
        return _Connection(self, self._jobs, loop=self._loop, **self._kwargs)


class _Connection(web.RequestHandler):
    """Only the first request is repaired. Clients that make these mistakes don't reuse connections."""

    def __init__(self, server: web.Server, jobs: TransferRegistry, **options: Any) -> None:
        super().__init__(server, **options)
        self._jobs = jobs
        self._head: bytes | None = b""
        self._peer = "unknown"
        self._silence_timer: asyncio.TimerHandle | None = None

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
        if self._head:
            self._jobs.note_rejected(self._peer, "sent an incomplete HTTP request")
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._head is not None:
            self._stop_silence_timer()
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
