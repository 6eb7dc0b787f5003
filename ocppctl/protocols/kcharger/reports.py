"""What every K session does with a charger's frames: log them, and take each report only once."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from ocppctl.core import Json
from ocppctl.protocols.kcharger import handlers
from ocppctl.protocols.kcharger import rules as k_rules
from ocppctl.protocols.kcharger.codec import KFrame, Type
from ocppctl.protocols.kcharger.commands import KCommand
from ocppctl.protocols.kcharger.device import Channel, KDevice
from ocppctl.protocols.kcharger.frame_log import FrameLog
from ocppctl.protocols.kcharger.masking import mask_pin

_REMEMBERED_REPORTS = 16
_REPEATS_IN_A_LOOP = 3


@dataclass(eq=False)
class KExchange:
    """A report and its answer, kept so that a repeat gets the same answer."""

    channel: Channel | None
    sequence: int
    fields: Json = field(default_factory=dict)
    must_store: bool = False
    must_sync: bool = False
    own_request: KFrame | None = None
    answered: bool = False
    repeats: int = 0  # since it was first answered
    announced: list[KCommand] = field(default_factory=list)


class ReportReceiver(ABC):
    """It has no socket and no event loop, and takes the time from the fleet's clock."""

    def __init__(self, device: KDevice, origin: str | None = None) -> None:
        self.device = device
        self._log = FrameLog(device.fleet, device.charger.id, origin)
        self._recent: dict[bytes, KExchange] = {}
        self._latest: dict[int, KExchange] = {}  # by connector, with 0 for the init

    @abstractmethod
    def _on_new_report(self, report: KFrame, exchange: KExchange) -> None:
        """Apply a report that is no repeat."""

    @abstractmethod
    def _on_report(self, report: KFrame, exchange: KExchange, now: float) -> None:
        """A report, new or repeated, waits for its answer."""

    @abstractmethod
    def _on_response(self, response: KFrame) -> None: ...

    def _receive(self, frame: KFrame, datagram: bytes) -> None:
        device, now = self.device, self.device.now()
        device.fleet.mark_seen(device.charger, now)
        device.state.framing = frame.framing
        masked = mask_pin(datagram)
        self._log.received(frame, masked, now)
        device.fleet.findings.evidence = masked.hex()
        try:
            if frame.length_flaw:
                message = f"{frame.message.name}: {frame.length_flaw}"
                device.note(k_rules.K_DATA_LENGTH, message, frame.message.action)
            if frame.message.answer is None:
                self._recent.clear()  # a restart may follow, and its init is no repeat of the last one
                self._on_response(frame)
            else:
                self._on_report(frame, self._exchange_of(frame, masked), now)
        finally:
            device.fleet.findings.evidence = None

    def _exchange_of(self, report: KFrame, masked: bytes) -> KExchange:
        if (exchange := self._repeated(report, masked)) is not None:
            self._note_repeat(report, exchange)
            return exchange
        if handlers.is_boot(report):
            self._recent.clear()
        channel = None if report.type is Type.INIT_REQUEST else self.device.channel_of(report)
        exchange = self._latest[channel.connector if channel else 0] = KExchange(channel, report.sequence)
        self._on_new_report(report, exchange)
        self._recent.pop(masked, None)
        self._recent[masked] = exchange
        if len(self._recent) > _REMEMBERED_REPORTS:
            del self._recent[next(iter(self._recent))]
        return exchange

    def _note_repeat(self, report: KFrame, exchange: KExchange) -> None:
        name, action = report.message.name, report.message.action
        exchange.repeats += exchange.answered
        self.device.note(k_rules.K_REPEATED_REPORT, f"The charger sent the same {name} again.", action)
        if exchange.repeats >= _REPEATS_IN_A_LOOP:
            message = f"The charger repeated one {name} {exchange.repeats} times, although it was answered."
            self.device.note(k_rules.K_REPORT_LOOP, message, action)

    def _repeated(self, report: KFrame, masked: bytes) -> KExchange | None:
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
