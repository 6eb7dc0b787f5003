"""What one version of OCPP supplies to the sessions that all versions share."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping

from ocppctl.core import Json
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.protocols.base import ChargerProtocol
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.calls import Call
from ocppctl.protocols.ocppj.schemas import Schemas

Handler = Callable[[CallContext], Json]


class OcppVersion(ChargerProtocol):
    schemas: Schemas
    # For each action that a charger may call: what it means for the fleet, and what we answer.
    handlers: Mapping[str, Handler]
    to_charger: Collection[str]
    # The calls that always get a normal reply, however wrong they are, and only once they are stored.
    # Each says whether it must also be synced to the disk.
    durable: Mapping[str, bool]
    # What these calls mean depends on their answer, so a passive session applies them when that comes.
    decided_by_answer: Collection[str]
    # After these calls a charger may well drop its connection.
    restarting: Collection[str]
    not_while_pending: Collection[str]
    # The CALLERROR code for a frame that cannot be read.
    format_error: str
    # What to do next, by the code of a charger's CALLERROR.
    error_hints: Mapping[str, str]

    @abstractmethod
    def serial_in_boot(self, payload: Json) -> str | None: ...

    @abstractmethod
    def request_faults(self, action: str, payload: Json) -> Iterable[str]:
        """How a request that fits its schema breaks the specification's other rules."""

    @abstractmethod
    def secret_in(self, call: Call) -> str | None:
        """A secret that the call sets, which some chargers then quote in their error text."""

    @abstractmethod
    def on_message(self, fleet: Fleet, charger: Charger, action: str) -> None:
        """The charger called this action."""

    @abstractmethod
    def was_asked_for(self, charger: Charger, action: str) -> bool:
        """Whether a Pending charger was made to send this message."""

    @abstractmethod
    def on_call_sent(self, fleet: Fleet, charger: Charger, call: Call) -> None:
        """A call went to the charger, from the console or from a backend."""

    @abstractmethod
    def on_result(self, fleet: Fleet, charger: Charger, call: Call, reply: Json) -> None:
        """The charger answered an action of `to_charger`, however late."""

    @abstractmethod
    def on_error(self, fleet: Fleet, charger: Charger, call: Call, code: str, description: str) -> None: ...
