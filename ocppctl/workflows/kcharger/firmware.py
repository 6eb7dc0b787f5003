"""Sending firmware to a K Charger."""

import asyncio
import hashlib
import math
import os
import stat
import time

from ocppctl import timestamps
from ocppctl.core.events import BootEvent, FirmwareEvent
from ocppctl.display.text import count
from ocppctl.errors import ChargerError, InputError
from ocppctl.formatting import duration, size
from ocppctl.operations.definition import FollowArgs
from ocppctl.operations.kcharger import K_UPGRADE, KUpgradeArgs
from ocppctl.operations.transfers import UPDATE_FIRMWARE, DownloadArgs, is_url
from ocppctl.protocols import KCHARGER
from ocppctl.protocols.kcharger.upgrade import Upgrade
from ocppctl.workflows.job import Job
from ocppctl.workflows.kcharger.control import boot_after
from ocppctl.workflows.kcharger.delivery import answer_timeout_s, deliver, device_of, end_if_dry_run
from ocppctl.workflows.registry import workflow

_MOST_IMAGE_BYTES = 256 * 2**20
_NOW_WITHIN_S = 5
_STALL_S = 5


@workflow(K_UPGRADE, KCHARGER)
async def k_upgrade(job: Job[KUpgradeArgs]) -> None:
    await _upgrade(job, job.args.file)


@workflow(UPDATE_FIRMWARE, KCHARGER)
async def update_firmware(job: Job[DownloadArgs]) -> None:
    source = job.args.source
    if is_url(source):
        raise InputError(
            "A K Charger cannot fetch firmware from a URL.",
            "Download the firmware, and give the path of the file.",
            code="NotSupported",
        )
    if timestamps.seconds(job.args.at) > time.time() + _NOW_WITHIN_S:
        raise InputError(
            "A K Charger cannot schedule an upgrade.",
            "Leave out --at, and run the command at that time.",
            code="NotSupported",
        )
    if unused := job.args.given(
        DownloadArgs.via, DownloadArgs.public_host, DownloadArgs.retries, DownloadArgs.retry_interval
    ):
        job.result.notes.append(f"These options are ignored for a K Charger: {', '.join(unused)}.")
    await _upgrade(job, source)


async def _upgrade(job: Job[FollowArgs], path: str) -> None:
    image, digest = await asyncio.to_thread(_read, path)
    command, result = Upgrade(image, answer_timeout_s(job)), job.result
    command.check(device_of(job))
    end_if_dry_run(job, {"size": command.size})
    result.extra |= {"size": command.size, "sha256": digest}
    progress = _Progress(job, command, os.path.basename(path))
    with job.events(BootEvent) as events:
        try:
            result.response = await deliver(job, command, show=progress.show)
        finally:
            result.extra |= {"offset": command.offset, "resends": command.resends}
            if command.request is not None:
                progress.show()
                result.request = {"size": command.size}
                status = "Downloaded" if command.response else "DownloadFailed"
                job.fleet.emit(
                    FirmwareEvent(charger=job.identity, status=status, details={"offset": command.offset})
                )
        resent = f", with {count(command.resends, 'resend')}" if command.resends else ""
        elapsed = duration(time.time() - command.sent_at)
        result.summary = f"The charger acknowledged all {size(command.size)} in {elapsed}{resent}"
        if command.first_offset:
            result.notes.append(
                f"The charger resumed at offset {command.first_offset}, and kept the data before that offset."
            )
        if job.args.follow:
            result.summary += f"; {await boot_after(job, events, command)}"
            _compare_versions(job, progress.firmware_before)
        else:
            result.hint = "`ocppctl status` shows the firmware version after the charger restarts."


def _compare_versions(job: Job, before: str | None) -> None:
    """As for an OCPP charger, a boot alone is not success."""
    job.result.extra |= {"firmwareBefore": before, "firmwareAfter": job.charger.firmware}
    if before == job.charger.firmware:
        raise ChargerError(
            f"The charger received the whole image, but booted with version {before}, as before.",
            "The charger may have returned to its old firmware. "
            "If the file contains that same version, there is no problem.",
            code="VersionUnchanged",
        )


class _Progress:
    def __init__(self, job: Job, command: Upgrade, name: str) -> None:
        self._job, self._command, self._name = job, command, name
        self._offset: int | None = None
        self._stalls_at = 0.0
        self.firmware_before: str | None = None

    def show(self) -> None:
        job, command, now = self._job, self._command, time.monotonic()
        if self._offset is None:
            self.firmware_before = job.charger.firmware
            job.fleet.emit(
                FirmwareEvent(charger=job.identity, status="Downloading", details={"size": command.size})
            )
        if self._offset != command.offset:
            self._offset, self._stalls_at = command.offset, now + _STALL_S
        elif now >= self._stalls_at and not command.done:
            # The bar alone would only show a falling rate.
            self._stalls_at = math.inf
            job.progress(f"Stuck at offset {command.offset} for {duration(_STALL_S)}; still trying.", "warn")
        job.activity(f"Sending {self._name}", command.offset, command.size)


def _read(path: str) -> tuple[bytes, str]:
    """The image and its SHA-256. It is held in memory, so the file may change during the transfer."""
    try:
        facts = os.stat(path)
        if not stat.S_ISREG(facts.st_mode):
            raise InputError(f"{path} is not a file.", "Give the firmware image itself.")
        if facts.st_size > _MOST_IMAGE_BYTES:
            message = (
                f"{path} has {size(facts.st_size)}; the limit for a K Charger is {size(_MOST_IMAGE_BYTES)}."
            )
            raise InputError(message, "Check that this is the right file.")
        with open(path, "rb") as file:
            image = file.read(_MOST_IMAGE_BYTES)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if not image:
        raise InputError(f"{path} is empty.", "Copy or download the firmware again.")
    return image, hashlib.sha256(image).hexdigest()
