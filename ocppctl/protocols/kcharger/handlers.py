"""What each report changes and how it is answered. Message Pending is added when the answer is sent."""

import math
import time
from collections.abc import Callable

from ocppctl.core import Json
from ocppctl.core.events import HeartbeatEvent
from ocppctl.display.text import duration
from ocppctl.protocols.kcharger import cards, transactions
from ocppctl.protocols.kcharger import rules as k_rules
from ocppctl.protocols.kcharger.codec import Frame, Type
from ocppctl.protocols.kcharger.device import Channel, KDevice
from ocppctl.protocols.kcharger.elements import MOST_NEW_TARGET_WH
from ocppctl.protocols.kcharger.pending_start import MOST_TRIES, PendingStart, granted_a
from ocppctl.protocols.kcharger.status import DC_READY_CODES, READY_CODES, CardStatus

_VENDOR = "KLINELEX"
_PRICE_REQUEST = 1
# A DC charger tests the cable's insulation first, and reports a ready status meanwhile.
_CABLE_TEST_S = 120


def is_boot(report: Frame) -> bool:
    return report.type is Type.INIT_REQUEST and report.fields["init_type"] != _PRICE_REQUEST


def answer(unit: KDevice, channel: Channel | None, report: Frame) -> Json:
    if report.type is Type.INIT_REQUEST:
        return _init(unit, report)
    if channel is None:
        return _for_no_channel(unit, report)
    if report.type is Type.STATUS_REPORT and report.fields["status"] == channel.status:
        unit.fleet.emit(HeartbeatEvent(charger=unit.charger.id))
    if "status" in report.fields:
        transactions.on_status(unit, channel, report)
    if report.type is Type.CHARGING_REPORT:
        return _charging(unit, channel, report)
    return _ANSWERS[report.type](unit, channel, report.fields)


def own_request(unit: KDevice, channel: Channel, report: Frame, *, again: bool) -> tuple[Type, Json] | None:
    """What the server sends unasked after its answer: a card's start, or the stop at the target energy."""
    order, running = channel.order, unit.running(channel)
    if report.type is Type.STATUS_REPORT and channel.status in READY_CODES and order and order.by_card:
        if again or order.needs_request:
            if not order.requests_sent:
                order.made_at, order.id_reported_early = time.time(), channel.access_id == order.access_id
            order.requests_sent += not again
            return Type.ACCESS_REQUEST, access_request(unit, channel, order)
        _note_if_start_is_overdue(unit, channel, order)
    # Every other report, because the one that follows a stop is the charge's last reading.
    elif report.type is Type.CHARGING_REPORT and running and channel.reports_over_target % 2:
        if channel.reports_over_target < 2 * MOST_TRIES:
            channel.told_to_stop = True
            return Type.CANCEL_REQUEST, {"access_id": running.id, "number": channel.number}
        message = f"Connector {channel.connector} is still charging after it reached the target energy."
        unit.note(k_rules.K_STOP_IGNORED, message)
    return None


def _note_if_start_is_overdue(unit: KDevice, channel: Channel, order: PendingStart) -> None:
    waited_s = time.time() - order.made_at
    tests_cable = unit.is_dc or channel.status in DC_READY_CODES
    if not tests_cable and channel.access_id != order.access_id:
        message = f"Connector {channel.connector} ignored {order.requests_sent} Access Requests."
        unit.note(k_rules.K_START_IGNORED, message)
    elif waited_s > _CABLE_TEST_S:
        message = (
            f"Connector {channel.connector} has not started to charge, "
            f"{duration(waited_s)} after the Access Request."
        )
        unit.note(k_rules.K_START_IGNORED, message)


def access_request(unit: KDevice, channel: Channel, order: PendingStart) -> Json:
    order.limit_a = granted_a(order.current_a, is_dc=bool(unit.is_dc))
    return order.fields(is_dc=bool(unit.is_dc), no_auth=unit.state.no_auth) | {"number": channel.number}


def _init(unit: KDevice, report: Frame) -> Json:
    fields, state = report.fields, unit.state
    state.protocol, state.numbered = fields["protocol"], fields["protocol"] >= 1
    if is_boot(report):
        transactions.on_restart(unit)
    numbers = unit.assign_numbers(fields.get("channels") or 1)
    if is_boot(report):
        details = {"protocolVersion": f"{fields['protocol']:.1f}", "modemFirmware": fields["modem"]}
        unit.charger.registration = unit.fleet.registration(unit.charger.id)
        unit.fleet.boot(unit.charger, _VENDOR, fields["model"], fields["firmware"], None, details)
    return {
        "latitude": unit.entry.get("latitude", 0),
        "longitude": unit.entry.get("longitude", 0),
        "interval": unit.assign_interval(),
        "numbers": numbers,
    }


def _status(unit: KDevice, channel: Channel, fields: Json) -> Json:
    return {"interval": unit.assign_interval()}


def _charging(unit: KDevice, channel: Channel, report: Frame) -> Json:
    transaction = transactions.on_reading(unit, channel, report)
    return {
        "target_wh": math.ceil(transaction.details.get("targetWh") or MOST_NEW_TARGET_WH),
        "interval": unit.assign_interval(),
        "fee_won": unit.fee_won(report.fields["energy_wh"]),
    }


def _for_no_channel(unit: KDevice, report: Frame) -> Json:
    """A report that cannot be recorded is still answered, or the charger would let anyone charge."""
    if "card" in report.fields and report.type is not Type.RF_CARD_CANCEL:
        cards.note_refusal(unit, report.fields, CardStatus.CHARGER_UNREGISTERED)
    neutral = {
        "interval": unit.assign_interval(),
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
