"""TLS on one FTP connection. pyftpdlib's own needs pyOpenSSL, and does not say why a handshake failed."""

import errno
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pyftpdlib.ioloop import AsyncChat

from ocppctl.hosting import tls


class _TlsSocket(ssl.SSLSocket):
    """Raises the errors of a plain socket, which are the only ones that pyftpdlib expects."""

    def recv(self, *arguments: Any) -> bytes:
        with _plain_errors():
            return super().recv(*arguments)

    def send(self, *arguments: Any) -> int:
        with _plain_errors():
            return super().send(*arguments)


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (ssl.SSLWantReadError, ssl.SSLWantWriteError):
        raise BlockingIOError(errno.EWOULDBLOCK, "TLS must wait") from None
    except ssl.SSLError as error:
        raise ConnectionResetError(errno.ECONNRESET, "TLS failed") from error


class TlsChannel(AsyncChat):  # type: ignore[misc]
    """A plain connection until `start_tls`. What is sent during the handshake waits for its end."""

    socket: Any
    is_handshaking = False

    @property
    def is_encrypted(self) -> bool:
        return isinstance(self.socket, ssl.SSLSocket) and not self.is_handshaking

    def start_tls(self, context: ssl.SSLContext) -> None:
        context.sslsocket_class = _TlsSocket
        self.is_handshaking = True
        try:
            self.socket = context.wrap_socket(self.socket, server_side=True, do_handshake_on_connect=False)
        except OSError as error:
            self._fail(error)

    def on_handshake_done(self) -> None:
        pass

    def on_handshake_failed(self, what: str) -> None:
        raise NotImplementedError

    def continue_handshake(self) -> None:
        """Call it when the socket is readable. Our own part is small, so it never waits for the socket."""
        try:
            self.socket.do_handshake()
        except ssl.SSLWantReadError:
            return
        except OSError as error:
            self._fail(error)
            return
        self.is_handshaking = False
        if self.producer_fifo:
            self.modify_ioloop_events(self.ioloop.WRITE)
        self.on_handshake_done()

    def readable(self) -> bool:
        return self.is_handshaking or bool(super().readable())

    def initiate_send(self) -> None:
        if self.is_handshaking:
            self.modify_ioloop_events(self.ioloop.READ)
        else:
            super().initiate_send()

    def close(self) -> None:
        if not self._closed and self.is_encrypted:
            # This tells the client that the data is complete. We do not wait for its answer.
            with suppress(OSError, ValueError):
                self.socket.unwrap()
        super().close()

    def _fail(self, error: OSError) -> None:
        self.on_handshake_failed(tls.describe_failure(error))
        self.close()
