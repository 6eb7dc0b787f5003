"""What each message from a station means for the fleet, and what we answer."""

from functools import partial

from ocppctl.core import Json
from ocppctl.core.statuses import Status
from ocppctl.protocols.ocpp2 import pages
from ocppctl.protocols.ocppj import handlers
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.version import Handler


def _boot(call: CallContext) -> Json:
    station = call.payload.get("chargingStation", {})
    facts = map(station.get, ("vendorName", "model", "firmwareVersion", "serialNumber"))
    vendor, model, firmware, serial = facts
    return handlers.answer_boot(call, vendor, model, firmware, serial, {})


def _authorize(call: CallContext) -> Json:
    if "idToken" not in call.payload:
        return {}
    decided = call.fleet.authorizer.decide(call.charger, call.payload["idToken"].get("idToken", ""))
    return {"idTokenInfo": {"status": decided.status}}


def _status(call: CallContext) -> Json:
    if connector := call.connector("evseId"):
        status = Status.of(call.text("connectorStatus"))
        call.fleet.report_status(call.charger, connector, status, "NoError")
    return {}


HANDLERS: dict[str, Handler] = {
    "Authorize": _authorize,
    "BootNotification": _boot,
    "DataTransfer": handlers.data_transfer,
    "FirmwareStatusNotification": handlers.firmware_status,
    "Heartbeat": handlers.heartbeat,
    "LogStatusNotification": handlers.log_status,
    "SecurityEventNotification": handlers.security_event,
    "SignCertificate": handlers.sign_certificate,
    "StatusNotification": _status,
    "TransactionEvent": _authorize,
    "Get15118EVCertificate": lambda call: {"status": "Failed", "exiResponse": ""},
    "GetCertificateStatus": lambda call: {"status": "Failed"},
    "NotifyEVChargingNeeds": lambda call: {"status": "Rejected"},
    "NotifyEVChargingSchedule": lambda call: {"status": "Accepted"},
    **dict.fromkeys(
        (
            "ClearedChargingLimit",
            "MeterValues",
            "NotifyChargingLimit",
            "NotifyEvent",
            "PublishFirmwareStatusNotification",
            "ReservationStatusUpdate",
        ),
        lambda call: {},
    ),
    **{action: partial(pages.take_page, action) for action in pages.PAGE_ACTIONS},
}
HANDLERS_21 = HANDLERS
