"""Rebooting a K Charger, and starting and stopping its charges."""

import time

from ocppctl.core.events import BootEvent, Event, StatusEvent, TransactionEvent
from ocppctl.core.subscription import Subscription
from ocppctl.errors import ChargerError, InputError
from ocppctl.formatting import duration, energy
from ocppctl.operations.charging import REMOTE_START, REMOTE_STOP, RemoteStartArgs, RemoteStopArgs
from ocppctl.operations.control import RESET, ResetArgs
from ocppctl.operations.definition import DEFAULT_TIMEOUT_S, FollowArgs
from ocppctl.operations.kcharger import K_REBOOT, K_START, K_STOP, KStartArgs, KStopArgs
from ocppctl.protocols import KCHARGER
from ocppctl.protocols.capabilities.charging import numeric_id
from ocppctl.protocols.kcharger.commands import KCommand, Reboot, Start, Stop
from ocppctl.protocols.kcharger.elements import REBOOT_CODE
from ocppctl.protocols.kcharger.pending_start import DEFAULT_CURRENT_A, PendingStart, granted_a
from ocppctl.values import parse_energy, parse_limit
from ocppctl.workflows.follow import fail_if_start_ended, wait_for_event
from ocppctl.workflows.job import Job
from ocppctl.workflows.kcharger.delivery import device_of, end_if_dry_run, send
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.waits import BOOT_S, PLUG_IN_S


@workflow(RESET, KCHARGER)
async def reset(job: Job[ResetArgs]) -> None:
    if job.args.connector:
        raise InputError(
            "A K Charger cannot restart one connector.", "Leave out --connector.", code="NotSupported"
        )
    if job.args.type == "OnIdle":
        if not job.dry_run:
            await job.online()
        if job.running:
            message = "A K Charger cannot postpone a reset until the running transaction ends."
            raise InputError(message, "Send the reset later.", code="NotSupported")
    await reboot(job)


@workflow(K_REBOOT, KCHARGER)
async def reboot(job: Job[FollowArgs]) -> None:
    """The protocol has one kind of restart, so soft and hard are the same."""
    command = Reboot()
    command.check(device_of(job))
    end_if_dry_run(job, {"reboot_code": REBOOT_CODE})
    with job.events(BootEvent) as events:
        await send(job, command)
        job.result.summary = "Accepted; the charger is restarting"
        if job.args.follow:
            job.result.summary = f"Restarted; {await boot_after(job, events, command)}"


async def boot_after(job: Job, events: Subscription[BootEvent], command: KCommand) -> str:
    """Wait for a boot other than the one whose answer may have announced the command, and describe it."""
    began = time.monotonic()

    def is_new(event: Event) -> bool:
        return (job.charger.booted_at or 0) > command.sent_at

    boot = await wait_for_event(job, events, "the charger to boot", is_new, BOOT_S, quiet=True)
    return f"booted after {duration(time.monotonic() - began)} with firmware {boot.firmware}"


@workflow(K_START, KCHARGER)
async def k_start(job: Job[KStartArgs]) -> None:
    args = job.args
    pending_start = PendingStart(
        current_a=parse_limit(args.current).amount,
        target_wh=parse_energy(args.energy) if args.energy else None,
        max_time_s=args.duration,
        delay_s=args.delay or 0,
        no_auth=args.no_auth_mode,
    )
    await _start(job, Start(args.connector, pending_start))


@workflow(REMOTE_START, KCHARGER)
async def remote_start(job: Job[RemoteStartArgs]) -> None:
    args = job.args
    limit = parse_limit(args.limit or f"{DEFAULT_CURRENT_A}A")
    if args.profile or limit.unit != "A":
        cause = "has no charging profiles" if args.profile else "limits current, not power"
        raise InputError(f"A K Charger {cause}.", "Give a current, as in --limit 16A.", code="NotSupported")
    await _start(job, Start(args.connector, PendingStart(id_tag=args.id_tag, current_a=limit.amount)))


async def _start(job: Job[FollowArgs], command: Start) -> None:
    device, pending_start, result = device_of(job), command.pending_start, job.result
    if job.dry_run:
        command.check(device)
        pending_start.access_id = job.new_id("transaction")
        is_dc = pending_start.current_a > DEFAULT_CURRENT_A if device.is_dc is None else device.is_dc
        channel = device.state.channels.get(command.connector or 1)
        fields = pending_start.fields(is_dc=is_dc, no_auth=device.state.no_auth)
        end_if_dry_run(job, fields | {"number": channel and channel.number})
    with job.events(StatusEvent, TransactionEvent) as events:
        await send(job, command, PLUG_IN_S if job.args.follow else DEFAULT_TIMEOUT_S)
        _note_limit_and_mode(job, pending_start)
        result.extra |= {"transactionId": pending_start.access_id, "connector": command.connector}
        result.summary = _start_summary(job, command)

        def is_start(event: Event) -> bool:
            _fail_if_start_ended(job, event, command.connector)
            return isinstance(event, TransactionEvent) and (event.state, event.connector) == (
                "started",
                command.connector,
            )

        if job.args.follow:
            await wait_for_event(
                job, events, "the charge to start", is_start, pending_start.delay_s + PLUG_IN_S
            )
            result.summary = _start_summary(job, command)


def _fail_if_start_ended(job: Job, event: Event, number: int | None) -> None:
    """The events include statuses from before the request was sent, so only the current status counts."""
    connector = job.charger.connectors.get(number or 1)
    if connector is None or not isinstance(event, StatusEvent) or event.status != connector.status:
        return
    try:
        fail_if_start_ended(job, event, number)
    except ChargerError as error:
        error.hint = "Check the cable and the charger's display, then try again."
        raise


def _start_summary(job: Job, command: Start) -> str:
    pending_start = command.pending_start
    when = f"starts in {duration(pending_start.delay_s)}" if pending_start.delay_s else "has not started yet"
    if command.connector in job.running:
        when = "started"
    return f"Accepted; transaction {pending_start.access_id} {when} on connector {command.connector}"


def _note_limit_and_mode(job: Job, pending_start: PendingStart) -> None:
    is_dc = bool(device_of(job).is_dc)
    if (limit_a := granted_a(pending_start.current_a, is_dc=is_dc)) != pending_start.current_a:
        steps = "tens of amperes on a DC charger" if is_dc else "whole amperes"
        job.result.notes.append(f"The limit is {limit_a} A, because the protocol counts in {steps}.")
    if pending_start.no_auth:
        job.result.notes.append(
            "Anyone can now charge without a card, until you run `k start` without --no-auth-mode."
        )


@workflow(K_STOP, KCHARGER)
async def k_stop(job: Job[KStopArgs]) -> None:
    await _stop(job, Stop(job.args.connector, None))


@workflow(REMOTE_STOP, KCHARGER)
async def remote_stop(job: Job[RemoteStopArgs]) -> None:
    typed = job.args.transaction_id
    await _stop(job, Stop(job.args.connector, None if typed is None else numeric_id(typed)))


async def _stop(job: Job, command: Stop) -> None:
    """The protocol has no answer but the end of the charge, so that is waited for even without --follow."""
    device = device_of(job)
    if job.dry_run:
        for running in command.candidates(device):
            channel = device.state.channels[running.connector or 1]
            end_if_dry_run(job, {"access_id": running.id, "number": channel.number})
        raise command.nothing_to_stop(device)
    await send(job, command)
    if stopped := command.transaction:
        how = "stopped" if command.request else "ended by itself"
        job.result.summary = f"Accepted; transaction {stopped.id} {how} after {energy(stopped.energy_wh)}"
        job.result.extra |= {"transactionId": stopped.id, "energyWh": stopped.energy_wh}
    else:
        job.result.summary = f"Accepted; the charge approved on connector {command.connector} will not begin"
