"""Variable monitors, and the NotifyEvent messages that they and the hardware send (N02 to N08)."""

import itertools
from dataclasses import dataclass
from functools import partial

from ocppctl.core import without_none
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.control import Rejection
from ocppctl.sim.ocpp.outbox import Payload, QueuedCall
from ocppctl.sim.ocpp.v2.device_model import PAGE_ITEMS, SimDeviceModel
from ocppctl.sim.ocpp.v2.payloads import in_pages, send_report
from ocppctl.sim.ocpp.v2.transaction_events import TransactionEvents
from ocppctl.sim.ocpp.v2.variables import Variable

_CRITERIA = {
    "UpperThreshold": "ThresholdMonitoring",
    "LowerThreshold": "ThresholdMonitoring",
    "Delta": "DeltaMonitoring",
    "Periodic": "PeriodicMonitoring",
    "PeriodicClockAligned": "PeriodicMonitoring",
}
_MOST_MONITORS = 200
_HOT_C = 70


@dataclass(slots=True)
class SimMonitor:
    id: int
    variable: Variable
    type: str
    value: float
    severity: int
    only_in_transaction: bool = False
    origin: str = "CustomMonitor"
    last_value: str = ""  # when it was set or last fired
    exceeded: bool = False


class Monitors:
    def __init__(self, context: SimContext, model: SimDeviceModel, events: TransactionEvents) -> None:
        self._context, self._settings, self._model, self._events = context, context.settings, model, events
        sensors = model.select({"componentVariable": [{"component": {"name": "TemperatureSensor"}}]})
        self._sensors = dict(enumerate(sensors, 1))
        self._monitors = self._preconfigured()
        self._monitor_ids, self._event_ids = itertools.count(len(sensors) + 1), itertools.count(1)

    def _preconfigured(self) -> dict[int, SimMonitor]:
        return {
            number: SimMonitor(number, sensor, "UpperThreshold", _HOT_C, 4, origin="PreconfiguredMonitor")
            for number, sensor in self._sensors.items()
        }

    def event(self, names: Payload, value: str, trigger: str, origin: str, **more: object) -> QueuedCall:
        """A NotifyEvent about the component and variable in `names`."""
        now = self._context.timestamp()
        transaction = self._events.open.get(names["component"].get("evse", {}).get("id"))
        data = names | without_none(
            eventId=next(self._event_ids),
            timestamp=now,
            trigger=trigger,
            actualValue=value,
            eventNotificationType=origin,
            transactionId=transaction and transaction.id,
            **more,
        )
        return QueuedCall("NotifyEvent", {"generatedAt": now, "seqNo": 0, "eventData": [data]})

    def check(self) -> None:
        """Fire the threshold and delta monitors whose variable has moved far enough."""
        for monitor in self._monitors.values():
            if monitor.type.startswith("Periodic") or not self._is_active(monitor):
                continue
            text = self._model.value(monitor.variable)
            number, last = _number(monitor.variable, text), _number(monitor.variable, monitor.last_value)
            if monitor.type == "Delta":
                if text != monitor.last_value and (
                    number is None or last is None or abs(number - last) > monitor.value
                ):
                    self._fire(monitor, "Delta")
            elif number is not None:
                exceeded = (
                    number > monitor.value if monitor.type == "UpperThreshold" else number < monitor.value
                )
                if exceeded != monitor.exceeded:
                    monitor.exceeded = exceeded
                    self._fire(monitor, "Alerting", cleared=None if exceeded else True)

    def _is_active(self, monitor: SimMonitor) -> bool:
        evse, running = monitor.variable.evse, self._events.open
        in_transaction = evse in running if evse else bool(running)
        return self._context.powered.is_set() and (in_transaction or not monitor.only_in_transaction)

    def _fire(self, monitor: SimMonitor, trigger: str, cleared: bool | None = None) -> None:
        monitor.last_value = self._model.value(monitor.variable)
        level = self._settings.number("MonitoringCtrlr.ActiveMonitoringLevel")
        if monitor.severity <= level and self._is_active(monitor):
            names, value = monitor.variable.names(), monitor.last_value
            call = self.event(
                names, value, trigger, monitor.origin, variableMonitoringId=monitor.id, cleared=cleared
            )
            call.kept = monitor.severity <= self._settings.number("MonitoringCtrlr.OfflineQueuingSeverity")
            call.droppable = True
            self._context.outbox.put(call)

    def set_variable_monitoring(self, request: Payload) -> Payload:
        results = [
            {name: item[name] for name in ("type", "severity", "component", "variable")} | self._set(item)
            for item in request["setMonitoringData"]
        ]
        self.check()
        return {"setMonitoringResult": results}

    def _set(self, item: Payload) -> Payload:
        variable = self._model.find(item)
        if isinstance(variable, str):
            return {"status": variable}
        if refusal := self._refusal(variable, item):
            return {"status": refusal}
        number = item["id"] if "id" in item else next(self._monitor_ids)
        monitor = SimMonitor(
            number, variable, item["type"], item["value"], item["severity"], item.get("transaction", False)
        )
        monitor.last_value = self._model.value(variable)
        if (replaced := self._monitors.get(number)) and replaced.type == monitor.type:
            monitor.exceeded = replaced.exceeded  # N07.FR.11: the new threshold may clear the old alert
        self._monitors[number] = monitor
        self._context.jobs.repeat(
            f"monitor {number}",
            monitor.value * self._context.options.time_scale if monitor.type.startswith("Periodic") else 0,
            partial(self._fire, monitor, "Periodic"),
            aligned=monitor.type == "PeriodicClockAligned",
        )
        return {"status": "Accepted", "id": number}

    def _refusal(self, variable: Variable, item: Payload) -> str | None:
        kind, value = item["type"], item["value"]
        threshold = kind.endswith("Threshold")
        if (
            kind not in _CRITERIA
            or variable.mutability == "WriteOnly"
            or (threshold and not variable.numeric)
        ):
            return "UnsupportedMonitorType"
        least = variable.least if threshold else int(kind != "Delta")
        most = variable.most if threshold else None
        if (least is not None and value < least) or (most is not None and value > most):
            return "Rejected"
        own = {each.id: each for each in self._monitors.values() if each.variable is variable}
        has_place = item["id"] in own if "id" in item else len(self._monitors) < _MOST_MONITORS
        if not has_place or not 0 <= item["severity"] <= 9:
            return "Rejected"
        others = [(each.type, each.severity) for each in own.values() if each.id != item.get("id")]
        return "Duplicate" if (kind, item["severity"]) in others else None

    def _remove(self, number: int) -> bool:
        self._context.jobs.cancel(f"monitor {number}")
        return self._monitors.pop(number, None) is not None

    def clear_variable_monitoring(self, request: Payload) -> Payload:
        results = [
            {"id": each, "status": "Accepted" if self._remove(each) else "NotFound"} for each in request["id"]
        ]
        return {"clearMonitoringResult": results}

    def set_monitoring_base(self, request: Payload) -> Payload:
        base = self._settings["MonitoringCtrlr.ActiveMonitoringBase"] = request["monitoringBase"]
        if base != "All":
            for number in list(self._monitors):
                self._remove(number)
        if base != "HardWiredOnly":
            self._monitors = self._preconfigured() | self._monitors
        return {"status": "Accepted"}

    def set_monitoring_level(self, request: Payload) -> Payload:
        if not 0 <= request["severity"] <= 9:
            raise Rejection("ValueOutOfRange", "the severity must be from 0 to 9")
        self._settings["MonitoringCtrlr.ActiveMonitoringLevel"] = str(request["severity"])
        return {"status": "Accepted"}

    def get_monitoring_report(self, request: Payload) -> Payload:
        criteria = request.get("monitoringCriteria") or _CRITERIA.values()
        wanted = [each for each in self._monitors.values() if _CRITERIA[each.type] in criteria]
        items = [
            variable.names() | {"variableMonitoring": own}
            for variable in self._model.select(request)
            if (own := [self._describe(each) for each in wanted if each.variable is variable])
        ]
        send_report(self._context, "NotifyMonitoringReport", request, in_pages("monitor", items, PAGE_ITEMS))
        return {"status": "Accepted" if items else "EmptyResultSet"}

    def _describe(self, monitor: SimMonitor) -> Payload:
        return without_none(
            id=monitor.id,
            transaction=monitor.only_in_transaction,
            value=monitor.value,
            type=monitor.type,
            severity=monitor.severity,
            eventNotificationType=monitor.origin if self._context.options.version == "2.1" else None,
        )


def _number(variable: Variable, text: str) -> float | None:
    try:
        return float(text) if variable.numeric else None
    except ValueError:  # the fault wrong-key-type
        return None
