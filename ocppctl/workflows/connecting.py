"""Waiting for a job's charger to connect, and saying why it did not."""

import time
from typing import TYPE_CHECKING

from ocppctl.core.events import ConnectedEvent, RefusedEvent
from ocppctl.core.subscription import Subscription
from ocppctl.errors import OfflineError
from ocppctl.formatting import duration
from ocppctl.protocols.selector import ChargerSelector
from ocppctl.workflows.host import ConnectedCharger

if TYPE_CHECKING:
    from ocppctl.workflows.job import Job


async def wait_for_connection(job: "Job", deadline: float, allowed_s: float) -> ConnectedCharger:
    """The job takes the identity that the charger connects with. `allowed_s` is for the error message."""
    target = ChargerSelector(job.fleet, job.identity)

    def url() -> str | None:
        """The laptop's address can change during the wait."""
        return None if target.k_identity else next((each["ocpp"] for each in job.console.urls()), None)

    def waiting() -> str:
        return f"Waiting for {job.identity} to connect" + (f" to {url()}" if url() else "")

    job.activity(shown := waiting())
    refusal, kinds = None, (ConnectedEvent, RefusedEvent)
    with Subscription(job.fleet, kinds, target.matches if target.k_identity else job.identity) as feed:
        while (event := await feed.next(min(2, deadline - time.monotonic()))) or time.monotonic() < deadline:
            if event is None:
                if waiting() != shown:
                    job.activity(shown := waiting())
            elif isinstance(event, RefusedEvent):
                refusal = event
            elif connection := job.console.connections.get(event.charger):
                job.identity = job.result.charger = event.charger
                return connection
    message = f"{job.identity} did not connect within {duration(allowed_s)}."
    if refusal is not None:
        raise OfflineError(f"{message} The console refused its connection: {refusal.reason}", refusal.hint)
    # A known identity is no typo, and the search for a similar one is slow on a large site.
    guess = "" if job.fleet.known(job.identity) else target.suggestion()
    where = f"Point the charger at {url()}/{job.identity}. " if url() else ""
    raise OfflineError(message, f"{guess}{where}`ocppctl findings` lists failed attempts.")
