"""NotifyEvent: statuses, faults, and the values that monitors report."""

from ocppctl.core import Json
from ocppctl.core.charger import Connector, Fault
from ocppctl.core.events import VariableEvent
from ocppctl.formatting import clip
from ocppctl.protocols.ocpp2 import rules, status
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.conformance import usable_time
from ocppctl.security.masking import mask
from ocppctl.slicing import sliced

# While one of these variables is true, its component has a fault.
_PROBLEMS = ("problem", "tripped", "overload")
# While one of these components is active, it has cut the power.
_PROTECTIONS = ("emergencystopsensor", "overcurrentprotection", "groundisolationprotection")
_WITH_STATUS = ("connector", "evse", "chargingstation")
_UNTRUE = ("false", "0", "")


def notify_event(call: CallContext) -> Json:
    for event in sliced(call.payload.get("eventData", ())):
        component, variable = _name(event, "component"), _name(event, "variable")
        evse = event.get("component", {}).get("evse", {})
        if variable != "availabilitystate" or component not in _WITH_STATUS:
            _take_value(call, mask(event), int(evse.get("id", 0)), evse.get("connectorId"))
        elif (evse or component == "chargingstation") and event.get("actualValue"):
            plug = int(evse.get("connectorId", 1)) if component == "connector" else 0
            if connector := call.fleet.connector(call.charger, int(evse.get("id", 0))):
                state = event["actualValue"].strip().capitalize()
                status.report_plug(call, connector, plug, state, event.get("timestamp"))
    return {}


def _take_value(call: CallContext, event: Json, evse: int, plug: int | None) -> None:
    address = f"{_address(event, 'component')}.{_address(event, 'variable')}"
    value, is_cleared = clip(event.get("actualValue", ""), 200), bool(event.get("cleared"))
    code, info = (clip(event.get(field, ""), 500) or None for field in ("techCode", "techInfo"))
    moment = usable_time(event.get("timestamp"), call.now) or call.now
    call.fleet.emit(
        VariableEvent(
            charger=call.charger.id,
            connector=evse,
            variable=address,
            value=value,
            trigger=clip(event.get("trigger", ""), 40) or None,
            cleared=is_cleared,
            tech_code=code,
            tech_info=info,
            monitor_id=event.get("variableMonitoringId"),
        )
    )
    variable = _name(event, "variable")
    is_switch = variable in _PROBLEMS or (variable == "active" and _name(event, "component") in _PROTECTIONS)
    is_alert = event.get("trigger") == "Alerting" and not is_cleared
    # A maker's own code makes a fault of an alert. Without one, it may only be a threshold that somebody set.
    is_fault = not is_cleared and (
        value.strip().casefold() not in _UNTRUE if is_switch else is_alert and code
    )
    place = f"{address} {plug or ''} "
    if is_fault:
        if connector := call.fleet.connector(call.charger, evse):
            fault = Fault(address, code, info or (None if is_switch else f"value {value}"))
            status.report_fault(call, connector, place.casefold() + (code or ""), fault, moment)
    elif is_switch or is_cleared:
        if connector := call.charger.connectors.get(evse):
            status.clear_faults(call, connector, _ended(connector, place.casefold(), code), moment)
    elif is_alert:
        where = f" on connector {evse}" if evse else ""
        message = f"The charger raised an alert{where}: {address} is {value}."
        call.note(rules.MONITOR_ALERT, message, f"{evse} {address}")


def _ended(connector: Connector, place: str, code: str | None) -> list[str]:
    """The fault with this code, or all faults of the variable if the code is none of theirs."""
    names = [name for name in connector.faults if name.startswith(place)]
    return [name for name in names if code and name == place + code] or names


def _name(event: Json, part: str) -> str:
    return str(event.get(part, {}).get("name", "")).casefold()


def _address(event: Json, part: str) -> str:
    named = event.get(part, {})
    instance = f"[{clip(named['instance'], 50)}]" if named.get("instance") else ""
    return clip(named.get("name", ""), 50) + instance
