"""Running one job to its result, whatever goes wrong. --read-only is enforced here and nowhere else."""

import asyncio
from contextlib import suppress
from typing import Any

from ocppctl.core import Json
from ocppctl.errors import INTERRUPTED, Error, InputError, NoAnswerError, OfflineError
from ocppctl.operations.definition import Operation
from ocppctl.protocols import KCHARGER, table
from ocppctl.security.masking import mask
from ocppctl.workflows import registry
from ocppctl.workflows.failures import explained
from ocppctl.workflows.job import Job, ProtocolChangedError, StopWorkflow
from ocppctl.workflows.slices import is_large

# The tasks that mask the large results of interrupted jobs.
_REPORTING: set[asyncio.Task[None]] = set()


def begin(job: Job, operation: Operation[Any], *, read_only: bool = False) -> asyncio.Task[None]:
    """The result is reported from a callback, as a task that is cancelled at once never runs at all."""
    masked: Json = {}

    async def perform() -> None:
        await _perform(job, operation, read_only)
        masked.update(await job.work_on(job.result.to_json(), lambda: _masked_result(job)))

    task = asyncio.create_task(perform())
    task.add_done_callback(lambda _: _conclude(job, task.cancelled(), masked))
    return task


async def _perform(job: Job, operation: Operation[Any], read_only: bool) -> None:
    try:
        if job.console.settings.read_only and operation.is_change(job.args) and not job.dry_run:
            hint = (
                "Reads and triggers still work. Restart the console without --read-only to change a charger."
            )
            raise InputError(
                f"The console is read-only, and {operation.name} changes a charger.", hint, code="ReadOnly"
            )
        if read_only and operation.is_change(job.args) and not job.dry_run:
            raise InputError(
                f"The read-only setting is on, and {operation.name} changes a charger.",
                "To change a charger, unset OCPPCTL_READ_ONLY and remove read_only from config.toml.",
                code="ReadOnly",
            )
        await _run_workflow(job, operation)
    except StopWorkflow:
        pass
    except Exception as error:
        job.result.fail(explained(error))


def _conclude(job: Job, cancelled: bool, masked: Json) -> None:
    result, so_far = (
        job.result,
        ". Requests already sent were not undone." if job.has_sent else " before anything was sent.",
    )
    if cancelled and job.console.stopping.is_set():
        result.fail(
            (NoAnswerError if job.has_sent else OfflineError)(
                f"The console stopped{so_far}", code="ConsoleGone"
            )
        )
    elif cancelled:
        result.error, result.exit_code = Error(f"Interrupted{so_far}", code="Interrupted"), INTERRUPTED
    if masked or job.console.stopping.is_set() or not is_large(result.to_json()):
        job.report({"result": masked or _masked_result(job)})
    else:
        _REPORTING.add(task := asyncio.create_task(_report_large(job)))
        task.add_done_callback(_REPORTING.discard)


async def _report_large(job: Job) -> None:
    job.report({"result": await job.work_on(job.result.to_json(), lambda: _masked_result(job))})


def _masked_result(job: Job) -> Json:
    if job.dry_run:
        job.result.extra["dryRun"] = True
    return dict(mask(job.result.to_json()))


async def _run_workflow(job: Job, operation: Operation[Any]) -> None:
    """A workflow begins before its charger connects, so that bad input is refused without a wait."""
    while True:
        try:
            try:
                await _choose_protocol(job, operation)
                return await registry.find(operation, job.protocol)(job)
            except InputError as error:
                if error.code == "NotSupported" and _may_use_other_version(job, operation):
                    with suppress(OfflineError):
                        await job.online()
                raise
        except ProtocolChangedError:
            continue


def _may_use_other_version(job: Job, operation: Operation[Any]) -> bool:
    """The version belongs to a connection. A console that has just started has yet to see this one."""
    is_awaited = job.identity not in job.fleet.chargers or job.console.embedded
    return (
        is_awaited
        and not (job.dry_run or job.has_sent or job.identity in job.console.connections)
        and job.protocol in table.OCPP_VERSIONS
        and any(each != job.protocol and each in table.OCPP_VERSIONS for each in operation.protocols)
    )


async def _choose_protocol(job: Job, operation: Operation[Any]) -> None:
    job.presume(job.charger.protocol)
    if job.identity not in job.fleet.chargers and job.protocol != KCHARGER:
        await _presume_protocol(job, operation)
    if job.protocol not in operation.protocols:
        spoken, needed = table.label(job.protocol), " or ".join(map(table.label, operation.protocols))
        message = f"{job.identity} uses the {spoken} protocol, and {operation.name} needs {needed}."
        hint = "A K Charger can be reset, upgraded, started and stopped: see `ocppctl k --help`."
        raise InputError(message, hint if job.protocol == KCHARGER else None, code="NotSupported")


async def _presume_protocol(job: Job, operation: Operation[Any]) -> None:
    """For a charger that was never seen. If its identity fits either kind, wait until it connects."""
    k_identity = table.k_identity(job.identity)
    versions = [
        each
        for each in (job.protocol, *operation.protocols)
        if each in operation.protocols and each != KCHARGER
    ]
    if k_identity is None and not versions:
        raise InputError(
            f"'{job.identity}' is not a K Charger's identity.", "Give its 12 hex digits, MAC address or IMEI."
        )
    if k_identity is None or KCHARGER not in operation.protocols:
        job.presume(versions[0])
    elif versions and not job.dry_run:
        await job.online()
    else:
        job.presume(KCHARGER)
        if job.fleet.known(job.identity) is None:
            job.identity = job.result.charger = k_identity
