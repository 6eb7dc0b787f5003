"""Fetching a log: sending the request, and receiving the upload if it comes here."""

import asyncio
from collections.abc import Sequence
from contextlib import AsyncExitStack, suppress
from pathlib import Path

from ocppctl.core.events import DiagnosticsEvent
from ocppctl.display.text import count
from ocppctl.errors import ChargerError, Error, NoAnswerError
from ocppctl.files.names import folder_name
from ocppctl.formatting import duration, size
from ocppctl.hosting.host import MOST_UPLOAD_BYTES
from ocppctl.operations.certificates import GET_LOG, GetLogArgs
from ocppctl.operations.transfers import GET_DIAGNOSTICS, UploadArgs
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.transfers import LogType, Transfers, TransferStatus
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.transfers.route import choose_route, sample_url, transfer_options
from ocppctl.workflows.transfers.tracker import CONNECTION_EVENTS, FINAL_STATUS_S, Tracker

_IDLE_TIMEOUT_S = 300
# A charger that said Uploading will probably say how it went, so it gets longer to do so.
_UPLOAD_RESULT_S = 20
_FAILURES = {
    TransferStatus.UPLOAD_FAILED: True,
    TransferStatus.UPLOAD_FAILURE: True,
    TransferStatus.UPLOAD_CANCELED: False,
    TransferStatus.BAD_MESSAGE: False,
    TransferStatus.NOT_SUPPORTED_OPERATION: False,
    TransferStatus.PERMISSION_DENIED: False,
}
_MOST_SEARCHED_BYTES = 20 * 2**20
_NO_FILE = "No log: the charger named no file, which means that it has nothing to send"


@workflow(GET_DIAGNOSTICS)
async def get_diagnostics(job: Job[UploadArgs]) -> None:
    await _fetch(job, None, None)


@workflow(GET_LOG)
async def get_log(job: Job[GetLogArgs]) -> None:
    await _fetch(job, LogType(job.args.type), job.args.id)


async def _fetch(job: Job[UploadArgs], kind: LogType | None, request_id: int | None) -> None:
    transfers, args = job.capability(Transfers), job.args
    options = transfer_options(job, args.location or "ftp://laptop/", request_id)

    def request(url: str) -> Request:
        return transfers.get_log(options._replace(url=url), kind, args.start, args.stop)

    # Bad input is refused before any waiting.
    job.prepare(request(options.url))
    route = await choose_route(job, args.location, transfers.usual_log_scheme)
    if job.dry_run or not (route or args.follow):
        name = transfers.file_name(await job.send(request(sample_url(job, route) if route else options.url)))
        job.result.summary = f"The charger will upload {name}" if name else _NO_FILE
        return
    with job.events(DiagnosticsEvent, *CONNECTION_EVENTS) as events:
        tracker, target = Tracker(job, events, _IDLE_TIMEOUT_S, _FAILURES), None
        async with AsyncExitStack() as stack:
            stack.callback(_record, tracker)
            if route:
                own = folder_name(job.identity, job.fleet.chargers) if job.one_of_many else ""
                most_bytes = args.max_size or MOST_UPLOAD_BYTES
                receiving = job.console.files.receive(
                    Path(args.output or ".", own),
                    via=route.via,
                    address=route.address,
                    most_bytes=most_bytes,
                    on_change=tracker.on_change,
                    authority=route.authority,
                )
                target = await stack.enter_async_context(receiving)
                tracker.watch(target)
                job.progress(f"Receiving up to {size(most_bytes)} at {target.url}")
            reply = await tracker.send(request(target.url if target else options.url))
            name = transfers.file_name(reply) if reply else ""
            if target and name:
                target.default_name = name
            has_no_log = reply is not None and not name
            await _follow(tracker, has_no_log)
        # Judged once the server has closed, when no file can change any more.
        if error := _error(tracker, has_no_log):
            raise error
        _summarise(tracker, name)
    if target:
        await _note_frames(job, target.files)


async def _note_frames(job: Job, files: Sequence[Path]) -> None:
    if frames := await asyncio.to_thread(_count_frames, files):
        which = files[0] if len(files) == 1 else "FILE..."
        job.note(f"The upload has about {count(frames, 'frame')}. `ocppctl analyze {which}` explains them.")


def _count_frames(files: Sequence[Path]) -> int:
    """A large upload is not searched, because the result would wait for that."""
    from ocppctl.importers import count_frames

    with suppress(OSError):
        if sum(file.stat().st_size for file in files) <= _MOST_SEARCHED_BYTES:
            return sum(map(count_frames, files))
    return 0


async def _follow(tracker: Tracker, has_no_log: bool) -> None:
    transfer = tracker.transfer
    while not tracker.has_failed:
        arrived, confirmed = (
            transfer is not None and transfer.complete,
            tracker.status is TransferStatus.UPLOADED,
        )
        if confirmed and (arrived or transfer is None):
            return
        within_s = None
        if arrived:
            within_s = _UPLOAD_RESULT_S if tracker.statuses else FINAL_STATUS_S
        elif confirmed or (has_no_log and not tracker.has_begun):
            # The last bytes may still be arriving. Some chargers name no file but still upload one.
            within_s = FINAL_STATUS_S
        tracker.show("Receiving the log", "the charger to confirm" if arrived else "the upload")
        if await tracker.next(within_s) is None:
            return


def _error(tracker: Tracker, has_no_log: bool) -> Error | None:
    transfer, confirmed = tracker.transfer, tracker.status is TransferStatus.UPLOADED
    evidence, hint = tracker.evidence(), tracker.advice()
    if transfer and "size limit" in (transfer.problem or ""):
        hint = "Raise --max-size, or ask for less with --start and --stop."
    if tracker.failure is TransferStatus.UPLOAD_CANCELED:
        hint = "A newer request for a log replaced this one. Wait until that upload has ended, and try again."
    if tracker.failure:
        return ChargerError(
            f"The charger reported {tracker.failure}. {evidence}", hint, code=str(tracker.failure)
        )
    if transfer.complete if transfer else confirmed:
        return None
    if confirmed:
        message = f"The charger reported Uploaded, but no complete file arrived. {evidence}"
        return ChargerError(message, hint, code="NoFile")
    if has_no_log and not tracker.has_begun:
        return ChargerError(
            f"{_NO_FILE}.", "Try a longer period, or leave out --start and --stop.", code="NoFile"
        )
    message = f"The upload did not finish, and nothing happened for {duration(tracker.timeout_s)}. {evidence}"
    return NoAnswerError(message, hint, code="NoEffect")


def _record(tracker: Tracker) -> None:
    tracker.record()
    if transfer := tracker.transfer:
        result = tracker.job.result
        result.extra["files"] = [str(path) for path in transfer.files]
        result.extra["partialFiles"] = [str(path) for path in transfer.partial_files]
        result.notes += [f"An incomplete upload was saved as {path}." for path in transfer.partial_files]
        if tracker.failure or not transfer.complete:
            result.notes += [f"{path} was kept, but may be incomplete." for path in transfer.files]


def _summarise(tracker: Tracker, name: str) -> None:
    transfer, result = tracker.transfer, tracker.job.result
    if transfer is None:
        result.summary = f"Uploaded {name or 'the log'}"
        return
    files = transfer.files
    result.summary = (
        f"Saved {files[0] if len(files) == 1 else count(len(files), 'file')} ({size(transfer.moved_bytes)})"
    )
    if len(files) > 1:
        result.table(["File"], [[str(path)] for path in files])
    if not transfer.moved_bytes:
        result.notes.append("The uploaded file is empty.")
    if tracker.status is not TransferStatus.UPLOADED:
        doubt = " Over FTP, an interrupted upload looks complete." if transfer.url.startswith("ftp") else ""
        result.notes.append(f"The charger never reported Uploaded.{doubt}")
