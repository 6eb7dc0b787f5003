"""Approving and refusing cards: RF cards, member numbers and IC (bank) card payments."""

import math

from ocppctl.core import Json
from ocppctl.core.events import AuthorizeEvent
from ocppctl.core.statuses import Registration, TagStatus
from ocppctl.formatting import energy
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
_TAG_STATUSES: dict[int, TagStatus] = {card: tag for tag, card in _CARD_STATUSES.items()} | {
    CardStatus.REPORTED_LOST: TagStatus.BLOCKED
}
_NO_REFUND = "may have been charged, and ocppctl cannot refund the payment"
_EVENT_NOTES = {
    "member PIN": "by member number; the PIN is not checked",
    "IC card": f"the IC card {_NO_REFUND}",
}
_LEAST_TARGET_WH = 0.1


def answer_card(device: KDevice, channel: Channel, fields: Json) -> Json:
    """A member's number counts as a card's. The tag store has no PINs, so the PIN is not checked."""
    id_tag, running, access_id = fields["card"], device.running(channel), fields["access_id"]
    payment = _payment(fields)
    tag_status, card_status = _authorize(device, channel, id_tag, is_payment=bool(payment))
    outcome = "A charge was already running, so the payment started nothing."
    if card_status is CardStatus.GOOD and running is None:
        pending_start = _approve(device, channel, id_tag, payment)
        access_id, outcome = pending_start.access_id, _describe_target(pending_start)
    elif card_status is CardStatus.GOOD and running is not None:
        access_id = running.id
        if (running.id_tag or "").casefold() != id_tag.casefold():
            tag_status, card_status = TagStatus.CONCURRENT_TX, CardStatus.CONCURRENT_CHARGING_LIMIT
    if card_status is not CardStatus.GOOD:
        note_refusal(device, fields, card_status)
    elif payment:
        _note_payment(device, fields, outcome)
    _announce(device, channel, fields, tag_status, card_status)
    return {"access_id": access_id, "card_status": card_status}


def on_card_response(device: KDevice, channel: Channel, fields: Json, response: Json) -> None:
    """Record what another server decided about the card in `fields`."""
    card_status, payment = response["card_status"], _payment(fields)
    if card_status != CardStatus.GOOD:
        _note_refused(device, fields, card_status, "The backend")
    elif device.running(channel) is None:
        channel.pending_start = PendingStart(
            response["access_id"], fields["card"], by_card=True, payment=payment, made_at=device.now()
        )
    _announce(device, channel, fields, _TAG_STATUSES.get(card_status, TagStatus.INVALID), card_status)


def _payment(fields: Json) -> Json:
    return {"approval": fields["approval"], "paidWon": fields["fee_won"]} if "approval" in fields else {}


def _announce(
    device: KDevice, channel: Channel, fields: Json, tag_status: TagStatus, card_status: int
) -> None:
    payment = _payment(fields)
    method = "IC card" if payment else "member PIN" if fields["pin"] else "RF card"
    event = AuthorizeEvent(
        charger=device.charger.id,
        id_tag=fields["card"],
        status=tag_status,
        connector=channel.connector,
        note=_EVENT_NOTES.get(method),
        details={"method": method, "cardStatus": code_name(CardStatus, card_status), **payment},
    )
    device.fleet.emit(event)


def answer_cancel(device: KDevice, channel: Channel, fields: Json) -> Json:
    pending_start = channel.pending_start
    if pending_start and pending_start.by_card and _is_named(pending_start, fields):
        channel.pending_start = None
        device.fleet.emit(
            AuthorizeEvent(
                charger=device.charger.id,
                id_tag=pending_start.id_tag,
                status=TagStatus("Cancelled"),
                connector=channel.connector,
                details=dict(pending_start.payment),
            )
        )
    if "approval" in fields:
        message = f"The charger cancelled IC card payment {fields['approval']}. The card {_NO_REFUND}."
        device.note(k_rules.K_CARD_PAYMENT, message, f"{fields['approval']} cancelled")
    return {"access_id": fields["access_id"]}


def _note_refused(device: KDevice, fields: Json, card_status: int, decider: str) -> None:
    reason = f"0x{card_status:02X} {code_name(CardStatus, card_status)}"
    message = f"{decider} refused card {fields['card']} with the status {reason}."
    device.note(k_rules.K_CARD_REFUSED, message, f"{fields['card']} 0x{card_status:02X}")


def note_refusal(device: KDevice, fields: Json, card_status: CardStatus) -> None:
    _note_refused(device, fields, card_status, "ocppctl")
    if "approval" in fields:
        _note_payment(device, fields, "ocppctl refused the card, so no charge starts.")


def _note_payment(device: KDevice, fields: Json, outcome: str) -> None:
    """The terminal asks the payment gateway before it reports, and leaves any refund to the server."""
    amount = "no amount given" if fields["fee_won"] is None else f"{fields['fee_won']:,} won"
    payment = f"{amount}, approval number {fields['approval']}"
    message = f"IC card {fields['card']} ({payment}) {_NO_REFUND}. {outcome}"
    device.note(k_rules.K_CARD_PAYMENT, message, fields["approval"])


def _authorize(
    device: KDevice, channel: Channel, id_tag: str, *, is_payment: bool
) -> tuple[TagStatus, CardStatus]:
    fleet = device.fleet
    if device.charger.registration is Registration.REJECTED:
        return TagStatus.INVALID, CardStatus.CHARGER_UNREGISTERED
    if is_payment and not fleet.settings.accept_all_tags:
        return TagStatus.INVALID, CardStatus.NOT_USABLE
    if is_payment:
        return TagStatus.ACCEPTED, CardStatus.GOOD
    tag_status = fleet.authorizer.decide(device.charger, id_tag, starting_on=channel.connector).status
    return tag_status, _CARD_STATUSES[tag_status]


def _approve(device: KDevice, channel: Channel, id_tag: str, payment: Json) -> PendingStart:
    """A card that is presented again keeps its Access Id, and its Access Request is sent again."""
    earlier = channel.pending_start
    if earlier and earlier.by_card and (earlier.id_tag, earlier.payment) == (id_tag, payment):
        access_id = earlier.access_id
    else:
        access_id = device.new_access_id()
    target_wh = _paid_energy_wh(payment.get("paidWon"), device.entry.get("price"))
    channel.pending_start = PendingStart(
        access_id, id_tag, by_card=True, target_wh=target_wh, payment=payment, made_at=device.now()
    )
    return channel.pending_start


def _paid_energy_wh(paid_won: int | None, price: float | None) -> float | None:
    """Rounded down to the 0.1 Wh of an Access Request."""
    if not paid_won or not price:
        return None
    return min(MOST_TARGET_WH, max(_LEAST_TARGET_WH, math.floor(paid_won * 10_000 / price) / 10))


def _describe_target(pending_start: PendingStart) -> str:
    if pending_start.target_wh:
        return f"The charge stops at {energy(pending_start.target_wh)}."
    cause = (
        "the charger has no --price" if pending_start.payment.get("paidWon") else "the report has no amount"
    )
    return f"The charge has no energy limit, because {cause}."


def _is_named(pending_start: PendingStart, fields: Json) -> bool:
    if pending_start.access_id == fields["access_id"]:
        return True
    if "approval" in fields:
        return bool(pending_start.payment.get("approval") == fields["approval"])
    return bool(pending_start.id_tag == fields["card"])
