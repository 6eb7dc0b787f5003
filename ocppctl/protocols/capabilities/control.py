"""Restarting a charger, changing its availability, unlocking, triggers and vendor messages."""

from abc import ABC, abstractmethod
from enum import Enum
from typing import Literal, NamedTuple

from ocppctl.protocols.base import Capability, Request

# Soft is the gentlest restart that the protocol has. OnIdle never ends a transaction.
ResetKind = Literal["Soft", "Hard", "OnIdle"]


class Trigger(Enum):
    """A message that a charger can be asked to send. The values are what a person types."""

    BOOT = "BootNotification"
    DIAGNOSTICS_STATUS = "DiagnosticsStatusNotification"
    FIRMWARE_STATUS = "FirmwareStatusNotification"
    HEARTBEAT = "Heartbeat"
    LOG_STATUS = "LogStatusNotification"
    METER_VALUES = "MeterValues"
    STATUS = "StatusNotification"
    CERTIFICATE_REQUEST = "SignChargePointCertificate"
    STATION_CERTIFICATE_REQUEST = "SignChargingStationCertificate"
    V2G_CERTIFICATE_REQUEST = "SignV2GCertificate"
    V2G20_CERTIFICATE_REQUEST = "SignV2G20Certificate"
    COMBINED_CERTIFICATE_REQUEST = "SignCombinedCertificate"
    PUBLISH_FIRMWARE_STATUS = "PublishFirmwareStatusNotification"
    TRANSACTION = "TransactionEvent"


class Place(NamedTuple):
    """A connector, and one of its plugs. None leaves the choice open."""

    connector: int | None = None
    plug: int | None = None


class Control(Capability, ABC):
    """Connector 0 is the charger itself. A `plug` is one of the sockets or cables of a connector."""

    # The message that has the sampled meter values of a running transaction.
    sample_trigger: Trigger
    # Whether a charger whose boot was accepted may be asked to send its boot again.
    repeats_boot: bool
    unlock_ends_transaction: bool

    @abstractmethod
    def reset(self, kind: ResetKind, connector: int | None = None) -> Request: ...

    @abstractmethod
    def change_availability(self, connector: int, *, operative: bool, plug: int | None = None) -> Request: ...

    @abstractmethod
    def unlock(self, connector: int, plug: int | None = None) -> Request: ...

    @abstractmethod
    def trigger(
        self,
        message: Trigger,
        connector: int | None = None,
        plug: int | None = None,
        *,
        extended: bool = False,
    ) -> Request:
        """`extended` prefers the security extension's request, where the protocol has two."""

    def trigger_places(self, message: Trigger, place: Place) -> list[Place]:
        """The places that each need a trigger of their own, so that the message comes for all of `place`."""
        return [place]

    def answers_trigger(self, message: Trigger, raw: str) -> bool:
        """Whether a frame of this message was sent on request, as far as the frame tells."""
        return True

    @abstractmethod
    def clear_cache(self) -> Request: ...

    @abstractmethod
    def data_transfer(
        self, vendor_id: str, message_id: str | None, data: str | None, *, as_text: bool = False
    ) -> Request:
        """Where the protocol carries JSON, `data` that is JSON goes as such, unless `as_text` is set."""
