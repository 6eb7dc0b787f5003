"""Charging profiles placed in time, and which of them are in force on a connector."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ocppctl import timestamps

CYCLE_S = {"Daily": 86400, "Weekly": 7 * 86400}
STATION = "ChargePointMaxProfile"


class Installed(NamedTuple):
    connector_id: int
    profile: Mapping[str, Any]  # a valid ChargingProfile, as on the wire


class Step(NamedTuple):
    """One period of a profile. `phases` is None where the profile does not state them."""

    start_s: int
    limit: float
    unit: str
    phases: int | None = None
    source: Installed | None = None

    @property
    def is_station(self) -> bool:
        return self.source is not None and self.source.profile["chargingProfilePurpose"] == STATION


class Timeline:
    """One profile, placed in time."""

    def __init__(self, held: Installed, charging_since: float) -> None:
        profile = held.profile
        schedule, kind = profile["chargingSchedule"], profile["chargingProfileKind"]
        anchored = kind != "Relative" and "startSchedule" in schedule
        self.origin = timestamps.seconds(schedule["startSchedule"]) if anchored else charging_since
        self.cycle_s = CYCLE_S[profile.get("recurrencyKind", "Daily")] if kind == "Recurring" else None
        self.duration_s: float = schedule.get("duration", math.inf)
        self.valid_from = timestamps.seconds(profile["validFrom"]) if "validFrom" in profile else -math.inf
        self.valid_to = timestamps.seconds(profile["validTo"]) if "validTo" in profile else math.inf
        unit = schedule["chargingRateUnit"]
        self.steps = [
            Step(each["startPeriod"], each["limit"], unit, each.get("numberPhases") or None, held)
            for each in sorted(schedule["chargingSchedulePeriod"], key=lambda each: each["startPeriod"])
        ]

    def at(self, moment: float) -> Step | None:
        if moment < self.origin or not self.valid_from <= moment < self.valid_to:
            return None
        elapsed_s = (moment - self.origin) % self.cycle_s if self.cycle_s else moment - self.origin
        if elapsed_s >= self.duration_s:
            return None
        return next((step for step in reversed(self.steps) if step.start_s <= elapsed_s), None)

    def edges(self, start: float, end: float) -> Iterator[float]:
        """Every moment in the span at which `at` may change, and perhaps some outside it."""
        origins = [self.origin]
        if self.cycle_s:
            first, last = (int((moment - self.origin) // self.cycle_s) for moment in (start, end))
            origins = [self.origin + cycle * self.cycle_s for cycle in range(max(first, 0), last + 1)]
        offsets = [0, self.duration_s, *(step.start_s for step in self.steps)]
        moments = [self.valid_from, self.valid_to, *(origin + each for origin in origins for each in offsets)]
        return filter(math.isfinite, moments)


def stacks_for(installed: Iterable[Installed], connector_id: int, since: float) -> list[list[Timeline]]:
    """The station's profiles and the transaction's, each in the order in which they prevail."""
    by_level = sorted(installed, key=lambda held: -held.profile["stackLevel"])

    def stack(purpose: str, connector: int) -> list[Timeline]:
        return [
            Timeline(held, since)
            for held in by_level
            if held.connector_id == connector and held.profile["chargingProfilePurpose"] == purpose
        ]

    station = stack(STATION, 0)
    if connector_id == 0:
        return [station]
    defaults = stack("TxDefaultProfile", connector_id) + stack("TxDefaultProfile", 0)
    return [station, stack("TxProfile", connector_id) + defaults]


def in_force(stacks: Sequence[Sequence[Timeline]], moment: float) -> list[Step]:
    """The period that prevails in each stack. All of them must be kept to."""
    prevailing = (next(filter(None, (each.at(moment) for each in stack)), None) for stack in stacks)
    return [step for step in prevailing if step]
