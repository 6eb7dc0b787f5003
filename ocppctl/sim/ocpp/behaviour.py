"""The parts of a simulated charger that are the same in every version of OCPP."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ocppctl.sim.ocpp.connector import SimConnector
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.control import SimControl
from ocppctl.sim.ocpp.faults import TRIGGER_FAULTS
from ocppctl.sim.ocpp.firmware_and_logs import DIAGNOSTICS, LOG, FirmwareAndLogs
from ocppctl.sim.ocpp.outbox import Payload, QueuedCall
from ocppctl.sim.ocpp.rpc import CallError, validate
from ocppctl.sim.ocpp.security import Security
from ocppctl.sim.ocpp.station import Station
from ocppctl.sim.ocpp.tags import Tags
from ocppctl.sim.ocpp.transactions import Transactions

# For each action, the feature profile that it belongs to and its handler.
Handlers = dict[str, tuple[str, Callable[[Payload], Payload]]]


class Behaviour:
    def __init__(self, context: SimContext) -> None:
        self.context = context
        self.station, self.tags, self.security = Station(context), Tags(context), Security(context)
        self.transactions = Transactions(context, self.station, self.tags)
        self.control = SimControl(context, self.station, self.transactions, self.tags)
        self.firmware_and_logs = FirmwareAndLogs(context, self.station, self.control, self.security)

    def common_handlers(self) -> Handlers:
        """The actions whose request and reply are the same in every version."""
        return {
            "CancelReservation": ("Reservation", self.control.cancel_reservation),
            "ClearCache": ("Core", self.tags.clear_cache),
            "DataTransfer": ("Core", self.control.data_transfer),
            "DeleteCertificate": ("Security", self.security.delete_certificate),
            "GetLog": ("Security", self.firmware_and_logs.get_log),
        }

    def dispatch(
        self, handlers: Handlers, unsupported: Mapping[str, Payload], action: str, request: Any
    ) -> Payload:
        """`unsupported` has the replies of actions that can say that their feature profile is missing."""
        if action not in handlers:
            raise CallError("NotImplemented", "The charger does not know this action.")
        profile, handle = handlers[action]
        if not self.context.options.supports(profile):
            if action in unsupported:
                return unsupported[action]
            raise CallError("NotSupported", f"This charger lacks the {profile} profile.")
        validate(self.context.options.version, action, request)
        return handle(request)

    def trigger(self, wanted: str, connectors: Sequence[SimConnector] = ()) -> None:
        """Send a message because the central system asked for it, unless a fault prevents that."""
        context = self.context
        # OCPP 2 has LogStatusNotification in place of DiagnosticsStatusNotification.
        known_as = DIAGNOSTICS if wanted == LOG and context.options.version != "1.6" else wanted
        if "ignores-triggers" in context.faults or TRIGGER_FAULTS.get(known_as) in context.faults:
            return
        match wanted:
            case "BootNotification":
                context.boot_now("Triggered")
            case "Heartbeat":
                if "no-heartbeat" not in context.faults:
                    context.outbox.put(QueuedCall(wanted, {}, triggered=True))
            case "StatusNotification":
                for connector in connectors:
                    context.wire.report_status(connector, triggered=True)
            case "MeterValues":
                self.station.refresh()
                for connector in connectors:
                    context.wire.report_meter(connector, "Trigger")
            case "SignChargePointCertificate" | "SignChargingStationCertificate":
                payload = {"csr": self.security.signing_request()}
                context.outbox.put(QueuedCall("SignCertificate", payload, triggered=True))
            case _:
                context.outbox.put(
                    QueuedCall(wanted, self.firmware_and_logs.progress(wanted), triggered=True)
                )
