"""Reading and replacing the list of tags that a charger keeps."""

from ocppctl.procedures.job import Job
from ocppctl.procedures.table import procedure

_MEANINGS = {0: ": the list is empty", -1: ": it keeps no local list"}


@procedure("get-local-list-version")
async def get_local_list_version(job: Job) -> None:
    version = (await job.send("GetLocalListVersion", {})).get("listVersion")
    if version is None:
        job.result.summary = "It gave no version."
    else:
        job.result.summary = f"Version {version}{_MEANINGS.get(version, '')}."
