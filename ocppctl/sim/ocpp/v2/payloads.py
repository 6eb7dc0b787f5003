"""Parts that several OCPP 2 messages share."""

from base64 import b64encode
from collections.abc import Sequence

from ocppctl.core import without_none
from ocppctl.sim.ocpp.connector import TagInfo
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.meter import SimReading, SimSample
from ocppctl.sim.ocpp.outbox import Payload, QueuedCall

_MULTIPLIERS = {"Wh": 3, "W": 3}


def group_of(holder: Payload) -> str | None:
    return holder["groupIdToken"]["idToken"] if "groupIdToken" in holder else None


def token_info(info: Payload) -> TagInfo:
    return TagInfo(info["status"], group_of(info), info.get("cacheExpiryDateTime"))


def meter_value(reading: SimReading) -> Payload:
    values = [_sampled_value(each, reading.context) for each in reading.samples]
    if reading.signed:
        values[0]["signedMeterValue"] = {
            "signedMeterData": b64encode(reading.signed.text.encode()).decode(),
            "signingMethod": "",
            "encodingMethod": "OCMF",
            "publicKey": reading.signed.public_key,
        }
    return {"timestamp": reading.timestamp, "sampledValue": values}


def _sampled_value(sample: SimSample, reading_context: str) -> Payload:
    multiplier = _MULTIPLIERS.get(sample.unit, 0)
    return without_none(
        value=round(sample.amount / 10**multiplier, sample.digits + multiplier),
        context=reading_context,
        measurand=sample.measurand,
        phase=sample.phase,
        location=sample.location,
        unitOfMeasure=without_none(unit=sample.unit, multiplier=multiplier or None),
    )


def in_pages(field: str, items: Sequence[object], size: int) -> list[Payload]:
    return [{field: items[start : start + size]} for start in range(0, len(items), size)]


def send_report(
    context: SimContext, action: str, request: Payload, pages: Sequence[Payload], *, numbered: bool = True
) -> None:
    """Queue the pages that answer a request. Like triggered messages, they may go while Pending."""
    for number, page in enumerate(pages):
        payload = {"requestId": request["requestId"]} | page
        if numbered:
            payload |= {"seqNo": number, "generatedAt": context.timestamp()}
        if number < len(pages) - 1:
            payload["tbc"] = True
        context.outbox.put(QueuedCall(action, payload, triggered=True))
