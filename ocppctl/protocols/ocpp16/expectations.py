"""What each call to an OCPP 1.6 charger excuses, and what must follow it."""

from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.protocols.ocpp16.actions import FROM_CHARGER
from ocppctl.protocols.ocppj import orders
from ocppctl.protocols.ocppj.calls import Call
from ocppctl.protocols.ocppj.orders import Order

TRIGGER_NAMES = {
    "SignCertificate": "SignChargePointCertificate",
    "SignedFirmwareStatusNotification": "FirmwareStatusNotification",
}

_ORDERS = orders.SHARED | {
    "GetDiagnostics": Order(causes=("DiagnosticsStatusNotification",)),
    "RemoteStartTransaction": orders.REMOTE_START,
    "Reset": orders.RESET,
    "SignedUpdateFirmware": orders.SHARED["UpdateFirmware"],
}


def order(fleet: Fleet, charger: Charger, call: Call) -> Order:
    fields = call.fields
    match call.action:
        case "ChangeAvailability":
            operative = fields.get("type") != "Inoperative"
            return orders.availability(charger, fields.get("connectorId"), operative=operative)
        case "ChangeConfiguration":
            return Order(subject=fields.get("key"))
        case "RemoteStopTransaction":
            return orders.stop(fleet, charger, fields.get("transactionId"))
        case "TriggerMessage" | "ExtendedTriggerMessage":
            name = fields.get("requestedMessage")
            return orders.trigger(name if name in (*FROM_CHARGER, *TRIGGER_NAMES.values()) else None)
    return _ORDERS.get(call.action, Order())
