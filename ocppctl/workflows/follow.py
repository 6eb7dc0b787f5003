"""Waiting for the effect of a request, and showing what happens meanwhile."""

from collections.abc import Callable
from typing import TypeVar

from ocppctl.core.events import BootEvent, Event, HeartbeatEvent, MeterEvent, StatusEvent
from ocppctl.core.statuses import NO_ERROR, Registration, Status
from ocppctl.core.subscription import Subscription
from ocppctl.display.events import describe
from ocppctl.errors import ChargerError, NoAnswerError
from ocppctl.formatting import duration
from ocppctl.workflows.job import Job

_E = TypeVar("_E", bound=Event)

OUT_OF_SERVICE = (Status.FAULTED, Status.UNAVAILABLE)


async def wait_until_idle(job: Job) -> None:
    """Wait for a connection's opening messages to end, so that they are not taken for a request's effect."""
    connection = await job.online()
    with job.events(BootEvent, StatusEvent, HeartbeatEvent, MeterEvent) as events:
        for _ in range(60):
            is_new = job.fleet.clock.now() - (connection.charger.connected_at or 0) < 3
            if not is_new or (await events.next(0.3) is None and connection.settled):
                return


async def wait_for_event(
    job: Job,
    events: Subscription[_E],
    what: str,
    is_effect: Callable[[_E], object],
    usual_s: float = 30,
    hint: str | Callable[[], str | None] | None = None,
    *,
    quiet: bool = False,
) -> _E:
    """The first event that `is_effect`, also kept as the result's `effect`. `what` completes "Waiting for".

    `is_effect` raises an error to end the wait when the effect can no longer come.
    """

    def shown(event: _E) -> object:
        job.progress(f"{event.tag()}: {describe(event)[0]}")
        return is_effect(event)

    job.activity(f"Waiting for {what}")
    timeout_s = job.timeout_or(usual_s)
    event = await events.next(timeout_s, is_effect if quiet else shown)
    if event is None:
        message = f"The request was sent, but after {duration(timeout_s)} we were still waiting for {what}."
        hint = hint() if callable(hint) else hint
        if hint == job.result.hint:
            job.result.hint = None
        raise NoAnswerError(
            message, hint or "`ocppctl watch` shows whether it happens later.", code="NoEffect"
        )
    job.result.extra["effect"] = event.to_json()
    return event


def fail_on_boot(job: Job, event: Event, what: str) -> None:
    """A restart drops a request that is not yet carried out. A Pending charger repeats its boot anyway."""
    if isinstance(event, BootEvent) and job.charger.registration is Registration.ACCEPTED:
        message = f"The charger accepted the request, but sent a BootNotification before {what}."
        hint = "The charger probably restarted and lost the request. Send the request again."
        raise ChargerError(message, hint, code="NoEffect")


def fail_if_start_ended(job: Job, event: Event, number: int | None) -> None:
    """Raise an error for a status after which a requested charge will not start."""
    if not isinstance(event, StatusEvent):
        return
    place, status = event.connector, event.status
    is_out = status in OUT_OF_SERVICE
    gave_up = event.previous is Status.PREPARING and (
        is_out or status in (Status.AVAILABLE, Status.FINISHING)
    )
    others = [each.status for each in job.charger.connectors.values() if each.id not in (0, place)]
    if place == 0:
        has_ended = is_out and event.previous not in (None, status)
    elif number is not None:
        has_ended = place == number and (is_out or gave_up)
    else:
        none_left = is_out and all(each in OUT_OF_SERVICE for each in others)
        has_ended = none_left or (gave_up and Status.PREPARING not in others)
    if not has_ended:
        return
    details = (event.error_code, event.vendor_error_code, event.info)
    said = ", ".join(each for each in details if each and each != NO_ERROR)
    change = f"went from Preparing to {status}" if gave_up else f"is {status}"
    message = (
        f"The charger accepted the request, but no charge started: connector {place} {change}"
        f"{f' ({said})' if said else ''}."
    )
    hints: dict[Status | None, str] = {
        Status.FAULTED: "Clear the fault, then try again. `ocppctl status` shows it.",
        Status.UNAVAILABLE: "`change-availability CHARGER operative` puts a connector back in service.",
    }
    usual = "The car may have been unplugged, or not plugged in within the charger's ConnectionTimeOut."
    raise ChargerError(message, hints.get(status, usual), code="NoEffect")
