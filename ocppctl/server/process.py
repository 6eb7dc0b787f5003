"""A console's life: take the home folder, listen, serve clients, and leave cleanly."""

import asyncio
import gc
import json
import logging
import os
import secrets
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from filelock import BaseFileLock, FileLock, Timeout

from ocppctl import limits
from ocppctl.core import Json
from ocppctl.core.settings import Settings
from ocppctl.errors import LocalError
from ocppctl.home import Home, private, retry_while_busy, write_atomically
from ocppctl.rpc_client import STOP_S, attach
from ocppctl.server.central_system import CentralSystem
from ocppctl.server.control import ControlConnection
from ocppctl.settings import load

# An embedded console whose first client never comes has nobody to live for.
_FIRST_CLIENT_S = 30
_MOST_LOG_BYTES = 2**20
# While a thread reads or writes a long file, the loop waits this long for it after each system call.
_THREAD_TURN_S = 0.001
# Windows sends SIGBREAK for Ctrl-Break, and when the window is closed.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]


def run(
    home: Home,
    settings: Settings,
    on_ready: Callable[[Json], None],
    *,
    embedded: bool = False,
    listens: bool = True,
) -> int | None:
    """Serve until told to stop. Returns the number of the signal that did it, if one did."""
    home.create()
    allow_many_sockets()
    sys.setswitchinterval(_THREAD_TURN_S)
    with _sole_owner(home) as lock, _logging_to(home), asyncio.Runner(loop_factory=new_loop) as runner:
        process = _Process(home, settings, embedded)

        async def live() -> int | None:
            ended_by = await process.serve(on_ready, listens=listens)
            lock.release()
            await process.dismiss_clients()
            return ended_by

        return runner.run(live())


@contextmanager
def serving_stores(home: Home) -> Iterator[None]:
    """A read-only console in a thread of this process. It serves clients, and opens no charger port."""
    ready = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        settings = load(home)._replace(read_only=True)
        serving = thread.submit(run, home, settings, lambda _: ready.set(), listens=False)
        serving.add_done_callback(lambda _: ready.set())
        ready.wait()
        if serving.done():
            serving.result()
        try:
            yield
        finally:
            # A client may have stopped the console already.
            if channel := attach(home):
                channel.ask("shutdown", {})
                channel.wait_until_closed(STOP_S)
                channel.close()


class _Process:
    def __init__(self, home: Home, settings: Settings, embedded: bool) -> None:
        self._home = home
        self._console = CentralSystem(home, settings, embedded=embedded)
        self._token = secrets.token_urlsafe(32)
        self._connections: set[ControlConnection] = set()
        self._signal: int | None = None

    async def serve(self, on_ready: Callable[[Json], None], *, listens: bool) -> int | None:
        console, loop = self._console, asyncio.get_running_loop()
        for number in _STOP_SIGNALS if listens else ():
            signal.signal(number, lambda received, _: loop.call_soon_threadsafe(self._stop_for, received))
        try:
            if listens:
                await console.listen()
            control = await asyncio.start_server(
                self._attend, "127.0.0.1", 0, limit=limits.CONTROL_LINE_BYTES, backlog=512
            )
            contact = {"port": control.sockets[0].getsockname()[1], "token": self._token, "pid": os.getpid()}
            write_atomically(self._home.control, json.dumps(contact).encode())
            # What is loaded by now lives for ever, and a batch of frames is no reason to look for cycles.
            gc.freeze()
            gc.set_threshold(20_000)
            on_ready(console.describe())
            loop.call_later(_FIRST_CLIENT_S, console.stop_if_unused)
            await console.stopping.wait()
            control.close()
            await console.end_jobs()
        finally:
            console.close()
            retry_while_busy(lambda: self._home.control.unlink(missing_ok=True))
        return self._signal

    async def dismiss_clients(self) -> None:
        """Whoever stopped us takes the end of their connection as the sign that all is over, so they go
        last.
        """
        for are_waiting in (False, True):
            # Time for the last results to be written, and for the sockets to close.
            await asyncio.sleep(0.01)
            for connection in self._connections:
                if connection.caller.awaits_end == are_waiting:
                    connection.close()
        await asyncio.sleep(0)

    def _stop_for(self, number: int) -> None:
        self._signal = number
        self._console.stopping.set()

    async def _attend(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        console = self._console
        connection = ControlConnection(console, reader, writer)
        self._connections.add(connection)
        try:
            with suppress(asyncio.CancelledError):
                if not console.stopping.is_set() and await connection.greet(self._token):
                    console.clients.add(connection.caller)
                    await connection.serve()
                    console.release(connection.caller)
        finally:
            self._connections.discard(connection)
            connection.close()


def new_loop() -> asyncio.AbstractEventLoop:
    if sys.platform == "win32":
        from ocppctl.server import windows_sockets

        return windows_sockets.new_loop()
    else:  # noqa: RET505 - mypy skips only the other branch of a platform check
        import uvloop

        return uvloop.new_event_loop()


def allow_many_sockets() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        # macOS reports no hard limit, yet refuses more than its own.
        for wanted in (2 * limits.CHARGERS + limits.HANDSHAKES_AT_ONCE, 10_240):
            with suppress(ValueError, OSError):
                allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
                resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, allowed), hard))
                return


@contextmanager
def _sole_owner(home: Home) -> Iterator[BaseFileLock]:
    """The system drops the lock when its holder dies, so a crash leaves nothing to clean up."""
    lock = FileLock(home.lock, timeout=1, mode=0o600)
    try:
        lock.acquire()
    except Timeout:
        hint = "Use it, stop it with `ocppctl shutdown`, or choose another --home."
        raise LocalError(
            f"A console is already running in {home.path}.", hint, code="AlreadyRunning"
        ) from None
    except OSError as error:
        raise LocalError(f"Cannot lock {home.lock}: {error.strerror}.") from error
    try:
        yield lock
    finally:
        lock.release()


@contextmanager
def _logging_to(home: Home) -> Iterator[None]:
    """Only our own faults are logged. What chargers do is in the journal."""
    is_long = home.log.exists() and home.log.stat().st_size > _MOST_LOG_BYTES
    with open(home.log, "w" if is_long else "a", encoding="utf-8", opener=private) as file:
        handler = logging.StreamHandler(file)
        handler.setFormatter(logging.Formatter("%(asctime)s %(name)s: %(message)s"))
        logging.root.addHandler(handler)
        try:
            yield
        finally:
            logging.root.removeHandler(handler)
