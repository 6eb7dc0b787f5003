"""GetDiagnostics and GetLog: sending the request, and receiving the upload if it comes here."""

from collections.abc import Callable
from contextlib import AsyncExitStack
from pathlib import Path

from ocppctl.core import Json
from ocppctl.display.text import count, duration, size
from ocppctl.errors import ChargerError, Error, NoAnswerError
from ocppctl.files.names import folder_name
from ocppctl.hosting.host import MOST_UPLOAD_BYTES
from ocppctl.operations.certificates import GET_LOG, GetLogArgs
from ocppctl.operations.transfers import GET_DIAGNOSTICS, UploadArgs
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.transfers.route import check_scheme, choose_route, sample_url
from ocppctl.workflows.transfers.tracker import CONNECTION_EVENTS, FINAL_STATUS_S, Tracker

_IDLE_TIMEOUT_S = 300
# A charger that said Uploading will probably say how it went, so it gets longer to do so.
_UPLOAD_RESULT_S = 20
_FAILURES = {
    "UploadFailed": True,
    "UploadFailure": True,
    "BadMessage": False,
    "NotSupportedOperation": False,
    "PermissionDenied": False,
}
_HINTS = {
    "Rejected": (
        "The charger may not keep this log, or may have no entries in that period. "
        "Try `ocppctl get-diagnostics`."
    ),
    "AcceptedCanceled": "The charger cancelled an earlier upload to start this one.",
}
_NO_FILE = "No log: the charger named no file, which means that it has nothing to send"


@workflow(GET_DIAGNOSTICS)
async def get_diagnostics(job: Job[UploadArgs]) -> None:
    await _fetch(job, lambda url: {"location": url, "startTime": job.args.start, "stopTime": job.args.stop})


@workflow(GET_LOG)
async def get_log(job: Job[GetLogArgs]) -> None:
    ends = {"oldestTimestamp": job.args.start, "latestTimestamp": job.args.stop}
    span = {name: moment for name, moment in ends.items() if moment}
    request_id = job.new_id("request") if job.args.id is None else job.args.id
    await _fetch(
        job,
        lambda url: {
            "logType": job.args.type,
            "requestId": request_id,
            "log": {"remoteLocation": url, **span},
        },
    )


async def _fetch(job: Job[UploadArgs], fields_for: Callable[[str], Json]) -> None:
    def request(url: str) -> Json:
        return fields_for(url) | {"retries": job.args.retries, "retryInterval": job.args.retry_interval}

    action, location = job.result.action, job.args.location or ""
    # Bad input is refused before any waiting.
    job.prepare_wire(action, request(location or "ftp://laptop/"))
    route = None if location else await choose_route(job, "ftp")
    if route is None:
        await check_scheme(job, location)
    if job.dry_run or not (route or job.args.follow):
        reply = await job.send_wire(action, request(sample_url(job, route) if route else location), _HINTS)
        name = _file_name(reply)
        job.result.summary = f"The charger will upload {name}" if name else _NO_FILE
        return
    with job.json_events("diagnostics", *CONNECTION_EVENTS) as events:
        tracker, inbox = Tracker(job, events, _IDLE_TIMEOUT_S, _FAILURES), None
        async with AsyncExitStack() as stack:
            stack.callback(_record, tracker)
            if route:
                own = folder_name(job.identity, job.fleet.chargers) if job.one_of_many else ""
                folder = Path(job.args.output or ".", own)
                most_bytes = job.args.max_size or MOST_UPLOAD_BYTES
                receiving = job.console.files.receive(
                    folder,
                    via=route.via,
                    address=route.address,
                    most_bytes=most_bytes,
                    on_change=tracker.on_change,
                )
                tracker.transfer = inbox = await stack.enter_async_context(receiving)
                location = inbox.url
                job.progress(f"Receiving up to {size(most_bytes)} at {location}")
            answer = await tracker.send(action, request(location), _HINTS)
            if inbox and (name := _file_name(answer or {})):
                inbox.default_name = name
            has_no_log = answer is not None and not _file_name(answer)
            await _follow(tracker, has_no_log)
        # Judged once the server has closed, when no file can change any more.
        if error := _error(tracker, has_no_log):
            raise error
        _summarise(tracker, _file_name(answer or {}))


def _file_name(reply: Json) -> str:
    return str(reply.get("fileName") or reply.get("filename") or "")


async def _follow(tracker: Tracker, has_no_log: bool) -> None:
    transfer = tracker.transfer
    while not tracker.has_failed:
        arrived, confirmed = transfer is not None and transfer.complete, tracker.status == "Uploaded"
        if confirmed and (arrived or transfer is None):
            return
        within_s = None
        if arrived:
            within_s = _UPLOAD_RESULT_S if tracker.statuses else FINAL_STATUS_S
        elif confirmed or (has_no_log and not tracker.has_begun):
            # Its last bytes may still be on their way, and some name no file and upload one all the same.
            within_s = FINAL_STATUS_S
        tracker.show("Receiving the log", "the charger to confirm" if arrived else "the upload")
        if await tracker.next(within_s) is None:
            return


def _error(tracker: Tracker, has_no_log: bool) -> Error | None:
    transfer, confirmed = tracker.transfer, tracker.status == "Uploaded"
    evidence, hint = tracker.evidence(), tracker.advice()
    if transfer and "size limit" in (transfer.problem or ""):
        hint = "Raise --max-size, or ask for less with --start and --stop."
    if tracker.failure:
        return ChargerError(f"The charger reported {tracker.failure}. {evidence}", hint, code=tracker.failure)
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
    if tracker.status != "Uploaded":
        doubt = " Over FTP, an interrupted upload looks complete." if transfer.url.startswith("ftp") else ""
        result.notes.append(f"The charger never reported Uploaded.{doubt}")
