"""A session on a real journal but without a socket, for scripted exchanges by the thousand."""

import asyncio
import json

from ocppctl import settings
from ocppctl.core.clock import ManualClock
from ocppctl.home import Home
from ocppctl.protocols.ocpp16.protocol import PROTOCOL
from ocppctl.protocols.ocppj.active import ActiveSession
from ocppctl.protocols.ocppj.frames import WebSocketMessage
from ocppctl.server.central_system import CentralSystem
from ocppctl.server.methods import METHODS
from ocppctl.server.methods.dispatch import Caller
from tests.support.wire import Scripted


class Exchange(Scripted):
    def __init__(self, folder, identity="CP1", console=None, clock=None, **flags):
        super().__init__(None)
        home = Home(folder)
        self.console = console or CentralSystem(home, settings.load(home, flags), clock=clock)
        self.fleet = self.console.fleet
        self.charger = self.fleet.connect(identity, "ocpp1.6", "127.0.0.1:1", "127.0.0.1")
        self.session = ActiveSession(
            self.fleet, self.charger, PROTOCOL, lambda message: not self.sent.append(json.loads(message.data))
        )
        self.sent = []

    def other(self, identity):
        return Exchange(self.console.home.path, identity, self.console)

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

    def findings(self):
        return {finding.rule: finding.to_json() for finding in self.fleet.findings.of([self.charger.id])}

    def messages(self):
        return [finding.message for finding in self.fleet.findings.of([self.charger.id])]

    def connector(self, number=1):
        return next(each for each in self.fleet.describe(self.charger)["connectors"] if each["id"] == number)

    async def stored(self, method, **params):
        return [row async for page in METHODS[method](Caller(self.console), **params) for row in page]
