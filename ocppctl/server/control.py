"""The control socket: JSON-RPC 2.0, one message a line. docs/scripting.md describes it."""

import asyncio
import hmac
import inspect
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from typing import Any

import msgspec

from ocppctl.build import build_id
from ocppctl.core import Json
from ocppctl.errors import Error, InputError, LocalError
from ocppctl.server.central_system import CentralSystem
from ocppctl.server.methods import METHODS
from ocppctl.server.methods.dispatch import Caller, bind
from ocppctl.workflows.failures import explained

# Taken at start-up, since an upgrade can replace the files later.
_BUILD = build_id()
_HELLO_S = 10
_MOST_REQUESTS = 1000
_RPC_CODES = {"ParseError": -32700, "InvalidRequest": -32600, "NoSuchMethod": -32601, "InvalidParams": -32602}


class ControlConnection:
    """One client. Its requests run side by side, and all end when it leaves."""

    def __init__(
        self, console: CentralSystem, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self.caller = Caller(console)
        self._reader, self._writer = reader, writer
        self._requests: set[asyncio.Task[None]] = set()

    async def greet(self, token: str) -> bool:
        """Whether the first message is a `hello` with the token."""
        try:
            async with asyncio.timeout(_HELLO_S):
                request = _parse(await self._reader.readline())
        except (OSError, ValueError, Error):
            request = {}
        given = str(request.get("params", {}).get("token", ""))
        if request.get("method") == "hello" and hmac.compare_digest(given.encode(), token.encode()):
            console = self.caller.console
            self.caller.read_only |= request["params"].get("readOnly") is True
            greeting = {
                "embedded": console.embedded,
                "build": _BUILD,
                "settings": console.settings._asdict(),
                "startedAt": console.started_at,
            }
            self._post({"id": request.get("id"), "result": greeting})
            return True
        hint = "Send `hello` with the token from control.json first."
        self._fail(request.get("id"), LocalError("The token is missing or wrong.", hint, code="Unauthorized"))
        return False

    async def serve(self) -> None:
        try:
            with suppress(OSError, ValueError):
                while line := await self._reader.readline():
                    if line.strip():
                        self._begin(line)
        finally:
            self.caller.interrupt()
            for request in self._requests:
                request.cancel()

    def close(self) -> None:
        self._writer.close()

    def _begin(self, line: bytes) -> None:
        try:
            request = _parse(line)
        except Error as error:
            self._fail(None, error)
            return
        if len(self._requests) >= _MOST_REQUESTS:
            self._fail(
                request.get("id"), LocalError(f"{_MOST_REQUESTS} requests of this client are still open.")
            )
            return
        task = asyncio.create_task(self._answer(request))
        self._requests.add(task)
        task.add_done_callback(self._requests.discard)

    async def _answer(self, request: Json) -> None:
        try:
            result = await self._perform(request)
        except ConnectionError:
            return
        except Exception as error:
            if "id" in request:
                self._fail(request["id"], explained(error))
        else:
            if "id" in request:
                self._post({"id": request["id"], "result": result})

    async def _perform(self, request: Json) -> Any:
        if request["method"] not in METHODS:
            raise InputError(f"There is no method '{request['method']}'.", code="NoSuchMethod")
        method = METHODS[request["method"]]
        outcome = method(self.caller, **bind(method, request["params"]))
        if inspect.isawaitable(outcome):
            return await outcome
        if not isinstance(outcome, AsyncGenerator):
            return outcome
        begun = False
        async with aclosing(outcome) as batches:
            async for items in batches:
                # A search takes many empty steps. Only a first one is sent, to say that the stream has begun.
                if items or not begun:
                    self._post({"method": "items", "params": {"request": request.get("id"), "items": items}})
                begun = True
                # Only this request waits for a slow reader. Between batches, chargers get their turn.
                await self._writer.drain()
                await asyncio.sleep(0)
        return None

    def _fail(self, request_id: Any, error: Error) -> None:
        data = {**error.to_json(), "exitCode": error.exit_code}
        self._post(
            {
                "id": request_id,
                "error": {"code": _RPC_CODES.get(error.code, -32000), "message": error.message, "data": data},
            }
        )

    def _post(self, message: Json) -> None:
        if not self._writer.is_closing():
            self._writer.write(msgspec.json.encode({"jsonrpc": "2.0", **message}) + b"\n")


def _parse(line: bytes) -> Json:
    try:
        request = msgspec.json.decode(line)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"The request is not JSON: {error}.", code="ParseError") from error
    if not (
        isinstance(request, dict)
        and isinstance(request.get("method"), str)
        and isinstance(request.setdefault("params", {}), dict)
    ):
        raise InputError("A request is an object with a method, and params by name.", code="InvalidRequest")
    return request
