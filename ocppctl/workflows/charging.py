"""Starting, stopping and reserving a charge."""

import time

from ocppctl import timestamps
from ocppctl.core.events import AuthorizeEvent, BootEvent, Event, StatusEvent, TransactionEvent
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
from ocppctl.workflows.follow import fail_if_start_ended, fail_on_boot, wait_for_event, wait_until_idle
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.start_profile import start_profile

_PLUG_IN_S = 120


@workflow(REMOTE_START)
async def remote_start(job: Job[RemoteStartArgs]) -> None:
    id_tag, number = job.args.id_tag, job.args.connector
    request = {"connectorId": number, "idTag": id_tag, "chargingProfile": await start_profile(job)}

    def is_ours(typed: Event) -> bool:
        event = typed.to_json()
        fail_on_boot(job, typed, "the charge started")
        fail_if_start_ended(job, typed, number)
        if event["event"] == "authorize":
            return event["status"] != "Accepted" and _same_tag(event["idTag"], id_tag)
        is_start = event["event"] == "transaction" and event["state"] == "started"
        return is_start and (event["connector"] == number if number else _same_tag(event["idTag"], id_tag))

    if job.args.follow and not job.dry_run:
        await wait_until_idle(job)
    with job.events(StatusEvent, AuthorizeEvent, TransactionEvent, BootEvent) as events:
        await job.send_wire("RemoteStartTransaction", request, {"Rejected": _why_no_start(job, number)})
        if not job.args.follow:
            return
        await wait_for_event(
            job, events, "the charge to start", is_ours, _PLUG_IN_S, "Is the car plugged in?"
        )
    event = job.result.extra["effect"]
    status = event.get("tagStatus", event.get("status"))
    if status != "Accepted":
        raise ChargerError(
            f"The charger accepted the request, but the tag was answered with {status}.", code="TagRefused"
        )
    job.result.summary = (
        f"Accepted; transaction {event['transactionId']} started on connector {event['connector']}"
    )


def _same_tag(reported: str | None, sent: str) -> bool:
    return (reported or "").casefold() == sent.casefold()


def _why_no_start(job: Job, number: int | None) -> str:
    connector = job.charger.connectors.get(number or -1)
    if connector is not None and connector.status not in (None, "Available", "Preparing"):
        return f"The charger gave no reason, but connector {number} last reported {connector.status}."
    if number is None:
        return "Name a connector with --connector; some chargers also need the car plugged in first."
    return "Plug the car in first, check the connector's number, or try without a limit."


@workflow(REMOTE_STOP)
async def remote_stop(job: Job[RemoteStopArgs]) -> None:
    transaction_id = job.args.transaction_id
    if transaction_id is None:
        transaction_id = (await running_transaction(job, job.args.connector, "its id or --connector")).id
    hint = (
        "The charger gave no reason. The transaction may have ended, or may have another id there. "
        "`trigger-message CHARGER MeterValues` may show the id; unlock-connector also ends a charge."
    )

    def is_stop(typed: Event) -> bool:
        event = typed.to_json()
        return event["event"] == "transaction" and (event["state"], event["transactionId"]) == (
            "stopped",
            transaction_id,
        )

    def last_status() -> str | None:
        for number, each in job.running.items():
            connector = job.charger.connectors.get(number)
            if each.id == transaction_id and connector and connector.status:
                return f"No StopTransaction came, and connector {number} last reported {connector.status}."
        return None

    with job.events(StatusEvent, TransactionEvent) as events:
        await job.send_wire("RemoteStopTransaction", {"transactionId": transaction_id}, {"Rejected": hint})
        job.result.summary = f"Accepted; transaction {transaction_id} is being stopped"
        if job.args.follow:
            await wait_for_event(job, events, "the charge to stop", is_stop, hint=last_status)
            wh = job.result.extra["effect"]["energyWh"]
            job.result.summary = f"Accepted; transaction {transaction_id} stopped after {energy(wh)}"


async def running_transaction(
    job: Job, number: int | None, how_to_choose: str = "--connector"
) -> Transaction:
    """The one that runs on a connector, or the only one. A charger that is away may bring news of one."""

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
    if timestamps.seconds(args.expires) <= time.time():
        raise InputError(f"--expires {local_time(args.expires)} is in the past.", "Write it like +30m.")
    reservation_id = args.id
    while reservation_id is None or (
        args.id is None and not job.dry_run and reservation_id in _reservation_ids(job)
    ):
        reservation_id = job.new_id("reservation")
    request = {
        "connectorId": args.connector,
        "expiryDate": args.expires,
        "idTag": args.id_tag,
        "parentIdTag": args.parent,
        "reservationId": reservation_id,
    }
    hints = {
        "Occupied": "The connector is in use or already reserved. Try another with --connector.",
        "Faulted": "Clear the fault first; `ocppctl status` shows it.",
        "Unavailable": "Put the connector back in service with `change-availability CHARGER operative`.",
        "Rejected": (
            "The charger gave no reason. Reservations may be switched off, or the connector may not exist. "
            "Connector 0 needs ReserveConnectorZeroSupported."
        ),
    }
    await job.send_wire("ReserveNow", request, hints)
    job.result.summary = (
        f"Accepted; reservation {reservation_id} reserves connector "
        f"{args.connector} until {local_time(args.expires)}"
    )
    standing = job.fleet.authorizer.tag_status(args.id_tag)
    if standing != "Accepted" and not job.console.settings.relay:
        job.result.notes.append(
            f"The tag is {standing} here, so it cannot start a charge: "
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
    request = {"reservationId": held[0] if reservation_id is None else reservation_id}
    await job.send_wire(
        "CancelReservation",
        request,
        {"Rejected": f"The reservation may have expired, or may never have existed. {known}"},
    )
