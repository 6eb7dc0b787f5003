"""What each message from a charger means for the fleet, and what we answer."""

from collections.abc import Callable
from functools import partial

from ocppctl.core import Json
from ocppctl.display.text import clip
from ocppctl.protocols.ocpp16 import transaction_handlers
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.security.masking import mask

_RETRY_BOOT_S = 30
_BOOT_DETAILS = (
    "chargePointSerialNumber",
    "chargeBoxSerialNumber",
    "iccid",
    "imsi",
    "meterType",
    "meterSerialNumber",
)


def _boot(request: CallContext) -> Json:
    fleet, charger, text = request.fleet, request.charger, request.text
    request.conformance.boot(request.now)
    # Whoever was not accepted is to ask again, but only after the interval that came with the answer.
    waited_s = request.now - (charger.booted_at or 0)
    is_retry = (
        "unacceptedBoots" in charger.persisted_state and waited_s > charger.details.get("heartbeatS", 0) / 2
    )
    status, interval_s = fleet.registration(charger.id), round(fleet.settings.heartbeat_s)
    if request.backend_response is not None:
        status, interval_s = (
            request.backend_response.get("status", "Accepted"),
            request.backend_response.get("interval", 0),
        )
    elif status != "Accepted":
        interval_s = min(interval_s, _RETRY_BOOT_S)
    charger.registration = clip(status, 20)
    for field in _BOOT_DETAILS:
        charger.details.pop(field, None)
    details: Json = {field: text(field) for field in _BOOT_DETAILS if text(field)}
    details["heartbeatS"] = interval_s
    serial = text("chargePointSerialNumber") or text("chargeBoxSerialNumber")
    fleet.boot(
        charger,
        text("chargePointVendor"),
        text("chargePointModel"),
        text("firmwareVersion"),
        serial,
        details,
        is_retry=is_retry,
    )
    fleet.refusals.boot(charger, request.decider)
    return {"status": status, "currentTime": request.time(request.now), "interval": interval_s}


def _heartbeat(request: CallContext) -> Json:
    request.fleet.emit(request.charger.id, "heartbeat", {})
    return {"currentTime": request.time(request.now)}


def _authorize(request: CallContext) -> Json:
    info = request.tag_info()
    request.fleet.emit(
        request.charger.id, "authorize", {"idTag": request.text("idTag"), "status": info.get("status")}
    )
    request.fleet.refusals.tag(request.charger, request.text("idTag"), info.get("status"), request.decider)
    return {"idTagInfo": info}


def _status(request: CallContext) -> Json:
    connector, status, error_code = request.connector(), request.text("status"), request.text("errorCode")
    if connector is not None:
        moment = request.conformance.status(
            connector, status, error_code, request.text("timestamp"), request.now
        )
        info, vendor_code = mask([request.text("info"), request.text("vendorErrorCode")])
        request.fleet.report_status(
            request.charger, connector, status or connector.status, error_code, info, vendor_code, moment
        )
    return {}


def _report(kind: str, request: CallContext) -> Json:
    fields = {
        name: request.text(name) if isinstance(value, str) else value
        for name, value in request.payload.items()
    }
    fields = mask(fields)
    request.fleet.emit(request.charger.id, kind, fields)
    request.fleet.faults.notification(request.charger, kind, fields)
    return {}


def _data_transfer(request: CallContext) -> Json:
    _report("data", request)
    if request.backend_response is None:
        request.fleet.refusals.vendor_message(request.charger, request.payload, "UnknownVendorId", "console")
    return {"status": "UnknownVendorId"}


def _sign_certificate(request: CallContext) -> Json:
    """The request is kept until the operator asks for it to be signed."""
    csr = request.payload.get("csr", "")[:20_000]
    request.fleet.save_state(request.charger, "csr", csr)
    info = "`ocppctl certificate-signed` signs it with the local CA"
    request.fleet.emit(request.charger.id, "security", {"type": "SignCertificate", "techInfo": info})
    return {"status": "Accepted" if csr else "Rejected"}


HANDLERS: dict[str, Callable[[CallContext], Json]] = {
    "Authorize": _authorize,
    "BootNotification": _boot,
    "DataTransfer": _data_transfer,
    "DiagnosticsStatusNotification": partial(_report, "diagnostics"),
    "FirmwareStatusNotification": partial(_report, "firmware"),
    "Heartbeat": _heartbeat,
    "MeterValues": transaction_handlers.meter_values,
    "StartTransaction": transaction_handlers.start,
    "StatusNotification": _status,
    "StopTransaction": transaction_handlers.stop,
    "LogStatusNotification": partial(_report, "diagnostics"),
    "SecurityEventNotification": partial(_report, "security"),
    "SignCertificate": _sign_certificate,
    "SignedFirmwareStatusNotification": partial(_report, "firmware"),
}
