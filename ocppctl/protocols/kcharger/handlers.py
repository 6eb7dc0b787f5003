"""What each report changes and how it is answered. Message Pending is added when the answer is sent."""

import math
from collections.abc import Callable

from ocppctl.core import Json
from ocppctl.core.events import HeartbeatEvent
from ocppctl.core.fleet.boot import record_boot
from ocppctl.core.statuses import Registration
from ocppctl.formatting import duration
from ocppctl.protocols.kcharger import cards, transactions
from ocppctl.protocols.kcharger import rules as k_rules
from ocppctl.protocols.kcharger.codec import KFrame, Type
from ocppctl.protocols.kcharger.device import Channel, KDevice
from ocppctl.protocols.kcharger.elements import MOST_NEW_TARGET_WH
from ocppctl.protocols.kcharger.pending_start import MOST_TRIES, PendingStart, granted_a
from ocppctl.protocols.kcharger.status import DC_READY_CODES, READY_CODES, CardStatus

_VENDOR = "KLINELEX"
_PRICE_REQUEST = 1
# A DC charger tests the cable's insulation first, and reports a ready status meanwhile.
_CABLE_TEST_S = 120


def is_boot(report: KFrame) -> bool:
    return report.type is Type.INIT_REQUEST and report.fields["init_type"] != _PRICE_REQUEST


def answer(device: KDevice, channel: Channel | None, report: KFrame) -> Json:
    if report.type is Type.INIT_REQUEST:
        return _init(device, report)
    if channel is None:
        return _for_no_channel(device, report)
    if report.type is Type.STATUS_REPORT and report.fields["status"] == channel.status:
        device.fleet.emit(HeartbeatEvent(charger=device.charger.id))
    if "status" in report.fields:
        transactions.on_status(device, channel, report)
    if report.type is Type.CHARGING_REPORT:
        return _charging(device, channel, report)
    return _ANSWERS[report.type](device, channel, report.fields)


def own_request(
    device: KDevice, channel: Channel, report: KFrame, *, again: bool
) -> tuple[Type, Json] | None:
    """What the server sends unasked after its answer: a card's start, or the stop at the target energy."""
    pending_start, running = channel.pending_start, device.running(channel)
    if pending_start and _awaits_card_start(channel, report) and (again or pending_start.needs_request):
        count_access_request(device, channel, pending_start, again=again)
        return Type.ACCESS_REQUEST, access_request(device, channel, pending_start)
    if running and _is_over_target(device, channel, report) and channel.reports_over_target < 2 * MOST_TRIES:
        channel.told_to_stop = True
        return Type.CANCEL_REQUEST, {"access_id": running.id, "number": channel.number}
    note_ignored_requests(device, channel, report)
    return None


def count_access_request(
    device: KDevice, channel: Channel, pending_start: PendingStart, *, again: bool
) -> None:
    if not pending_start.requests_sent:
        pending_start.made_at = device.now()
        pending_start.id_reported_early = channel.access_id == pending_start.access_id
    pending_start.requests_sent += not again


def note_ignored_requests(device: KDevice, channel: Channel, report: KFrame) -> None:
    """Raise a finding if the report shows that a card's start, or the stop at the target, had no effect."""
    pending_start = channel.pending_start
    if _awaits_card_start(channel, report) and pending_start and not pending_start.needs_request:
        _note_if_start_is_overdue(device, channel, pending_start)
    elif _is_over_target(device, channel, report) and channel.reports_over_target >= 2 * MOST_TRIES:
        message = f"Connector {channel.connector} is still charging after it reached the target energy."
        device.note(k_rules.K_STOP_IGNORED, message)


def _awaits_card_start(channel: Channel, report: KFrame) -> bool:
    is_ready = report.type is Type.STATUS_REPORT and channel.status in READY_CODES
    return is_ready and channel.pending_start is not None and channel.pending_start.by_card


def _is_over_target(device: KDevice, channel: Channel, report: KFrame) -> bool:
    """True of every other report, because the one that follows a stop is the charge's last reading."""
    is_charging = report.type is Type.CHARGING_REPORT and device.running(channel) is not None
    return is_charging and channel.reports_over_target % 2 == 1


def _note_if_start_is_overdue(device: KDevice, channel: Channel, pending_start: PendingStart) -> None:
    waited_s = device.now() - pending_start.made_at
    tests_cable = device.is_dc or channel.status in DC_READY_CODES
    if not tests_cable and channel.access_id != pending_start.access_id:
        message = f"Connector {channel.connector} ignored {pending_start.requests_sent} Access Requests."
        device.note(k_rules.K_START_IGNORED, message)
    elif waited_s > _CABLE_TEST_S:
        message = (
            f"Connector {channel.connector} has not started to charge, "
            f"{duration(waited_s)} after the Access Request."
        )
        device.note(k_rules.K_START_IGNORED, message)


def access_request(device: KDevice, channel: Channel, pending_start: PendingStart) -> Json:
    pending_start.limit_a = granted_a(pending_start.current_a, is_dc=bool(device.is_dc))
    return pending_start.fields(is_dc=bool(device.is_dc), no_auth=device.state.no_auth) | {
        "number": channel.number
    }


def _init(device: KDevice, report: KFrame) -> Json:
    fields, state = report.fields, device.state
    state.protocol, state.numbered = fields["protocol"], fields["protocol"] >= 1
    if is_boot(report):
        transactions.on_restart(device)
    numbers = device.assign_numbers(fields.get("channels") or 1)
    if is_boot(report):
        details = {"protocolVersion": f"{fields['protocol']:.1f}", "modemFirmware": fields["modem"]}
        status = device.fleet.registration(device.charger.id)
        # The protocol cannot make a charger wait, so `serve --registration pending` leaves it working.
        is_unaffected = status is Registration.PENDING and "registration" not in device.entry
        device.charger.registration = Registration.ACCEPTED if is_unaffected else status
        record_boot(device.fleet, device.charger, _VENDOR, fields["model"], fields["firmware"], None, details)
    return {
        "latitude": device.entry.get("latitude", 0),
        "longitude": device.entry.get("longitude", 0),
        "interval": device.assign_interval(),
        "numbers": numbers,
    }


def _status(device: KDevice, channel: Channel, fields: Json) -> Json:
    return {"interval": device.assign_interval()}


def _charging(device: KDevice, channel: Channel, report: KFrame) -> Json:
    transaction = transactions.on_reading(device, channel, report)
    return {
        "target_wh": math.ceil(transaction.details.get("targetWh") or MOST_NEW_TARGET_WH),
        "interval": device.assign_interval(),
        "fee_won": device.fee_won(report.fields["energy_wh"]),
    }


def _for_no_channel(device: KDevice, report: KFrame) -> Json:
    """A report that cannot be recorded is still answered, or the charger would let anyone charge."""
    if "card" in report.fields and report.type is not Type.RF_CARD_CANCEL:
        cards.note_refusal(device, report.fields, CardStatus.CHARGER_UNREGISTERED)
    neutral = {
        "interval": device.assign_interval(),
        "target_wh": MOST_NEW_TARGET_WH,
        "fee_won": None,
        "access_id": report.fields["access_id"],
        "card_status": CardStatus.CHARGER_UNREGISTERED,
    }
    wanted = {element.field for element in report.reply().message.elements}
    return {name: value for name, value in neutral.items() if name in wanted}


_ANSWERS: dict[Type, Callable[[KDevice, Channel, Json], Json]] = {
    Type.STATUS_REPORT: _status,
    Type.RF_CARD_REPORT: cards.answer_card,
    Type.IC_CARD_REPORT: cards.answer_card,
    Type.RF_CARD_CANCEL: cards.answer_cancel,
    Type.IC_CARD_CANCEL: cards.answer_cancel,
}
