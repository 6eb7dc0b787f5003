"""The frames of OCPP 1.6, for the commissioning check."""

from ocppctl.core import Json
from ocppctl.core.events import FrameEvent
from ocppctl.core.statuses import NO_ERROR
from ocppctl.protocols.capabilities.control import Trigger
from ocppctl.protocols.capabilities.inspection import Stamp
from ocppctl.protocols.ocppj.inspection import OcppInspection, reading_stamp


class Ocpp16Inspection(OcppInspection):
    carriers = {Trigger.TRANSACTION: ("StartTransaction", "StopTransaction")}  # noqa: RUF012
    stamped = ("MeterValues", "StatusNotification", "StartTransaction", "StopTransaction")
    settings_actions = ("GetConfiguration",)
    change_action = "ChangeConfiguration"

    def _stamp(self, frame: FrameEvent, payload: Json) -> Stamp:
        if frame.action == "MeterValues":
            return reading_stamp(frame, payload, payload.get("transactionId"))
        text = payload["timestamp"].upper()
        if frame.action != "StatusNotification":
            return Stamp(text, "transaction", payload.get("transactionId"), payload.get("idTag"))
        status = payload.get("status") if payload.get("errorCode") == NO_ERROR else None
        return Stamp(text, "status", place=payload.get("connectorId"), healthy_status=status)
