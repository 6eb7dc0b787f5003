"""The charging profiles that the charger holds, and the current that they leave each connector.

The calculation shares no code with the console's, so that a mistake in either shows as a difference.
"""

import math
import time
from typing import NamedTuple

from ocppctl import timestamps
from ocppctl.sim.ocpp.connector import SimConnector
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.meter import VOLTAGE_V
from ocppctl.sim.ocpp.outbox import Payload

_LONGEST_SCHEDULE_S = 31 * 86400
_DAY_S = 86400
_STATION = "ChargePointMaxProfile"


class Offer(NamedTuple):
    limit: float  # amperes on each phase
    phases: int


class Held(NamedTuple):
    connector_id: int
    profile: Payload

    @property
    def slot(self) -> tuple[int, str, int]:
        """A charger keeps one profile for each connector, purpose and level."""
        return self.connector_id, self.profile["chargingProfilePurpose"], self.profile["stackLevel"]


class _Window(NamedTuple):
    """The time during which one period of one profile applies."""

    begin: float
    end: float
    held: Held
    period: Payload


def validity(profile: Payload) -> tuple[float, float]:
    return (
        timestamps.seconds(profile["validFrom"]) if "validFrom" in profile else -math.inf,
        timestamps.seconds(profile["validTo"]) if "validTo" in profile else math.inf,
    )


def _windows(held: Held, charging_since: float, first: float, last: float) -> list[_Window]:
    """The periods of a profile that touch the time from `first` to `last`."""
    profile, schedule = held.profile, held.profile["chargingSchedule"]
    zero, length_s = charging_since, schedule.get("duration", math.inf)
    if "startSchedule" in schedule and profile["chargingProfileKind"] != "Relative":
        zero = timestamps.seconds(schedule["startSchedule"])
    runs = [zero]
    if profile["chargingProfileKind"] == "Recurring":
        every_s = _DAY_S * (7 if profile["recurrencyKind"] == "Weekly" else 1)
        length_s = min(length_s, every_s)
        runs = [zero + every_s * max(0, math.floor((first - zero) / every_s))]
        while runs[-1] + every_s <= last:
            runs.append(runs[-1] + every_s)
    earliest, latest = validity(profile)
    periods = schedule["chargingSchedulePeriod"]
    ends_s = [*(period["startPeriod"] for period in periods[1:]), length_s]
    windows = (
        _Window(max(run + each["startPeriod"], earliest), min(run + min(end_s, length_s), latest), held, each)
        for run in runs
        for each, end_s in zip(periods, ends_s, strict=True)
    )
    return [each for each in windows if each.begin <= last and each.end > max(first, each.begin)]


def _rank(window: _Window) -> tuple[bool, bool, int]:
    connector_id, purpose, level = window.held.slot
    # In OCPP 2, where a profile has `received`, the level alone decides among defaults.
    return purpose == "TxProfile", connector_id != 0 and "received" not in window.held.profile, level


class SimProfiles:
    def __init__(self, context: SimContext) -> None:
        self._context, self._options = context, context.options
        self.installed: list[Held] = []

    def offer(self, connector: SimConnector, sharing: int) -> Offer:
        """Amperes for a connector, when `sharing` connectors split the station's limit equally."""
        if not self.installed or "ignores-limits" in self._context.faults:
            return Offer(self._options.max_current_a, self._options.phases)
        now = time.time()
        return self._offer_at(self._windows_for(connector, now, now), now, sharing=max(1, sharing))

    def _windows_for(self, connector: SimConnector, first: float, last: float) -> list[_Window]:
        since = connector.transaction.started if connector.transaction else first
        return [
            window
            for held in self.installed
            if held.slot[1] == _STATION or (connector.number and held.connector_id in (0, connector.number))
            for window in _windows(held, since, first, last)
        ]

    def _offer_at(
        self, windows: list[_Window], moment: float, sharing: int = 1, connectors: int = 1
    ) -> Offer:
        active = sorted((each for each in windows if each.begin <= moment < each.end), key=_rank)
        # One winner among the station's profiles and one among the others: the last in rank order.
        winners = {each.held.slot[1] == _STATION: each for each in active}
        phases = min([self._options.phases, *(w.period.get("numberPhases", 3) for w in winners.values())])
        limit_a = self._options.max_current_a * connectors
        for is_station, winner in winners.items():
            in_watts = winner.held.profile["chargingSchedule"]["chargingRateUnit"] == "W"
            allowed_a = winner.period["limit"] / (VOLTAGE_V * phases if in_watts else 1)
            limit_a = min(limit_a, allowed_a / (sharing if is_station else 1))
        return Offer(limit_a, phases)

    def objection(self, connector_id: int, profile: Payload) -> str | None:
        """Why this charger can't take the profile, if it can't."""
        settings, schedule = self._context.settings, profile["chargingSchedule"]
        periods = schedule["chargingSchedulePeriod"]
        starts = [period["startPeriod"] for period in periods]
        held = len(self._with(Held(connector_id, profile)))
        purpose, recurring = profile["chargingProfilePurpose"], profile["chargingProfileKind"] == "Recurring"
        objections = {
            "a station limit belongs on connector 0": purpose == _STATION and connector_id != 0,
            "its stack level is out of range": not (
                0 <= profile["stackLevel"] <= settings.number("ChargeProfileMaxStackLevel")
            ),
            "its unit is not supported": schedule["chargingRateUnit"] not in self._options.rate_units,
            "it has too many periods": len(periods) > settings.number("ChargingScheduleMaxPeriods"),
            "its periods must start at 0 and rise": starts[:1] != [0] or starts != sorted(set(starts)),
            "a limit is negative": any(not 0 <= period["limit"] < math.inf for period in periods),
            "there are 1 to 3 phases": any(not 1 <= period.get("numberPhases", 3) <= 3 for period in periods),
            "it doesn't say how often it recurs": recurring and "recurrencyKind" not in profile,
            "no room is left": held > settings.number("MaxChargingProfilesInstalled"),
        }
        return next((reason for reason, applies in objections.items() if applies), None)

    def _with(self, new: Held) -> list[Held]:
        new_id = new.profile["chargingProfileId"]
        others = (old for old in self.installed if old.profile["chargingProfileId"] != new_id)
        return [*(old for old in others if old.slot != new.slot), new]

    def install(self, connector_id: int, profile: Payload) -> None:
        self.installed = self._with(Held(connector_id, profile))

    def clear(self, request: Payload) -> bool:
        def matches(held: Held) -> bool:
            if "id" in request:
                return bool(held.profile["chargingProfileId"] == request["id"])
            asked = map(request.get, ("connectorId", "chargingProfilePurpose", "stackLevel"))
            return all(wanted in (None, actual) for wanted, actual in zip(asked, held.slot, strict=True))

        before = len(self.installed)
        self.installed = [held for held in self.installed if not matches(held)]
        return len(self.installed) < before

    def _periods(self, connector: SimConnector, start: int, duration_s: int, unit: str) -> dict[int, Offer]:
        """The limit in `unit` from each second at which it changes."""
        windows = self._windows_for(connector, start, start + duration_s)
        edges = (edge for each in windows for edge in (each.begin, each.end) if start < edge < math.inf)
        seconds = {second for edge in edges if (second := math.ceil(edge) - start) < duration_s}
        connectors = 1 if connector.number else self._options.connectors
        periods: dict[int, Offer] = {}
        previous = None
        for second in sorted({0} | seconds):
            limit, phases = self._offer_at(windows, start + second, connectors=connectors)
            limit *= VOLTAGE_V * phases if unit == "W" else 1
            if (offer := Offer(math.floor(round(limit * 10, 4)) / 10, phases)) != previous:
                periods[second] = previous = offer
        return periods

    def schedule(self, connector: SimConnector, duration_s: int, unit: str | None) -> Payload:
        """The reply to GetCompositeSchedule."""
        unit = unit or min(self._options.rate_units, default="A")
        if unit not in self._options.rate_units or duration_s < 0:
            return {"status": "Rejected"}
        start, duration_s = math.ceil(time.time()), min(duration_s, _LONGEST_SCHEDULE_S)
        periods = self._periods(connector, start, duration_s, unit)
        if "bad-composite" in self._context.faults:
            periods = {600: Offer(999.0, 3), 60: Offer(-5.0, 3)}
        schedule = {
            "duration": duration_s,
            "startSchedule": timestamps.iso(start),
            "chargingRateUnit": unit,
            "chargingSchedulePeriod": [
                {"startPeriod": second, "limit": each.limit, "numberPhases": each.phases}
                for second, each in periods.items()
            ],
        }
        return {
            "status": "Accepted",
            "connectorId": connector.number,
            "scheduleStart": timestamps.iso(start),
            "chargingSchedule": schedule,
        }
