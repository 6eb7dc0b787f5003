"""The charging profile inside a remote start."""

from ocppctl.core.profiles import Kind, Profile, Purpose, start_faults
from ocppctl.errors import InputError
from ocppctl.operations.charging import RemoteStartArgs
from ocppctl.protocols.capabilities.profiles import Profiles
from ocppctl.values import parse_limit
from ocppctl.workflows.job import Job
from ocppctl.workflows.smart_charging.adapt import adapt, known_profiles, placed
from ocppctl.workflows.smart_charging.builder import read_file, without_unused_recurrence
from ocppctl.workflows.smart_charging.schedules import flat_schedule


async def start_profile(job: Job[RemoteStartArgs]) -> Profile | None:
    args = job.args
    if args.limit:
        profile = Profile(flat_schedule(parse_limit(args.limit)), Purpose.TX, Kind.RELATIVE)
    elif args.profile:
        profile, _, purpose, kind = read_file(args.profile)
        usual = Kind.RELATIVE if profile.schedule.start is None else Kind.ABSOLUTE
        profile = profile._replace(purpose=purpose or Purpose.TX, kind=kind or usual)
    else:
        return None
    profile = without_unused_recurrence(profile, job.result.notes)
    if faults := list(start_faults(profile)):
        raise InputError(" ".join(faults))
    # Checked first, so that bad input never waits for the charger.
    trial = profile._replace(connector=1, id=profile.id or 1, transaction_id=1)
    job.prepare(job.capability(Profiles).set(trial))
    profile = placed(job, profile._replace(connector=args.connector or 0), await known_profiles(job))
    return await adapt(job, profile)
