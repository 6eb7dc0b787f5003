"""Sending a message because the central system asked for it (5.17)."""

from collections.abc import Callable

from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.faults import TRIGGER_FAULTS
from ocppctl.sim.ocpp.firmware_and_logs import DIAGNOSTICS, FIRMWARE, SIGNED_FIRMWARE, FirmwareAndLogs
from ocppctl.sim.ocpp.outbox import Payload, QueuedCall
from ocppctl.sim.ocpp.security import Security
from ocppctl.sim.ocpp.station import Station


class Triggers:
    def __init__(
        self,
        context: SimContext,
        station: Station,
        firmware_and_logs: FirmwareAndLogs,
        security: Security,
        boot: Callable[[], None],
    ) -> None:
        self._context, self._station, self._firmware_and_logs = context, station, firmware_and_logs
        self._security, self._boot = security, boot

    def extended_trigger_message(self, request: Payload) -> Payload:
        if request["requestedMessage"] == FIRMWARE:
            request = request | {"requestedMessage": SIGNED_FIRMWARE}
        return self.trigger_message(request)

    def trigger_message(self, request: Payload) -> Payload:
        wanted, number, faults = request["requestedMessage"], request.get("connectorId"), self._context.faults
        if wanted in (FIRMWARE, DIAGNOSTICS) and not self._context.options.supports("FirmwareManagement"):
            return {"status": "NotImplemented"}
        if wanted in ("StatusNotification", "MeterValues") and self._station.find(number or 0) is None:
            return {"status": "Rejected"}
        if "ignores-triggers" not in faults and TRIGGER_FAULTS.get(wanted) not in faults:
            self._send(wanted, number)
        return {"status": "Accepted"}

    def _send(self, wanted: str, number: int | None) -> None:
        station, outbox = self._station, self._context.outbox
        match wanted:
            case "BootNotification":
                self._boot()
            case "Heartbeat":
                if "no-heartbeat" not in self._context.faults:
                    outbox.put(QueuedCall(wanted, {}, triggered=True))
            case "StatusNotification":
                for connector in station.connectors if number is None else [station.connectors[number]]:
                    station.report_status(connector, triggered=True)
            case "MeterValues":
                station.refresh()
                for connector in station.outlets if number is None else [station.connectors[number]]:
                    station.report_meter(connector, "MeterValuesSampledData", "Trigger")
            case "SignChargePointCertificate":
                outbox.put(
                    QueuedCall("SignCertificate", {"csr": self._security.signing_request()}, triggered=True)
                )
            case _:
                outbox.put(QueuedCall(wanted, self._firmware_and_logs.progress(wanted), triggered=True))
