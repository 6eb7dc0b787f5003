"""Starting, stopping and reserving a charge."""

from ocppctl import timestamps
from ocppctl.core.events import AuthorizeEvent, BootEvent, Event, StatusEvent, TransactionEvent
from ocppctl.core.statuses import ReplyStatus, TagStatus
from ocppctl.core.transaction import Transaction
from ocppctl.display.text import energy, local_time, shell_words
from ocppctl.errors import ChargerError, InputError
from ocppctl.operations.charging import (
    CANCEL_RESERVATION,
    REMOTE_START,
    REMOTE_STOP,
    RESERVE_NOW,
    CancelReservationArgs,
    RemoteStartArgs,
    RemoteStopArgs,
    ReserveArgs,
)
from ocppctl.protocols.capabilities.charging import Charging, Tag
from ocppctl.workflows.follow import fail_if_start_ended, fail_on_boot, wait_for_event, wait_until_idle
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.start_profile import start_profile

_PLUG_IN_S = 120


@workflow(REMOTE_START)
async def remote_start(job: Job[RemoteStartArgs]) -> None:
    id_tag, number = job.args.id_tag, job.args.connector
    request = job.capability(Charging).start(Tag(id_tag), number, await start_profile(job))

    def is_ours(event: Event) -> bool:
        fail_on_boot(job, event, "the charge started")
        fail_if_start_ended(job, event, number)
        if isinstance(event, AuthorizeEvent):
            return event.status is not TagStatus.ACCEPTED and _same_tag(event.id_tag, id_tag)
        if not isinstance(event, TransactionEvent) or event.state != "started":
            return False
        return event.connector == number if number else _same_tag(event.id_tag, id_tag)

    if job.args.follow and not job.dry_run:
        await wait_until_idle(job)
    with job.events(StatusEvent, AuthorizeEvent, TransactionEvent, BootEvent) as events:
        await job.send(request)
        if not job.args.follow:
            return
        event = await wait_for_event(
            job, events, "the charge to start", is_ours, _PLUG_IN_S, "Is the car plugged in?"
        )
    if isinstance(event, AuthorizeEvent):
        raise _tag_refused(event.status)
    assert isinstance(event, TransactionEvent)
    if event.tag_status is not TagStatus.ACCEPTED:
        raise _tag_refused(event.tag_status)
    job.result.summary = (
        f"Accepted; transaction {event.transaction_id} started on connector {event.connector}"
    )


def _same_tag(reported: str | None, sent: str) -> bool:
    return (reported or "").casefold() == sent.casefold()


def _tag_refused(status: TagStatus | None) -> ChargerError:
    message = f"The charger accepted the request, but the tag was answered with {status}."
    return ChargerError(message, code="TagRefused")


@workflow(REMOTE_STOP)
async def remote_stop(job: Job[RemoteStopArgs]) -> None:
    charging, typed = job.capability(Charging), job.args.transaction_id
    if typed is None:
        transaction_id = (await running_transaction(job, job.args.connector, "its id or --connector")).id
        assert transaction_id is not None
    else:
        transaction_id = charging.transaction_id(typed)

    def is_stop(event: Event) -> bool:
        return (
            isinstance(event, TransactionEvent)
            and event.state == "stopped"
            and event.transaction_id == transaction_id
        )

    def last_status() -> str | None:
        for number, each in job.running.items():
            connector = job.charger.connectors.get(number)
            if each.id == transaction_id and connector and connector.status:
                return f"No StopTransaction came, and connector {number} last reported {connector.status}."
        return None

    with job.events(StatusEvent, TransactionEvent) as events:
        await job.send(charging.stop(transaction_id))
        job.result.summary = f"Accepted; transaction {transaction_id} is being stopped"
        if job.args.follow:
            event = await wait_for_event(job, events, "the charge to stop", is_stop, hint=last_status)
            assert isinstance(event, TransactionEvent)
            job.result.summary = (
                f"Accepted; transaction {transaction_id} stopped after {energy(event.energy_wh)}"
            )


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
    hint = "If a car is charging there, `trigger-message CHARGER MeterValues` may tell us the id."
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
        charging.reserve(reservation_id, Tag(args.id_tag), args.connector, args.expires, args.parent)
    )
    job.result.summary = (
        f"Accepted; reservation {reservation_id} reserves connector "
        f"{args.connector} until {local_time(args.expires)}"
    )
    status = job.fleet.authorizer.tag_status(args.id_tag)
    if status is not TagStatus.ACCEPTED and not job.console.settings.relay:
        job.note(
            f"The tag is {status} here, so it cannot start a charge: "
            f"`ocppctl tag add {shell_words(args.id_tag)}`."
        )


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
