"""The client's end of the control socket. It needs only `socket` and `json`, which keeps start-up short."""

import json
import select
import socket
import time
from collections import deque
from contextlib import suppress
from typing import Any

from ocppctl.errors import Error, InputError, LocalError, _from_json
from ocppctl.home import Home, retry_while_busy

# Windows delivers Ctrl-C only between system calls, so none may block for long.
_POLL_S = 0.5
_HELLO_S = 30
# How long a console may take to stop, which includes its jobs' cleaning up.
STOP_S = 90


class RpcClient:
    def __init__(self, connected: socket.socket) -> None:
        connected.settimeout(_POLL_S)
        self._socket = connected
        self._lines: deque[bytes] = deque()
        self._partial: list[bytes] = []
        self._last_id = 0
        # The console's answer to `hello`. A console of release 0.1.0 tells only whether it is embedded.
        self.greeting: dict[str, Any] = {}
        self.embedded = False

    def ask(self, method: str, params: dict[str, Any]) -> int:
        self._last_id += 1
        self.send({"id": self._last_id, "method": method, "params": params})
        return self._last_id

    def send(self, message: dict[str, Any]) -> None:
        try:
            unsent = memoryview(json.dumps({"jsonrpc": "2.0", **message}).encode() + b"\n")
        except RecursionError:
            raise InputError("The request is nested too deeply to be sent.") from None
        while unsent:
            try:
                unsent = unsent[self._socket.send(unsent) :]
            except TimeoutError:
                continue
            except OSError as error:
                raise _gone() from error

    def receive(self, request: int, timeout_s: float | None = None) -> dict[str, Any]:
        """The next message about a request: `{items}` or, last, `{result}`. Raises its error, or
        TimeoutError.
        """
        while True:
            message = json.loads(self._line(timeout_s))
            if message.get("method") == "items" and message["params"]["request"] == request:
                return dict(message["params"])
            if "error" in message and message["id"] in (request, None):
                raise _from_json(message["error"]["data"], message["error"]["data"]["exitCode"])
            if message.get("id") == request:
                return dict(message)

    def has_ended(self) -> bool:
        """Between requests the console is silent, so anything to read is the end of the connection."""
        return bool(select.select([self._socket], [], [], 0)[0])

    def wait_until_closed(self, timeout_s: float) -> None:
        with suppress(Error, TimeoutError):
            self.receive(-1, timeout_s)

    def close(self) -> None:
        """Also wakes another thread that is waiting in `receive`."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _line(self, timeout_s: float | None) -> bytes:
        deadline = None if timeout_s is None else time.monotonic() + timeout_s
        while not self._lines:
            try:
                data = self._socket.recv(2**18)
            except TimeoutError:
                if deadline is not None and time.monotonic() >= deadline:
                    raise
                continue
            except OSError as error:
                raise _gone() from error
            if not data:
                raise _gone()
            *whole, rest = data.split(b"\n")
            if whole:
                whole[0], self._partial = b"".join([*self._partial, whole[0]]), []
                self._lines.extend(whole)
            self._partial.append(rest)
        return self._lines.popleft()


def _gone() -> LocalError:
    return LocalError(
        "The console stopped.",
        "A request that was already sent may have been carried out.",
        code="ConsoleGone",
    )


def attach(home: Home, *, read_only: bool = False) -> RpcClient | None:
    """A channel to the running console, or None. A crash leaves control.json behind, naming any port."""
    try:
        contact = json.loads(retry_while_busy(home.control.read_bytes))
        connected = socket.socket()
    except PermissionError as error:
        raise LocalError(
            f"Cannot read {home.control}: {error.strerror}.", "The console belongs to another user."
        ) from error
    except (OSError, ValueError, RecursionError):
        return None
    channel = RpcClient(connected)
    try:
        connected.settimeout(_HELLO_S)
        connected.connect(("127.0.0.1", contact["port"]))
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connected.settimeout(_POLL_S)
        channel.greeting = _hello(channel, home, contact, read_only)["result"]
        channel.embedded = channel.greeting["embedded"]
    except (OSError, ValueError, LookupError, TypeError, AttributeError, OverflowError, Error) as error:
        channel.close()
        if isinstance(error, Error) and error.code == "NotAnswering":
            raise
        return None
    return channel


def _hello(channel: RpcClient, home: Home, contact: dict[str, Any], read_only: bool) -> dict[str, Any]:
    request = channel.ask("hello", {"token": contact["token"], "readOnly": read_only})
    try:
        return channel.receive(request, _POLL_S)
    except TimeoutError:
        if not is_locked(home):
            raise
    try:
        return channel.receive(request, _HELLO_S)
    except TimeoutError:
        hint = f"If it was suspended with Ctrl-Z, resume it; otherwise end process {contact.get('pid')}."
        raise LocalError("The console is running but does not answer.", hint, code="NotAnswering") from None


def is_locked(home: Home) -> bool:
    from filelock import FileLock, Timeout

    try:
        with FileLock(home.lock, timeout=0, mode=0o600):
            return False
    except Timeout:
        return True
