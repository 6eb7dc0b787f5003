"""What the version-neutral behaviour asks of the layer that speaks one version of OCPP."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from ocppctl.sim.ocpp.connector import SimAuthorization, SimConnector, SimTransaction, TagInfo
from ocppctl.sim.ocpp.outbox import Payload


class Wire(ABC):
    """The methods that are not abstract are events for which OCPP 1.6 has no message."""

    @abstractmethod
    def perform(self, action: str, request: Any, frame_bytes: int) -> Payload | None:
        """The reply to a call from the central system, or None for no reply. Raises CallError."""

    @abstractmethod
    def boot_request(self) -> Payload: ...

    @abstractmethod
    def went_online(self, booted: bool) -> None:
        """The boot was accepted, or else the connection has come back without a boot."""

    @abstractmethod
    def status_changed(self, connector: SimConnector, previous: str) -> None:
        """The connector's status or its error has changed."""

    @abstractmethod
    def report_status(self, connector: SimConnector, *, triggered: bool = False) -> None: ...

    @abstractmethod
    def report_meter(self, connector: SimConnector, reading_context: str) -> None:
        """A reading is due: Sample.Periodic, Sample.Clock or Trigger."""

    @abstractmethod
    def authorize(self, wanted: SimAuthorization, on_result: Callable[[TagInfo | None], None]) -> None:
        """Ask the central system about a tag. The result is None if no reply comes."""

    @abstractmethod
    def charge_stopped(
        self, connector: SimConnector, transaction: SimTransaction | None, reason: str, tag: str | None
    ) -> None:
        """`transaction` is None if the connector was stopped before a charge began."""

    def charge_started(self, connector: SimConnector, transaction: SimTransaction) -> None:
        return

    def refreshed(self) -> None:
        """Power and status have been recalculated, so any value may have changed."""
        return

    def reservation_ended(self, reservation_id: int, cause: str) -> None:
        """The charger itself ended a reservation: Expired or Removed."""
        return

    def rebooted(self) -> None:
        return

    def choose_url(self, failures: int) -> str | None:
        """Where to connect after so many failed attempts, if not to the URL that the charger began with."""
        return None

    def uses_password(self) -> bool:
        """Whether the connection that was last chosen has Basic authentication."""
        return True

    def connected(self) -> None:
        return
