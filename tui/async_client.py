"""Reaching the console without blocking the screen: each piece of work has a thread and a client."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from threading import Thread
from typing import TypeVar, cast

from textual.dom import DOMNode
from textual.worker import WorkType

from ocppctl.client import Client
from ocppctl.home import Home

T = TypeVar("T")


async def in_thread(work: Callable[[], T]) -> T:
    """Unlike `asyncio.to_thread`, work that is stuck on a file or a socket never holds up quitting."""
    outcome: Future[T] = Future()

    def run() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)

    Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(outcome)


def begin(node: DOMNode, work: Callable[[], Awaitable[None]], group: str) -> None:
    """Run `work` for as long as its widget lives, in place of any earlier work of the group."""
    node.run_worker(cast("WorkType[None]", work), group=group, exclusive=True)


class AsyncClient:
    def __init__(self, home: Home) -> None:
        self._home = home
        self._clients: set[Client] = set()

    @contextmanager
    def client(self) -> Iterator[Client]:
        """It never embeds a console, which would take the ports from one that is being restarted."""
        client = Client(self._home.path, embed=False)
        self._clients.add(client)
        try:
            yield client
        finally:
            self._clients.discard(client)
            client.abort()
            client.close()

    async def do(self, work: Callable[[Client], T]) -> T:
        """Cancelling this withdraws the request."""
        used: list[Client] = []

        def run() -> T:
            with self.client() as client:
                used.append(client)
                return work(client)

        try:
            return await in_thread(run)
        except asyncio.CancelledError:
            for client in used:
                client.abort()
            raise

    def close(self) -> None:
        for client in list(self._clients):
            client.abort()
