"""Reading the settings that bind what we send, and going on without them if that fails."""

from ocppctl.errors import ChargerError, NoAnswerError
from ocppctl.protocols.ocpp16 import config_keys
from ocppctl.workflows.job import Job

_MOST_WAIT_S = 5


async def read_limits(job: Job, *names: str) -> dict[str, str]:
    """The values it gives for up to four keys, which every known charger takes at once.

    A dry run and a failure fall back on the values last seen.
    """
    if not job.dry_run:
        await job.online()
        try:
            reply = await job.call_wire(
                "GetConfiguration", {"key": list(names)}, timeout_s=min(_MOST_WAIT_S, job.timeout_s)
            )
        except (ChargerError, NoAnswerError) as error:
            job.result.notes.append(
                f"Its limits could not be read ({error.code}), so they were not checked afresh."
            )
        else:
            given = {
                config_keys.canonical(each.get("key", "")): each.get("value")
                for each in reply.get("configurationKey", ())
            }
            return {name: given[name] for name in names if given.get(name)}
    seen = job.charger.persisted_state.get("settings", {})
    return {name: seen[name]["value"] for name in names if seen.get(name, {}).get("value")}


def number(limits: dict[str, str], name: str) -> int | None:
    """A limit as a number, or None if it is absent or no number."""
    text = limits.get(name, "").strip()
    return int(text) if text.isdecimal() and len(text) < 12 else None
