"""What the table of a site shows, for `status` and the TUI alike."""

from ocppctl.core import Json
from ocppctl.core.statuses import Registration, Status
from ocppctl.display.connectors import fault, status_of


def shown_connectors(charger: Json) -> list[Json]:
    """The connectors that get a row. A charger that has reported none gets one empty row.

    Connector 0 gets a row only if it has a fault or a known status other than Available, or is the only one.
    """
    connectors: list[Json] = charger["connectors"]
    shown = [
        each
        for each in connectors
        if each["id"] or status_of(each) not in (Status.AVAILABLE, None) or fault(each)
    ]
    return shown or connectors or [{}]


def connection_state(charger: Json) -> tuple[str, str]:
    """Whether a charger is connected and accepted, as a text and its style."""
    if not charger["online"]:
        return ("OFFLINE", "bad") if charger["lastSeen"] else ("not seen", "dim")
    if Registration.of(charger["registration"]) is Registration.ACCEPTED:
        return "online", "good"
    return charger["registration"].lower(), "warn"
