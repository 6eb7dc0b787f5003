"""A session that watches a K Charger and its server. It sends nothing, and the server's frames count."""

from typing import NamedTuple

from ocppctl.core import Json
from ocppctl.protocols.kcharger import cards, handlers, own_requests, transactions
from ocppctl.protocols.kcharger.codec import CodecError, KFrame, Type, decode
from ocppctl.protocols.kcharger.device import Channel, KDevice
from ocppctl.protocols.kcharger.elements import MOST_NEW_TARGET_WH, MOST_TARGET_WH
from ocppctl.protocols.kcharger.frame_log import MalformedDatagrams
from ocppctl.protocols.kcharger.masking import mask_pin
from ocppctl.protocols.kcharger.pending_start import PendingStart, limit_in_amperes
from ocppctl.protocols.kcharger.reports import KExchange, ReportReceiver
from ocppctl.protocols.kcharger.status import interval_seconds
from ocppctl.protocols.kcharger.upgrade import LONGEST_TRANSFER_S

_CARD_REPORTS = (Type.RF_CARD_REPORT, Type.IC_CARD_REPORT)
_REQUESTS = (Type.ACCESS_REQUEST, Type.CANCEL_REQUEST, Type.REBOOT_REQUEST, Type.UPGRADE_REQUEST)


class _Unanswered(NamedTuple):
    report: KFrame
    exchange: KExchange
    received_at: float
    evidence: str | None


class PassiveKSession(ReportReceiver):
    def __init__(self, device: KDevice) -> None:
        super().__init__(device, "backend")
        self._malformed = MalformedDatagrams(device.fleet)
        # By the type of the answer, and by the sequence that it repeats.
        self._unanswered: dict[tuple[Type | None, int], _Unanswered] = {}
        self._last_access_request: KFrame | None = None

    def from_charger(self, data: bytes) -> None:
        charger = self.device.charger
        try:
            frame = decode(data)
            if not frame.message.from_charger:
                raise CodecError(f"The frame is a {frame.message.name}, which only a server sends.")
        except CodecError as error:
            self._malformed.add(charger.id, charger.address, data, error)
            return
        self._malformed.on_valid_frame(charger.id)
        self._receive(frame, data)

    def from_backend(self, data: bytes) -> None:
        try:
            frame = decode(data)
        except CodecError:
            self._log.answer(None, 0, mask_pin(data), None)
            return
        if frame.type in _REQUESTS:
            self._log.request(frame.message.action, frame.sequence, data)
            self._on_request(frame)
        elif asked := self._unanswered.pop((frame.type, frame.sequence), None):
            self._log.answer(asked.report.message.action, frame.sequence, data, asked.received_at)
            self._on_answer(asked, frame.fields)
        else:
            self._log.answer(None, frame.sequence, mask_pin(data), None)
        self.device.save()

    def tick(self, now: float) -> None:
        self.device.fleet.meters.review(self.device.charger, now)

    def end(self, reason: str) -> None:
        self._unanswered.clear()

    def _on_new_report(self, report: KFrame, exchange: KExchange) -> None:
        device, channel, interval_s = self.device, exchange.channel, self.device.state.interval_s
        if channel is not None and report.type in _CARD_REPORTS:
            transactions.on_status(device, channel, report)
        elif channel is not None or report.type is Type.INIT_REQUEST:
            handlers.answer(device, channel, report)
        # The answer that ocppctl would give is not sent, so its report interval does not apply.
        device.state.interval_s = interval_s
        if channel is not None:
            own_requests.note_ignored_requests(device, channel, report)
        device.save()

    def _on_report(self, report: KFrame, exchange: KExchange, now: float) -> None:
        waiting = _Unanswered(report, exchange, now, self.device.fleet.findings.evidence)
        self._unanswered[report.message.answer, report.sequence] = waiting

    def _on_response(self, response: KFrame) -> None:
        """What a reboot or an upgrade does shows in the reports that follow."""

    def _on_answer(self, asked: _Unanswered, fields: Json) -> None:
        device, channel = self.device, asked.exchange.channel
        is_repeat, asked.exchange.answered = asked.exchange.answered, True
        device.state.interval_s = interval_seconds(fields.get("interval", 0)) or device.state.interval_s
        if numbers := fields.get("numbers"):
            device.assign_numbers(len(device.state.channels), numbers[0])
        if is_repeat or channel is None:
            return
        if asked.report.type in _CARD_REPORTS:
            device.fleet.findings.evidence = asked.evidence
            cards.on_card_response(device, channel, asked.report.fields, fields)
            device.fleet.findings.evidence = None
        elif asked.report.type is Type.CHARGING_REPORT:
            self._on_charging_answer(channel, asked.report.fields["access_id"], fields)

    def _on_charging_answer(self, channel: Channel, access_id: int, fields: Json) -> None:
        fleet, target_wh = self.device.fleet, fields["target_wh"]
        transaction = fleet.transactions.find(self.device.charger.id, "id", access_id)
        if transaction is None or transaction.connector != channel.connector:
            return
        transaction.details["feeWon"] = fields["fee_won"] or 0
        # This target is in whole Wh, so the finer one of the Access Request stays while they agree.
        if (
            0 < target_wh < MOST_NEW_TARGET_WH
            and abs(target_wh - (transaction.details["targetWh"] or 0)) >= 1
        ):
            transaction.details["targetWh"] = target_wh
        fleet.journal.save_transaction(transaction)

    def _on_request(self, request: KFrame) -> None:
        device, fields = self.device, request.fields
        channels = device.state.channels.values()
        channel = next((each for each in channels if each.number == fields.get("number")), None)
        if request.type is Type.REBOOT_REQUEST:
            device.fleet.expectations.allow_restart(device.charger)
        elif request.type is Type.UPGRADE_REQUEST and "size" in fields:
            device.fleet.expectations.allow_restart(device.charger, LONGEST_TRANSFER_S)
        elif request.type is Type.CANCEL_REQUEST and channel is not None:
            channel.told_to_stop, channel.pending_start = True, None
        elif request.type is Type.ACCESS_REQUEST and channel is not None:
            self._on_access_request(channel, request)

    def _on_access_request(self, channel: Channel, request: KFrame) -> None:
        """No frame has the tag of a remote start, so such a charge has none."""
        device, fields, pending_start = self.device, request.fields, channel.pending_start
        if pending_start is None or pending_start.access_id != fields["access_id"]:
            pending_start = channel.pending_start = PendingStart(fields["access_id"])
            device.record_remote_start(channel, None)
        own_requests.count_access_request(
            device, channel, pending_start, again=request == self._last_access_request
        )
        self._last_access_request = request
        pending_start.target_wh = fields["target_wh"] if 0 < fields["target_wh"] < MOST_TARGET_WH else None
        pending_start.limit_a = limit_in_amperes(fields["current_limit"], is_dc=bool(device.is_dc))
        pending_start.delay_s, device.state.no_auth = fields["delay_s"], fields["no_auth"]
