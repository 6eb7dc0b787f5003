"""An EVSE's status in the words of OCPP 1.6, from its plugs, its charging state and its faults."""

from ocppctl import limits
from ocppctl.core import Json, rules
from ocppctl.core.charger import Charger, Connector, Fault
from ocppctl.core.statuses import IN_A_CHARGE, NO_ERROR, Status
from ocppctl.formatting import clip
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.conformance import usable_time

_OCCUPIED, _FAULTED = "Occupied", "Faulted"
# Of an EVSE's plugs, the first of these says most about the EVSE.
_PRECEDENCE = (_OCCUPIED, "Reserved", "Available", _FAULTED, "Unavailable")
_FREE = ("Available", "Reserved", "Unavailable")
_MOST_FAULTS = 20


def status_notification(call: CallContext) -> Json:
    connector, state = call.connector("evseId"), call.text("connectorStatus")
    if connector is not None and state is not None:
        plug = call.integer("connectorId")
        report_plug(call, connector, 1 if plug is None else plug, state, call.text("timestamp"))
    return {}


def report_plug(call: CallContext, connector: Connector, plug: int, state: str, time: str | None) -> None:
    """Plug 0 is the EVSE as a whole."""
    if plug < 0:
        call.note(rules.BAD_CONNECTOR, f"The charger named connector {plug} of EVSE {connector.id}.")
        return
    if plug not in connector.plugs and len(connector.plugs) >= limits.CONNECTORS:
        message = (
            f"EVSE {connector.id} has over {limits.CONNECTORS} connectors. The rest are only in the log."
        )
        call.note(rules.LIMIT_EXCEEDED, message, "plugs")
        return
    call.fleet.expectations.settle(call.charger.id, "StatusNotification")
    before = _summary(call, connector)
    connector.plugs[plug] = clip(state, 40)
    after = _summary(call, connector)
    # A station may queue statuses while it is offline, so an old time shows no wrong clock.
    moment = usable_time(time, call.now) or call.now
    if moment >= call.now or call.conformance.booted:
        moment = call.conformance.status_time(connector, connector.status, time, call.now, has_error=False)
    connector.plugs_at = min(moment, call.now)
    is_outdated = connector.progress in IN_A_CHARGE and moment < (connector.progress_at or 0) - 1
    is_beside_a_charge = plug != 0 and _plug_of_charge(call, connector) not in (None, plug)
    if after in _FREE and not is_outdated and not is_beside_a_charge:
        connector.progress = None
    if before == _FAULTED != after:
        connector.faults.clear()
    if state == _FAULTED != after:
        message = f"Plug {plug} of connector {connector.id} reported Faulted."
        call.note(rules.CONNECTOR_FAULTED, message, f"{connector.id} plug {plug}")
    _publish(call, connector, moment, always=True)


def report_progress(
    call: CallContext, connector: Connector, progress: Status | None, moment: float, *, offline: bool = False
) -> None:
    """`progress` is what a transaction says of its EVSE."""
    if _summary(call, connector) in _FREE:
        plugs_at = connector.plugs_at or 0
        if progress not in IN_A_CHARGE or moment < plugs_at - 1 or (offline and moment <= plugs_at):
            progress = None
    connector.progress, connector.progress_at = progress, min(moment, call.now)
    _publish(call, connector, moment)


def report_fault(call: CallContext, connector: Connector, name: str, fault: Fault, moment: float) -> None:
    connector.faults.pop(name, None)
    connector.faults[name] = fault
    if len(connector.faults) > _MOST_FAULTS:
        del connector.faults[next(iter(connector.faults))]
    _publish(call, connector, moment, always=True)


def clear_faults(call: CallContext, connector: Connector, names: list[str], moment: float) -> None:
    for name in names:
        del connector.faults[name]
    if names:
        call.fleet.journal.save_charger(call.charger)
        _publish(call, connector, moment)


def after_restart(call: CallContext, charger: Charger) -> None:
    """A station does not report the end of a fault that its restart has ended, and may lose a charge."""
    for connector in charger.connectors.values():
        if connector.progress in IN_A_CHARGE:
            # If the transaction goes on, its next event brings the state back.
            connector.progress = None
        # After a boot it must report each plug, but neither itself nor an EVSE as a whole (B01.FR.05).
        plugs = {plug: state for plug, state in connector.plugs.items() if plug and connector.id}
        if plugs != connector.plugs and (plugs or not connector.id):
            connector.plugs = plugs
            _publish(call, connector, call.now)
        if _summary(call, connector) != _FAULTED:
            clear_faults(call, connector, list(connector.faults), call.now)


def _plug_of_charge(call: CallContext, connector: Connector) -> int | None:
    running = call.fleet.transactions.running(call.charger.id).get(connector.id)
    return running.details.get("plug") if running else None


def _summary(call: CallContext, connector: Connector) -> str | None:
    whole = connector.plugs.get(0)
    states = [state for plug, state in connector.plugs.items() if plug]
    if not states or whole == _FAULTED:
        return whole
    if _FAULTED in states and _OCCUPIED not in states and connector.progress in IN_A_CHARGE:
        # The vehicle is at the faulted plug, unless its transaction names another.
        at_the_vehicle = connector.plugs.get(_plug_of_charge(call, connector) or -1, _FAULTED)
        if at_the_vehicle == _FAULTED:
            return _FAULTED
    return next((state for state in _PRECEDENCE if state in states), states[0])


def _derive(call: CallContext, connector: Connector) -> Status | None:
    summary = _summary(call, connector)
    if summary != _FAULTED and connector.progress:
        return connector.progress
    return Status.PREPARING if summary == _OCCUPIED else Status.of(summary)


def _publish(call: CallContext, connector: Connector, moment: float, *, always: bool = False) -> None:
    status = _derive(call, connector)
    fault = next(reversed(connector.faults.values()), None)
    code, vendor_code, info = fault or (None if status is Status.FAULTED else NO_ERROR, None, None)
    shown = (connector.status, connector.error_code, connector.vendor_error_code, connector.info)
    if always or shown != (status, code, vendor_code, info):
        call.fleet.report_status(call.charger, connector, status, code, info, vendor_code, moment)
