"""`config apply`: plan, save the old values, change what differs, and read it back."""

import asyncio
import json
import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from ocppctl.core import Json
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.statuses import ReplyStatus
from ocppctl.display.text import count, local_time
from ocppctl.errors import ChargerError, InputError, NoAnswerError
from ocppctl.files.names import file_stem
from ocppctl.files.safe_write import unused
from ocppctl.formatting import shell_words
from ocppctl.operations.configuration import CONFIG_APPLY, ApplyArgs, included_keys, wanted_settings
from ocppctl.operations.params import contents
from ocppctl.protocols.capabilities.configuration import Configuration, ConfigurationRead
from ocppctl.protocols.capabilities.settings_catalogue import Catalogue
from ocppctl.security.masking import is_secret
from ocppctl.workflows.configuration.backup import write_backup
from ocppctl.workflows.configuration.get_set import note_change, suggestion
from ocppctl.workflows.configuration.individual import SHAREABLE, individual_kind, names_a_charger
from ocppctl.workflows.configuration.plan import SettingChange, SettingOutcome, make_plan, translate
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow

_BY_STATUS = {
    ReplyStatus.ACCEPTED: SettingOutcome.ACCEPTED,
    ReplyStatus.REBOOT_REQUIRED: SettingOutcome.REBOOT_REQUIRED,
    ReplyStatus.REJECTED: SettingOutcome.REJECTED,
    ReplyStatus.NOT_SUPPORTED: SettingOutcome.NOT_SUPPORTED,
}


class _SettingsFile(NamedTuple):
    entries: list[Json]
    included: set[str]
    # What a JSON backup says of the charger that it was made from.
    origin: Json
    notes: list[str]


@workflow(CONFIG_APPLY)
async def apply(job: Job[ApplyArgs]) -> None:
    configuration, file_name = job.capability(Configuration), job.args.file["name"]
    catalogue = configuration.catalogue
    file = await job.shared.once_in_thread(_read_file, job.args)
    for note in file.notes:
        job.note(note)
    wanted = translate(file.entries, catalogue, file_name, job.note)
    names = [entry["key"] for entry in wanted if not catalogue.name_fault(entry["key"])]
    present = await configuration.read(names) if names and not job.dry_run else ConfigurationRead()
    # A dry run cannot know which of a backup's odd values the charger already has.
    force, judge = job.args.force or job.dry_run, _judge(job, file)
    steps = await job.work_on(
        present.entries, lambda: make_plan(wanted, present, catalogue, file_name, force, judge)
    )
    due = [step for step in steps if step.outcome is SettingOutcome.PLANNED]
    for step in steps:
        is_unknown = step.outcome in (
            SettingOutcome.PLANNED,
            SettingOutcome.NOT_SUPPORTED,
        ) and not present.get(step.key)
        if is_unknown and (guess := suggestion(job, step.key)):
            job.note(f"{step.key} is not a standard key. {guess}")
    is_applied = due and not (job.dry_run or job.args.plan)
    if is_applied:
        await _save_old_values(job, catalogue, due)
    try:
        if is_applied:
            await _send_changes(job, due)
    finally:
        await job.work_on(_values(steps), lambda: _report(job, steps))


def _values(steps: list[SettingChange]) -> list[str | None]:
    """What the charger gave for these steps."""
    return [value for step in steps for value in (step.old, step.read_back)]


def _read_file(args: ApplyArgs) -> _SettingsFile:
    notes: list[str] = []
    entries = wanted_settings(args, notes.append)
    try:
        origin = json.loads(contents(args.file)[0])
    except (ValueError, RecursionError):
        origin = None
    origin = origin if isinstance(origin, dict) else {}
    return _SettingsFile(entries, included_keys(args, entries), origin, notes)


def _known_identities(fleet: Fleet) -> set[str]:
    seen = (name for each in fleet.chargers.values() for name in (each.id, each.serial) if name)
    return {name.casefold() for name in (*fleet.registry.chargers, *seen)}


def _judge(job: Job[ApplyArgs], file: _SettingsFile) -> Callable[[Json, SettingChange], None]:
    """A backup has values that nobody chose for this charger. In any other file, a person chose each."""
    catalogue, included, origin = job.capability(Configuration).catalogue, file.included, file.origin
    is_backup = "savedAt" in origin or any(entry["readonly"] is not None for entry in file.entries)
    is_own = origin.get("charger") == job.identity and origin.get("serial") in (None, job.charger.serial)
    names = (job.identity, job.charger.serial, origin.get("charger"), origin.get("serial"))
    identities = job.shared.once(_known_identities, job.fleet) | {
        name.casefold() for name in names if isinstance(name, str)
    }
    others = identities - {job.identity.casefold(), (job.charger.serial or "").casefold()}

    def judge(entry: Json, step: SettingChange) -> None:
        if is_backup and catalogue.is_state(step.key) and entry["typed"] not in included:
            step.outcome = SettingOutcome.STATE
            return
        if not catalogue.is_copyable(step.key):
            step.individual = individual_kind(step.key, (step.new, step.old), identities)
        is_chosen = not is_backup and step.individual in SHAREABLE and not names_a_charger(step.new, others)
        if step.individual and not (is_own or is_chosen or entry["typed"] in included):
            step.outcome = SettingOutcome.INDIVIDUAL

    return judge


def _include_flags(keys: list[str]) -> str:
    return "".join(f" --include {shell_words(key)}" for key in keys)


def _show_plan(job: Job, due: list[SettingChange]) -> None:
    for shown in map(SettingChange.to_json, due):
        old = "not reported" if shown["old"] is None else f"'{shown['old']}'"
        job.progress(f"Plan: {shown['key']} from {old} to '{shown['new']}'")


async def _save_old_values(job: Job, catalogue: Catalogue, due: list[SettingChange]) -> None:
    await job.work_on(_values(due), lambda: _show_plan(job, due))
    name = f"{file_stem(job.identity, job.fleet.chargers)}-{local_time(time.time(), '%Y%m%d-%H%M%S')}.json"
    path = unused(job.console.home.path / "backups" / name)
    old_values = [{"key": step.key, "value": step.old, "readonly": False} for step in due]
    await write_backup(job, path, "json", old_values, complete=False)
    job.result.extra["oldValuesFile"] = str(path)
    job.progress(f"Saved the old values to {path}")
    flags = _include_flags([step.key for step in due if step.individual or catalogue.is_state(step.key)])
    if await job.work_on(_values(due), lambda: any(_is_odd(step, catalogue) for step in due)):
        flags += " --force"
    job.result.hint = f'To undo: ocppctl config apply {shell_words(job.identity)} "{path}"{flags}'


def _is_odd(step: SettingChange, catalogue: Catalogue) -> bool:
    try:
        return step.old is not None and catalogue.check_value(step.key, step.old) != step.old
    except InputError:
        return True


async def _send_changes(job: Job, due: list[SettingChange]) -> None:
    for step in due:
        step.outcome = SettingOutcome.NOT_SENT
    job.activity(f"Changing {count(len(due), 'key')}")
    ordinary = [step for step in due if not step.turn]
    for step in ordinary:
        await _change(job, step)
    await _read_back(
        job, [step for step in ordinary if step.outcome.counted_as == SettingOutcome.ACCEPTED.counted_as]
    )
    for step in due[len(ordinary) :]:
        await _change(job, step)


async def _change(job: Job, step: SettingChange) -> None:
    """A refusal costs only its key. Silence ends the job, since this key may have caused it."""
    configuration = job.capability(Configuration)
    if fault := configuration.value_fault(step.key, step.new or ""):
        job.note(fault)
        return
    await job.online()
    try:
        reply = await job.call(configuration.change_request(step.key, step.new or ""))
    except ChargerError as error:
        step.outcome = SettingOutcome.FAILED
        job.note(f"{step.key}: {error.message}")
    except (NoAnswerError, asyncio.CancelledError):
        step.outcome = SettingOutcome.UNKNOWN
        note_change(job, step.key, None)
        raise
    else:
        changed = await configuration.changed(step.key, reply)
        step.outcome = _BY_STATUS.get(changed.status, SettingOutcome.FAILED)
        if changed.words != step.outcome.code:
            job.note(f"{step.key}: {changed.words}.")
        note_change(job, step.key, changed.status)


async def _read_back(job: Job, changed: list[SettingChange]) -> None:
    configuration = job.capability(Configuration)
    catalogue = configuration.catalogue
    checkable = [
        step for step in changed if not (is_secret(step.key, step.new) or catalogue.is_state(step.key))
    ]
    if not checkable:
        return
    now = await configuration.read([step.key for step in checkable])
    await job.work_on(now.entries, lambda: _compare(job, catalogue, checkable, now))


def _compare(job: Job, catalogue: Catalogue, changed: list[SettingChange], now: ConfigurationRead) -> None:
    for step in changed:
        step.read_back = (now.get(step.key) or {}).get("value")
        if step.read_back is None:
            job.note(f"{step.key} could not be read back.")
        elif step.outcome is SettingOutcome.ACCEPTED and not catalogue.same_value(
            step.key, step.new, step.read_back
        ):
            step.outcome = SettingOutcome.NOT_KEPT
            job.note(f"{step.key} reads back as '{step.read_back}'.")


def _report(job: Job[ApplyArgs], steps: list[SettingChange]) -> None:
    result, shown = job.result, [step.to_json() for step in steps]
    reboot = [step.key for step in steps if step.outcome is SettingOutcome.REBOOT_REQUIRED]
    result.extra |= {"changes": shown, "rebootRequired": reboot}
    result.summary = _summary(job, Counter(step.outcome.counted_as for step in steps))
    rows = [
        [each["key"], each["old"], each["new"], (step.outcome.words, step.outcome.style)]
        for step, each in zip(steps, shown, strict=True)
        if step.outcome not in (SettingOutcome.UNCHANGED, SettingOutcome.NO_VALUE)
    ]
    if rows:
        result.table(("Key", "Old", "New", "Outcome"), rows)
    if skipped := [step for step in steps if step.outcome is SettingOutcome.INDIVIDUAL]:
        job.note(
            f"These keys were skipped, because a value from elsewhere could give {job.identity} the identity "
            f"of another charger or disconnect it: {_with_kinds(skipped)}. "
            f"To change one anyway, add{_include_flags([skipped[0].key])}."
        )
    if last := [step for step in steps if step.individual and step.outcome.counted_as != "skipped"]:
        job.note(
            f"These keys go last, because a new value may disconnect {job.identity}: {_with_kinds(last)}."
        )
    if reboot:
        job.note(f"{', '.join(reboot)} will take effect after `ocppctl reset {shell_words(job.identity)}`.")
    if job.dry_run:
        result.hint = "Only the keys that differ would be sent. --plan reads the charger and shows which."
    elif any(step.outcome.style == "bad" for step in steps):
        result.exit_code = ChargerError.exit_code


def _with_kinds(steps: list[SettingChange]) -> str:
    return ", ".join(f"{step.key} ({step.individual})" for step in steps)


def _summary(job: Job[ApplyArgs], tally: Counter[str]) -> str:
    order = ("to change", "changed", "already set", "skipped", "not done")
    listed = ", ".join(f"{tally[what]} {what}" for what in order if tally[what])
    only = " (dry run, nothing sent)" if job.dry_run else " (plan only)" if job.args.plan else ""
    return f"{count(tally.total(), 'key')}: {listed}{only}"
