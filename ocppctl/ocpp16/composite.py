"""What a set of charging profiles adds up to (3.13), and which of them a request replaces or clears."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ocppctl import clock

_CYCLE_S = {"Daily": 86400, "Weekly": 7 * 86400}


class Installed(NamedTuple):
    connector_id: int
    profile: Mapping[str, Any]  # a valid ChargingProfile, as on the wire


class Supply(NamedTuple):
    """The wiring: what converts amperes to watts, and what applies where no profile does."""

    voltage_v: float = 230.0  # phase to neutral
    phases: int = 3
    max_current_a: float | None = None


class Rate(NamedTuple):
    limit: float
    phases: int


class Period(NamedTuple):
    start_s: int  # from the start of the span
    limit: float | None  # None where nothing limits
    phases: int


_USUAL_SUPPLY = Supply()


def convert(amount: float, unit: str, to_unit: str, voltage_v: float = 230.0, phases: int = 3) -> float:
    """Between amperes on each phase ("A") and watts in total ("W")."""
    if unit == to_unit:
        return amount
    return amount * voltage_v * phases if to_unit == "W" else amount / (voltage_v * phases)


def replaces(new: Installed, old: Installed) -> bool:
    """Whether installing `new` removes `old`: the same id, or the same connector, purpose and level."""
    if new.profile["chargingProfileId"] == old.profile["chargingProfileId"]:
        return True
    return new.connector_id == old.connector_id and all(
        new.profile[field] == old.profile[field] for field in ("chargingProfilePurpose", "stackLevel")
    )


def install(installed: Iterable[Installed], new: Installed) -> list[Installed]:
    """The profiles that a charger holds once it has accepted `new`."""
    return [*(old for old in installed if not replaces(new, old)), new]


def cleared_by(request: Mapping[str, Any], held: Installed) -> bool:
    """Whether a ClearChargingProfile request matches. An id decides alone; otherwise all criteria must."""
    if request.get("id") is not None:
        return bool(request["id"] == held.profile["chargingProfileId"])
    facts = {**held.profile, "connectorId": held.connector_id}
    criteria = ("connectorId", "chargingProfilePurpose", "stackLevel")
    return all(request.get(field) in (None, facts[field]) for field in criteria)


def limit_at(
    installed: Iterable[Installed],
    connector_id: int,
    moment: float,
    unit: str,
    *,
    supply: Supply = _USUAL_SUPPLY,
    charging_since: float | None = None,
) -> Rate | None:
    """The limit in force on a connector, or None if there is none. Connector 0 has only the station's.

    Relative profiles count from `charging_since`; without it, charging is taken to start at `moment`.
    """
    since = moment if charging_since is None else charging_since
    return _combine(_stacks(installed, connector_id, since), moment, unit, supply)


def composite(
    installed: Iterable[Installed],
    connector_id: int,
    start: float,
    duration_s: int,
    unit: str,
    *,
    supply: Supply = _USUAL_SUPPLY,
    charging_since: float | None = None,
) -> list[Period]:
    """The limits over a span, as `limit_at` gives them, rounded down to the one decimal that OCPP allows."""
    stacks = _stacks(installed, connector_id, start if charging_since is None else charging_since)
    edges = (edge for stack in stacks for each in stack for edge in each.edges(start, start + duration_s))
    offsets = {math.ceil(round(edge - start, 3)) for edge in edges}
    periods: list[Period] = []
    for offset in sorted({0} | {offset for offset in offsets if 0 < offset < duration_s}):
        # Half a millisecond on, so that rounding can't put an edge on the wrong side.
        rate = _combine(stacks, start + offset + 0.0005, unit, supply)
        limit = math.floor(rate.limit * 10 + 1e-6) / 10 if rate else None
        period = Period(offset, limit, rate.phases if rate else supply.phases)
        if not periods or periods[-1][1:] != period[1:]:
            periods.append(period)
    return periods


class _Step(NamedTuple):
    start_s: int
    limit: float
    unit: str
    phases: int


class _Timeline:
    """One profile, placed in time."""

    def __init__(self, profile: Mapping[str, Any], charging_since: float) -> None:
        schedule, kind = profile["chargingSchedule"], profile["chargingProfileKind"]
        anchored = kind != "Relative" and "startSchedule" in schedule
        self.origin = clock.seconds(schedule["startSchedule"]) if anchored else charging_since
        self.cycle_s = _CYCLE_S[profile.get("recurrencyKind", "Daily")] if kind == "Recurring" else None
        self.duration_s: float = schedule.get("duration", math.inf)
        self.valid_from = clock.seconds(profile["validFrom"]) if "validFrom" in profile else -math.inf
        self.valid_to = clock.seconds(profile["validTo"]) if "validTo" in profile else math.inf
        self.steps = sorted(
            _Step(
                each["startPeriod"],
                each["limit"],
                schedule["chargingRateUnit"],
                each.get("numberPhases") or 3,
            )
            for each in schedule["chargingSchedulePeriod"]
        )

    def at(self, moment: float) -> _Step | None:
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


def _stacks(installed: Iterable[Installed], connector_id: int, since: float) -> list[list[_Timeline]]:
    """The station's profiles and the transaction's, each in the order in which they prevail."""
    by_level = sorted(installed, key=lambda held: -held.profile["stackLevel"])

    def stack(purpose: str, connector: int) -> list[_Timeline]:
        return [
            _Timeline(held.profile, since)
            for held in by_level
            if held.connector_id == connector and held.profile["chargingProfilePurpose"] == purpose
        ]

    station = stack("ChargePointMaxProfile", 0)
    if connector_id == 0:
        return [station]
    defaults = stack("TxDefaultProfile", connector_id) + stack("TxDefaultProfile", 0)
    return [station, stack("TxProfile", connector_id) + defaults]


def _combine(stacks: Sequence[Sequence[_Timeline]], moment: float, unit: str, supply: Supply) -> Rate | None:
    prevailing = (next(filter(None, (each.at(moment) for each in stack)), None) for stack in stacks)
    steps = [step for step in prevailing if step]
    if supply.max_current_a is not None:
        steps.append(_Step(0, supply.max_current_a, "A", supply.phases))
    if not steps:
        return None
    phases = min(supply.phases, *(step.phases for step in steps))
    return Rate(min(convert(step.limit, step.unit, unit, supply.voltage_v, phases) for step in steps), phases)
