"""The fields of registry entries, checked alike by commands and by the control socket."""

from typing import Any

from ocppctl import limits
from ocppctl.errors import InputError
from ocppctl.model import TAG_STATUSES
from ocppctl.operations.params import ID_TAG, TIME, Kind, Param, choice, text

IDENTITY = text("ID", most=limits.IDENTITY_CHARS, completes="charger")


def _name(value: Any) -> str:
    name: str = text(most=100, empty=True).parse(value).strip()
    if any(mark in name for mark in "*?["):
        raise InputError("A name cannot hold *, ? or [, which make a glob.")
    return name


# Each is stored under its name in camel case. An empty text removes the field.
CHARGER_FIELDS = (
    Param("name", Kind("NAME", _name), "A name to use in place of the id."),
    Param(
        "registration",
        choice({"accepted": "Accepted", "pending": "Pending", "rejected": "Rejected"}),
        "The answer to its next BootNotification.",
    ),
    Param(
        "certificate_name",
        text("CN", empty=True),
        "The common name in its client certificate, if not its id.",
    ),
)

TAG_FIELDS = (
    Param("status", choice(TAG_STATUSES), "What chargers are told about it.", "Accepted"),
    Param("expires", TIME, "When it stops being accepted."),
    Param("parent", ID_TAG, "The group it belongs to."),
)
