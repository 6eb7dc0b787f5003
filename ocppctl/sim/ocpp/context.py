"""What every part of a simulated charger shares: settings, clock, timers, outbox and log."""

import asyncio
import random
import time
from collections import deque
from collections.abc import Callable

from ocppctl import timestamps
from ocppctl.display.text import safe
from ocppctl.sim.ocpp.configuration import SimConfiguration
from ocppctl.sim.ocpp.jobs import Jobs
from ocppctl.sim.ocpp.options import SimOptions
from ocppctl.sim.ocpp.outbox import Outbox
from ocppctl.sim.ocpp.wire import Wire

_LOG_LINES = 200


class SimContext:
    wire: Wire  # set once the behaviour that it needs exists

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
        self.reset_scheduled = False  # likewise, a reset is waiting for the transactions to end
        self.boot_due, self.boot_reason = 0.0, "PowerUp"  # the time is monotonic
        self.rebooting, self.reconnecting, self.powered = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self.powered.set()
        self.log: deque[tuple[float, str]] = deque(maxlen=_LOG_LINES)
        self._on_note = on_note

    def note(self, text: str) -> None:
        line = safe(text)
        self.log.append((time.time(), line))
        if self._on_note:
            self._on_note(line)

    def go_down(self, boot_reason: str) -> None:
        self.boot_reason = boot_reason
        self.rebooting.set()

    def boot_now(self, reason: str) -> None:
        self.boot_due, self.boot_reason = 0.0, reason
        self.outbox.changed.set()

    def serial_number(self) -> str:
        # OCPP 2 compares the serial number with the name in the client certificate (B01.FR.11).
        certified = self.options.version != "1.6" and self.settings["SecurityProfile"] == "3"
        return f"{'' if certified else 'SN-'}{self.identity}"[:25]

    def timestamp(self) -> str:
        return timestamps.iso(time.time() - (7200 if "wrong-clock" in self.faults else 0))
