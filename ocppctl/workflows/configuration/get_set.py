"""`get-configuration` and `change-configuration`."""

import json
from collections.abc import Sequence

from ocppctl.core import Json
from ocppctl.core.charger_settings import Setting, seen
from ocppctl.core.statuses import SUCCESSES, ReplyStatus
from ocppctl.display.text import count
from ocppctl.errors import ChargerError, InputError, NoAnswerError
from ocppctl.formatting import shell_words
from ocppctl.operations.configuration import (
    CHANGE_CONFIGURATION,
    GET_CONFIGURATION,
    ChangeConfigurationArgs,
    GetConfigurationArgs,
    checked_value,
    typed_value,
)
from ocppctl.protocols.capabilities.configuration import Configuration, ConfigurationRead
from ocppctl.protocols.capabilities.settings_catalogue import Catalogue
from ocppctl.security.masking import MASK, mask
from ocppctl.security.passwords import pending
from ocppctl.slicing import may_pause
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow

_LEAST_SECRET_CHARS = 16


@workflow(GET_CONFIGURATION)
async def get_configuration(job: Job[GetConfigurationArgs]) -> None:
    configuration, read = job.capability(Configuration), ConfigurationRead()
    names = list(dict.fromkeys(map(configuration.catalogue.canonical, job.args.key)))
    job.result.extra["configuration"] = []
    request = job.prepare(configuration.read_request(names))
    job.result.action, job.result.request = request.action, request.payload
    if job.dry_run:
        return
    try:
        await configuration.read(names, into=read)
    finally:
        await show_settings(job, read, names)


async def show_settings(job: Job, read: ConfigurationRead, names: Sequence[str] = ()) -> None:
    await job.work_on([read.entries, read.response], lambda: _fill_result(job, read, names))


def _fill_result(job: Job, read: ConfigurationRead, names: Sequence[str]) -> None:
    result = job.result
    result.extra |= {"configuration": read.entries, "complete": read.complete}
    if not read.replies:
        return
    if read.request is not None:
        result.action, result.request = read.request.action, read.request.payload
    result.response, result.summary = read.response, count(len(read.entries), "key")
    entries = read.entries if names else sorted(read.entries, key=lambda each: each["key"].casefold())
    if entries:
        catalogue, known = job.capability(Configuration).catalogue, seen(job.charger)
        rows = (_row(entry, catalogue, known.get(entry["key"], {})) for entry in mask(entries))
        result.table(("Key", "Value", "Unit", "Access"), rows)
    for name in names:
        if read.get(name) is None and name not in read.unread:
            job.note(f"The charger has no key {name}. {suggestion(job, name)}".strip())


def _row(entry: Json, catalogue: Catalogue, known: Json) -> list[object]:
    key = catalogue.lookup(entry["key"])
    writable = "write-only" if key and key.access == "W" and not entry["value"] else "read-write"
    access = ("read-only", "dim") if entry["readonly"] else None if entry["readonly"] is None else writable
    return [entry["key"], entry["value"], (known.get("unit") or (key and key.unit) or "", "dim"), access]


def suggestion(job: Job, name: str) -> str:
    """A question if `name` looks like a typo of a standard key, or of one that the charger has shown."""
    guess = job.capability(Configuration).catalogue.near_miss(name, seen(job.charger))
    return f"Did you mean {guess}?" if guess else ""


@workflow(CHANGE_CONFIGURATION)
async def change_configuration(job: Job[ChangeConfigurationArgs]) -> None:
    configuration, result = job.capability(Configuration), job.result
    catalogue = configuration.catalogue
    name, guess = catalogue.canonical(job.args.key), suggestion(job, job.args.key)
    if fault := catalogue.name_fault(name):
        hint = guess or f"`ocppctl get-configuration {shell_words(job.identity)}` lists the charger's keys."
        raise InputError(fault, hint, code="NotSupported")
    if guess:
        job.note(f"{name} is not a standard key, so it is sent as typed. {guess}")
    value = typed_value(job.args)
    if not job.args.force:
        value, note = catalogue.translated(job.args.key, value)
        result.notes += [note] if note else []
    value = checked_value(name, value, job.args.force, catalogue)
    if not job.args.force and (fault := configuration.value_fault(name, value)):
        raise InputError(fault, "--force sends the value anyway.")
    old, hints = seen(job.charger).get(name, {}).get("value"), _hints(job, name)
    request = configuration.change_request(name, value)._replace(hints=hints)
    try:
        reply = await job.send(request)
    except NoAnswerError:
        note_change(job, name, None)
        raise
    changed = await configuration.changed(name, reply)
    shown = mask({"key": name, "value": value})["value"]
    if shown == MASK and len(value) >= _LEAST_SECRET_CHARS:
        # Some chargers quote a value in their reason for refusing it.
        result.response = await job.work_on(reply, lambda: _without(value, reply.wire))
    result.summary, result.hint = changed.words, hints.get(str(changed.status))
    note_change(job, name, changed.status)
    if changed.status not in SUCCESSES:
        result.exit_code = ChargerError.exit_code
        return
    was = f" (last seen as '{old}')" if old not in (None, shown) else ""
    verb = "will be" if changed.status is ReplyStatus.REBOOT_REQUIRED else "is now"
    result.summary += f". {name} {verb} '{shown}'{was}."


def _without(secret: str, response: object) -> object:
    text = json.dumps(response)
    may_pause()
    masked = text.replace(json.dumps(secret)[1:-1], MASK)
    return response if masked == text else json.loads(masked)


def _hints(job: Job, name: str) -> dict[str, str]:
    charger = shell_words(job.identity)
    hints = {
        ReplyStatus.REBOOT_REQUIRED: f"The new value takes effect after `ocppctl reset {charger}`.",
        ReplyStatus.NOT_SUPPORTED: f"`ocppctl get-configuration {charger}` lists the charger's keys.",
        ReplyStatus.REJECTED: _rejection_hint(job, name),
    }
    return {str(status): hint for status, hint in hints.items()}


def _rejection_hint(job: Job, name: str) -> str:
    """What the charger itself said of the key counts for more than the standard."""
    key, known = job.capability(Configuration).catalogue.lookup(name), seen(job.charger).get(name, {})
    refused = "The charger's manual gives the values that it takes, and when it allows a change."
    if known.get("takes"):
        refused = f"The charger reports these allowed values: {known['takes']}."
    if known.get("readonly"):
        return f"The charger lists {name} as read-only."
    if known.get("readonly") is not None:
        return f"The charger lists {name} as writable, so it refused this value. {refused}"
    if key is not None and key.access == "R":
        return f"{name} is read-only."
    if key is not None and key.access in ("RW", "W"):
        return f"The standard makes {name} writable, so the charger probably refused this value. {refused}"
    return (
        "The key may be read-only on this charger, or the value outside its range. "
        f"`ocppctl get-configuration {shell_words(job.identity, name)}` shows whether the key is writable."
    )


def note_change(job: Job, name: str, status: ReplyStatus | None) -> None:
    """Say which password the console now expects. `core.fleet.credentials` follows the change."""
    entry = job.fleet.registry.chargers.get(job.identity, {})
    catalogue = job.capability(Configuration).catalogue
    if (
        catalogue.canonical(name) != (name := str(catalogue.name_of(Setting.PASSWORD)))
        or "password" not in entry
    ):
        return
    if status is ReplyStatus.ACCEPTED:
        job.note(f"The console now expects the new {name} from the charger.")
    elif status in (None, ReplyStatus.UNKNOWN, ReplyStatus.REBOOT_REQUIRED) and pending(entry["password"]):
        job.note(f"The console takes both the old and the new {name} until the charger uses the new one.")
