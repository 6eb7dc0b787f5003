"""The parts of a frame when a log has each in a field of its own: type, action, payload and error."""

import re
from functools import lru_cache
from typing import Any

from ocppctl.importers import entry as kinds
from ocppctl.importers.columns import Role
from ocppctl.importers.entry import CALL, ERROR, RESULT
from ocppctl.importers.frame_text import is_json, to_json
from ocppctl.protocols import ocpp_facts

_KINDS = dict.fromkeys(("2", "call", "request", "req"), CALL)
_KINDS |= dict.fromkeys(
    ("3", "callresult", "result", "response", "res", "resp", "conf", "confirmation"), RESULT
)
_KINDS |= dict.fromkeys(("4", "callerror", "error"), ERROR)
_KINDS |= {"5": kinds.RESULT_ERROR, "callresulterror": kinds.RESULT_ERROR, "6": kinds.SEND}


def is_whole(kind: int, body: str) -> bool:
    return kind in (ERROR, kinds.RESULT_ERROR) or (body.startswith("{") and is_json(body))


def payload_text(payload: Any) -> str:
    return "{}" if payload is None else payload if isinstance(payload, str) else to_json(payload)


def error_parts(values: dict[str, Any], payload: Any) -> str:
    written = values.get(Role.ERROR, payload)
    error = written if isinstance(written, dict) else {"code": written}
    code = error.get("code") or error.get("errorCode") or values.get(Role.ACTION)
    description = error.get("description") or error.get("errorDescription") or values.get(Role.ERROR_TEXT)
    details = error.get("details") or error.get("errorDetails") or {}
    return to_json([str(code or "GenericError"), str(description or ""), details])[1:-1]


@lru_cache(maxsize=256)
def kind_named(name: str) -> int | None:
    return _KINDS.get(re.sub(r"[\W_]", "", name[:30].lower()))


def action_named(name: str) -> tuple[str, bool | None]:
    return _short_action_named(name) if len(name) < 50 else ("", None)


_short_action_named = lru_cache(maxsize=512)(ocpp_facts.action_named)
