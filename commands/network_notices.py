"""Telling a person who waits for a charger about new addresses, and about the firewall."""

from contextlib import suppress
from typing import Any, Self

from ocppctl.client import Client, Stream
from ocppctl.display.network import Line, NetworkChanges
from ocppctl.errors import Error

from .command import Context

POLL_S = 1


class NetworkNotices:
    """Asks on a connection of its own, which a command that ends within a second never opens."""

    def __init__(self, context: Context) -> None:
        self._out = context.out
        self._client = Client(context.home.path, embed=False)
        self._changes = NetworkChanges()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._client.abort()

    def due(self) -> list[Line]:
        with suppress(Error):
            if self._client.attach():
                return self._changes.lines(self._client.call("info"))
        return []

    def show(self) -> None:
        for line in self.due():
            self._out.say(line)

    def result(self, stream: Stream) -> Any:
        """Wait for the end of a request that has no items."""
        while stream.batch(POLL_S) is not None:
            self.show()
        return stream.result()
