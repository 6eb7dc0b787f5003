"""Reset, availability, unlocking, vendor messages and raw calls."""

import json
import time

from ocppctl.core.events import (
    BootEvent,
    ConnectedEvent,
    DisconnectedEvent,
    Event,
    RefusedEvent,
    StatusEvent,
)
from ocppctl.core.statuses import Status
from ocppctl.errors import InputError, NoAnswerError
from ocppctl.formatting import duration
from ocppctl.operations.control import (
    CHANGE_AVAILABILITY,
    CLEAR_CACHE,
    DATA_TRANSFER,
    RESET,
    UNLOCK_CONNECTOR,
    AvailabilityArgs,
    DataTransferArgs,
    ResetArgs,
    UnlockArgs,
)
from ocppctl.operations.definition import OperationArgs
from ocppctl.operations.raw import CALL, CallArgs
from ocppctl.protocols import table
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.control import Control
from ocppctl.security.masking import mask
from ocppctl.slicing import sliced
from ocppctl.workflows.follow import OUT_OF_SERVICE, wait_for_event, wait_until_idle
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.waits import BOOT_S


@workflow(RESET)
async def reset(job: Job[ResetArgs]) -> None:
    control, kind, number = job.capability(Control), job.args.type, job.args.connector
    if not job.dry_run and (job.args.follow or kind == "OnIdle"):
        await wait_until_idle(job)
    request = control.reset(kind, number)
    if number:
        await job.send(request)
        if job.args.follow:
            job.note("The restart of one connector brings no boot, so --follow has nothing to wait for.")
        return
    seen: dict[type[Event], Event] = {}

    def is_boot(event: Event) -> bool:
        seen[type(event)] = event
        return isinstance(event, BootEvent)

    def what_happened() -> str:
        if ConnectedEvent in seen:
            return "The charger connected again but sent no BootNotification, so a restart is not proven."
        if isinstance(refused := seen.get(RefusedEvent), RefusedEvent):
            return f"The charger tried to connect again and was refused: {refused.reason}"
        if DisconnectedEvent in seen or not job.charger.online:
            return "The charger disconnected and has not come back. `ocppctl wait CHARGER` waits longer."
        return job.result.hint or "We saw no disconnection, so the charger may not have restarted."

    with job.events(DisconnectedEvent, ConnectedEvent, RefusedEvent, BootEvent) as events:
        began = time.monotonic()
        try:
            await job.send(request)
        except NoAnswerError as error:
            if error.code != "Disconnected":
                raise
            if not job.args.follow:
                error.hint = (
                    "Some chargers restart without answering. --follow waits to see whether it boots."
                )
                raise
            job.note("The charger dropped the connection instead of answering.")
        if job.args.follow:
            boot = await wait_for_event(job, events, "the charger to boot", is_boot, BOOT_S, what_happened)
            assert isinstance(boot, BootEvent)
            firmware = f" with firmware {boot.firmware}" if boot.firmware else ""
            job.result.hint = None
            job.result.summary = f"Restarted; booted after {duration(time.monotonic() - began)}{firmware}"


@workflow(CHANGE_AVAILABILITY)
async def change_availability(job: Job[AvailabilityArgs]) -> None:
    number, plug, operative = job.args.connector, job.args.plug, job.args.type == "Operative"

    def deciding() -> dict[int, Status | None]:
        known = [each for each in job.charger.connectors.values() if each.status and number in (0, each.id)]
        # Not all chargers report connector 0 again, so their other connectors decide.
        known = [each for each in known if each.id] or known
        return {
            each.id: Status.of(each.plugs[plug]) if plug and plug in each.plugs else each.status
            for each in known
        }

    def is_done() -> bool:
        """A fault hides whether a connector is in service, so it counts either way."""
        statuses = set(deciding().values())
        return bool(statuses) and (
            Status.UNAVAILABLE not in statuses if operative else statuses <= set(OUT_OF_SERVICE)
        )

    with job.events(StatusEvent) as events:
        reply = await job.send(
            job.capability(Control).change_availability(number, operative=operative, plug=plug)
        )
        if job.args.follow:
            state = "in service" if operative else "Unavailable"
            who = f"connector {number}" if number else "every connector"
            if not is_done():
                await wait_for_event(
                    job, events, f"{who} to be {state}", lambda _: is_done(), hint=job.result.hint
                )
            now = ", ".join(f"{each} is {status}" for each, status in deciding().items())
            job.result.summary, job.result.hint = f"{reply.status}; connector {now}", None


@workflow(UNLOCK_CONNECTOR)
async def unlock_connector(job: Job[UnlockArgs]) -> None:
    await job.send(job.capability(Control).unlock(job.args.connector, job.args.plug))


@workflow(CLEAR_CACHE)
async def clear_cache(job: Job[OperationArgs]) -> None:
    await job.send(job.capability(Control).clear_cache())


@workflow(DATA_TRANSFER)
async def data_transfer(job: Job[DataTransferArgs]) -> None:
    args = job.args
    try:
        await job.send(
            job.capability(Control).data_transfer(
                args.vendor_id, args.message_id, args.data, as_text=args.as_text
            )
        )
    finally:
        response = await _masked_response(job)
        if isinstance(response, dict) and (data := response.get("data")) is not None:
            job.result.summary += f": {await job.work_on(data, lambda: _as_text(data))}"


def _as_text(data: object) -> str:
    if isinstance(data, str):
        return data
    return "".join(sliced(json.JSONEncoder(ensure_ascii=False).iterencode(data)))


@workflow(CALL)
async def call(job: Job[CallArgs]) -> None:
    request, validate = Request(job.args.action, job.args.payload), not job.args.no_validate
    job.result.action = request.action
    if validate:
        # Checked as typed, since `send` would pass over a null.
        await job.work_on(request.payload, lambda: _check_call(job, request))
    try:
        await job.send(request, validate=validate)
    finally:
        if job.result.response is not None:
            job.result.document(await _masked_response(job))


def _check_call(job: Job, request: Request) -> None:
    """A request that fits only another version is not wrong, but unsupported."""
    version = table.ocpp_version(job.protocol)
    try:
        if request.action not in version.to_charger:
            message = f"{job.identity} uses {table.label(job.protocol)}, which has no {request.action}."
            raise InputError(message, "--no-validate sends it anyway.", code="NotSupported")
        job.check(request)
    except InputError as error:
        for other in map(table.ocpp_version, table.OCPP_VERSIONS):
            if (
                not (request.action in version.to_charger and version.schemas.is_valid(*request[:2]))
                and request.action in other.to_charger
                and other.schemas.is_valid(request.action, request.payload)
            ):
                hint = f"The request is written for {table.label(other.id)}. {error.hint or ''}".strip()
                raise InputError(error.message, hint, code="NotSupported") from None
        raise


async def _masked_response(job: Job) -> object:
    """Whether a reply is secret can depend on its request."""
    both = {"request": job.result.request, "response": job.result.response}
    return (await job.work_on(both, lambda: mask(both)))["response"]
