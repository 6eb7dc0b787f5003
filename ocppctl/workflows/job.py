"""One operation on one charger: what a procedure has to work with."""

import time
from collections.abc import Callable, Mapping
from typing import Any, Final, Generic

from typing_extensions import TypeVar

from ocppctl.core import Json
from ocppctl.core.bus import Subscription
from ocppctl.core.charger import Charger
from ocppctl.core.transaction import Transaction
from ocppctl.display.text import duration, shell_words
from ocppctl.errors import ChargerError, InputError, OfflineError
from ocppctl.operations.definition import DEFAULT_TIMEOUT_S, Operation, OperationArgs
from ocppctl.protocols import OCPP16
from ocppctl.protocols.ocpp16.actions import SUCCESS_STATUSES
from ocppctl.protocols.ocpp16.validation import check_request, with_times
from ocppctl.protocols.ocppj.calls import Call, NotSentError, Reply
from ocppctl.protocols.ocppj.payload_repair import shown
from ocppctl.protocols.selector import ChargerSelector
from ocppctl.security.masking import mask, mask_text
from ocppctl.server.central_system import CentralSystem
from ocppctl.server.connections import ChargerConnection
from ocppctl.server.ocpp_connection import OcppConnection
from ocppctl.workflows.result import Result

_Args_co = TypeVar("_Args_co", bound=OperationArgs, covariant=True, default=OperationArgs)

_ACTIVITY_EVERY_S = 0.1
_NOT_WHILE_PENDING = ("RemoteStartTransaction", "RemoteStopTransaction")
_ERROR_HINTS = {
    "NotImplemented": (
        "The charger says that it does not know this operation. "
        "`get-configuration CHARGER SupportedFeatureProfiles` shows what it claims to support."
    ),
    "NotSupported": (
        "The charger says that it does not support this operation or one of its options. "
        "`get-configuration CHARGER SupportedFeatureProfiles` shows what it claims to support."
    ),
    "InternalError": "Try again, and reset the charger if the error persists.",
    "GenericError": "The error code names no cause. `ocppctl log` shows the whole reply.",
    "SecurityError": "The charger refused for a security reason. Check its security profile.",
    "MalformedReply": (
        "The charger may still have executed the request. "
        "`ocppctl findings` says what is wrong with the reply."
    ),
}


class StopWorkflow(Exception):
    """Ends a procedure whose result is complete: a dry run at its request, or a refusal."""


class Job(Generic[_Args_co]):
    """`Job[ResetArgs]` has the arguments of `reset`. A plain `Job` is that of any operation."""

    def __init__(
        self,
        console: CentralSystem,
        client: object,
        operation: Operation[Any],
        identity: str,
        args: _Args_co,
        report: Callable[[Json], None],
        one_of_many: bool,
    ) -> None:
        self.console = console
        self.fleet = console.fleet
        self.identity = identity
        self.args: Final = args
        self.dry_run = args.dry_run
        self.timeout_s: float = args.timeout or DEFAULT_TIMEOUT_S
        # Whether a glob chose this charger, so that files written for it need names of their own.
        self.one_of_many = one_of_many
        self.result = Result(identity, operation.action)
        self.has_sent = False
        self._client = client
        self.report = report
        self._deadline = time.monotonic() + self.timeout_s
        self._activity = ("", 0.0)

    @property
    def charger(self) -> Charger:
        """As last seen; blank if it never was."""
        return self.fleet.known(self.identity) or Charger(self.identity, OCPP16)

    @property
    def running(self) -> dict[int, Transaction]:
        return self.fleet.transactions.running(self.identity)

    def timeout_or(self, usual_s: float) -> float:
        """How long to wait for an effect: what the person set, or what it usually needs."""
        return float(self.args.timeout or usual_s)

    def events(self, *kinds: str) -> Subscription:
        """Enter it before the call whose effect you wait for."""
        return self.fleet.bus.subscribe(kinds, self.identity)

    def new_id(self, series: str) -> int:
        return self.fleet.journal.peek_id(series) if self.dry_run else self.fleet.journal.take_id(series)

    def progress(self, message: str, tone: str | None = None) -> None:
        """A line that stays: a step done, a status received."""
        self.report({"progress": {"charger": self.identity, "message": mask_text(message), "tone": tone}})

    def activity(self, message: str, done_bytes: int | None = None, total_bytes: int | None = None) -> None:
        """What is going on now, shown with its running time, or with a bar, rate and time left."""
        now = time.monotonic()
        if (
            message != self._activity[0]
            or now - self._activity[1] >= _ACTIVITY_EVERY_S
            or done_bytes == total_bytes
        ):
            self._activity = (message, now)
            fields = {"activity": mask_text(message), "doneBytes": done_bytes, "totalBytes": total_bytes}
            self.report({"progress": {"charger": self.identity, **fields}})

    async def online(self, timeout_s: float | None = None) -> ChargerConnection:
        """Wait for the charger to connect. Its identity is settled by then, if it was typed another way."""
        if self.dry_run:
            raise InputError(f"This needs to read {self.identity} first, which a dry run does not do.")
        connection = self.console.connections.get(self.identity)
        if connection is not None:
            return connection
        target = ChargerSelector(self.fleet, self.identity)
        urls = self.console.urls()
        self.activity(
            f"Waiting for {self.identity} to connect"
            + (f" to {urls[0]['ocpp']}" if urls and not target.k_identity else "")
        )
        deadline = self._deadline if timeout_s is None else time.monotonic() + timeout_s
        refusal = None
        with self.fleet.bus.subscribe(
            ["connected", "refused"], target.matches if target.k_identity else self.identity
        ) as feed:
            while event := await feed.next(deadline - time.monotonic()):
                if event["event"] == "refused":
                    refusal = event
                elif connection := self.console.connections.get(event["charger"]):
                    self.identity = self.result.charger = event["charger"]
                    return connection
        message = f"{self.identity} did not connect within {duration(timeout_s or self.timeout_s)}."
        if refusal is not None:
            raise OfflineError(
                f"{message} The console refused its connection: {refusal['reason']}", refusal["hint"]
            )
        where = f"Point it at {urls[0]['ocpp']}/{self.identity}. " if urls and not target.k_identity else ""
        raise OfflineError(message, f"{target.suggestion()}{where}`ocppctl findings` lists failed attempts.")

    def prepare(self, action: str, payload: Json) -> Json:
        """The payload as it will be sent: checked, and without the fields that are None."""
        present = {name: value for name, value in payload.items() if value is not None}
        check_request(action, present)
        return with_times(action, present, whole_seconds=self.console.settings.whole_seconds)

    async def call(self, action: str, payload: Json, *, timeout_s: float | None = None) -> Json:
        """A call on the way to the one that matters. Returns the mended reply, whatever its status."""
        return (await self.exchange(action, self.prepare(action, payload), timeout_s)).payload

    async def send(
        self, action: str, payload: Any, hints: Mapping[str, str] | None = None, *, validate: bool = True
    ) -> Json:
        """The call that the operation is about. A dry run ends here, and so does a refusal, with its hint."""
        result = self.result
        result.request, result.response = self.prepare(action, payload) if validate else payload, None
        if self.dry_run:
            raise StopWorkflow
        reply = await self.exchange(action, result.request)
        result.response, status = reply.wire, reply.payload.get("status")
        result.summary, result.hint = str(status or "Done"), (hints or {}).get(str(status))
        if status is not None and str(status) not in SUCCESS_STATUSES:
            result.exit_code = ChargerError.exit_code
            raise StopWorkflow
        return reply.payload

    async def exchange(self, action: str, payload: Any, timeout_s: float | None = None) -> Reply:
        """Send a payload once, as it is. --timeout covers the wait for the charger, then each call anew."""
        self._renew_deadline()
        while True:
            connection = await self.online()
            if not isinstance(connection, OcppConnection):
                raise InputError(
                    f"{self.identity} is a K Charger, whose protocol has no {action}.", code="NotSupported"
                )
            self._check_registration(action)
            call = Call(action, payload, self._client, timeout_s or max(0, self._deadline - time.monotonic()))
            call.on_stray = self._note_stray
            connection.session.calls.submit(call)
            try:
                return await call.done
            except NotSentError:
                continue
            except ChargerError as error:
                error.hint = _ERROR_HINTS.get(
                    error.code, "The charger may object to a field. Compare `--dry-run` with its manual."
                )
                raise
            finally:
                self.has_sent |= call.sent_at is not None
                self._renew_deadline()

    def _renew_deadline(self) -> None:
        if self.has_sent:
            self._deadline = time.monotonic() + self.timeout_s

    def _check_registration(self, action: str) -> None:
        registration = self.charger.registration
        if registration == "Rejected" or (registration == "Pending" and action in _NOT_WHILE_PENDING):
            fix = (
                "The backend must accept the charger"
                if self.console.settings.relay
                else f"Run `ocppctl charger set {shell_words(self.identity)} --registration accepted`"
            )
            message = f"{action} may not be sent while the charger's registration is {registration}."
            raise InputError(message, f"{fix}, then wait for its next boot.", code="NotAllowed")

    def _note_stray(self, payload: Any) -> None:
        self.result.extra["probableResponse"] = payload
        note = f"A reply with a wrong id is probably the answer: {shown(mask(payload))}"
        if not self.result.notes:
            self.result.notes.append(note)
            self.progress(note, "warn")
