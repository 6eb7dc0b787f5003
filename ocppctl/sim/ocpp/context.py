"""What every part of a simulated charger shares: settings, clock, timers, outbox and log."""

import asyncio
import random
import time
from collections import deque
from collections.abc import Callable

from ocppctl import clock
from ocppctl.display.text import safe
from ocppctl.sim.ocpp.configuration import SimConfiguration
from ocppctl.sim.ocpp.jobs import Jobs
from ocppctl.sim.ocpp.options import SimOptions
from ocppctl.sim.ocpp.outbox import Outbox

_LOG_LINES = 200


class SimContext:
    def __init__(
        self, identity: str, options: SimOptions, tls: bool, on_note: Callable[[str], None] | None
    ) -> None:
        self.identity, self.options, self.faults = identity, options, options.faults
        self.tls = tls
        self.settings = SimConfiguration(options, tls)
        self.jobs, self.outbox = Jobs(), Outbox()
        self.random = random.Random(f"{options.seed} {identity}")
        self.registration: str | None = None  # the answer to the last boot since the power came on
        self.firmware_version = options.firmware_version
        self.updating = False  # firmware is ready to install, so no new transaction starts
        self.rebooting = asyncio.Event()
        self.log: deque[tuple[float, str]] = deque(maxlen=_LOG_LINES)
        self._on_note = on_note

    def note(self, text: str) -> None:
        line = safe(text)
        self.log.append((time.time(), line))
        if self._on_note:
            self._on_note(line)

    def timestamp(self) -> str:
        return clock.iso(time.time() - (7200 if "wrong-clock" in self.faults else 0))
