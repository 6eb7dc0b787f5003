"""What an operator asks of a charger. A command waits for a report whose answer can announce it."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from ocppctl.core import Json, TransactionId
from ocppctl.core.statuses import Status
from ocppctl.core.transaction import Transaction
from ocppctl.errors import ChargerError, Error, InputError
from ocppctl.protocols.kcharger import status
from ocppctl.protocols.kcharger.codec import KFrame, Type
from ocppctl.protocols.kcharger.device import Channel, KDevice
from ocppctl.protocols.kcharger.elements import REBOOT_CODE
from ocppctl.protocols.kcharger.frame_sender import FrameSender
from ocppctl.protocols.kcharger.handlers import is_boot
from ocppctl.protocols.kcharger.own_requests import access_request
from ocppctl.protocols.kcharger.pending_start import PendingStart, current_limit
from ocppctl.protocols.kcharger.status import Response, code_name, device_status

# A report may cross our request on its way, so one that shows no change proves nothing.
_UNCHANGED_REPORTS = 2
_CROSSING_S = 3


class KCommand(ABC):
    type: Type
    # Whether it goes out again when the charger repeats the very report whose answer announced it.
    repeatable = True
    connector: int | None = None

    def __init__(self) -> None:
        self.on_change: Callable[[], None] = lambda: None  # called when it is sent and when it ends
        self.request: KFrame | None = None  # once it was sent
        self.sent_at = 0.0
        self.response: Json | None = None
        self.error: Error | None = None

    @property
    def done(self) -> bool:
        return self.response is not None or self.error is not None

    @property
    def awaited(self) -> str:
        """Completes "Waiting for"."""
        return "the charger's next report"

    @abstractmethod
    def check(self, device: KDevice) -> None:
        """Raise if what is known of the charger rules it out. The charger may be offline."""

    @abstractmethod
    def fields(self, device: KDevice, channel: Channel | None, report: KFrame) -> Json | None:
        """Its fields, if it can follow the answer to this report."""

    @abstractmethod
    def on_frame(self, device: KDevice, channel: Channel | None, frame: KFrame) -> None:
        """Every new frame from the charger, once it has been recorded."""

    def conflicts_with(self, other: "KCommand") -> bool:
        return other.type is self.type

    def send(self, sender: FrameSender, request: KFrame) -> None:
        self.request, self.sent_at = request, sender.clock.now()
        sender.send(request)
        self.on_change()

    def end(self, outcome: Json | Error) -> None:
        if self.done:
            return
        if isinstance(outcome, Error):
            self.error = outcome
        else:
            self.response = outcome
        self.on_change()


def needs_v1(device: KDevice, what: str) -> None:
    version = device.state.protocol
    if not device.state.numbered if version is None else version < 1:
        protocol = "a protocol older than v1.0" if version is None else f"protocol v{version:.1f}"
        raise InputError(
            f"{device.charger.id} uses {protocol}, but {what} needs v1.0.",
            "Do this at the charger itself.",
            code="NotSupported",
        )


def _check_connector(device: KDevice, connector: int | None) -> None:
    count = len(device.state.channels)
    if connector and device.state.protocol is not None and connector not in device.state.channels:
        choice = "The only connector is 1." if count == 1 else f"Choose a connector from 1 to {count}."
        raise InputError(f"{device.charger.id} has no connector {connector}.", choice)


class Reboot(KCommand):
    type = Type.REBOOT_REQUEST
    repeatable = False

    def check(self, device: KDevice) -> None:
        needs_v1(device, "the remote reboot")

    def conflicts_with(self, other: KCommand) -> bool:
        return other.type in (Type.REBOOT_REQUEST, Type.UPGRADE_REQUEST)

    def fields(self, device: KDevice, channel: Channel | None, report: KFrame) -> Json:
        device.fleet.expectations.allow_restart(device.charger)
        return {"reboot_code": REBOOT_CODE}

    def on_frame(self, device: KDevice, channel: Channel | None, frame: KFrame) -> None:
        if self.request is None:
            return
        if frame.type is Type.REBOOT_RESPONSE and frame.fields["response"] != Response.SUCCESS:
            answer = code_name(Response, frame.fields["response"])
            message = f"The charger answered the reboot request with: {answer}."
            self.end(ChargerError(message, "Switch the charger off and on.", code="Rejected"))
        elif frame.type is Type.REBOOT_RESPONSE or is_boot(frame):
            self.end({"status": "Accepted"})


class Start(KCommand):
    """With no connector, it goes to the first channel that reports a ready status."""

    type = Type.ACCESS_REQUEST

    def __init__(self, connector: int | None, pending_start: PendingStart) -> None:
        super().__init__()
        self.connector, self.pending_start = connector, pending_start
        self.not_ready: str | None = None  # why the last report could not carry it
        self._unchanged = 0

    @property
    def awaited(self) -> str:
        return f"a car to be plugged in ({self.not_ready})" if self.not_ready else super().awaited

    def check(self, device: KDevice) -> None:
        _check_connector(device, self.connector)
        if device.is_dc is not None:
            current_limit(self.pending_start.current_a, is_dc=device.is_dc)
        if self.connector and device.charger.online and has_reported(device, self.connector):
            self._refuse_if_charging(device, device.state.channels[self.connector])

    def conflicts_with(self, other: KCommand) -> bool:
        return isinstance(other, Start) and (
            self.connector == other.connector or not self.connector or not other.connector
        )

    def fields(self, device: KDevice, channel: Channel | None, report: KFrame) -> Json | None:
        if channel is None or self.connector not in (None, channel.connector):
            return None
        if report.type is not Type.STATUS_REPORT or channel.status not in status.READY_CODES:
            self.not_ready = f"connector {channel.connector} is {device_status(channel.status or 0)}"
            return None
        self.connector, self.pending_start.access_id = channel.connector, device.new_access_id()
        self.pending_start.requests_sent, self.pending_start.made_at = 1, device.now()
        channel.pending_start = self.pending_start
        device.record_remote_start(channel, self.pending_start.id_tag)
        fields = access_request(device, channel, self.pending_start)
        device.state.no_auth = fields["no_auth"]
        return fields

    def on_frame(self, device: KDevice, channel: Channel | None, frame: KFrame) -> None:
        if self.request is not None and is_boot(frame):
            self.end(ChargerError("The charger restarted instead of starting the charge.", code="Rejected"))
        if self.request is None or channel is None or channel.connector != self.connector:
            return
        shown = device_status(channel.status or 0)
        # Reporting our Access Id, it has taken the request. A DC charger may still test the cable for long.
        taken = channel.access_id == self.pending_start.access_id and shown.status == Status.PREPARING
        if device.running(channel) or (taken and (self.pending_start.delay_s or self._unchanged)):
            self.end({"status": "Accepted", "deviceStatus": str(shown)})
            return
        self._unchanged += 1
        ignored = self._unchanged > _UNCHANGED_REPORTS and device.now() - self.sent_at > _CROSSING_S
        if shown.status != Status.PREPARING or ignored:
            hint = "The request may have been lost; try again." if shown.status == Status.PREPARING else None
            self.end(
                ChargerError(
                    f"The charge did not start: connector {self.connector} is {shown}.", hint, code="Rejected"
                )
            )

    def _refuse_if_charging(self, device: KDevice, channel: Channel) -> None:
        if running := device.running(channel):
            raise ChargerError(
                f"Connector {channel.connector} is already charging, in transaction {running.id}.",
                "Stop that transaction first with `ocppctl k stop`.",
                code="Occupied",
            )


class Stop(KCommand):
    """With neither a connector nor a transaction id, it stops the only charge."""

    type = Type.CANCEL_REQUEST

    def __init__(self, connector: int | None, transaction_id: TransactionId | None = None) -> None:
        super().__init__()
        self.connector, self._transaction_id = connector, transaction_id
        self.transaction: Transaction | None = None
        self.withdrawn: PendingStart | None = None  # the approved charge that it closed before that began

    def check(self, device: KDevice) -> None:
        _check_connector(device, self.connector)
        if self.done or self.transaction is not None or not device.charger.online:
            return
        if found := self.candidates(device):
            self.transaction, self.connector = found[0], found[0].connector
            return
        connectors = [self.connector] if self.connector else list(device.state.channels)
        if not connectors or not all(has_reported(device, each) for each in connectors):
            return
        for channel in (device.state.channels[each] for each in connectors):
            if channel.pending_start and self._transaction_id in (None, channel.pending_start.access_id):
                self.withdrawn, self.connector = channel.pending_start, channel.connector
                if not channel.pending_start.requests_sent:
                    channel.pending_start = None
                    device.save()
                    self.end({"status": "Accepted"})
                return
        raise self.nothing_to_stop(device)

    def candidates(self, device: KDevice) -> list[Transaction]:
        found = [
            each
            for each in device.fleet.transactions.running(device.charger.id).values()
            if self.connector in (None, each.connector) and self._transaction_id in (None, each.id)
        ]
        if len(found) > 1:
            listed = ", ".join(f"{each.id} on connector {each.connector}" for each in found)
            raise InputError(
                f"The charger has several running transactions: {listed}.", "Choose one with --connector."
            )
        return found

    def nothing_to_stop(self, device: KDevice) -> InputError:
        what = (
            "No transaction is"
            if self._transaction_id is None
            else f"Transaction {self._transaction_id} is not"
        )
        where = f"connector {self.connector} of " if self.connector else ""
        running = device.fleet.transactions.running(device.charger.id).values()
        others = ", ".join(f"{each.id} on connector {each.connector}" for each in running)
        hint = f"Running now: transaction {others}." if others else "`ocppctl status` shows what is charging."
        return InputError(f"{what} running on {where}{device.charger.id}.", hint, code="NoTransaction")

    def conflicts_with(self, other: KCommand) -> bool:
        return isinstance(other, Stop) and self.connector == other.connector

    def fields(self, device: KDevice, channel: Channel | None, report: KFrame) -> Json | None:
        if report.type is Type.INIT_REQUEST or not (self.transaction or self.withdrawn):
            return None
        stopped = device.state.channels[self.connector or 1]
        stopped.told_to_stop, stopped.pending_start = True, None
        access_id = self.transaction.id if self.transaction else self.withdrawn and self.withdrawn.access_id
        return {"access_id": access_id, "number": stopped.number}

    def on_frame(self, device: KDevice, channel: Channel | None, frame: KFrame) -> None:
        if self.transaction is not None:
            if self.transaction.stopped_at is not None:
                self.end({"status": "Accepted"})
        elif self.request and channel and channel.connector == self.connector and not device.running(channel):
            self.end({"status": "Accepted"})


def has_reported(device: KDevice, connector: int) -> bool:
    """Whether a channel's status is from this connection, rather than from the store."""
    channel, shown = device.state.channels.get(connector), device.charger.connectors.get(connector)
    if channel is None or shown is None or channel.status is None:
        return False
    return device.charger.is_current(shown)
