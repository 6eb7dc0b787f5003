"""OCPP-J over one open WebSocket: frames, validation, and pairing replies with calls."""

import asyncio
import json
import uuid
from collections.abc import Awaitable, Callable
from functools import cache
from importlib.resources import files
from typing import Any

import jsonschema_rs
from websockets.asyncio.client import ClientConnection

from ocppctl import clock
from ocppctl.sim.ocpp.outbox import Payload

_CODES = {
    "type": "TypeConstraintViolation",
    "required": "OccurenceConstraintViolation",
    "additionalProperties": "FormationViolation",
}


class CallError(Exception):
    """A CALLERROR, to send or as received."""

    def __init__(self, code: str, description: str) -> None:
        super().__init__(f"{code}: {description}")
        self.code, self.description = code, description


def _is_time(text: str) -> bool:
    try:
        clock.seconds(text)
    except (ValueError, OverflowError):
        return False
    return True


def schema(name: str) -> Payload:
    text = (files("ocpp") / "v16" / "schemas" / f"{name}.json").read_text(encoding="utf-8-sig")
    # A float division says that 21.4 is no multiple of 0.1.
    parsed = json.loads(text, object_hook=lambda part: {k: v for k, v in part.items() if k != "multipleOf"})
    return {field: value for field, value in parsed.items() if field not in ("id", "$id", "$schema")}


@cache
def _validator(name: str) -> Any:
    return jsonschema_rs.Draft4Validator(schema(name), formats={"date-time": _is_time, "uri": bool})


def validate(name: str, payload: object) -> None:
    """Raise the CallError for a `payload` that breaks the schema of that name, if any."""
    try:
        _validator(name).validate(payload)
    except jsonschema_rs.ValidationError as error:
        code = _CODES.get(str(error.schema_path[-1]), "PropertyConstraintViolation")
        where = ".".join(map(str, error.instance_path)) or name
        raise CallError(code, f"{where} breaks the schema's rule '{error.schema_path[-1]}'.") from None
    except ValueError:
        raise CallError("FormationViolation", "The payload is not valid JSON text.") from None


class RpcConnection:
    def __init__(self, socket: ClientConnection, timeout_s: float) -> None:
        self._socket, self._timeout_s = socket, timeout_s
        self._waiting: dict[str, asyncio.Future[list[Any]]] = {}

    async def call(self, action: str, payload: Payload) -> Payload:
        """Raises CallError for a refusal, an invalid reply or none in time."""
        call_id = uuid.uuid4().hex[:12]
        self._waiting[call_id] = answer = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(self._timeout_s):
                await self._send([2, call_id, action, payload])
                frame = await answer
        except TimeoutError:
            raise CallError("Timeout", "the central system did not reply in time") from None
        finally:
            del self._waiting[call_id]
        if frame[0] == 4:
            raise CallError(str(frame[2]), str(frame[3]) if frame[3:] else "")
        reply: Payload = {} if frame[2] is None else frame[2]
        validate(f"{action}Response", reply)
        return reply

    async def listen(self, answer: Callable[[str, Any], Awaitable[Payload | None]]) -> None:
        """Serve until the socket closes, which raises ConnectionClosed. An answer of None is not sent."""
        while True:
            match _parse(await self._socket.recv()):
                case [2, str(call_id), str(action), payload]:
                    try:
                        reply = await answer(action, {} if payload is None else payload)
                    except CallError as error:
                        await self._send([4, call_id, error.code, error.description, {}])
                    else:
                        if reply is not None:
                            await self._send([3, call_id, reply])
                case [2, str(call_id), *_]:
                    await self._send([4, call_id, "FormationViolation", "A call has four elements.", {}])
                case [3 | 4, str(call_id), _, *_] as frame:
                    if (waiting := self._waiting.get(call_id)) and not waiting.done():
                        waiting.set_result(frame)
                        # Let the caller act on its reply before the next frame, which may depend on it.
                        await asyncio.sleep(0)

    async def _send(self, frame: list[Any]) -> None:
        await self._socket.send(json.dumps(frame, separators=(",", ":")))


def _parse(text: str | bytes) -> Any:
    def refuse(constant: str) -> None:
        raise ValueError(constant)

    def integer(digits: str) -> float:
        # One too long for any field becomes a float, which the schemas refuse as an integer.
        return int(digits) if len(digits) < 16 else float(digits)

    try:
        return json.loads(text, parse_constant=refuse, parse_int=integer)
    except (ValueError, RecursionError):
        return None
