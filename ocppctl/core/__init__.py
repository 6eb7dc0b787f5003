"""What the console knows about a site, whichever protocol reported it. No I/O and no protocol."""

from typing import Any, Literal

# A wire payload, or what leaves the program as JSON.
Json = dict[str, Any]

# As on the wire: a number in OCPP 1.6 and the K Charger protocol, a text in OCPP 2.x.
TransactionId = int | str

# Who did something: the charger, the backend behind a relay or in a log, or this console.
Side = Literal["charger", "backend", "console"]

# The tags of `events.USUAL_EVENTS`, for the command line, which must start without importing them.
EVENT_KINDS = (
    "connected",
    "disconnected",
    "refused",
    "boot",
    "status",
    "meter",
    "authorize",
    "transaction",
    "reservation",
    "firmware",
    "diagnostics",
    "security",
    "data",
    "variable",
    "heartbeat",
    "finding",
)

# In a charger's `persisted_state`: its history comes from a log that has only what the charger sent.
BACKEND_UNSEEN = "backendUnseen"


def without_none(fields: Json | None = None, /, **named: object) -> Json:
    """Like `dict`, but only with the fields that have a value."""
    return {name: value for name, value in {**(fields or {}), **named}.items() if value is not None}
