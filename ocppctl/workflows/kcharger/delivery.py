"""Getting a command to a charger that listens only just after it has reported."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from ocppctl.core import Json, without_none
from ocppctl.core.changes import Outcome
from ocppctl.errors import NoAnswerError, OfflineError
from ocppctl.formatting import duration
from ocppctl.operations.definition import DEFAULT_TIMEOUT_S
from ocppctl.operations.registry_params import camel
from ocppctl.protocols.kcharger import rules as k_rules
from ocppctl.protocols.kcharger.changes import as_request
from ocppctl.protocols.kcharger.commands import KCommand, Start, has_reported
from ocppctl.protocols.kcharger.device import KDevice
from ocppctl.protocols.kcharger.session import CONNECTION_LOST, KSession
from ocppctl.workflows.job import Job, StopWorkflow
from ocppctl.workflows.recording import changes_of, recorded

_POLL_S = 0.1
_MARGIN_S = 20


def device_of(job: Job) -> KDevice:
    """As it is now, or as it was last seen."""
    connection = job.console.connections.get(job.identity)
    return (
        connection.session.device
        if connection and isinstance(connection.session, KSession)
        else KDevice(job.fleet, job.charger)
    )


def answer_timeout_s(job: Job, least_s: float = DEFAULT_TIMEOUT_S) -> float:
    """--timeout, or long enough for the charger's next report."""
    return job.timeout_or(max(least_s, device_of(job).state.interval_s + _MARGIN_S))


def as_json(fields: Json) -> Json:
    return {camel(name): value for name, value in without_none(fields).items()}


def end_if_dry_run(job: Job, fields: Json) -> None:
    if job.dry_run:
        job.result.request = as_json(fields)
        raise StopWorkflow


async def deliver(
    job: Job, command: KCommand, least_s: float = DEFAULT_TIMEOUT_S, show: Callable[[], None] | None = None
) -> Json:
    """Send a command after the next fitting report, and give its response. However this ends, nothing
    more is sent for it. With `show`, that tells its progress and the command keeps its own time once sent.
    """
    command.check(device_of(job))
    waited_s = answer_timeout_s(job, least_s)
    deadline = time.monotonic() + waited_s
    await job.online(waited_s)
    async with recorded(job, await changes_of(job).edits(as_request(command))) as record:
        try:
            return await _deliver(job, command, waited_s, deadline, show)
        finally:
            record.was_sent = command.request is not None
            record.settle(Outcome.UNKNOWN if command.response is None else Outcome.DONE)


async def _deliver(
    job: Job, command: KCommand, waited_s: float, deadline: float, show: Callable[[], None] | None
) -> Json:
    while True:
        session = (await job.online(waited_s)).session
        assert isinstance(session, KSession)
        session.submit(command)
        try:
            await _wait_for_outcome(job, command, session.device, deadline, show)
            if not command.done:
                command.end(_timeout_error(job, command, waited_s))
        finally:
            job.has_sent |= command.request is not None
            session.withdraw(command)
        if command.response is not None:
            return command.response
        assert command.error is not None
        if command.request and command.error.code != CONNECTION_LOST:
            sent = command.request.message
            device_of(job).note(
                k_rules.K_COMMAND_FAILED, f"{sent.name}: {command.error.message}", sent.action
            )
        waited_s = deadline - time.monotonic()
        if command.request or command.error.code != CONNECTION_LOST or waited_s <= 0:
            raise command.error
        command.error = None


async def _wait_for_outcome(
    job: Job, command: KCommand, device: KDevice, deadline: float, show: Callable[[], None] | None
) -> None:
    def waiting() -> None:
        every = duration(device.state.interval_s)
        job.activity(f"Waiting for {command.awaited}; the charger listens only after a report, every {every}")

    await _until(command, lambda: command.request is not None, deadline, waiting)
    if command.request is None:
        return
    name = command.request.message.name
    deadline = float("inf") if show else time.monotonic() + answer_timeout_s(job)
    await _until(
        command,
        lambda: False,
        deadline,
        show or (lambda: job.activity(f"Sent the {name}; waiting for the answer")),
    )


async def _until(
    command: KCommand, reached: Callable[[], bool], deadline: float, show: Callable[[], None]
) -> None:
    changed = asyncio.Event()
    command.on_change = changed.set
    while not (command.done or reached()) and (left_s := deadline - time.monotonic()) > 0:
        show()
        changed.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(min(left_s, _POLL_S)):
                await changed.wait()


def _timeout_error(job: Job, command: KCommand, waited_s: float) -> OfflineError | NoAnswerError:
    if command.request is not None:
        return NoAnswerError(
            f"The {command.request.message.name} was sent, but the charger showed no effect within "
            f"{duration(answer_timeout_s(job))}.",
            "The request may have been lost. `ocppctl status` shows the charger's current state.",
        )
    if isinstance(command, Start) and command.not_ready:
        return OfflineError(
            f"The charger was not ready within {duration(waited_s)}: {command.not_ready}. Nothing was sent.",
            "Plug the car in first, or wait longer with --timeout.",
            code="NotReady",
        )
    reported = [str(n) for n in sorted(job.charger.connectors) if has_reported(device_of(job), n)]
    if command.connector and reported and not has_reported(device_of(job), command.connector):
        return OfflineError(
            f"Connector {command.connector} sent no report within {duration(waited_s)}, so nothing was sent.",
            f"The charger has reported connector {', '.join(reported)}. Choose with --connector, or run "
            "`ocppctl k reboot` so that the charger receives new numbers.",
        )
    return OfflineError(
        f"{job.identity} sent no report within {duration(waited_s)}, so nothing was sent.",
        "A K Charger listens only after a report, and repeats an unanswered report after 3 minutes. "
        "Try --timeout 4m.",
    )


async def send(job: Job, command: KCommand, least_s: float = DEFAULT_TIMEOUT_S) -> None:
    """Deliver the command that the operation is about, which becomes the result's request and response."""
    try:
        job.result.response = await deliver(job, command, least_s)
    finally:
        job.result.request = command.request and as_json(command.request.fields)
