"""The charging profiles that the charger holds, and the current that they leave each connector."""

import math
import time

from ocppctl import clock
from ocppctl.ocpp16 import composite
from ocppctl.ocpp16.composite import Installed, Rate, Supply
from ocppctl.sim.ocpp.connector import Connector
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.meter import VOLTAGE_V
from ocppctl.sim.ocpp.outbox import Payload

_LONGEST_SCHEDULE_S = 31 * 86400


class Profiles:
    def __init__(self, context: SimContext) -> None:
        self._context, self._options = context, context.options
        self._supply = Supply(VOLTAGE_V, context.options.phases, context.options.max_current_a)
        self.installed: list[Installed] = []

    def offer(self, connector: Connector, sharing: int) -> Rate:
        """Amperes for a connector, when `sharing` connectors split the station's limit equally."""
        full = Rate(self._options.max_current_a, self._options.phases)
        if not self.installed or "ignores-limits" in self._context.faults:
            return full
        now, since = time.time(), connector.transaction.started if connector.transaction else None
        own, station = (
            composite.limit_at(self.installed, number, now, "A", supply=supply, charging_since=since)
            for number, supply in ((connector.number, self._supply), (0, Supply(VOLTAGE_V, full.phases)))
        )
        own = own or full
        return own._replace(limit=min(own.limit, station.limit / sharing)) if station and sharing > 1 else own

    def objection(self, connector_id: int, profile: Payload) -> str | None:
        """Why this charger can't take the profile, if it can't."""
        settings, schedule = self._context.settings, profile["chargingSchedule"]
        periods = schedule["chargingSchedulePeriod"]
        starts = [period["startPeriod"] for period in periods]
        held = len(composite.install(self.installed, Installed(connector_id, profile)))
        purpose, recurring = profile["chargingProfilePurpose"], profile["chargingProfileKind"] == "Recurring"
        objections = {
            "a station limit belongs on connector 0": purpose == "ChargePointMaxProfile"
            and connector_id != 0,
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

    def install(self, connector_id: int, profile: Payload) -> None:
        self.installed = composite.install(self.installed, Installed(connector_id, profile))

    def clear(self, request: Payload) -> bool:
        before = len(self.installed)
        self.installed = [held for held in self.installed if not composite.cleared_by(request, held)]
        return len(self.installed) < before

    def schedule(self, connector: Connector, duration_s: int, unit: str | None) -> Payload:
        """The reply to GetCompositeSchedule."""
        unit = unit or min(self._options.rate_units, default="A")
        if unit not in self._options.rate_units or duration_s < 0:
            return {"status": "Rejected"}
        start, duration_s = math.ceil(time.time()), min(duration_s, _LONGEST_SCHEDULE_S)
        outlets = 1 if connector.number else self._options.connectors
        supply = self._supply._replace(max_current_a=self._options.max_current_a * outlets)
        since = connector.transaction.started if connector.transaction else None
        periods = composite.composite(
            self.installed, connector.number, start, duration_s, unit, supply=supply, charging_since=since
        )
        if "bad-composite" in self._context.faults:
            periods = [composite.Period(600, 999.0, 3), composite.Period(60, -5.0, 3)]
        schedule = {
            "duration": duration_s,
            "startSchedule": clock.iso(start),
            "chargingRateUnit": unit,
            "chargingSchedulePeriod": [
                {"startPeriod": each.start_s, "limit": each.limit, "numberPhases": each.phases}
                for each in periods
            ],
        }
        return {
            "status": "Accepted",
            "connectorId": connector.number,
            "scheduleStart": clock.iso(start),
            "chargingSchedule": schedule,
        }
