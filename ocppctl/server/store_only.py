"""The control methods with no console running: a thread answers from the stores, and listens nowhere."""

import asyncio
import socket
import threading
from concurrent.futures import Future

from ocppctl import limits, settings
from ocppctl.home import Home
from ocppctl.server.central_system import CentralSystem
from ocppctl.server.control import ControlConnection


def open_stores(home: Home) -> tuple[socket.socket, threading.Thread]:
    """A socket that speaks the control protocol, and the thread that ends when it is closed."""
    chosen = settings.load(home)
    ours, theirs = socket.socketpair()
    opened: Future[None] = Future()

    async def serve() -> None:
        try:
            console = CentralSystem(home, chosen)
        except Exception as error:
            opened.set_exception(error)
            return
        opened.set_result(None)
        connection = ControlConnection(
            console, *await asyncio.open_connection(sock=theirs, limit=limits.CONTROL_LINE_BYTES)
        )
        try:
            await connection.serve()
            await console.end_jobs()
        finally:
            connection.close()
            console.close()

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    if error := opened.exception():
        ours.close()
        theirs.close()
        raise error
    return ours, thread
