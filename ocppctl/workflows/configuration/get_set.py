"""`get-configuration` and `change-configuration`."""

from ocppctl.core import Json
from ocppctl.display.text import count, shell_words
from ocppctl.errors import NoAnswerError
from ocppctl.operations.configuration import (
    CHANGE_CONFIGURATION,
    GET_CONFIGURATION,
    ChangeConfigurationArgs,
    GetConfigurationArgs,
    new_value,
)
from ocppctl.protocols.ocpp16 import config_keys
from ocppctl.security.masking import mask
from ocppctl.security.passwords import pending
from ocppctl.workflows.configuration.read import ConfigurationRead, read_settings
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow


@workflow(GET_CONFIGURATION)
async def get_configuration(job: Job[GetConfigurationArgs]) -> None:
    names = list(dict.fromkeys(map(config_keys.canonical, job.args.key)))
    result, settings = job.result, ConfigurationRead()
    result.extra["configuration"] = []
    result.request = job.prepare_wire("GetConfiguration", {"key": names or None})
    if job.dry_run:
        return
    try:
        await read_settings(job, names, into=settings)
    finally:
        result.extra |= {"configuration": settings.entries, "complete": settings.complete}
        if settings.replies:
            _show(job, settings, names)


def _show(job: Job, settings: ConfigurationRead, names: list[str]) -> None:
    result = job.result
    merged = [{name: value for name, value in each.items() if value is not None} for each in settings.entries]
    result.response = (
        settings.replies[0].wire
        if len(settings.replies) == 1
        else {"configurationKey": merged, "unknownKey": settings.unknown}
    )
    result.summary = count(len(settings.entries), "key")
    entries = settings.entries if names else sorted(settings.entries, key=lambda each: each["key"].casefold())
    if entries:
        result.table(("Key", "Value", "Unit", "Access"), map(_row, mask(entries)))
    for name in names:
        if settings.get(name) is None and name not in settings.unread:
            result.notes.append(f"It has no key {name}. {suggestion(job, name)}".strip())


def _row(entry: Json) -> list[object]:
    key = config_keys.lookup(entry["key"])
    access = ("read-only", "dim") if entry["readonly"] else "read-write"
    return [entry["key"], entry["value"], ((key and key.unit) or "", "dim"), access]


def suggestion(job: Job, name: str) -> str:
    """A question if `name` looks like a slip for a standard key or one the charger has shown."""
    guess = config_keys.near_miss(name, job.charger.persisted_state.get("settings", {}))
    return f"Did you mean {guess}?" if guess else ""


@workflow(CHANGE_CONFIGURATION)
async def change_configuration(job: Job[ChangeConfigurationArgs]) -> None:
    name, value, result = config_keys.canonical(job.args.key), new_value(job.args), job.result
    if guess := suggestion(job, name):
        result.notes.append(f"{name} is not a standard key, so it goes as typed. {guess}")
    old = job.charger.persisted_state.get("settings", {}).get(name, {})
    request = {"key": name, "value": value}
    try:
        reply = await job.send_wire("ChangeConfiguration", request, refusal_hints(job, name))
    except NoAnswerError:
        note_change(job, request, None)
        raise
    note_change(job, request, reply.get("status"))
    shown = mask(request)["value"]
    was = f" (last seen as '{old['value']}')" if old.get("value") not in (None, shown) else ""
    verb = "will be" if reply.get("status") == "RebootRequired" else "is now"
    result.summary += f". {name} {verb} '{shown}'{was}."


def refusal_hints(job: Job, name: str) -> dict[str, str]:
    charger = shell_words(job.identity)
    return {
        "RebootRequired": f"The new value takes effect after `ocppctl reset {charger}`.",
        "NotSupported": f"`ocppctl get-configuration {charger}` lists the charger's keys.",
        "Rejected": _rejection_hint(job, name),
    }


def _rejection_hint(job: Job, name: str) -> str:
    """What the charger itself said of the key counts for more than the standard."""
    key = config_keys.lookup(name)
    readonly = job.charger.persisted_state.get("settings", {}).get(name, {}).get("readonly")
    refused = "The charger's manual gives the values that it takes, and when it allows a change."
    if readonly:
        return f"The charger lists {name} as read-only."
    if readonly is not None:
        return f"The charger lists {name} as writable, so it refused this value. {refused}"
    if key is not None and key.access == "R":
        return f"{name} is read-only."
    if key is not None and key.access in ("RW", "W"):
        return f"The standard makes {name} writable, so the charger probably refused this value. {refused}"
    return (
        "The key may be read-only on this charger, or the value outside its range. "
        f"`ocppctl get-configuration {shell_words(job.identity, name)}` shows whether the key is writable."
    )


def note_change(job: Job, request: Json, status: str | None) -> None:
    """Say which password the console now expects. `authorization_key` is what follows the change."""
    entry = job.fleet.registry.chargers.get(job.identity, {})
    if config_keys.canonical(request["key"]) != "AuthorizationKey" or "password" not in entry:
        return
    if status == "Accepted":
        job.result.notes.append("The console now expects the new AuthorizationKey from the charger.")
    elif status in (None, "RebootRequired") and pending(entry["password"]):
        job.result.notes.append(
            "The console takes both the old and the new AuthorizationKey until the charger uses the new one."
        )
