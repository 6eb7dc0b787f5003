"""Waiting for the effect of a request, and showing what happens meanwhile."""

from collections.abc import Callable

from ocppctl.core import Json
from ocppctl.display.events import describe
from ocppctl.display.text import duration
from ocppctl.errors import ChargerError, NoAnswerError
from ocppctl.workflows.job import Job
from ocppctl.workflows.job import JsonSubscription as Subscription


async def wait_for_event(
    job: Job,
    events: Subscription,
    what: str,
    is_it: Callable[[Json], object],
    usual_s: float = 30,
    hint: str | Callable[[], str | None] | None = None,
    *,
    quiet: bool = False,
) -> Json:
    """The event that `is_it`, also kept as the result's `wait_for_event`. `what` completes "Waiting for".

    `is_it` raises an error to end the wait when the effect can no longer come.
    """

    def shown(event: Json) -> object:
        job.progress(f"{event['event']}: {describe(event)[0]}")
        return is_it(event)

    job.activity(f"Waiting for {what}")
    patience_s = job.timeout_or(usual_s)
    event = await events.next(patience_s, is_it if quiet else shown)
    if event is None:
        message = f"The request was sent, but after {duration(patience_s)} we were still waiting for {what}."
        hint = hint() if callable(hint) else hint
        raise NoAnswerError(
            message, hint or "`ocppctl watch` shows whether it happens later.", code="NoEffect"
        )
    job.result.extra["effect"] = event
    return event


def fail_on_boot(job: Job, event: Json, what: str) -> None:
    """A restart drops a request that is not yet carried out. A Pending charger repeats its boot anyway."""
    if event["event"] == "boot" and job.charger.registration == "Accepted":
        message = f"The charger accepted the request, but sent a BootNotification before {what}."
        hint = "The charger probably restarted and lost the request. Send the request again."
        raise ChargerError(message, hint, code="NoEffect")


def fail_if_start_ended(job: Job, event: Json, number: int | None) -> None:
    """Raise an error for a status after which a requested charge will not start."""
    if event["event"] != "status":
        return
    place, status = event["connector"], event["status"]
    is_out = status in ("Faulted", "Unavailable")
    gave_up = event["previous"] == "Preparing" and (is_out or status in ("Available", "Finishing"))
    others = [each.status for each in job.charger.connectors.values() if each.id not in (0, place)]
    if place == 0:
        has_ended = is_out and event["previous"] not in (None, status)
    elif number is not None:
        has_ended = place == number and (is_out or gave_up)
    else:
        none_left = is_out and all(each in ("Faulted", "Unavailable") for each in others)
        has_ended = none_left or (gave_up and "Preparing" not in others)
    if not has_ended:
        return
    details = (event["errorCode"], event["vendorErrorCode"], event["info"])
    said = ", ".join(each for each in details if each and each != "NoError")
    change = f"went from Preparing to {status}" if gave_up else f"is {status}"
    message = (
        f"The charger accepted the request, but no charge started: connector {place} {change}"
        f"{f' ({said})' if said else ''}."
    )
    hints = {
        "Faulted": "Clear the fault, then try again. `ocppctl status` shows it.",
        "Unavailable": "`change-availability CHARGER operative` puts a connector back in service.",
    }
    usual = "The car may have been unplugged, or not plugged in within the charger's ConnectionTimeOut."
    raise ChargerError(message, hints.get(status, usual), code="NoEffect")
