"""An OCPP 2 station's parts together, and its boot, status and meter messages."""

import time
from collections.abc import Callable
from typing import Any

from ocppctl.sim.ocpp.behaviour import Behaviour
from ocppctl.sim.ocpp.connector import SimAuthorization, SimConnector, SimTransaction, TagInfo
from ocppctl.sim.ocpp.outbox import Payload, QueuedCall
from ocppctl.sim.ocpp.rpc import CallError, is_action
from ocppctl.sim.ocpp.v2.device_model import SimDeviceModel
from ocppctl.sim.ocpp.v2.display import SimDisplay
from ocppctl.sim.ocpp.v2.handlers import UNSUPPORTED, Handlers2
from ocppctl.sim.ocpp.v2.monitors import Monitors
from ocppctl.sim.ocpp.v2.network import Network
from ocppctl.sim.ocpp.v2.payloads import meter_value, token_info
from ocppctl.sim.ocpp.v2.smart_charging import SmartCharging
from ocppctl.sim.ocpp.v2.transaction_events import StopCause, TransactionEvents
from ocppctl.sim.ocpp.v2.variables import Variable, availability_state, list_variables
from ocppctl.sim.ocpp.wire import Wire

_HARD_WIRED = "HardWiredNotification"


class Wire2(Wire):
    def __init__(self, behaviour: Behaviour, url: str) -> None:
        context = behaviour.context
        self._behaviour, self._context, self._station = behaviour, context, behaviour.station
        self._outbox = context.outbox
        self._events = events = TransactionEvents(behaviour)
        self._network, display = Network(behaviour, url), SimDisplay(context, events)
        variables = list_variables(behaviour, lambda: len(display.messages()))
        self._model = model = SimDeviceModel(behaviour, variables, self._network.check_priority)
        self._monitors = monitors = Monitors(context, model, events)
        self._states: dict[int, str] = {}  # what the central system was last told about each connector
        self._errors: dict[int, str | None] = {}
        profiles = SmartCharging(behaviour, events)
        self._handlers = Handlers2(behaviour, events).table() | {
            "ClearChargingProfile": ("SmartCharging", profiles.clear_charging_profile),
            "ClearDisplayMessage": ("Core", display.clear_display_message),
            "ClearVariableMonitoring": ("Core", monitors.clear_variable_monitoring),
            "CostUpdated": ("Core", display.cost_updated),
            "GetBaseReport": ("Core", model.get_base_report),
            "GetChargingProfiles": ("SmartCharging", profiles.get_charging_profiles),
            "GetCompositeSchedule": ("SmartCharging", profiles.get_composite_schedule),
            "GetDisplayMessages": ("Core", display.get_display_messages),
            "GetMonitoringReport": ("Core", monitors.get_monitoring_report),
            "GetReport": ("Core", model.get_report),
            "GetTransactionStatus": ("Core", events.get_transaction_status),
            "GetVariables": ("Core", model.get_variables),
            "SetChargingProfile": ("SmartCharging", profiles.set_charging_profile),
            "SetDisplayMessage": ("Core", display.set_display_message),
            "SetMonitoringBase": ("Core", monitors.set_monitoring_base),
            "SetMonitoringLevel": ("Core", monitors.set_monitoring_level),
            "SetNetworkProfile": ("Core", self._network.set_network_profile),
            "SetVariableMonitoring": ("Core", monitors.set_variable_monitoring),
            "SetVariables": ("Core", model.set_variables),
        }

    def perform(self, action: str, request: Any, frame_bytes: int) -> Payload:
        if self._context.registration == "Rejected":
            raise CallError("SecurityError", "The central system has rejected this station's boot.")
        if action not in self._handlers and is_action(self._context.options.version, action):
            raise CallError("NotSupported", "The station does not support this action.")
        self._model.check_limits(action, request, frame_bytes)
        return self._behaviour.dispatch(self._handlers, UNSUPPORTED, action, request)

    def choose_url(self, failures: int) -> str:
        return self._network.choose_url(failures)

    def uses_password(self) -> bool:
        return self._network.chosen.security_profile < 3

    def connected(self) -> None:
        self._network.connected()

    def rebooted(self) -> None:
        self._network.rebooted()

    def boot_request(self) -> Payload:
        context = self._context
        details = {
            "vendorName": context.options.vendor[:50],
            "model": context.options.model[:20],
            "serialNumber": context.serial_number(),
            "firmwareVersion": context.firmware_version[:50],
        }
        if "empty-boot" in context.faults:
            details = {"vendorName": "", "model": ""}
        return {"reason": context.boot_reason, "chargingStation": details}

    def went_online(self, booted: bool) -> None:
        """After a short outage, only the statuses that changed are reported (B04)."""
        offline_s = time.monotonic() - self._outbox.offline_since
        if booted or offline_s > self._context.settings.interval_s("OCPPCommCtrlr.OfflineThreshold"):
            self._states.clear()
        for connector in self._station.vehicle_connectors:
            self._report_new_state(connector)
        if booted:
            powered_up = self._context.boot_reason in ("PowerUp", "Triggered")
            self._behaviour.security.event("StartupOfTheDevice" if powered_up else "ResetOrReboot")
        self._station.refresh()

    def status_changed(self, connector: SimConnector, previous: str) -> None:
        self._report_new_state(connector)

    def _report_new_state(self, connector: SimConnector) -> None:
        if connector.number and self._states.get(connector.number) != availability_state(connector):
            self.report_status(connector)

    def report_status(self, connector: SimConnector, *, triggered: bool = False) -> None:
        def forget_if_lost(reply: Payload | None) -> None:
            if reply is None and not self._outbox.online:
                self._states.pop(number, None)

        number, state = connector.number, availability_state(connector)
        payload: Payload = {
            "timestamp": self._context.timestamp(),
            "connectorStatus": state,
            "evseId": number,
            "connectorId": 1,
        }
        call = QueuedCall("StatusNotification", payload, triggered=triggered)
        if "schema-violations" in self._context.faults:
            payload |= {"connectorId": "1", "uptime": 1}
        elif self._context.options.version == "2.1" and not triggered:  # 2.1 deprecates StatusNotification
            names = Variable("Connector.AvailabilityState", "OptionList", evse=number).names()
            call = self._monitors.event(names, state, "Delta", _HARD_WIRED)
        if self._outbox.online or triggered:
            self._states[number], call.on_reply = state, forget_if_lost
            self._outbox.put(call)

    def _report_problem(self, connector: SimConnector) -> None:
        before, now = self._errors.get(connector.number), connector.error
        if before == now:
            return
        self._errors[connector.number] = now
        address = "Connector.Problem" if connector.number else "ChargingStation.Problem"
        names = Variable(address, "boolean", evse=connector.number or None).names()
        for code, value, cleared in ((before, "false", True), (now, "true", None)):
            if code:
                call = self._monitors.event(
                    names, value, "Alerting", _HARD_WIRED, techCode=code, cleared=cleared
                )
                call.kept = True
                self._outbox.put(call)

    def refreshed(self) -> None:
        for connector in self._station.connectors:
            self._report_problem(connector)
            # The status of 1.6 stays Preparing when a car follows its tag, but this one changes.
            self._report_new_state(connector)
        for connector in self._station.vehicle_connectors:
            self._events.update(connector)
        self._monitors.check()
        context = self._context
        idle = not (self._events.open or context.jobs.running("reset") or context.rebooting.is_set())
        if context.reset_scheduled and idle and context.powered.is_set():
            self._behaviour.control.reboot("Reboot", "ScheduledReset")

    def report_meter(self, connector: SimConnector, reading_context: str) -> None:
        periodic, triggered = reading_context == "Sample.Periodic", reading_context == "Trigger"
        key = "MeterValuesSampledData" if periodic else "MeterValuesAlignedData"  # F06.FR.06
        if not (reading := self._station.reading(connector, key, reading_context)):
            return
        if connector.number in self._events.open and not triggered:
            self._events.report_reading(
                connector, "MeterValuePeriodic" if periodic else "MeterValueClock", reading
            )
        elif not periodic:
            payload = {"evseId": connector.number, "meterValue": [meter_value(reading)]}
            self._outbox.put(QueuedCall("MeterValues", payload, triggered=triggered, droppable=True))

    def authorize(self, wanted: SimAuthorization, on_result: Callable[[TagInfo | None], None]) -> None:
        call = QueuedCall("Authorize", {"idToken": {"idToken": wanted.tag, "type": wanted.token_type}})
        call.on_reply = lambda reply: on_result(token_info(reply["idTokenInfo"]) if reply else None)
        self._outbox.put(call)

    def charge_stopped(
        self, connector: SimConnector, transaction: SimTransaction | None, reason: str, tag: str | None
    ) -> None:
        self._events.note_stop(connector, StopCause(reason, tag))

    def reservation_ended(self, reservation_id: int, cause: str) -> None:
        payload = {"reservationId": reservation_id, "reservationUpdateStatus": cause}
        self._outbox.put(QueuedCall("ReservationStatusUpdate", payload, kept=True))
