"""What the console knows about, whichever protocol told it. No I/O."""

from typing import Any

Json = dict[str, Any]

STATUSES = (
    "Available",
    "Preparing",
    "Charging",
    "SuspendedEV",
    "SuspendedEVSE",
    "Finishing",
    "Reserved",
    "Unavailable",
    "Faulted",
)
IN_A_CHARGE = ("Charging", "SuspendedEV", "SuspendedEVSE")
TAG_STATUSES = ("Accepted", "Blocked", "Expired", "Invalid", "ConcurrentTx")

# `frame` is one more kind, which only those who name it receive.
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
    "heartbeat",
    "finding",
)
