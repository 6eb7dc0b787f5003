"""What the commissioning check must know of a protocol: which frame says what, and what is optional."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Literal, NamedTuple

from ocppctl.core import TransactionId
from ocppctl.core.events import FrameEvent
from ocppctl.protocols.base import Capability
from ocppctl.protocols.capabilities.configuration import ConfigurationRead
from ocppctl.protocols.capabilities.control import Trigger

# Gives the logged frames of an action that went to the charger.
SentFrames = Callable[[str], Sequence[FrameEvent]]


class Stamp(NamedTuple):
    """The charger's own time in a message, as it was written, and what the message is about.

    A `stored` time may be that of any earlier moment. A `triggered` one is that of the request.
    """

    text: str
    subject: Literal["status", "transaction", "reading", "triggered", "stored"]
    transaction_id: TransactionId | None = None
    id_tag: str | None = None
    # For a status: which connector or plug it is about, and the status if no error comes with it.
    place: object = None
    healthy_status: str | None = None
    # The times of all its readings, of which `text` is the latest.
    reading_times: Sequence[str] = ()


class Nameplate(NamedTuple):
    vendor: str | None = None
    model: str | None = None
    firmware: str | None = None
    serial: str | None = None


class Inspection(Capability):
    """The defaults are those of a protocol that has no settings and takes no triggers."""

    # The actions that can bring a message, where they are not just the message's own name.
    carriers: Mapping[Trigger, Sequence[str]] = {}
    # The actions whose frames have the charger's time, and those that bring its settings.
    stamped: Sequence[str] = ()
    settings_actions: Sequence[str] = ()
    # The requests that a charger need not know, whatever features it claims.
    optional: Collection[str] = ()

    def actions(self, message: Trigger) -> Sequence[str]:
        return self.carriers.get(message, (message.value,))

    def carries(self, frame: FrameEvent, message: Trigger) -> bool:
        return frame.direction == "in" and frame.action in self.actions(message)

    def is_failure(self, error_code: str) -> bool:
        """Whether the code means that a part is broken. Others, such as a weak signal, are warnings."""
        return error_code.endswith("Failure")

    def stamp_in(self, frame: FrameEvent) -> Stamp | None:
        return None

    def heartbeat_given_s(self, sent: SentFrames) -> int | None:
        """The interval in the answer to the last boot, unless someone has changed it since."""
        return None

    def trigger_times(self, sent: SentFrames, message: Trigger) -> list[float]:
        """When the charger was asked for this message."""
        return []

    def nameplate(self, read: ConfigurationRead) -> Nameplate:
        """What the settings say of who the charger is."""
        return Nameplate()

    def needs_load_to_start(self, read: ConfigurationRead) -> bool:
        """Whether the charger is set to begin a transaction only once energy flows."""
        return False
