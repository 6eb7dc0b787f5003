"""The server's side of the protocol for one K Charger. It takes frames and has no socket."""

from collections.abc import Callable
from functools import partial

from ocppctl.errors import ChargerError, Error, NoAnswerError, OfflineError
from ocppctl.protocols.kcharger import handlers, own_requests
from ocppctl.protocols.kcharger.codec import KFrame, Type
from ocppctl.protocols.kcharger.commands import KCommand
from ocppctl.protocols.kcharger.device import Channel, KDevice
from ocppctl.protocols.kcharger.frame_sender import FrameSender, Transmit
from ocppctl.protocols.kcharger.messages import MESSAGES
from ocppctl.protocols.kcharger.reports import KExchange, ReportReceiver
from ocppctl.protocols.kcharger.upgrade import Upgrade

CONNECTION_LOST = "Disconnected"
_CAN_ANNOUNCE = (Type.INIT_REQUEST, Type.STATUS_REPORT, Type.CHARGING_REPORT)


class KSession(ReportReceiver):
    def __init__(self, device: KDevice) -> None:
        super().__init__(device)
        self._sender = FrameSender(device, self._log)
        self._commands: list[KCommand] = []

    def submit(self, command: KCommand) -> None:
        command.check(self.device)
        for other in self._commands:
            if not other.done and command.conflicts_with(other):
                name = MESSAGES[other.type].name
                raise ChargerError(
                    f"Another command's {name} is in progress.", "Wait until that command ends.", code="Busy"
                )
        self._commands.append(command)

    def withdraw(self, command: KCommand) -> None:
        """Nothing more is sent for it."""
        command.end(Error("The command was withdrawn."))
        if command in self._commands:
            self._commands.remove(command)

    def end(self, reason: str) -> None:
        for command in self._commands:
            if command.request is None:
                command.end(OfflineError(f"The charger went offline: {reason}.", code=CONNECTION_LOST))
            else:
                command.end(
                    NoAnswerError(
                        f"The charger went offline before it answered: {reason}.", code=CONNECTION_LOST
                    )
                )

    def receive_if_expected(self, datagram: bytes) -> bool:
        """An upgrade receives thousands of plain acknowledgements, and recognises them without decoding."""
        for command in self._commands:
            if type(command) is Upgrade and command.expected == datagram:
                now = self.device.now()
                self.device.fleet.mark_seen(self.device.charger, now)
                command.on_expected_response(now)
                return True
        return False

    def receive(self, frame: KFrame, datagram: bytes, transmit: Transmit) -> None:
        """Take a valid frame of a type that chargers send. `transmit` sends to where it came from."""
        self._sender.transmit = transmit
        self._receive(frame, datagram)

    def _on_new_report(self, report: KFrame, exchange: KExchange) -> None:
        device, running = self.device, self.device.fleet.transactions.running
        before = [each.key for each in running(device.charger.id).values()]
        exchange.fields = handlers.answer(device, exchange.channel, report)
        exchange.must_sync = before != [each.key for each in running(device.charger.id).values()]
        exchange.must_store = exchange.must_sync or report.type not in (Type.INIT_REQUEST, Type.STATUS_REPORT)
        device.save()
        self._notify_commands(exchange.channel, report)

    def _on_report(self, report: KFrame, exchange: KExchange, now: float) -> None:
        answer: Callable[..., None] = partial(self._answer, report, exchange, self._sender.transmit, now)
        if exchange.must_store:
            answer = partial(self.device.fleet.journal.when_stored, answer, sync=exchange.must_sync)
        # A job that was waiting for the charger to appear runs first, so this answer can announce it.
        self.device.fleet.clock.call_soon(answer)

    def _on_response(self, response: KFrame) -> None:
        self._notify_commands(None, response)

    def _notify_commands(self, channel: Channel | None, frame: KFrame) -> None:
        for command in self._commands:
            if command.done:
                continue
            try:
                if command.request is None:
                    command.check(self.device)
                command.on_frame(self.device, channel, frame)
            except Error as error:
                command.end(error)

    def _answer(
        self, report: KFrame, exchange: KExchange, transmit: Transmit, received_at: float, stored: bool = True
    ) -> None:
        """With no answer the charger repeats its report, so nothing that failed to be stored is lost."""
        if not stored:
            return
        self._sender.transmit, exchange.answered = transmit, True
        if report.type not in _CAN_ANNOUNCE:
            self._sender.answer(report, exchange.fields, received_at)
            return
        is_latest = exchange is self._latest.get(exchange.channel.connector if exchange.channel else 0)
        commands = self._due(report, exchange) if is_latest else []
        own = self._own_request(report, exchange, commands) if is_latest else None
        self._sender.answer(report, exchange.fields | {"pending": len(commands) + bool(own)}, received_at)
        if own is not None:
            self._sender.send(own)
        for command, request in commands:
            command.send(self._sender, request)
        if own or commands:
            self.device.save()

    def _due(self, report: KFrame, exchange: KExchange) -> list[tuple[KCommand, KFrame]]:
        due = []
        for command in self._commands:
            if command.done:
                continue
            if command.request is None:
                if (fields := command.fields(self.device, exchange.channel, report)) is not None:
                    due.append((command, self._sender.request(command.type, fields)))
                    exchange.announced.append(command)
            # During an upgrade every answer announces the chunk in flight, to keep the port open.
            elif command.type is Type.UPGRADE_REQUEST or (
                command.repeatable and command in exchange.announced
            ):
                due.append((command, command.request))
        # A charger that restarts hears nothing that comes after.
        return sorted(due, key=lambda each: each[0].type is Type.REBOOT_REQUEST)

    def _own_request(
        self, report: KFrame, exchange: KExchange, commands: list[tuple[KCommand, KFrame]]
    ) -> KFrame | None:
        if exchange.channel is None:
            return None
        wanted = own_requests.due(self.device, exchange.channel, report, again=bool(exchange.own_request))
        if wanted is None or any(wanted == (request.type, request.fields) for _, request in commands):
            return None
        exchange.own_request = exchange.own_request or self._sender.request(*wanted)
        return exchange.own_request
