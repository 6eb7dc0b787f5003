"""The charging profile inside a remote start."""

from ocppctl.model import Json
from ocppctl.procedures.job import Job
from ocppctl.procedures.smart_charging.drafting import read_profile, settle_kind
from ocppctl.procedures.smart_charging.fitting import fit, unused_id
from ocppctl.procedures.smart_charging.schedules import flat_schedule
from ocppctl.values import parse_limit


async def start_profile(job: Job) -> Json | None:
    args = job.args
    if args["limit"]:
        profile: Json = {"chargingSchedule": flat_schedule(parse_limit(args["limit"]))}
    elif args["profile"]:
        profile = read_profile(args["profile"])[1]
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
    request = {"idTag": args["id_tag"], "chargingProfile": profile}
    profile = job.prepare("RemoteStartTransaction", request)["chargingProfile"]
    return await fit(job, args["connector"] or 0, profile)
