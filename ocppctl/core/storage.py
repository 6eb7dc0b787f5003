"""What the fleet needs from the two stores. `ocppctl.store` implements both."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol

from ocppctl.core import Json, TransactionId
from ocppctl.core.changes import Change
from ocppctl.core.charger import Charger
from ocppctl.core.events import Event, FrameEvent
from ocppctl.core.finding import Finding
from ocppctl.core.reading import SampleLayout, SampleValue
from ocppctl.core.transaction import Transaction

if TYPE_CHECKING:
    from concurrent.futures import Future

# A plain tuple, because every frame makes one: time, charger, direction, action, raw (bytes are read back
# as hex), kind, message id, latency in ms, origin, protocol.
FrameRow = tuple[
    float,
    str,
    Literal["in", "out"],
    str | None,
    str | bytes,
    str | None,
    str | None,
    float | None,
    str | None,
    str,
]
TransactionField = Literal["id", "start_dedup_key", "stop_dedup_key"]


def frame_event(row: FrameRow) -> FrameEvent:
    time, charger, direction, action, raw, kind, message_id, latency_ms, origin, protocol = row
    return FrameEvent(
        time=time,
        charger=charger,
        direction=direction,
        action=action,
        raw=raw.hex() if isinstance(raw, bytes) else raw,
        kind=kind,
        message_id=message_id,
        latency_ms=latency_ms,
        origin=origin,
        protocol=protocol,
    )


class RegistryStore(Protocol):
    """What a person entered: chargers by identity, and tags by their case-folded text."""

    @property
    def chargers(self) -> Mapping[str, Json]: ...

    @property
    def tags(self) -> Mapping[str, Json]: ...

    def set_password(self, identity: str, record: Mapping[str, Any]) -> "Future[None]":
        """`chargers` has the password at once. The future ends when the password is written."""


class JournalStore(Protocol):
    """What chargers reported. Everything added or saved is written with the next commit."""

    # Called with a subject and a cause when a commit fails.
    on_failure: Callable[[str, str], None]

    def load_chargers(self) -> Iterable[Charger]: ...

    def load_findings(self) -> Iterable[Finding]: ...

    def load_running_transactions(self) -> Iterable[Transaction]: ...

    def load_changes(self) -> Iterable[Change]:
        """Those that were neither reversed nor kept."""

    def load_kept_changes(self, charger: str, since: float) -> Iterable[Change]: ...

    def find_transaction(self, charger: str, field: TransactionField, value: object) -> Transaction | None:
        """The charger's latest transaction with this value."""

    def add_frame(self, row: FrameRow) -> None: ...

    def add_reading(
        self,
        moment: float,
        charger: str,
        connector: int,
        transaction_id: TransactionId | None,
        layout: SampleLayout,
        values: Sequence[SampleValue],
        repaired: bool,
    ) -> None:
        """A reading that is sent twice is stored once."""

    def add_event(self, event: Event) -> None: ...

    def save_charger(self, charger: Charger) -> None: ...

    def save_transaction(self, transaction: Transaction) -> None: ...

    def save_finding(self, finding: Finding) -> None: ...

    def save_change(self, change: Change) -> None:
        """A change without writes is deleted."""

    def forget_charger(self, identity: str) -> None: ...

    def forget_findings(self, charger: str) -> None: ...

    def peek_id(self, name: str) -> int:
        """The number that `take_id` would give."""

    def take_id(self, name: str) -> int:
        """The next number of a series that continues after a restart."""

    def when_stored(self, then: Callable[[bool], None], *, sync: bool = False) -> None:
        """Call `then` with whether all rows so far were committed; with `sync`, onto the disk itself."""
