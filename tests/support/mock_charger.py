"""A small OCPP 1.6 charger that shares no code with the simulator. Tests override what it does."""

import asyncio
import itertools
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress

from websockets import ConnectionClosed
from websockets.asyncio.client import connect

from ocppctl.timestamps import iso
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import sample

MEASURANDS = {
    "wh": ("Energy.Active.Import.Register", "Wh"),
    "w": ("Power.Active.Import", "W"),
    "a": ("Current.Import", "A"),
    "v": ("Voltage", "V"),
    "hz": ("Frequency", None),
    "soc": ("SoC", "Percent"),
}


class MockCharger:
    """`meter(self)` gives a reading such as {"w": 7360, "a": [32, 0, 0]}, where a list has one value a phase.

    `replies` has fixed answers by action. Any other request goes to the method `on_ACTION`, which gives
    the answer and may pass what follows it to `later`.
    """

    def __init__(self, statuses=("Available",), settings=None, replies=None, meter=None, skew_s=None):
        self.statuses = dict(enumerate(statuses, 1))
        self.settings = {"NumberOfConnectors": str(len(statuses))} | (settings or {})
        self.replies, self.meter, self.skew_s = replies or {}, meter, skew_s or {}
        self.errors, self.requests = {}, []
        self.transaction = self.limit = None
        self.readings = 0
        self._ids, self._waiting, self._later = itertools.count(), {}, asyncio.Queue()

    def asked(self, action):
        return [payload for name, payload in self.requests if name == action]

    def later(self, step, *args):
        self._later.put_nowait((step, args))

    def now(self, action):
        return iso(time.time() + self.skew_s.get(action, 0))

    async def call(self, action, **payload):
        message_id = f"m{next(self._ids)}"
        self._waiting[message_id] = asyncio.get_running_loop().create_future()
        await self.socket.send(json.dumps([2, message_id, action, payload]))
        return await asyncio.wait_for(self._waiting[message_id], WAIT_TIMEOUT_S)

    async def begin(self):
        await self.boot()
        for number in self.statuses:
            await self.status(number)

    async def boot(self):
        await self.call("BootNotification", chargePointVendor="Acme", chargePointModel="Mock")

    async def status(self, number, status=None):
        self.statuses[number] = status or self.statuses.get(number, "Available")
        await self.call(
            "StatusNotification",
            connectorId=number,
            status=self.statuses[number],
            errorCode=self.errors.get(number, "NoError"),
            timestamp=self.now("StatusNotification"),
        )

    async def send_reading(self, number, context="Trigger"):
        self.readings += 1
        reading, samples = dict(self.meter(self)), []
        timestamp = reading.pop("at", None) or self.now("MeterValues")
        for name, values in reading.items():
            phased = zip(("L1", "L2", "L3"), values, strict=False) if isinstance(values, list) else ()
            for fields, value in [({"phase": p}, v) for p, v in phased] or [({}, values)]:
                samples.append(sample(value, *MEASURANDS[name], context=context, **fields))
        running = {"transactionId": self.transaction[1]} if self.transaction else {}
        entry = {"timestamp": timestamp, "sampledValue": samples}
        await self.call("MeterValues", connectorId=number, meterValue=[entry], **running)

    def on_GetConfiguration(self, key=None):
        names = [name for name in key or self.settings if name in self.settings]
        return {
            "configurationKey": [{"key": n, "readonly": False, "value": self.settings[n]} for n in names],
            "unknownKey": [name for name in key or () if name not in names],
        }

    def on_TriggerMessage(self, requestedMessage, connectorId=1):
        if requestedMessage == "StatusNotification":
            self.later(self.status, connectorId)
        elif requestedMessage == "MeterValues" and self.meter:
            self.later(self.send_reading, connectorId)
        elif requestedMessage == "Heartbeat":
            self.later(self.call, "Heartbeat")
        elif requestedMessage == "BootNotification":
            self.later(self.boot)
        else:
            return {"status": "Rejected"}
        return {"status": "Accepted"}

    def on_ChangeAvailability(self, connectorId, type):
        if type == "Inoperative":
            self.status_in_service = self.statuses[connectorId]
        self.later(self.status, connectorId, self.status_in_service if type == "Operative" else "Unavailable")
        return {"status": "Accepted"}

    def on_ReserveNow(self, connectorId, **request):
        self.reserved = connectorId
        self.later(self.status, connectorId, "Reserved")
        return {"status": "Accepted"}

    def on_CancelReservation(self, reservationId):
        self.later(self.status, self.reserved, "Available")
        return {"status": "Accepted"}

    def on_RemoteStartTransaction(self, connectorId, idTag):
        async def start():
            request = {"connectorId": connectorId, "idTag": idTag, "meterStart": 1001}
            reply = await self.call("StartTransaction", timestamp=self.now("StartTransaction"), **request)
            self.transaction, self.started_at = (connectorId, reply["transactionId"]), time.time()
            await self.status(connectorId, "Charging")

        self.later(start)
        return {"status": "Accepted"}

    def on_RemoteStopTransaction(self, transactionId):
        async def stop():
            (number, _), self.transaction = self.transaction, None
            request = {"transactionId": transactionId, "meterStop": 1001}
            await self.call("StopTransaction", timestamp=self.now("StopTransaction"), **request)
            await self.status(number, "Finishing")

        self.later(stop)
        return {"status": "Accepted"}

    def on_SetChargingProfile(self, connectorId, csChargingProfiles):
        self.limit = csChargingProfiles["chargingSchedule"]["chargingSchedulePeriod"][0]["limit"]
        return {"status": "Accepted"}

    def on_ClearChargingProfile(self, **request):
        self.limit = None
        return {"status": "Accepted"}

    async def _listen(self):
        async for text in self.socket:
            kind, message_id, *rest = json.loads(text)
            if kind != 2:
                self._waiting.pop(message_id).set_result(rest[0])
                continue
            action, payload = rest
            self.requests.append((action, payload))
            if action in self.replies:
                frame = [3, message_id, self.replies[action]]
            elif handler := getattr(self, f"on_{action}", None):
                frame = [3, message_id, handler(**payload)]
            else:
                frame = [4, message_id, "NotImplemented", "", {}]
            await self.socket.send(json.dumps(frame))

    async def _work(self):
        while True:
            step, args = await self._later.get()
            await step(*args)

    @asynccontextmanager
    async def connected(self, site, identity):
        options = {"subprotocols": ["ocpp1.6"], "proxy": None, "open_timeout": WAIT_TIMEOUT_S}
        async with connect(f"{site.url}/{identity}", **options) as self.socket:
            tasks = [asyncio.create_task(each()) for each in (self._listen, self._work)]
            try:
                await self.begin()
                yield self
            finally:
                for task in tasks:
                    task.cancel()
                    with suppress(asyncio.CancelledError, ConnectionClosed):
                        await task


async def checked(site, charger, identity="CP1", **args):
    """The result of `check`, with its tests by name."""
    async with charger.connected(site, identity):
        line = await site.run("check", identity, **args)
    return line | {"tests": {test["name"]: test for test in line["tests"]}}


async def assert_verdicts(site, cases, **args):
    """Each case is a label with (test, charger, result, words of the reason). They run side by side."""
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(len(cases) + 4))
    await site.run("check", "CP1", dry_run=True)  # the first job loads the workflows
    runs = (checked(site, case[1], f"CP{n}", only=case[0], **args) for n, case in enumerate(cases.values()))
    lines = dict(zip(cases, await asyncio.gather(*runs), strict=True))
    wrong = {
        label: (test["result"], test["reason"])
        for label, (name, _, result, words) in cases.items()
        if (test := lines[label]["tests"][name])["result"] != result
        or words not in test["reason"]
        or bool(test["warnings"]) != ("Warning" in words)
    }
    assert not wrong, json.dumps(wrong, indent=1)
    return lines
