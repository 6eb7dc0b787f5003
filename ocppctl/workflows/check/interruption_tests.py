"""The guided tests that interrupt a charge: unplugging, the emergency stop and a power cut."""

from ocppctl.core.charger_settings import Setting
from ocppctl.core.events import BootEvent, DisconnectedEvent, StatusEvent
from ocppctl.core.statuses import IN_A_CHARGE, Status
from ocppctl.core.stop_reasons import StopReason
from ocppctl.core.transaction import Transaction
from ocppctl.protocols.capabilities.control import Trigger
from ocppctl.workflows.check import faults
from ocppctl.workflows.check.charging_tests import STOP_S, request_stop
from ocppctl.workflows.check.context import CheckContext
from ocppctl.workflows.check.outcome import Failed
from ocppctl.workflows.check.person import Charges, ask_person, charge, provoking
from ocppctl.workflows.check.sampling import readings_of
from ocppctl.workflows.check.triggers import try_trigger
from ocppctl.workflows.follow import OUT_OF_SERVICE
from ocppctl.workflows.waits import BOOT_S

_QUEUE_S = 90
_ORDINARY_STOPS = (StopReason.LOCAL, StopReason.REMOTE, StopReason.EV_DISCONNECTED, StopReason.STOPPED_BY_EV)


def _ending(transaction: Transaction) -> str:
    if transaction.stopped_at is None:
        return f"The charge of transaction {transaction.id} stopped"
    return f"Transaction {transaction.id} ended" + f" with the reason {transaction.reason}" * bool(
        transaction.reason
    )


async def unplug(charges: Charges, context: CheckContext) -> str:
    number, transaction = await charge(context, charges)
    # A charger may be set to keep the transaction, so that the driver can plug in again.
    keeps_open = context.values.flag(Setting.STOP_ON_UNPLUG) is False
    mark = context.recorder.mark

    def statuses() -> list[Status | None]:
        return [each.status for each in context.recorder.since(StatusEvent, mark) if each.connector == number]

    def is_noticed() -> bool:
        return not context.is_charging or Status.AVAILABLE in statuses()

    def is_unplugged() -> bool:
        return (
            StopReason.of(transaction.reason) is StopReason.EV_DISCONNECTED or Status.AVAILABLE in statuses()
        )

    text = f"While connector {number} is charging, unplug at the car. The car's key may release the plug."
    is_seen = await ask_person(context, text, "the end of the charge", is_noticed)
    if keeps_open and context.is_charging and statuses() and context.status(number) is not Status.CHARGING:
        return (
            f"Connector {number} became {context.status(number)}. The transaction stayed open, "
            f"because {context.values.name(Setting.STOP_ON_UNPLUG)} is false."
        )
    if not is_seen and keeps_open and context.status(number) is not Status.CHARGING:
        raise context.refusal("No power was flowing, and the charger is set to keep the transaction open.")
    if not is_seen or not await context.wait("the charge to stop", lambda: not context.is_charging, STOP_S):
        raise Failed(
            f"The car was unplugged, but transaction {transaction.id} went on, "
            f"and connector {number} reports {context.status(number)}."
        )
    if not await context.wait("the charger to report the unplugging", is_unplugged):
        raise context.refusal(f"{_ending(transaction)}, which does not show that the car was unplugged.")
    return f"The car was unplugged. {_ending(transaction)}."


async def emergency_stop(charges: Charges, context: CheckContext) -> str:
    number, transaction = await charge(context, charges)
    context.refuse_if_in_use()
    mark = context.recorder.mark

    def alarms() -> list[StatusEvent]:
        events = [each for each in context.recorder.since(StatusEvent, mark) if each.connector in (0, number)]
        return [each for each in events if each.status in OUT_OF_SERVICE or faults.is_failure(context, each)]

    def lost_power() -> bool:
        return bool(
            context.recorder.since(DisconnectedEvent, mark) or context.recorder.since(BootEvent, mark)
        )

    def has_stopped() -> bool:
        return not context.is_charging or context.status(number) is not Status.CHARGING

    def is_back() -> bool:
        is_out = any(context.status(each) in OUT_OF_SERVICE for each in (0, number))
        return context.charger.online and not is_out and not faults.present_faults(context)

    reminder = "If the emergency stop is still pressed, release it."
    context.job.note(reminder)
    with provoking(context):
        text = "Press the emergency stop, and leave it pressed. If the charger has none, skip this step."
        if not await ask_person(
            context, text, "the emergency stop", lambda: alarms() or not context.is_charging or lost_power()
        ):
            context.job.progress("Release the emergency stop.", "warn")
            if has_stopped():
                raise Failed("The technician pressed the emergency stop, but the charger reported no fault.")
            raise Failed(
                f"The technician pressed the emergency stop, but connector {number} still reports Charging."
            )
        await context.wait("the charge to stop", lambda: (alarms() and has_stopped()) or lost_power())
        kept_charging = bool(alarms()) and not has_stopped() and not lost_power()
        if not is_back():
            text = "Release the emergency stop. If the charger stays out of service, unplug the car too."
            if not await ask_person(
                context, text, "the charger back in service", is_back, BOOT_S if lost_power() else STOP_S
            ):
                raise Failed(
                    "The technician released the emergency stop, but the charger stayed out of service."
                )
        if lost_power():
            await context.wait("the charge's end", lambda: not context.is_charging, _QUEUE_S)
    context.job.result.notes.remove(reminder)
    if kept_charging:
        raise Failed(f"The charger reported the emergency stop, but connector {number} went on charging.")
    reason = StopReason.of(transaction.reason)
    if not alarms() and (context.is_charging or reason is None or reason in _ORDINARY_STOPS):
        raise context.refusal(
            "The charger reported no fault, so the check cannot tell what ended the charge."
        )
    reported = f"{faults.describe(alarms()[0], 'became')} " if alarms() else ""
    ending = "The charge paused" if context.is_charging else _ending(transaction)
    return f"{reported}{ending}. After the release, the charger was back in service."


async def power_cut(charges: Charges, context: CheckContext) -> str:
    number, transaction = await charge(context, charges)
    context.refuse_if_in_use()
    mark, fleet = context.recorder.mark, context.job.fleet
    reminder = "If the charger's power is still off, restore it."
    context.job.note(reminder)
    fleet.expectations.allow_restart(context.charger)
    try:
        with provoking(context):
            await _cut_and_restore(context, mark)
            context.job.result.notes.remove(reminder)
            return await _judge_recovery(context, charges, number, transaction, mark)
    finally:
        fleet.expectations.withdraw(context.charger, "boot")


async def _cut_and_restore(context: CheckContext, mark: int) -> None:
    def has_booted() -> bool:
        return bool(context.recorder.since(BootEvent, mark))

    # A charger that loses power closes no connection, so the cut itself is often not seen.
    await ask_person(
        context,
        "Cut the charger's power at its breaker, and confirm that you did. Keep this computer's network on.",
        "the loss of power",
        lambda: has_booted() or not context.charger.online,
        effect_s=0,
    )
    if has_booted():
        return
    if await ask_person(context, "Wait 10 seconds, and restore the power.", "the boot", has_booted, BOOT_S):
        return
    heard = context.heard(mark)
    if context.charger.online and heard and context.now() - heard[-1].time < context.job.timeout_or(BOOT_S):
        raise context.refusal("The charger is connected but did not boot. Its controller may have a battery.")
    raise Failed(f"The charger had not booted {context.waited(BOOT_S)} after the power was restored.")


async def _judge_recovery(
    context: CheckContext, charges: Charges, number: int, transaction: Transaction, mark: int
) -> str:
    booted_at = context.recorder.since(BootEvent, mark)[-1].time

    def status() -> Status | None:
        connector = context.charger.connectors.get(number)
        return connector.status if connector and (connector.reported_at or 0) >= booted_at else None

    def has_resumed(measured_since: float) -> bool:
        """A status alone may be left over from before the cut, and so may a queued reading."""
        found = readings_of(context, number, transaction, mark)
        is_measured = any(each.time >= booted_at and each.measured_at >= measured_since for each in found)
        return context.is_charging and status() in IN_A_CHARGE and is_measured

    allowed_s = _QUEUE_S + min(context.sample_interval_s, _QUEUE_S)
    await context.wait(
        "the charger to report the interrupted charge",
        lambda: (transaction.reason and status()) or has_resumed(booted_at),
        allowed_s,
    )
    if has_resumed(0):
        return f"The charger booted after the power cut, and resumed transaction {transaction.id}."
    if transaction.reason is None:
        if transaction.stopped_at is None and not await _is_gone(context, number, transaction):
            raise context.refusal(
                f"Transaction {transaction.id} may have resumed, but no reading shows that."
            )
        raise Failed(
            f"The charger booted after the power cut, but did not report the end of transaction "
            f"{transaction.id} within {context.waited(allowed_s)}. A backend could not bill that charge."
        )
    if status() is None:
        context.warn(f"The charger did not report the status of connector {number} after the boot.")
    if not charges.reports_lost_charge:
        return (
            "The charger booted after the power cut. Its protocol has no report for the interrupted charge."
        )
    return f"The charger booted after the power cut. {_ending(transaction)}."


async def _is_gone(context: CheckContext, number: int, transaction: Transaction) -> bool:
    """If the charger no longer has the transaction, close it here. A stop that comes late still counts."""
    # Where the status is derived from the transaction, only the answer to a stop tells.
    if context.status(number) in IN_A_CHARGE and not (await request_stop(context, transaction)).is_refusal:
        return False
    transaction.note("stop not seen")
    context.job.fleet.transactions.stop(context.charger, transaction, context.now(), None, None)
    context.charger.connectors[number].progress = None
    await try_trigger(context, Trigger.STATUS, number)
    return True
