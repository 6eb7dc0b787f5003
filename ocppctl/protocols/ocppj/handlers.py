"""The handlers, and parts of handlers, that are the same in every version."""

import json
from itertools import islice

from ocppctl import limits
from ocppctl.core import Json
from ocppctl.core.events import (
    SIGNING_REQUESTED,
    DataEvent,
    DiagnosticsEvent,
    FirmwareEvent,
    HeartbeatEvent,
    SecurityEvent,
)
from ocppctl.core.fleet.boot import record_boot
from ocppctl.core.statuses import Registration
from ocppctl.formatting import clip
from ocppctl.protocols import OCPP16
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.security.masking import mask

_RETRY_BOOT_S = 30


def answer_boot(
    call: CallContext,
    vendor: str | None,
    model: str | None,
    firmware: str | None,
    serial: str | None,
    details: dict[str, str | None],
) -> Json:
    """`details` has every further fact that a boot can give, with None for those that this one lacks."""
    fleet, charger = call.fleet, call.charger
    call.conformance.boot(call.now)
    # A charger that was not accepted must ask again, but only after the interval that came with the answer.
    waited_s = call.now - (charger.booted_at or 0)
    was_refused = "unacceptedBoots" in charger.persisted_state
    is_retry = was_refused and waited_s > charger.details.get("heartbeatS", 0) / 2
    status, interval_s = fleet.registration(charger.id), round(fleet.settings.heartbeat_s)
    if call.backend_response is not None:
        status = Registration(clip(call.backend_response.get("status", "Accepted"), 20))
        interval_s = call.backend_response.get("interval", 0)
    elif status is not Registration.ACCEPTED:
        interval_s = min(interval_s, _RETRY_BOOT_S)
    charger.registration = status
    for name in details:
        charger.details.pop(name, None)
    given: Json = {name: fact for name, fact in details.items() if fact} | {"heartbeatS": interval_s}
    record_boot(fleet, charger, vendor, model, firmware, serial, given, is_retry=is_retry)
    fleet.refusals.boot(charger, call.decider)
    return {"status": status, "currentTime": call.time(call.now), "interval": interval_s}


def heartbeat(call: CallContext) -> Json:
    call.fleet.emit(HeartbeatEvent(charger=call.charger.id))
    return {"currentTime": call.time(call.now)}


def firmware_status(call: CallContext) -> Json:
    request_id = call.payload.get("requestId")
    event = FirmwareEvent(charger=call.charger.id, status=call.text("status"), request_id=request_id)
    call.fleet.faults.report(call.charger, event)
    return {}


def log_status(call: CallContext) -> Json:
    request_id = call.payload.get("requestId")
    event = DiagnosticsEvent(charger=call.charger.id, status=call.text("status"), request_id=request_id)
    call.fleet.faults.report(call.charger, event)
    return {}


def security_event(call: CallContext) -> Json:
    kind, info = mask([call.text("type"), call.text("techInfo")])
    event = SecurityEvent(
        charger=call.charger.id, type=kind, timestamp=call.text("timestamp"), tech_info=info
    )
    call.fleet.faults.report(call.charger, event)
    return {}


def data_transfer(call: CallContext) -> Json:
    # Masking comes first, as a card number that is cut in two is no longer recognised.
    fields = mask(
        {
            "vendorId": call.text("vendorId"),
            "messageId": call.text("messageId"),
            "data": call.payload.get("data"),
        }
    )
    data = None if fields["data"] == "" else fields["data"]
    text = data if isinstance(data, str) else _start_as_json(data)
    event = DataEvent(
        charger=call.charger.id,
        vendor_id=fields["vendorId"],
        message_id=fields["messageId"],
        data=clip(text, limits.KEPT_TEXT_CHARS) if len(text) > limits.KEPT_TEXT_CHARS else data,
    )
    call.fleet.emit(event)
    answer = _canned_answer(call) if call.backend_response is None else call.backend_response
    call.fleet.refusals.vendor_message(event, answer.get("status"), call.decider)
    return answer


def _start_as_json(data: object) -> str:
    """All of it, or more than is kept. No piece of the encoder is empty."""
    pieces = json.JSONEncoder(ensure_ascii=False).iterencode(data)
    return "".join(islice(pieces, limits.KEPT_TEXT_CHARS + 1))


def _canned_answer(call: CallContext) -> Json:
    reply = call.fleet.vendor_replies.answer(call.text("vendorId") or "", call.text("messageId"))
    data = reply.data
    if data is None:
        return {"status": reply.status}
    if call.charger.protocol == OCPP16 and not isinstance(data, str):
        data = json.dumps(data, ensure_ascii=False, separators=(",", ":"))
    return {"status": reply.status, "data": data}


def sign_certificate(call: CallContext) -> Json:
    """The request is kept until the technician asks for it to be signed."""
    csr = call.payload.get("csr", "")[:20_000]
    call.fleet.save_state(call.charger, "csr", csr)
    info = "`ocppctl certificate-signed` signs it with the local CA"
    call.fleet.emit(SecurityEvent(charger=call.charger.id, type=SIGNING_REQUESTED, tech_info=info))
    return {"status": "Accepted" if csr else "Rejected"}
