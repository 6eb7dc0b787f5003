"""What each call to an OCPP 2.x station excuses, and what must follow it."""

from ocppctl.core import Json
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.formatting import clip
from ocppctl.protocols.ocppj import orders
from ocppctl.protocols.ocppj.calls import Call
from ocppctl.protocols.ocppj.orders import Order

# A message that a trigger names in another way.
TRIGGER_NAMES = {"SignCertificate": "SignChargingStationCertificate"}

# Only these triggers are always followed by a message of the same name. A status may come as NotifyEvent.
_TRIGGERED = (
    "BootNotification",
    "FirmwareStatusNotification",
    "Heartbeat",
    "LogStatusNotification",
    "MeterValues",
    "PublishFirmwareStatusNotification",
    "StatusNotification",
    "TransactionEvent",
)
_ORDERS = orders.SHARED | {
    "CustomerInformation": Order(causes=("NotifyCustomerInformation",)),
    "GetBaseReport": Order(causes=("NotifyReport",)),
    "GetChargingProfiles": Order(causes=("ReportChargingProfiles",)),
    "GetDisplayMessages": Order(causes=("NotifyDisplayMessages",)),
    "GetMonitoringReport": Order(causes=("NotifyMonitoringReport",)),
    "GetReport": Order(causes=("NotifyReport",)),
    "PublishFirmware": Order(causes=("PublishFirmwareStatusNotification",)),
    "RequestStartTransaction": orders.REMOTE_START,
}


def order(fleet: Fleet, charger: Charger, call: Call) -> Order:
    fields = call.fields
    match call.action:
        case "Reset":
            return _reset(fleet, charger, call)
        case "ChangeAvailability":
            evse = fields.get("evse") or {"id": 0}
            operative = fields.get("operationalStatus") != "Inoperative"
            number = evse.get("id") if isinstance(evse, dict) and "connectorId" not in evse else None
            return orders.availability(charger, number, operative=operative)
        case "RequestStopTransaction":
            return orders.stop(fleet, charger, fields.get("transactionId"))
        case "TriggerMessage":
            name = str(fields.get("requestedMessage"))
            if name.startswith("Sign"):
                return orders.trigger(TRIGGER_NAMES["SignCertificate"])._replace(subject=name)
            triggered = orders.trigger(name if name in _TRIGGERED else None)
            if name == "StatusNotification":
                return triggered._replace(causes=(name, "NotifyEvent"))
            return triggered
    return _ORDERS.get(call.action, Order())


def _reset(fleet: Fleet, charger: Charger, call: Call) -> Order:
    """The reset of one EVSE brings no boot, and OnIdle waits for the end of every charge (B12)."""
    if call.fields.get("evseId"):
        return Order({**orders.UNAVAILABLE, "restart": orders.RESTART["restart"]})
    if call.fields.get("type") == "OnIdle" and fleet.transactions.running(charger.id):
        return Order(dict.fromkeys(orders.UPDATE, orders.SCHEDULED_S))
    return orders.RESET


def note_refused_variables(fleet: Fleet, charger: Charger, call: Call, reply: Json) -> None:
    """The reply to SetVariables has no status of its own, but one for each variable."""
    for result in reply.get("setVariableResult", ()):
        name = ".".join(result.get(part, {}).get("name", "") for part in ("component", "variable"))
        # The additional text is left out, because it may quote a secret value.
        reason = clip(result.get("attributeStatusInfo", {}).get("reasonCode", ""), 20)
        orders.on_reply(fleet, charger, call, Order(subject=name), result.get("attributeStatus"), reason)
