"""FTP's data connection, joined to a job. pyftpdlib takes the two streams for files."""

import socket
from contextlib import suppress
from typing import Any

from pyftpdlib.handlers import DTPHandler

from ocppctl.hosting.download import HostedFile
from ocppctl.hosting.ftp_tls import TlsChannel
from ocppctl.hosting.transfer import CHUNK_BYTES, IDLE_LIMIT_S, SEND_BUFFER_BYTES, Refusal
from ocppctl.hosting.upload import Upload, UploadTarget

NO_DATA_CONNECTION = (
    "The charger logged in over FTP, but its data connection never opened. "
    "A firewall or NAT is the usual cause; HTTP needs only one port."
)


class _Stream:
    name = ""
    closed = False
    connected = False
    # Set by the data connection just before it closes the stream.
    ended_well = False


class Outgoing(_Stream):
    def __init__(self, download: HostedFile, offset: int) -> None:
        self._download = download
        self._read_to = self._sent_to = offset

    def more(self) -> bytes:
        chunk = self._download.read(self._read_to, CHUNK_BYTES)
        self._read_to += len(chunk)
        return chunk

    def note_sent(self, count: int) -> None:
        self._download.note_sent(self._sent_to, self._sent_to + count)
        self._sent_to += count

    def close(self) -> None:
        self.closed = True
        if not self.connected:
            self._download.note_problem(NO_DATA_CONNECTION)
        elif not self.ended_well and self._download.problem is None:
            self._download.note_interrupted()


class Incoming(_Stream):
    def __init__(self, target: UploadTarget, upload: Upload) -> None:
        self._target = target
        self._upload = upload

    def write(self, chunk: bytes) -> None:
        self._target.write(self._upload, chunk)

    def finish(self) -> None:
        self._target.finish(self._upload)

    def close(self) -> None:
        self.closed = True
        problem = self._upload.describe_interruption() if self.connected else NO_DATA_CONNECTION
        self._target.abandon(self._upload, problem)


class DataConnection(TlsChannel, DTPHandler):  # type: ignore[misc]
    timeout = IDLE_LIMIT_S
    file_obj: Outgoing | Incoming | None
    _resp: tuple[Any, ...]

    def __init__(self, connection: socket.socket, session: Any) -> None:
        with suppress(OSError):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        super().__init__(connection, session)
        if session.data_tls and not self._closed:
            self.start_tls(session.data_tls)

    def on_handshake_failed(self, what: str) -> None:
        self.cmd_channel.on_handshake_failed(what)
        self._resp = ("425 The TLS handshake failed.", _unlogged)

    def send(self, data: bytes) -> int:
        count: int = super().send(data)
        if count and isinstance(self.file_obj, Outgoing):
            self.file_obj.note_sent(count)
        return count

    def handle_read_event(self) -> None:
        """Read the socket here, because pyftpdlib takes a reset for the end of the file."""
        if self.is_handshaking:
            self.continue_handshake()
            if not (self.is_encrypted and isinstance(self.file_obj, Incoming)):
                return
        if not isinstance(self.file_obj, Incoming):
            self.handle_close()
            return
        try:
            if chunk := self.socket.recv(CHUNK_BYTES):
                self.tot_bytes_received += len(chunk)
                self.file_obj.write(chunk)
            elif self.cmd_channel.disconnected:
                self.close()
            else:
                self.file_obj.finish()
                self._end("226 Transfer complete.")
        except BlockingIOError:
            pass
        except Refusal as refusal:
            self._end(f"{refusal.ftp_status} {refusal}")
        except OSError:
            self._end("426 The data connection broke.")

    def handle_close(self) -> None:
        if not isinstance(self.file_obj, Incoming):
            super().handle_close()
            return
        # Some platforms announce the hang-up while data is still waiting to be read.
        received = -1
        while not self._closed and received < self.tot_bytes_received:
            received = self.tot_bytes_received
            self.handle_read_event()
        self._end("426 The data connection broke.")

    def close(self) -> None:
        if self.file_obj:
            self.file_obj.connected = True
            self.file_obj.ended_well = self.transfer_finished
        super().close()

    def _end(self, reply: str) -> None:
        self._resp = (reply, _unlogged)
        self.close()


def _unlogged(message: str) -> None:
    """pyftpdlib wants a log function with each reply."""
