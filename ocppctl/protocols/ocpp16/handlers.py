"""What each message from a charger means for the fleet, and what we answer."""

from ocppctl.core import Json
from ocppctl.core.events import AuthorizeEvent
from ocppctl.core.statuses import NO_ERROR, Status, TagStatus
from ocppctl.protocols.ocpp16 import transaction_handlers
from ocppctl.protocols.ocpp16.status_rules import check_status
from ocppctl.protocols.ocpp16.transaction_handlers import tag_info
from ocppctl.protocols.ocppj import handlers
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.version import Handler
from ocppctl.security.masking import mask

_BOOT_DETAILS = (
    "chargePointSerialNumber",
    "chargeBoxSerialNumber",
    "iccid",
    "imsi",
    "meterType",
    "meterSerialNumber",
)


def _boot(call: CallContext) -> Json:
    text = call.text
    return handlers.answer_boot(
        call,
        text("chargePointVendor"),
        text("chargePointModel"),
        text("firmwareVersion"),
        text("chargePointSerialNumber") or text("chargeBoxSerialNumber"),
        {field: text(field) for field in _BOOT_DETAILS},
    )


def _authorize(call: CallContext) -> Json:
    info = tag_info(call)
    id_tag, status = call.text("idTag"), TagStatus.of(info.get("status"))
    call.fleet.emit(AuthorizeEvent(charger=call.charger.id, id_tag=id_tag, status=status))
    call.fleet.refusals.tag(call.charger, id_tag, status, call.decider)
    return {"idTagInfo": info}


def _status(call: CallContext) -> Json:
    connector, status, error_code = call.connector(), Status.of(call.text("status")), call.text("errorCode")
    if connector is not None:
        check_status(call, connector, status, error_code)
        moment = call.conformance.status_time(
            connector, status, call.text("timestamp"), call.now, has_error=error_code != NO_ERROR
        )
        info, vendor_code = mask([call.text("info"), call.text("vendorErrorCode")])
        call.fleet.report_status(
            call.charger, connector, status or connector.status, error_code, info, vendor_code, moment
        )
    return {}


HANDLERS: dict[str, Handler] = {
    "Authorize": _authorize,
    "BootNotification": _boot,
    "DataTransfer": handlers.data_transfer,
    "DiagnosticsStatusNotification": handlers.log_status,
    "FirmwareStatusNotification": handlers.firmware_status,
    "Heartbeat": handlers.heartbeat,
    "MeterValues": transaction_handlers.meter_values,
    "StartTransaction": transaction_handlers.start,
    "StatusNotification": _status,
    "StopTransaction": transaction_handlers.stop,
    "LogStatusNotification": handlers.log_status,
    "SecurityEventNotification": handlers.security_event,
    "SignCertificate": handlers.sign_certificate,
    "SignedFirmwareStatusNotification": handlers.firmware_status,
}
