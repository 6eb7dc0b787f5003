"""One connector's state, and the status that follows from it."""

from dataclasses import dataclass, field

from ocppctl.sim.ocpp.meter import Meter
from ocppctl.sim.ocpp.outbox import Payload


@dataclass(slots=True)
class Transaction:
    tag: str
    started: float
    start_wh: int
    parent: str | None = None
    id: int = -1  # what later messages carry if the start is never answered
    refused: bool = False  # its tag was turned down after the start, so it gets no energy
    data: list[Payload] = field(default_factory=list)


@dataclass(slots=True)
class PendingAuthorization:
    """A tag that has been accepted and is waiting for a car."""

    tag: str
    parent: str | None = None
    profile: Payload | None = None


@dataclass(slots=True)
class Reservation:
    id: int
    connector_id: int
    tag: str
    parent: str | None

    def admits(self, tag: str, parent: str | None) -> bool:
        return same_holder(self.tag, self.parent, tag, parent)


def same_holder(tag: str, parent: str | None, other: str, other_parent: str | None) -> bool:
    if tag.casefold() == other.casefold():
        return True
    return bool(parent and other_parent and parent.casefold() == other_parent.casefold())


@dataclass(eq=False, slots=True)
class Connector:
    number: int
    meter: Meter
    operative: bool = True
    error: str | None = None
    pending: PendingAuthorization | None = None
    transaction: Transaction | None = None
    finished: bool = False  # the car that is still plugged in has had its transaction
    status: str = "Available"
    reported_error: str | None = None

    def due_status(self, main: "Connector", reserved: bool) -> str:
        """`main` is connector 0, whose faults and availability reach every connector."""
        if self.error or main.error:
            return "Faulted"
        if self.transaction:
            if self.meter.car and not self.meter.offered_a:
                return "SuspendedEVSE"
            return "Charging" if self.meter.power_w else "SuspendedEV"
        if not (self.operative and main.operative):
            return "Unavailable"
        if self.pending:
            return "Preparing"
        if reserved:
            return "Reserved"
        if self.meter.car:
            return "Finishing" if self.finished else "Preparing"
        return "Available"


def route(status: str, due: str) -> list[str]:
    """The statuses to go through, since 4.9 allows some changes only by way of another."""
    if due == status:
        return []
    if (due == "Reserved" and status != "Faulted") or (status, due) == ("Preparing", "Unavailable"):
        return [due] if status == "Available" else ["Available", due]
    if due == "Preparing" and status in ("Charging", "SuspendedEV", "SuspendedEVSE"):
        return ["Finishing", due]
    return [due]
