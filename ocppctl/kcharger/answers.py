"""What each report changes and how it is answered. Message Pending is added when the answer is sent."""

import math
from collections.abc import Callable

from ocppctl.kcharger import charges
from ocppctl.kcharger.codec import Frame, Type
from ocppctl.kcharger.elements import MOST_NEW_TARGET_WH
from ocppctl.kcharger.orders import Order
from ocppctl.kcharger.status import READY_CODES, CardStatus, code_name
from ocppctl.kcharger.unit import Channel, Unit
from ocppctl.model import Json

_VENDOR = "KLINELEX"
_PRICE_REQUEST = 1
_MOST_TRIES = 3
_CARD_STATUSES = {
    "Accepted": CardStatus.GOOD,
    "Invalid": CardStatus.UNREGISTERED,
    "Blocked": CardStatus.SUSPENDED,
    "Expired": CardStatus.CONTRACT_ENDED,
    "ConcurrentTx": CardStatus.CONCURRENT_CHARGING_LIMIT,
}
_CAVEATS = {
    "member PIN": "by member number; the PIN is not checked",
    "IC card": "IC card; no payment is taken",
}


def is_boot(report: Frame) -> bool:
    return report.type is Type.INIT_REQUEST and report.fields["init_type"] != _PRICE_REQUEST


def answer(unit: Unit, channel: Channel | None, report: Frame) -> Json:
    if report.type is Type.INIT_REQUEST:
        return _init(unit, report)
    if channel is None:
        return _for_no_channel(unit, report)
    if report.type is Type.STATUS_REPORT and report.fields["status"] == channel.status:
        unit.fleet.emit(unit.charger.id, "heartbeat", {})
    if "status" in report.fields:
        charges.take_status(unit, channel, report.fields["status"], report.fields["access_id"])
    return _ANSWERS[report.type](unit, channel, report.fields)


def own_request(unit: Unit, channel: Channel, report: Frame, *, again: bool) -> tuple[Type, Json] | None:
    """What the server sends unasked after its answer: a card's start, or the stop at the target energy."""
    order, running = channel.order, unit.running(channel)
    if report.type is Type.STATUS_REPORT and channel.status in READY_CODES and order and order.by_card:
        if again or order.requests_sent < _MOST_TRIES:
            order.requests_sent += not again
            return Type.ACCESS_REQUEST, access_request(unit, channel, order)
        channel.order = None
        unit.note("k-start-ignored", f"Connector {channel.connector} ignored {_MOST_TRIES} Access Requests.")
    # Every other report, because the one that follows a stop is the charge's last reading.
    elif report.type is Type.CHARGING_REPORT and running and channel.reports_over_target % 2:
        if channel.reports_over_target < 2 * _MOST_TRIES:
            channel.told_to_stop = True
            return Type.CANCEL_REQUEST, {"access_id": running.id, "number": channel.number}
        unit.note("k-stop-ignored", f"Connector {channel.connector} goes on charging past its target energy.")
    return None


def access_request(unit: Unit, channel: Channel, order: Order) -> Json:
    return order.fields(is_dc=bool(unit.is_dc), no_auth=unit.state.no_auth) | {"number": channel.number}


def _init(unit: Unit, report: Frame) -> Json:
    fields, state = report.fields, unit.state
    state.protocol, state.numbered = fields["protocol"], fields["protocol"] >= 1
    if is_boot(report):
        charges.take_restart(unit)
    numbers = unit.assign_numbers(fields.get("channels") or 1)
    if is_boot(report):
        details = {"protocolVersion": f"{fields['protocol']:.1f}", "modemFirmware": fields["modem"]}
        unit.charger.registration = unit.fleet.registration(unit.charger.id)
        unit.fleet.boot(unit.charger, _VENDOR, fields["model"], fields["firmware"], None, details)
    return {
        "latitude": unit.entry.get("latitude", 0),
        "longitude": unit.entry.get("longitude", 0),
        "interval": unit.tell_interval(),
        "numbers": numbers,
    }


def _status(unit: Unit, channel: Channel, fields: Json) -> Json:
    return {"interval": unit.tell_interval()}


def _charging(unit: Unit, channel: Channel, fields: Json) -> Json:
    transaction = charges.take_reading(unit, channel, fields)
    return {
        "target_wh": math.ceil(transaction.details.get("targetWh") or MOST_NEW_TARGET_WH),
        "interval": unit.tell_interval(),
        "fee_won": unit.fee_won(fields["energy_wh"]),
    }


def _card(unit: Unit, channel: Channel, fields: Json) -> Json:
    """A member's number counts as a card's. The tag store holds no PINs, so the PIN is not looked at."""
    id_tag, running = fields["card"], unit.running(channel)
    payment = {"approval": fields["approval"], "paidWon": fields["fee_won"]} if "approval" in fields else {}
    tag_status, card_status = _judge(unit, channel, id_tag, is_payment=bool(payment))
    access_id = fields["access_id"]
    if card_status is CardStatus.GOOD and running is None:
        order = channel.order
        if not (order and order.by_card and (order.id_tag, order.payment) == (id_tag, payment)):
            order = channel.order = Order(unit.new_access_id(), id_tag, by_card=True, payment=payment)
        access_id = order.access_id
    elif card_status is CardStatus.GOOD and running is not None:
        access_id = running.id
        if (running.id_tag or "").casefold() != id_tag.casefold():
            tag_status, card_status = "ConcurrentTx", CardStatus.CONCURRENT_CHARGING_LIMIT
    method = "IC card" if payment else "RF card" if fields["pin"] is None else "member PIN"
    event = {
        "idTag": id_tag,
        "status": tag_status,
        "connector": channel.connector,
        "method": method,
        "cardStatus": code_name(CardStatus, card_status),
        "note": _CAVEATS.get(method),
    }
    unit.fleet.emit(unit.charger.id, "authorize", event | payment)
    return {"access_id": access_id, "card_status": card_status}


def _judge(unit: Unit, channel: Channel, id_tag: str, *, is_payment: bool) -> tuple[str, CardStatus]:
    fleet = unit.fleet
    if unit.charger.registration == "Rejected":
        return "Invalid", CardStatus.CHARGER_UNREGISTERED
    if is_payment and not fleet.settings.accept_all_tags:
        return "Invalid", CardStatus.NOT_USABLE
    if is_payment:
        return "Accepted", CardStatus.GOOD
    tag_status = fleet.tags.decide(unit.charger, id_tag, starting_on=channel.connector)["status"]
    return tag_status, _CARD_STATUSES[tag_status]


def _cancel(unit: Unit, channel: Channel, fields: Json) -> Json:
    order = channel.order
    if order and order.by_card and _is_named(order, fields):
        channel.order = None
        event = {"idTag": order.id_tag, "status": "Cancelled", "connector": channel.connector}
        unit.fleet.emit(unit.charger.id, "authorize", event | order.payment)
    return {"access_id": fields["access_id"]}


def _is_named(order: Order, fields: Json) -> bool:
    if order.access_id == fields["access_id"]:
        return True
    if "approval" in fields:
        return bool(order.payment.get("approval") == fields["approval"])
    return bool(order.id_tag == fields["card"])


def _for_no_channel(unit: Unit, report: Frame) -> Json:
    """A report that cannot be recorded is still answered, or the charger would let anyone charge."""
    neutral = {
        "interval": unit.tell_interval(),
        "target_wh": MOST_NEW_TARGET_WH,
        "fee_won": None,
        "access_id": report.fields["access_id"],
        "card_status": CardStatus.CHARGER_UNREGISTERED,
    }
    wanted = {element.field for element in report.reply().message.elements}
    return {name: value for name, value in neutral.items() if name in wanted}


_ANSWERS: dict[Type, Callable[[Unit, Channel, Json], Json]] = {
    Type.STATUS_REPORT: _status,
    Type.CHARGING_REPORT: _charging,
    Type.RF_CARD_REPORT: _card,
    Type.IC_CARD_REPORT: _card,
    Type.RF_CARD_CANCEL: _cancel,
    Type.IC_CARD_CANCEL: _cancel,
}
