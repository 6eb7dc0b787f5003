"""The charging profile inside a remote start."""

from ocppctl.core import Json
from ocppctl.operations.charging import RemoteStartArgs
from ocppctl.values import parse_limit
from ocppctl.workflows.job import Job
from ocppctl.workflows.smart_charging.adapt import fit, unused_id
from ocppctl.workflows.smart_charging.builder import read_profile, settle_kind
from ocppctl.workflows.smart_charging.schedules import flat_schedule


async def start_profile(job: Job[RemoteStartArgs]) -> Json | None:
    args = job.args
    if args.limit:
        profile: Json = {"chargingSchedule": flat_schedule(parse_limit(args.limit))}
    elif args.profile:
        profile = read_profile(args.profile)[1]
    else:
        return None
    is_timed = "startSchedule" in profile["chargingSchedule"]
    profile = {
        "chargingProfileId": profile["chargingProfileId"]
        if "chargingProfileId" in profile
        else unused_id(job),
        "stackLevel": 0,
        "chargingProfilePurpose": "TxProfile",
    } | profile
    settle_kind(profile, "Absolute" if is_timed else "Relative", job.result.notes)
    request = {"idTag": args.id_tag, "chargingProfile": profile}
    profile = job.prepare_wire("RemoteStartTransaction", request)["chargingProfile"]
    return await fit(job, args.connector or 0, profile)
