"""The one way in, for every front end and for your own scripts."""

import os
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Self

from ocppctl import settings
from ocppctl.build import build_id
from ocppctl.errors import Error, LocalError
from ocppctl.home import Home
from ocppctl.rpc_client import STOP_S, RpcClient, attach

__all__ = ["Client", "Stream"]

_EMBED_TRIES = 30
_METHODS_OF_EVERY_BUILD = ("info", "shutdown")


class Stream:
    """The items of one request, as they come. After Ctrl-C, iterating goes on where it left off."""

    def __init__(self, channel: RpcClient, request: int, on_end: Callable[[], None]) -> None:
        self._channel, self._request, self._on_end = channel, request, on_end
        self._items: deque[Any] = deque()
        self._ended = False
        self._result: Any = None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Any:
        while not self._items:
            batch = self.batch()
            if batch is None:
                raise StopIteration
            self._items.extend(batch)
        return self._items.popleft()

    def batch(self, timeout_s: float | None = None) -> list[Any] | None:
        """The items that have come, waiting for some if need be. Empty if the time ran out, None at the
        end.
        """
        if self._items:
            items, self._items = list(self._items), deque()
            return items
        if self._ended:
            return None
        try:
            message = self._channel.receive(self._request, timeout_s)
        except TimeoutError:
            return []
        except Error:
            self._end()
            raise
        if "items" in message:
            return list(message["items"])
        self._result = message["result"]
        self._end()
        return None

    def result(self) -> Any:
        """Wait for the end: the method's result, or the list of its remaining items if it streams."""
        items = list(self)
        return items if self._result is None else self._result

    def interrupt(self) -> None:
        """End the client's operations. Each still gives its result. Any thread may call this."""
        self._channel.send({"method": "interrupt"})

    def _end(self) -> None:
        self._ended = True
        self._on_end()


def answer_prompt(stream: Stream, token: str, answer: str) -> None:
    """For the front ends: tell a running job what its person said. Any thread may call this."""
    stream._channel.send({"method": "prompt.answer", "params": {"token": token, "answer": answer}})


class Client:
    """Talks to the console of one home folder, one request at a time.

    What needs chargers embeds a console if none is running, unless `embed` is false. It lives until its
    last client is closed. Everything else is answered from the stores.
    """

    def __init__(self, home: str | os.PathLike[str] | None = None, *, embed: bool = True) -> None:
        self._home = Home(home)
        self._embed = embed
        self._channel: RpcClient | None = None
        self._close_stores: Callable[[], None] = lambda: None
        self._stores: RpcClient | None = None
        self._busy = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def status(self, charger: str | None = None) -> list[dict[str, Any]]:
        """As `ocppctl status --json`."""
        return list(self.call("status", charger=charger))

    def run(self, operation: str, charger: str, /, **args: Any) -> list[dict[str, Any]]:
        """Carry out an operation, without confirmation, and give one result for each charger."""
        from ocppctl.operations import catalogue

        parsed = catalogue.find(operation).parse(args).to_json()
        items = self.stream("run", operation=operation, charger=charger, args=parsed)
        results = [item["result"] for item in items if "result" in item]
        return [{name: value for name, value in result.items() if name != "view"} for result in results]

    def watch(self, charger: str | None = None, events: list[str] | None = None) -> Stream:
        """Every event from the moment this returns, as `ocppctl watch --json` prints them."""
        stream = self.stream("watch", charger=charger, events=events)
        stream.batch()
        return stream

    def call(self, method: str, /, **params: Any) -> Any:
        """The result of a control method, or the list of its items if it streams."""
        return self.stream(method, **params).result()

    def stream(self, method: str, /, **params: Any) -> Stream:
        """Begin a control method. A stream that is still open is abandoned, and its operation withdrawn."""
        # The parts of one list must all go over one connection.
        channel = self._stores if params.get("offset") and self._stores else self._channel_for(method, params)
        self._busy = True
        try:
            on_end = partial(self._finished, keeps_stores=bool(params.get("more")))
            return Stream(channel, channel.ask(method, params), on_end)
        except Error:
            self.abort()
            raise

    def _channel_for(self, method: str, params: dict[str, Any]) -> RpcClient:
        self._close_stores()
        earlier = self._channel if self._busy else None
        if earlier is not None:
            self._channel = None
        try:
            if _needs_chargers(method, params):
                self.connect()
            elif self.attach() and method not in _METHODS_OF_EVERY_BUILD:
                self._check_build()
        finally:
            # Only now, or an embedded console would stop for lack of clients.
            if earlier is not None:
                earlier.close()
        return self._channel or self._open_stores()

    def attach(self) -> bool:
        """Connect to the running console. Returns whether there is one."""
        if self._channel is not None and not self._busy and self._channel.has_ended():
            self.abort()
        self._channel = self._channel or attach(self._home, read_only=settings.asks_read_only(self._home))
        return self._channel is not None

    def connect(self) -> None:
        """Attach, embedding a console if need be, and keep it alive until `close`."""
        for _ in range(_EMBED_TRIES):
            if self.attach():
                self._check_build()
                return
            if not self._embed:
                raise LocalError(
                    f"No console is running in {self._home.path}.",
                    "Start one with `ocppctl serve`.",
                    code="NoConsole",
                )
            self._launch()
        raise LocalError(
            f"A console has locked {self._home.lock} but cannot be reached.", "End its process and try again."
        )

    def close(self) -> None:
        """Withdraw what is pending. If that ends an embedded console, wait until its ports are free."""
        self._close_stores()
        channel = self._channel
        if channel is not None and channel.embedded:
            with suppress(Error, TimeoutError):
                channel.send({"method": "interrupt"})
                if channel.receive(channel.ask("release", {}), STOP_S)["result"]["stopping"]:
                    channel.wait_until_closed(STOP_S)
        self.abort()

    def abort(self) -> None:
        """Drop the connection at once. Any thread may call this; one that waits gets a LocalError."""
        channel, self._channel, self._busy = self._channel, None, False
        if channel is not None:
            channel.close()

    def _check_build(self) -> None:
        """A console loads code as it needs it, so after an upgrade it would mix the old with the new."""
        channel = self._channel
        if channel is not None and channel.greeting.get("build") != build_id():
            raise LocalError(
                "The running console was started from another version of ocppctl. Restart the console.",
                "Run `ocppctl shutdown`, then start the console again. Stored data is kept, and chargers "
                "reconnect by themselves. Also restart any shell or script that was open during the upgrade.",
                code="RestartNeeded",
            )

    def _launch(self) -> None:
        from ocppctl.server.launch import launch

        try:
            launch(self._home, settings.load(self._home), embedded=True)
        except LocalError as error:
            # Another command was quicker, or the last console is still on its way out.
            if error.code != "AlreadyRunning":
                raise

    def _open_stores(self) -> RpcClient:
        from ocppctl.server.store_only import open_stores

        connected, thread = open_stores(self._home)
        channel = self._stores = RpcClient(connected)

        def close() -> None:
            self._close_stores, self._stores = lambda: None, None
            channel.close()
            thread.join()

        self._close_stores = close
        return channel

    def _finished(self, *, keeps_stores: bool) -> None:
        self._busy = False
        if not keeps_stores:
            self._close_stores()


def _needs_chargers(method: str, params: dict[str, Any]) -> bool:
    if method in ("plan", "run"):
        return not (params.get("args") or {}).get("dry_run")
    return method in ("watch", "wait") or bool(params.get("follow"))
