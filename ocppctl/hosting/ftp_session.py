"""One FTP client's commands. No path here ever reaches the disk: the folders are virtual.

Any login is let in, because chargers ignore the URL's credentials as often as they ignore its path.
Either secret opens the job: the password, or the token in the path. Without one there is nothing to
read, list or write.
"""

import ipaddress
import posixpath
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler

from ocppctl.hosting import wrong_protocol
from ocppctl.hosting.address import peer_address
from ocppctl.hosting.download import HostedFile
from ocppctl.hosting.ftp_data import NO_DATA_CONNECTION, DataConnection, Incoming, Outgoing
from ocppctl.hosting.transfer import IDLE_LIMIT_S, Refusal, Transfer, TransferRegistry, no_such_file
from ocppctl.hosting.upload import UploadTarget

_COMMANDS = (
    "ABOR ALLO APPE CDUP CWD DELE EPRT EPSV FEAT LIST MDTM MKD MODE NLST NOOP OPTS PASS PASV PORT PWD QUIT "
    "REST RETR RNFR RNTO SIZE STAT STOR STOU STRU SYST TYPE USER XCUP XCWD XMKD XPWD"
)
_MOST_PATH_CHARACTERS = 1024
_BYTES_TO_RECOGNISE = 8


class _AllowAllAuthorizer(DummyAuthorizer):  # type: ignore[misc]
    def validate_authentication(self, username: str, password: str, handler: object) -> None:
        """The secrets are checked with each path instead."""

    def get_home_dir(self, username: str) -> str:
        return "/"

    def get_msg_login(self, username: str) -> str:
        return "Logged in."

    def get_msg_quit(self, username: str) -> str:
        return "Goodbye."


class FtpSession(FTPHandler):  # type: ignore[misc]
    authorizer = _AllowAllAuthorizer()
    banner = "Ready."
    dtp_handler = DataConnection
    timeout = IDLE_LIMIT_S
    use_sendfile = False
    # With no permission named, pyftpdlib passes a path on as it was sent. STOR may come without one.
    proto_cmds = {name: FTPHandler.proto_cmds[name] | {"perm": None} for name in _COMMANDS.split()}  # noqa: RUF012
    proto_cmds["STOR"]["arg"] = None
    # Set while data connections are to be encrypted.
    data_tls: ssl.SSLContext | None = None
    _quit_pending: bool
    _restart_position: int
    _in_dtp_queue: tuple[Any, ...] | None
    _out_dtp_queue: tuple[Any, ...] | None

    def __init__(self, conn: Any, server: Any, ioloop: Any = None) -> None:
        self.disconnected = False
        self._jobs: TransferRegistry = server.jobs
        self._disconnect: Callable[[], object] = lambda: server.to_close.put(self)
        self._opened_jobs: list[Transfer] = []
        self._folder = "/"
        self._rename_from: tuple[UploadTarget, str] | None = None
        self._first_bytes = b""
        self._explained = False
        self._awaiting_data = False
        super().__init__(conn, server, ioloop)
        self.set_terminator(b"\n")

    @property
    def _current_type(self) -> str:
        """Always binary. A widely used firmware never sends TYPE I, and ASCII would corrupt its image."""
        return "i"

    @_current_type.setter
    def _current_type(self, ignored: str) -> None:
        pass

    def recv(self, buffer_size: int) -> bytes:
        data: bytes = super().recv(buffer_size)
        if data and len(self._first_bytes) < _BYTES_TO_RECOGNISE:
            self._first_bytes += data[:_BYTES_TO_RECOGNISE]
            if other := wrong_protocol.detect(self._first_bytes, expected=wrong_protocol.FTP):
                self._note_rejected(other)
                self.close()
                return b""
        return data

    def decode(self, line: bytes) -> str:
        return line.decode(errors="replace").strip()

    def process_command(self, command: str, argument: str) -> None:
        try:
            super().process_command(command, argument)
        except Refusal as refusal:
            self.respond(f"{refusal.ftp_status} {refusal}")

    def pre_process_command(self, line: str, command: str, argument: str) -> None:
        if command != "RNTO":
            self._rename_from = None  # RFC 959: RNTO must come immediately after RNFR
        super().pre_process_command(line, command, argument)

    def on_login(self, username: str) -> None:
        self._locate("")

    def handle_close(self) -> None:
        if self.data_channel and self.data_channel.receive and not self._quit_pending:
            # Take what is still on its way. It stays marked partial: a crash looks just the same.
            self.disconnected = self._quit_pending = True
            self.del_channel()
        else:
            self.close()

    def on_disconnect(self) -> None:
        if not self._opened_jobs and not self._explained:
            self._note_rejected("connected over FTP and left without a job's password or path")
        for job in self._opened_jobs:
            if self._awaiting_data and not job.moved_bytes and job.problem is None:
                job.note_problem(NO_DATA_CONNECTION)
            job.remove_client(self._disconnect)

    def _on_dtp_connection(self) -> None:
        self._awaiting_data = False
        super()._on_dtp_connection()

    def _make_eport(self, ip: str, port: int) -> None:
        # Behind NAT a charger names its private address. Connect only to the one it really came from.
        self._awaiting_data = True
        super()._make_eport(peer_address(self.remote_ip), port)

    def _make_epasv(self, extmode: bool = False) -> None:
        self._awaiting_data = True
        if not extmode and ":" in peer_address(self.remote_ip):
            raise Refusal("Use EPSV over IPv6", 400, 425)
        if self._opened_jobs:
            # Behind NAT, the address in the URL is the one that the charger can reach.
            with suppress(ValueError):
                self.masquerade_address = str(ipaddress.IPv4Address(self._opened_jobs[-1].host))
        super()._make_epasv(extmode)

    def ftp_TYPE(self, line: str) -> None:
        self.respond("200 Transfers are always binary.")

    def ftp_STAT(self, line: str) -> None:
        self.respond("211 Ready.")

    def ftp_PWD(self, line: str) -> None:
        self.respond(f'257 "{self._quoted(self._folder)}" is the current directory.')

    def ftp_CWD(self, path: str) -> None:
        job, rest = self._locate(path)
        if rest and not isinstance(job, UploadTarget):
            # Clients try CWD on a file's name to learn that it is no folder, so that is not recorded.
            raise Refusal("No such folder", 404, 550) if job else self._not_found("CWD", path, None)
        self._folder = self._absolute(path)
        self.respond("250 OK.")

    def ftp_CDUP(self, line: str) -> None:
        self.ftp_CWD("..")

    def ftp_MKD(self, path: str) -> None:
        self._upload_target("MKD", path)
        self.respond(f'257 "{self._quoted(self._absolute(path))}" created.')

    def ftp_SIZE(self, path: str) -> None:
        self.respond(f"213 {self._existing('SIZE', path)[1]}")

    def ftp_MDTM(self, path: str) -> None:
        job = self._existing("MDTM", path)[0]
        moment = time.gmtime(max(0, job.modified) if isinstance(job, HostedFile) else None)
        self.respond(f"213 {time.strftime('%Y%m%d%H%M%S', moment)}")

    def ftp_LIST(self, path: str) -> None:
        year = time.strftime("%Y", time.gmtime())
        self._list(path, lambda name, size: f"-rw-r--r-- 1 ftp ftp {size} Jan 01  {year} {name}")

    def ftp_NLST(self, path: str) -> None:
        self._list(path, lambda name, size: name)

    def ftp_RETR(self, path: str) -> None:
        offset = self._take_offset()
        job, rest = self._locate(path)
        if not isinstance(job, HostedFile) or rest.lower() != job.name.lower():
            raise self._not_found("RETR", path, job)
        if offset > job.size_bytes:
            raise Refusal("The file is shorter than that", 416, 554)
        self._free_data_channel()
        stream = Outgoing(job, offset)
        self.push_dtp_data(stream, isproducer=True, file=stream, cmd="RETR")

    def ftp_STOR(self, path: str) -> None:
        offset = self._take_offset()
        self._store(*self._upload_target("STOR", path), offset)

    def ftp_STOU(self, path: str) -> None:
        """RFC 1123, section 4.1.2.9, gives the form of the reply. Some clients suggest a name."""
        self._take_offset()
        target, rest = self._upload_target("STOU", path)
        folder, suggestion = posixpath.split(rest) if path and not path.endswith("/") else (rest, "")
        name = target.unused_name(folder, suggestion)
        self._store(target, posixpath.join(folder, name), 0, f"FILE: {name}")

    def ftp_APPE(self, path: str) -> None:
        offset = self._take_offset()
        target, name = self._upload_target("APPE", path)
        self._store(target, name, offset or target.sizes().get(name, 0))

    def ftp_DELE(self, path: str) -> None:
        target, name = self._upload_target("DELE", path)
        target.forget(name)
        self.respond("250 OK.")

    def ftp_RNFR(self, path: str) -> None:
        target, name = self._upload_target("RNFR", path)
        if name not in target.sizes():
            raise no_such_file()
        self._rename_from = target, name
        self.respond("350 Send the new name.")

    def ftp_RNTO(self, path: str) -> None:
        source, self._rename_from = self._rename_from, None
        if source is None:
            raise Refusal("Send RNFR first", 409, 503)
        target, new_name = self._upload_target("RNTO", path)
        if target is not source[0] or not new_name:
            raise Refusal("That name is not allowed", 400, 553)
        target.rename(source[1], new_name)
        self.respond("250 Renamed.")

    def _store(self, target: UploadTarget, name: str, offset: int, reply: str = "Send the file.") -> None:
        self._free_data_channel()
        stream = Incoming(target, target.begin(name, offset))
        if self.data_channel:
            self.data_channel.file_obj = stream
            self.data_channel.enable_receiving("i", "STOR")
        else:
            self._in_dtp_queue = (stream, "STOR")
        self.respond(f"150 {reply}")

    def _list(self, path: str, line: Callable[[str, int], str]) -> None:
        job, rest = self._locate("" if path.startswith("-") else path)
        sizes = _sizes(job)
        if isinstance(job, UploadTarget):
            sizes = {name: size for name, size in sizes.items() if rest in (name, posixpath.dirname(name))}
        self._free_data_channel()
        listing = "".join(
            f"{line(posixpath.basename(name), size)}\r\n" for name, size in sizes.items() if name
        )
        self.push_dtp_data(listing.encode(), cmd="LIST")

    def respond(self, reply: str, **how: Any) -> None:
        # 125 is right when the data connection is already open, but small clients know only 150.
        super().respond("150 Starting." if reply.startswith("125 ") else reply, **how)

    def _free_data_channel(self) -> None:
        """Drop a transfer that is still waiting for its data connection, and refuse to overlap one."""
        if self.data_channel and self.data_channel.file_obj:
            raise Refusal("A transfer is under way", 409, 425)
        waiting = [*(self._in_dtp_queue or ()), *(self._out_dtp_queue or ())]
        self._in_dtp_queue = self._out_dtp_queue = None
        for stream in waiting:
            if isinstance(stream, Incoming | Outgoing):
                stream.close()

    def _take_offset(self) -> int:
        offset, self._restart_position = self._restart_position, 0
        return offset

    def _absolute(self, path: str) -> str:
        absolute = "/" + posixpath.normpath(posixpath.join(self._folder, path)).lstrip("/")
        if len(absolute) > _MOST_PATH_CHARACTERS:
            raise Refusal("The path is too long", 414, 553)
        return absolute

    def _quoted(self, path: str) -> str:
        return path.replace('"', '""').replace("\r", "")

    def _locate(self, path: str) -> tuple[Transfer | None, str]:
        job, rest = self._jobs.by_path(self._absolute(path))
        job = job or self._jobs.by_password(self.password)
        if job and job not in self._opened_jobs:
            self._opened_jobs.append(job)
            job.add_client(peer_address(self.remote_ip), self._disconnect)
        return job, rest

    def _upload_target(self, command: str, path: str) -> tuple[UploadTarget, str]:
        job, rest = self._locate(path)
        if not isinstance(job, UploadTarget):
            raise self._not_found(command, path, job)
        return job, rest

    def _existing(self, command: str, path: str) -> tuple[Transfer | None, int]:
        job, rest = self._locate(path)
        if isinstance(job, HostedFile) and rest.lower() == job.name.lower():
            return job, job.size_bytes
        if not isinstance(job, UploadTarget):
            raise self._not_found(command, path, job)
        if (size := job.sizes().get(rest)) is None:
            raise no_such_file()
        return job, size

    def _not_found(self, command: str, path: str, job: Transfer | None) -> Refusal:
        cause = "which is not part of this job" if job else "without a job's password or path"
        self._note_rejected(f"sent {command} {self._absolute(path)}, {cause}", job)
        return Refusal("No such file or folder", 404, 550)

    def _note_rejected(self, what: str, job: Transfer | None = None) -> None:
        self._explained = True
        self._jobs.note_rejected(peer_address(self.remote_ip), what, job)


def _sizes(job: Transfer | None) -> dict[str, int]:
    if isinstance(job, HostedFile):
        return {job.name: job.size_bytes}
    return job.sizes() if isinstance(job, UploadTarget) else {}
