"""Generated charges of a conforming charger raise no warning, and end with the right energy."""

import random

import pytest

from ocppctl.timestamps import iso
from tests.support import station
from tests.support.exchange import Exchange, StationExchange
from tests.support.wire import sample

STEP_S = 10
MEASURANDS = ("power", "current", "voltage", "offer")


class Charge:
    """The physics of one charge, and a charger that reports it in one of many legal ways."""

    def __init__(self, charger, clock, seed):
        self.charger, self.clock = charger, clock
        self.random = random.Random(seed)
        choose = self.random.choice
        self.is_dc = seed % 3 == 0
        self.lines = 1 if self.is_dc else choose([1, 3])
        self.volts = choose([380, 780]) if self.is_dc else self.random.uniform(215, 250)
        self.offered_a = choose([60, 200]) if self.is_dc else choose([6, 16, 32])
        self.interval_s = choose([30, 60, 300, 900])
        self.aligned_s = choose([None, 900])
        self.step_wh = choose([1, 100, 1000])
        self.rounding = choose([int, round])
        self.step_w = choose([1, 100])
        self.measurands = [each for each in MEASURANDS if self.random.random() < 0.7]
        self.by_phase = not self.is_dc and self.random.random() < 0.7
        self.between_lines = self.random.random() < 0.3
        self.stamps_status = self.random.random() < 0.5
        self.register_wh = self.random.uniform(0, choose([900, 5e6]))
        self.amps = 0
        self.status, self.transaction, self.backlog = None, None, None

    def samples(self, context):
        register_wh = self.rounding(self.register_wh / self.step_wh) * self.step_wh
        found = [sample(register_wh / 1000, unit="kWh")]
        phases = [{"phase": f"L{n}"} for n in (1, 2, 3)] if self.by_phase else [{}]
        if "power" in self.measurands:
            watts = self.amps * self.volts * self.lines + self.random.uniform(0, 15)
            found.append(sample(round(watts / self.step_w) * self.step_w, "Power.Active.Import", "W"))
        for n, phase in enumerate(phases):
            if "current" in self.measurands:
                found.append(sample(round(self.amps * (n < self.lines), 1), "Current.Import", "A", **phase))
            if "voltage" in self.measurands and self.by_phase and self.between_lines:
                found.append(
                    sample(round(self.volts * 1.73), "Voltage", "V", phase=f"L{n + 1}-L{(n + 1) % 3 + 1}")
                )
            elif "voltage" in self.measurands:
                stray = 0 if self.is_dc and not self.amps else 1 if n < self.lines else self.random.random()
                found.append(sample(round(self.volts * stray), "Voltage", "V", **phase))
        if "offer" in self.measurands:
            found.append(sample(self.offered_a, "Current.Offered", "A"))
        return [each | {"context": context} for each in found]

    async def queue(self, action, **payload):
        if self.backlog is None:
            await self.charger.call(action, **payload)
        else:
            self.backlog.append((action, payload))

    async def report(self, status):
        self.status = status
        if self.backlog is None:
            await self.charger.status(status, **({"timestamp": iso()} if self.stamps_status else {}))

    async def reconnect(self):
        backlog, self.backlog, self.charger = self.backlog, None, self.charger.other("CP1")
        await self.report(self.status)
        for action, payload in backlog:
            await self.queue(action, **payload)

    async def send_samples(self, context):
        entry = {"timestamp": iso(), "sampledValue": self.samples(context)}
        named = {"transactionId": self.transaction} if context == "Sample.Periodic" else {}
        await self.queue("MeterValues", connectorId=1, meterValue=[entry], **named)

    async def start(self, start_wh):
        self.transaction = (await self.charger.start(meter=start_wh))["transactionId"]

    async def stop(self, stop_wh):
        await self.queue(
            "StopTransaction", transactionId=self.transaction, meterStop=stop_wh, timestamp=iso()
        )

    async def step(self):
        self.clock.advance(STEP_S)
        self.register_wh += self.amps * self.volts * self.lines * STEP_S / 3600
        for every_s, context in ((self.interval_s, "Sample.Periodic"), (self.aligned_s, "Sample.Clock")):
            is_periodic = context == "Sample.Periodic"
            if every_s and self.clock.now() % every_s < STEP_S and (self.transaction or not is_periodic):
                await self.send_samples(context)
        if self.backlog is None:
            self.charger.fleet.review(self.charger.charger, self.clock.now())

    async def run(self):
        steps = self.random.randrange(60, 400)
        pause, resume, lower, drop, back = (self.random.randrange(steps * 3 // 2) for _ in range(5))
        await self.report("Available")
        await self.report("Preparing")
        start_wh = int(self.register_wh)
        await self.start(start_wh)
        await self.report(self.random.choice(["SuspendedEV", "SuspendedEVSE", "Charging"]))
        for n in range(steps):
            is_paused = pause <= n < resume
            taper = min(1, 0.02 + 3 * (1 - n / steps))
            # The car follows an offer, and the status follows the car, one step late.
            was_paused, self.amps = not self.amps, 0 if is_paused else self.offered_a * taper
            if n and self.status != (status := "SuspendedEV" if was_paused else "Charging"):
                await self.report(status)
            if n == lower:
                self.offered_a = max(6, self.offered_a // 2)
            if n == drop:
                self.backlog = []
            elif n == back and self.backlog is not None:
                await self.reconnect()
            await self.step()
        stop_wh, self.amps = int(self.register_wh), 0
        await self.stop(stop_wh)
        self.transaction = None
        await self.report("Finishing")
        await self.report("Available")
        for _ in range(100):
            await self.step()
        if self.backlog is not None:
            await self.reconnect()
        return stop_wh - start_wh


class StationCharge(Charge):
    """The same charge in OCPP 2.0.1, with one of three start points and one of two stop points."""

    def __init__(self, charger, clock, seed):
        super().__init__(charger, clock, seed)
        self.start_point = ("PowerPathClosed", "EVConnected", "Authorized")[seed // 2 % 3]
        self.stops_at_unplug = seed % 2
        self.uses_events, self.repeats_history = (self.random.random() < 0.5 for _ in range(2))
        self.number, self.plug, self.history = self.random.choice([0, 266]), None, []

    def samples(self, context):
        return [
            station.sample(float(each.pop("value")) * 10, multiplier=-1, **each)
            for each in super().samples(context)
        ]

    async def event(self, kind, trigger, state=None, entries=(), **fields):
        info = {"transactionId": "a-1", **({"chargingState": state} if state else {})}
        fields |= {"meterValue": list(entries)} if entries else {}
        fields |= {} if self.backlog is None else {"offline": True}
        self.number += 1
        await self.queue(
            "TransactionEvent",
            eventType=kind,
            timestamp=iso(),
            triggerReason=trigger,
            seqNo=self.number - 1,
            transactionInfo=info,
            **fields,
        )

    def register(self, context, amount_wh):
        return {"timestamp": iso(), "sampledValue": [station.sample(amount_wh, context=context)]}

    async def report_plug(self):
        if self.backlog is None and self.uses_events:
            await self.charger.notify("Connector", "AvailabilityState", self.plug, evse=1, plug=1)
        elif self.backlog is None:
            await self.charger.status(self.plug)

    async def report(self, status):
        previous, self.status = self.status, status
        if status in ("Available", "Preparing") or status == previous:
            self.plug = "Available" if status == "Available" else "Occupied"
            await self.report_plug()
        elif self.transaction:
            await self.event("Updated", "ChargingStateChanged", status)
        if self.backlog is None and status != previous:
            assert self.charger.connector()["status"] == status

    async def reconnect(self):
        await super().reconnect()
        assert self.charger.connector()["status"] == self.status

    async def send_samples(self, context):
        entry = {"timestamp": iso(), "sampledValue": self.samples(context)}
        if self.transaction and (context == "Sample.Periodic" or self.uses_events):
            trigger = "MeterValuePeriodic" if context == "Sample.Periodic" else "MeterValueClock"
            await self.event("Updated", trigger, entries=[entry])
            self.history += [entry] * self.repeats_history
        else:
            await self.queue("MeterValues", evseId=1, meterValue=[entry])

    async def start(self, start_wh):
        self.transaction, token = "a-1", {"idToken": {"idToken": "TAG1", "type": "ISO14443"}}
        plugged = {
            "evse": {"id": 1, "connectorId": 1},
            "entries": [self.register("Transaction.Begin", start_wh)],
        }
        if self.start_point == "EVConnected":
            await self.event("Started", "CablePluggedIn", "EVConnected", **plugged)
            await self.event("Updated", "Authorized", **token)
        elif self.start_point == "Authorized":
            await self.event("Started", "Authorized", **token)
            await self.event("Updated", "CablePluggedIn", "EVConnected", **plugged)
        else:
            await self.event("Started", "Authorized", "EVConnected", **plugged, **token)

    async def stop(self, stop_wh):
        entries = [*self.history[-30:], self.register("Transaction.End", stop_wh)]
        if self.stops_at_unplug:
            await self.event("Updated", "StopAuthorized", "EVConnected")
            for _ in range(30):
                await self.step()
            await self.event("Ended", "EVCommunicationLost", "Idle", entries)
        else:
            await self.event("Ended", "StopAuthorized", "EVConnected", entries)


@pytest.mark.parametrize(
    ("kind", "seed"),
    [*((Charge, seed) for seed in range(24)), *((StationCharge, seed) for seed in range(18))],
)
async def test_a_conforming_charge_raises_no_warning(charger, clock, kind, seed):
    clock.advance_to(clock.now() // 3600 * 3600 + 3600 + 10 * seed)
    exchange = StationExchange if kind is StationCharge else Exchange
    energy_wh = await kind(exchange(charger.console.home.path, "CP1", charger.console), clock, seed).run()
    assert [
        each.message for each in charger.fleet.findings.of(["CP1"]) if each.definition.severity != "info"
    ] == []
    assert [(each["energyWh"], each["notes"]) for each in await charger.stored("transactions")] == [
        (energy_wh, [])
    ]
