"""A day at a charger, live on a clock that is set months back, and ways to read its log."""

import io
import json
from contextlib import closing

from ocppctl.client import Client
from ocppctl.home import Home
from ocppctl.importers import read_logs
from ocppctl.importers.replay import replay
from ocppctl.protocols.ocppj.calls import Call
from ocppctl.timestamps import iso, seconds
from tests.support import station, wire
from tests.support.exchange import Exchange, StationExchange

MARCH = seconds("2026-03-02T06:00:00Z")
IDENTITY, TAG, STRANGER, SERIAL = "DEPOT-NORTH-7", "04A2B6C1D45E80", "guest0042", "SN-55117-Q"


class Day:
    """The same happenings in the messages of either version."""

    def __init__(self, folder, clock, version):
        self.is_2 = version != "1.6"
        self.clock, self.meter_wh, self.charges = clock, 1000, 0
        self.charger = (StationExchange if self.is_2 else Exchange)(
            folder, IDENTITY, clock=clock, heartbeat="5m"
        )
        self.charger.fleet.registry.put_tags([{"idTag": TAG, "status": "Accepted"}])

    async def wait(self, duration_s):
        """Time passes as in a console: it ticks, and the charger sends its heartbeats."""
        for second in range(1, duration_s + 1):
            self.clock.advance(1)
            self.charger.fleet.tick(self.clock.now())
            self.charger.session.tick(self.clock.now())
            if second % 300 == 0:
                await self.charger.call("Heartbeat")

    async def boot(self):
        await self.charger.boot(**{"serialNumber" if self.is_2 else "chargePointSerialNumber": SERIAL})
        await self.status("Available")

    async def status(self, status, **fields):
        await self.wait(2)
        if not self.is_2:
            await self.charger.status(status, **fields)
        elif status in ("Available", "Preparing", "Faulted"):
            await self.charger.status(status.replace("Preparing", "Occupied"))

    async def present(self, tag):
        await self.wait(5)
        await self.charger.call(
            "Authorize", **{"idToken": {"idToken": tag, "type": "ISO14443"}} if self.is_2 else {"idTag": tag}
        )

    async def charge(self, minutes, *, reason="Local", repeats=False):
        await self.status("Preparing")
        await self.present(TAG)
        self.charges += 1
        name, at = f"{SERIAL}-{self.charges}", iso()
        for _ in range(1 + repeats):
            await self.wait(12)
            fields = {"id": name, "seqNo": 0} if self.is_2 else {}
            reply = await self.charger.start(TAG, meter=self.meter_wh, timestamp=at, **fields)
        await self.status("Charging")
        for _ in range(minutes):
            await self.wait(60)
            self.meter_wh += 120
            sample = (station if self.is_2 else wire).sample
            samples = sample(self.meter_wh), sample(7200, "Power.Active.Import", "W")
            if self.is_2:
                await self.charger.event("Updated", *samples, id=name)
            else:
                await self.charger.meter(*samples, transactionId=reply["transactionId"])
        if reason == "Other":
            await self.fault()
        await self.wait(1)
        if self.is_2:
            await self.charger.stop(
                name, self.meter_wh, info={"stoppedReason": reason.replace("Other", "GroundFault")}
            )
        else:
            await self.charger.stop(reply["transactionId"], self.meter_wh, reason=reason)

    async def fault(self):
        info = f"RCD {SERIAL.lower()} at 192.168.7.31"
        await self.status("Faulted", errorCode="GroundFailure", vendorErrorCode="E17", info=info)
        if self.is_2:
            await self.charger.notify("RCD", "Tripped", "true", evse=1, techCode="E17", techInfo=info)

    async def refuse_a_call(self):
        self.charger.session.calls.submit(Call("ClearCache", {}, "test", 30))
        self.charger.session.calls.open()
        await self.charger.answer("ClearCache", {"status": "Rejected"})

    async def reconnect(self, offline_s):
        charger = self.charger
        await self.wait(1)
        charger.session.end("the network failed")
        charger.fleet.disconnect(charger.charger, "the network failed")
        for _ in range(offline_s):
            self.clock.advance(1)
            charger.fleet.tick(self.clock.now())
        self.charger = type(charger)(charger.console.home.path, IDENTITY, charger.console)

    async def live(self):
        self.charger.fleet.tick(self.clock.now())
        await self.boot()
        await self.wait(900)
        await self.charge(10, repeats=True)
        await self.status("Available")
        await self.wait(600)
        await self.status("Preparing")
        await self.present(STRANGER)
        await self.status("Available")
        await self.refuse_a_call()
        await self.charge(4, reason="Other")
        await self.wait(1500)
        await self.reconnect(400)
        await self.boot()
        await self.charger.call("Heartbeat", vendorField=1)
        await self.wait(600)
        await self.charge(20)
        await self.status("Available")
        await self.wait(600)
        self.charger.console.close()
        return self.charger.console.home.path


def stored(home, *methods):
    with Client(home, embed=False) as client:
        return [client.call(method) for method in methods]


def replayed(text, folder, **options):
    """The home that a log's text gives."""
    with closing(io.BytesIO(text.encode())) as file, read_logs([file], **options) as log:
        replay(log, Home(folder))
    return folder


def json_lines(records):
    return "".join(json.dumps(each) + "\n" for each in records)


def tally(findings):
    return sorted((each["rule"], each["count"]) for each in findings)
