"""UpdateFirmware and SignedUpdateFirmware: sending the request, and hosting the file if it is here."""

from collections.abc import Callable
from contextlib import AsyncExitStack
from pathlib import Path

from ocppctl.core import Json
from ocppctl.display.text import local_time
from ocppctl.files.names import url_name
from ocppctl.operations.certificates import SIGNED_UPDATE_FIRMWARE, SignedUpdateArgs
from ocppctl.operations.params import contents
from ocppctl.operations.transfers import UPDATE_FIRMWARE, DownloadArgs, is_url
from ocppctl.workflows.follow import wait_until_idle
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.transfers.installation import FAILURES, Installation
from ocppctl.workflows.transfers.route import check_scheme, choose_route, sample_url
from ocppctl.workflows.transfers.tracker import CONNECTION_EVENTS, Tracker

_IDLE_TIMEOUT_S = 600
_HINTS = {
    "Rejected": "The charger may be busy with a transaction or another update. Try again when it is idle.",
    "InvalidCertificate": (
        "The charger does not trust --certificate. "
        "`install-certificate CHARGER ROOT --type manufacturer` installs the manufacturer's root."
    ),
    "RevokedCertificate": "Ask the manufacturer for firmware signed with a current certificate.",
    "AcceptedCanceled": "The charger cancelled an earlier update to start this one.",
}


@workflow(UPDATE_FIRMWARE)
async def update_firmware(job: Job[DownloadArgs]) -> None:
    await _update(job, lambda url: {"location": url, "retrieveDate": job.args.at})


@workflow(SIGNED_UPDATE_FIRMWARE)
async def signed_update_firmware(job: Job[SignedUpdateArgs]) -> None:
    from ocppctl.security.certificates_reading import clean_pem, load_signature

    firmware = {
        "retrieveDateTime": job.args.at,
        "signingCertificate": clean_pem(*contents(job.args.certificate)),
        "signature": load_signature(*contents(job.args.signature)),
    }
    if job.args.install_at:
        firmware["installDateTime"] = job.args.install_at
    request_id = job.new_id("request") if job.args.id is None else job.args.id
    await _update(job, lambda url: {"requestId": request_id, "firmware": {"location": url, **firmware}})


async def _update(job: Job[DownloadArgs], fields_for: Callable[[str], Json]) -> None:
    def request(url: str) -> Json:
        return fields_for(url) | {"retries": job.args.retries, "retryInterval": job.args.retry_interval}

    action, source = job.result.action, job.args.source
    # Bad input is refused before any waiting.
    job.prepare_wire(action, request(source if is_url(source) else "http://laptop/"))
    route = None if is_url(source) else await choose_route(job, "http")
    if route is None:
        await check_scheme(job, source)
    if job.dry_run or not (route or job.args.follow):
        url = sample_url(job, route, url_name(Path(source).name)) if route else source
        await job.send_wire(action, request(url), _HINTS)
        job.result.summary = f"The charger was told to download the firmware at {local_time(job.args.at)}"
        job.result.hint = (
            "The firmware is not installed yet. "
            "`ocppctl watch --event firmware --event boot` shows the progress."
        )
        return
    await wait_until_idle(job)
    with job.json_events("firmware", *CONNECTION_EVENTS) as events:
        tracker = Tracker(job, events, _IDLE_TIMEOUT_S, FAILURES)
        installation = Installation(job, tracker)
        async with AsyncExitStack() as stack:
            stack.callback(installation.record)
            if route:
                offering = job.console.files.offer(
                    Path(source), via=route.via, address=route.address, on_change=tracker.on_change
                )
                tracker.transfer = await stack.enter_async_context(offering)
                source = tracker.transfer.url
                job.progress(f"Hosting the file at {source}")
            await tracker.send(action, request(source), _HINTS)
            await installation.follow()
