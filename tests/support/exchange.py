"""A session on a real journal but without a socket, for scripted exchanges by the thousand."""

import asyncio
import json

from ocppctl import settings
from ocppctl.core.clock import ManualClock
from ocppctl.home import Home
from ocppctl.protocols import table
from ocppctl.protocols.ocppj.active import ActiveSession
from ocppctl.protocols.ocppj.calls import Call
from ocppctl.protocols.ocppj.frames import WebSocketMessage
from ocppctl.server.central_system import CentralSystem
from ocppctl.server.methods import METHODS
from ocppctl.server.methods.dispatch import Caller
from ocppctl.timestamps import iso
from tests.support.station import ScriptedStation
from tests.support.wire import Scripted


class Exchange(Scripted):
    protocol = "ocpp1.6"

    def __init__(self, folder, identity="CP1", console=None, clock=None, **flags):
        super().__init__(None)
        home = Home(folder)
        self.console = console or CentralSystem(home, settings.load(home, flags), clock=clock)
        self.fleet = self.console.fleet
        self.charger = self.fleet.connect(identity, self.protocol, "127.0.0.1:1", "127.0.0.1")
        # Many tests date a charge back, and do not mean one from before the visit.
        self.charger.persisted_state["visitBeganAt"] = 0
        self.session = ActiveSession(
            self.fleet,
            self.charger,
            table.ocpp_version(self.protocol),
            lambda message: not self.sent.append(json.loads(message.data)),
        )
        self.sent = []

    def other(self, identity):
        return type(self)(self.console.home.path, identity, self.console)

    async def send(self, frame, binary=False):
        data = (
            frame
            if isinstance(frame, bytes)
            else (frame if isinstance(frame, str) else json.dumps(frame)).encode()
        )
        self.session.receive(WebSocketMessage(data, binary))
        # The commit that a transaction message waits for.
        if isinstance(self.fleet.clock, ManualClock):
            self.fleet.clock.advance()
        await asyncio.sleep(0)

    async def receive(self):
        return self.sent.pop(0)

    async def ask(self, action, request, reply):
        """The console calls, and the charger gives this reply."""
        self.session.calls.submit(Call(action, request, "test", 30))
        await self.answer(action, reply)

    def findings(self):
        return {finding.rule: finding.to_json() for finding in self.fleet.findings.of([self.charger.id])}

    def messages(self):
        return [finding.message for finding in self.fleet.findings.of([self.charger.id])]

    def connector(self, number=1):
        return next(each for each in self.fleet.describe(self.charger)["connectors"] if each["id"] == number)

    async def stored(self, method, **params):
        return [row async for page in METHODS[method](Caller(self.console), **params) for row in page]


class StationExchange(Exchange, ScriptedStation):
    protocol = "ocpp2.0.1"

    def now(self):
        return iso(self.fleet.clock.now())


class StationExchange21(StationExchange):
    protocol = "ocpp2.1"
