"""What each message from a charger means for the fleet, and what we answer."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ocppctl import clock, limits
from ocppctl.display.text import clip
from ocppctl.fleet.fleet import Fleet
from ocppctl.model import Json
from ocppctl.model.charger import Charger, Connector
from ocppctl.model.transaction import Transaction
from ocppctl.ocpp16 import effects
from ocppctl.ocpp16.conduct import Conduct
from ocppctl.ocpp16.samples import normalise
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


@dataclass(slots=True)
class Request:
    """A call from a charger. `payload` went through `mend`, so any field may be absent."""

    fleet: Fleet
    charger: Charger
    conduct: Conduct
    payload: Json
    now: float
    valid: bool
    repaired: bool
    # While relaying: what the backend answered, which rules in place of our own decision.
    verdict: Json | None = None

    def whole(self, field: str) -> int | None:
        value = self.payload.get(field)
        return None if value is None or value != int(value) else int(value)

    def text(self, field: str) -> str | None:
        value = self.payload.get(field)
        return clip(value, limits.KEPT_TEXT_CHARS) if value else None

    def connector(self) -> Connector | None:
        number = self.whole("connectorId")
        return None if number is None else self.fleet.connector(self.charger, number)

    def mark(self, *fields: str) -> str:
        return json.dumps(
            [self.text(f) if f in ("idTag", "timestamp") else self.payload.get(f) for f in fields]
        )

    def note(self, rule: str, message: str, subject: str = "") -> None:
        self.fleet.findings.note(self.charger.id, rule, message, subject=subject)

    def tag_info(self, starting_on: int | None = None) -> Json:
        if self.verdict is not None:
            return dict(self.verdict.get("idTagInfo", {}))
        info = self.fleet.tags.decide(self.charger, self.payload.get("idTag", ""), starting_on=starting_on)
        if "expiryDate" in info:
            info["expiryDate"] = self.time(clock.seconds(info["expiryDate"]))
        return info

    def time(self, moment: float) -> str:
        return clock.iso(moment, whole_seconds=self.fleet.settings.whole_seconds)


def _boot(request: Request) -> Json:
    fleet, charger, text = request.fleet, request.charger, request.text
    request.conduct.boot()
    status, interval_s = fleet.registration(charger.id), round(fleet.settings.heartbeat_s)
    if request.verdict is not None:
        status, interval_s = request.verdict.get("status", "Accepted"), request.verdict.get("interval", 0)
    elif status != "Accepted":
        interval_s = min(interval_s, _RETRY_BOOT_S)
    charger.registration = clip(status, 20)
    for field in _BOOT_DETAILS:
        charger.details.pop(field, None)
    details: Json = {field: text(field) for field in _BOOT_DETAILS if text(field)}
    details["heartbeatS"] = interval_s
    serial = text("chargePointSerialNumber") or text("chargeBoxSerialNumber")
    fleet.boot(
        charger, text("chargePointVendor"), text("chargePointModel"), text("firmwareVersion"), serial, details
    )
    return {"status": status, "currentTime": request.time(request.now), "interval": interval_s}


def _heartbeat(request: Request) -> Json:
    request.fleet.emit(request.charger.id, "heartbeat", {})
    return {"currentTime": request.time(request.now)}


def _authorize(request: Request) -> Json:
    info = request.tag_info()
    request.fleet.emit(
        request.charger.id, "authorize", {"idTag": request.text("idTag"), "status": info.get("status")}
    )
    return {"idTagInfo": info}


def _status(request: Request) -> Json:
    connector, status, error_code = request.connector(), request.text("status"), request.text("errorCode")
    if connector is not None:
        fresh = status is not None and request.conduct.status(connector, status, error_code)
        request.conduct.moment(request.text("timestamp"), request.now, fresh=fresh)
        info, vendor_code = mask([request.text("info"), request.text("vendorErrorCode")])
        request.fleet.report_status(
            request.charger, connector, status or connector.status, error_code, info, vendor_code
        )
    return {}


def _start(request: Request) -> Json:
    fleet, charger = request.fleet, request.charger
    mark = request.mark("connectorId", "idTag", "meterStart", "timestamp")
    earlier = fleet.ledger.find(charger.id, "start_mark", mark)
    # With no time to tell them apart, a start that looks like a finished one is a new one.
    if earlier is not None and (earlier.start_text or earlier.stopped_at is None):
        request.note("repeated-message", f"It sent the start of transaction {earlier.id} again.", "start")
        if request.verdict is not None:
            earlier.id = request.verdict.get("transactionId", earlier.id)
        fleet.journal.save_transaction(earlier)
        return {
            "transactionId": earlier.id,
            "idTagInfo": request.tag_info() | {"status": earlier.tag_status or "Invalid"},
        }
    connector = request.connector()
    if connector is not None and connector.id == 0:
        request.note("connector-zero", "It started a transaction on connector 0.", "start")
    number = None if connector is None else connector.id
    info = request.tag_info(starting_on=number or 0)
    given = (
        fleet.ledger.new_id(charger.id) if request.verdict is None else request.verdict.get("transactionId")
    )
    transaction = fleet.ledger.draft(charger, number, given)
    transaction.id_tag, transaction.tag_status = request.text("idTag"), info.get("status")
    transaction.meter_start_wh, transaction.reservation_id = (
        request.payload.get("meterStart"),
        request.whole("reservationId"),
    )
    transaction.start_mark, transaction.start_text = mark, request.text("timestamp")
    transaction.started_at = request.conduct.moment(transaction.start_text, request.now)
    if request.repaired:
        transaction.note("start repaired from broken JSON")
    fleet.ledger.start(charger, transaction)
    fleet.end_reservation(charger, transaction.reservation_id, "used")
    effects.on_start(fleet, charger, number or 0, transaction.id_tag, transaction.id)
    return {"transactionId": transaction.id, "idTagInfo": info}


def _stop(request: Request) -> Json:
    fleet, charger, meter_wh = request.fleet, request.charger, request.payload.get("meterStop")
    mark = request.mark("transactionId", "meterStop", "timestamp")
    transaction = fleet.ledger.find(charger.id, "stop_mark", mark)
    transaction = transaction or fleet.ledger.for_stop(charger, request.whole("transactionId"), meter_wh)
    connector = None if transaction.connector is None else charger.connectors.get(transaction.connector)
    _record_samples(request, connector, transaction, request.payload.get("transactionData", ()))
    if transaction.stop_mark is None:
        transaction.stop_mark = mark
        transaction.id_tag = transaction.id_tag or request.text("idTag")
        if request.repaired:
            transaction.note("stop repaired from broken JSON")
        moment = request.conduct.moment(request.text("timestamp"), request.now)
        fleet.ledger.stop(charger, transaction, moment, meter_wh, request.text("reason") or "Local")
    elif transaction.meter_stop_wh == meter_wh:
        request.note("repeated-message", f"It sent the stop of transaction {transaction.id} again.", "stop")
    else:
        stops = f"at {transaction.meter_stop_wh} Wh and again at {meter_wh} Wh"
        request.note("conflicting-stop", f"It stopped transaction {transaction.id} {stops}.")
    id_tag = request.text("idTag")
    if id_tag is None:
        return {}
    info = request.tag_info()
    # The tag of a remote start is accepted for that charge, to its end.
    granted = info.get("status") == "Invalid" and (transaction.id_tag, transaction.tag_status) == (
        id_tag,
        "Accepted",
    )
    return {} if granted else {"idTagInfo": info}


def _meter_values(request: Request) -> Json:
    connector, transaction = request.connector(), None
    if connector is not None:
        transaction = request.fleet.ledger.for_samples(
            request.charger, connector.id, request.whole("transactionId")
        )
    _record_samples(request, connector, transaction, request.payload.get("meterValue", ()))
    return {}


def _record_samples(
    request: Request, connector: Connector | None, transaction: Transaction | None, entries: list[Json]
) -> None:
    for entry in entries:
        if sampled := entry.get("sampledValue"):
            layout, values, problems = normalise(sampled, valid=request.valid)
            for problem in problems:
                request.note(problem.rule, problem.message, problem.subject)
            fresh = sampled[0].get("context") == "Trigger"
            moment = request.conduct.moment(entry.get("timestamp"), request.now, fresh=fresh)
            request.fleet.meters.record(
                request.charger, connector, transaction, moment, layout, values, request.repaired
            )


def _report(kind: str, request: Request) -> Json:
    fields = {
        name: request.text(name) if isinstance(value, str) else value
        for name, value in request.payload.items()
    }
    request.fleet.emit(request.charger.id, kind, mask(fields))
    return {}


def _data_transfer(request: Request) -> Json:
    _report("data", request)
    return {"status": "UnknownVendorId"}


def _sign_certificate(request: Request) -> Json:
    """The request is kept until the operator asks for it to be signed."""
    csr = request.payload.get("csr", "")[:20_000]
    request.fleet.remember(request.charger, "csr", csr)
    info = "`ocppctl certificate-signed` signs it with the local CA"
    request.fleet.emit(request.charger.id, "security", {"type": "SignCertificate", "techInfo": info})
    return {"status": "Accepted" if csr else "Rejected"}


ANSWERS: dict[str, Callable[[Request], Json]] = {
    "Authorize": _authorize,
    "BootNotification": _boot,
    "DataTransfer": _data_transfer,
    "DiagnosticsStatusNotification": partial(_report, "diagnostics"),
    "FirmwareStatusNotification": partial(_report, "firmware"),
    "Heartbeat": _heartbeat,
    "MeterValues": _meter_values,
    "StartTransaction": _start,
    "StatusNotification": _status,
    "StopTransaction": _stop,
    "LogStatusNotification": partial(_report, "diagnostics"),
    "SecurityEventNotification": partial(_report, "security"),
    "SignCertificate": _sign_certificate,
    "SignedFirmwareStatusNotification": partial(_report, "firmware"),
}
