"""Deciding whether firmware was installed, from chargers that each report it differently.

Some never send Installed, some send it before they reboot, and some reboot in mid-download. So the
version in a boot that follows the download counts most, and a boot alone counts for nothing.
"""

import time

from ocppctl import timestamps
from ocppctl.core.events import BootEvent
from ocppctl.display.text import local_time
from ocppctl.errors import ChargerError, Error, NoAnswerError
from ocppctl.formatting import duration
from ocppctl.operations.certificates import SignedUpdateArgs
from ocppctl.operations.transfers import DownloadArgs
from ocppctl.protocols.capabilities.transfers import TransferStatus
from ocppctl.workflows.job import Job
from ocppctl.workflows.transfers.tracker import FINAL_STATUS_S, Tracker

FAILURES = {
    TransferStatus.DOWNLOAD_FAILED: True,
    TransferStatus.INSTALLATION_FAILED: False,
    TransferStatus.INSTALL_VERIFICATION_FAILED: False,
    TransferStatus.INVALID_SIGNATURE: False,
}
_INSTALLING = (TransferStatus.INSTALLING, TransferStatus.INSTALL_REBOOTING, TransferStatus.INSTALLED)
_AFTER_DOWNLOAD = (
    TransferStatus.DOWNLOADED,
    TransferStatus.SIGNATURE_VERIFIED,
    TransferStatus.INSTALL_SCHEDULED,
    *_INSTALLING,
)
_POSTPONED = (TransferStatus.DOWNLOAD_SCHEDULED, TransferStatus.DOWNLOAD_PAUSED)
_REBOOT_BEGINS_S = 20
# An installation in stages boots the old version first.
_NEXT_STAGE_S = 120
_WRONG_FILE = "Check that the file is for this model. `ocppctl get-diagnostics` fetches the charger's log."


class Installation:
    def __init__(self, job: Job[DownloadArgs], tracker: Tracker) -> None:
        self._job = job
        self._tracker = tracker
        self._before = job.charger.firmware
        self._after: str | None = None
        self._rebooted = False

    async def follow(self) -> None:
        """Returns with the result's summary set, or raises."""
        tracker = self._tracker
        while not tracker.has_failed and not (self._installed and self._changed):
            due, waiting_for = self._expected()
            tracker.show("Sending the firmware", waiting_for)
            event = await tracker.next(self._shorter_wait_s(), due)
            if event is None:
                break
            if isinstance(event, BootEvent):
                self._on_boot(event.firmware)
        if error := self._error():
            raise error
        self._summarise()

    def record(self) -> None:
        self._job.result.extra |= {"firmwareBefore": self._before, "firmwareAfter": self._after}
        self._tracker.record()

    @property
    def _nothing_sent(self) -> bool:
        """Until our file is fetched, the charger's statuses are about another update."""
        return self._tracker.transfer is not None and not self._tracker.transfer.moved_bytes

    @property
    def _fetched(self) -> bool:
        transfer = self._tracker.transfer
        return not self._nothing_sent and (
            self._tracker.has_reported(_AFTER_DOWNLOAD) or (transfer is not None and transfer.complete)
        )

    @property
    def _installed(self) -> bool:
        return self._fetched and self._tracker.status is TransferStatus.INSTALLED

    @property
    def _changed(self) -> bool:
        return bool(self._before and self._after and self._before != self._after)

    def _on_boot(self, version: str | None) -> None:
        if self._nothing_sent:
            self._before = version or self._before
        else:
            self._after = version
            self._rebooted = self._rebooted or self._fetched or self._changed

    def _expected(self) -> tuple[float, str]:
        """What comes next, and the moment before which silence means nothing."""
        args = self._job.args
        if not self._job.charger.online:
            step = "the charger to reconnect"
        elif self._changed:
            step = "the charger to confirm"
        elif self._installed:
            step = "the charger to restart"
        elif self._fetched:
            step = "the charger to install" + (" once charging has ended" if self._job.running else "")
        else:
            step = "the charger to download the file"
        install_at = args.install_at if isinstance(args, SignedUpdateArgs) else None
        moment = install_at if self._fetched else args.at
        begun = self._tracker.failure or self._rebooted or self._tracker.has_reported(_INSTALLING)
        if moment is None or begun:
            return 0, step
        due = timestamps.seconds(moment)
        return due, f"{step}, due at {local_time(due)}" if due > time.time() else step

    def _shorter_wait_s(self) -> float | None:
        if not self._job.charger.online:
            return None
        if self._changed or (self._installed and self._rebooted):
            return FINAL_STATUS_S
        if self._installed:
            return _REBOOT_BEGINS_S
        return _NEXT_STAGE_S if self._rebooted else None

    def _error(self) -> Error | None:
        tracker, same = self._tracker, self._after is not None and self._after == self._before
        evidence = tracker.evidence()
        if tracker.failure:
            hint = tracker.advice() if tracker.failure is TransferStatus.DOWNLOAD_FAILED else _WRONG_FILE
            if tracker.failure is TransferStatus.INVALID_SIGNATURE:
                hint = "The firmware, --signature and --certificate must come from the same release."
            still = f" The charger still runs {self._after}." if same else ""
            return ChargerError(
                f"The charger reported {tracker.failure}.{still} {evidence}", hint, code=str(tracker.failure)
            )
        if self._changed:
            return None
        if not self._job.charger.online:
            return self._timeout_error(
                "The charger went offline and has not come back",
                "Check the charger's display and power supply.",
            )
        if self._installed and same and self._rebooted:
            return ChargerError(
                f"The charger reported Installed, but booted with version {self._after}, as before. "
                f"{evidence}",
                "The charger may have returned to its old firmware. "
                "If the file contains that same version, there is no problem.",
                code="VersionUnchanged",
            )
        if self._installed:
            return None
        if same:
            return ChargerError(
                f"The charger restarted with version {self._after}, as before, and reported no installation. "
                f"{evidence}",
                _WRONG_FILE if self._fetched else tracker.advice(),
                code="NotInstalled",
            )
        if self._rebooted:
            return self._timeout_error(
                "The charger restarted, but no status or version shows an installation"
            )
        if self._fetched and self._job.running:
            return self._timeout_error(
                "The charger has the file", "Most chargers install firmware only after charging has ended."
            )
        if self._fetched:
            return self._timeout_error("The charger has the file, but reported no installation")
        if tracker.status in _POSTPONED:
            return self._timeout_error(
                "The charger has postponed the download",
                "Many chargers wait until charging has ended. Try again when the charger is idle.",
            )
        return self._timeout_error("The charger has not downloaded the file", tracker.advice())

    def _timeout_error(self, state: str, hint: str | None = None) -> NoAnswerError:
        tracker = self._tracker
        last = f"The last status was {tracker.status}" if tracker.status else "No status was reported"
        return NoAnswerError(
            f"{state}. {last}. {tracker.evidence()}",
            hint
            or f"`ocppctl status` shows the firmware version. "
            f"To wait longer, set --timeout above {duration(tracker.timeout_s)}.",
            code="NoEffect",
        )

    def _summarise(self) -> None:
        result = self._job.result
        result.summary = f"Installed; firmware {self._before or 'unknown'} -> {self._after or 'unknown'}"
        if not self._installed:
            result.notes.append("The charger never reported Installed, but it booted with a new version.")
        elif not self._rebooted:
            self._after = None
            result.summary = f"The charger reports Installed; firmware was {self._before or 'unknown'}"
            result.notes.append("The charger has not booted since, so the new version is unconfirmed.")
            result.hint = "After the charger's next boot, `ocppctl status` shows the firmware version."
