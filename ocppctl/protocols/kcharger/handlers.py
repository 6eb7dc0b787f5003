"""What each report changes and how it is answered. Message Pending is added when the answer is sent."""

import math
from collections.abc import Callable

from ocppctl.core import Json
from ocppctl.core.events import HeartbeatEvent
from ocppctl.core.fleet.boot import record_boot
from ocppctl.core.statuses import Registration
from ocppctl.protocols.kcharger import cards, transactions
from ocppctl.protocols.kcharger.codec import KFrame, Type
from ocppctl.protocols.kcharger.device import Channel, KDevice
from ocppctl.protocols.kcharger.elements import MOST_NEW_TARGET_WH
from ocppctl.protocols.kcharger.status import CardStatus

_VENDOR = "KLINELEX"
_PRICE_REQUEST = 1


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
