"""A charge point built on the PyPI `ocpp` package, which validates every frame in both directions."""

import asyncio
import json
from contextlib import asynccontextmanager, suppress

from ocpp.routing import after, on
from ocpp.v16 import ChargePoint, call, call_result
from websockets import ConnectionClosed
from websockets.asyncio.client import connect

from ocppctl.timestamps import iso
from tests.support.waiting import WAIT_TIMEOUT_S

CANNED = {
    "CancelReservation": {"status": "Accepted"},
    "ChangeAvailability": {"status": "Accepted"},
    "ChangeConfiguration": {"status": "RebootRequired"},
    "ClearCache": {"status": "Accepted"},
    "ClearChargingProfile": {"status": "Accepted"},
    "DataTransfer": {"status": "Accepted", "data": "pong"},
    "GetCompositeSchedule": {
        "status": "Accepted",
        "connector_id": 1,
        "schedule_start": "2027-01-13T10:00:00Z",
        "charging_schedule": {
            "charging_rate_unit": "A",
            "charging_schedule_period": [{"start_period": 0, "limit": 21.4}],
        },
    },
    "GetDiagnostics": {"file_name": "log1.txt"},
    "GetLocalListVersion": {"list_version": 4},
    "ReserveNow": {"status": "Accepted"},
    "Reset": {"status": "Accepted"},
    "SendLocalList": {"status": "Accepted"},
    "SetChargingProfile": {"status": "Accepted"},
    "TriggerMessage": {"status": "Accepted"},
    "UnlockConnector": {"status": "Unlocked"},
    "UpdateFirmware": {},
}
SETTINGS = {"HeartbeatInterval": "60", "NumberOfConnectors": "1"}


class Peer(ChargePoint):
    """`received` has the last wire payload of each action; `replies` can be changed to refuse."""

    def __init__(self, identity, socket):
        super().__init__(identity, socket, response_timeout=WAIT_TIMEOUT_S)
        self.received = {}
        self.replies = dict(CANNED)
        self.transaction_id = None
        for action in CANNED:
            self.route_map[action] = {"_on_action": self._canned(action)}

    def _canned(self, action):
        return lambda **request: getattr(call_result, action)(**self.replies[action])

    async def route_message(self, raw):
        frame = json.loads(raw)
        if frame[0] == 2:
            self.received[frame[2]] = frame[3]
        await super().route_message(raw)

    async def tell(self, request):
        return await self.call(request, suppress=False)

    async def boot(self):
        reply = await self.tell(call.BootNotification("Wallbox 7", "Peer", firmware_version="3.1"))
        await self.status("Available")
        return reply

    async def status(self, status):
        await self.tell(call.StatusNotification(1, "NoError", status, timestamp=iso()))

    async def meter(self, register_kwh, power_kw):
        samples = [
            {"value": str(register_kwh), "unit": "kWh"},
            {"value": str(power_kw), "measurand": "Power.Active.Import", "unit": "kW"},
        ]
        await self.tell(
            call.MeterValues(1, [{"timestamp": iso(), "sampled_value": samples}], self.transaction_id)
        )

    @on("GetConfiguration")
    def get_configuration(self, key=None):
        known = [
            {"key": name, "readonly": False, "value": SETTINGS[name]}
            for name in key or SETTINGS
            if name in SETTINGS
        ]
        return call_result.GetConfiguration(known, [name for name in key or () if name not in SETTINGS])

    @on("RemoteStartTransaction")
    def remote_start(self, **request):
        return call_result.RemoteStartTransaction("Accepted")

    @after("RemoteStartTransaction")
    async def start_charging(self, id_tag, **request):
        await self.status("Preparing")
        await self.tell(call.Authorize(id_tag))
        self.transaction_id = (
            await self.tell(call.StartTransaction(1, id_tag, 10_000, iso()))
        ).transaction_id
        await self.status("Charging")

    @on("RemoteStopTransaction")
    def remote_stop(self, transaction_id):
        return call_result.RemoteStopTransaction(
            "Accepted" if transaction_id == self.transaction_id else "Rejected"
        )

    @after("RemoteStopTransaction")
    async def stop_charging(self, transaction_id):
        if transaction_id == self.transaction_id:
            await self.tell(call.StopTransaction(10_400, iso(), transaction_id, "Remote"))
            await self.status("Finishing")


@asynccontextmanager
async def peer(url, identity="CP1", kind=Peer, **options):
    async with connect(
        f"{url}/{identity}", subprotocols=["ocpp1.6"], proxy=None, open_timeout=WAIT_TIMEOUT_S, **options
    ) as socket:
        charger = kind(identity, socket)
        listening = asyncio.create_task(charger.start())
        try:
            yield charger
        finally:
            listening.cancel()
            with suppress(asyncio.CancelledError, ConnectionClosed):
                await listening
