"""A central system built on the PyPI `ocpp` package, which validates every frame of the simulator's."""

import asyncio
import itertools
import json
from contextlib import asynccontextmanager, suppress

from ocpp.charge_point import camel_to_snake_case
from ocpp.exceptions import InternalError
from ocpp.v16 import ChargePoint, call, call_result
from websockets import ConnectionClosed
from websockets.asyncio.server import serve

from ocppctl.sim.ocpp import SimOptions, SimulatedCharger
from ocppctl.timestamps import iso
from tests.support.waiting import WAIT_TIMEOUT_S

FAST = {
    "meter_interval_s": 0,
    "reboot_s": 0.01,
    "install_s": 0.01,
    "reconnect_s": 0.01,
    "reconnect_max_s": 0.05,
    "leave_s": 0.01,
    "time_scale": 0.01,
    "call_timeout_s": WAIT_TIMEOUT_S,
}
# The table in 4.9, by its own numbers.
STATUSES = [
    "Available", "Preparing", "Charging", "SuspendedEV", "SuspendedEVSE", "Finishing", "Reserved",
    "Unavailable", "Faulted",
]  # fmt: skip
TABLE = ["2345789", "134569", "145689", "135689", "134689", "1289", "1289", "123459", "12345678"]
ACKNOWLEDGED = [
    "DiagnosticsStatusNotification", "FirmwareStatusNotification", "LogStatusNotification", "MeterValues",
    "SecurityEventNotification", "SignedFirmwareStatusNotification", "StatusNotification", "StopTransaction",
]  # fmt: skip


class Recorder:
    """One connection. It keeps the frames as they came, since the package renames their fields."""

    def __init__(self, central, socket):
        super().__init__(socket.request.path, socket, response_timeout=WAIT_TIMEOUT_S)
        self.central, self.socket, self.statuses = central, socket, {}
        self.route_map = {action: {"_on_action": central.handler(action)} for action in self.actions}

    async def route_message(self, raw):
        frame = json.loads(raw)
        if frame[0] == 3:
            self.last_reply = frame[2]
        await super().route_message(raw)
        if frame[0] == 2:
            self.check_transition(*frame[2:])
            self.central.calls.append((frame[2], frame[3]))
            self.central.changed.set()

    async def _send(self, message):
        frame = json.loads(message)
        if frame[0] == 4 and frame[2] != "InternalError":
            self.central.violations.append(frame)
        await super()._send(message)


class Peer(Recorder, ChargePoint):
    actions = (
        *ACKNOWLEDGED,
        "Authorize",
        "BootNotification",
        "Heartbeat",
        "SignCertificate",
        "StartTransaction",
    )

    def check_transition(self, action, payload):
        if action == "StatusNotification":
            number, new = payload["connectorId"], payload["status"]
            old, self.statuses[number] = self.statuses.get(number, new), new
            legal = old == new or str(STATUSES.index(new) + 1) in TABLE[STATUSES.index(old)]
            if not legal or (number == 0 and new not in ("Available", "Unavailable", "Faulted")):
                self.central.violations.append((number, old, new))


class Central:
    version, peer_class, requests, results = "1.6", Peer, call, call_result

    def __init__(self):
        self.calls, self.violations, self.peers, self.notes = [], [], [], []
        self.changed, self.open = asyncio.Event(), True
        self.registration, self.interval = "Accepted", 86400
        self.tags = {}  # any other tag is accepted
        self.failures = {}  # how many times to answer an action with InternalError
        self._ids, self._taken = itertools.count(1), set()

    def handler(self, action):
        def handle(**request):
            if self.failures.get(action):
                self.failures[action] -= 1
                raise InternalError
            common = {
                "BootNotification": {
                    "current_time": iso(),
                    "interval": self.interval,
                    "status": self.registration,
                },
                "Heartbeat": {"current_time": iso()},
                "SignCertificate": {"status": "Accepted"},
            }
            fields = common.get(action) or self.tag_fields(action, **request)
            return getattr(self.results, action)(**fields)

        return handle

    def tag_fields(self, action, /, id_tag=None, **_):
        info = {"id_tag_info": self.tags.get(id_tag, {"status": "Accepted"})}
        if action == "StartTransaction":
            return info | {"transaction_id": next(self._ids)}
        return info if action == "Authorize" else {}

    async def accept(self, socket):
        self.peers.append(self.peer_class(self, socket))
        self.changed.set()
        with suppress(ConnectionClosed):
            await self.peers[-1].start()

    def gate(self, socket, request):
        return None if self.open else socket.respond(503, "Closed")

    def note(self, text):
        self.notes.append(text)
        self.changed.set()

    async def until(self, condition):
        async with asyncio.timeout(WAIT_TIMEOUT_S):
            while not (found := condition()):
                self.changed.clear()
                await self.changed.wait()
        return found

    async def noted(self, text):
        await self.until(lambda: any(text in note for note in self.notes))

    async def next(self, action, **fields):
        """The earliest such call that hasn't been returned before."""

        def find():
            for index, (name, payload) in enumerate(self.calls):
                if name == action and index not in self._taken and fields.items() <= payload.items():
                    self._taken.add(index)
                    return [payload]
            return None

        return (await self.until(find))[0]

    async def status(self, number, status):
        await self.until(lambda: self.peers[-1].statuses.get(number) == status)

    def sent(self, action):
        return [payload for name, payload in self.calls if name == action]

    def history(self, number):
        return [each["status"] for each in self.sent("StatusNotification") if each["connectorId"] == number]

    async def call(self, action, *, checked=True, **payload):
        request, peer = getattr(self.requests, action)(**camel_to_snake_case(payload)), self.peers[-1]
        await peer.call(request, suppress=False, skip_schema_validation=not checked)
        return peer.last_reply

    async def ask(self, action, **payload):
        return (await self.call(action, **payload))["status"]

    async def settle(self):
        """Wait until everything that the charger had queued has come."""
        await self.call("TriggerMessage", requestedMessage="DiagnosticsStatusNotification")
        await self.next("DiagnosticsStatusNotification")

    async def start(self, number=1, tag="TAG", **more):
        assert await self.ask("RemoteStartTransaction", connectorId=number, idTag=tag, **more) == "Accepted"
        started = await self.next("StartTransaction", connectorId=number)
        await self.status(number, "Charging")
        return started

    def stop_reasons(self):
        return [each["reason"] for each in self.sent("StopTransaction")]

    def transaction_calls(self):
        """Each as start, update or stop."""
        kinds = {"StartTransaction": "start", "MeterValues": "update", "StopTransaction": "stop"}
        return [kinds[action] for action, _ in self.calls if action in kinds]

    async def measure(self, number=1):
        await self.call("TriggerMessage", requestedMessage="MeterValues", connectorId=number)
        return readings(await self.next("MeterValues", connectorId=number))

    async def setting(self, key):
        return (await self.call("GetConfiguration", key=[key]))["configurationKey"][0].get("value")

    async def drop(self):
        """Cut the connection, and refuse new ones until `open` is set."""
        self.open = False
        self.notes.clear()
        await self.peers[-1].socket.close()
        await self.noted("HTTP 503")


def readings(meter_values):
    samples = meter_values["meterValue"][0]["sampledValue"]
    return {f"{each['measurand']} {each.get('phase', '')}".strip(): float(each["value"]) for each in samples}


def profile(limit, purpose="TxDefaultProfile", unit="A", level=0, **schedule):
    return {
        "chargingProfileId": level + 1,
        "stackLevel": level,
        "chargingProfilePurpose": purpose,
        "chargingProfileKind": "Absolute",
        "chargingSchedule": {
            "chargingRateUnit": unit,
            "chargingSchedulePeriod": [{"startPeriod": 0, "limit": limit}],
            **schedule,
        },
    }


@asynccontextmanager
async def site(central=None, identity="SIM-1", tls=None, **options):
    """A central system and a booted charger. Leaving checks that the charger broke no rule."""
    central = central or Central()
    server = serve(
        central.accept,
        "127.0.0.1",
        0,
        subprotocols=[f"ocpp{central.version}"],
        process_request=central.gate,
        ssl=tls,
    )
    asyncio.get_running_loop().set_exception_handler(lambda _, problem: central.violations.append(problem))
    async with server as listening:
        url = f"{'wss' if tls else 'ws'}://127.0.0.1:{listening.sockets[0].getsockname()[1]}/ocpp"
        charger = SimulatedCharger(
            url, identity, SimOptions(version=central.version, **FAST | options), central.note
        )
        running = asyncio.create_task(charger.run())
        try:
            central.boot = await central.next("BootNotification")
            if central.registration == "Accepted":
                await central.until(
                    lambda: charger.options.connectors in map(int, central.peers[-1].statuses)
                )
            yield central, charger
        finally:
            running.cancel()
            with suppress(asyncio.CancelledError):
                await running
    assert central.violations == []
