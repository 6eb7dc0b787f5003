"""Runs pyftpdlib, which has an event loop of its own, in a thread."""

import logging
import socket
import threading
from contextlib import suppress
from queue import SimpleQueue

from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from ocppctl.hosting.ftps_session import FtpsSession
from ocppctl.hosting.transfer import TransferRegistry, off_loop

_POLL_S = 0.05


class _Server(FTPServer):  # type: ignore[misc]
    def __init__(self, listening: socket.socket, jobs: TransferRegistry) -> None:
        super().__init__(listening, FtpsSession, ioloop=IOLoop())
        self.jobs = jobs
        # Sessions may only be closed by the thread that runs them.
        self.to_close: SimpleQueue[FtpsSession] = SimpleQueue()

    def handle_accept(self) -> None:
        """On Windows, a peer that resets before it is accepted would close the listener."""
        with suppress(ConnectionError):
            super().handle_accept()


class FtpListener:
    """Serves the jobs' locations on a listening socket, and nothing else."""

    def __init__(self, listening: socket.socket, jobs: TransferRegistry) -> None:
        # It would log to stderr, and the paths it logs are secrets.
        logging.getLogger("pyftpdlib").disabled = True
        self._server = _Server(listening, jobs)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="ftp", daemon=True)

    async def start(self) -> None:
        self._thread.start()

    async def stop(self) -> None:
        self._stopping.set()
        await off_loop(self._thread.join)

    def _serve(self) -> None:
        # Not `serve_forever`, which reconfigures the whole process's logging.
        loop = self._server.ioloop
        try:
            while not self._stopping.is_set():
                loop.poll(_POLL_S)
                loop.sched.poll()
                while not self._server.to_close.empty():
                    self._server.to_close.get().close()
        finally:
            self._server.close_all()
