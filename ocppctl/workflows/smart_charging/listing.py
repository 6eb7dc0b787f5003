"""Listing a charger's profiles and external limits."""

import time
from collections.abc import Sequence
from functools import partial

from ocppctl.core import Json
from ocppctl.core.composite import CompositePeriod
from ocppctl.core.fleet.profiles import installed_profiles
from ocppctl.core.profiles import Profile, ProfileFilter, Purpose
from ocppctl.core.statuses import ReplyStatus
from ocppctl.display.text import count
from ocppctl.errors import InputError, NoAnswerError, OfflineError
from ocppctl.operations.smart_charging import GET_CHARGING_PROFILES, PROFILES, GetProfilesArgs, ProfilesArgs
from ocppctl.protocols.capabilities.profiles import ProfileReport, Profiles
from ocppctl.slicing import sliced
from ocppctl.timestamps import iso_or_none
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.smart_charging import format as profile_format


@workflow(PROFILES)
async def profiles(job: Job[ProfilesArgs]) -> None:
    if job.fleet.known(job.identity) is None:
        raise InputError(f"{job.identity} has never connected here.", "`ocppctl status` lists the chargers.")
    reported = None
    try:
        reported = await job.capability(Profiles).read_back()
    except OfflineError as error:
        job.note(f"{error.message} The profiles that the console remembers are shown.")
    remembered = installed_profiles(job.fleet, job.charger)
    await job.work_on([remembered, reported], lambda: _show_profiles(job, remembered, reported))


def _show_profiles(job: Job[ProfilesArgs], remembered: list[Profile], reported: list[Profile] | None) -> None:
    capability, result = job.capability(Profiles), job.result
    listed = [each for each in remembered if each.id is not None] if reported is None else reported
    announced = [each for each in remembered if each.id is None]
    result.extra["profiles"] = [each.record() for each in sliced(listed)]
    if capability.can_list:
        external = [_external_json(each) for each in remembered if each.purpose is Purpose.EXTERNAL]
        result.extra |= {"readBack": reported is not None, "externalLimits": external}
    if reported is None:
        result.summary = f"{count(len(listed), 'profile')} remembered"
        result.hint = (
            "The charger may have other profiles, or have lost these. `get-composite-schedule` asks it."
        )
    else:
        result.summary = f"The charger has {count(len(listed), 'profile')}"
    if announced:
        result.summary += f", and {count(len(announced), 'external limit')}"
    if shown := [*listed, *announced]:
        profile_format.list_profiles(job, shown)
        profile_format.note_uncalculated(job, shown)
        _draw_expected(job, shown)


def _external_json(limit: Profile) -> Json:
    return {
        "connectorId": limit.connector,
        "chargingLimitSource": limit.source,
        "isGridCritical": limit.details.get("isGridCritical"),
        "since": iso_or_none(limit.valid_from),
        "chargingSchedule": limit.schedule.to_json() if limit.schedule.periods else None,
    }


def _draw_expected(job: Job[ProfilesArgs], installed: Sequence[Profile]) -> None:
    installed = [each for each in installed if each.is_calculable and each.schedule.periods]
    if not installed:
        return
    now, span_s, unit = time.time(), job.args.duration, job.args.unit or installed[-1].schedule.unit
    alike: dict[tuple[CompositePeriod, ...], list[str]] = {}
    for number in sorted({*job.charger.connectors, *(each.connector for each in installed)} - {0}) or [1]:
        expected = profile_format.expected(job, installed, number, now, span_s, unit)
        alike.setdefault(tuple(expected), []).append(str(number))
    series = {f"connector {', '.join(numbers)}": periods for periods, numbers in alike.items()}
    profile_format.draw(job, series, now, span_s, unit, "Expected limit")


@workflow(GET_CHARGING_PROFILES)
async def get_charging_profiles(job: Job[GetProfilesArgs]) -> None:
    args = job.args
    criteria = ProfileFilter(
        tuple(args.id),
        args.connector,
        Purpose.of(args.purpose),
        args.stack_level,
        tuple(dict.fromkeys(args.source)),
    )
    report = await job.capability(Profiles).report(
        criteria, partial(job.send, also_good=[ReplyStatus.NO_PROFILES])
    )
    await job.work_on(report, lambda: _show_report(job, report))
    if report.gap:
        raise NoAnswerError(report.gap, "Ask again, perhaps with a longer --timeout.", code="Incomplete")


def _show_report(job: Job, report: ProfileReport) -> None:
    result = job.result
    result.extra |= {"profiles": [each.record() for each in report.profiles], "reports": report.pages}
    result.summary = f"The charger reported {count(len(report.profiles), 'profile')}"
    if report.profiles:
        profile_format.list_profiles(job, report.profiles)
