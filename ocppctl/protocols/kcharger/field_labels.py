"""Field values in words."""

from collections.abc import Callable
from typing import Any

from ocppctl.core.statuses import NO_ERROR
from ocppctl.display.text import safe
from ocppctl.formatting import duration
from ocppctl.protocols.kcharger import status
from ocppctl.protocols.kcharger.elements import REBOOT_CODE, Element
from ocppctl.protocols.kcharger.field_types import NumberField


def _device_status(code: int) -> str:
    known = status.device_status(code)
    error = "" if known.error_code == NO_ERROR else f", {known.error_code}"
    return f"{known} ({known.status}{error})"


_WORDINGS: dict[str, Callable[[Any], str]] = {
    "response": lambda code: status.code_name(status.Response, code),
    "status": _device_status,
    "uptime_s": lambda total: f"{total // 3600}:{total // 60 % 60:02d}:{total % 60:02d}",
    "interval": lambda code: duration(status.interval_seconds(code)) if code else "the charger's choice",
    "init_type": lambda code: {0: "start", 1: "unit price request"}.get(code, f"undefined code {code}"),
    "current_limit": lambda limit: f"{limit} A on AC or {limit * 10} A on DC",
    "latitude": "{:.6f}".format,
    "longitude": "{:.6f}".format,
    "card_status": lambda code: status.code_name(status.CardStatus, code),
    "no_auth": lambda no_auth: "not required" if no_auth else "required",
    "pin": lambda _: "****",
    "fee_won": "{} won".format,
    "chunk": lambda chunk: f"{len(chunk.data)} bytes at offset {chunk.offset}",
    "reboot_code": lambda code: "reboot" if code == REBOOT_CODE else f"unused code 0x{code:04X}",
    "numbers": lambda pair: f"{pair[0]} to {pair[1]}",
}


def meaning(element: Element, value: Any) -> str:
    """One line that is safe for a terminal and never gives a PIN."""
    if value is None:
        return "none"
    if element.field in _WORDINGS:
        return _WORDINGS[element.field](value)
    if isinstance(element.kind, NumberField):
        return f"{value:.10g} {element.kind.unit}".rstrip()
    return safe(value)
