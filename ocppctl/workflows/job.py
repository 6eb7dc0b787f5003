"""One operation on one charger: what a workflow has to work with."""

import asyncio
import time
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, Final, Generic

from typing_extensions import TypeVar

from ocppctl.core import without_none
from ocppctl.core.changes import Outcome
from ocppctl.core.charger import Charger
from ocppctl.core.events import Event
from ocppctl.core.statuses import Registration, ReplyStatus
from ocppctl.core.subscription import Subscription
from ocppctl.core.transaction import Transaction
from ocppctl.errors import ChargerError, InputError
from ocppctl.formatting import shell_words
from ocppctl.operations.definition import DEFAULT_TIMEOUT_S, Operation, OperationArgs
from ocppctl.protocols import table
from ocppctl.protocols.base import Capability, Reply, Request
from ocppctl.protocols.capabilities.changes import Changes
from ocppctl.protocols.ocppj.active import CallingSession
from ocppctl.protocols.ocppj.calls import Call, NotSentError
from ocppctl.protocols.ocppj.payload_repair import shown
from ocppctl.protocols.ocppj.validation import check_request, with_times
from ocppctl.protocols.ocppj.version import OcppVersion
from ocppctl.security.masking import mask, mask_text
from ocppctl.workflows.connecting import wait_for_connection
from ocppctl.workflows.host import ConnectedCharger, Host
from ocppctl.workflows.recording import PendingChanges, changes_of, recorded
from ocppctl.workflows.result import Activity, Item, Result, Step, Style
from ocppctl.workflows.shared_work import SharedWork
from ocppctl.workflows.slices import work_on

_Args_co = TypeVar("_Args_co", bound=OperationArgs, covariant=True, default=OperationArgs)
_E = TypeVar("_E", bound=Event)
_C = TypeVar("_C", bound=Capability)
_T = TypeVar("_T")

_ACTIVITY_EVERY_S = 0.1


class StopWorkflow(Exception):
    """Ends a workflow whose result is complete: a dry run at its request, or a refusal."""


class ProtocolChangedError(Exception):
    """The charger connected with another protocol than was presumed, before anything was sent."""


class Job(Generic[_Args_co]):
    """`Job[ResetArgs]` has the arguments of `reset`. A plain `Job` is that of any operation."""

    def __init__(
        self,
        console: Host,
        client: object,
        operation: Operation[Any],
        identity: str,
        args: _Args_co,
        report: Callable[[Item], None],
        one_of_many: bool,
        shared: SharedWork,
    ) -> None:
        self.console = console
        self.fleet = console.fleet
        self.identity = identity
        self.args: Final = args
        self.dry_run = args.dry_run
        self.timeout_s: float = args.timeout or DEFAULT_TIMEOUT_S
        # Whether a glob chose this charger, so that files written for it need names of their own.
        self.one_of_many = one_of_many
        self.shared = shared
        self.has_sent = False
        # What the charger speaks, or is presumed to until it connects. The runner settles it.
        self.protocol = self.charger.protocol
        self._usual_action = operation.action
        self.presume(self.protocol)
        self._client = client
        self.report = report
        self._deadline = time.monotonic() + self.timeout_s
        self._activity = ("", 0.0)
        self._changes: Changes | None = None
        # What became of each change in the last request that was answered.
        self.last_outcomes: list[Outcome] = []

    @property
    def charger(self) -> Charger:
        """As last seen; blank if it never was."""
        return self.fleet.known(self.identity) or Charger(self.identity, self.fleet.default_protocol)

    @property
    def running(self) -> dict[int, Transaction]:
        return self.fleet.transactions.running(self.identity)

    def presume(self, protocol: str) -> None:
        """Start a new result, under the name that this protocol has for the operation's action."""
        self.protocol = protocol
        action = table.find(protocol).renamed_actions.get(self._usual_action, self._usual_action)
        self.result = Result(self.identity, action)

    def timeout_or(self, usual_s: float) -> float:
        """How long to wait for an effect: what the person set, or what it usually needs."""
        return float(self.args.timeout or usual_s)

    def restart_timeout(self) -> None:
        """Give the charger the whole of --timeout from now, after slow work of our own."""
        self._deadline = time.monotonic() + self.timeout_s

    def capability(self, kind: type[_C]) -> _C:
        for offered in table.find(self.protocol).capabilities:
            if issubclass(offered, kind):
                return offered(self)
        raise self._not_supported(self.result.action)

    def events(self, *kinds: type[_E]) -> Subscription[_E]:
        """Enter it before the call whose effect you wait for."""
        return Subscription(self.fleet, kinds, self.identity)

    async def work_on(self, data: object, function: Callable[[], _T]) -> _T:
        """If the data is large, other code runs wherever the function uses `sliced` or `mask`."""
        began = time.monotonic()
        try:
            return await work_on(self.fleet.findings, data, function)
        finally:
            # --timeout is the charger's time, not ours.
            self._deadline += time.monotonic() - began

    def note(self, text: str) -> None:
        if text not in self.result.notes:
            self.result.notes.append(text)

    def new_id(self, series: str) -> int:
        return self.fleet.journal.peek_id(series) if self.dry_run else self.fleet.journal.take_id(series)

    def progress(self, message: str, tone: Style | None = None) -> None:
        """A line that stays: a step done, a status received."""
        self.report({"progress": Step(charger=self.identity, message=mask_text(message), tone=tone)})

    def activity(self, message: str, done_bytes: int | None = None, total_bytes: int | None = None) -> None:
        """What is going on now, shown with its running time, or with a bar, rate and time left."""
        now = time.monotonic()
        if (
            message != self._activity[0]
            or now - self._activity[1] >= _ACTIVITY_EVERY_S
            or done_bytes == total_bytes
        ):
            self._activity = (message, now)
            item = Activity(
                charger=self.identity,
                activity=mask_text(message),
                doneBytes=done_bytes,
                totalBytes=total_bytes,
            )
            self.report({"progress": item})

    async def online(self, timeout_s: float | None = None) -> ConnectedCharger:
        """Wait for the charger to connect. Its identity is settled by then, if it was typed another way."""
        connection = await self._connection(timeout_s)
        if connection.charger.protocol == self.protocol:
            return connection
        if not self.has_sent:
            raise ProtocolChangedError
        message = f"{self.identity} reconnected with {table.label(connection.charger.protocol)}."
        raise ChargerError(message, "Run the command again.", code="ProtocolChanged")

    async def _connection(self, timeout_s: float | None) -> ConnectedCharger:
        if self.dry_run:
            raise InputError(f"This needs to read {self.identity} first, which a dry run does not do.")
        connection = self.console.connections.get(self.identity)
        if connection is not None:
            return connection
        deadline = self._deadline if timeout_s is None else time.monotonic() + timeout_s
        return await wait_for_connection(self, deadline, timeout_s or self.timeout_s)

    def check(self, request: Request) -> None:
        """Raise InputError if the request, exactly as it is, breaks the protocol's rules."""
        version = self._version(request)
        check_request(
            version.schemas, request.action, request.payload, version.request_faults, self.fleet.clock.now()
        )

    def prepare(self, request: Request) -> Request:
        """The request as it will be sent: checked, and without the fields that are None."""
        fields = without_none(request.payload)
        present = request._replace(payload=fields)
        self.check(present)
        schemas, whole_seconds = self._version(request).schemas, self.console.settings.whole_seconds
        return request._replace(
            payload=with_times(schemas, request.action, fields, whole_seconds=whole_seconds)
        )

    async def prepare_large(self, request: Request) -> Request:
        """`prepare` for a request that may be large."""
        return await self.work_on(request.payload, lambda: self.prepare(request))

    async def call(self, request: Request, *, timeout_s: float | None = None) -> Reply:
        """A call on the way to the one that matters. Returns the reply, whatever its status."""
        reply = await self.exchange(await self.prepare_large(request), timeout_s)
        if reply.is_refusal and reply.reason:
            self.note(
                f"The charger answered {request.action} with {reply.status}, for this reason: {reply.reason}"
            )
        return reply

    async def send(
        self, request: Request, *, validate: bool = True, also_good: Collection[ReplyStatus] = ()
    ) -> Reply:
        """The call that the operation is about. A dry run ends here, and so does a refusal, with its hint."""
        result, request = self.result, await self.prepare_large(request) if validate else request
        result.request, result.response = request.payload, None
        if result.action in self._version(request).to_charger:
            result.action = request.action
        if self.dry_run:
            raise StopWorkflow
        reply = await self.exchange(request)
        result.response = reply.wire
        result.summary, result.hint = str(reply.status or "Done"), request.hints.get(str(reply.status))
        if reply.reason:
            self.note(f"The charger gave this reason: {reply.reason}")
            result.hint = result.hint and result.hint.removeprefix("The charger gave no reason. ")
        if reply.is_refusal and reply.status not in also_good:
            result.exit_code = ChargerError.exit_code
            raise StopWorkflow
        return reply

    async def exchange(self, request: Request, timeout_s: float | None = None) -> Reply:
        """Send a request once, as it is. --timeout covers the wait for the charger, then each call anew."""
        self._renew_deadline()
        await self._session_for(request)
        if self._changes is None or self._changes.job.protocol != self.protocol:
            self._changes = changes_of(self)
        changes = self._changes
        async with recorded(self, await changes.edits(request)) as record:
            reply = await self._deliver(request, timeout_s, record)
        changes.observe(request, reply)
        return reply

    async def _session_for(self, request: Request) -> CallingSession:
        session = (await self.online()).session
        if not isinstance(session, CallingSession):
            raise self._not_supported(request.action)
        self._check_registration(session.version, request.action)
        return session

    async def _deliver(self, request: Request, timeout_s: float | None, record: PendingChanges) -> Reply:
        while True:
            outcome: asyncio.Future[Reply | Exception] = asyncio.get_running_loop().create_future()
            call = Call(request.action, request.payload, self._client, 0, partial(_resolve, outcome))
            await self.work_on(request.payload, partial((await self._session_for(request)).make_frame, call))
            # The charger may have reconnected meanwhile.
            session = await self._session_for(request)
            call.timeout_s = timeout_s or max(0, self._deadline - time.monotonic())
            call.on_stray, call.on_answer = self._note_stray, record.answer
            session.calls.submit(call)
            try:
                answer = await outcome
            finally:
                session.calls.withdraw(call)
                record.was_sent = call.sent_at is not None
                self.has_sent |= record.was_sent
                self._renew_deadline()
            if isinstance(answer, Reply):
                return answer
            if not isinstance(answer, NotSentError):
                raise answer

    def _version(self, request: Request) -> OcppVersion:
        protocol = table.find(self.protocol)
        if not isinstance(protocol, OcppVersion):
            raise self._not_supported(request.action)
        return protocol

    def _not_supported(self, action: str) -> InputError:
        message = f"{self.identity} uses the {table.label(self.protocol)} protocol, which has no {action}."
        return InputError(message, code="NotSupported")

    def _renew_deadline(self) -> None:
        if self.has_sent:
            self.restart_timeout()

    def _check_registration(self, version: OcppVersion, action: str) -> None:
        registration = self.charger.registration
        if registration is Registration.REJECTED or (
            registration is Registration.PENDING and action in version.not_while_pending
        ):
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


def _resolve(future: asyncio.Future[Reply | Exception], outcome: Reply | Exception) -> None:
    if not future.done():
        future.set_result(outcome)
