"""What a call to a charger excuses, what must follow it, and whether it was refused."""

from collections.abc import Mapping
from typing import NamedTuple

from ocppctl.core import rules
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.expectations import Effect, status_change
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.rules.rule import Rule
from ocppctl.core.statuses import SUCCESSES, Registration, Status
from ocppctl.formatting import clip
from ocppctl.protocols.ocppj.calls import Call

SOON_S = 60
SLOWLY_S = 300
# A scheduled change waits for the end of a charge, and a firmware update for its download.
SCHEDULED_S = 86400

STATUS: dict[Effect, float] = {"status": SOON_S}
RESERVED: dict[Effect, float] = {**STATUS, "reserved": SOON_S}
UNAVAILABLE: dict[Effect, float] = {**STATUS, "unavailable": SCHEDULED_S}
RESTART: dict[Effect, float] = {"boot": 600, "restart": 600}
UPDATE: dict[Effect, float] = {**RESTART, "unavailable": SCHEDULED_S}

# Besides the successes, these say that there was nothing to do or to list.
_NO_REFUSAL = {*map(str, SUCCESSES), "Unknown", "NotFound", "NoProfiles", "EmptyResultSet", None}


class Order(NamedTuple):
    """What one call means."""

    # What it excuses, and for how many seconds.
    effects: Mapping[Effect, float] = {}
    # What must follow if it is accepted, how soon, and the rule that is broken otherwise.
    outcome: str | None = None
    within_s: float = SOON_S
    rule: Rule = rules.ORDER_IGNORED
    # The messages that it makes a charger send, which even a Pending one may then do.
    causes: tuple[str, ...] = ()
    # The setting or the message that it is about.
    subject: object = None
    # The outcomes of earlier orders that it makes void.
    cancels: tuple[str, ...] = ()


REMOTE_START = Order({}, "transaction", SLOWLY_S, rules.START_NOT_FOLLOWED)
RESET = Order(RESTART, "restart", SLOWLY_S)
# The actions that have one name and one meaning in every version.
SHARED = {
    "CancelReservation": Order(STATUS),
    "CertificateSigned": Order(RESTART, causes=("SecurityEventNotification",)),
    "ClearChargingProfile": Order(STATUS),
    "GetLog": Order(causes=("LogStatusNotification",)),
    "ReserveNow": Order(RESERVED),
    "SetChargingProfile": Order(STATUS),
    "UnlockConnector": Order(STATUS),
    "UpdateFirmware": Order(UPDATE, causes=("FirmwareStatusNotification",)),
}


def trigger(message: str | None) -> Order:
    """`message` is None if the trigger names none that is known."""
    effects: dict[Effect, float] = {**STATUS, "boot": SOON_S} if message == "BootNotification" else STATUS
    return Order(effects, message, causes=(message,) if message else (), subject=message)


def stop(fleet: Fleet, charger: Charger, transaction_id: object) -> Order:
    is_running = any(each.id == transaction_id for each in fleet.transactions.running(charger.id).values())
    return Order(STATUS, f"stop of transaction {transaction_id}" if is_running else None)


def availability(charger: Charger, number: object, *, operative: bool) -> Order:
    """`number` is 0 for the whole charger, and None for a part that has no status of its own."""
    effects = STATUS if operative else UNAVAILABLE
    if not isinstance(number, int):
        return Order(effects)
    statuses = {each.id: each.status for each in charger.connectors.values()}
    named = [number] if number else list(statuses)
    if operative:
        # A connector stays out of service for as long as the whole charger is.
        is_station_off = number and statuses.get(0) == Status.UNAVAILABLE
        is_due = statuses.get(number) == Status.UNAVAILABLE and not is_station_off
    else:
        # A charger may wait for a car to leave.
        is_due = {statuses.get(each) for each in named} == {Status.AVAILABLE}
    cancels = tuple(map(status_change, (0, *named)))
    return Order(effects, status_change(number) if is_due else None, cancels=cancels)


def on_sent(fleet: Fleet, charger: Charger, call: Call, order: Order) -> None:
    for outcome in order.cancels:
        fleet.expectations.settle(charger.id, outcome)
    for effect, for_s in order.effects.items():
        fleet.expectations.allow(charger, effect, for_s)
    if order.outcome:
        fleet.expectations.expect(charger, order.outcome, call.action, order.within_s, order.rule)
    if charger.registration is Registration.PENDING and order.causes:
        earlier = charger.persisted_state.get("triggered", ())[-9:]
        fleet.save_state(charger, "triggered", [*earlier, *order.causes])


def on_reply(
    fleet: Fleet, charger: Charger, call: Call, order: Order, status: str | None, text: str = ""
) -> None:
    """`status` is that of the reply, or the code of a CALLERROR."""
    if status in _NO_REFUSAL:
        if order.outcome and status == "Scheduled":
            # The charger waits for the end of a charge, which may take any time.
            fleet.expectations.settle(charger.id, order.outcome)
        elif order.outcome:
            fleet.expectations.accepted(charger, order.outcome)
        return
    if order.outcome:
        fleet.expectations.settle(charger.id, order.outcome)
    for effect in order.effects.keys() - {"status"}:
        fleet.expectations.withdraw(charger, effect)
    action = clip(f"{call.action} of {order.subject}" if order.subject else call.action, 70)
    fleet.refusals.call(
        charger, action, "backend" if call.relayed else "console", clip(str(status), 60), text
    )
