"""Asking a charger to send one of its messages."""

from ocppctl.core.events import (
    BootEvent,
    DiagnosticsEvent,
    Event,
    FirmwareEvent,
    FrameEvent,
    HeartbeatEvent,
    MeterEvent,
    SecurityEvent,
    StatusEvent,
)
from ocppctl.core.subscription import Subscription
from ocppctl.display.events import describe
from ocppctl.operations.control import EXTENDED_TRIGGER_MESSAGE, TRIGGER_MESSAGE, TriggerArgs
from ocppctl.protocols.capabilities.control import Control, Place, Trigger
from ocppctl.workflows.follow import fail_on_boot, wait_for_event, wait_until_idle
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow

_MORE_MAY_FOLLOW_S = 1
_MOST_MESSAGES = 1000
_EVENTS: dict[Trigger, type[Event]] = {
    Trigger.BOOT: BootEvent,
    Trigger.DIAGNOSTICS_STATUS: DiagnosticsEvent,
    Trigger.LOG_STATUS: DiagnosticsEvent,
    Trigger.FIRMWARE_STATUS: FirmwareEvent,
    Trigger.HEARTBEAT: HeartbeatEvent,
    Trigger.METER_VALUES: MeterEvent,
    Trigger.STATUS: StatusEvent,
    Trigger.CERTIFICATE_REQUEST: SecurityEvent,
    Trigger.STATION_CERTIFICATE_REQUEST: SecurityEvent,
    Trigger.V2G_CERTIFICATE_REQUEST: SecurityEvent,
    Trigger.V2G20_CERTIFICATE_REQUEST: SecurityEvent,
    Trigger.COMBINED_CERTIFICATE_REQUEST: SecurityEvent,
    # These need not change anything that has an event of its own.
    Trigger.PUBLISH_FIRMWARE_STATUS: FrameEvent,
    Trigger.TRANSACTION: FrameEvent,
}


@workflow(TRIGGER_MESSAGE)
async def trigger_message(job: Job[TriggerArgs]) -> None:
    await _trigger(job, extended=False)


@workflow(EXTENDED_TRIGGER_MESSAGE)
async def extended_trigger_message(job: Job[TriggerArgs]) -> None:
    await _trigger(job, extended=True)


async def _trigger(job: Job[TriggerArgs], *, extended: bool) -> None:
    control, message = job.capability(Control), Trigger(job.args.message)
    asked = Place(job.args.connector, job.args.plug)
    job.prepare(control.trigger(message, *asked, extended=extended))
    if not job.dry_run and (job.args.follow or control.trigger_places(message, asked) != [asked]):
        await wait_until_idle(job)
    places = control.trigger_places(message, asked)
    requests = [job.prepare(control.trigger(message, *place, extended=extended)) for place in places]
    if len(requests) > 1:
        job.result.extra["requests"] = [request.payload for request in requests]
        job.note(f"This needs {len(requests)} requests, one for each plug.")
    with job.events(_EVENTS[message], BootEvent) as events:
        for request in requests:
            await job.send(request)
        if job.args.follow:
            received = await _collect(job, events, message, len(requests))
            job.result.extra["effects"] = [event.to_json() for event in received]
            job.result.table(
                [message.value],
                [[event.raw if isinstance(event, FrameEvent) else describe(event)] for event in received],
            )


async def _collect(
    job: Job[TriggerArgs], events: Subscription[Event], message: Trigger, request_count: int
) -> list[Event]:
    number, control = job.args.connector, job.capability(Control)

    def is_message(event: Event) -> bool:
        if isinstance(event, FrameEvent):
            is_action = (event.direction, event.action) == ("in", message.value)
            return is_action and control.answers_trigger(message, event.raw)
        return isinstance(event, _EVENTS[message])

    def is_first(event: Event) -> bool:
        if not is_message(event):
            fail_on_boot(job, event, f"the {message.value}")
            return False
        return number is None or _connector_of(event) in (None, number)

    first = await wait_for_event(job, events, f"the {message.value}", is_first, quiet=True)
    received = {_connector_of(first): first}
    # Without a connector, a charger sends one message for each.
    for _ in range(_MOST_MESSAGES if number is None and None not in received else 0):
        more = await events.next(_MORE_MAY_FOLLOW_S, is_message)
        if more is None or (request_count == 1 and _connector_of(more) in received):
            break
        received[_connector_of(more)] = more
    return list(received.values())


def _connector_of(event: Event) -> int | None:
    return event.connector if isinstance(event, StatusEvent | MeterEvent) else None
