"""Starting and stopping the test charge."""

import asyncio
from contextlib import suppress
from functools import partial

from ocppctl.core.transaction import Transaction
from ocppctl.display.text import energy, shell_words
from ocppctl.workflows.check.context import CheckContext, Test, Undo
from ocppctl.workflows.check.mutating_tests import free_connector
from ocppctl.workflows.check.outcome import Failed, NotPassed, Skipped

PLUG_IN_S = 120
STOP_S = 30
# A start that was accepted just before an interruption gets this long to show itself.
_LATE_START_S = 3
_TAKE_IN_S = 0.2


def ask_to_plug_in(context: CheckContext, number: int) -> None:
    if context.status(number) == "Finishing":
        context.job.progress(
            f"Unplug the car from connector {number}, because its last charge has ended.", "warn"
        )
    context.job.progress(f"Plug a car or a test adapter in to connector {number} now.", "warn")


def started(context: CheckContext, number: int, mark: int) -> Transaction | None:
    """The transaction that began with our tag, which becomes the test charge."""
    for event in context.recorder.since("transaction", mark, state="started", connector=number):
        if (
            context.transaction is None
            and (event["idTag"] or "").casefold() == context.job.args.tag.casefold()
        ):
            context.transaction = context.job.fleet.transactions.find(
                context.job.identity, "id", event["transactionId"]
            )
    return context.transaction


async def remote_start(context: CheckContext) -> str:
    number, mark = await free_connector(context, wants_car=True), context.recorder.mark
    had_car = await _get_accepted(context, number, mark)

    def refusals() -> list[str]:
        asked = context.recorder.since("authorize", mark, idTag=context.job.args.tag)
        return [event["status"] for event in asked if event["status"] != "Accepted"]

    def is_decided() -> object:
        is_faulted = context.status(number) == "Faulted"
        return started(context, number, mark) or refusals() or number in context.job.running or is_faulted

    if not had_car and not await context.recorder.until(is_decided, min(1, context.job.timeout_s)):
        ask_to_plug_in(context, number)
    await context.wait(f"the charge to start on connector {number}", is_decided, PLUG_IN_S)
    transaction = context.transaction
    if refusals() or (transaction and transaction.tag_status != "Accepted"):
        raise context.refusal("The central system refused the tag. Name one that it accepts with --tag.")
    if transaction is not None:
        await _id_given(context, mark)
        # Many chargers that give no reading on request while idle do so while charging.
        context.triggered.pop("MeterValues", None)
        return f"Transaction {transaction.id} started on connector {number}."
    context.refuse_if_in_use(number)
    if context.status(number) == "Faulted":
        raise Failed(f"The charger accepted the start, and then connector {number} became Faulted.")
    waited = context.waited(PLUG_IN_S)
    if not had_car:
        # Preparing may be only the answer to our start, so no status proves that a car came.
        raise context.refusal(
            f"The charger accepted the start, but no charge began within {waited}. "
            "Plug the car in first, and then run the check again."
        )
    raise Failed(
        f"The charger accepted the start with connector {number} Preparing, "
        f"but no transaction began within {waited}."
    )


async def _id_given(context: CheckContext, mark: int) -> None:
    """Our answer to its start waits for the disk, and until then it knows no such transaction."""
    await context.recorder.until(
        lambda: context.recorder.since("frame", mark, direction="out", action="StartTransaction"),
        _LATE_START_S,
    )
    await asyncio.sleep(_TAKE_IN_S)


async def _get_accepted(context: CheckContext, number: int, mark: int) -> bool:
    """Some chargers wait for the car and others want it first. Gives whether it was there."""
    request = {"connectorId": number, "idTag": context.job.args.tag}
    fix = f"remote-stop-transaction {shell_words(context.job.identity)} --connector {number}"
    left = (
        f"The test charge on connector {number} may be running or waiting for a car. Unplug, or run `{fix}`."
    )
    while True:
        had_car = context.status(number) == "Preparing"
        context.undos["charge"] = Undo(left, partial(_end, context, number, mark, had_car))
        status = await context.ask("charge", "RemoteStartTransaction", request)
        if status == "Accepted":
            return had_car
        if had_car:
            raise Failed(
                f"The charger answered {status} to a remote start, with connector {number} Preparing."
            )
        ask_to_plug_in(context, number)
        if not await context.wait("the car", lambda: context.status(number) == "Preparing", PLUG_IN_S):
            raise context.refusal(
                f"The charger does not start without a car. None came within {context.waited(PLUG_IN_S)}."
            )
        context.refuse_if_in_use(number)


async def _end(context: CheckContext, number: int, mark: int, had_car: bool) -> None:
    """Leave no test charge running, and no permission to start one."""
    job = context.job
    await context.recorder.until(lambda: started(context, number, mark), min(_LATE_START_S, job.timeout_s))
    job.fleet.authorizer.revoke(context.charger, job.args.tag, number)
    if context.transaction is None and not had_car and context.status(number) == "Preparing":
        job.result.notes.append(
            f"Connector {number} waits for a car until its ConnectionTimeOut ends. "
            "The test's tag is no longer authorized."
        )
    if context.is_charging:
        await _id_given(context, mark)
        with suppress(NotPassed):
            await _stop(context)
    if context.is_charging:
        # Unlocking a connector ends its transaction too.
        await context.call("UnlockConnector", {"connectorId": number})
        if not await context.wait("the charge to stop", lambda: not context.is_charging, STOP_S):
            raise Failed("Neither a remote stop nor unlocking ended the test charge.")


def running_charge(context: CheckContext) -> Transaction:
    if context.transaction is None:
        raise Skipped("There was no test charge.")
    if not context.is_charging:
        raise context.refusal(f"The test charge had already ended ({context.transaction.reason}).")
    return context.transaction


async def _stop(context: CheckContext) -> str:
    transaction = running_charge(context)
    status = (await context.call("RemoteStopTransaction", {"transactionId": transaction.id})).get("status")
    if status != "Accepted":
        raise Failed(f"The charger answered {status} when transaction {transaction.id} was stopped.")
    return await stopped(context, transaction)


async def stopped(context: CheckContext, transaction: Transaction) -> str:
    if not await context.wait("the charge to stop", lambda: not context.is_charging, STOP_S):
        raise Failed(
            f"Transaction {transaction.id} was still running {context.waited(STOP_S)} after the stop."
        )
    context.undos.pop("charge", None)
    number = transaction.connector or 0
    if not await context.wait(
        f"connector {number} to stop charging", lambda: context.status(number) != "Charging"
    ):
        raise Failed(f"Transaction {transaction.id} ended, but connector {number} still reports Charging.")
    return f"Transaction {transaction.id} stopped after {energy(transaction.energy_wh)}."


TESTS: dict[str, Test] = {"remote-start": remote_start, "remote-stop": _stop}
