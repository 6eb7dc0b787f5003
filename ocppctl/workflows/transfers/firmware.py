"""Updating firmware: sending the request, and hosting the file if it is here."""

from contextlib import AsyncExitStack
from pathlib import Path

from ocppctl.core.events import FirmwareEvent
from ocppctl.display.text import local_time
from ocppctl.files.names import url_name
from ocppctl.operations.certificates import SIGNED_UPDATE_FIRMWARE, SignedUpdateArgs
from ocppctl.operations.params import contents
from ocppctl.operations.transfers import UPDATE_FIRMWARE, DownloadArgs, is_url
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.transfers import SignedFirmware, Transfers
from ocppctl.workflows.follow import wait_until_idle
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.transfers.installation import FAILURES, Installation
from ocppctl.workflows.transfers.route import Route, choose_route, sample_url, transfer_options
from ocppctl.workflows.transfers.tracker import CONNECTION_EVENTS, Tracker

IDLE_TIMEOUT_S = 600


@workflow(UPDATE_FIRMWARE)
async def update_firmware(job: Job[DownloadArgs]) -> None:
    await _update(job, None, None)


@workflow(SIGNED_UPDATE_FIRMWARE)
async def signed_update_firmware(job: Job[SignedUpdateArgs]) -> None:
    from ocppctl.security.certificates_reading import clean_pem, load_signature

    certificate = clean_pem(*contents(job.args.certificate))
    signed = SignedFirmware(certificate, load_signature(*contents(job.args.signature)), job.args.install_at)
    await _update(job, signed, job.args.id)


async def _update(job: Job[DownloadArgs], signed: SignedFirmware | None, request_id: int | None) -> None:
    transfers, source = job.capability(Transfers), job.args.source
    given_url = source if is_url(source) else None
    options = transfer_options(job, given_url or "http://laptop/", request_id)

    def request(url: str) -> Request:
        return transfers.update_firmware(options._replace(url=url), job.args.at, signed)

    # Bad input is refused before any waiting.
    job.prepare(request(options.url))
    route = await choose_route(job, given_url, "http")
    if job.dry_run or not (route or job.args.follow):
        await job.send(request(sample_url(job, route, url_name(Path(source).name)) if route else source))
        job.result.summary = f"The charger was told to download the firmware at {local_time(job.args.at)}"
        job.result.hint = (
            "The firmware is not installed yet. "
            "`ocppctl watch --event firmware --event boot` shows the progress."
        )
        return
    await wait_until_idle(job)
    with job.events(FirmwareEvent, *CONNECTION_EVENTS) as events:
        tracker = Tracker(job, events, IDLE_TIMEOUT_S, FAILURES)
        installation = Installation(job, tracker)
        async with AsyncExitStack() as stack:
            stack.callback(installation.record)
            url = await offer_file(stack, tracker, route, Path(source)) if route else source
            await tracker.send(request(url))
            await installation.follow()


async def offer_file(stack: AsyncExitStack, tracker: Tracker, route: Route, path: Path) -> str:
    """Host the file until `stack` closes, and give its URL."""
    job = tracker.job
    offering = job.console.files.offer(
        path, via=route.via, address=route.address, on_change=tracker.on_change, authority=route.authority
    )
    download = await stack.enter_async_context(offering)
    tracker.watch(download)
    job.progress(f"Hosting the file at {download.url}")
    return download.url
