"""OCPP-J over one open WebSocket: frames, validation, and pairing replies with calls."""

import asyncio
import json
import uuid
from collections.abc import Awaitable, Callable
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

import jsonschema_rs
from websockets.asyncio.client import ClientConnection

from ocppctl import timestamps
from ocppctl.sim.ocpp.outbox import Payload

_CODES = {
    "type": "TypeConstraintViolation",
    "required": "OccurenceConstraintViolation",
    "additionalProperties": "FormationViolation",
}
_SPELLING_IN_2 = {
    "FormationViolation": "FormatViolation",
    "OccurenceConstraintViolation": "OccurrenceConstraintViolation",
}


class CallError(Exception):
    """A CALLERROR, to send or as received."""

    def __init__(self, code: str, description: str) -> None:
        super().__init__(f"{code}: {description}")
        self.code, self.description = code, description


def _is_time(text: str) -> bool:
    try:
        timestamps.seconds(text)
    except (ValueError, OverflowError):
        return False
    return True


def _schema_file(version: str, name: str) -> Traversable:
    suffix = "" if version == "1.6" or name.endswith("Response") else "Request"
    return files("ocpp") / f"v{version.replace('.', '')}" / "schemas" / f"{name}{suffix}.json"


def is_action(version: str, name: str) -> bool:
    return name.isascii() and name.isalnum() and len(name) < 100 and _schema_file(version, name).is_file()


def schema(version: str, name: str) -> Payload:
    """The schema of an action's request, or with `Response` appended, of its reply."""
    text = _schema_file(version, name).read_text(encoding="utf-8-sig")
    # A float division says that 21.4 is no multiple of 0.1.
    parsed = json.loads(text, object_hook=lambda part: {k: v for k, v in part.items() if k != "multipleOf"})
    return {field: value for field, value in parsed.items() if field not in ("id", "$id", "$schema")}


@cache
def _validator(version: str, name: str) -> Any:
    return jsonschema_rs.Draft4Validator(schema(version, name), formats={"date-time": _is_time, "uri": bool})


def validate(version: str, name: str, payload: object) -> None:
    """Raise the CallError for a `payload` that breaks the schema of that name, if any."""
    try:
        _validator(version, name).validate(payload)
    except jsonschema_rs.ValidationError as error:
        code = _CODES.get(str(error.schema_path[-1]), "PropertyConstraintViolation")
        where = ".".join(map(str, error.instance_path)) or name
        raise CallError(code, f"{where} breaks the schema's rule '{error.schema_path[-1]}'.") from None
    except ValueError:
        raise CallError("FormationViolation", "The payload is not valid JSON text.") from None


class RpcConnection:
    def __init__(self, socket: ClientConnection, version: str, timeout_s: float) -> None:
        self._socket, self._version, self._timeout_s = socket, version, timeout_s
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
        try:
            validate(self._version, f"{action}Response", reply)
        except CallError as error:
            if self._version == "2.1":
                await self._send_error(call_id, error, message_type=5)
            raise
        return reply

    async def listen(self, answer: Callable[[str, Any, int], Awaitable[Payload | None]]) -> None:
        """Serve until the socket closes, which raises ConnectionClosed. An answer of None is not sent."""
        while True:
            data = await self._socket.recv(decode=False)
            match _parse(data):
                case [2, str(call_id), str(action), payload]:
                    try:
                        reply = await answer(action, {} if payload is None else payload, len(data))
                    except CallError as error:
                        await self._send_error(call_id, error)
                    else:
                        if reply is not None:
                            await self._send([3, call_id, reply])
                case [2, str(call_id), *_]:
                    await self._send_error(
                        call_id, CallError("FormationViolation", "A call has four elements.")
                    )
                case [3 | 4, str(call_id), _, *_] as frame:
                    if (waiting := self._waiting.get(call_id)) and not waiting.done():
                        waiting.set_result(frame)
                        # Let the caller act on its reply before the next frame, which may depend on it.
                        await asyncio.sleep(0)
                case [int(kind), str(call_id), *_] if self._version == "2.0.1" and kind not in (3, 4):
                    error_reply = CallError("MessageTypeNotSupported", "The message type must be 2, 3 or 4.")
                    await self._send_error(call_id, error_reply)

    async def _send_error(self, call_id: str, error: CallError, message_type: int = 4) -> None:
        code = error.code if self._version == "1.6" else _SPELLING_IN_2.get(error.code, error.code)
        await self._send([message_type, call_id, code, error.description[:255], {}])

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
