"""Running one job to its result, whatever goes wrong. --read-only is enforced here and nowhere else."""

import asyncio
from typing import Any

from ocppctl.errors import INTERRUPTED, Error, InputError, NoAnswerError, OfflineError
from ocppctl.operations.definition import Operation
from ocppctl.protocols import KCHARGER, OCPP16
from ocppctl.protocols.kcharger.identity import normalise
from ocppctl.security.masking import mask
from ocppctl.server.control import explained
from ocppctl.workflows.job import Job, StopWorkflow
from ocppctl.workflows.registry import table


def begin(job: Job, operation: Operation[Any], *, read_only: bool = False) -> asyncio.Task[None]:
    """The result is reported from a callback, as a task that is cancelled at once never runs at all."""
    task = asyncio.create_task(_perform(job, operation, read_only))
    task.add_done_callback(lambda _: _conclude(job, task.cancelled()))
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
        await table()[operation.name, await _protocol(job, operation)](job)
    except StopWorkflow:
        pass
    except Exception as error:
        job.result.fail(explained(error))


def _conclude(job: Job, cancelled: bool) -> None:
    result, so_far = (
        job.result,
        "; what was already sent stands." if job.has_sent else " before anything was sent.",
    )
    if cancelled and job.console.stopping.is_set():
        result.fail(
            (NoAnswerError if job.has_sent else OfflineError)(
                f"The console stopped{so_far}", code="ConsoleGone"
            )
        )
    elif cancelled:
        result.error, result.exit_code = Error(f"Interrupted{so_far}", code="Interrupted"), INTERRUPTED
    if job.dry_run:
        result.extra["dryRun"] = True
    job.report({"result": mask(result.to_json())})


async def _protocol(job: Job, operation: Operation[Any]) -> str:
    """What the charger speaks. If it was never seen and could be either kind, wait until it shows."""
    k_identity = normalise(job.identity)
    if job.identity in job.fleet.chargers or job.charger.protocol == KCHARGER:
        protocol = job.charger.protocol
    elif k_identity is None:
        if OCPP16 not in operation.protocols:
            raise InputError(
                f"'{job.identity}' is not a K Charger's identity.",
                "Give its 12 hex digits, MAC address or IMEI.",
            )
        protocol = OCPP16
    elif len(operation.protocols) == 1:
        protocol = operation.protocols[0]
    elif job.dry_run:
        protocol = KCHARGER
    else:
        protocol = (await job.online()).charger.protocol
    if protocol == KCHARGER and k_identity and job.fleet.known(job.identity) is None:
        job.identity = job.result.charger = k_identity
    if protocol == KCHARGER and protocol not in operation.protocols:
        hint = "It can be reset, upgraded, started and stopped: see `ocppctl k --help`."
        raise InputError(
            f"{job.identity} is a K Charger, whose protocol has no {operation.action}.",
            hint,
            code="NotSupported",
        )
    if protocol not in operation.protocols:
        raise InputError(
            f"{job.identity} speaks OCPP, and {operation.name} is for K Chargers.", code="NotSupported"
        )
    return protocol
