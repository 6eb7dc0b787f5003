"""Write logged frames as Open OCPP Trace 1.1, in a form from which `analyze` gets the same results."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from ocppctl.core import Json
from ocppctl.protocols.ocppj import frames
from ocppctl.protocols.table import OCPP_VERSIONS

# The format has no record for a connection, so `meta` lists those that opened or closed around a frame.
BEFORE, AFTER = "connectionsBefore", "connectionsAfter"
_TYPES = {"call": "CALL", "result": "CALLRESULT", "error": "CALLERROR"}


def fits_trace(frame: Json) -> bool:
    """The format contains only OCPP calls and their replies. `frame` is as `log --json` gives it."""
    return frame["protocol"] in OCPP_VERSIONS and frame["kind"] in _TYPES


def trace_records(logged: Iterable[Json], connections: Sequence[Json]) -> Iterator[Json]:
    """`connections` are the `connected` and `disconnected` events of the same chargers, oldest first.

    A `connected` event also has `byConsole`: whether the console answered, and not a backend behind it.
    """
    waiting, record = deque(connections), None
    for frame in logged:
        if record is not None:
            yield record
        record = _record(frame)
        if before := _take_until(waiting, frame["time"]):
            record["meta"] = {BEFORE: before}
    if record is not None:
        if waiting:
            record.setdefault("meta", {})[AFTER] = list(map(_connection, waiting))
        yield record


def _take_until(waiting: deque[Json], time: str) -> list[Json]:
    """Within one millisecond, a connection opens before its frames and closes after them."""
    due = 0
    for count, event in enumerate(waiting, 1):
        if event["time"] > time:
            break
        if event["time"] < time or event["event"] == "connected":
            due = count
    return [_connection(waiting.popleft()) for _ in range(due)]


def _connection(event: Json) -> Json:
    described = {"timestamp": event["time"], "chargePointId": event["charger"]}
    if event["event"] == "connected":
        return described | {"opened": True, "byConsole": event["byConsole"]}
    return described | {"opened": False, "reason": event["reason"], "byConsole": bool(event.get("expected"))}


def _record(logged: Json) -> Json:
    frame = frames.read(logged["raw"].encode(errors="replace"))
    record = {
        "schemaVersion": "1.1",
        "timestamp": logged["time"],
        "ocppVersion": logged["protocol"].removeprefix("ocpp"),
        "transport": "json",
        "chargePointId": logged["charger"],
        "direction": "cp-to-csms" if logged["direction"] == "in" else "csms-to-cp",
        "messageType": _TYPES[logged["kind"]],
        "messageId": str(frame.id),
    }
    if logged["kind"] == "call" or logged["action"]:
        record["action"] = logged["action"] or ""
    if logged["kind"] == "error":
        record["error"] = {"code": frame.action, "description": frame.description, "details": frame.payload}
    elif not frame.broken:
        record["payload"] = frame.payload
    return record | {"raw": logged["raw"]}
