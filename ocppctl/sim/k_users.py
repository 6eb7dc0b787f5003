"""The people at a simulated K Charger: one who types commands, and seeded ones for the demo."""

import asyncio
import re
from collections.abc import Callable
from random import Random

from ocppctl.errors import InputError
from ocppctl.protocols.kcharger.status import EMERGENCY_STOP
from ocppctl.sim.k_channel import KChannel
from ocppctl.sim.k_options import KOptions
from ocppctl.values import choose

# Each command's arguments and effect. The channel may be left out where it is the only argument.
COMMANDS = {
    "plug": ("[CHANNEL]", "plug a car in"),
    "unplug": ("[CHANNEL]", "unplug the car, which ends its charge"),
    "tap": ("CHANNEL CARD", "tap an RF card"),
    "pin": ("CHANNEL MEMBER PIN", "enter a member number and PIN"),
    "pay": ("CHANNEL WON", "pay with an IC card"),
    "cancel": ("[CHANNEL]", "cancel the last card before its charge begins"),
    "stop": ("[CHANNEL]", "press the stop button"),
    "fault": ("CHANNEL CODE", "report a fault, by its hex status code, such as 0C"),
    "clear": ("[CHANNEL]", "clear the fault"),
    "press-emergency-stop": ("", "press the emergency stop"),
    "release-emergency-stop": ("", "release the emergency stop"),
    "cut-power": ("", "cut the power"),
    "restore-power": ("", "restore the power"),
    "reboot": ("", "cut the power and start again"),
    "port": ("", "move to a new source port"),
    "status": ("", "show each channel"),
    "help": ("", "list these commands"),
}


class KUser:
    """What a person does at the channels. An impossible action raises InputError."""

    def __init__(self, options: KOptions, channels: list[KChannel]) -> None:
        self.options, self.channels = options, channels
        self._payments = 0
        self._emergency_stop_pressed = False

    def channel(self, index: int) -> KChannel:
        if not 1 <= index <= len(self.channels):
            raise InputError("There is no such channel.", f"Choose from 1 to {len(self.channels)}.")
        return self.channels[index - 1]

    def plug(self, channel: int = 1) -> None:
        self.channel(channel).plug()

    def unplug(self, channel: int = 1) -> None:
        self.channel(channel).unplug()

    def tap(self, channel: int, card: str) -> None:
        self.channel(channel).tap(card)

    def pin(self, channel: int, member: str, pin: str) -> None:
        self.channel(channel).tap(member, pin)

    def pay(self, channel: int, fee_won: int) -> None:
        self._payments += 1
        self.channel(channel).pay(fee_won, f"{self._payments:020d}")

    def cancel(self, channel: int = 1) -> None:
        self.channel(channel).cancel()

    def stop(self, channel: int = 1) -> None:
        self.channel(channel).stop()

    def fault(self, channel: int, code: int) -> None:
        self.channel(channel).fault(code)

    def clear(self, channel: int = 1) -> None:
        self.channel(channel).clear()

    def press_emergency_stop(self) -> None:
        if self._emergency_stop_pressed:
            raise InputError("The emergency stop is already pressed.", "Use: release-emergency-stop")
        self._emergency_stop_pressed = True
        if "ignores-emergency-stop" not in self.options.faults:
            for channel in self.channels:
                channel.fault(EMERGENCY_STOP)

    def release_emergency_stop(self) -> None:
        if not self._emergency_stop_pressed:
            raise InputError("The emergency stop is not pressed.")
        self._emergency_stop_pressed = False
        for channel in self.channels:
            if channel.fault_code == EMERGENCY_STOP:
                channel.clear()


def usage(verb: str) -> str:
    return f"{verb} {COMMANDS[verb][0]}".rstrip()


def parse_command(line: str) -> tuple[str, list[int | str]]:
    """The verb and its arguments. Errors never quote an argument, which may be a misplaced PIN."""
    word, *words = line.split()
    verb = choose(word, list(COMMANDS), "command")
    names = COMMANDS[verb][0].split()
    if names == ["[CHANNEL]"]:
        names, words = ["CHANNEL"], words or ["1"]
    if len(words) != len(names):
        raise InputError(f"Wrong number of arguments for {verb}.", f"Use: {usage(verb)}")
    return verb, [_argument(verb, name, text) for name, text in zip(names, words, strict=True)]


def _argument(verb: str, name: str, text: str) -> int | str:
    if name == "CODE":
        if re.fullmatch(r"(0[xX])?[0-9a-fA-F]{1,2}", text):
            return int(text, 16)
        raise InputError("CODE must be two hex digits, such as 0C.", f"Use: {usage(verb)}")
    if name in ("CHANNEL", "WON"):
        if re.fullmatch(r"[0-9]{1,9}", text):
            return int(text)
        raise InputError(f"{name} must be a whole number.", f"Use: {usage(verb)}")
    return text


async def simulate_users(channel: KChannel, options: KOptions, interval_s: Callable[[], float]) -> None:
    """Cars arrive, tap, charge and leave, paced in report intervals so that every step is seen."""
    random = Random(f"{options.seed} {options.id} {channel.index}")

    async def wait(least: float, most: float) -> None:
        await asyncio.sleep(random.uniform(least, most) * interval_s())

    # An operator may act between any two steps, so each looks before it acts.
    while True:
        await wait(1, 5)
        if not channel.plugged:
            channel.plug()
        await wait(1, 3)
        if channel.plugged and not channel.charge:
            channel.tap(random.choice(options.cards))
        await wait(2, 3)
        if channel.charge:
            await wait(15, 45)
        if channel.charge:
            channel.stop()
        await wait(1, 3)
        if channel.plugged:
            channel.unplug()
