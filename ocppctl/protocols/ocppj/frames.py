"""OCPP-J frames: written strictly, read leniently."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import msgspec

from ocppctl import limits
from ocppctl.core import rules
from ocppctl.core.rules.rule import Rule
from ocppctl.protocols.ocppj.frame_limits import has_too_many_values, is_too_deep, plain_parts
from ocppctl.protocols.ocppj.json_recovery import head, recover
from ocppctl.protocols.ocppj.payload_repair import PayloadProblem, shown
from ocppctl.slicing import may_pause

Kind = Literal["call", "result", "error", "result-error", "send"]

encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder().decode
KINDS: Mapping[object, Kind] = {2: "call", 3: "result", 4: "error"}
# OCPP 2.1 adds the rejection of a result, and a message that is never answered.
KINDS_21: Mapping[object, Kind] = {**KINDS, 5: "result-error", 6: "send"}
_CONTROLS_TO_SPACES = bytes.maketrans(bytes(range(32)), b" " * 32)
_SURROGATE_ESCAPE = re.compile(rb"\\ud[89a-f][0-9a-f]{2}", re.IGNORECASE)
_LENGTHS = {"call": 4, "result": 3, "error": 5, "result-error": 5, "send": 4}


class WebSocketMessage(NamedTuple):
    """A WebSocket message as it travels."""

    data: bytes
    binary: bool = False


@dataclass(slots=True)
class Frame:
    """`kind` is None for what cannot be answered or matched. An error's `action` is its code."""

    text: str
    kind: Kind | None = None
    id: str | float = ""
    action: str = ""
    payload: Any = None
    description: str = ""
    problems: tuple[PayloadProblem, ...] = ()
    # Broken JSON: `payload` is whatever could be recovered.
    broken: bool = False
    # Why a frame that may be a call has no kind.
    unreadable: Literal["type", "id"] | None = None

    @property
    def error_text(self) -> str:
        return f"{self.action} {self.description}".strip()

    def note(self, rule: Rule, message: str, subject: str = "") -> None:
        self.problems += (PayloadProblem(rule, subject, message),)


def read(data: bytes, kinds: Mapping[object, Kind] = KINDS) -> Frame:
    try:
        frame = Frame(data.decode())
        parts = _decode(data) if len(data) <= limits.FRAME_CONTAINERS else _read_long(frame, data)
        if data.count(b"[") + data.count(b"{") > limits.NESTING and is_too_deep(parts):
            parts = _refuse_nesting(frame)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        frame, parts = _read_broken(data, error)
    if type(parts) is list and len(parts) == 4 and parts[0] == 2:
        _, message_id, action, payload = parts
        if type(message_id) is str and type(action) is str and 0 < len(message_id) <= 36:
            frame.kind, frame.id, frame.action, frame.payload = "call", message_id, action, payload
            return frame
    _fill(frame, parts, kinds)
    return frame


def _fill(frame: Frame, parts: Any, kinds: Mapping[object, Kind]) -> None:
    number = parts[0] if isinstance(parts, list) and len(parts) > 1 else None
    if number in ("2", "3", "4"):
        frame.note(
            rules.FRAME_SHAPE, f"The message type is the string {shown(number)}, not a number.", "type"
        )
        number = int(number)
    kind = kinds.get(number) if isinstance(number, int | float) else None
    if kind is None:
        frame.problems = ()
        frame.note(rules.STRAY_FRAME, f"The charger sent {shown(frame.text)}, which is not an OCPP frame.")
        if type(number) is int and isinstance(parts[1], str) and 0 < len(parts[1]) <= 36:
            frame.id, frame.unreadable = parts[1], "type"
        return
    message_id = parts[1]
    if not (isinstance(message_id, str) and 0 < len(message_id) <= 36):
        frame.note(rules.MESSAGE_ID, f"A frame has the message id {shown(message_id)}.")
        if isinstance(message_id, bool) or not isinstance(message_id, str | int | float):
            if kind == "call":
                frame.unreadable = "id"
                return
            message_id = ""
    if len(parts) != _LENGTHS[kind] and not frame.broken:
        frame.note(
            rules.FRAME_SHAPE, f"A {kind} frame has {len(parts)} elements, not {_LENGTHS[kind]}.", kind
        )
    frame.kind, frame.id = kind, message_id
    third, fourth, fifth = (*parts[2:5], None, None, None)[:3]
    if kind == "result":
        # Some chargers put the action before the payload, as in a call.
        frame.payload = fourth if isinstance(third, str) and isinstance(fourth, dict) else third
        return
    frame.action = third if isinstance(third, str) else ""
    frame.payload = fourth if kind in ("call", "send") else fifth
    frame.description = fourth if kind.endswith("error") and isinstance(fourth, str) else ""


def _read_broken(data: bytes, error: Exception) -> tuple[Frame, Any]:
    frame = Frame(data.decode(errors="backslashreplace"))
    text = data.decode(errors="replace").strip("\ufeff\0 \r\n\t")
    may_pause()
    try:
        if has_too_many_values(text):
            clean = _SURROGATE_ESCAPE.sub(rb"\\ufffd", text.encode().translate(_CONTROLS_TO_SPACES))
            parts = _read_plain(frame, clean)
        else:
            parts = _decode_loosely(text)
    except RecursionError:
        return frame, _refuse_nesting(frame)
    except (ValueError, msgspec.DecodeError) as cause:
        where = f"{cause.msg} at character {cause.pos}" if isinstance(cause, json.JSONDecodeError) else cause
        start = head(text)
        frame.broken = True
        frame.note(
            rules.INVALID_JSON,
            f"A frame is not valid JSON: {where}.",
            start[2] if start and start[2:] else "",
        )
        if start and isinstance(recovered := recover(text), list) and recovered[: len(start)] == start:
            return frame, recovered
        return frame, start
    frame.note(
        rules.BAD_CHARACTERS, f"A frame contains characters that JSON in UTF-8 does not allow: {error}."
    )
    return frame, _refuse_nesting(frame) if is_too_deep(parts) else parts


def _decode_loosely(text: str) -> Any:
    loose = json.loads(text, strict=False, parse_constant=_no_constant)
    may_pause()
    # By way of UTF-8, which turns lone surrogates into question marks.
    clean = json.dumps(loose, ensure_ascii=False).encode(errors="replace")
    del loose
    may_pause()
    return _decode(clean)


def _no_constant(name: str) -> None:
    raise ValueError(f"{name} is no JSON value")


def _read_long(frame: Frame, data: bytes) -> Any:
    """Decoding cannot be interrupted, so it has a slice to itself."""
    if has_too_many_values(frame.text):
        return _read_plain(frame, data)
    may_pause()
    parts = _decode(data)
    may_pause()
    return parts


def _read_plain(frame: Frame, data: bytes) -> list[Any] | None:
    """Each value delays the other chargers. Of too many, only the plain fields are read."""
    parts = plain_parts(data)
    message = (
        f"A frame has over {limits.FRAME_CONTAINERS} objects or {limits.FRAME_COMMAS} values; "
        f"its lists are only in the log."
    )
    frame.note(rules.LIMIT_EXCEEDED, message, "values")
    return parts


def _refuse_nesting(frame: Frame) -> list[Any] | None:
    frame.broken = True
    frame.note(
        rules.LIMIT_EXCEEDED,
        f"A frame is nested more than {limits.NESTING} deep and was not read.",
        "nesting",
    )
    return head(frame.text)
