"""What one version of OCPP supplies to the sessions that all versions share."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping

from ocppctl.core import Json
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.protocols.base import ChargerProtocol
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.calls import Call
from ocppctl.protocols.ocppj.frames import KINDS, Frame, Kind
from ocppctl.protocols.ocppj.orders import Order
from ocppctl.protocols.ocppj.schemas import Schemas

Handler = Callable[[CallContext], Json]

# A shorter secret would be found in texts that do not quote it.
LEAST_SECRET_CHARS = 6


def error_hints(see_features: str) -> dict[str, str]:
    """`see_features` says where a charger of this version lists what it supports."""
    return {
        "NotImplemented": f"The charger says that it does not know this operation. {see_features}",
        "NotSupported": (
            f"The charger says that it does not support this operation or an option. {see_features}"
        ),
        "InternalError": "Try again, and reset the charger if the error persists.",
        "GenericError": "The error code names no cause. `ocppctl log` shows the whole reply.",
        "SecurityError": "The charger refused for a security reason. Check its security profile.",
    }


class OcppVersion(ChargerProtocol):
    schemas: Schemas
    # For each action that a charger may call: what it means for the fleet, and what we answer.
    handlers: Mapping[str, Handler]
    to_charger: Collection[str]
    # The calls that always get a normal reply, however wrong they are, and only once they are stored.
    # Each says whether it must also be synced to the disk.
    durable: Mapping[str, bool]
    # What these calls mean depends on their answer.
    decided_by_answer: Collection[str]
    # After these calls a charger may well drop its connection.
    restarting: Collection[str]
    not_while_pending: Collection[str]
    # The CALLERROR code for a frame that cannot be read.
    format_error: str
    # The CALLERROR code for a frame whose type or id is of no use, where the version has one.
    frame_errors: Mapping[str, str] = {}
    kinds: Mapping[object, Kind] = KINDS
    # The version whose messages a wrongly configured charger sends on a connection of this one.
    mistaken_for: str
    # What to do next, by the code of a charger's CALLERROR.
    error_hints: Mapping[str, str]
    # The messages that a trigger names in another way.
    trigger_names: Mapping[str, str]

    def awaits_answer(self, frame: Frame) -> bool:
        """Whether a passive session applies this call only when the backend's answer comes."""
        return frame.action in self.decided_by_answer

    @abstractmethod
    def serial_in_boot(self, payload: Json) -> str | None: ...

    @abstractmethod
    def request_faults(self, action: str, payload: Json) -> Iterable[str]:
        """How a request that fits its schema breaks the specification's other rules."""

    @abstractmethod
    def secret_in(self, call: Call) -> str | None:
        """A secret that the call sets, which some chargers then quote in their error text."""

    @abstractmethod
    def order(self, fleet: Fleet, charger: Charger, call: Call) -> Order:
        """What a call to the charger excuses, and what must follow it."""

    @abstractmethod
    def on_call_sent(self, fleet: Fleet, charger: Charger, call: Call) -> None:
        """A call went to the charger, from the console or from a backend."""

    @abstractmethod
    def on_reply(self, fleet: Fleet, charger: Charger, call: Call, reply: Json | None) -> None:
        """The charger answered an action of `to_charger`, however late. `reply` is None for a CALLERROR."""
