"""Setting and clearing profiles."""

import time

from ocppctl.core.fleet.profiles import installed_profiles
from ocppctl.core.profiles import Kind, Profile, ProfileFilter, Purpose
from ocppctl.errors import InputError
from ocppctl.operations.smart_charging import (
    CLEAR_CHARGING_PROFILE,
    SET_CHARGING_PROFILE,
    ClearProfileArgs,
    SetProfileArgs,
)
from ocppctl.protocols.capabilities.profiles import Profiles
from ocppctl.workflows.charging import running_transaction
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.smart_charging import format as profile_format
from ocppctl.workflows.smart_charging.adapt import adapt, unused_id
from ocppctl.workflows.smart_charging.builder import build
from ocppctl.workflows.smart_charging.limit_compliance import show_compliance


@workflow(SET_CHARGING_PROFILE)
async def set_charging_profile(job: Job[SetProfileArgs]) -> None:
    capability = job.capability(Profiles)
    new = await adapt(job, await _with_ids(job, *build(job.args, job.result.notes)), job.args.unit)
    before = installed_profiles(job.fleet, job.charger)
    if job.dry_run:
        profile_format.draw_profile(job, new, time.time())
    hints = {
        "Rejected": _why_rejected(new),
        "NotSupported": f"The charger does not support this request. {capability.unsupported_hint}",
    }
    await job.send(capability.set(new)._replace(hints=hints))
    job.result.summary = (
        f"Accepted profile {new.id}: {profile_format.limits_of(new)} "
        f"for {_scope(new)}, {profile_format.timing(new)}"
    )
    profile_format.draw_profile(job, new, time.time())
    _note_other_profiles(job, new, before)
    await show_compliance(job, new)


async def _with_ids(job: Job[SetProfileArgs], connector: int | None, profile: Profile) -> Profile:
    """The profile is checked first, so that bad input never waits for the charger."""
    is_tx, transaction_id = profile.purpose is Purpose.TX, profile.transaction_id
    trial = profile._replace(
        connector=int(is_tx) if connector is None else connector,
        id=profile.id or 1,
        transaction_id=1 if is_tx and transaction_id is None else transaction_id,
    )
    job.prepare(job.capability(Profiles).set(trial))
    if is_tx and transaction_id is None:
        transaction = await running_transaction(job, connector)
        connector, transaction_id = transaction.connector, transaction.id
    elif is_tx and connector is None:
        connector = next((n for n, each in job.running.items() if str(each.id) == str(transaction_id)), None)
        if connector is None:
            message = f"The console knows of no running transaction {transaction_id}."
            raise InputError(message, "Name its connector with --connector.", code="NoTransaction")
    profile_id = unused_id(job) if profile.id is None else profile.id
    return profile._replace(connector=connector or 0, id=profile_id, transaction_id=transaction_id)


def _scope(profile: Profile) -> str:
    if profile.limits_station:
        return "the whole station"
    if profile.transaction_id is not None:
        return f"transaction {profile.transaction_id}"
    return f"connector {profile.connector}" if profile.connector else "each connector"


def _why_rejected(new: Profile) -> str:
    tries = {
        "a lower --stack-level (some chargers refuse the highest that they advertise)": new.stack_level,
        "--connector 1": not new.connector and new.purpose is Purpose.TX_DEFAULT,
        "a plain --limit": new.kind is not Kind.ABSOLUTE,
        f"--unit {'W' if new.schedule.unit == 'A' else 'A'}": True,
    }
    listed = ", ".join(what for what, applies in tries.items() if applies)
    return f"Try {listed}, or removing other profiles with `clear-charging-profile`."


def _note_other_profiles(job: Job, new: Profile, before: list[Profile]) -> None:
    after = installed_profiles(job.fleet, job.charger)
    for old in before:
        name = f"profile {old.id} ({profile_format.limits_of(old)})"
        if old.id == new.id or (old.has_place_of(new) and old not in after):
            job.note(f"The new profile replaces {name}.")
        elif (old.connector, old.purpose) == (
            new.connector,
            new.purpose,
        ) and old.stack_level > new.stack_level:
            job.note(f"At a higher level, {name} prevails while it lasts.")


@workflow(CLEAR_CHARGING_PROFILE)
async def clear_charging_profile(job: Job[ClearProfileArgs]) -> None:
    args = job.args
    ids = () if args.id is None else (args.id,)
    criteria = ProfileFilter(ids, args.connector, Purpose.of(args.purpose), args.stack_level)
    if ids and criteria != ProfileFilter(ids):
        job.note("When an id is given, a charger ignores the other criteria.")
    matching = [each for each in installed_profiles(job.fleet, job.charger) if criteria.clears(each)]
    hint = "The charger found no matching profile. `ocppctl profiles CHARGER` lists the known ones."
    await job.send(job.capability(Profiles).clear(criteria)._replace(hints={"Unknown": hint}))
    if matching:
        profile_format.list_profiles(job, matching, "Known profiles that were cleared")
