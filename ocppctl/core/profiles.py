"""Charging profiles, whichever protocol carries them.

Their JSON, as it is stored and as scripts get it, is that of OCPP 1.6. `details` holds the fields that only
a later version has. In JSON they stand beside the others.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self

from ocppctl.core import Json, TransactionId, without_none
from ocppctl.core.statuses import OpenEnum
from ocppctl.errors import InputError
from ocppctl.slicing import sliced
from ocppctl.timestamps import iso, iso_or_none, seconds

DAY_S = 86400
WEEK_S = 7 * DAY_S


class Purpose(OpenEnum):
    STATION = "ChargePointMaxProfile"
    TX_DEFAULT = "TxDefaultProfile"
    TX = "TxProfile"
    # Set by something other than a central system, such as an energy manager.
    EXTERNAL = "ChargingStationExternalConstraints"


class Kind(OpenEnum):
    ABSOLUTE = "Absolute"
    RELATIVE = "Relative"
    RECURRING = "Recurring"


class Recurrence(OpenEnum):
    DAILY = "Daily"
    WEEKLY = "Weekly"

    @property
    def cycle_s(self) -> int:
        return WEEK_S if self is Recurrence.WEEKLY else DAY_S


class Period(NamedTuple):
    start_s: int  # from the start of the schedule
    limit: float
    phases: int | None = None
    details: Mapping[str, Any] = {}

    def to_json(self) -> Json:
        fields = without_none(startPeriod=self.start_s, limit=self.limit, numberPhases=self.phases)
        return {**fields, **self.details}

    @classmethod
    def from_json(cls, described: Json) -> Self:
        rest = dict(described)
        return cls(rest.pop("startPeriod"), rest.pop("limit"), rest.pop("numberPhases", None), rest)


class Schedule(NamedTuple):
    unit: str  # "A" on each phase, or "W" in total
    periods: tuple[Period, ...]
    start: float | None = None
    duration_s: int | None = None
    min_rate: float | None = None
    details: Mapping[str, Any] = {}
    id: int | None = None  # only OCPP 2.x has one

    def to_json(self) -> Json:
        fields = without_none(
            duration=self.duration_s,
            startSchedule=iso_or_none(self.start),
            chargingRateUnit=self.unit,
            chargingSchedulePeriod=[each.to_json() for each in sliced(self.periods)],
            minChargingRate=self.min_rate,
        )
        return {**fields, **self.details}

    @classmethod
    def from_json(cls, described: Json) -> Self:
        rest = dict(described)
        return cls(
            rest.pop("chargingRateUnit"),
            tuple(map(Period.from_json, sliced(rest.pop("chargingSchedulePeriod")))),
            _moment(rest.pop("startSchedule", None)),
            rest.pop("duration", None),
            rest.pop("minChargingRate", None),
            rest,
        )


class Profile(NamedTuple):
    schedule: Schedule
    purpose: Purpose = Purpose.TX_DEFAULT
    kind: Kind = Kind.ABSOLUTE
    connector: int = 0
    # None until the console has chosen one, and for an external limit that was only announced.
    id: int | None = None
    stack_level: int = 0
    recurrence: Recurrence | None = None
    transaction_id: TransactionId | None = None
    valid_from: float | None = None
    valid_to: float | None = None
    details: Mapping[str, Any] = {}
    # Who set the limit, where the protocol tells.
    source: str | None = None
    # Whether only the stack level decides between this default and that of a single connector.
    ranks_by_level: bool = False
    # False if `schedule` does not tell the whole limit, as when the car chooses among several schedules.
    is_calculable: bool = True

    @property
    def validity(self) -> tuple[float, float]:
        return (
            -math.inf if self.valid_from is None else self.valid_from,
            math.inf if self.valid_to is None else self.valid_to,
        )

    @property
    def limits_station(self) -> bool:
        """Whether the limit applies to the sum of all connectors."""
        return self.purpose is Purpose.STATION or (self.purpose is Purpose.EXTERNAL and not self.connector)

    def has_place_of(self, other: "Profile") -> bool:
        return all(getattr(self, name) == getattr(other, name) for name in _PLACE)

    def is_valid_with(self, other: "Profile") -> bool:
        """Whether there is a moment at which both are valid."""
        return max(self.validity[0], other.validity[0]) < min(self.validity[1], other.validity[1])

    def may_have_ended(self, now: float) -> bool:
        """A charger is free to delete a profile that can no longer apply."""
        start, duration_s = self.schedule.start, self.schedule.duration_s
        runs_out = duration_s is not None and not self.recurrence and (start or 0) + duration_s <= now
        return runs_out or self.validity[1] <= now

    def with_schedule(self, schedule: Schedule) -> Self:
        return self._replace(schedule=schedule)

    def to_json(self) -> Json:
        fields = without_none(
            chargingProfileId=self.id,
            transactionId=self.transaction_id,
            stackLevel=self.stack_level,
            chargingProfilePurpose=self.purpose.value,
            chargingProfileKind=self.kind.value,
            recurrencyKind=self.recurrence.value if self.recurrence else None,
            validFrom=iso_or_none(self.valid_from),
            validTo=iso_or_none(self.valid_to),
            chargingSchedule=self.schedule.to_json(),
        )
        return {**fields, **self.details}

    def record(self) -> Json:
        """With its connector, as `profiles --json` lists it."""
        return without_none(
            connectorId=self.connector, csChargingProfiles=self.to_json(), chargingLimitSource=self.source
        )

    @classmethod
    def from_json(cls, described: Json, connector: int = 0) -> Self:
        rest = dict(described)
        return cls(
            Schedule.from_json(rest.pop("chargingSchedule")),
            Purpose(rest.pop("chargingProfilePurpose")),
            Kind(rest.pop("chargingProfileKind")),
            connector,
            rest.pop("chargingProfileId", None),
            rest.pop("stackLevel"),
            Recurrence.of(rest.pop("recurrencyKind", None)),
            rest.pop("transactionId", None),
            _moment(rest.pop("validFrom", None)),
            _moment(rest.pop("validTo", None)),
            rest,
        )


_PLACE = ("connector", "purpose", "stack_level")


class ProfileFilter(NamedTuple):
    """Which profiles are meant. An id decides alone. Otherwise all criteria must match."""

    ids: tuple[int, ...] = ()
    connector: int | None = None
    purpose: Purpose | None = None
    stack_level: int | None = None
    sources: tuple[str, ...] = ()

    def matches(self, profile: Profile) -> bool:
        if self.ids:
            return profile.id in self.ids
        is_placed = all(getattr(self, name) in (None, getattr(profile, name)) for name in _PLACE)
        return is_placed and (not self.sources or profile.source in self.sources)

    def clears(self, profile: Profile) -> bool:
        return self.matches(profile) and profile.purpose is not Purpose.EXTERNAL


def replaces(new: Profile, old: Profile) -> bool:
    """Whether a charger drops `old` for `new`, where a connector has one profile for a purpose and level."""
    return new.id == old.id or new.has_place_of(old)


def installation_faults(profile: Profile) -> Iterator[str]:
    """How a profile that is set by itself breaks the rules that all versions of OCPP share."""
    if profile.purpose is Purpose.STATION and profile.connector != 0:
        yield "A limit for the whole station goes on connector 0 only."
    if profile.purpose is Purpose.TX and profile.connector == 0:
        yield "A TxProfile needs a connector above 0 with a running transaction."
    elif profile.purpose is Purpose.TX and profile.transaction_id is None:
        yield "A TxProfile must carry the transactionId of the running transaction."
    yield from _faults(profile)


def start_faults(profile: Profile) -> Iterator[str]:
    """The same for the profile inside a remote start."""
    if profile.purpose is not Purpose.TX:
        yield "The profile in a remote start must be a TxProfile."
    if profile.transaction_id is not None:
        yield "The profile in a remote start cannot have a transactionId, as there is no transaction yet."
    yield from _faults(profile)


def _faults(profile: Profile) -> Iterator[str]:
    starts = [each.start_s for each in profile.schedule.periods]
    has_start = profile.schedule.start is not None
    if profile.transaction_id is not None and profile.purpose is not Purpose.TX:
        yield "Only a TxProfile may have a transactionId."
    if profile.is_calculable and (not starts or starts[0] != 0):
        yield "The first period must start at 0."
    if starts != sorted(set(starts)):
        yield "Each period must start later than the one before."
    if (profile.kind is Kind.RECURRING) != (profile.recurrence is not None):
        yield "A Recurring profile needs a recurrencyKind, and no other kind may have one."
    if profile.kind is Kind.RECURRING and not has_start:
        yield "A Recurring profile needs a startSchedule to count its days from."
    if profile.kind is Kind.RELATIVE and has_start:
        yield "A Relative profile counts from the start of charging, so it cannot have a startSchedule."


def _moment(text: str | None) -> float | None:
    """A schema lets through times that cannot be written again, such as a leap second."""
    try:
        return None if text is None else seconds(iso(seconds(text)))
    except (ValueError, OverflowError) as error:
        raise InputError(f"'{text}' is not a time that can be used.") from error
