"""Making a profile one that this charger can take."""

import math
import re
from statistics import mean
from typing import NamedTuple

from ocppctl.core import Json
from ocppctl.core.supply import NOMINAL_V, drawn_lines, live_lines
from ocppctl.display.text import count
from ocppctl.errors import InputError
from ocppctl.operations.smart_charging import SetProfileArgs
from ocppctl.protocols.ocpp16.composite import Installed, Supply, convert, install
from ocppctl.protocols.ocpp16.profile_tracking import installed_profiles
from ocppctl.workflows.charger_limits import number, read_limits
from ocppctl.workflows.job import Job
from ocppctl.workflows.smart_charging.schedules import plain, with_fewer_periods

UNITS_KEY = "ChargingScheduleAllowedChargingRateUnit"
LEVEL_KEY = "ChargeProfileMaxStackLevel"
_PERIODS_KEY = "ChargingScheduleMaxPeriods"
_ROOM_KEY = "MaxChargingProfilesInstalled"
_UNIT_SPELLINGS = {"current": "A", "a": "A", "power": "W", "w": "W"}


class Wiring(NamedTuple):
    supply: Supply
    measured: bool


def wiring(job: Job, connector: int, *, by_current: bool = False) -> Wiring:
    """The phases that have voltage or, `by_current`, those that the present car draws from."""
    readings = [each.reading for each in job.charger.connectors.values() if connector in (0, each.id)]
    volts = {line: v for each in readings for line, v in live_lines(each).items()}
    drawn = {line for each in readings for line in drawn_lines(each)}
    phases = len(drawn if by_current and drawn else drawn | volts.keys() if volts else ())
    measured_v = round(mean(volts.values())) if volts else NOMINAL_V
    voltage_v = NOMINAL_V if abs(measured_v - NOMINAL_V) <= NOMINAL_V / 10 else measured_v
    stated_v = job.args.voltage if isinstance(job.args, SetProfileArgs) else None
    return Wiring(Supply(stated_v or voltage_v, phases or 3), bool(phases))


def allowed_units(setting: str) -> set[str]:
    return {
        _UNIT_SPELLINGS[word] for word in re.findall("[a-z]+", setting.lower()) if word in _UNIT_SPELLINGS
    }


def unused_id(job: Job) -> int:
    """Reusing an id would replace the profile that has it."""
    taken = {held.profile["chargingProfileId"] for held in installed_profiles(job.fleet, job.charger)}
    profile_id = job.new_id("profile")
    while profile_id in taken:
        profile_id = profile_id + 1 if job.dry_run else job.new_id("profile")
    return profile_id


async def fit(job: Job, connector: int, profile: Json, asked_unit: str | None = None) -> Json:
    """A valid profile, checked against the charger's limits and in a unit that it takes."""
    limits = await read_limits(job, LEVEL_KEY, UNITS_KEY, _PERIODS_KEY, _ROOM_KEY)
    most = number(limits, _PERIODS_KEY)
    if most and len(profile["chargingSchedule"]["chargingSchedulePeriod"]) > most:
        profile = with_fewer_periods(profile)
        job.result.notes.append(
            f"The charger's {_PERIODS_KEY} is {most}, so the same limits are written with fewer periods."
        )
    _check(job, limits, Installed(connector, profile))
    unit, allowed = profile["chargingSchedule"]["chargingRateUnit"], allowed_units(limits.get(UNITS_KEY, ""))
    wanted = asked_unit or (unit if unit in allowed or not allowed else min(allowed))
    if wanted == unit:
        return profile
    why = "As asked" if asked_unit else f"The charger takes limits only in {wanted}"
    return profile | {"chargingSchedule": _converted(job, connector, profile, wanted, why)}


def _check(job: Job, limits: dict[str, str], new: Installed) -> None:
    level, periods = new.profile["stackLevel"], len(new.profile["chargingSchedule"]["chargingSchedulePeriod"])
    if (most := number(limits, LEVEL_KEY)) is not None and level > most:
        raise InputError(
            f"The stack level is {level}, but the charger's {LEVEL_KEY} is {most}.",
            "Use a lower --stack-level.",
        )
    if (most := number(limits, _PERIODS_KEY)) and periods > most:
        raise InputError(
            f"The schedule has {periods} periods, but the charger's {_PERIODS_KEY} is {most}.",
            "Use fewer periods.",
        )
    # Only a warning, since the charger may have forgotten profiles that we remember.
    held = len(install(installed_profiles(job.fleet, job.charger), new))
    if (most := number(limits, _ROOM_KEY)) and held > most:
        job.result.notes.append(
            f"This makes {held} profiles, but the charger's {_ROOM_KEY} is {most}. "
            "`clear-charging-profile` makes room."
        )


def _converted(job: Job, connector: int, profile: Json, to_unit: str, why: str) -> Json:
    schedule = profile["chargingSchedule"]
    unit, periods = schedule["chargingRateUnit"], schedule["chargingSchedulePeriod"]
    # Amperes worked out for a one-phase car would let the next car draw three times the power.
    supply, measured = wiring(job, connector, by_current=to_unit == "W" or "transactionId" in profile)
    stated: dict[str, None] = {}

    def in_unit(amount: float, period: Json) -> float:
        asked = period.get("numberPhases")
        phases = min(asked or 3, supply.phases)
        result = plain(math.floor(convert(amount, unit, to_unit, supply.voltage_v, phases) * 10 + 1e-6) / 10)
        basis = f"{count(phases, 'phase')} at {supply.voltage_v:g} V"
        stated[f"{amount:.10g} {unit} on {basis} is {result:.10g} {to_unit}"] = None
        return result

    converted = schedule | {
        "chargingRateUnit": to_unit,
        "chargingSchedulePeriod": [each | {"limit": in_unit(each["limit"], each)} for each in periods],
    }
    if "minChargingRate" in schedule:
        converted["minChargingRate"] = in_unit(schedule["minChargingRate"], periods[0])
    note = f"{why}: {'; '.join(list(stated)[:4])}{'; and so on' if len(stated) > 4 else ''}."
    if not measured and not all("numberPhases" in each for each in periods):
        fix = "set --phases" if isinstance(job.args, SetProfileArgs) else f"give the limit in {to_unit}"
        note += f" No reading shows the phases, so 3 are assumed; {fix} if that is wrong."
    job.result.notes.append(note)
    return dict(converted)
