"""What people do at a charger: by method, by typed line, or by themselves with `auto_activity`."""

import asyncio
import random

from ocppctl.display import text
from ocppctl.errors import InputError
from ocppctl.sim.ocpp.connector import Connector
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.meter import Car
from ocppctl.sim.ocpp.rpc import schema
from ocppctl.sim.ocpp.station import Station
from ocppctl.sim.ocpp.transactions import Transactions
from ocppctl.values import choose

_USAGE = {
    "plug": ("plug [CONNECTOR]", "Plug a car in."),
    "unplug": ("unplug [CONNECTOR]", "Pull the cable out."),
    "tap": ("tap [CONNECTOR [TAG]]", "Present a tag, to start or to stop a charge."),
    "full": ("full [CONNECTOR]", "Fill the car's battery."),
    "fault": ("fault [CONNECTOR [CODE]]", "Cause a fault. Connector 0 is the whole charger."),
    "clear": ("clear [CONNECTOR]", "Clear the fault."),
    "status": ("status", "Show each connector."),
    "help": ("help", "Show this list. The connector is 1 unless you name one."),
}


class EvUser:
    """Each action raises InputError if it makes no sense, and must be called in the event loop."""

    def __init__(self, context: SimContext, station: Station, transactions: Transactions) -> None:
        self._context, self._station, self._transactions = context, station, transactions

    def _connector(self, number: int, lowest: int = 1) -> Connector:
        connector = self._station.find(number)
        if connector is None or number < lowest:
            highest = self._context.options.connectors
            raise InputError(
                f"There is no connector {number} for this action.", f"Choose from {lowest} to {highest}."
            )
        return connector

    def _car(self, number: int) -> Car:
        if car := self._connector(number).meter.car:
            return car
        raise InputError(f"No car is plugged in to connector {number}.", f"Try: plug {number}")

    def plug(self, connector: int = 1) -> None:
        if self._connector(connector).meter.car:
            raise InputError(f"Connector {connector} already has a car.", f"Try: unplug {connector}")
        self._transactions.plug(self._connector(connector), Car())

    def unplug(self, connector: int = 1) -> None:
        self._car(connector)
        self._transactions.unplug(self._connector(connector))

    def tap(self, connector: int = 1, tag: str | None = None) -> None:
        """Without a tag, show the one that is charging here, or else the first of the options' tags."""
        outlet = self._connector(connector)
        tag = tag or (outlet.transaction.tag if outlet.transaction else self._context.options.tags[0])
        if len(tag) > 20:
            raise InputError(f"That tag has {len(tag)} characters.", "OCPP allows 20.")
        self._context.note(f"Tag {tag} is presented at connector {connector}")
        self._transactions.present(outlet, tag)

    def full(self, connector: int = 1) -> None:
        self._car(connector).soc_percent = 100.0
        self._station.refresh()

    def fault(self, connector: int = 1, code: str = "GroundFailure") -> None:
        """Power stops, but a running transaction stays open and resumes when the fault clears."""
        codes = schema("StatusNotification")["properties"]["errorCode"]["enum"]
        faults = [each for each in codes if each != "NoError"]
        self._connector(connector, 0).error = choose(code, faults, "error code")
        self._station.refresh()

    def clear(self, connector: int = 1) -> None:
        if not self._connector(connector, 0).error:
            raise InputError(f"Connector {connector} has no fault of its own.")
        self._connector(connector, 0).error = None
        self._station.refresh()

    def command(self, line: str) -> str:
        """Do what a typed line says. Returns what to show, mistakes included; empty if notes tell it all."""
        try:
            return self._execute(*line.split()) if line.strip() else ""
        except InputError as error:
            return text.safe(f"{error.message} {error.hint or ''}".strip())

    def _execute(self, verb: str, *words: str) -> str:
        verb = choose("help" if verb == "?" else verb, tuple(_USAGE), "command")
        if verb == "help":
            return "\n".join(f"{usage:<26}{meaning}" for usage, meaning in _USAGE.values())
        if verb == "status":
            return "\n".join(map(_describe, self._station.connectors))
        usage, number = _USAGE[verb][0], words[0] if words else "1"
        if len(words) > usage.count("[") or not (number.isdecimal() and len(number) < 10):
            raise InputError(f"Write it like this: {usage}")
        getattr(self, verb)(int(number), *words[1:])
        return ""

    async def _simulate_users(self, connector: Connector) -> None:
        """Send cars to one connector for ever, leaving alone those that someone else brought."""
        options = self._context.options
        chance = random.Random(f"{options.seed} {self._context.identity} {connector.number}")
        await asyncio.sleep(
            0 if connector.number in options.start_charging else chance.random() * options.visit_s / 2
        )
        while True:
            if connector.status == "Available":
                await self._visit(connector, chance)
            await asyncio.sleep(chance.uniform(0.2, 0.7) * options.visit_s)

    async def _visit(self, connector: Connector, chance: random.Random) -> None:
        options = self._context.options
        car = Car(
            chance.uniform(10, 60), chance.uniform(20_000, 60_000), chance.choice((16, 24, 32)), swing=0.35
        )
        self._transactions.plug(connector, car)
        await asyncio.sleep(options.visit_s / 60)
        in_use = {each.transaction.tag for each in self._station.outlets if each.transaction}
        tags = [tag for tag in options.tags if tag not in in_use]
        if tags and connector.meter.car is car and not connector.transaction:
            tag = chance.choice(tags)
            self.tap(connector.number, tag)
            while self._context.outbox.contains("Authorize"):
                await asyncio.sleep(options.visit_s / 60)
            if connector.transaction:
                await asyncio.sleep(chance.uniform(0.5, 1.5) * options.visit_s)
            if connector.transaction and connector.transaction.tag == tag:
                self.tap(connector.number, tag)
        await asyncio.sleep(options.leave_s)
        if connector.meter.car is car and connector.transaction:
            car.automatic = True  # someone else started it, so the car stays until they are done
        elif connector.meter.car is car:
            self._transactions.unplug(connector)


def _describe(connector: Connector) -> str:
    facts = [connector.status, connector.reported_error]
    if car := connector.meter.car:
        facts += [text.power(connector.meter.power_w), f"battery {car.soc_percent:.0f}%"]
    if transaction := connector.transaction:
        facts.append(f"tag {text.safe(transaction.tag)}")
    return f"Connector {connector.number}: {', '.join(filter(None, facts))}"
