"""The charging profile inside a remote start."""

from ocppctl.model import Json
from ocppctl.procedures.job import Job


async def start_profile(job: Job) -> Json | None:
    return None
