"""Mend the head of a hand-written HTTP request before aiohttp's strict parser refuses it."""

import re
from string import punctuation
from urllib.parse import quote_from_bytes

from aiohttp import web

_MOST_HEAD_BYTES = 16 * 1024
_END_OF_HEAD = re.compile(rb"\r?\n\r?\n")
_REQUEST_LINE = re.compile(rb"([A-Z]+) +(.+?) +(HTTP/1\.[01]) *")


def mend(head: bytes) -> bytes:
    """Allow bare line feeds, a missing Host, repeated lines and a file name that was not escaped."""
    first, *fields = re.split(rb"\r?\n", head)
    if match := _REQUEST_LINE.fullmatch(first):
        first = b" ".join([match[1], quote_from_bytes(match[2], punctuation).encode(), match[3]])
    kept = [field for field in dict.fromkeys(fields) if not field.lower().startswith(b"host:")]
    return b"\r\n".join([first, b"Host: ocppctl", *kept, b"", b""])


class MendingServer(web.Server):
    def __call__(self) -> web.RequestHandler:
        return _Connection(self, loop=self._loop, **self._kwargs)


class _Connection(web.RequestHandler):
    """Only the first request is mended. Clients that make these mistakes don't reuse connections."""

    _head: bytes | None = b""

    def data_received(self, data: bytes) -> None:
        if self._head is not None:
            data = self._head + data
            if end := _END_OF_HEAD.search(data, 0, _MOST_HEAD_BYTES):
                data = mend(data[: end.start()]) + data[end.end() :]
            elif len(data) < _MOST_HEAD_BYTES and data[:1].isalpha():
                self._head = data
                return
            self._head = None
        super().data_received(data)
