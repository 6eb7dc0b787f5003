"""`config backup`."""

import asyncio
import os
from collections.abc import Sequence
from pathlib import Path

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.display.text import count
from ocppctl.errors import ChargerError, LocalError
from ocppctl.files.configuration import FORMATS, write_configuration
from ocppctl.files.exports import format_of
from ocppctl.files.names import file_stem
from ocppctl.files.safe_write import check_destination, save
from ocppctl.operations.configuration import CONFIG_BACKUP, BackupArgs, is_masked
from ocppctl.protocols.capabilities.configuration import Configuration
from ocppctl.security.masking import mask
from ocppctl.slicing import sliced
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow


@workflow(CONFIG_BACKUP)
async def backup(job: Job[BackupArgs]) -> None:
    result, configuration = job.result, job.capability(Configuration)
    path, format = _destination(job)
    if job.dry_run:
        action, result.request, *_ = job.prepare(configuration.read_request())
        result.notes.append(f"The answer to {action} would be saved as {path}.")
        return
    settings = await configuration.read()
    if not settings.entries:
        raise ChargerError(
            "The charger gave no settings, so nothing was saved.", "`ocppctl log` shows its answers."
        )
    await write_backup(job, path, format, settings.entries, complete=settings.complete)
    result.extra |= {"file": str(path), "keys": len(settings.entries), "complete": settings.complete}
    result.summary = f"Saved {count(len(settings.entries), 'key')} to {path}"


async def write_backup(job: Job, path: Path, format: str, entries: Sequence[Json], *, complete: bool) -> None:
    """Secrets are masked, so that a backup can be passed around."""
    charger, masked = job.charger, await job.work_on(entries, lambda: mask(entries))
    about = {
        "charger": job.identity,
        "vendor": charger.vendor,
        "model": charger.model,
        "serial": charger.serial,
        "firmware": charger.firmware,
        "savedAt": timestamps.iso(),
        "complete": complete,
    }

    def write() -> str | None:
        data = write_configuration(masked, format, about)
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            return save(path, data)
        except OSError as error:
            raise LocalError(f"Cannot write {path}: {error.strerror}.") from error

    if kept := await asyncio.to_thread(write):
        job.result.notes.append(kept)
    hidden = await job.work_on(
        masked, lambda: [each["key"] for each in sliced(masked) if is_masked(each["value"])]
    )
    if hidden:
        job.result.notes.append(f"Secrets are not saved, so the file cannot restore {', '.join(hidden)}.")


def _destination(job: Job[BackupArgs]) -> tuple[Path, str]:
    typed = job.args.file
    path, stem = Path(typed), file_stem(job.identity, job.fleet.chargers)
    is_folder = typed.endswith(os.sep) or path.is_dir() or (job.one_of_many and not path.suffix)
    format = job.args.format or format_of("" if is_folder else typed, FORMATS, "json")
    if is_folder:
        path /= f"{stem}.{format}"
    elif job.one_of_many:
        path = path.with_stem(f"{path.stem}-{stem}")
    check_destination(path, new_folder=is_folder)
    return path, format
