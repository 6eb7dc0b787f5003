"""Setting and clearing profiles."""

import time

from ocppctl.core.fleet.profiles import installed_profiles
from ocppctl.core.profiles import Kind, Profile, ProfileFilter, Purpose
from ocppctl.errors import ChargerError, InputError
from ocppctl.operations.smart_charging import (
    CLEAR_CHARGING_PROFILE,
    SET_CHARGING_PROFILE,
    ClearProfileArgs,
    SetProfileArgs,
)
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.profiles import Profiles
from ocppctl.slicing import sliced
from ocppctl.workflows.charging import running_transaction
from ocppctl.workflows.job import Job, StopWorkflow
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.smart_charging import format as profile_format
from ocppctl.workflows.smart_charging.adapt import adapt, known_profiles, placed
from ocppctl.workflows.smart_charging.builder import build
from ocppctl.workflows.smart_charging.limit_compliance import show_compliance


@workflow(SET_CHARGING_PROFILE)
async def set_charging_profile(job: Job[SetProfileArgs]) -> None:
    capability = job.capability(Profiles)
    profile = await _with_transaction(job, *build(job.args, job.result.notes))
    before = await known_profiles(job)
    new = await adapt(job, placed(job, profile, before), job.args.unit)
    if job.dry_run:
        profile_format.draw_profile(job, new, time.time())
    hints = {
        "Rejected": _why_rejected(new, before),
        "NotSupported": f"The charger does not support this request. {capability.unsupported_hint}",
    }
    try:
        await job.send(capability.set(new)._replace(hints=hints))
    except ChargerError as error:
        error.hint = capability.error_hint(error)
        raise
    job.result.summary = (
        f"Accepted profile {new.id}: {profile_format.limits_of(new)} "
        f"for {_scope(new)}, {profile_format.timing(new)}"
    )
    profile_format.draw_profile(job, new, time.time())
    await job.work_on(before, lambda: _note_other_profiles(job, new, before))
    await show_compliance(job, new)


async def _with_transaction(job: Job[SetProfileArgs], connector: int | None, profile: Profile) -> Profile:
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
        connector, transaction_id = transaction.connector or connector, transaction.id
    if is_tx and connector is None:
        named = (each for each in job.running.values() if str(each.id) == str(transaction_id))
        connector = next((each.connector for each in named), None)
        if connector is None:
            message = f"The console does not know on which connector transaction {transaction_id} runs."
            raise InputError(message, "Name its connector with --connector.", code="NoTransaction")
    return profile._replace(connector=connector or 0, transaction_id=transaction_id)


def _scope(profile: Profile) -> str:
    if profile.limits_station:
        return "the whole station"
    if profile.transaction_id is not None:
        return f"transaction {profile.transaction_id}"
    return f"connector {profile.connector}" if profile.connector else "each connector"


def _why_rejected(new: Profile, before: list[Profile]) -> str:
    old = next((each for each in before if each.id == new.id and each.purpose is Purpose.TX), None)
    stays = (
        f"Profile {old.id} ({profile_format.limits_of(old)}) stays in force. Some chargers cannot replace a "
        "TxProfile, and need `--purpose tx-default` from the start of the charge. "
        if old
        else ""
    )
    tries = {
        "a lower --stack-level (some chargers refuse the highest that they advertise)": new.stack_level,
        "--connector 1": not new.connector and new.purpose is Purpose.TX_DEFAULT,
        "a plain --limit": new.kind is not Kind.ABSOLUTE,
        f"--unit {'W' if new.schedule.unit == 'A' else 'A'}": True,
    }
    listed = ", ".join(what for what, applies in tries.items() if applies)
    make_room = "removing other profiles with `clear-charging-profile`"
    return f"The charger gave no reason. {stays}Try {listed}, or {make_room}."


def _note_other_profiles(job: Job, new: Profile, before: list[Profile]) -> None:
    after = installed_profiles(job.fleet, job.charger)
    kept = {each.id for each in after}
    profile_format.note_external(job, after, new.connector)
    profile_format.note_uncalculated(job, after)
    for old in sliced(before):
        name = f"profile {old.id} ({profile_format.limits_of(old)})"
        if old.id == new.id or (old.has_place_of(new) and old.id not in kept):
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
    requests = job.capability(Profiles).clear(criteria)
    if len(requests) > 1:
        job.note(f"This protocol cannot clear all profiles at once, so {len(requests)} requests are needed.")
    hint = "The charger found no matching profile. `ocppctl profiles CHARGER` lists the known ones."
    await _send_all(job, [each._replace(hints={"Unknown": hint}) for each in requests])
    left = installed_profiles(job.fleet, job.charger)
    await job.work_on(matching, lambda: _show_cleared(job, matching, left))


def _show_cleared(job: Job, matching: list[Profile], left: list[Profile]) -> None:
    if cleared := [each for each in sliced(matching) if each not in left]:
        profile_format.list_profiles(job, cleared, "Known profiles that were cleared")
    if stuck := [each for each in sliced(matching) if each in left]:
        names = ", ".join(f"profile {each.id} ({profile_format.limits_of(each)})" for each in stuck)
        hint = (
            "The limit may last until the charge ends. A limit with `--purpose tx-default` may work better."
        )
        raise ChargerError(f"The charger did not clear {names}.", hint, code="NotCleared")


async def _send_all(job: Job, requests: list[Request]) -> None:
    """The result is that of an accepted request if there is one, and otherwise that of the last."""
    result, accepted = job.result, None
    for request in requests:
        try:
            reply = await job.send(request)
        except StopWorkflow:
            if job.dry_run:
                raise
        else:
            accepted = (result.request, reply.wire, result.summary)
    if accepted:
        (result.request, result.response, result.summary), result.hint, result.exit_code = accepted, None, 0
