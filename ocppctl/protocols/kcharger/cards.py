"""Approving and refusing cards: RF cards, member numbers and IC (bank) card payments."""

import math

from ocppctl.core import Json
from ocppctl.core.events import (
    AuthorizeEvent,
)
from ocppctl.core.statuses import Registration, TagStatus
from ocppctl.display.text import energy
from ocppctl.protocols.kcharger import rules as k_rules
from ocppctl.protocols.kcharger.device import Channel, KDevice
from ocppctl.protocols.kcharger.elements import MOST_TARGET_WH
from ocppctl.protocols.kcharger.pending_start import PendingStart
from ocppctl.protocols.kcharger.status import CardStatus, code_name

_CARD_STATUSES = {
    TagStatus.ACCEPTED: CardStatus.GOOD,
    TagStatus.INVALID: CardStatus.UNREGISTERED,
    TagStatus.BLOCKED: CardStatus.SUSPENDED,
    TagStatus.EXPIRED: CardStatus.CONTRACT_ENDED,
    TagStatus.CONCURRENT_TX: CardStatus.CONCURRENT_CHARGING_LIMIT,
}
_NO_REFUND = "may have been charged, and ocppctl cannot refund the payment"
_EVENT_NOTES = {
    "member PIN": "by member number; the PIN is not checked",
    "IC card": f"the IC card {_NO_REFUND}",
}
_LEAST_TARGET_WH = 0.1


def answer_card(unit: KDevice, channel: Channel, fields: Json) -> Json:
    """A member's number counts as a card's. The tag store has no PINs, so the PIN is not checked."""
    id_tag, running, access_id = fields["card"], unit.running(channel), fields["access_id"]
    payment = {"approval": fields["approval"], "paidWon": fields["fee_won"]} if "approval" in fields else {}
    tag_status, card_status = _authorize(unit, channel, id_tag, is_payment=bool(payment))
    outcome = "A charge was already running, so the payment started nothing."
    if card_status is CardStatus.GOOD and running is None:
        order = _approve(unit, channel, id_tag, payment)
        access_id, outcome = order.access_id, _describe_target(order)
    elif card_status is CardStatus.GOOD and running is not None:
        access_id = running.id
        if (running.id_tag or "").casefold() != id_tag.casefold():
            tag_status, card_status = TagStatus.CONCURRENT_TX, CardStatus.CONCURRENT_CHARGING_LIMIT
    if card_status is not CardStatus.GOOD:
        note_refusal(unit, fields, card_status)
    elif payment:
        _note_payment(unit, fields, outcome)
    method = "IC card" if payment else "member PIN" if fields["pin"] else "RF card"
    event = AuthorizeEvent(
        charger=unit.charger.id,
        id_tag=id_tag,
        status=tag_status,
        connector=channel.connector,
        note=_EVENT_NOTES.get(method),
        details={"method": method, "cardStatus": code_name(CardStatus, card_status), **payment},
    )
    unit.fleet.emit(event)
    return {"access_id": access_id, "card_status": card_status}


def answer_cancel(unit: KDevice, channel: Channel, fields: Json) -> Json:
    order = channel.order
    if order and order.by_card and _is_named(order, fields):
        channel.order = None
        unit.fleet.emit(
            AuthorizeEvent(
                charger=unit.charger.id,
                id_tag=order.id_tag,
                status=TagStatus("Cancelled"),
                connector=channel.connector,
                details=dict(order.payment),
            )
        )
    if "approval" in fields:
        message = f"The charger cancelled IC card payment {fields['approval']}. The card {_NO_REFUND}."
        unit.note(k_rules.K_CARD_PAYMENT, message, f"{fields['approval']} cancelled")
    return {"access_id": fields["access_id"]}


def note_refusal(unit: KDevice, fields: Json, card_status: CardStatus) -> None:
    reason = f"0x{card_status:02X} {code_name(CardStatus, card_status)}"
    message = f"ocppctl refused card {fields['card']} with the status {reason}."
    unit.note(k_rules.K_CARD_REFUSED, message, f"{fields['card']} 0x{card_status:02X}")
    if "approval" in fields:
        _note_payment(unit, fields, "ocppctl refused the card, so no charge starts.")


def _note_payment(unit: KDevice, fields: Json, outcome: str) -> None:
    """The terminal asks the payment gateway before it reports, and leaves any refund to the server."""
    amount = "no amount given" if fields["fee_won"] is None else f"{fields['fee_won']:,} won"
    payment = f"{amount}, approval number {fields['approval']}"
    message = f"IC card {fields['card']} ({payment}) {_NO_REFUND}. {outcome}"
    unit.note(k_rules.K_CARD_PAYMENT, message, fields["approval"])


def _authorize(
    unit: KDevice, channel: Channel, id_tag: str, *, is_payment: bool
) -> tuple[TagStatus, CardStatus]:
    fleet = unit.fleet
    if unit.charger.registration is Registration.REJECTED:
        return TagStatus.INVALID, CardStatus.CHARGER_UNREGISTERED
    if is_payment and not fleet.settings.accept_all_tags:
        return TagStatus.INVALID, CardStatus.NOT_USABLE
    if is_payment:
        return TagStatus.ACCEPTED, CardStatus.GOOD
    tag_status = fleet.authorizer.decide(unit.charger, id_tag, starting_on=channel.connector).status
    return tag_status, _CARD_STATUSES[tag_status]


def _approve(unit: KDevice, channel: Channel, id_tag: str, payment: Json) -> PendingStart:
    """A card that is presented again keeps its Access Id, and its Access Request is sent again."""
    earlier = channel.order
    if earlier and earlier.by_card and (earlier.id_tag, earlier.payment) == (id_tag, payment):
        access_id = earlier.access_id
    else:
        access_id = unit.new_access_id()
    target_wh = _paid_energy_wh(payment.get("paidWon"), unit.entry.get("price"))
    channel.order = PendingStart(access_id, id_tag, by_card=True, target_wh=target_wh, payment=payment)
    return channel.order


def _paid_energy_wh(paid_won: int | None, price: float | None) -> float | None:
    """Rounded down to the 0.1 Wh of an Access Request."""
    if not paid_won or not price:
        return None
    return min(MOST_TARGET_WH, max(_LEAST_TARGET_WH, math.floor(paid_won * 10_000 / price) / 10))


def _describe_target(order: PendingStart) -> str:
    if order.target_wh:
        return f"The charge stops at {energy(order.target_wh)}."
    cause = "the charger has no --price" if order.payment.get("paidWon") else "the report has no amount"
    return f"The charge has no energy limit, because {cause}."


def _is_named(order: PendingStart, fields: Json) -> bool:
    if order.access_id == fields["access_id"]:
        return True
    if "approval" in fields:
        return bool(order.payment.get("approval") == fields["approval"])
    return bool(order.id_tag == fields["card"])
