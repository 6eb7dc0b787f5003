"""What people do at a charger: by method, by typed line, or by themselves with `auto_activity`."""

import asyncio
import random

from ocppctl import formatting
from ocppctl.display import text
from ocppctl.errors import InputError
from ocppctl.sim.ocpp.behaviour import Behaviour
from ocppctl.sim.ocpp.connector import EMERGENCY_STOP, SimAuthorization, SimConnector
from ocppctl.sim.ocpp.meter import Car
from ocppctl.sim.ocpp.rpc import schema
from ocppctl.values import choose

_USAGE = {
    "plug": ("plug [CONNECTOR]", "Plug a car in."),
    "unplug": ("unplug [CONNECTOR]", "Unplug the cable at the car."),
    "tap": ("tap [CONNECTOR [TAG]]", "Present a tag, to start or to stop a charge."),
    "full": ("full [CONNECTOR]", "Fill the car's battery."),
    "fault": ("fault [CONNECTOR [CODE]]", "Cause a fault. Connector 0 is the whole charger."),
    "clear": ("clear [CONNECTOR]", "Clear the fault."),
    "press-emergency-stop": ("press-emergency-stop", "Press the emergency stop."),
    "release-emergency-stop": ("release-emergency-stop", "Release the emergency stop."),
    "cut-power": ("cut-power", "Cut the charger's power."),
    "restore-power": ("restore-power", "Restore the power, so that the charger boots."),
    "status": ("status", "Show each connector."),
    "help": ("help", "Show this list. The connector is 1 unless you name one."),
}
_LONGEST_TAG = {"1.6": 20, "2.0.1": 36, "2.1": 255}


class EvUser:
    """Each action raises InputError if it makes no sense, and must be called in the event loop."""

    def __init__(self, behaviour: Behaviour) -> None:
        self._context, self._station = behaviour.context, behaviour.station
        self._transactions, self._control = behaviour.transactions, behaviour.control
        self._emergency_stop_pressed = False

    def _connector(self, number: int, lowest: int = 1) -> SimConnector:
        connector = self._station.find(number)
        if connector is None or number < lowest:
            highest = self._context.options.connectors
            raise InputError(
                f"There is no connector {number} for this action.", f"Choose from {lowest} to {highest}."
            )
        return connector

    def _car(self, number: int) -> Car:
        if (car := self._connector(number).meter.car) and not car.gone:
            return car
        raise InputError(f"No car is plugged in to connector {number}.", f"Try: plug {number}")

    def plug(self, connector: int = 1) -> None:
        if (car := self._connector(connector).meter.car) and not car.gone:
            raise InputError(f"Connector {connector} already has a car.", f"Try: unplug {connector}")
        self._transactions.plug(self._connector(connector), Car())

    def unplug(self, connector: int = 1) -> None:
        self._car(connector)
        self._transactions.unplug(self._connector(connector))

    def tap(self, connector: int = 1, tag: str | None = None) -> None:
        """Without a tag, show the one that is charging here, or else the first of the options' tags."""
        chosen = self._connector(connector)
        tag = tag or (chosen.transaction.tag if chosen.transaction else self._context.options.tags[0])
        version = self._context.options.version
        if len(tag) > _LONGEST_TAG[version]:
            raise InputError(
                f"That tag has {len(tag)} characters.", f"OCPP {version} allows {_LONGEST_TAG[version]}."
            )
        self._context.note(f"Tag {tag} is presented at connector {connector}")
        if not self._context.powered.is_set():
            self._context.note("The card reader has no power")
        elif "dead-card-reader" not in self._context.faults:
            self._transactions.present(chosen, SimAuthorization(tag))

    def press_emergency_stop(self) -> None:
        """Every charge ends, and the charger is Faulted until the button is released."""
        if self._emergency_stop_pressed:
            raise InputError("The emergency stop is already pressed.", "Try: release-emergency-stop")
        self._emergency_stop_pressed = True
        self._context.note("The emergency stop is pressed")
        if "ignores-emergency-stop" not in self._context.faults:
            self._station.main.emergency_stop = True
            self._transactions.abort_all(EMERGENCY_STOP)

    def release_emergency_stop(self) -> None:
        if not self._emergency_stop_pressed:
            raise InputError("The emergency stop is not pressed.")
        self._emergency_stop_pressed = self._station.main.emergency_stop = False
        self._context.note("The emergency stop is released")
        self._station.refresh()

    def cut_power(self) -> None:
        """Settings, lists, profiles, availability, registers and queued transaction messages survive."""
        if not self._context.powered.is_set():
            raise InputError("The power is already off.", "Try: restore-power")
        self._context.note("The power is cut")
        self._control.cut_power()

    def restore_power(self) -> None:
        if self._context.powered.is_set():
            raise InputError("The power is already on.")
        self._context.note("The power is restored")
        self._context.powered.set()

    def full(self, connector: int = 1) -> None:
        self._car(connector).soc_percent = 100.0
        self._station.refresh()

    def fault(self, connector: int = 1, code: str = "GroundFailure") -> None:
        """Power stops, but a running transaction stays open and resumes when the fault clears."""
        codes = schema("1.6", "StatusNotification")["properties"]["errorCode"]["enum"]
        faults = [each for each in codes if each != "NoError"]
        self._connector(connector, 0).fault_code = choose(code, faults, "error code")
        self._station.refresh()

    def clear(self, connector: int = 1) -> None:
        if not self._connector(connector, 0).fault_code:
            raise InputError(f"Connector {connector} has no fault of its own.")
        self._connector(connector, 0).fault_code = None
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
        arguments = [int(number), *words[1:]] if "[" in usage else []
        getattr(self, verb.replace("-", "_"))(*arguments)
        return ""

    async def _simulate_users(self, connector: SimConnector) -> None:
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

    async def _visit(self, connector: SimConnector, chance: random.Random) -> None:
        options = self._context.options
        car = Car(
            chance.uniform(10, 60), chance.uniform(20_000, 60_000), chance.choice((16, 24, 32)), swing=0.35
        )
        self._transactions.plug(connector, car)
        await asyncio.sleep(options.visit_s / 60)
        in_use = {each.transaction.tag for each in self._station.vehicle_connectors if each.transaction}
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


def _describe(connector: SimConnector) -> str:
    facts = [connector.status, connector.reported_error]
    if car := connector.meter.car:
        facts += [formatting.power(connector.meter.power_w), f"battery {car.soc_percent:.0f}%"]
    if transaction := connector.transaction:
        facts.append(f"tag {text.safe(transaction.authorization.label)}")
    return f"Connector {connector.number}: {', '.join(filter(None, facts))}"
