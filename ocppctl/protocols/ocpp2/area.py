"""What one area of work, such as control or smart charging, adds to OCPP 2.x."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from ocppctl.core import Json
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.protocols.base import Capability
from ocppctl.protocols.ocppj.call_context import CallContext


class Sent(NamedTuple):
    """A call to a station. `request` fits its schema, and its times are in the form that we send."""

    fleet: Fleet
    charger: Charger
    request: Json
    # False for a backend's call, in a relay or a log.
    is_ours: bool


class Area(NamedTuple):
    """Each table is by action. Several areas may name one action, and all of them are called."""

    capabilities: tuple[type[Capability], ...] = ()
    # Called after a station's message was applied to the fleet.
    on_message: Mapping[str, Callable[[CallContext], None]] = {}
    on_sent: Mapping[str, Callable[[Sent], None]] = {}
    # Called with the repaired reply, however late it comes, or with None for a CALLERROR.
    on_reply: Mapping[str, Callable[[Sent, Json | None], None]] = {}
    # How a request that fits its schema breaks the specification's other rules, in whole sentences.
    request_faults: Mapping[str, Callable[[Json], Iterable[str]]] = {}
