"""The frames and variables of OCPP 2.x, for the commissioning check."""

from ocppctl.core import Json
from ocppctl.core.charger_settings import items
from ocppctl.core.events import FrameEvent
from ocppctl.protocols.capabilities.configuration import ConfigurationRead
from ocppctl.protocols.capabilities.control import Trigger
from ocppctl.protocols.capabilities.inspection import Nameplate, Stamp
from ocppctl.protocols.ocpp2.area import Area
from ocppctl.protocols.ocppj.inspection import OcppInspection, reading_stamp

# The parts whose faults OCPP 1.6 calls failures, and the emergency stop.
_VITAL = (
    "connectorplugretentionlock", "emergencystopsensor", "fiscalmetering", "groundisolationprotection",
    "overcurrentprotection", "powercontactor", "rcd", "tokenreader",
)  # fmt: skip
# What a frame must contain to count, where its action also serves other ends.
_MARKS = {
    ("NotifyEvent", Trigger.STATUS): '"availabilitystate"',
    ("TransactionEvent", Trigger.METER_VALUES): '"metervalue"',
}


class Ocpp2Inspection(OcppInspection):
    carriers = {  # noqa: RUF012
        Trigger.DIAGNOSTICS_STATUS: ("LogStatusNotification",),
        Trigger.METER_VALUES: ("MeterValues", "TransactionEvent"),
        Trigger.STATUS: ("StatusNotification", "NotifyEvent"),
    }
    stamped = ("MeterValues", "StatusNotification", "TransactionEvent", "NotifyEvent")
    settings_actions = ("GetBaseReport", "NotifyReport", "GetVariables")
    change_action = "SetVariables"
    # A station with a fixed cable has no lock.
    optional = ("TriggerMessage", "UnlockConnector")

    def carries(self, frame: FrameEvent, message: Trigger) -> bool:
        mark = _MARKS.get((frame.action or "", message), "")
        return super().carries(frame, message) and mark in frame.raw.casefold()

    def is_failure(self, error_code: str) -> bool:
        return error_code.partition(".")[0].partition("[")[0].casefold() in _VITAL

    def _stamp(self, frame: FrameEvent, payload: Json) -> Stamp:
        if frame.action == "MeterValues":
            return reading_stamp(frame, payload, None)
        if frame.action == "NotifyEvent":
            return Stamp(payload["generatedAt"].upper(), "stored")
        text, cause = payload["timestamp"].upper(), payload.get("triggerReason")
        if frame.action == "StatusNotification":
            place, status = (payload.get("evseId"), payload.get("connectorId")), payload["connectorStatus"]
            return Stamp(text, "status", place=place, healthy_status=None if status == "Faulted" else status)
        name = payload["transactionInfo"]["transactionId"]
        if payload.get("offline") or cause == "MeterValueClock":
            return Stamp(text, "stored", name)
        if cause == "MeterValuePeriodic":
            return Stamp(text, "reading", name)
        return Stamp(text, "triggered" if cause == "Trigger" else "transaction", name)

    def nameplate(self, read: ConfigurationRead) -> Nameplate:
        def first(*variables: str) -> str | None:
            names = (f"{part}.{each}" for part in ("ChargingStation", "Controller") for each in variables)
            return next(filter(None, (_value(read, name).strip() for name in names)), None)

        return Nameplate(
            first("VendorName", "Manufacturer"),
            first("Model"),
            first("FirmwareVersion"),
            first("SerialNumber"),
        )

    def needs_load_to_start(self, read: ConfigurationRead) -> bool:
        return items(_value(read, "TxCtrlr.TxStartPoint").casefold()) == ["energytransfer"]


def _value(read: ConfigurationRead, name: str) -> str:
    return (read.get(name) or {}).get("value") or ""


AREA = Area(capabilities=(Ocpp2Inspection,))
