"""Waiting for the effect of a request, and showing what happens meanwhile."""

from collections.abc import Callable

from ocppctl.display.events import describe
from ocppctl.display.text import duration
from ocppctl.errors import NoAnswerError
from ocppctl.fleet.events import Subscription
from ocppctl.model import Json
from ocppctl.procedures.job import Job


async def effect(
    job: Job,
    events: Subscription,
    what: str,
    is_it: Callable[[Json], object],
    usual_s: float = 30,
    hint: str | None = None,
    *,
    quiet: bool = False,
) -> Json:
    """The event that `is_it`, also kept as the result's `effect`. `what` completes "Waiting for"."""

    def shown(event: Json) -> object:
        job.progress(f"{event['event']}: {describe(event)[0]}")
        return is_it(event)

    job.activity(f"Waiting for {what}")
    patience_s = job.patience(usual_s)
    event = await events.next(patience_s, is_it if quiet else shown)
    if event is None:
        message = f"The request was sent, but after {duration(patience_s)} we were still waiting for {what}."
        raise NoAnswerError(message, hint or "`ocppctl watch` shows whether it still comes.", code="NoEffect")
    job.result.extra["effect"] = event
    return event
