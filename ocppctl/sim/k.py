"""A simulated K Charger. It sends first, and takes a command only if an answer announced it."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ocppctl.display.text import safe
from ocppctl.errors import InputError
from ocppctl.protocols.kcharger.codec import CodecError, KFrame, Type, decode, encode, next_sequence
from ocppctl.protocols.kcharger.elements import REBOOT_CODE
from ocppctl.protocols.kcharger.identity import normalise
from ocppctl.protocols.kcharger.status import Response, device_status, interval_seconds
from ocppctl.sim import k_users
from ocppctl.sim.k_channel import KChannel, SharedState, SimReport
from ocppctl.sim.k_firmware import Upgrader
from ocppctl.sim.k_network import UdpEndpoint
from ocppctl.sim.k_options import KOptions

__all__ = ["KChargerSim", "KOptions"]

# In simulated seconds.
_OWN_INTERVAL_S = 60
_REPEAT_S = 180
_REPEAT_LAST_READING_S = 15
_REPEAT_INIT_S = 5
_BOOT_S = 2

_MOST_QUEUED = 1024
_SINCE_V1 = (Type.UPGRADE_REQUEST, Type.REBOOT_REQUEST)
_COMMANDS = (Type.ACCESS_REQUEST, Type.CANCEL_REQUEST, *_SINCE_V1)


class KChargerSim(k_users.KUser):
    """Call everything from the loop that awaits `run`. Impossible actions raise InputError."""

    def __init__(
        self,
        address: tuple[str, int],
        options: KOptions | None = None,
        on_note: Callable[[str], None] | None = None,
    ) -> None:
        options = options or KOptions()
        self.id = str(normalise(options.id))
        self.on_note = on_note
        self.online = asyncio.Event()  # set while the last init has been answered
        self.missed_commands = 0  # came unannounced, when the port was closed
        self.network = UdpEndpoint(address, options, self._receive)
        self._shared = SharedState(options, self._queue, self._note, options.no_auth)
        super().__init__(options, [KChannel(index + 1, self._shared) for index in range(options.channels)])
        self._upgrader = Upgrader(options, self._note)
        self._reports: deque[SimReport] = deque(maxlen=_MOST_QUEUED)
        self._changed = asyncio.Event()
        self._sequence = 0
        self._interval_code = 0
        self._asked: tuple[KFrame, Callable[[KFrame], None]] | None = None
        self._early: deque[KFrame] = deque(maxlen=8)
        self._pending = 0
        self._last_command: KFrame | None = None
        self._rebooting = False
        self._powered = asyncio.Event()
        self._powered.set()

    @property
    def firmware(self) -> str:
        return self._upgrader.version

    @property
    def image(self) -> bytes | None:
        """The last firmware image received whole."""
        return self._upgrader.image

    def cut_power(self) -> None:
        """The firmware, the authentication mode and the cables stay. A running charge is lost."""
        if not self._powered.is_set():
            raise InputError("The power is already off.", "Use: restore-power")
        self._note("the power is cut")
        self._powered.clear()
        self._lose_power()

    def restore_power(self) -> None:
        if self._powered.is_set():
            raise InputError("The power is already on.")
        self._powered.set()
        self.reboot()  # which also forgets the cards that were tapped meanwhile

    def reboot(self) -> None:
        self._note("rebooting")
        self._lose_power()

    def _lose_power(self) -> None:
        self._upgrader.end()
        for channel in self.channels:
            channel.lose_power()
        self._shared.booted_at = time.monotonic()
        self._reports.clear()
        self._asked, self._pending, self._rebooting = None, 0, True
        self.online.clear()
        self._changed.set()

    def change_port(self) -> None:
        self.network.change_port()
        self._note("moving to a new source port")

    def command(self, line: str) -> str:
        """Do what a typed line such as `tap 1 CARD` says. Only `help` and `status` have an answer."""
        if not line.strip():
            return ""
        verb, arguments = k_users.parse_command(line)
        if verb == "help":
            return "\n".join(
                f"{k_users.usage(name):24}{what}" for name, (_, what) in k_users.COMMANDS.items()
            )
        if verb == "status":
            return "\n".join(f"channel {each.index}: {device_status(each.status)}" for each in self.channels)
        getattr(self, "change_port" if verb == "port" else verb.replace("-", "_"))(*arguments)
        return ""

    async def run(self) -> None:
        """Run until cancelled. Raises LocalError if the address can't be sent to."""
        jobs = [self.network.run(), self._run_protocol()]
        if self.options.auto_activity:
            jobs += [k_users.simulate_users(each, self.options, self._interval_s) for each in self.channels]
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    # Sending

    async def _run_protocol(self) -> None:
        while True:
            await self._initialise()
            while not self._rebooting:
                await self._report_next()
            await self._powered.wait()
            await asyncio.sleep(self._real_s(_BOOT_S))
            self._rebooting, self._sequence = not self._powered.is_set(), 0

    async def _initialise(self) -> None:
        options = self.options
        fields = {
            "init_type": 0,
            "firmware": self.firmware,
            "model": "KL40" if options.framing == "a" else "KL51",
            "modem": "110D5",
            "protocol": options.protocol,
            "channels": options.channels if options.protocol >= 1 else None,
        }
        await self._ask(Type.INIT_REQUEST, fields, self._initialised, _REPEAT_INIT_S)

    def _initialised(self, answer: KFrame) -> None:
        self._note(f"initialised with firmware {self.firmware}")
        first, last = answer.fields.get("numbers", (1, len(self.channels)))
        for number, channel in enumerate(self.channels, first):
            if self.options.protocol >= 1:
                channel.number = number if number <= last else None
            if not self._can_report(channel):
                self._note(f"channel {channel.index}: no reports are sent, as it has no charger number")
            channel.announce()
        self.online.set()

    def _can_report(self, channel: KChannel) -> bool:
        return channel.number is not None or self.options.protocol < 1

    def _queue(self, report: SimReport) -> None:
        self._reports.append(report)
        self._changed.set()

    async def _report_next(self) -> None:
        if self._reports:
            channel, type_, fields, last = self._reports.popleft()
            if self._can_report(channel):
                repeat_s = _REPEAT_LAST_READING_S if last else _REPEAT_S
                await self._ask(type_, fields | {"number": channel.number}, channel.answered, repeat_s)
            channel.reported_at = time.monotonic()
            return
        channel = min(self.channels, key=lambda each: each.reported_at)
        due_in_s = channel.reported_at + self._interval_s() - time.monotonic()
        if not await self._wait(lambda: bool(self._reports), due_in_s):
            channel.tick()

    async def _ask(
        self, type_: Type, fields: dict[str, Any], on_answer: Callable[[KFrame], None], first_repeat_s: float
    ) -> None:
        """Send a report until it is answered, then wait for whatever the answer announces."""
        self._sequence = next_sequence(self._sequence)
        report = KFrame(self.id, type_, self._sequence, fields, self.options.framing)
        self._asked = report, on_answer
        self._early.clear()
        repeat_s = first_repeat_s
        while True:
            self._send(report)
            if await self._wait(lambda: self._asked is None, self._real_s(repeat_s)):
                break
            self._note(f"no answer to the {report.message.name}; repeating it")
            repeat_s = _REPEAT_INIT_S if type_ is Type.INIT_REQUEST else _REPEAT_S
        if not await self._wait(
            lambda: not self._pending or bool(self._upgrader.transfer), self.options.listen_s
        ):
            self._note("the server announced a command but did not send it")
            self._pending = 0

    async def _wait(self, done: Callable[[], bool], most_s: float) -> bool:
        """False if the time ran out. A reboot ends any wait, and a quiet transfer ends during any."""
        deadline = time.monotonic() + most_s
        while not (self._rebooting or done()):
            now = time.monotonic()
            ends_at = self._upgrader.ends_at if self._upgrader.transfer else deadline
            if self._upgrader.transfer and now >= ends_at:
                if self._upgrader.end():
                    self.reboot()
            elif now >= deadline:
                return False
            else:
                self._changed.clear()
                with suppress(TimeoutError):
                    async with asyncio.timeout(min(deadline, ends_at) - now):
                        await self._changed.wait()
        return True

    def _interval_s(self) -> float:
        asked_s = interval_seconds(self._interval_code) or _OWN_INTERVAL_S
        return self.options.interval_s or asked_s / self.options.speed

    def _real_s(self, simulated_s: float) -> float:
        scaled_s = simulated_s / self.options.speed
        return min(scaled_s, self.options.interval_s or scaled_s)

    def _send(self, frame: KFrame) -> None:
        if self._powered.is_set():
            self.network.outward.carry(encode(frame))

    def _note(self, text: str) -> None:
        if self.on_note:
            self.on_note(safe(text))

    # Receiving

    def _receive(self, datagram: bytes) -> None:
        if not self._powered.is_set():
            return
        try:
            frame = decode(datagram)
        except CodecError as error:
            self._note(f"ignored a malformed frame: {error.message}")
            return
        if (frame.charger, frame.framing) != (self.id, self.options.framing):
            self._note(f"ignored a frame for {frame.charger} in framing {frame.framing.upper()}")
        elif self.options.protocol < 1 and (
            frame.type in _SINCE_V1 or frame.fields.keys() & {"number", "numbers"}
        ):
            self._note(f"ignored a {frame.message.name} that needs protocol v1.0")
        elif frame.type in _COMMANDS:
            self._on_command(frame)
        elif self._asked:
            self._on_answer(frame, *self._asked)

    def _on_answer(self, answer: KFrame, report: KFrame, on_answer: Callable[[KFrame], None]) -> None:
        if (answer.type, answer.sequence) != (report.message.answer, report.sequence):
            return
        self._asked = self._last_command = None
        self._pending = answer.fields.get("pending", 0)
        self._interval_code = answer.fields.get("interval", self._interval_code)
        on_answer(answer)
        while self._early:
            self._on_command(self._early.popleft())
        self._changed.set()

    def _on_command(self, command: KFrame) -> None:
        transferring = self._upgrader.transfer is not None  # which keeps the port open
        if transferring and command.type is Type.UPGRADE_REQUEST:
            self._upgrade(command)
        elif self._asked and not transferring:
            # The port is open for an answer, which this may have overtaken. That answer decides.
            self._early.append(command)
        elif not self._pending and not transferring:
            self.missed_commands += 1
            self._note(
                f"missed the {command.message.name}: the server did not announce it, so the port was closed"
            )
        elif command != self._last_command:
            self._pending = max(0, self._pending - 1)
            self._last_command = command
            self._execute(command)
            self._changed.set()

    def _execute(self, command: KFrame) -> None:
        fields = command.fields
        if command.type is Type.UPGRADE_REQUEST:
            self._upgrade(command)
        elif command.type is Type.REBOOT_REQUEST:
            known = fields["reboot_code"] == REBOOT_CODE
            self._send(command.reply(response=Response.SUCCESS if known else Response.FAILURE))
            if known:
                self.reboot()
        elif not (
            channel := next((each for each in self.channels if each.number == fields.get("number")), None)
        ):
            self._note(f"ignored the {command.message.name}: no channel has number {fields.get('number')}")
        elif command.type is Type.ACCESS_REQUEST:
            channel.start(fields)
        else:
            channel.end(fields["access_id"])

    def _upgrade(self, request: KFrame) -> None:
        response = self._upgrader.handle(request)
        transfer, every = self._upgrader.transfer, self.options.report_every_chunks
        self._send(response)
        if transfer is None or response.fields["response"] != Response.SUCCESS:
            return
        if transfer.complete:
            self._changed.set()  # the quiet that ends it is now a shorter one
        if every and transfer.chunks and transfer.chunks % every == 0 and not self._reports:
            self.channels[transfer.chunks // every % len(self.channels)].tick()
