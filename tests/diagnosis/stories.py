"""What happens at a charger, told once and sent as OCPP 1.6 or 2.0.1 to a console on a manual clock."""

import itertools

from ocppctl.core.events import CONSOLE_STOPPED
from ocppctl.timestamps import iso
from tests.support import station, wire
from tests.support.exchange import Exchange, StationExchange

_LINES = ("L1", "L2", "L3")
_NUMBERS = itertools.count(1)


class Story16:
    exchange, sample = Exchange, staticmethod(wire.sample)

    def __init__(self, folder, clock, identity="CP1", console=None):
        self.folder, self.clock, self.identity = folder, clock, identity
        self.charger = self.exchange(folder, identity, console, clock)
        self.console, self.fleet = self.charger.console, self.charger.fleet
        self.listening_since = clock.now()
        self.register = {1: 1000, 2: 5000}
        self.transactions, self.watts = {}, {}
        # While it is set, messages bear this time and not the present one.
        self.back_then = None

    async def begin(self, connectors=2):
        await self.charger.boot()
        for connector in range(1, connectors + 1):
            await self.unplug(connector)
        return self

    async def neighbour(self, identity):
        return await type(self)(self.folder, self.clock, identity, self.console).begin()

    def now(self):
        return iso(self.back_then or self.clock.now())

    def wait(self, seconds):
        for connector, watts in self.watts.items():
            self.register[connector] += round(watts * seconds / 3600)
        if self.back_then:
            self.back_then += seconds
            return
        self.clock.advance(seconds)
        self.console.journal.save_listening(self.listening_since, self.clock.now())

    def stop_listening(self, seconds):
        self.fleet.disconnect(self.charger.charger, CONSOLE_STOPPED, expected=True)
        self.clock.advance(seconds)
        self.listening_since = self.clock.now()

    def drop(self, expected=False):
        self.fleet.disconnect(self.charger.charger, "the connection was lost", expected=expected)

    async def reconnect(self, boot=False):
        earlier, self.charger = self.charger, self.charger.other(self.identity)
        self.charger._next_number = getattr(earlier, "_next_number", None)
        if boot:
            await self.charger.boot()

    async def diagnose(self, **params):
        (found,) = await self.charger.stored("diagnose", charger=self.identity, **params)
        return found

    async def card(self, tag="TAG1"):
        await self.charger.call("Authorize", idTag=tag)

    async def status(self, status, connector=1):
        await self.charger.status(status, connector, timestamp=self.now())

    async def plug(self, connector=1):
        await self.status("Preparing", connector)

    async def unplug(self, connector=1):
        await self.status("Available", connector)

    async def state(self, state, connector=1):
        await self.status(state, connector)

    async def start(self, tag="TAG1", connector=1, state="Charging"):
        reply = await self.charger.start(tag, connector, self.register[connector], timestamp=self.now())
        self.transactions[connector] = reply["transactionId"]
        if state:
            await self.state(state, connector)

    async def stop(self, reason="Local", connector=1):
        meter = self.register[connector]
        await self.charger.stop(self.transactions[connector], meter, reason=reason, timestamp=self.now())

    async def fault(self, code="GroundFailure", vendor_code="E42", connector=1):
        fields = {"errorCode": code, "vendorErrorCode": vendor_code, "timestamp": self.now()}
        await self.charger.status("Faulted", connector, **fields)

    async def repair(self, connector=1):
        await self.unplug(connector)

    async def send_samples(self, samples, connector):
        fields = {"transactionId": self.transactions[connector]}
        await self.charger.meter(*samples, connector=connector, at=self.now(), **fields)

    async def remote_start(self, answer="Accepted", tag="TAG1"):
        await self.charger.ask("RemoteStartTransaction", {"idTag": tag, "connectorId": 1}, {"status": answer})

    async def reset(self):
        await self.charger.ask("Reset", {"type": "Hard"}, {"status": "Accepted"})

    def _profile(self, amperes):
        schedule = {"chargingRateUnit": "A", "chargingSchedulePeriod": [{"startPeriod": 0, "limit": amperes}]}
        kind = {"chargingProfilePurpose": "TxDefaultProfile", "chargingProfileKind": "Relative"}
        return {"stackLevel": 0, **kind}, schedule

    async def limit(self, amperes):
        profile, schedule = self._profile(amperes)
        profile |= {"chargingProfileId": 7, "chargingSchedule": schedule}
        request = {"connectorId": 0, "csChargingProfiles": profile}
        await self.charger.ask("SetChargingProfile", request, {"status": "Accepted"})

    async def clear_limit(self):
        await self.charger.ask("ClearChargingProfile", {"id": 7}, {"status": "Accepted"})

    async def draw(
        self, amperes=16, minutes=3, connector=1, volts=230, offered=None, celsius=None, goes_on=False
    ):
        """`amperes` and `volts` are the same on each line, or three values."""
        amperes, volts = (each if isinstance(each, tuple) else (each,) * 3 for each in (amperes, volts))
        watts = sum(a * v for a, v in zip(amperes, volts, strict=True))
        sample, self.watts[connector] = self.sample, watts
        for _ in range(minutes):
            self.wait(60)
            samples = [
                sample(self.register[connector]),
                sample(watts, "Power.Active.Import", "W"),
                *(
                    sample(a, "Current.Import", "A", phase=line)
                    for line, a in zip(_LINES, amperes, strict=True)
                ),
                *(
                    sample(v, "Voltage", "V", phase=f"{line}-N")
                    for line, v in zip(_LINES, volts, strict=True)
                ),
                *([sample(offered, "Current.Offered", "A")] if offered else []),
                *([sample(celsius, "Temperature", "Celsius")] if celsius else []),
            ]
            await self.send_samples(samples, connector)
        if not goes_on:
            del self.watts[connector]

    async def arrive(self, tag="TAG1", connector=1, state="Charging"):
        self.wait(300)
        await self.plug(connector)
        self.wait(20)
        await self.card(tag)
        await self.start(tag, connector, state)

    async def leave(self, reason="Local", connector=1):
        self.wait(10)
        await self.stop(reason, connector)
        await self.finish(connector)
        self.wait(20)
        await self.unplug(connector)

    async def finish(self, connector):
        await self.status("Finishing", connector)

    async def charge(self, tag="TAG1", connector=1, **drawn):
        await self.arrive(tag, connector)
        await self.draw(connector=connector, **drawn)
        await self.leave(connector=connector)


class Story201(Story16):
    exchange, sample = StationExchange, staticmethod(station.sample)

    async def card(self, tag="TAG1"):
        await self.charger.call("Authorize", idToken={"idToken": tag, "type": "ISO14443"})

    async def plug(self, connector=1):
        await self.status("Occupied", connector)

    async def state(self, state, connector=1):
        await self.charger.event(
            "Updated", id=self.transactions[connector], state=state, timestamp=self.now()
        )

    async def start(self, tag="TAG1", connector=1, state="Charging"):
        self.transactions[connector] = name = f"T{next(_NUMBERS)}"
        await self.charger.start(
            tag, connector, self.register[connector], name, state=state, timestamp=self.now()
        )

    async def stop(self, reason="Local", connector=1):
        info = {"stoppedReason": {"HardReset": "ImmediateReset"}.get(reason, reason)}
        await self.charger.stop(
            self.transactions[connector], self.register[connector], info=info, timestamp=self.now()
        )

    async def finish(self, connector):
        pass

    async def fault(self, code="GroundFailure", vendor_code="E42", connector=1):
        if connector:
            await self.status("Faulted", connector)
        else:
            await self.charger.notify("ChargingStation", "AvailabilityState", "Faulted", timestamp=self.now())
        component = {"GroundFailure": "RCD"}.get(code, "Controller")
        await self.charger.notify(
            component, "Problem", "true", connector, techCode=vendor_code, timestamp=self.now()
        )

    async def send_samples(self, samples, connector):
        await self.charger.event("Updated", *samples, id=self.transactions[connector], timestamp=self.now())

    async def remote_start(self, answer="Accepted", tag="TAG1"):
        request = {"idToken": {"idToken": tag, "type": "Central"}, "remoteStartId": 1, "evseId": 1}
        await self.charger.ask("RequestStartTransaction", request, {"status": answer})

    async def reset(self):
        await self.charger.ask("Reset", {"type": "Immediate"}, {"status": "Accepted"})

    async def limit(self, amperes):
        profile, schedule = self._profile(amperes)
        profile |= {"id": 7, "chargingSchedule": [schedule | {"id": 1}]}
        await self.charger.ask(
            "SetChargingProfile", {"evseId": 0, "chargingProfile": profile}, {"status": "Accepted"}
        )

    async def clear_limit(self):
        await self.charger.ask("ClearChargingProfile", {"chargingProfileId": 7}, {"status": "Accepted"})


async def open_story(kind, folder, clock, connectors=2):
    story = kind(folder, clock)
    story.fleet.registry.put_tags([{"idTag": tag, "status": "Accepted"} for tag in ("TAG1", "TAG2")])
    return await story.begin(connectors)


def outcomes(found):
    return [(each["outcome"], each["side"]) for each in found["attempts"]]


def rules(found):
    return [each["rule"] for each in found["problems"]]
