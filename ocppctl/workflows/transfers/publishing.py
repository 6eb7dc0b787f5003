"""Giving firmware to a local controller, which then offers it to the chargers behind it."""

import asyncio
import hashlib
from contextlib import AsyncExitStack
from pathlib import Path

from ocppctl.core.events import FirmwareEvent
from ocppctl.errors import ChargerError, InputError, LocalError, NoAnswerError
from ocppctl.files.names import url_name
from ocppctl.formatting import duration
from ocppctl.operations.transfers import (
    PUBLISH_FIRMWARE,
    UNPUBLISH_FIRMWARE,
    PublishArgs,
    UnpublishArgs,
    is_md5,
    is_url,
)
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.transfers import FirmwarePublishing, TransferStatus
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.transfers.firmware import IDLE_TIMEOUT_S, offer_file
from ocppctl.workflows.transfers.route import choose_route, sample_url, transfer_options
from ocppctl.workflows.transfers.tracker import CONNECTION_EVENTS, Tracker

_FAILURES = {
    TransferStatus.DOWNLOAD_FAILED: True,
    TransferStatus.INVALID_CHECKSUM: False,
    TransferStatus.PUBLISH_FAILED: False,
}
_HINTS = {
    TransferStatus.INVALID_CHECKSUM: "The file has another MD5 checksum. Check the URL and --checksum.",
    TransferStatus.PUBLISH_FAILED: "The controller may have no room. `unpublish-firmware` removes a file.",
}


@workflow(PUBLISH_FIRMWARE)
async def publish_firmware(job: Job[PublishArgs]) -> None:
    publishing, source = job.capability(FirmwarePublishing), job.args.source
    given_url = source if is_url(source) else None
    checksum = job.args.checksum if given_url and job.args.checksum else await _checksum_of(job, source)
    if job.args.checksum not in (None, checksum):
        raise InputError(
            f"The MD5 checksum of {source} is {checksum}, which differs from --checksum.",
            "Download or copy the file again.",
        )
    options = transfer_options(job, given_url or "http://laptop/", job.args.id)

    def request(url: str) -> Request:
        return publishing.publish(options._replace(url=url), checksum)

    # Bad input is refused before any waiting.
    job.prepare(request(options.url))
    route = await choose_route(job, given_url, "http")
    if job.dry_run or not (route or job.args.follow):
        await job.send(request(sample_url(job, route, url_name(Path(source).name)) if route else source))
        job.result.hint = (
            "The file is not published yet. `ocppctl watch --event firmware` shows the progress."
        )
        return
    with job.events(FirmwareEvent, *CONNECTION_EVENTS) as events:
        tracker = Tracker(job, events, IDLE_TIMEOUT_S, _FAILURES)
        async with AsyncExitStack() as stack:
            stack.callback(tracker.record)
            url = await offer_file(stack, tracker, route, Path(source)) if route else source
            await tracker.send(request(url))
            urls = publishing.published_urls(await _published(tracker))
    job.result.extra["locations"] = urls
    job.result.summary = f"Published at {', '.join(urls)}" if urls else "Published, but no URL was reported"
    if urls:
        job.result.hint = (
            "`update-firmware CHARGER URL` installs the file on a charger behind this controller."
        )


async def _published(tracker: Tracker) -> FirmwareEvent:
    while not tracker.has_failed:
        tracker.show("Sending the firmware", "the local controller to publish the file")
        if (event := await tracker.next()) is None:
            break
        if isinstance(event, FirmwareEvent) and tracker.status is TransferStatus.PUBLISHED:
            return event
    if failure := tracker.failure:
        message = f"The local controller reported {failure}. {tracker.evidence()}"
        raise ChargerError(message, _HINTS.get(failure) or tracker.advice(), code=str(failure))
    is_sent = tracker.transfer is not None and tracker.transfer.complete
    raise NoAnswerError(
        f"The file was not published, and nothing happened for {duration(tracker.timeout_s)}. "
        f"{tracker.evidence()}",
        "`ocppctl watch --event firmware` shows whether that happens later." if is_sent else tracker.advice(),
        code="NoEffect",
    )


@workflow(UNPUBLISH_FIRMWARE)
async def unpublish_firmware(job: Job[UnpublishArgs]) -> None:
    given = job.args.firmware
    checksum = given if is_md5(given) else await _checksum_of(job, given)
    await job.send(job.capability(FirmwarePublishing).unpublish(checksum))


async def _checksum_of(job: Job, path: str) -> str:
    def read() -> str:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()

    try:
        checksum = await asyncio.to_thread(read)
    except OSError as error:
        raise LocalError(f"Cannot read {path}: {error.strerror}.", "Check the file's permissions.") from error
    job.restart_timeout()
    return checksum
