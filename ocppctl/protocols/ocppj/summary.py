"""The parts of a logged payload that matter most, in any version of OCPP."""

import json
from collections.abc import Iterator

from ocppctl.core import Json
from ocppctl.display.connectors import phases
from ocppctl.display.vendor_data import with_decoded_data
from ocppctl.formatting import energy, power
from ocppctl.protocols.ocppj.samples import Label, by_moment, convert

BRIEF_CHARS = 400
_MOST_METER_CHARS = 2**16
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


def meter_summary(action: str | None, raw: str) -> str | None:
    """A MeterValues or TransactionEvent request in words, with its last reading.

    None for any other frame, and for one with a flaw, which people need to see as it came.
    """
    if action not in ("MeterValues", "TransactionEvent") or len(raw) > _MOST_METER_CHARS:
        return None
    try:
        _, _, _, payload = json.loads(raw)
        reading = list(_reading_words(payload.get("meterValue", [])))
        if action == "MeterValues" and not reading:
            return None
        about = payload.get("transactionInfo", payload)
        where = payload.get("connectorId", payload.get("evseId", payload.get("evse", {}).get("id")))
        words = (
            None if where is None else f"#{where}",
            payload.get("eventType"),
            about.get("chargingState"),
            about.get("stoppedReason"),
            *reading,
            payload.get("triggerReason"),
            "idToken" in payload and f"tag {payload['idToken']['idToken']}",
            payload.get("offline") and "offline",
            "seqNo" in payload and f"seqNo {payload['seqNo']}",
            "transactionId" in about and f"transaction {about['transactionId']}",
        )
        return " ".join(word for word in words if word)[:BRIEF_CHARS]
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError):
        return None


def _reading_words(entries: list[Json]) -> Iterator[str]:
    moments = list(by_moment(entries, valid=False))
    if not moments:
        return
    sampled = moments[-1][1]
    layout, values, _ = convert(tuple(map(_label, sampled)), sampled, valid=False)
    if any(isinstance(value, str) for value in values):
        raise ValueError("A sample is not a number.")
    reading = layout.read(values)
    register_wh = layout.baseline(values) if layout.baseline else reading.register_wh
    words = (
        None if reading.power_w is None else power(reading.power_w),
        phases(reading.current_a, "A", 0),
        None if register_wh is None else energy(register_wh),
        None if reading.soc_percent is None else f"SoC {reading.soc_percent:.0f}%",
    )
    yield from filter(None, words)
    if any(words) and len(moments) > 1:
        yield f"(last of {len(moments)} readings)"


def _label(sample: Json) -> Label:
    unit = sample.get("unitOfMeasure", sample)
    rest = map(sample.get, ("phase", "location", "context", "format"))
    return sample.get("measurand"), unit.get("unit"), *rest, unit.get("multiplier")


def reply_status(payload: Json) -> str | None:
    """The decision about a tag if the reply has one, or else the reply's own status."""
    about_tag = payload.get("idTagInfo", payload.get("idTokenInfo"))
    decision = about_tag if isinstance(about_tag, dict) else payload
    return str(decision["status"]) if "status" in decision else None
