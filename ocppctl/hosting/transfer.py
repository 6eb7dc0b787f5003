"""What a job knows about its transfer, and how a listener finds the job that a request is for.

Listeners report from any thread. The job's side (`on_change`, `until`) lives on the event loop.
"""

import asyncio
import hmac
import secrets
import ssl
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from ocppctl.display.text import safe
from ocppctl.formatting import clip
from ocppctl.hosting import wrong_protocol

CHUNK_BYTES = 64 * 1024
IDLE_LIMIT_S = 300
# Left alone, the kernel takes megabytes at once, and progress would run far ahead of a slow charger.
SEND_BUFFER_BYTES = 128 * 1024
SECRET_LENGTH = 13
# 32 characters, so a secret has 65 bits. No capitals: some chargers lower the whole URL.
_SECRET_ALPHABET = "abcdefghijklmnopqrstuvwxyz234567"
_PROGRESS_INTERVAL_S = 0.1
_MOST_REJECTED = 20

Disconnect = Callable[[], object]
OnChange = Callable[["Transfer"], object]
_Result = TypeVar("_Result")
# Not the loop's default threads: a simulated charger may be blocked in those, waiting for us.
_THREADS = ThreadPoolExecutor(4, thread_name_prefix="hosting")


class RejectedRequest(NamedTuple):
    """Somebody reached the listener but was refused. `what` is safe to show and holds no secret."""

    address: str
    what: str


class Refusal(OSError):
    """A listener must turn this request down, or break it off. The text is fit for the client."""

    def __init__(self, reason: str, http_status: int, ftp_status: int) -> None:
        super().__init__(reason)
        self.http_status = http_status
        self.ftp_status = ftp_status


async def off_loop(blocking: Callable[..., _Result], *arguments: object) -> _Result:
    """Wait for the disk without delaying any charger's reply."""
    return await asyncio.get_running_loop().run_in_executor(_THREADS, blocking, *arguments)


def job_ended() -> Refusal:
    return Refusal("The job has ended", 410, 550)


def no_such_file() -> Refusal:
    return Refusal("No such file", 404, 550)


class Transfer:
    """One job's location and what has happened at it. It stays readable after the job ends."""

    def __init__(self, on_change: OnChange | None) -> None:
        self.url = ""
        self.host = ""
        # Set if the transfer must be encrypted.
        self.tls: ssl.SSLContext | None = None
        # Where the charger's OCPP connection comes from, which shows whose an unknown client is.
        self.charger_address: str | None = None
        self.peer: str | None = None
        self.moved_bytes = 0
        self.total_bytes: int | None = None
        self.complete = False
        self.problem: str | None = None
        self.files: list[Path] = []
        self.partial_files: list[Path] = []
        self.rejected_requests: list[RejectedRequest] = []
        # The addresses of open HTTP connections that have sent nothing yet, and are probably this job's.
        self.silent_clients: dict[object, str] = {}
        self.on_change = on_change
        self.token = _secret()
        self.password = _secret()
        self._loop = asyncio.get_running_loop()
        self._change = asyncio.Event()
        self._clients: set[Disconnect] = set()
        self._progress_pending = False
        self._ended = False

    @property
    def reached(self) -> bool:
        """Whether anybody came with this job's secret; `peer` is the address of the latest."""
        return self.peer is not None

    @property
    def last_rejected(self) -> RejectedRequest | None:
        """The best explanation of why the job was not reached."""
        if self.rejected_requests:
            return self.rejected_requests[-1]
        return next(
            (RejectedRequest(each, wrong_protocol.SILENT) for each in self.silent_clients.values()), None
        )

    async def until(self, condition: Callable[[], object]) -> None:
        while not condition():
            await self._change.wait()

    def add_client(self, peer: str, disconnect: Disconnect) -> None:
        """Record a client. `disconnect` is called on the event loop if it is still connected at the end."""
        if disconnect not in self._clients:
            self._clients.add(disconnect)
            self.peer = peer
            self._changed()

    def remove_client(self, disconnect: Disconnect) -> None:
        self._clients.discard(disconnect)
        self._changed()

    def note_rejected(self, request: RejectedRequest) -> None:
        if request not in self.rejected_requests:
            self.rejected_requests = [*self.rejected_requests, request][-_MOST_REJECTED:]
            self._changed()

    def note_problem(self, problem: str) -> None:
        """Explain why the transfer is not complete. A later success clears it."""
        if not self.complete and not self._ended:
            self.problem = problem
            self._changed()

    async def end(self, grace_s: float) -> None:
        """Let clients that are still here hear their last reply, then cut them off."""
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(grace_s):
                    await self.until(lambda: not self._clients)
        finally:
            self._ended = True
            await off_loop(self._release)
            for disconnect in self._clients.copy():
                disconnect()

    def _release(self) -> None:
        """Close the job's files."""
        raise NotImplementedError

    def _changed(self) -> None:
        self._on_loop(self._announce)

    def _progressed(self) -> None:
        if not self._progress_pending:
            self._progress_pending = True
            self._on_loop(lambda: self._loop.call_later(_PROGRESS_INTERVAL_S, self._announce))

    def _on_loop(self, callback: Callable[[], object]) -> None:
        if not self._ended:
            self._loop.call_soon_threadsafe(callback)

    def _announce(self) -> None:
        self._progress_pending = False
        self._change.set()
        self._change.clear()
        if self.on_change and not self._ended:
            self.on_change(self)


class TransferRegistry:
    """The transfers that one listener serves."""

    def __init__(self) -> None:
        # Replaced, never changed in place, because the FTP thread reads it.
        self.live: tuple[Transfer, ...] = ()

    def by_password(self, password: str) -> Transfer | None:
        return next((job for job in self.live if _same(password, job.password)), None)

    def by_path(self, path: str) -> tuple[Transfer | None, str]:
        """The job whose token is in the path, and what follows the token.

        Chargers double slashes, drop the one before the file's name, and repeat the folder they are in.
        """
        parts = path.split("/")
        for index in reversed(range(len(parts))):
            head, tail = parts[index][:SECRET_LENGTH], parts[index][SECRET_LENGTH:]
            for job in self.live:
                if _same(head, job.token):
                    return job, "/".join(filter(None, [tail, *parts[index + 1 :]]))
        return None, "/".join(filter(None, parts))

    def candidates(self, address: str) -> tuple[Transfer, ...]:
        """The jobs that a client may have come for, before it has shown a secret."""
        live = self.live
        return tuple(job for job in live if job.charger_address == address) or live

    def tls_for(self, address: str) -> ssl.SSLContext | None:
        """The certificate for a client, which needs one before it can say which job it has come for."""
        jobs = (*reversed(self.candidates(address)), *self.live)
        return next((job.tls for job in jobs if job.tls), None)

    def note_rejected(self, address: str, what: str, job: Transfer | None = None) -> None:
        """Tell the job, or without one, every job that the client may have come for."""
        for each in self.live:
            what = what.replace(each.token, "***").replace(each.password, "***")
        for each in (job,) if job else self.candidates(address):
            each.note_rejected(RejectedRequest(address, clip(safe(what), 160)))


def _secret() -> str:
    return "".join(secrets.choice(_SECRET_ALPHABET) for _ in range(SECRET_LENGTH))


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())
