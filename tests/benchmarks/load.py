"""Thousands of chargers at little cost: frames are written by hand, so that the server is what is
measured.
"""

import asyncio
import json
import re
import time
import uuid

from ocppctl.timestamps import iso
from tests.support.wire import HEADERS

_SAMPLES = [
    ("%.1f", "Energy.Active.Import.Register", "Wh", None),
    ("%.1f", "Power.Active.Import", "W", None),
    *(("15.9", "Current.Import", "A", phase) for phase in ("L1", "L2", "L3")),
    *(("230.4", "Voltage", "V", phase) for phase in ("L1-N", "L2-N", "L3-N")),
]
_SAMPLED = [
    {"value": value, "context": "Sample.Periodic", "measurand": measurand, "unit": unit}
    | ({"phase": phase} if phase else {})
    for value, measurand, unit, phase in _SAMPLES
]
_METER_VALUES = (
    '[2,"%d","MeterValues",{"connectorId":1,"transactionId":%d,"meterValue":[{"timestamp":"%s","sampledValue":'
    + json.dumps(_SAMPLED, separators=(",", ":"))
    + "}]}]"
)
_SAMPLED_2 = [
    {"value": value, "context": "Sample.Periodic", "measurand": measurand, "unitOfMeasure": {"unit": unit}}
    | ({"phase": phase} if phase else {})
    for value, measurand, unit, phase in _SAMPLES
]
_TRANSACTION_EVENT = (
    '[2,"%d","TransactionEvent",{"eventType":"Updated","triggerReason":"MeterValuePeriodic","seqNo":%d,'
    '"transactionInfo":{"transactionId":"%s"},"timestamp":"%s","meterValue":[{"timestamp":"%s","sampledValue":'
    + re.sub(r'"value":"(.*?)"', r'"value":\1', json.dumps(_SAMPLED_2, separators=(",", ":")))
    + "}]}]"
)
_POWER_W = 10_800
_BEGAN = time.time() - 30 * 86400
_TIMES = [iso(_BEGAN + 10 * n) for n in range(10_000)]
WAIT_TIMEOUT_S = 300


def meter_values(number, transaction, timestamp, register_wh):
    return _METER_VALUES % (number, transaction, timestamp, register_wh, _POWER_W)


class Charger(asyncio.Protocol):
    subprotocol = "ocpp1.6"

    def __init__(self, identity):
        self.identity = identity
        self.latencies_s = []
        self._buffer, self._is_open = b"", False
        self._waiter = asyncio.get_running_loop().create_future()
        self._to_send = self._sent = 0

    def connection_made(self, transport):
        self.transport = transport
        chosen = HEADERS | {"Sec-WebSocket-Protocol": self.subprotocol}
        headers = "".join(f"{name}: {value}\r\n" for name, value in chosen.items())
        transport.write(f"GET /{self.identity} HTTP/1.1\r\n{headers}\r\n".encode())

    def connection_lost(self, error):
        if not self._waiter.done():
            self._waiter.set_exception(ConnectionError(f"{self.identity} was disconnected"))

    def data_received(self, data):
        self._buffer += data
        if not self._is_open and b"\r\n\r\n" in self._buffer:
            self._is_open, self._buffer = True, self._buffer.partition(b"\r\n\r\n")[2]
            self._waiter.set_result(None)
        while self._is_open and len(self._buffer) >= 2:
            start, size = (
                (4, int.from_bytes(self._buffer[2:4])) if self._buffer[1] == 126 else (2, self._buffer[1])
            )
            if len(self._buffer) < start + size:
                return
            opcode, body, self._buffer = (
                self._buffer[0] & 15,
                self._buffer[start : start + size],
                self._buffer[start + size :],
            )
            if opcode == 9:
                self._write(body, 0x8A)
            elif opcode == 1:
                self._on_frame(body)

    def _on_frame(self, body):
        if body.startswith(b"[2"):
            self._write(json.dumps([3, json.loads(body)[1], {"status": "Accepted"}]).encode())
        elif not body.startswith(b"[3"):
            self._waiter.set_exception(RuntimeError(f"The server refused a message: {body}"))
        elif self._to_send:
            self._send_reading()
        else:
            self._waiter.set_result(body)

    def _write(self, body, first=0x81):
        size = bytes([0x80 | len(body)]) if len(body) < 126 else b"\xfe" + len(body).to_bytes(2)
        self.transport.write(bytes([first]) + size + bytes(4) + body)

    def _send_reading(self):
        self._to_send, self._sent = self._to_send - 1, self._sent + 1
        self._write(self._reading(self._sent, self._sent * _POWER_W / 360).encode())

    def _reading(self, number, register_wh):
        return meter_values(number, self._transaction, _TIMES[number], register_wh)

    async def call(self, action, **payload):
        self._waiter, began = asyncio.get_running_loop().create_future(), time.perf_counter()
        self._write(json.dumps([2, action, action, payload]).encode())
        reply = await self._waiter
        self.latencies_s.append(time.perf_counter() - began)
        return json.loads(reply)[2]

    async def boot(self):
        await self.call(
            "BootNotification", chargePointVendor="Acme", chargePointModel="Box1", firmwareVersion="1.0"
        )
        await self.call("StatusNotification", connectorId=1, errorCode="NoError", status="Charging")

    async def start(self):
        reply = await self.call(
            "StartTransaction", connectorId=1, idTag=self.identity, meterStart=0, timestamp=_TIMES[0]
        )
        self._transaction = reply["transactionId"]

    async def send_readings(self, count):
        """Each as soon as the one before is answered."""
        self._waiter, self._to_send = asyncio.get_running_loop().create_future(), count
        self._send_reading()
        await self._waiter


class Station(Charger):
    subprotocol = "ocpp2.0.1"

    def _reading(self, number, register_wh):
        at = _TIMES[number]
        return _TRANSACTION_EVENT % (number, number, self._transaction, at, at, register_wh, _POWER_W)

    async def boot(self):
        await self.call(
            "BootNotification", reason="PowerUp", chargingStation={"vendorName": "Acme", "model": "Box2"}
        )
        await self.call(
            "StatusNotification", evseId=1, connectorId=1, connectorStatus="Occupied", timestamp=iso()
        )

    async def start(self):
        self._transaction = str(uuid.uuid4())
        await self.call(
            "TransactionEvent",
            eventType="Started",
            triggerReason="Authorized",
            seqNo=0,
            timestamp=_TIMES[0],
            transactionInfo={"transactionId": self._transaction, "chargingState": "Charging"},
            evse={"id": 1, "connectorId": 1},
            idToken={"idToken": self.identity, "type": "Local"},
            meterValue=[
                {"timestamp": _TIMES[0], "sampledValue": [{"value": 0, "context": "Transaction.Begin"}]}
            ],
        )


async def everyone(awaitables):
    return await asyncio.wait_for(asyncio.gather(*awaitables), WAIT_TIMEOUT_S)


async def connect(port, count, kind=Charger):
    """Chargers that all connect at once, boot and report one connector."""

    async def arrive(identity):
        _, charger = await asyncio.get_running_loop().create_connection(
            lambda: kind(identity), "127.0.0.1", port
        )
        await charger._waiter
        await charger.boot()
        return charger

    return await everyone(arrive(f"CP{n}") for n in range(count))


async def charging(port, count, kind=Charger):
    chargers = await connect(port, count, kind)
    await everyone(each.start() for each in chargers)
    return chargers


def drop(chargers):
    for charger in chargers:
        charger.transport.abort()
