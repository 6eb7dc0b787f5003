"""What a protocol supplies, and the requests and replies that pass between it and a workflow."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Protocol, TypeVar

from ocppctl.core import Json
from ocppctl.core.charger import Charger
from ocppctl.core.fault_codes import FaultCode
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.statuses import SUCCESSES, ReplyStatus

_C = TypeVar("_C", bound="Capability")
_T = TypeVar("_T")


class Request(NamedTuple):
    """A call as on the wire. `hints` say what to do next, by the status of the reply."""

    action: str
    payload: Any
    hints: Mapping[str, str] = {}


class Reply(NamedTuple):
    wire: Any
    payload: Json  # the same after `repair`
    latency_s: float

    @property
    def status(self) -> ReplyStatus | None:
        status = self.payload.get("status")
        return None if status is None else ReplyStatus(str(status))

    @property
    def reason(self) -> str | None:
        """Why the status is what it is, where the charger says so."""
        info = self.payload.get("statusInfo")
        parts = (info.get("reasonCode"), info.get("additionalInfo")) if isinstance(info, dict) else ()
        return ": ".join(str(part)[:512] for part in parts if part) or None

    @property
    def status_text(self) -> str:
        """The status, with the charger's reason if it gave one."""
        return f"{self.status} ({self.reason})" if self.reason else str(self.status)

    @property
    def is_refusal(self) -> bool:
        return self.status not in (None, *SUCCESSES)


class FrameField(NamedTuple):
    """One field of a binary frame, explained."""

    offset: int
    bytes: str  # spaced hex, with ** for each byte that would give away a secret
    name: str
    meaning: str
    problem: str | None = None


class Requester(Protocol):
    """What a capability may ask of the job that it serves."""

    fleet: Fleet
    protocol: str
    dry_run: bool
    timeout_s: float

    @property
    def charger(self) -> Charger: ...

    def capability(self, kind: type[_C]) -> _C: ...

    async def online(self) -> object:
        """Wait until the charger is connected."""

    async def call(self, request: Request, *, timeout_s: float | None = None) -> Reply:
        """Check the request, send it, and give the reply, whatever its status."""

    async def send(self, request: Request, *, also_good: Collection[ReplyStatus] = ()) -> Reply:
        """Send the request that the job is about. A dry run ends here, and so does a refusal."""

    async def work_on(self, data: object, function: Callable[[], _T]) -> _T:
        """Run a function whose time grows with what a charger sent, in slices if that data is large."""

    def new_id(self, series: str) -> int: ...

    def note(self, text: str) -> None:
        """Add a sentence to the job's result."""

    def progress(self, message: str, tone: Literal["warn"] | None = None) -> None: ...

    def activity(self, message: str) -> None: ...


class Capability:
    """One area of work, such as control or configuration, in the words of no protocol.

    `protocols/capabilities/` has an abstract class for each area, and a protocol's folder implements it.
    A method gives the `Request` for the workflow to send. Work of several calls is a coroutine.
    """

    def __init__(self, job: Requester) -> None:
        self.job = job


class Watcher(Protocol):
    """A passive session: it is shown the frames of both sides, and it answers nothing."""

    def from_charger(self, data: bytes) -> None: ...

    def from_backend(self, data: bytes) -> None: ...

    def tick(self, now: float) -> None:
        """Call it now and then, to judge what has failed to come."""

    def end(self, reason: str) -> object: ...


class ChargerProtocol(ABC):
    id: str
    capabilities: tuple[type[Capability], ...] = ()
    # Its own names for actions, by the name that an operation's definition has.
    renamed_actions: Mapping[str, str] = {}
    # The requests that have no reply.
    unanswered: Collection[str] = ()
    # What the protocol's own vendor codes mean, or the components that its error codes begin with.
    fault_codes: Mapping[str, FaultCode] = {}

    @abstractmethod
    def watch(self, fleet: Fleet, charger: Charger) -> Watcher: ...

    def summarize(self, raw: str) -> str:
        """A logged frame as one line for people."""
        return raw

    def dissect(self, raw: str) -> Sequence[FrameField]:
        """The fields of a logged binary frame."""
        return ()
