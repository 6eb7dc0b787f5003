"""Stopping a charge, and reservations."""

from ocppctl import timestamps
from ocppctl.core import TransactionId
from ocppctl.core.charger import Connector
from ocppctl.core.events import Event, StatusEvent, TransactionEvent
from ocppctl.core.statuses import ReplyStatus, Status, TagStatus
from ocppctl.core.transaction import Transaction
from ocppctl.display.text import local_time
from ocppctl.errors import InputError, NoAnswerError
from ocppctl.formatting import energy, shell_words
from ocppctl.operations.charging import (
    CANCEL_RESERVATION,
    REMOTE_STOP,
    RESERVE_NOW,
    CancelReservationArgs,
    RemoteStopArgs,
    ReserveArgs,
)
from ocppctl.protocols.capabilities.charging import Charging, Tag
from ocppctl.protocols.capabilities.control import Control
from ocppctl.workflows.follow import wait_for_event, wait_until_idle
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.waits import END_MAY_FOLLOW_S


@workflow(REMOTE_STOP)
async def remote_stop(job: Job[RemoteStopArgs]) -> None:
    charging, result = job.capability(Charging), job.result
    transaction_id = await chosen_transaction(job, job.args.transaction_id, job.args.connector)

    def connector() -> Connector | None:
        numbers = [number for number, each in job.running.items() if each.id == transaction_id]
        return job.charger.connectors.get(numbers[0]) if numbers else None

    def is_end(event: Event) -> bool:
        return (
            isinstance(event, TransactionEvent)
            and event.state == "stopped"
            and event.transaction_id == transaction_id
        )

    def waits_for_unplug() -> bool:
        place = connector()
        if charging.transaction_is_charge or place is None:
            return False
        is_over = job.running[place.id].authorization_ended and place.status is not Status.CHARGING
        return is_over or place.status is Status.FINISHING

    def last_status() -> str | None:
        place = connector()
        if place is None or place.status is None:
            return None
        return f"The transaction has not ended, and connector {place.id} last reported {place.status}."

    with job.events(StatusEvent, TransactionEvent) as events:
        await job.send(charging.stop(transaction_id))
        result.summary = f"Accepted; transaction {transaction_id} is being stopped"
        if not job.args.follow:
            return
        event: Event | None = None
        try:
            if not waits_for_unplug():
                event = await wait_for_event(
                    job,
                    events,
                    "the charge to stop",
                    lambda each: is_end(each) or waits_for_unplug(),
                    hint=last_status,
                )
        except NoAnswerError:
            # A charge that was already suspended can stop with no change of status.
            if not waits_for_unplug():
                raise
        if event is None or not is_end(event):
            event = await events.next(END_MAY_FOLLOW_S, is_end)
    if isinstance(event, TransactionEvent):
        result.extra["effect"] = event.to_json()
        result.summary = f"Accepted; transaction {transaction_id} stopped after {energy(event.energy_wh)}"
    else:
        result.summary = f"Accepted; charging has stopped, and transaction {transaction_id} is still open"
        result.hint = "This charger ends a transaction later, usually when the cable is unplugged."


async def chosen_transaction(job: Job, typed: TransactionId | None, number: int | None) -> TransactionId:
    """The id that the person gave, or else that of the running transaction."""
    if typed is not None:
        return job.capability(Charging).transaction_id(typed)
    running = await running_transaction(job, number, "its id or --connector")
    assert running.id is not None
    return running.id


async def running_transaction(
    job: Job, number: int | None, how_to_choose: str = "--connector"
) -> Transaction:
    """The one that runs on a connector, or the only one. A charger may report one as it connects."""

    def candidates() -> list[Transaction]:
        return [each for place, each in job.running.items() if number in (None, place)]

    if not candidates() and not job.dry_run:
        await wait_until_idle(job)
    found = candidates()
    if len(found) == 1:
        return found[0]
    if found:
        listed = ", ".join(f"{each.id} on connector {each.connector}" for each in found)
        raise InputError(
            f"{job.identity} has several running transactions: {listed}.", f"Choose one with {how_to_choose}."
        )
    where = f"connector {number} of {job.identity}" if number else job.identity
    trigger = job.capability(Control).sample_trigger.value
    hint = f"If a car is charging there, `trigger-message CHARGER {trigger}` may tell us the id."
    raise InputError(f"No transaction is running on {where}.", hint, code="NoTransaction")


@workflow(RESERVE_NOW)
async def reserve_now(job: Job[ReserveArgs]) -> None:
    args = job.args
    if timestamps.seconds(args.expires) <= job.fleet.clock.now():
        raise InputError(f"--expires {local_time(args.expires)} is in the past.", "Write it like +30m.")
    reservation_id = args.id
    while reservation_id is None or (
        args.id is None and not job.dry_run and reservation_id in _reservation_ids(job)
    ):
        reservation_id = job.new_id("reservation")
    charging = job.capability(Charging)
    await job.send(
        charging.reserve(
            reservation_id, Tag(args.id_tag, args.type), args.connector, args.expires, args.parent
        )
    )
    job.result.summary = (
        f"Accepted; reservation {reservation_id} reserves connector "
        f"{args.connector} until {local_time(args.expires)}"
    )
    status = job.fleet.authorizer.tag_status(args.id_tag)
    if status is not TagStatus.ACCEPTED and not job.console.settings.relay:
        typed = shell_words(
            "PIN" if args.type == "KeyCode" else args.id_tag, *(("--type", args.type) if args.type else ())
        )
        job.note(f"The tag is {status} here, so it cannot start a charge: `ocppctl tag add {typed}`.")


def _reservation_ids(job: Job) -> list[int]:
    return [held["reservationId"] for held in job.charger.reservations(job.fleet.clock.now())]


@workflow(CANCEL_RESERVATION)
async def cancel_reservation(job: Job[CancelReservationArgs]) -> None:
    reservation_id, held = job.args.reservation_id, _reservation_ids(job)
    known = (
        f"We know of these reservations: {', '.join(map(str, held))}."
        if held
        else "We know of no reservation on this charger."
    )
    if reservation_id is None and len(held) != 1:
        raise InputError("RESERVATION_ID is missing.", known)
    request = job.capability(Charging).cancel_reservation(
        held[0] if reservation_id is None else reservation_id
    )
    hint = f"The reservation may have expired, or may never have existed. {known}"
    await job.send(request._replace(hints={str(ReplyStatus.REJECTED): hint}))
