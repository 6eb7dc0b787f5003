"""The server's side of the protocol for one K Charger. It takes frames and has no socket."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from ocppctl.core import Json
from ocppctl.errors import ChargerError, Error, NoAnswerError, OfflineError
from ocppctl.protocols.kcharger import handlers
from ocppctl.protocols.kcharger import rules as k_rules
from ocppctl.protocols.kcharger.codec import Frame, Type
from ocppctl.protocols.kcharger.commands import Command
from ocppctl.protocols.kcharger.device import Channel, KDevice
from ocppctl.protocols.kcharger.frame_sender import FrameSender, Transmit
from ocppctl.protocols.kcharger.masking import mask_pin
from ocppctl.protocols.kcharger.messages import MESSAGES
from ocppctl.protocols.kcharger.upgrade import Upgrade

LINK_LOST = "Disconnected"
_CAN_ANNOUNCE = (Type.INIT_REQUEST, Type.STATUS_REPORT, Type.CHARGING_REPORT)
_REMEMBERED_REPORTS = 16
_REPEATS_IN_A_LOOP = 3


@dataclass(eq=False)
class _Exchange:
    """A report and its answer, kept so that a repeat gets the same answer."""

    channel: Channel | None
    sequence: int
    fields: Json
    must_store: bool
    must_sync: bool
    own_request: Frame | None = None
    answered: bool = False
    repeats: int = 0  # since it was first answered
    announced: list[Command] = field(default_factory=list)


class KSession:
    def __init__(self, unit: KDevice) -> None:
        self.unit = unit
        self._wire = FrameSender(unit)
        self._commands: list[Command] = []
        self._recent: dict[bytes, _Exchange] = {}
        self._latest: dict[int, _Exchange] = {}  # by connector, with 0 for the init

    def submit(self, command: Command) -> None:
        command.check(self.unit)
        for other in self._commands:
            if not other.done and command.conflicts_with(other):
                name = MESSAGES[other.type].name
                raise ChargerError(
                    f"Another command's {name} is in progress.", "Wait until that command ends.", code="Busy"
                )
        self._commands.append(command)

    def withdraw(self, command: Command) -> None:
        """Nothing more is sent for it."""
        command.end(Error("The command was withdrawn."))
        if command in self._commands:
            self._commands.remove(command)

    def end(self, reason: str) -> None:
        for command in self._commands:
            if command.request is None:
                command.end(OfflineError(f"The charger went offline: {reason}.", code=LINK_LOST))
            else:
                command.end(
                    NoAnswerError(f"The charger went offline before it answered: {reason}.", code=LINK_LOST)
                )

    def receive_if_expected(self, datagram: bytes) -> bool:
        """An upgrade receives thousands of plain acknowledgements, and recognises them without decoding."""
        for command in self._commands:
            if type(command) is Upgrade and command.expected == datagram:
                now = time.time()
                self.unit.fleet.mark_seen(self.unit.charger, now)
                command.on_expected_response(now)
                return True
        return False

    def receive(self, frame: Frame, datagram: bytes, transmit: Transmit) -> None:
        """Take a valid frame of a type that chargers send. `transmit` sends to where it came from."""
        unit, now = self.unit, time.time()
        unit.fleet.mark_seen(unit.charger, now)
        unit.state.framing, self._wire.transmit = frame.framing, transmit
        masked = mask_pin(datagram)
        self._wire.log_received(frame, masked, now)
        unit.fleet.findings.evidence = masked.hex()
        try:
            if frame.length_flaw:
                unit.note(
                    k_rules.K_DATA_LENGTH, f"{frame.message.name}: {frame.length_flaw}", frame.message.action
                )
            if frame.message.answer is None:
                self._recent.clear()  # a restart may follow, and its init is no repeat of the last one
                self._notify_commands(None, frame)
            else:
                self._report(frame, masked, now)
        finally:
            unit.fleet.findings.evidence = None

    def _report(self, report: Frame, masked: bytes, now: float) -> None:
        exchange = self._repeated(report, masked)
        if exchange is not None:
            self._note_repeat(report, exchange)
        else:
            exchange = self._take(report)
            self._recent.pop(masked, None)
            self._recent[masked] = exchange
            if len(self._recent) > _REMEMBERED_REPORTS:
                del self._recent[next(iter(self._recent))]
        answer: Callable[..., None] = partial(self._answer, report, exchange, self._wire.transmit, now)
        if exchange.must_store:
            answer = partial(self.unit.fleet.journal.when_stored, answer, sync=exchange.must_sync)
        # A job that was waiting for the charger to appear runs first, so this answer can announce it.
        asyncio.get_running_loop().call_soon(answer)

    def _note_repeat(self, report: Frame, exchange: _Exchange) -> None:
        name, action = report.message.name, report.message.action
        exchange.repeats += exchange.answered
        self.unit.note(k_rules.K_REPEATED_REPORT, f"The charger sent the same {name} again.", action)
        if exchange.repeats >= _REPEATS_IN_A_LOOP:
            message = f"The charger repeated one {name} {exchange.repeats} times, although it was answered."
            self.unit.note(k_rules.K_REPORT_LOOP, message, action)

    def _repeated(self, report: Frame, masked: bytes) -> _Exchange | None:
        earlier = self._recent.get(masked)
        if earlier is None:
            return None
        channel = earlier.channel
        if channel is None:
            # The sequence starts again with the charger, so every boot may begin with the same bytes.
            return earlier if masked == next(reversed(self._recent)) else None
        latest = self._latest[channel.connector]
        if latest is earlier:
            return earlier
        still_true = report.type is Type.STATUS_REPORT and report.fields["status"] == channel.status
        return None if still_true or latest.sequence == report.sequence else earlier

    def _take(self, report: Frame) -> _Exchange:
        unit = self.unit
        if handlers.is_boot(report):
            self._recent.clear()
        channel = None if report.type is Type.INIT_REQUEST else unit.channel_of(report)
        running = unit.fleet.transactions.running
        before = [each.key for each in running(unit.charger.id).values()]
        fields = handlers.answer(unit, channel, report)
        starts_or_stops = before != [each.key for each in running(unit.charger.id).values()]
        must_store = starts_or_stops or report.type not in (Type.INIT_REQUEST, Type.STATUS_REPORT)
        exchange = _Exchange(channel, report.sequence, fields, must_store, starts_or_stops)
        self._latest[channel.connector if channel else 0] = exchange
        unit.save()
        self._notify_commands(channel, report)
        return exchange

    def _notify_commands(self, channel: Channel | None, frame: Frame) -> None:
        for command in self._commands:
            if command.done:
                continue
            try:
                if command.request is None:
                    command.check(self.unit)
                command.on_frame(self.unit, channel, frame)
            except Error as error:
                command.end(error)

    def _answer(
        self, report: Frame, exchange: _Exchange, transmit: Transmit, received_at: float, stored: bool = True
    ) -> None:
        """With no answer the charger repeats its report, so nothing that failed to be stored is lost."""
        if not stored:
            return
        self._wire.transmit, exchange.answered = transmit, True
        if report.type not in _CAN_ANNOUNCE:
            self._wire.answer(report, exchange.fields, received_at)
            return
        is_latest = exchange is self._latest.get(exchange.channel.connector if exchange.channel else 0)
        commands = self._due(report, exchange) if is_latest else []
        own = self._own_request(report, exchange, commands) if is_latest else None
        self._wire.answer(report, exchange.fields | {"pending": len(commands) + bool(own)}, received_at)
        if own is not None:
            self._wire.send(own)
        for command, request in commands:
            command.send(self._wire, request)
        if own or commands:
            self.unit.save()

    def _due(self, report: Frame, exchange: _Exchange) -> list[tuple[Command, Frame]]:
        due = []
        for command in self._commands:
            if command.done:
                continue
            if command.request is None:
                if (fields := command.fields(self.unit, exchange.channel, report)) is not None:
                    due.append((command, self._wire.request(command.type, fields)))
                    exchange.announced.append(command)
            # During an upgrade every answer announces the chunk in flight, to keep the port open.
            elif command.type is Type.UPGRADE_REQUEST or (
                command.repeatable and command in exchange.announced
            ):
                due.append((command, command.request))
        # A charger that restarts hears nothing that comes after.
        return sorted(due, key=lambda each: each[0].type is Type.REBOOT_REQUEST)

    def _own_request(
        self, report: Frame, exchange: _Exchange, commands: list[tuple[Command, Frame]]
    ) -> Frame | None:
        if exchange.channel is None:
            return None
        wanted = handlers.own_request(self.unit, exchange.channel, report, again=bool(exchange.own_request))
        if wanted is None or any(wanted == (request.type, request.fields) for _, request in commands):
            return None
        exchange.own_request = exchange.own_request or self._wire.request(*wanted)
        return exchange.own_request
