"""Setting, clearing and reading charging profiles."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ocppctl.core import Json
from ocppctl.core.composite import CompositePeriod
from ocppctl.core.profiles import Profile, ProfileFilter
from ocppctl.protocols.base import Capability, Reply, Request


class ReportedSchedule(NamedTuple):
    """A charger's composite schedule, put in order, with what was wrong with it."""

    start: float
    span_s: int
    unit: str
    periods: list[CompositePeriod]
    faults: list[str]
    # What the standard does not define, but has only one meaning.
    warnings: list[str]


class Profiles(Capability, ABC):
    # What to do next when the charger answers that it has no smart charging.
    unsupported_hint: str

    @abstractmethod
    def encode(self, profile: Profile) -> Json:
        """The profile as it stands inside a request, such as a remote start."""

    @abstractmethod
    def set(self, profile: Profile) -> Request: ...

    @abstractmethod
    def clear(self, criteria: ProfileFilter) -> Request: ...

    @abstractmethod
    def composite(self, connector: int, duration_s: int, unit: str | None) -> Request: ...

    @abstractmethod
    def read_composite(self, reply: Reply, asked_s: int) -> ReportedSchedule | None:
        """None if the reply has no schedule that can be read."""

    @abstractmethod
    def composite_connector(self, reply: Reply) -> int | None:
        """The connector that the reply says its schedule is for."""
