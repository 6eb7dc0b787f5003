"""FTPS on the FTP port, while a job asks for it.

A client may begin in plain text and send AUTH TLS (explicit FTPS, RFC 4217), or begin with TLS (implicit
FTPS), as libcurl does for an ftps:// URL. Only the first kind waits for a greeting, so the greeting is late.
"""

import socket
import ssl
from contextlib import suppress
from typing import Any

from ocppctl.hosting import tls, wrong_protocol
from ocppctl.hosting.address import peer_address
from ocppctl.hosting.ftp_session import FtpSession
from ocppctl.hosting.ftp_tls import TlsChannel
from ocppctl.hosting.transfer import Refusal, Transfer

GREETING_DELAY_S = 1.0
_FILE_COMMANDS = ("APPE", "RETR", "STOR", "STOU")


class FtpsSession(TlsChannel, FtpSession):
    proto_cmds = FtpSession.proto_cmds | {
        name: {"perm": None, "auth": False, "arg": True} for name in ("AUTH", "PBSZ", "PROT")
    }

    def __init__(self, conn: Any, server: Any, ioloop: Any = None) -> None:
        self._context: ssl.SSLContext | None = None
        self._has_greeted = False
        self._has_sent_command = False
        super().__init__(conn, server, ioloop)

    def handle(self) -> None:
        self._context = self._jobs.tls_for(peer_address(self.remote_ip))
        if self._context is None:
            self._greet()
        else:
            self._extra_feats += ["AUTH TLS", "PBSZ", "PROT"]
            self.call_later(GREETING_DELAY_S, self._greet)

    def handle_read_event(self) -> None:
        if self._context and not (self._has_greeted or self.is_handshaking) and self._begins_with_tls():
            self.data_tls = self._context
            self.start_tls(self._context)
        elif self.is_handshaking:
            self.continue_handshake()
        else:
            self._greet()
            super().handle_read_event()

    def on_handshake_done(self) -> None:
        self._has_sent_command = False
        self._greet()

    def on_handshake_failed(self, what: str) -> None:
        self._note_rejected(what)

    def on_disconnect(self) -> None:
        has_used_tls = self.is_encrypted and self._has_sent_command
        if isinstance(self.socket, ssl.SSLSocket) and not (has_used_tls or self._explained):
            self._note_rejected(tls.ABANDONED)
        super().on_disconnect()

    def process_command(self, command: str, argument: str) -> None:
        self._has_sent_command = True
        if command in _FILE_COMMANDS and self.is_encrypted and self.data_tls is None:
            for job in self._opened_jobs:
                job.note_problem("The charger used TLS for its commands, but not for the file (no PROT P).")
            self.respond("521 Send PROT P first.")
        else:
            super().process_command(command, argument)

    def ftp_AUTH(self, mechanism: str) -> None:
        if self._context is None:
            self._note_rejected(wrong_protocol.TLS)
            self.respond("502 TLS is not offered.")
        elif self.is_encrypted:
            self.respond("503 TLS is already in use.")
        elif mechanism.upper() not in ("TLS", "TLS-C", "TLS-P", "SSL"):
            self.respond("504 Use AUTH TLS.")
        else:
            self.respond("234 Begin TLS.")
            # Commands that came in plain text after AUTH must not pass for encrypted ones.
            self.ac_in_buffer = b""
            if mechanism.upper() in ("TLS-P", "SSL"):
                self.data_tls = self._context
            self.start_tls(self._context)

    def ftp_PBSZ(self, size: str) -> None:
        self.respond("200 PBSZ=0" if self.is_encrypted else "503 Send AUTH TLS first.")

    def ftp_PROT(self, level: str) -> None:
        if not self.is_encrypted:
            self.respond("503 Send AUTH TLS first.")
        elif level.upper() == "P":
            self.data_tls = self._context
            self.respond("200 The data is encrypted.")
        else:
            self.data_tls = None
            self.respond("534 Use PROT P.")

    def ftp_PASS(self, password: str) -> None:
        self._require_tls(self._jobs.by_password(password))
        super().ftp_PASS(password)

    def _locate(self, path: str) -> tuple[Transfer | None, str]:
        self._require_tls(self._jobs.by_path(self._absolute(path))[0])
        return super()._locate(path)

    def _require_tls(self, job: Transfer | None) -> None:
        if job and job.tls and not self.is_encrypted:
            self._note_rejected(wrong_protocol.PLAIN, job)
            raise Refusal("Send AUTH TLS first", 403, 534)

    def _greet(self) -> None:
        if not (self._has_greeted or self.is_handshaking):
            self._has_greeted = True
            super().handle()

    def _begins_with_tls(self) -> bool:
        with suppress(OSError):
            return bool(self.socket.recv(1, socket.MSG_PEEK) == b"\x16")
        return False
