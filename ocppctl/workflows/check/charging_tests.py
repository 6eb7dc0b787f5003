"""Starting and stopping the test charge."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ocppctl.core.charger_settings import Setting
from ocppctl.core.events import AuthorizeEvent, FrameEvent, TransactionEvent
from ocppctl.core.statuses import IN_A_CHARGE, ReplyStatus, Status, TagStatus
from ocppctl.core.transaction import Transaction
from ocppctl.formatting import energy, shell_words
from ocppctl.protocols.base import Reply
from ocppctl.protocols.capabilities.charging import Charging, Tag
from ocppctl.protocols.capabilities.control import Control, Trigger
from ocppctl.workflows.check.context import CheckContext, Test, Undo
from ocppctl.workflows.check.mutating_tests import free_connector
from ocppctl.workflows.check.outcome import Failed, NotPassed, Skipped
from ocppctl.workflows.waits import END_MAY_FOLLOW_S, PLUG_IN_S

STOP_S = 30
# A start that was accepted just before an interruption gets this long to show itself.
_LATE_START_S = 3
_ID_ARRIVAL_S = 0.2


def ask_to_plug_in(context: CheckContext, number: int) -> None:
    if context.status(number) is Status.FINISHING:
        context.job.progress(
            f"Unplug the car from connector {number}, because its last charge has ended.", "warn"
        )
    context.job.progress(f"Plug a car or a test adapter in to connector {number} now.", "warn")


class ChargeWatch:
    """Finds the transaction that a tag starts on a connector from now on, and marks it as a test."""

    def __init__(self, context: CheckContext, number: int, tag: str) -> None:
        self.context, self.number, self.tag, self.mark = context, number, tag, context.recorder.mark
        # Whether the charger itself says that a transaction belongs to our request.
        self.is_linked: Callable[[Transaction], bool] = lambda _: False
        self._found: Transaction | None = None

    def is_ours(self, id_tag: str | None) -> bool:
        return (id_tag or "").casefold() == self.tag.casefold()

    def transaction(self) -> Transaction | None:
        """It may have been open before, and it may still wait for its car."""
        if self._found is None and (found := self._search()):
            self._found = found
            self.context.job.fleet.visits.mark_test(found)
        return self._found

    def _search(self) -> Transaction | None:
        job = self.context.job
        for each in job.running.values():
            is_here = each.connector in (None, self.number) and self.context.is_active(each)
            if is_here and (self.is_ours(each.id_tag) or self.is_linked(each)):
                return each
        for event in self.context.recorder.since(TransactionEvent, self.mark):
            if event.state == "started" and event.connector == self.number and self.is_ours(event.id_tag):
                return job.fleet.transactions.find(job.identity, "id", event.transaction_id)
        return None

    def charge(self) -> Transaction | None:
        """The transaction, once power is offered in it. It becomes the test charge."""
        found, context = self.transaction(), self.context
        if found and (context.transaction_is_charge or context.status(self.number) in IN_A_CHARGE):
            context.charges += [found] * (found is not context.transaction)
            context.transaction = found
        return found if found is context.transaction else None

    def is_refused(self) -> bool:
        asked = self.context.recorder.since(AuthorizeEvent, self.mark)
        statuses = [each.status for each in asked if self.is_ours(each.id_tag)]
        if (found := self.transaction()) and found.tag_status:
            statuses.append(found.tag_status)
        return any(each is not TagStatus.ACCEPTED for each in statuses)


async def remote_start(context: CheckContext) -> str:
    number = await free_connector(context, wants_car=True)
    watch = ChargeWatch(context, number, context.job.args.tag)
    had_car = await _get_accepted(watch)

    def is_decided() -> object:
        found, other = watch.transaction(), context.job.running.get(number)
        is_over = not context.is_active(found) if found else other and context.is_in_use(other)
        return watch.charge() or watch.is_refused() or is_over or context.status(number) is Status.FAULTED

    if not had_car and not await context.recorder.until(is_decided, min(1, context.job.timeout_s)):
        ask_to_plug_in(context, number)
    await context.wait(f"the charge to start on connector {number}", is_decided, PLUG_IN_S)
    if watch.is_refused():
        raise context.refusal("The central system refused the tag. Name one that it accepts with --tag.")
    if transaction := watch.charge():
        await wait_for_id_sent(watch)
        # Many chargers that give no reading on request while idle do so while charging.
        context.triggered.pop(context.sample_trigger, None)
        return f"Transaction {transaction.id} started on connector {number}."
    if (opened := watch.transaction()) is None:
        context.refuse_if_in_use(number)
    if context.status(number) is Status.FAULTED:
        raise Failed(f"The charger accepted the start, and then connector {number} became Faulted.")
    waited = context.waited(PLUG_IN_S)
    if not had_car:
        # Preparing may be only the answer to our start, so no status proves that a car came.
        raise context.refusal(
            f"The charger accepted the start, but no charge began within {waited}. "
            "Plug the car in first, and then run the check again."
        )
    if opened is None and context.inspection.needs_load_to_start(context.settings):
        raise context.refusal(
            f"The charger begins a transaction only when energy flows, and none flowed within {waited}. "
            "Use a car that takes a charge."
        )
    lack = f"transaction {opened.id} offered no power" if opened else "no transaction began"
    raise Failed(
        f"The charger accepted the start with connector {number} Preparing, but {lack} within {waited}."
    )


async def wait_for_id_sent(watch: ChargeWatch) -> None:
    """Our answer to its start waits for the disk, and until then the charger knows no such transaction."""
    context = watch.context
    actions = context.inspection.actions(Trigger.TRANSACTION)

    def is_answered() -> bool:
        frames = context.recorder.since(FrameEvent, watch.mark)
        return any(each.direction == "out" and each.action in actions for each in frames)

    await context.recorder.until(is_answered, _LATE_START_S)
    await asyncio.sleep(_ID_ARRIVAL_S)


def charge_undo(watch: ChargeWatch, *, had_car: bool = True) -> Undo:
    fix = f"remote-stop-transaction {shell_words(watch.context.job.identity)} --connector {watch.number}"
    left = f"The test charge on connector {watch.number} may be running or waiting for a car."
    return Undo(f"{left} Unplug, or run `{fix}`.", partial(_end, watch, had_car))


async def _get_accepted(watch: ChargeWatch) -> bool:
    """Some chargers wait for the car and others want it first. Gives whether it was there."""
    context, number = watch.context, watch.number
    charging = context.job.capability(Charging)
    while True:
        had_car, request = context.status(number) is Status.PREPARING, charging.start(Tag(watch.tag), number)
        context.undos["charge"] = charge_undo(watch, had_car=had_car)
        reply = await context.ask("charge", request)
        if reply.status is ReplyStatus.ACCEPTED:
            watch.is_linked = partial(charging.started_by, request, reply)
            return had_car
        if had_car:
            raise Failed(
                f"The charger answered {reply.status_text} to a remote start, "
                f"with connector {number} Preparing."
            )
        ask_to_plug_in(context, number)
        if not await context.wait("the car", lambda: context.status(number) is Status.PREPARING, PLUG_IN_S):
            raise context.refusal(
                f"The charger does not start without a car. None came within {context.waited(PLUG_IN_S)}."
            )
        context.refuse_if_in_use(number)


async def _end(watch: ChargeWatch, had_car: bool) -> None:
    """Leave no test charge running, and no permission to start one."""
    context, number, job = watch.context, watch.number, watch.context.job
    transaction = await context.recorder.until(watch.transaction, min(_LATE_START_S, job.timeout_s))
    job.fleet.authorizer.revoke(context.charger, watch.tag, number)
    if transaction is None:
        if not had_car and context.status(number) is Status.PREPARING:
            key = context.values.name(Setting.PLUG_IN_TIMEOUT)
            job.note(
                f"Connector {number} waits for a car until its {key} ends. "
                "The test's tag is no longer authorized."
            )
        return
    watch.charge()
    if context.is_active(transaction):
        await wait_for_id_sent(watch)
        with suppress(NotPassed):
            reply = await request_stop(context, transaction)
            if reply.status is ReplyStatus.ACCEPTED:
                await _has_ended(context, transaction)
    if context.is_active(transaction):
        control = job.capability(Control)
        if not control.unlock_ends_transaction:
            raise Failed("A remote stop did not end the test charge.")
        await context.call(control.unlock(number))
        if not await _has_ended(context, transaction):
            raise Failed("Neither a remote stop nor unlocking ended the test charge.")


def running_charge(context: CheckContext) -> Transaction:
    if context.transaction is None:
        raise Skipped("There was no test charge.")
    if not context.is_charging:
        reason = f" ({context.transaction.reason})" if context.transaction.reason else ""
        raise context.refusal(f"The test charge had already ended{reason}.")
    return context.transaction


async def request_stop(context: CheckContext, transaction: Transaction) -> Reply:
    assert transaction.id is not None
    return await context.call(context.job.capability(Charging).stop(transaction.id))


async def _has_ended(context: CheckContext, transaction: Transaction) -> bool:
    return await context.wait("the charge to stop", lambda: not context.is_active(transaction), STOP_S)


async def _stop(context: CheckContext) -> str:
    transaction = running_charge(context)
    if (reply := await request_stop(context, transaction)).status is not ReplyStatus.ACCEPTED:
        raise Failed(
            f"The charger answered {reply.status_text} when transaction {transaction.id} was stopped."
        )
    return await stopped(context, transaction)


async def stopped(context: CheckContext, transaction: Transaction) -> str:
    if not await _has_ended(context, transaction):
        raise Failed(
            f"Transaction {transaction.id} was still running {context.waited(STOP_S)} after the stop."
        )
    context.undos.pop("charge", None)
    number = transaction.connector or 0
    if not await context.wait(
        f"connector {number} to stop charging", lambda: context.status(number) is not Status.CHARGING
    ):
        raise Failed(f"Transaction {transaction.id} ended, but connector {number} still reports Charging.")
    if await context.recorder.until(lambda: transaction.stopped_at is not None, END_MAY_FOLLOW_S):
        return f"Transaction {transaction.id} stopped after {energy(transaction.energy_wh)}."
    return (
        f"The charge stopped after {energy(transaction.energy_wh)}. "
        f"The charger keeps transaction {transaction.id} open, usually until the car is unplugged."
    )


TESTS: dict[str, Test] = {"remote-start": remote_start, "remote-stop": _stop}
