"""HTTPS on the HTTP port, so that a firewall needs no further rule."""

import asyncio
import ssl
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ocppctl.security.tls_session import TlsSession


class TlsTransport(asyncio.Transport):
    """Encrypts what aiohttp writes. asyncio's own TLS cannot begin once the first bytes have been read."""

    def __init__(self, plain: asyncio.Transport, context: ssl.SSLContext) -> None:
        self._plain = plain
        self.session = TlsSession(context)

    def decrypt(self, data: bytes) -> bytes:
        """Raises ssl.SSLError."""
        try:
            return self.session.receive(data)
        finally:
            self._flush()

    def write(self, data: bytes | bytearray | memoryview) -> None:
        if not self.is_closing():
            self.session.wrap(bytes(data))
            self._flush()

    def writelines(self, list_of_data: Iterable[bytes | bytearray | memoryview]) -> None:
        self.write(b"".join(list_of_data))

    def close(self) -> None:
        with suppress(ssl.SSLError):
            self.session.close()
        self._flush()
        self._plain.close()

    def abort(self) -> None:
        self._plain.abort()

    def is_closing(self) -> bool:
        return self._plain.is_closing()

    def pause_reading(self) -> None:
        self._plain.pause_reading()

    def resume_reading(self) -> None:
        self._plain.resume_reading()

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        return self._plain.get_extra_info(name, default)

    def _flush(self) -> None:
        if (data := self.session.unsent()) and not self.is_closing():
            self._plain.write(data)
