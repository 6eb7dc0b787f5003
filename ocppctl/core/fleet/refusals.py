"""Keeping each refusal as a finding. Its `side` is whoever refused."""

from typing import TYPE_CHECKING

from ocppctl.core import Side, rules
from ocppctl.core.charger import Charger
from ocppctl.core.charger_settings import Setting, last_seen, whole_number
from ocppctl.core.events import DataEvent
from ocppctl.core.statuses import Registration, TagStatus
from ocppctl.core.transaction import Transaction
from ocppctl.formatting import clip, energy

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet

_FAILURES = ("InternalError", "UnlockFailed", "Failed")
_LITTLE_WH = 100
# A backend may keep a new charger Pending while it configures it.
_MOST_PENDING_BOOTS = 4


def was_refused(transaction: Transaction) -> bool:
    return transaction.tag_status not in (None, TagStatus.ACCEPTED)


class Refusals:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        self._note = fleet.findings.note

    def tag(
        self, charger: Charger, id_tag: str | None, status: TagStatus | None, side: Side = "console"
    ) -> None:
        if status not in (None, TagStatus.ACCEPTED):
            message = f"The {side} refused the tag {id_tag or '(none)'} as {status}."
            self._note(charger.id, rules.TAG_REFUSED, message, subject=f"{status} {id_tag}", side=side)

    def boot(self, charger: Charger, side: Side) -> None:
        status = charger.registration
        boots = (
            0 if status is Registration.ACCEPTED else charger.persisted_state.get("unacceptedBoots", 0) + 1
        )
        self._fleet.save_state(charger, "unacceptedBoots", boots)
        if side == "backend" and (status is Registration.REJECTED or boots > _MOST_PENDING_BOOTS):
            message = f"The backend does not accept the charger: it answered boot {boots} with {status}."
            self._note(charger.id, rules.BACKEND_WITHHOLDS_BOOT, message, subject=str(status), side=side)
        elif boots:
            message = f"The {side} answered the charger's boot with {status}."
            self._note(charger.id, rules.BOOT_NOT_ACCEPTED, message, subject=str(status), side=side)

    def transaction_message(self, charger: Charger) -> None:
        """The message is stored all the same, because a charger drops one that it fails to deliver."""
        wanted = self._fleet.registration(charger.id)
        if wanted is not Registration.ACCEPTED:
            cause = (
                f"The charger has not booted, so it was never told that it is {wanted}."
                if charger.registration is Registration.ACCEPTED
                else f"The charger did not wait while it was {charger.registration}."
            )
            message = f"{cause} The charger sent a transaction, which is now stored on this laptop."
            self._note(charger.id, rules.TRANSACTION_WHILE_NOT_ACCEPTED, message)

    def vendor_message(self, event: DataEvent, status: str | None, side: Side) -> None:
        if status not in (None, "Accepted"):
            name = " ".join(clip(part, 100) for part in (event.vendor_id, event.message_id) if part)
            message = f"The {side} refused the vendor message {name or '(no name)'} with {status}."
            self._note(event.charger, rules.VENDOR_MESSAGE_REFUSED, message, subject=name, side=side)

    def call(self, charger: Charger, action: str, caller: str, answer: str, text: str = "") -> None:
        """The charger refused a call of the console or the backend, with a status or an error code."""
        said = f': "{text}"' if text else ""
        message = f"The charger answered the {caller}'s {action} with {answer}{said}."
        rule = rules.CALL_FAILED if answer in _FAILURES else rules.CALL_REFUSED
        self._note(charger.id, rule, message, subject=f"{action} {answer} {caller}")

    def stop(self, charger: Charger, transaction: Transaction) -> None:
        if was_refused(transaction) and (transaction.energy_wh or 0) > _LITTLE_WH:
            message = (
                f"Transaction {transaction.id} delivered {energy(transaction.energy_wh)}, "
                f"although its tag {transaction.id_tag} was {transaction.tag_status}."
            )
            self._note(charger.id, rules.ENERGY_ON_REFUSED_TAG, message)

    def charge_goes_on(self, charger: Charger, transaction: Transaction) -> None:
        allowance_wh = whole_number(last_seen(charger, Setting.MAX_ENERGY_ON_INVALID_TAG)) or 0
        if (transaction.energy_wh or 0) < allowance_wh:
            return
        transaction.note("went on after its tag was refused")
        message = (
            f"Transaction {transaction.id} goes on charging, "
            f"although its tag {transaction.id_tag} was refused as {transaction.tag_status}."
        )
        self._note(charger.id, rules.CHARGE_AFTER_REFUSAL, message)
