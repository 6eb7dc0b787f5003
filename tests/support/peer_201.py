"""An OCPP 2.0.1 station built on the PyPI `ocpp` package, which validates every frame in both directions."""

import asyncio
import itertools
import json
from contextlib import asynccontextmanager, suppress

from ocpp.routing import after, on
from ocpp.v201 import ChargePoint, call, call_result
from ocpp.v201.enums import Action
from websockets import ConnectionClosed
from websockets.asyncio.client import connect

from ocppctl.timestamps import iso
from tests.support.waiting import WAIT_TIMEOUT_S

TRANSACTION_ID = "6f1c0a52-9e3b-4d17-8a40-2b5c7d9e1f30"
HEARTBEAT = {"component": {"name": "OCPPCommCtrlr"}, "variable": {"name": "HeartbeatInterval"}}
POWER = {"component": {"name": "EVSE", "evse": {"id": 1}}, "variable": {"name": "Power"}}
SCHEDULE = {"charging_rate_unit": "A", "charging_schedule_period": [{"start_period": 0, "limit": 21.4}]}
VALUES = {"HeartbeatInterval": "60", "NetworkConfigurationPriority": "1", "SecurityProfile": "1"}
HASHES = {
    "hash_algorithm": "SHA256",
    "issuer_name_hash": "a1",
    "issuer_key_hash": "b2",
    "serial_number": "c3",
}
# Every other action that has no handler below is answered with the status Accepted.
REPLIES = {
    "CostUpdated": {},
    "DataTransfer": {"status": "Accepted", "data": {"answer": "pong"}},
    "GetCompositeSchedule": {
        "status": "Accepted",
        "schedule": {"evse_id": 1, "duration": 7200, "schedule_start": iso(), **SCHEDULE},
    },
    "GetInstalledCertificateIds": {
        "status": "Accepted",
        "certificate_hash_data_chain": [
            {"certificate_type": "CSMSRootCertificate", "certificate_hash_data": HASHES}
        ],
    },
    "GetLocalListVersion": {"version_number": 4},
    "GetLog": {"status": "Accepted", "filename": "log1.txt"},
    "GetTransactionStatus": {"messages_in_queue": False, "ongoing_indicator": True},
    "UnlockConnector": {"status": "Unlocked"},
    "UnpublishFirmware": {"status": "Unpublished"},
}


def _results(items, status_field, **fields):
    return [
        {"component": item["component"], "variable": item["variable"], status_field: "Accepted", **fields}
        for item in items
    ]


class Station(ChargePoint):
    """`received` has the wire payloads of each action."""

    def __init__(self, identity, socket):
        super().__init__(identity, socket, response_timeout=WAIT_TIMEOUT_S)
        self.received = {}
        self._numbers = itertools.count()
        for action in Action:
            self.route_map.setdefault(action, {}).setdefault("_on_action", self._canned(action))

    def _canned(self, action):
        reply = REPLIES.get(action, {"status": "Accepted"})
        return lambda **request: getattr(call_result, action)(**reply)

    async def route_message(self, raw):
        frame = json.loads(raw)
        if frame[0] == 2:
            self.received.setdefault(frame[2], []).append(frame[3])
        await super().route_message(raw)

    async def tell(self, request):
        return await self.call(request, suppress=False)

    async def boot(self):
        station = {"vendor_name": "Peer", "model": "Wallbox 8", "firmware_version": "4.0"}
        reply = await self.tell(call.BootNotification(station, "PowerUp"))
        await self.status("Available")
        return reply

    async def status(self, status):
        await self.tell(call.StatusNotification(iso(), status, evse_id=1, connector_id=1))

    async def event(self, kind, reason, info, *samples, **fields):
        if samples:
            fields["meter_value"] = [{"timestamp": iso(), "sampled_value": list(samples)}]
        info = {"transaction_id": TRANSACTION_ID, **info}
        await self.tell(call.TransactionEvent(kind, iso(), reason, next(self._numbers), info, **fields))

    async def meter(self, register_kwh, power_kw):
        await self.event(
            "Updated",
            "MeterValuePeriodic",
            {},
            {"value": register_kwh, "unit_of_measure": {"unit": "kWh"}},
            {
                "value": power_kw,
                "measurand": "Power.Active.Import",
                "unit_of_measure": {"unit": "W", "multiplier": 3},
            },
        )

    @after("RequestStartTransaction")
    async def start_charging(self, id_token, remote_start_id, **request):
        await self.tell(call.Authorize(id_token))
        await self.status("Occupied")
        await self.event(
            "Started",
            "RemoteStart",
            {"remote_start_id": remote_start_id, "charging_state": "EVConnected"},
            {"value": 10_000, "context": "Transaction.Begin"},
            id_token=id_token,
            evse={"id": 1, "connector_id": 1},
        )
        await self.event("Updated", "ChargingStateChanged", {"charging_state": "Charging"})

    @after("RequestStopTransaction")
    async def stop_charging(self, transaction_id):
        end = {"value": 10_400, "context": "Transaction.End"}
        await self.event("Ended", "RemoteStop", {"stopped_reason": "Remote"}, end)

    @on("GetVariables")
    def get_variables(self, get_variable_data):
        results = _results(get_variable_data, "attribute_status")
        for result in results:
            value = VALUES.get(result["variable"]["name"])
            result |= {"attribute_value": value} if value else {"attribute_status": "UnknownVariable"}
        return call_result.GetVariables(results)

    @on("SetVariables")
    def set_variables(self, set_variable_data):
        return call_result.SetVariables(_results(set_variable_data, "attribute_status"))

    @on("SetVariableMonitoring")
    def set_monitors(self, set_monitoring_data):
        kind = {name: set_monitoring_data[0][name] for name in ("type", "severity")}
        return call_result.SetVariableMonitoring(_results(set_monitoring_data, "status", id=7, **kind))

    @on("ClearVariableMonitoring")
    def clear_monitors(self, id):
        return call_result.ClearVariableMonitoring([{"id": each, "status": "Accepted"} for each in id])

    @after("GetBaseReport")
    async def report_all(self, request_id, **request):
        for number, (address, value) in enumerate([(HEARTBEAT, "60"), (POWER, "7200")]):
            data = [address | {"variable_attribute": [{"value": value}]}]
            await self.tell(call.NotifyReport(request_id, iso(), number, data, tbc=number == 0))

    @after("GetReport")
    async def report_some(self, request_id, **request):
        await self.report_all(request_id)

    @after("GetMonitoringReport")
    async def report_monitors(self, request_id, **request):
        monitor = {"id": 7, "transaction": False, "value": 7000, "type": "UpperThreshold", "severity": 5}
        monitors = [POWER | {"variable_monitoring": [monitor]}]
        await self.tell(call.NotifyMonitoringReport(request_id, 0, iso(), monitors))

    @on("GetChargingProfiles")
    def get_profiles(self, **request):
        return call_result.GetChargingProfiles(
            "Accepted" if "SetChargingProfile" in self.received else "NoProfiles"
        )

    @after("GetChargingProfiles")
    async def report_profiles(self, request_id, **request):
        if profiles := [each["chargingProfile"] for each in self.received.get("SetChargingProfile", ())]:
            await self.tell(call.ReportChargingProfiles(request_id, "CSO", profiles, 1))

    @after("GetDisplayMessages")
    async def report_messages(self, request_id, **request):
        await self.tell(
            call.NotifyDisplayMessages(request_id, [self.received["SetDisplayMessage"][-1]["message"]])
        )

    @after("CustomerInformation")
    async def report_customer(self, request_id, **request):
        for number, data in enumerate(["Last seen ", "today"]):
            await self.tell(call.NotifyCustomerInformation(data, number, iso(), request_id, tbc=number == 0))


@asynccontextmanager
async def peer_station(url, identity="CS1"):
    async with connect(
        f"{url}/{identity}", subprotocols=["ocpp2.0.1"], proxy=None, open_timeout=WAIT_TIMEOUT_S
    ) as socket:
        station = Station(identity, socket)
        listening = asyncio.create_task(station.start())
        try:
            yield station
        finally:
            listening.cancel()
            with suppress(asyncio.CancelledError, ConnectionClosed):
                await listening
