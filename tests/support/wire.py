"""A charger that sends exactly what a test tells it to."""

import asyncio
import itertools
import json
from contextlib import asynccontextmanager, suppress

from websockets.asyncio.client import connect

from ocppctl.timestamps import iso
from tests.support.waiting import WAIT_TIMEOUT_S


class Scripted:
    def __init__(self, socket):
        self.socket = socket
        self._ids = itertools.count(1)

    async def send(self, frame):
        await self.socket.send(frame if isinstance(frame, str | bytes) else json.dumps(frame))

    async def receive(self):
        return json.loads(await asyncio.wait_for(self.socket.recv(), WAIT_TIMEOUT_S))

    async def exchange(self, frame):
        await self.send(frame)
        return await self.receive()

    async def call(self, action, /, **payload):
        """The payload of the reply, which must be the very next frame."""
        message_id = f"m{next(self._ids)}"
        reply = await self.exchange([2, message_id, action, payload])
        assert reply[:2] == [3, message_id], reply
        return reply[2]

    async def answer(self, action, reply):
        """Expect a call, answer it, and give its payload."""
        kind, message_id, called, payload = await self.receive()
        assert (kind, called) == (2, action)
        await self.send([3, message_id, reply])
        return payload

    async def boot(self, **fields):
        return await self.call(
            "BootNotification", **{"chargePointVendor": "Acme", "chargePointModel": "Box1"} | fields
        )

    async def status(self, status, connector=1, **fields):
        return await self.call(
            "StatusNotification",
            **{"connectorId": connector, "status": status, "errorCode": "NoError"} | fields,
        )

    async def start(self, tag="TAG1", connector=1, meter=1000, **fields):
        return await self.call(
            "StartTransaction",
            **{"connectorId": connector, "idTag": tag, "meterStart": meter, "timestamp": iso()} | fields,
        )

    async def stop(self, transaction, meter, **fields):
        return await self.call(
            "StopTransaction",
            **{"transactionId": transaction, "meterStop": meter, "timestamp": iso()} | fields,
        )

    async def meter(self, *samples, connector=1, at=None, **fields):
        entry = {"timestamp": at or iso(), "sampledValue": list(samples)}
        return await self.call("MeterValues", connectorId=connector, meterValue=[entry], **fields)


def sample(value, measurand=None, unit=None, **fields):
    labels = {"measurand": measurand, "unit": unit}
    return {"value": str(value), **{name: label for name, label in labels.items() if label}, **fields}


@asynccontextmanager
async def scripted(url, identity="CP1", *, boot=True, **options):
    options = {
        "subprotocols": ["ocpp1.6"],
        "proxy": None,
        "open_timeout": WAIT_TIMEOUT_S,
        "max_size": None,
        "ping_interval": None,
    } | options
    async with connect(f"{url}/{identity}", **options) as socket:
        charger = Scripted(socket)
        if boot:
            await charger.boot()
        yield charger


@asynccontextmanager
async def running(*simulators):
    """Simulators of either protocol, running for the length of the block."""
    tasks = [asyncio.create_task(each.run()) for each in simulators]
    try:
        yield simulators[0]
    finally:
        for task in tasks:
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task


@asynccontextmanager
async def simulated(site, identity="CP1", **options):
    """A quick simulated OCPP charger that has booted and reported its connectors."""
    from ocppctl.sim.ocpp import SimOptions, SimulatedCharger

    quick = {
        "meter_interval_s": 0.2,
        "reboot_s": 0.05,
        "install_s": 0.05,
        "reconnect_s": 0.05,
        "leave_s": 0.05,
    }
    chosen = SimOptions(**quick | options)
    async with running(SimulatedCharger(site.url, identity, chosen)) as charger:
        await site.call("wait", charger=identity, connector=chosen.connectors, timeout=WAIT_TIMEOUT_S)
        yield charger


HEADERS = {
    "Host": "127.0.0.1:9000",
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
    "Sec-WebSocket-Protocol": "ocpp1.6",
}


class Bare:
    """A WebSocket client of a few lines, which unlike a library can get its handshake wrong and never
    pongs.
    """

    def __init__(self, reader, writer, head):
        self.reader, self.writer, self.head = reader, writer, head
        self.status = int(head.split()[1])
        self.pings = 0

    def write(self, data, first_byte=0x81):
        size = bytes([0x80 | len(data)]) if len(data) < 126 else b"\xff" + len(data).to_bytes(8)
        self.writer.write(bytes([first_byte]) + size + bytes(4) + data)

    async def send(self, message):
        self.write(message.encode() if isinstance(message, str) else message)

    async def frame(self):
        first, size = await self.reader.readexactly(2)
        if size >= 126:
            size = int.from_bytes(await self.reader.readexactly(2 if size == 126 else 8))
        return first & 0x0F, await self.reader.readexactly(size)

    async def recv(self):
        while (frame := await self.frame())[0] == 9:
            self.pings += 1
        assert frame[0] == 1, frame
        return frame[1]

    async def close_code(self):
        while (frame := await asyncio.wait_for(self.frame(), WAIT_TIMEOUT_S))[0] != 8:
            pass
        return int.from_bytes(frame[1][:2])


@asynccontextmanager
async def bare(port, target="/CP1", *, source="127.0.0.1", newline="\r\n", **headers):
    """A header set to None is left out; underscores in its name are hyphens."""
    chosen = HEADERS | {name.replace("_", "-"): value for name, value in headers.items()}
    lines = [
        f"GET {target} HTTP/1.1",
        *(f"{name}: {value}" for name, value in chosen.items() if value),
        "",
        "",
    ]
    reader, writer = await asyncio.open_connection("127.0.0.1", port, local_addr=(source, 0))
    try:
        writer.write(newline.join(lines).encode())
        head = await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), WAIT_TIMEOUT_S)
        yield Scripted(Bare(reader, writer, head.decode()))
    finally:
        writer.close()
