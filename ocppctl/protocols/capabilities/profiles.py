"""Setting, clearing and reading charging profiles."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

from ocppctl.core import Json
from ocppctl.core.composite import CompositePeriod
from ocppctl.core.profiles import Profile, ProfileFilter
from ocppctl.errors import ChargerError, InputError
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


class ProfileReport(NamedTuple):
    profiles: list[Profile]
    pages: list[Json]  # as on the wire
    # A sentence that says why the report is incomplete, or None if it is complete.
    gap: str | None


class Profiles(Capability, ABC):
    # What to do next when the charger answers that it has no smart charging.
    unsupported_hint: str
    # Whether a charger can report its profiles.
    can_list = False

    def place(self, new: Profile, installed: Sequence[Profile]) -> Profile:
        """Change the id or the level where the charger would otherwise refuse the profile as a duplicate."""
        return new

    @abstractmethod
    def set(self, profile: Profile) -> Request: ...

    def error_hint(self, error: ChargerError) -> str | None:
        """What to do next when the charger answers `set` with this error."""
        return error.hint

    async def report(
        self,
        criteria: ProfileFilter,
        send: Callable[[Request], Awaitable[Reply]],
        wait_s: float | None = None,
    ) -> ProfileReport:
        """Ask for the profiles that match. `send` makes the call, and `wait_s` applies to each page."""
        raise InputError("This charger's protocol cannot list charging profiles.", code="NotSupported")

    async def read_back(self) -> list[Profile] | None:
        """All the charger's profiles, which also corrects the remembered ones. None if they are unknown."""
        return None

    @abstractmethod
    def clear(self, criteria: ProfileFilter) -> list[Request]:
        """One request for each id. With no criterion, as many as it takes to clear every profile."""

    @abstractmethod
    def composite(self, connector: int, duration_s: int, unit: str | None) -> Request: ...

    @abstractmethod
    def read_composite(self, reply: Reply, asked_s: int) -> ReportedSchedule | None:
        """None if the reply has no schedule that can be read."""

    @abstractmethod
    def composite_connector(self, reply: Reply) -> int | None:
        """The connector that the reply says its schedule is for."""
