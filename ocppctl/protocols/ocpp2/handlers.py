"""What each message from a station means for the fleet, and what we answer."""

from functools import partial

from ocppctl.core import Json
from ocppctl.core.events import FirmwareEvent, ReservationState
from ocppctl.formatting import clip
from ocppctl.protocols.ocpp2 import events, pages, rules, samples, status, tokens
from ocppctl.protocols.ocpp2.transaction_event import transaction_event
from ocppctl.protocols.ocppj import handlers
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.version import Handler
from ocppctl.security.masking import mask

_RESERVATION_ENDS: dict[str | None, ReservationState] = {"Expired": "expired", "NoTransaction": "expired"}
_NEEDS = ("energyAmount", "evMinCurrent", "evMaxCurrent", "evMaxPower", "stateOfCharge")


def _boot(call: CallContext) -> Json:
    station = call.payload.get("chargingStation", {})
    vendor, model, firmware, serial = map(
        station.get, ("vendorName", "model", "firmwareVersion", "serialNumber")
    )
    modem, reason = station.get("modem", {}), call.text("reason")
    names = call.charger.persisted_state.get("certificateNames")
    if names and serial and serial not in names:
        message = f"The charger's serial number is {serial}, but its certificate is for {', '.join(names)}."
        call.note(rules.SERIAL_NOT_IN_CERTIFICATE, message)
    if reason == "Watchdog":
        call.note(rules.WATCHDOG_RESTART, "The charger's watchdog restarted it.")
    if reason != "Triggered":
        status.after_restart(call, call.charger)
    details = {"bootReason": reason, "iccid": modem.get("iccid"), "imsi": modem.get("imsi")}
    return handlers.answer_boot(call, vendor, model, firmware, serial, details)


def _reservation_status(call: CallContext) -> Json:
    how = _RESERVATION_ENDS.get(call.text("reservationUpdateStatus"), "removed")
    call.fleet.reservations.end(call.charger, call.integer("reservationId"), how)
    return {}


def _publish_status(call: CallContext) -> Json:
    locations = [clip(each, 512) for each in call.payload.get("location", ())[:10]]
    event = FirmwareEvent(
        charger=call.charger.id,
        status=call.text("status"),
        request_id=call.payload.get("requestId"),
        details=mask({"location": locations}) if locations else {},
    )
    call.fleet.faults.report(call.charger, event)
    return {}


def _decline(service: str, answer: Json, call: CallContext) -> Json:
    if call.backend_response is None:
        message = f"The charger asked for {service}. The console cannot give that, and said so."
        call.fleet.findings.note(
            call.charger.id, rules.SERVICE_UNAVAILABLE, message, subject=service, side="console"
        )
    return answer


def _charging_needs(call: CallContext) -> Json:
    """What the vehicle needs is shown with its transaction. No schedule will follow (K15.FR.04)."""
    needs = call.payload.get("chargingNeeds", {})
    stated = needs.get("acChargingParameters") or needs.get("dcChargingParameters") or {}
    if transaction := call.fleet.transactions.running(call.charger.id).get(call.integer("evseId") or 0):
        transaction.details["chargingNeeds"] = {name: stated[name] for name in _NEEDS if name in stated}
        call.fleet.journal.save_transaction(transaction)
    return _decline("a charging schedule for a vehicle", {"status": "Rejected"}, call)


def _vehicle_schedule(call: CallContext) -> Json:
    """Rejected would start a renegotiation (K15.FR.13), and the station has checked the limits already."""
    return {"status": "Accepted"}


def _chain_status(call: CallContext) -> Json:
    statuses = [
        {name: asked.get(name) for name in ("certificateHashData", "source")}
        | {"status": "Failed", "nextUpdate": call.time(call.now)}
        for asked in call.payload.get("certificateStatusRequests", ())
    ]
    return _decline("the status of a certificate chain", {"certificateStatus": statuses}, call)


def _vat_number(call: CallContext) -> Json:
    answer = {"status": "Rejected", "vatNumber": call.payload.get("vatNumber", "")[:20]}
    return _decline("the check of a VAT number", answer, call)


def _acknowledge(call: CallContext) -> Json:
    """The message is in the log, and its reply has no fields."""
    return {}


HANDLERS: dict[str, Handler] = {
    "Authorize": tokens.authorize,
    "BootNotification": _boot,
    "ClearedChargingLimit": _acknowledge,
    "DataTransfer": handlers.data_transfer,
    "FirmwareStatusNotification": handlers.firmware_status,
    "Get15118EVCertificate": partial(
        _decline, "a vehicle's contract certificate", {"status": "Failed", "exiResponse": ""}
    ),
    "GetCertificateStatus": partial(_decline, "the status of a certificate", {"status": "Failed"}),
    "Heartbeat": handlers.heartbeat,
    "LogStatusNotification": handlers.log_status,
    "MeterValues": samples.meter_values,
    "NotifyChargingLimit": _acknowledge,
    "NotifyEVChargingNeeds": _charging_needs,
    "NotifyEVChargingSchedule": _vehicle_schedule,
    "NotifyEvent": events.notify_event,
    "PublishFirmwareStatusNotification": _publish_status,
    "ReservationStatusUpdate": _reservation_status,
    "SecurityEventNotification": handlers.security_event,
    "SignCertificate": handlers.sign_certificate,
    "StatusNotification": status.status_notification,
    "TransactionEvent": transaction_event,
    **{action: partial(pages.take_page, action) for action in pages.PAGE_ACTIONS},
}
HANDLERS_21: dict[str, Handler] = HANDLERS | {
    "BatterySwap": _acknowledge,
    "ClosePeriodicEventStream": _acknowledge,
    "GetCertificateChainStatus": _chain_status,
    "NotifyDERAlarm": _acknowledge,
    "NotifyDERStartStop": _acknowledge,
    "NotifyPriorityCharging": _acknowledge,
    "NotifySettlement": _acknowledge,
    # The station then reports the monitor's values with NotifyEvent, which the console reads.
    "OpenPeriodicEventStream": partial(_decline, "a stream of periodic events", {"status": "Rejected"}),
    "PullDynamicScheduleUpdate": partial(
        _decline, "the update of a dynamic schedule", {"status": "Rejected"}
    ),
    "ReportDERControl": _acknowledge,
    "VatNumberValidation": _vat_number,
}
