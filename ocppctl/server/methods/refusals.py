"""Why a charger that is asked about has not been let in."""

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.display.text import local_time
from ocppctl.server.methods.dispatch import Caller
from ocppctl.store import queries


def last_refusal(caller: Caller, identity: str) -> Json | None:
    """The `refused` event of a charger's latest attempt to connect, if that attempt failed."""
    caller.fleet.journal.commit()
    pages = queries.events(caller.fleet.journal.database, [identity], ["connected", "refused"], 1)
    return next((event for page in pages for event in page if event["event"] == "refused"), None)


def describe_refusal(event: Json) -> str:
    when = local_time(timestamps.seconds(event["time"]), "%Y-%m-%d %H:%M:%S")
    return f"{event['charger']} was turned away at {when}: {event['reason']}"
