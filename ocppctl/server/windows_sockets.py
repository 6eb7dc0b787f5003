"""Keeping listeners open on Windows, where asyncio gives up on a socket after an error of one peer."""

import asyncio
import socket
import sys
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

T = TypeVar("T")

# ERROR_NETNAME_DELETED, for which Python has no subclass of OSError.
_PEER_LEFT = 64
_PAUSE_S = 0.1
_SIO_UDP_CONNRESET, _SIO_UDP_NETRESET = 0x9800000C, 0x9800000F


async def accept_next(accept: Callable[[socket.socket], Awaitable[T]], listener: socket.socket) -> T:
    """A peer that resets before it is accepted would close the listener for good (CPython issue 93821)."""
    while True:
        try:
            return await accept(listener)
        except OSError as error:
            if listener.fileno() == -1:
                raise
            await asyncio.sleep(0 if _is_from_peer(error) else _PAUSE_S)


def _is_from_peer(error: object) -> bool:
    return isinstance(error, ConnectionError) or getattr(error, "winerror", None) == _PEER_LEFT


def _log_unless_accepting(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """asyncio awaits each accept in a second task, whose failure it would log as our fault."""
    if not ("accept_coro" in repr(context.get("future")) and isinstance(context.get("exception"), OSError)):
        loop.default_exception_handler(context)


def ignore_icmp_errors(udp: socket.socket) -> None:
    """Windows reports a charger's closed port, or a lost route, as an error of the next receive."""
    if sys.platform == "win32":
        import ctypes

        # `socket.ioctl` refuses these two codes.
        off, returned = ctypes.c_ulong(0), ctypes.c_ulong(0)
        for code in (_SIO_UDP_CONNRESET, _SIO_UDP_NETRESET):
            ctypes.windll.ws2_32.WSAIoctl(
                ctypes.c_size_t(udp.fileno()),
                ctypes.c_ulong(code),
                ctypes.byref(off),
                ctypes.sizeof(off),
                None,
                0,
                ctypes.byref(returned),
                None,
                None,
            )


if sys.platform == "win32":

    class _Proactor(asyncio.IocpProactor):
        def accept(self, listener: socket.socket) -> asyncio.Future[Any]:
            return asyncio.ensure_future(accept_next(super().accept, listener))

    def new_loop() -> asyncio.AbstractEventLoop:
        loop = asyncio.ProactorEventLoop(_Proactor())
        loop.set_exception_handler(_log_unless_accepting)
        return loop
