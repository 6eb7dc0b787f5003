"""What a set of charging profiles adds up to (3.13), and which of them a request replaces or clears."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ocppctl.core.profiles import Installed as Installed
from ocppctl.core.profiles import Step, Timeline, in_force, stacks_for

# Enough to see the pattern; a year of a daily schedule would keep the console busy for nothing.
LONGEST_SPAN_S = 62 * 86400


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
    return _combine(stacks_for(installed, connector_id, since), moment, unit, supply)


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
    stacks = stacks_for(installed, connector_id, start if charging_since is None else charging_since)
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


def _combine(stacks: Sequence[Sequence[Timeline]], moment: float, unit: str, supply: Supply) -> Rate | None:
    steps = in_force(stacks, moment)
    if supply.max_current_a is not None:
        steps.append(Step(0, supply.max_current_a, "A", supply.phases))
    if not steps:
        return None
    phases = min(supply.phases, *(step.phases or 3 for step in steps))
    return Rate(min(convert(step.limit, step.unit, unit, supply.voltage_v, phases) for step in steps), phases)
