"""A monitor under a pilot, and what is on its screen."""

import asyncio
import time
from contextlib import asynccontextmanager

from textual import events
from textual.keys import _character_to_key

from ocppctl.commands.tui_bridge import CommandBridge
from ocppctl.home import Home
from ocppctl.tui.app import MonitorApp
from tests.support.waiting import WAIT_TIMEOUT_S


class Operator:
    """Someone at the keyboard, who sees only the screen."""

    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def lines(self):
        return [strip.text for strip in self.app.screen._compositor.render_strips()]

    @property
    def text(self):
        return "\n".join(self.lines)

    def line(self, *words):
        return next((line for line in self.lines if all(word in line for word in words)), None)

    async def press(self, *keys):
        """As a terminal gives them: all at once, with no pause for the screen to settle."""
        for key in keys:
            character = key if len(key) == 1 else " " if key == "space" else None
            name = _character_to_key(key) if len(key) == 1 else key
            self.app.post_message(events.Key(name, character))
        await self.pilot.pause(0.02)

    async def until(self, condition):
        deadline = time.monotonic() + WAIT_TIMEOUT_S
        while not (found := condition()):
            assert time.monotonic() < deadline, f"Waited in vain. The screen shows:\n{self.text}"
            await asyncio.sleep(0.05)
        return found

    async def sees(self, *words):
        """The first line that has all these words, once there is one."""
        return await self.until(lambda: self.line(*words))

    async def no_longer_sees(self, *words):
        await self.until(lambda: not self.line(*words))

    async def command(self, line):
        await self.press(":", *line, "enter")


@asynccontextmanager
async def monitor(folder, size=(80, 24), **options):
    home = Home(folder)
    async with MonitorApp(home, CommandBridge(home), **options).run_test(size=size) as pilot:
        operator = Operator(pilot)
        await operator.until(lambda: pilot.app.controller.site.info)
        yield operator
