"""Listing a charger's profiles."""

import time

from ocppctl.core.composite import CompositePeriod
from ocppctl.core.fleet.profiles import installed_profiles
from ocppctl.display.text import count
from ocppctl.errors import InputError
from ocppctl.operations.smart_charging import PROFILES, ProfilesArgs
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.smart_charging import format as profile_format


@workflow(PROFILES)
async def profiles(job: Job[ProfilesArgs]) -> None:
    if job.fleet.known(job.identity) is None:
        raise InputError(f"{job.identity} has never connected here.", "`ocppctl status` lists the chargers.")
    installed = installed_profiles(job.fleet, job.charger)
    job.result.extra["profiles"] = [each.record() for each in installed]
    job.result.summary = f"{count(len(installed), 'profile')} remembered"
    job.result.hint = (
        "The charger may have other profiles, or have lost these. `get-composite-schedule` asks it."
    )
    if not installed:
        return
    profile_format.list_profiles(job, installed)
    now, span_s, unit = time.time(), job.args.duration, job.args.unit or installed[-1].schedule.unit
    alike: dict[tuple[CompositePeriod, ...], list[str]] = {}
    for number in sorted({*job.charger.connectors, *(each.connector for each in installed)} - {0}) or [1]:
        expected = profile_format.expected(job, installed, number, now, span_s, unit)
        alike.setdefault(tuple(expected), []).append(str(number))
    series = {f"connector {', '.join(numbers)}": periods for periods, numbers in alike.items()}
    profile_format.draw(job, series, now, span_s, unit, "Expected limit")
