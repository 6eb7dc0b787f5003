"""`config apply`: plan, save the old values, change what differs, and read it back."""

import asyncio
import json
import time
from collections import Counter

from ocppctl.core import Json
from ocppctl.display.text import count, local_time, shell_words
from ocppctl.errors import ChargerError, InputError, NoAnswerError
from ocppctl.files.names import file_stem
from ocppctl.files.safe_write import unused
from ocppctl.operations.configuration import CONFIG_APPLY, ApplyArgs, included_keys, wanted_settings
from ocppctl.operations.params import contents
from ocppctl.protocols.ocpp16 import config_keys
from ocppctl.protocols.ocpp16.actions import SUCCESS_STATUSES
from ocppctl.security.masking import is_secret
from ocppctl.workflows.configuration.backup import write_backup
from ocppctl.workflows.configuration.get_set import note_change, suggestion
from ocppctl.workflows.configuration.plan import OUTCOMES, Step, make_plan
from ocppctl.workflows.configuration.read import ConfigurationRead, read_settings
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow

_STATUSES = ("Accepted", "RebootRequired", "Rejected", "NotSupported")


@workflow(CONFIG_APPLY)
async def apply(job: Job[ApplyArgs]) -> None:
    wanted = await asyncio.to_thread(wanted_settings, job.args)
    names = [config_keys.canonical(entry["key"]) for entry in wanted]
    present = ConfigurationRead() if job.dry_run else await read_settings(job, names)
    origin = await asyncio.to_thread(_origin, job)
    is_own = origin.get("charger") == job.identity and origin.get("serial") in (None, job.charger.serial)
    # A dry run cannot know which of a backup's odd values the charger already has.
    steps = make_plan(
        wanted,
        present,
        job.args.file["name"],
        job.args.force or job.dry_run,
        identities=_identities(job, origin),
        included={entry["key"] for entry in wanted} if is_own else included_keys(job.args, wanted),
    )
    due = [step for step in steps if step.outcome == "Planned"]
    for step in due:
        if present.get(step.key) is None and (guess := suggestion(job, step.key)):
            job.result.notes.append(f"{step.key} is not a standard key. {guess}")
    if due and not (job.dry_run or job.args.plan):
        await _save_old_values(job, due)
        try:
            await _carry_out(job, due)
        finally:
            _report(job, steps)
    else:
        _report(job, steps)


def _origin(job: Job[ApplyArgs]) -> Json:
    """What a JSON backup says of the charger that it was made from."""
    try:
        document = json.loads(contents(job.args.file)[0])
    except (ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}


def _identities(job: Job, origin: Json) -> set[str]:
    names = [job.identity, origin.get("charger"), origin.get("serial"), *job.fleet.registry.chargers]
    names += [name for each in job.fleet.chargers.values() for name in (each.id, each.serial)]
    return {name.casefold() for name in names if isinstance(name, str)}


def _include_flags(steps: list[Step]) -> str:
    return "".join(f" --include {shell_words(step.key)}" for step in steps if step.individual)


async def _save_old_values(job: Job, due: list[Step]) -> None:
    for shown in map(Step.to_json, due):
        old = "not reported" if shown["old"] is None else f"'{shown['old']}'"
        job.progress(f"Plan: {shown['key']} from {old} to '{shown['new']}'")
    name = f"{file_stem(job.identity, job.fleet.chargers)}-{local_time(time.time(), '%Y%m%d-%H%M%S')}.json"
    path = unused(job.console.home.path / "backups" / name)
    old_values = [{"key": step.key, "value": step.old, "readonly": False} for step in due]
    await write_backup(job, path, "json", old_values, complete=False)
    job.result.extra["oldValuesFile"] = str(path)
    job.progress(f"Saved the old values to {path}")
    flags = _include_flags(due) + (" --force" if any(map(_is_odd, due)) else "")
    job.result.hint = f'To undo: ocppctl config apply {shell_words(job.identity)} "{path}"{flags}'


def _is_odd(step: Step) -> bool:
    try:
        return step.old is not None and config_keys.check_value(step.key, step.old) != step.old
    except InputError:
        return True


async def _carry_out(job: Job, due: list[Step]) -> None:
    for step in due:
        step.outcome = "NotSent"
    job.activity(f"Changing {count(len(due), 'key')}")
    ordinary = [step for step in due if not step.reconnects]
    for step in ordinary:
        await _change(job, step)
    await _read_back(job, [step for step in ordinary if step.outcome in SUCCESS_STATUSES])
    for step in due[len(ordinary) :]:
        await _change(job, step)


async def _change(job: Job, step: Step) -> None:
    """A refusal costs only its key. Silence ends the job, since this key may have caused it."""
    request = {"key": step.key, "value": step.new}
    await job.online()
    try:
        status = (await job.call_wire("ChangeConfiguration", request)).get("status")
    except ChargerError as error:
        step.outcome = "Failed"
        job.result.notes.append(f"{step.key}: {error.message}")
    except (NoAnswerError, asyncio.CancelledError):
        step.outcome = "Unknown"
        note_change(job, request, None)
        raise
    else:
        step.outcome = str(status) if status in _STATUSES else "Failed"
        note_change(job, request, step.outcome)


async def _read_back(job: Job, changed: list[Step]) -> None:
    checkable = [step for step in changed if not is_secret(step.key, step.new)]
    if not checkable:
        return
    now = await read_settings(job, [step.key for step in checkable])
    for step in checkable:
        step.read_back = (now.get(step.key) or {}).get("value")
        if step.read_back is None:
            job.result.notes.append(f"{step.key} could not be read back.")
        elif step.outcome == "Accepted" and not config_keys.same_value(step.key, step.new, step.read_back):
            step.outcome = "NotKept"
            job.result.notes.append(f"{step.key} reads back as '{step.read_back}'.")


def _report(job: Job[ApplyArgs], steps: list[Step]) -> None:
    result, shown = job.result, [step.to_json() for step in steps]
    reboot = [step.key for step in steps if step.outcome == "RebootRequired"]
    result.extra |= {"changes": shown, "rebootRequired": reboot}
    result.summary = _summary(job, Counter(step.outcome for step in steps))
    telling = [each for each in shown if each["outcome"] not in ("Unchanged", "NoValue")]
    if telling:
        rows = ([each["key"], each["old"], each["new"], OUTCOMES[each["outcome"]]] for each in telling)
        result.table(("Key", "Old", "New", "Outcome"), rows)
    if skipped := [step for step in steps if step.outcome == "Individual"]:
        listed = ", ".join(f"{step.key} ({step.individual})" for step in skipped)
        result.notes.append(
            f"Skipped, because a value from elsewhere could make {job.identity} pose as another charger or "
            f"cut it off: {listed}. To change one all the same, add{_include_flags(skipped[:1])}."
        )
    if reboot:
        result.notes.append(
            f"{', '.join(reboot)} will take effect after `ocppctl reset {shell_words(job.identity)}`."
        )
    if job.dry_run:
        result.hint = "Only those that differ would be sent. --plan reads the charger and shows which."
    elif any(OUTCOMES[step.outcome][1] == "bad" for step in steps):
        result.exit_code = ChargerError.exit_code


def _summary(job: Job[ApplyArgs], tally: Counter[str]) -> str:
    parts = {
        "to change": tally.pop("Planned", 0),
        "changed": tally.pop("Accepted", 0) + tally.pop("RebootRequired", 0),
        "already set": tally.pop("Unchanged", 0),
        "skipped": sum(tally.pop(outcome, 0) for outcome in ("ReadOnly", "NoValue", "Masked", "Individual")),
        "not done": tally.total(),
    }
    listed = ", ".join(f"{amount} {what}" for what, amount in parts.items() if amount)
    only = " (dry run, nothing sent)" if job.dry_run else " (plan only)" if job.args.plan else ""
    return f"{count(sum(parts.values()), 'key')}: {listed}{only}"
