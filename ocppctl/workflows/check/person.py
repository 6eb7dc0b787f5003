"""What the guided tests share: asking the person for a step, and getting a charge to test with."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from typing import NamedTuple

from ocppctl.core.statuses import IN_A_CHARGE, Status
from ocppctl.core.transaction import Transaction
from ocppctl.workflows.check.charging_tests import ChargeWatch
from ocppctl.workflows.check.context import EFFECT_S, CheckContext, Test, Undo
from ocppctl.workflows.check.mutating_tests import free_connector
from ocppctl.workflows.check.outcome import Failed
from ocppctl.workflows.prompts import Prompt

PERSON_S = 180
_SETTLE_S = 1.5
SKIPPED_BY_PERSON = "The technician skipped this step."


class Charges(NamedTuple):
    """How a protocol starts a test charge, and ends one that a card started."""

    start: Test
    undo: Callable[[ChargeWatch], Undo]
    # Whether a charger reports the end of a charge that a power cut stopped.
    reports_lost_charge: bool = True


async def ask_person(
    context: CheckContext, text: str, what: str, look: Callable[[], object], effect_s: float = EFFECT_S
) -> bool:
    """True once `look` shows the step. False if the person says that it was done, and it does not show.

    A step that is skipped, or that nobody does, raises Skipped. `what` completes "Waiting for".
    """
    with Prompt(context.job, text, context.recorder.wake) as prompt:
        await context.recorder.until(lambda: look() or prompt.answer, context.job.timeout_or(PERSON_S))
    if prompt.answer == "skip":
        raise context.refusal(SKIPPED_BY_PERSON)
    if not look() and prompt.answer is None:
        raise context.refusal(
            f"Nobody confirmed the step within {context.waited(PERSON_S)}, and the check did not see {what}."
        )
    if seen := bool(look() or (effect_s and await context.wait(what, look, effect_s))):
        context.job.progress(f"Seen: {what}.", "dim")
    return seen


@contextmanager
def provoking(context: CheckContext) -> Iterator[None]:
    """What the charger reports meanwhile is the check's own doing, and not a fault of the charger."""
    began = context.now()
    context.provoked.append((began, inf))
    try:
        yield
    finally:
        context.provoked[-1] = (began, context.now())


async def end_charge(context: CheckContext) -> None:
    if "charge" in context.undos:
        await context.undo("charge")


async def waiting_car(context: CheckContext) -> int:
    """The connector on which a car waits for a charge."""
    await end_charge(context)
    if last := context.transaction and context.transaction.connector:
        # The status follows the end of a transaction.
        await context.wait("the connector's status", lambda: context.status(last) not in IN_A_CHARGE)
    number = await free_connector(context, wants_car=True)

    def is_there() -> bool:
        return context.status(number) not in (Status.AVAILABLE, Status.FINISHING)

    # After an unplugging, a charger passes through Finishing.
    await context.recorder.until(lambda: context.status(number) is not Status.FINISHING, _SETTLE_S)
    if not is_there():
        text = f"Plug the car in to connector {number}."
        if context.status(number) is Status.FINISHING:
            text = f"Unplug the cable of connector {number} at both ends, and then plug the car in again."
        if not await ask_person(context, text, "the car", is_there):
            raise context.refusal(f"Connector {number} stayed {context.status(number)}, so there was no car.")
    return context.connector(wants_car=True)


async def charge(context: CheckContext, charges: Charges) -> tuple[int, Transaction]:
    """The running test charge and its connector. If there is none, one is started."""
    if not context.is_charging:
        await waiting_car(context)
        try:
            await charges.start(context)
        except Failed as failure:
            raise context.refusal(f"This test needs a charge, and none could be started. {failure}") from None
    transaction = context.transaction
    assert transaction is not None
    return transaction.connector or 0, transaction
