"""Why a charger that is asked about has not been admitted."""

from ocppctl.core.events import ConnectedEvent, RefusedEvent
from ocppctl.display.text import local_time
from ocppctl.server.methods.dispatch import Caller
from ocppctl.store import queries


def last_refusal(caller: Caller, identity: str) -> RefusedEvent | None:
    """The `refused` event of a charger's latest attempt to connect, if that attempt failed."""
    pages = queries.events(
        caller.console.journal.committed(), [identity], [ConnectedEvent.tag(), RefusedEvent.tag()], 1
    )
    return next((event for page in pages for event in page if isinstance(event, RefusedEvent)), None)


def describe_refusal(event: RefusedEvent) -> str:
    when = local_time(event.time, "%Y-%m-%d %H:%M:%S")
    return f"{event.charger} was turned away at {when}: {event.reason}"
