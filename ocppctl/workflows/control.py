"""Reset, availability, unlocking, triggers and raw calls."""

import time

from ocppctl.core import Json
from ocppctl.core.charger import Connector
from ocppctl.core.events import (
    EVENTS_BY_TAG,
    BootEvent,
    ConnectedEvent,
    DisconnectedEvent,
    Event,
    RefusedEvent,
    StatusEvent,
    event_from_json,
)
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
from ocppctl.security.masking import mask
from ocppctl.workflows.follow import fail_on_boot, wait_for_event, wait_until_idle
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow

_BOOT_S = 300
_MORE_MAY_FOLLOW_S = 1
_EVENT_FOR_MESSAGE = {
    "BootNotification": "boot",
    "DiagnosticsStatusNotification": "diagnostics",
    "LogStatusNotification": "diagnostics",
    "FirmwareStatusNotification": "firmware",
    "Heartbeat": "heartbeat",
    "MeterValues": "meter",
    "StatusNotification": "status",
    "SignChargePointCertificate": "security",
}


@workflow(RESET)
async def reset(job: Job[ResetArgs]) -> None:
    kind = job.args.type
    if job.args.follow and not job.dry_run:
        await wait_until_idle(job)
    seen: dict[str, Json] = {}

    def is_boot(event: Event) -> bool:
        seen[event.tag()] = event.to_json()
        return "boot" in seen

    def what_happened() -> str:
        if "connected" in seen:
            return "The charger connected again but sent no BootNotification, so a restart is not proven."
        if "refused" in seen:
            return f"The charger tried to connect again and was refused: {seen['refused']['reason']}"
        if "disconnected" in seen or not job.charger.online:
            return "The charger disconnected and has not come back. `ocppctl wait CHARGER` waits longer."
        return "We saw no disconnection, so the charger may not have restarted."

    with job.events(DisconnectedEvent, ConnectedEvent, RefusedEvent, BootEvent) as events:
        began = time.monotonic()
        try:
            hint = (
                "The charger gave no reason. Stop any transactions first, or try `reset CHARGER hard`."
                if kind == "Soft"
                else "The charger gave no reason. Stop any transactions first, or cycle its power."
            )
            await job.send_wire("Reset", {"type": kind}, {"Rejected": hint})
        except NoAnswerError as error:
            if error.code != "Disconnected":
                raise
            if not job.args.follow:
                error.hint = (
                    "Some chargers restart without answering. --follow waits to see whether it boots."
                )
                raise
            job.result.notes.append("The charger dropped the connection instead of answering.")
        if job.args.follow:
            await wait_for_event(job, events, "the charger to boot", is_boot, _BOOT_S, what_happened)
            boot = seen["boot"]
            firmware = f" with firmware {boot['firmware']}" if boot["firmware"] else ""
            job.result.summary = f"Restarted; booted after {duration(time.monotonic() - began)}{firmware}"


@workflow(CHANGE_AVAILABILITY)
async def change_availability(job: Job[AvailabilityArgs]) -> None:
    number, operative = job.args.connector, job.args.type == "Operative"

    def deciding() -> list[Connector]:
        known = [each for each in job.charger.connectors.values() if each.status and number in (0, each.id)]
        # Not all chargers report connector 0 again, so their outlets decide.
        return [each for each in known if each.id] or known

    def is_done() -> bool:
        """A fault hides whether a connector is in service, so it counts either way."""
        statuses = {each.status for each in deciding()}
        return bool(statuses) and (
            "Unavailable" not in statuses if operative else statuses <= {"Unavailable", "Faulted"}
        )

    hints = {
        "Rejected": (
            "Check the connector's number with `ocppctl status`; some chargers take only --connector 0."
        ),
        "Scheduled": "The charger has postponed the change, usually until a running transaction ends.",
    }
    with job.events(StatusEvent) as events:
        reply = await job.send_wire(
            "ChangeAvailability", {"connectorId": number, "type": job.args.type}, hints
        )
        if job.args.follow:
            state = "in service" if operative else "Unavailable"
            who = f"connector {number}" if number else "every connector"
            if not is_done():
                await wait_for_event(
                    job, events, f"{who} to be {state}", lambda _: is_done(), hint=hints.get(reply["status"])
                )
            now = ", ".join(f"{each.id} is {each.status}" for each in deciding())
            job.result.summary, job.result.hint = f"{reply['status']}; connector {now}", None


@workflow(UNLOCK_CONNECTOR)
async def unlock_connector(job: Job[UnlockArgs]) -> None:
    hints = {
        "UnlockFailed": "The latch may be stuck. Push the plug fully in and try again; then try a reset.",
        "NotSupported": "The connector may have no lock, or may not exist. The car releases a fixed cable.",
    }
    await job.send_wire("UnlockConnector", {"connectorId": job.args.connector}, hints)


@workflow(TRIGGER_MESSAGE)
async def trigger_message(job: Job[TriggerArgs]) -> None:
    await trigger(job, "TriggerMessage")


async def trigger(job: Job[TriggerArgs], action: str) -> None:
    message, number = job.args.message, job.args.connector
    kind = _EVENT_FOR_MESSAGE[message]
    hints = {
        "Rejected": (
            "Check the connector's number. "
            "Many chargers refuse MeterValues when idle, and BootNotification once accepted."
        ),
        "NotImplemented": (
            f"The charger does not send {message} on request. `ocppctl watch` shows any that it sends."
        ),
    }

    def is_it(event: Event) -> bool:
        if event.tag() != kind:
            fail_on_boot(job, event, f"the {message}")
            return False
        return number is None or getattr(event, "connector", number) == number

    if job.args.follow and not job.dry_run:
        await wait_until_idle(job)
    with job.events(EVENTS_BY_TAG[kind], BootEvent) as events:
        await job.send_wire(action, {"requestedMessage": message, "connectorId": number}, hints)
        if job.args.follow:
            received = [(await wait_for_event(job, events, f"the {message}", is_it, quiet=True)).to_json()]
            # Without a connector, a charger sends one message for each.
            while (
                number is None
                and "connector" in received[0]
                and (more := await events.next(_MORE_MAY_FOLLOW_S, lambda event: event.tag() == kind))
            ):
                if any(more.to_json()["connector"] == earlier["connector"] for earlier in received):
                    break
                received.append(more.to_json())
            job.result.extra["effects"] = received
            job.result.table([message], [[describe(event_from_json(event))] for event in received])


@workflow(CLEAR_CACHE)
async def clear_cache(job: Job[OperationArgs]) -> None:
    await job.send_wire(
        "ClearCache",
        {},
        {"Rejected": "The cache may be off: see `get-configuration CHARGER AuthorizationCacheEnabled`."},
    )


@workflow(DATA_TRANSFER)
async def data_transfer(job: Job[DataTransferArgs]) -> None:
    request = {
        "vendorId": job.args.vendor_id,
        "messageId": job.args.message_id,
        "data": job.args.data,
    }
    hints = {
        "UnknownVendorId": "The vendor id must be spelled exactly as in the charger's manual.",
        "UnknownMessageId": "The charger does not know this --message-id. Check the manual.",
        "Rejected": (
            "The charger gave no reason, and some reject every message that they do not know. "
            "Check the vendor id, --message-id and --data against the charger's manual."
        ),
    }
    try:
        await job.send_wire("DataTransfer", request, hints)
    finally:
        if isinstance(job.result.response, dict) and job.result.response.get("data") is not None:
            shown = mask({"request": request, "response": job.result.response})["response"]["data"]
            job.result.summary += f": {shown}"


@workflow(CALL)
async def call(job: Job[CallArgs]) -> None:
    action, payload, validate = job.args.action, job.args.payload, not job.args.no_validate
    job.result.action = action
    if validate:
        # Checked as typed, since `send` would pass over a null.
        job.check(Request(action, payload))
    try:
        await job.send_wire(action, payload, validate=validate)
    finally:
        if job.result.response is not None:
            shown = mask({"request": payload, "response": job.result.response})["response"]
            job.result.view.append({"json": shown})
