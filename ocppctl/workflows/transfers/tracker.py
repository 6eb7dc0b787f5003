"""Following one transfer: the charger's notifications, its reboots and the bytes at our file server."""

import time
from collections.abc import Collection, Mapping
from urllib.parse import urlsplit

from ocppctl.core.events import (
    BootEvent,
    ConnectedEvent,
    DisconnectedEvent,
    Event,
    TransferEvent,
)
from ocppctl.core.statuses import ReplyStatus
from ocppctl.core.subscription import Subscription
from ocppctl.display.events import describe
from ocppctl.errors import NoAnswerError
from ocppctl.formatting import size
from ocppctl.hosting import tls, wrong_protocol
from ocppctl.hosting.address import peer_address
from ocppctl.hosting.transfer import Transfer
from ocppctl.operations.transfers import RetryArgs
from ocppctl.protocols.base import Reply, Request
from ocppctl.protocols.capabilities.transfers import Transfers, TransferStatus
from ocppctl.workflows.job import Job
from ocppctl.workflows.result import Style

CONNECTION_EVENTS = (BootEvent, ConnectedEvent, DisconnectedEvent)
# After a transfer, a charger sends its final status within this time or not at all.
FINAL_STATUS_S = 5
_USUAL_RETRY_INTERVAL_S = 30
_MOST_STATUSES = 100
# More boots than an installation needs are a boot loop, which must not keep the job alive.
_MOST_BOOTS = 5
_USE_FTP = "The charger may support only FTP. Run the command again with --via ftp."
_TRUST_CA = (
    "Make the charger trust the local CA with `ocppctl install-certificate CHARGER`, and try again. "
    "If the charger needs a host name in the certificate, give one with --public-host."
)
_PROTOCOL_ADVICE = {
    wrong_protocol.SILENT: _USE_FTP,
    wrong_protocol.FTP: _USE_FTP,
    wrong_protocol.HTTP: "The charger may support only HTTP. Run the command again with --via http.",
    wrong_protocol.TLS: "The charger may need encryption. Try again with --via https or --via ftps.",
    wrong_protocol.PLAIN: "The charger may not support TLS. Try again with --via http or --via ftp.",
    wrong_protocol.SSH: "This laptop does not host SFTP. Give the URL of a server that does.",
    tls.UNTRUSTED: _TRUST_CA,
    tls.BAD_CERTIFICATE: _TRUST_CA,
    tls.ABANDONED: _TRUST_CA,
    tls.EXPIRED: "The charger's clock is wrong. A reset makes most chargers take the console's time.",
    tls.INCOMPATIBLE: "This laptop needs TLS 1.2 or later. Try --via http or --via ftp.",
}


class _HostingEvent(Event, tag="hosting"):
    """Something changed at our file server. Only the tracker's own subscription gets this event."""


class Tracker:
    """Waiting is bounded by inactivity: bytes, a notification or a boot each start the clock again.

    `failures` maps each status that ends the job badly to whether the charger may try again after it.
    """

    def __init__(
        self,
        job: Job[RetryArgs],
        events: Subscription[Event],
        usual_s: float,
        failures: Mapping[TransferStatus, bool],
    ) -> None:
        self.job = job
        self.transfer: Transfer | None = None
        self.statuses: list[TransferStatus] = []
        self.failure: TransferStatus | None = None
        self.boots = 0
        self.timeout_s = job.timeout_or(usual_s)
        self._events = events
        self._failures = dict(failures)
        self._retries_left: int = job.args.retries or 0
        self._request_id: int | None = None
        self._active_at = time.time()
        self._seen: tuple[object, ...] = (None, 0, False)
        self._shown: set[str] = set()

    def watch(self, transfer: Transfer) -> None:
        self.transfer = transfer
        transfer.charger_address = peer_address(
            (self.job.charger.address or "").rpartition(":")[0].strip("[]")
        )

    def on_change(self, transfer: Transfer) -> None:
        """For the file host. Its events go into the same queue as the charger's."""
        self._events.offer(_HostingEvent(charger=self.job.identity))

    async def send(self, request: Request) -> Reply | None:
        """The reply, or None if none came. Some chargers get to work, or reboot, without answering."""
        self._request_id = self.job.capability(Transfers).request_id(request)
        # Starting the file server takes time, which the charger needs for its answer.
        self.job.restart_timeout()
        try:
            reply = await self.job.send(request)
        except NoAnswerError as error:
            how = "dropped the connection instead of answering" if error.code == "Disconnected" else None
            self.job.note(f"The charger {how or 'did not answer the request'}.")
            reply = None
        if reply and reply.status is ReplyStatus.ACCEPTED_CANCELED:
            self.job.note("The charger cancelled an earlier transfer to start this one.")
            # Some chargers report that cancellation with the id of the new request.
            self._failures.pop(TransferStatus.UPLOAD_CANCELED, None)
        self.job.result.summary, self.job.result.hint = "", None
        self._active_at = time.time()
        return reply

    def has_reported(self, statuses: Collection[TransferStatus]) -> bool:
        return any(status in statuses for status in self.statuses)

    @property
    def status(self) -> TransferStatus | None:
        """The latest, as an earlier one may be left over from another job."""
        return self.statuses[-1] if self.statuses else None

    @property
    def has_begun(self) -> bool:
        return bool(self.statuses or (self.transfer and self.transfer.reached))

    @property
    def has_failed(self) -> bool:
        """Whether no attempt is left. Some chargers report every failed try and then try again."""
        return self.failure is not None and not (self._failures[self.failure] and self._retries_left >= 0)

    async def next(self, within_s: float | None = None, not_before: float = 0) -> Event | None:
        """The next event, or None after the job's timeout, or a shorter `within_s`, with no activity."""
        wait_s = min(self.timeout_s, within_s or self.timeout_s)
        interval_s = self.job.args.retry_interval
        if self.failure:
            wait_s = min(wait_s, FINAL_STATUS_S + (_USUAL_RETRY_INTERVAL_S if interval_s is None else 0))
        if self.job.args.retries and (self.failure or within_s is None):
            wait_s += interval_s or 0
        event = await self._events.next(max(self._active_at, not_before) + wait_s - time.time())
        if event is not None and self._handle(event):
            self._active_at = time.time()
        return event

    def show(self, moving: str, waiting_for: str) -> None:
        transfer = self.transfer
        if transfer and transfer.moved_bytes and not transfer.complete and not self.failure:
            self.job.activity(moving, transfer.moved_bytes, transfer.total_bytes)
        else:
            self.job.activity(f"Waiting for {'the next attempt' if self.failure else waiting_for}")

    def evidence(self) -> str:
        """Whether the charger reached the file server, and how far it got."""
        transfer = self.transfer
        if transfer is None:
            return "The URL is not hosted here, so only that server's log shows whether it was reached."
        where = f"the file server at {_origin(transfer)}"
        if transfer.reached:
            total = f" of {size(transfer.total_bytes)}" if transfer.total_bytes else ""
            moved = f"The charger reached {where}, and transferred {size(transfer.moved_bytes)}{total}."
            return f"{moved} {transfer.problem}" if transfer.problem else moved
        if transfer.last_rejected:
            address, what = transfer.last_rejected
            if what.startswith(tls.HANDSHAKE_FAILED):
                return f"A client at {address} reached {where}, but {what}."
            missed = f"No request reached this job's URL on {_origin(transfer)}"
            return f"{missed}, but a client at {address} {what}."
        return f"The charger never reached {where}."

    def advice(self) -> str:
        transfer = self.transfer
        if transfer is None:
            return "Check that the charger can reach that URL, or let this laptop host the transfer."
        other = ("ftp" if transfer.url.startswith("http") else "http") + ("s" if transfer.tls else "")
        if not transfer.reached and (rejected := transfer.last_rejected):
            if rejected.what in _PROTOCOL_ADVICE:
                return _PROTOCOL_ADVICE[rejected.what]
            if rejected.what.startswith(tls.HANDSHAKE_FAILED):
                return _TRUST_CA
        if transfer.reached or transfer.rejected_requests:
            return f"The network path works. Try --via {other}, or --retries 3 on a weak link."
        return (
            f"Open the port in this laptop's firewall, try --via {other}, "
            "or give --public-host if the charger connects through NAT."
        )

    def record(self) -> None:
        """Put what was seen into the result, however the job ended."""
        self.job.result.extra["statuses"] = self.statuses
        if transfer := self.transfer:
            self.job.result.extra["transfer"] = {
                "via": urlsplit(transfer.url).scheme,
                "reached": transfer.reached,
                "peer": transfer.peer,
                "movedBytes": transfer.moved_bytes,
                "totalBytes": transfer.total_bytes,
                "complete": transfer.complete,
            }

    def _handle(self, event: Event) -> bool:
        """Whether the event shows progress."""
        if isinstance(event, _HostingEvent):
            return self.transfer is not None and self._handle_transfer(self.transfer)
        if not isinstance(event, TransferEvent):
            self.job.progress(f"{event.tag()}: {describe(event)[0]}")
            self.boots += isinstance(event, BootEvent)
            return isinstance(event, BootEvent) and self.boots <= _MOST_BOOTS
        is_ours = self._request_id is None or event.request_id in (None, self._request_id)
        status = TransferStatus.of(event.status)
        if not is_ours or status is None or status is TransferStatus.IDLE:
            return False
        self._handle_status(event.tag(), status)
        return True

    def _handle_status(self, kind: str, status: TransferStatus) -> None:
        self.failure = status if status in self._failures else None
        self._retries_left -= self.failure is not None
        if self.status != status:
            self.statuses = [*self.statuses, status][-_MOST_STATUSES:]
            self.job.progress(f"{kind}: {status}", "bad" if self.failure else None)

    def _handle_transfer(self, transfer: Transfer) -> bool:
        if transfer.reached:
            self._show_once(f"The charger reached the file server from {transfer.peer}")
        if transfer.complete:
            self._show_once(f"Transferred {size(transfer.moved_bytes)}")
        if transfer.problem:
            self._show_once(transfer.problem, "warn")
        for address, what in transfer.rejected_requests:
            self._show_once(f"A client at {address} {what}.", "warn")
            if what in _PROTOCOL_ADVICE and not transfer.reached:
                self._show_once(_PROTOCOL_ADVICE[what], "warn")
        earlier, self._seen = self._seen, (transfer.peer, transfer.moved_bytes, transfer.complete)
        return self._seen != earlier

    def _show_once(self, message: str, style: Style | None = None) -> None:
        if message not in self._shown and len(self._shown) < _MOST_STATUSES:
            self._shown.add(message)
            self.job.progress(message, style)


def _origin(transfer: Transfer) -> str:
    url = urlsplit(transfer.url)
    return f"{url.scheme}://{url.netloc.rpartition('@')[2]}"
