"""What only a charger with a device model offers: chosen reports, monitors and network profiles."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ocppctl.protocols.base import Capability, Request
from ocppctl.protocols.capabilities.configuration import Changed, ConfigurationRead
from ocppctl.protocols.capabilities.device_model_choices import (
    Criterion,
    Inventory,
    MonitorGroup,
    MonitoringBase,
)

MonitorType = Literal["above", "below", "delta", "periodic", "clock-aligned"]


class Monitor(NamedTuple):
    id: int | None
    key: str
    type: str  # a `MonitorType`, or the charger's own word for another
    value: float | None
    severity: int | None
    only_in_transaction: bool


class Apn(NamedTuple):
    name: str
    authentication: str
    user: str | None
    password: str | None
    sim_pin: int | None


class Vpn(NamedTuple):
    server: str
    type: str
    user: str
    group: str | None
    password: str
    key: str


class NetworkProfile(NamedTuple):
    url: str
    ocpp_version: str | None  # a protocol's id; None is the version that the charger speaks now
    security_profile: int
    interface: str
    message_timeout_s: int
    apn: Apn | None
    vpn: Vpn | None


class Slots(NamedTuple):
    """What a charger says of its network profiles. It cannot say what is in them."""

    active: str | None
    priority: list[str]
    security_profile: int | None
    # The setting that has the priority.
    priority_key: str


class DeviceModel(Capability, ABC):
    """A pattern is a key, or a component alone. A report that is incomplete gets a note.

    The coroutines that send end the workflow on a dry run or a refusal, as `job.send` does.
    """

    @abstractmethod
    async def base_report(self, inventory: Inventory) -> ConfigurationRead: ...

    @abstractmethod
    async def report(self, patterns: Sequence[str], criteria: Sequence[Criterion]) -> ConfigurationRead: ...

    @abstractmethod
    async def monitors(
        self, patterns: Sequence[str], groups: Sequence[MonitorGroup]
    ) -> tuple[list[Monitor], bool]:
        """The monitors, and whether the list is complete."""

    @abstractmethod
    async def set_monitor(self, monitor: Monitor) -> tuple[Changed, int | None]:
        """The answer, and the id that the monitor has."""

    @abstractmethod
    async def clear_monitors(self, ids: Sequence[int]) -> dict[int, Changed]: ...

    @abstractmethod
    def set_monitoring_base(self, base: MonitoringBase) -> Request: ...

    @abstractmethod
    def set_monitoring_level(self, severity: int) -> Request: ...

    @abstractmethod
    async def slots(self) -> Slots:
        """A dry run gives what was last seen."""

    @abstractmethod
    def set_network_profile(self, slot: int, profile: NetworkProfile) -> Request: ...
