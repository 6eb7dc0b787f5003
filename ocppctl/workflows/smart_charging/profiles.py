"""Setting, clearing and listing profiles."""

import time

from ocppctl.core import Json
from ocppctl.display.text import count
from ocppctl.errors import InputError
from ocppctl.operations.smart_charging import (
    CLEAR_CHARGING_PROFILE,
    PROFILES,
    SET_CHARGING_PROFILE,
    ClearProfileArgs,
    ProfilesArgs,
    SetProfileArgs,
)
from ocppctl.protocols.ocpp16.composite import Installed, Period, cleared_by, replaces
from ocppctl.protocols.ocpp16.profile_tracking import installed_profiles
from ocppctl.workflows.charging import running_transaction
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.smart_charging import format as profile_format
from ocppctl.workflows.smart_charging.adapt import fit, unused_id
from ocppctl.workflows.smart_charging.builder import draft
from ocppctl.workflows.smart_charging.limit_compliance import show_compliance

_SET = "SetChargingProfile"


@workflow(SET_CHARGING_PROFILE)
async def set_charging_profile(job: Job[SetProfileArgs]) -> None:
    connector, profile = await _completed(job, *draft(job.args, job.result.notes))
    new = Installed(connector, await fit(job, connector, profile, job.args.unit))
    before = installed_profiles(job.fleet, job.charger)
    if job.dry_run:
        profile_format.draw_profile(job, new, time.time())
    request = {"connectorId": connector, "csChargingProfiles": new.profile}
    hints = {
        "Rejected": _why_rejected(new),
        "NotSupported": (
            "The charger does not support this request. "
            "`get-configuration CHARGER SupportedFeatureProfiles` shows whether it claims SmartCharging."
        ),
    }
    await job.send_wire(_SET, request, hints)
    job.result.summary = (
        f"Accepted profile {profile['chargingProfileId']}: {profile_format.limits_of(new.profile)} "
        f"for {_scope(new)}, {profile_format.timing(new.profile)}"
    )
    profile_format.draw_profile(job, new, time.time())
    _note_neighbours(job, new, before)
    await show_compliance(job, new)


async def _completed(job: Job[SetProfileArgs], connector: int | None, profile: Json) -> tuple[int, Json]:
    """With its ids filled in. It is checked first, so that bad input never waits for the charger."""
    is_tx = profile["chargingProfilePurpose"] == "TxProfile"
    stand_ins = {"chargingProfileId": 1} | ({"transactionId": 1} if is_tx else {})
    trial = {
        "connectorId": int(is_tx) if connector is None else connector,
        "csChargingProfiles": stand_ins | profile,
    }
    checked = job.prepare_wire(_SET, trial)["csChargingProfiles"]
    if is_tx and "transactionId" not in profile:
        transaction = await running_transaction(job, connector)
        connector, checked["transactionId"] = transaction.connector, transaction.id
    elif is_tx and connector is None:
        connector = next((n for n, each in job.running.items() if each.id == profile["transactionId"]), None)
        if connector is None:
            message = f"We know of no running transaction {profile['transactionId']}."
            raise InputError(message, "Say where it runs with --connector.", code="NoTransaction")
    if "chargingProfileId" not in profile:
        checked["chargingProfileId"] = unused_id(job)
    return connector or 0, checked


def _scope(held: Installed) -> str:
    if held.profile["chargingProfilePurpose"] == "ChargePointMaxProfile":
        return "the whole station"
    if "transactionId" in held.profile:
        return f"transaction {held.profile['transactionId']}"
    return f"connector {held.connector_id}" if held.connector_id else "each connector"


def _why_rejected(new: Installed) -> str:
    profile, unit = new.profile, new.profile["chargingSchedule"]["chargingRateUnit"]
    tries = {
        "a lower --stack-level (some chargers refuse the highest that they advertise)": profile["stackLevel"],
        "--connector 1": not new.connector_id and profile["chargingProfilePurpose"] == "TxDefaultProfile",
        "a plain --limit": profile["chargingProfileKind"] != "Absolute",
        f"--unit {'W' if unit == 'A' else 'A'}": True,
    }
    listed = ", ".join(what for what, applies in tries.items() if applies)
    return f"The charger gave no reason. Try {listed}, or making room with `clear-charging-profile`."


def _note_neighbours(job: Job, new: Installed, before: list[Installed]) -> None:
    for old in before:
        name = f"profile {old.profile['chargingProfileId']} ({profile_format.limits_of(old.profile)})"
        is_rival = (old.connector_id, old.profile["chargingProfilePurpose"]) == (
            new.connector_id,
            new.profile["chargingProfilePurpose"],
        )
        if replaces(new, old):
            job.result.notes.append(f"The new profile replaces {name}.")
        elif is_rival and old.profile["stackLevel"] > new.profile["stackLevel"]:
            job.result.notes.append(f"At a higher level, {name} prevails while it lasts.")


@workflow(CLEAR_CHARGING_PROFILE)
async def clear_charging_profile(job: Job[ClearProfileArgs]) -> None:
    args = job.args
    request = {
        "id": args.id,
        "connectorId": args.connector,
        "chargingProfilePurpose": args.purpose,
        "stackLevel": args.stack_level,
    }
    if args.id is not None and sum(value is not None for value in request.values()) > 1:
        job.result.notes.append("Given an id, a charger ignores the other criteria.")
    matching = [held for held in installed_profiles(job.fleet, job.charger) if cleared_by(request, held)]
    hint = "The charger found no matching profile. `ocppctl profiles CHARGER` lists those that we remember."
    await job.send_wire("ClearChargingProfile", request, {"Unknown": hint})
    if matching:
        profile_format.list_profiles(job, matching, "Cleared, of those that we remember")


@workflow(PROFILES)
async def profiles(job: Job[ProfilesArgs]) -> None:
    if job.fleet.known(job.identity) is None:
        raise InputError(f"{job.identity} has never connected here.", "`ocppctl status` lists the chargers.")
    held = installed_profiles(job.fleet, job.charger)
    job.result.extra["profiles"] = [
        {"connectorId": connector, "csChargingProfiles": profile} for connector, profile in held
    ]
    job.result.summary = f"{count(len(held), 'profile')} remembered"
    job.result.hint = (
        "The charger may have other profiles, or have lost these. `get-composite-schedule` asks it."
    )
    if not held:
        return
    profile_format.list_profiles(job, held)
    now, span_s = time.time(), job.args.duration
    unit = job.args.unit or held[-1].profile["chargingSchedule"]["chargingRateUnit"]
    alike: dict[tuple[Period, ...], list[str]] = {}
    for number in sorted({*job.charger.connectors, *(each.connector_id for each in held)} - {0}) or [1]:
        alike.setdefault(tuple(profile_format.expected(job, held, number, now, span_s, unit)), []).append(
            str(number)
        )
    series = {f"connector {', '.join(numbers)}": periods for periods, numbers in alike.items()}
    profile_format.draw(job, series, now, span_s, unit, "Expected limit")
