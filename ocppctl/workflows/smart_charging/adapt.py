"""Adapting a profile to a charger's limits and units."""

import math
import re
from collections.abc import Sequence
from statistics import mean
from typing import NamedTuple

from ocppctl.core.charger_settings import Setting, SettingValues
from ocppctl.core.composite import Supply, convert
from ocppctl.core.fleet.profiles import accepted_profiles
from ocppctl.core.profiles import Period, Profile, Schedule, replaces
from ocppctl.core.supply import NOMINAL_V, drawn_lines, live_lines
from ocppctl.display.text import count
from ocppctl.errors import InputError
from ocppctl.operations.smart_charging import SetProfileArgs
from ocppctl.protocols.capabilities.configuration import Configuration
from ocppctl.protocols.capabilities.profiles import Profiles
from ocppctl.workflows.job import Job
from ocppctl.workflows.smart_charging.schedules import plain, with_fewer_periods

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


def _unused_id(job: Job, installed: Sequence[Profile]) -> int:
    """Reusing an id would replace the profile that has it."""
    taken = {each.id for each in installed}
    profile_id = job.new_id("profile")
    while profile_id in taken:
        profile_id = profile_id + 1 if job.dry_run else job.new_id("profile")
    return profile_id


async def known_profiles(job: Job) -> list[Profile]:
    """Those that the charger reports or, if it cannot, those that the console remembers."""
    reported = await job.capability(Profiles).read_back()
    return accepted_profiles(job.fleet, job.charger) if reported is None else reported


def placed(job: Job, profile: Profile, installed: Sequence[Profile]) -> Profile:
    """With the id and level that make it replace the profile in its place, on any protocol."""
    new = job.capability(Profiles).place(profile, installed)
    if profile.id not in (None, new.id):
        job.note(f"The profile gets id {new.id}, not {profile.id}, so that it replaces the one at its level.")
    return new._replace(id=_unused_id(job, installed)) if new.id is None else new


async def adapt(job: Job, profile: Profile, asked_unit: str | None = None) -> Profile:
    """A valid profile, checked against the charger's limits and in a unit that it takes."""
    limits = await job.capability(Configuration).limits(
        Setting.MAX_STACK_LEVEL, Setting.RATE_UNITS, Setting.MAX_PERIODS, Setting.MAX_PROFILES
    )
    most = limits.number(Setting.MAX_PERIODS)
    if most and len(profile.schedule.periods) > most:
        profile = with_fewer_periods(profile)
        job.note(
            f"The charger's {limits.name(Setting.MAX_PERIODS)} is {most}, "
            "so the same limits are written with fewer periods."
        )
    _check(job, limits, profile)
    unit, allowed = profile.schedule.unit, allowed_units(limits.text(Setting.RATE_UNITS) or "")
    wanted = asked_unit or (unit if unit in allowed or not allowed else min(allowed))
    if wanted == unit:
        return profile
    why = "The limits were converted as asked" if asked_unit else f"The charger takes limits only in {wanted}"
    return profile.with_schedule(_converted(job, profile, wanted, why))


def _check(job: Job, limits: SettingValues, new: Profile) -> None:
    level, periods = new.stack_level, len(new.schedule.periods)
    if (most := limits.number(Setting.MAX_STACK_LEVEL)) is not None and level > most:
        raise InputError(
            f"The stack level is {level}, "
            f"but the charger's {limits.name(Setting.MAX_STACK_LEVEL)} is {most}.",
            "Use a lower --stack-level.",
        )
    if (most := limits.number(Setting.MAX_PERIODS)) and periods > most:
        raise InputError(
            f"The schedule has {periods} periods, "
            f"but the charger's {limits.name(Setting.MAX_PERIODS)} is {most}.",
            "Use fewer periods.",
        )
    # Only a warning, since the charger may have forgotten profiles that we remember.
    total = 1 + sum(not replaces(new, old) for old in accepted_profiles(job.fleet, job.charger))
    if (most := limits.number(Setting.MAX_PROFILES)) and total > most:
        job.note(
            f"This makes {total} profiles, but the charger's {limits.name(Setting.MAX_PROFILES)} is {most}. "
            "`clear-charging-profile` removes profiles."
        )


def _converted(job: Job, profile: Profile, to_unit: str, why: str) -> Schedule:
    unit, periods, min_rate = profile.schedule.unit, profile.schedule.periods, profile.schedule.min_rate
    # Amperes worked out for a one-phase car would let the next car draw three times the power.
    by_current = to_unit == "W" or profile.transaction_id is not None
    supply, measured = wiring(job, profile.connector, by_current=by_current)
    stated: dict[str, None] = {}

    def in_unit(amount: float, period: Period) -> float:
        phases = min(period.phases or 3, supply.phases)
        result = plain(math.floor(convert(amount, unit, to_unit, supply.voltage_v, phases) * 10 + 1e-6) / 10)
        basis = f"{count(phases, 'phase')} at {supply.voltage_v:g} V"
        stated[f"{amount:.10g} {unit} on {basis} is {result:.10g} {to_unit}"] = None
        return result

    converted = profile.schedule._replace(
        unit=to_unit,
        periods=tuple(each._replace(limit=in_unit(each.limit, each)) for each in periods),
        min_rate=None if min_rate is None else in_unit(min_rate, periods[0]),
    )
    note = f"{why}: {'; '.join(list(stated)[:4])}{'; and so on' if len(stated) > 4 else ''}."
    if not measured and not all(each.phases for each in periods):
        fix = "set --phases" if isinstance(job.args, SetProfileArgs) else f"give the limit in {to_unit}"
        note += f" No reading shows the phases, so 3 are assumed; {fix} if that is wrong."
    job.note(note)
    return converted
