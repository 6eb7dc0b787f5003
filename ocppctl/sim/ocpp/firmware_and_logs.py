"""Firmware updates and log uploads, in the plain form of 1.6 and in the form with a request id."""

import asyncio
import re
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from ocppctl import timestamps
from ocppctl.display.text import safe
from ocppctl.formatting import size
from ocppctl.sim.ocpp import transfers
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.control import SimControl
from ocppctl.sim.ocpp.outbox import Payload, QueuedCall
from ocppctl.sim.ocpp.security import Security
from ocppctl.sim.ocpp.station import Station
from ocppctl.sim.ocpp.transfers import Image, TransferClient

FIRMWARE, SIGNED_FIRMWARE = "FirmwareStatusNotification", "SignedFirmwareStatusNotification"
DIAGNOSTICS, LOG = "DiagnosticsStatusNotification", "LogStatusNotification"
_UNDER_WAY = (
    "DownloadScheduled", "Downloading", "Downloaded", "SignatureVerified", "InstallScheduled", "Installing",
    "InstallRebooting", "Uploading",
)  # fmt: skip
_RETRY_S = 5
_Result = TypeVar("_Result")


class FirmwareAndLogs:
    def __init__(
        self, context: SimContext, station: Station, control: SimControl, security: Security
    ) -> None:
        self._context, self._station, self._control, self._security = context, station, control, security
        self.image: Image | None = None  # the last one downloaded
        self.uploaded: bytes | None = None  # the last file sent
        self._progress: dict[str, Payload] = {}
        self._at_boot: Callable[[], None] | None = None

    def progress(self, action: str) -> Payload:
        """What a triggered notification of this kind says."""
        return self._progress.get(action, {"status": "Idle"})

    def _report(self, action: str, request: Payload, status: str) -> None:
        payload = {"status": status} | ({"requestId": request["requestId"]} if "requestId" in request else {})
        self._progress[action] = payload if status in _UNDER_WAY else {"status": "Idle"}
        self._context.note(f"{action.removesuffix('StatusNotification')}: {status}")
        self._context.outbox.put(QueuedCall(action, payload, kept=True))

    def reboot(self) -> None:
        """A power cut ends the transfers, and firmware that was installed becomes active."""
        for job in ("firmware", DIAGNOSTICS, LOG):
            self._context.jobs.cancel(job)
        self._progress.clear()
        if self._at_boot:
            self._at_boot()
            self._at_boot = None

    def update_firmware(self, request: Payload) -> Payload:
        firmware = {"location": request["location"], "retrieveDateTime": request["retrieveDate"]}
        self._begin_update(FIRMWARE, request, firmware)
        return {}

    def update_with_request_id(self, action: str, request: Payload) -> Payload:
        """`action` is the notification that reports the progress."""
        signer = request["firmware"].get("signingCertificate")
        if signer is not None and not self._security.trusts_signer(signer):
            self._security.event("InvalidFirmwareSigningCertificate")
            return {"status": "InvalidCertificate"}
        replaced = self._context.jobs.running("firmware")
        self._begin_update(action, request, request["firmware"])
        return {"status": "AcceptedCanceled" if replaced else "Accepted"}

    def _begin_update(self, action: str, request: Payload, firmware: Payload) -> None:
        self._progress.pop(FIRMWARE, None)
        self._progress.pop(SIGNED_FIRMWARE, None)
        if "never-fetches" not in self._context.faults:
            self._context.jobs.start("firmware", self._update(action, request, firmware))

    async def _update(self, action: str, request: Payload, firmware: Payload) -> None:
        # The form with a request id has more statuses.
        report, detailed = partial(self._report, action, request), "requestId" in request
        await _wait_until(
            firmware["retrieveDateTime"], partial(report, "DownloadScheduled") if detailed else None
        )
        report("Downloading")
        image = await self._transfer(request, partial(transfers.download, firmware["location"]))
        if image is None:
            report("DownloadFailed")
            return
        self.image = image
        self._context.note(f"Downloaded {size(image.size)} with SHA-256 {image.sha256}")
        report("Downloaded")
        if "signingCertificate" in firmware:
            genuine = self._security.signed(firmware, bytes.fromhex(image.sha256))
            report("SignatureVerified" if genuine else "InvalidSignature")
            if not genuine:
                self._security.event("InvalidFirmwareSignature")
                return
        if "installDateTime" in firmware:
            await _wait_until(firmware["installDateTime"], partial(report, "InstallScheduled"))
        self._context.updating = True
        try:
            await self._install(image, firmware["location"], report, detailed)
        finally:
            self._context.updating = False

    async def _install(
        self, image: Image, location: str, report: Callable[[str], None], detailed: bool
    ) -> None:
        def activate() -> None:
            self._context.firmware_version = _next_version(self._context.firmware_version, location)
            report("Installed")
            if detailed:
                self._security.event("FirmwareUpdated")

        if self._station.busy():
            self._context.note("The firmware will be installed when charging has ended")
        while self._station.busy():
            await asyncio.sleep(0.1)
        report("Installing")
        await asyncio.sleep(self._context.options.install_s)
        if image.size == 0:
            report("InstallationFailed")
            return
        if detailed:
            report("InstallRebooting")
        if "firmware-not-installed" not in self._context.faults:
            self._at_boot = activate
        self._control.reboot("Reboot", "FirmwareUpdate")

    def get_diagnostics(self, request: Payload) -> Payload:
        content = self._diagnostics(request.get("startTime"), request.get("stopTime"))
        return {
            "fileName": self._begin_upload(DIAGNOSTICS, request, request["location"], "diagnostics", content)
        }

    def get_log(self, request: Payload) -> Payload:
        log, replaced = request["log"], self._context.jobs.running(LOG)
        span = log.get("oldestTimestamp"), log.get("latestTimestamp")
        if request["logType"] == "SecurityLog":
            kind = "security"
            content = "\n".join(["Security log", *_between(list(self._security.log), *span), ""])
        else:
            kind, content = "diagnostics", self._diagnostics(*span)
        name = self._begin_upload(LOG, request, log["remoteLocation"], kind, content)
        return {"status": "AcceptedCanceled" if replaced else "Accepted", "filename": name}

    def _diagnostics(self, start: str | None, stop: str | None) -> str:
        context = self._context
        values = sorted(context.settings.reported().items())
        settings = [safe(f"{name}={'' if name == 'AuthorizationKey' else value}") for name, value in values]
        heading = safe(f"{context.identity}: {context.options.model}, firmware {context.firmware_version}")
        return "\n".join([heading, "", *settings, "", *_between(list(context.log), start, stop), ""])

    def _begin_upload(self, action: str, request: Payload, location: str, kind: str, text: str) -> str:
        identity = re.sub(r"[^A-Za-z0-9_-]", "_", self._context.identity)[:48]
        name = f"{identity}-{kind}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}.log"
        content = text.encode()

        def send(client: TransferClient) -> bytes:
            transfers.upload(location, name, content, client)
            return content

        async def work() -> None:
            self._report(action, request, "Uploading")
            if sent := await self._transfer(request, send):
                self.uploaded = sent
            failure = "UploadFailure" if action == LOG else "UploadFailed"
            self._report(action, request, "Uploaded" if sent else failure)

        if "never-fetches" not in self._context.faults:
            self._context.jobs.start(action, work())
        return name

    async def _transfer(self, request: Payload, move: Callable[[TransferClient], _Result]) -> _Result | None:
        options = self._context.options
        client = TransferClient(options.call_timeout_s, self._security.tls, threading.Event())
        try:
            for attempt in range(1 + max(0, request.get("retries", 0))):
                if attempt:
                    await asyncio.sleep(request.get("retryInterval", _RETRY_S) * options.time_scale)
                try:
                    return await asyncio.to_thread(move, client)
                except transfers.FAILURES as error:
                    self._context.note(f"The transfer failed: {error}")
            return None
        finally:
            client.cancelled.set()


async def _wait_until(moment: str, on_waiting: Callable[[], None] | None) -> None:
    wait_s = timestamps.seconds(moment) - time.time()
    if wait_s > 0:
        if on_waiting:
            on_waiting()
        await asyncio.sleep(wait_s)


def _between(log: list[tuple[float, str]], start: str | None, stop: str | None) -> list[str]:
    first, last = timestamps.seconds(start) if start else 0, timestamps.seconds(stop) if stop else time.time()
    return [f"{timestamps.iso(moment)} {text}" for moment, text in log if first <= moment <= last]


def _next_version(current: str, location: str) -> str:
    """The version in the file's name, like fw-2.1.0.bin, or else one above the current one."""
    if named := re.search(r"[0-9]+(\.[0-9]+)+", location.partition("?")[0].rpartition("/")[2]):
        return named[0][:50]
    stem = current.rstrip("0123456789")
    return f"{stem}{int(current[len(stem) :] or 0) + 1}"[:50]
