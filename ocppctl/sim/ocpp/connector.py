"""One connector's state (an EVSE's, in OCPP 2), and the status in the words of 1.6 that follows from it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ocppctl.sim.ocpp.meter import Meter, SimReading
from ocppctl.sim.ocpp.outbox import Payload

EMERGENCY_STOP = "EmergencyStop"


class TagInfo(NamedTuple):
    status: str
    parent: str | None = None
    expiry: str | None = None


@dataclass(eq=False, slots=True)
class SimAuthorization:
    """A tag that wants to charge, and what came with it."""

    tag: str
    parent: str | None = None
    profile: Payload | None = None
    token_type: str = "ISO14443"
    remote_start_id: int | None = None

    @property
    def label(self) -> str:
        """The tag as it may be logged."""
        return "(a PIN)" if self.token_type == "KeyCode" else self.tag


@dataclass(slots=True)
class SimTransaction:
    """The time in which a connector has both a car and an accepted tag, as in OCPP 1.6."""

    authorization: SimAuthorization
    started: float
    start_wh: int
    stop_wh: int = 0
    reservation_id: int | None = None
    refused: bool = False  # its tag was turned down after the start, so it gets no energy
    id: int = -1  # from a 1.6 central system; later messages carry -1 if the start is never answered
    data: list[SimReading] = field(default_factory=list)

    @property
    def tag(self) -> str:
        return self.authorization.tag


@dataclass(slots=True)
class SimReservation:
    id: int
    connector_id: int
    tag: str
    parent: str | None


def same_holder(one: SimAuthorization | SimReservation, other: SimAuthorization) -> bool:
    if one.tag.casefold() == other.tag.casefold():
        return True
    return bool(one.parent and other.parent and one.parent.casefold() == other.parent.casefold())


@dataclass(eq=False, slots=True)
class SimConnector:
    number: int
    meter: Meter
    operative: bool = True
    fault_code: str | None = None
    emergency_stop: bool = False
    pending: SimAuthorization | None = None  # accepted, and waiting for a car
    transaction: SimTransaction | None = None
    finished: bool = False  # the car that is still plugged in has had its transaction
    status: str = "Available"
    reported_error: str | None = None

    @property
    def error(self) -> str | None:
        return EMERGENCY_STOP if self.emergency_stop else self.fault_code

    @property
    def authorization(self) -> SimAuthorization | None:
        return self.transaction.authorization if self.transaction else self.pending

    def due_status(self, main: "SimConnector", reserved: bool) -> str:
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
