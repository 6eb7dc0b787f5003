"""Reset, availability, unlocking, triggers and raw calls."""

import json
import time

from ocppctl.core.charger import Connector
from ocppctl.core.events import (
    BootEvent,
    ConnectedEvent,
    DiagnosticsEvent,
    DisconnectedEvent,
    Event,
    FirmwareEvent,
    HeartbeatEvent,
    MeterEvent,
    RefusedEvent,
    SecurityEvent,
    StatusEvent,
)
from ocppctl.core.statuses import Status
from ocppctl.display.events import describe
from ocppctl.display.text import duration
from ocppctl.errors import NoAnswerError
from ocppctl.operations.control import (
    CHANGE_AVAILABILITY,
    CLEAR_CACHE,
    DATA_TRANSFER,
    RESET,
    TRIGGER_MESSAGE,
    UNLOCK_CONNECTOR,
    AvailabilityArgs,
    DataTransferArgs,
    ResetArgs,
    TriggerArgs,
    UnlockArgs,
)
from ocppctl.operations.definition import OperationArgs
from ocppctl.operations.raw import CALL, CallArgs
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.control import Control, Trigger
from ocppctl.security.masking import mask
from ocppctl.workflows.follow import OUT_OF_SERVICE, fail_on_boot, wait_for_event, wait_until_idle
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow

_BOOT_S = 300
_MORE_MAY_FOLLOW_S = 1
_EVENT_FOR_TRIGGER: dict[Trigger, type[Event]] = {
    Trigger.BOOT: BootEvent,
    Trigger.DIAGNOSTICS_STATUS: DiagnosticsEvent,
    Trigger.LOG_STATUS: DiagnosticsEvent,
    Trigger.FIRMWARE_STATUS: FirmwareEvent,
    Trigger.HEARTBEAT: HeartbeatEvent,
    Trigger.METER_VALUES: MeterEvent,
    Trigger.STATUS: StatusEvent,
    Trigger.CERTIFICATE_REQUEST: SecurityEvent,
}


@workflow(RESET)
async def reset(job: Job[ResetArgs]) -> None:
    request = job.capability(Control).reset(job.args.type)
    if job.args.follow and not job.dry_run:
        await wait_until_idle(job)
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
        return "We saw no disconnection, so the charger may not have restarted."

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
            boot = await wait_for_event(job, events, "the charger to boot", is_boot, _BOOT_S, what_happened)
            assert isinstance(boot, BootEvent)
            firmware = f" with firmware {boot.firmware}" if boot.firmware else ""
            job.result.summary = f"Restarted; booted after {duration(time.monotonic() - began)}{firmware}"


@workflow(CHANGE_AVAILABILITY)
async def change_availability(job: Job[AvailabilityArgs]) -> None:
    number, operative = job.args.connector, job.args.type == "Operative"

    def deciding() -> list[Connector]:
        known = [each for each in job.charger.connectors.values() if each.status and number in (0, each.id)]
        # Not all chargers report connector 0 again, so their other connectors decide.
        return [each for each in known if each.id] or known

    def is_done() -> bool:
        """A fault hides whether a connector is in service, so it counts either way."""
        statuses = {each.status for each in deciding()}
        return bool(statuses) and (
            Status.UNAVAILABLE not in statuses if operative else statuses <= set(OUT_OF_SERVICE)
        )

    with job.events(StatusEvent) as events:
        reply = await job.send(job.capability(Control).change_availability(number, operative=operative))
        if job.args.follow:
            state = "in service" if operative else "Unavailable"
            who = f"connector {number}" if number else "every connector"
            if not is_done():
                await wait_for_event(
                    job, events, f"{who} to be {state}", lambda _: is_done(), hint=job.result.hint
                )
            now = ", ".join(f"{each.id} is {each.status}" for each in deciding())
            job.result.summary, job.result.hint = f"{reply.status}; connector {now}", None


@workflow(UNLOCK_CONNECTOR)
async def unlock_connector(job: Job[UnlockArgs]) -> None:
    await job.send(job.capability(Control).unlock(job.args.connector))


@workflow(TRIGGER_MESSAGE)
async def trigger_message(job: Job[TriggerArgs]) -> None:
    await trigger(job)


async def trigger(job: Job[TriggerArgs], *, extended: bool = False) -> None:
    message, number = job.args.message, job.args.connector
    kind = _EVENT_FOR_TRIGGER[Trigger(message)]
    request = job.capability(Control).trigger(Trigger(message), number, extended=extended)

    def is_requested(event: Event) -> bool:
        if not isinstance(event, kind):
            fail_on_boot(job, event, f"the {message}")
            return False
        return number is None or _connector_of(event) in (None, number)

    if job.args.follow and not job.dry_run:
        await wait_until_idle(job)
    with job.events(kind, BootEvent) as events:
        await job.send(request)
        if not job.args.follow:
            return
        received = [await wait_for_event(job, events, f"the {message}", is_requested, quiet=True)]
        # Without a connector, a charger sends one message for each.
        while (
            number is None
            and _connector_of(received[0]) is not None
            and (more := await events.next(_MORE_MAY_FOLLOW_S, lambda event: isinstance(event, kind)))
            and _connector_of(more) not in map(_connector_of, received)
        ):
            received.append(more)
    job.result.extra["effects"] = [event.to_json() for event in received]
    job.result.table([message], [[describe(event)] for event in received])


def _connector_of(event: Event) -> int | None:
    return event.connector if isinstance(event, StatusEvent | MeterEvent) else None


@workflow(CLEAR_CACHE)
async def clear_cache(job: Job[OperationArgs]) -> None:
    await job.send(job.capability(Control).clear_cache())


@workflow(DATA_TRANSFER)
async def data_transfer(job: Job[DataTransferArgs]) -> None:
    args = job.args
    try:
        await job.send(job.capability(Control).data_transfer(args.vendor_id, args.message_id, args.data))
    finally:
        response = _masked_response(job)
        if isinstance(response, dict) and (data := response.get("data")) is not None:
            job.result.summary += (
                f": {data if isinstance(data, str) else json.dumps(data, ensure_ascii=False)}"
            )


@workflow(CALL)
async def call(job: Job[CallArgs]) -> None:
    request, validate = Request(job.args.action, job.args.payload), not job.args.no_validate
    job.result.action = request.action
    if validate:
        # Checked as typed, since `send` would pass over a null.
        job.check(request)
    try:
        await job.send(request, validate=validate)
    finally:
        if job.result.response is not None:
            job.result.document(_masked_response(job))


def _masked_response(job: Job) -> object:
    """Whether a reply is secret can depend on its request."""
    return mask({"request": job.result.request, "response": job.result.response})["response"]
