"""The parts of a logged payload that matter most, in any version of OCPP."""

import json

from ocppctl.core import Json
from ocppctl.display.vendor_data import with_decoded_data

BRIEF_CHARS = 400
# What distinguishes one request from the next comes first, since a narrow screen shows little else.
_SHOWN_FIRST = ("connectorId", "status", "idTag")
_LABELS = {"connectorId": "#", "status": ""}


def readable(action: str | None, payload: object) -> object:
    """The payload, with a vendor's encoded data decoded."""
    return with_decoded_data(payload) if action == "DataTransfer" else payload


def in_brief(payload: object) -> str:
    """One line without JSON's punctuation."""
    if not isinstance(payload, dict):
        return json.dumps(payload, ensure_ascii=False)[:BRIEF_CHARS]
    fields = {name: payload[name] for name in _SHOWN_FIRST if name in payload} | payload
    words = (
        _LABELS.get(name, f"{name}=") + json.dumps(value, ensure_ascii=False)[:BRIEF_CHARS].replace('"', "")
        for name, value in fields.items()
    )
    return " ".join(words)[:BRIEF_CHARS]


def reply_status(payload: Json) -> str | None:
    """The decision about a tag if the reply has one, or else the reply's own status."""
    about_tag = payload.get("idTagInfo", payload.get("idTokenInfo"))
    decision = about_tag if isinstance(about_tag, dict) else payload
    return str(decision["status"]) if "status" in decision else None
