"""The console's file servers, each of which listens only while some job needs it."""

import asyncio
import errno
import socket
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Protocol, get_args

from ocppctl.errors import InputError, LocalError
from ocppctl.hosting import tls
from ocppctl.hosting.address import Address, parse_address
from ocppctl.hosting.download import HostedFile
from ocppctl.hosting.transfer import SEND_BUFFER_BYTES, OnChange, Transfer, TransferRegistry, off_loop
from ocppctl.hosting.upload import UploadTarget

if TYPE_CHECKING:
    from ocppctl.security.certificates import Authority

Via = Literal["http", "ftp", "https", "ftps"]

MOST_UPLOAD_BYTES = 2**30
_GRACE_S = 2


class _Listener(Protocol):
    async def start(self) -> None: ...

    async def stop(self) -> None: ...


class FileHost:
    """Offers files to chargers and receives their uploads. Port 0 picks a free port.

    `address` is where the charger finds this computer, with a port if NAT changes it. `on_change` gets
    the transfer on the event loop, until the job ends; mere progress comes ten times a second at most.
    HTTPS and FTPS use the ports of HTTP and FTP, with a certificate for `address` from `authority`.
    """

    def __init__(self, host: str, http_port: int, ftp_port: int) -> None:
        self._services = {"http": _Service("http", host, http_port), "ftp": _Service("ftp", host, ftp_port)}
        self._contexts: dict[object, ssl.SSLContext] = {}
        self._tls_lock = asyncio.Lock()

    @asynccontextmanager
    async def offer(
        self,
        path: Path,
        *,
        via: Via,
        address: str,
        on_change: OnChange | None = None,
        authority: "Authority | None" = None,
    ) -> AsyncIterator[HostedFile]:
        """Offer one file at `transfer.url` until the block ends."""
        service, where = self._service(via), parse_address(address)
        context = await self._tls(via, where.host, authority)
        download = HostedFile(path, on_change)
        async with service.hosting(download, where, download.name, context):
            yield download

    @asynccontextmanager
    async def receive(
        self,
        folder: Path,
        *,
        via: Via,
        address: str,
        most_bytes: int = MOST_UPLOAD_BYTES,
        on_change: OnChange | None = None,
        authority: "Authority | None" = None,
    ) -> AsyncIterator[UploadTarget]:
        """Save what is uploaded to `transfer.url`, or below it, until the block ends."""
        service, where = self._service(via), parse_address(address)
        context = await self._tls(via, where.host, authority)
        target = UploadTarget(folder, most_bytes, on_change)
        async with service.hosting(target, where, "", context):
            yield target

    def _service(self, via: str) -> "_Service":
        if via not in get_args(Via):
            raise InputError(f"Files cannot be hosted over {via!r}.", "Use http, ftp, https or ftps.")
        return self._services[via.removesuffix("s")]

    async def _tls(self, via: Via, host: str, authority: "Authority | None") -> ssl.SSLContext | None:
        if not via.endswith("s"):
            return None
        if authority is None:
            raise ValueError(f"{via} needs a certificate authority")
        # Making keys is slow, and a glob starts many jobs with one address.
        async with self._tls_lock:
            wanted = (host, authority.certificate)
            if wanted not in self._contexts:
                self._contexts[wanted] = await off_loop(tls.server_context, authority, host)
            return self._contexts[wanted]


class _Service:
    """One protocol's listener and the jobs that share it."""

    def __init__(self, via: Via, host: str, port: int) -> None:
        self._via = via
        self._host = host
        self._wanted_port = port
        self._port = port
        self._jobs = TransferRegistry()
        self._listener: _Listener | None = None
        self._lock = asyncio.Lock()

    @asynccontextmanager
    async def hosting(
        self, job: Transfer, address: Address, name: str, context: ssl.SSLContext | None
    ) -> AsyncIterator[None]:
        job.tls, grace_s = context, 0
        try:
            # Shielded, so that an interruption never leaves a listener half started.
            await asyncio.shield(self._begin(job))
            start = origin(self._via + ("s" if context else ""), address, self._port, job.password)
            job.host, job.url = address.host, f"{start}/{job.token}/{name}"
            yield
            grace_s = _GRACE_S
        finally:
            # Shielded, or a second Ctrl-C could leave the port open with no job to close it.
            await asyncio.shield(self._end(job, grace_s))

    async def _begin(self, job: Transfer) -> None:
        async with self._lock:
            self._jobs.live += (job,)
            if self._listener is None:
                await self._start()

    async def _start(self) -> None:
        # Importing aiohttp takes long enough to delay replies to chargers, and a name may need resolving.
        kind = await off_loop(_listener_kind, self._via)
        listening = await self._listen()
        self._port = listening.getsockname()[1]
        self._listener = kind(listening, self._jobs)
        await self._listener.start()

    async def _end(self, job: Transfer, grace_s: float) -> None:
        try:
            await job.end(grace_s)
        finally:
            async with self._lock:
                self._jobs.live = tuple(other for other in self._jobs.live if other is not job)
                if self._listener and not self._jobs.live:
                    listener, self._listener = self._listener, None
                    await listener.stop()

    async def _listen(self) -> socket.socket:
        try:
            found = await asyncio.get_running_loop().getaddrinfo(
                self._host or "0.0.0.0", self._wanted_port, type=socket.SOCK_STREAM
            )
            # Of a name's addresses, the IPv4 one is the one that every charger can use.
            family, *_, where = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            both = where[0] == "::" and socket.has_dualstack_ipv6()
            listening = socket.create_server(where, family=family, dualstack_ipv6=both)
        except OSError as error:
            raise self._cannot_listen(error) from error
        listening.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        return listening

    def _cannot_listen(self, error: OSError) -> LocalError:
        port, flag = f"{self._via.upper()} port {self._wanted_port}", f"--{self._via}-port"
        if error.errno == errno.EADDRINUSE:
            return LocalError(
                f"{port} is in use by another program.",
                f"Stop that program, or start the console with another {flag} (0 picks a free one).",
            )
        return LocalError(
            f"Cannot open {port} on {self._host}: {error.strerror}.",
            f"Check --host, or start the console with a {flag} above 1023.",
        )


def origin(via: str, address: Address, port: int, password: str) -> str:
    """A URL without its path. Clients disagree on the usual port of FTPS, so that one is always written."""
    login = f"ocpp:{password}@" if via.startswith("ftp") else ""
    return f"{via}://{login}{address.in_url(port, {'http': 80, 'https': 443, 'ftp': 21}.get(via))}"


def _listener_kind(via: Via) -> Callable[[socket.socket, TransferRegistry], _Listener]:
    if via == "http":
        from ocppctl.hosting.http_listener import HttpListener

        return HttpListener
    from ocppctl.hosting.ftp_listener import FtpListener

    return FtpListener
