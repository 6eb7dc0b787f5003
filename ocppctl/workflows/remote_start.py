"""Starting a charge remotely, and following it until it has really started."""

from ocppctl.core.events import (
    AuthorizeEvent,
    BootEvent,
    DisconnectedEvent,
    Event,
    MeterEvent,
    StatusEvent,
    TransactionEvent,
)
from ocppctl.core.statuses import Status, TagStatus
from ocppctl.core.subscription import Subscription
from ocppctl.core.transaction import Transaction
from ocppctl.errors import ChargerError, NoAnswerError
from ocppctl.operations.charging import REMOTE_START, RemoteStartArgs
from ocppctl.protocols.base import Reply, Request
from ocppctl.protocols.capabilities.charging import Charging, Tag
from ocppctl.workflows.follow import fail_if_start_ended, fail_on_boot, wait_for_event, wait_until_idle
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.start_profile import start_profile
from ocppctl.workflows.waits import PLUG_IN_S

_PLUG_IN_HINT = "Is the car plugged in?"
# A meter can show what a car's electronics draw while the car is not charging.
_LEAST_CHARGING_W = 100


@workflow(REMOTE_START)
async def remote_start(job: Job[RemoteStartArgs]) -> None:
    args, charging = job.args, job.capability(Charging)
    request = charging.start(Tag(args.id_tag, args.type), args.connector, await start_profile(job))
    if not args.follow or job.dry_run:
        await job.send(request)
        return
    await wait_until_idle(job)
    kinds: list[type[Event]] = [StatusEvent, AuthorizeEvent, TransactionEvent, BootEvent]
    if not charging.transaction_is_charge:
        kinds += [MeterEvent, DisconnectedEvent]
    with job.events(*kinds) as events:
        earlier = {each.key for each in job.running.values() if each.id_tag and not each.authorization_ended}
        reply = await job.send(request)
        if charging.transaction_is_charge:
            started = await _wait_for_transaction(job, events)
        else:
            started = await _EnergyWait(job, request, reply, earlier).wait(events)
    job.result.summary = (
        f"Accepted; transaction {started.transaction_id} started on connector {started.connector}"
    )
    if args.connector and started.connector not in (None, args.connector):
        job.note(
            f"The request was for connector {args.connector}, but the charger reported the charge on "
            f"connector {started.connector}. Check which connector really delivers."
        )


async def _wait_for_transaction(job: Job[RemoteStartArgs], events: Subscription[Event]) -> TransactionEvent:
    def is_effect(event: Event) -> bool:
        return _is_refusal(job, event) or (
            isinstance(event, TransactionEvent) and event.state == "started" and _is_requested(job, event)
        )

    event = await wait_for_event(job, events, "the charge to start", is_effect, PLUG_IN_S, _PLUG_IN_HINT)
    if isinstance(event, AuthorizeEvent):
        raise _tag_refused(event.status)
    assert isinstance(event, TransactionEvent)
    if event.tag_status is not TagStatus.ACCEPTED:
        raise _tag_refused(event.tag_status)
    return event


class _EnergyWait:
    """Where a transaction can be open with no power offered, a start has worked only once energy flows."""

    def __init__(self, job: Job[RemoteStartArgs], request: Request, reply: Reply, earlier: set[int]) -> None:
        """`earlier` has the keys of the transactions that were authorized before the request."""
        self._job, self._request, self._reply, self._earlier = job, request, reply, earlier
        self._transaction: Transaction | None = None

    async def wait(self, events: Subscription[Event]) -> TransactionEvent:
        job = self._job
        self._find_transaction()
        event = await wait_for_event(job, events, "energy to flow", self._is_effect, PLUG_IN_S, self._hint)
        if isinstance(event, AuthorizeEvent):
            raise _tag_refused(event.status)
        assert self._transaction is not None
        started = self._transaction.to_event("started")
        started.time = event.time
        job.result.extra["effect"] = started.to_json()
        return started

    def _find_transaction(self) -> None:
        job, charging = self._job, self._job.capability(Charging)
        running = job.running.values()
        linked = [each for each in running if charging.started_by(self._request, self._reply, each)]
        # Some chargers never repeat the id of the request.
        alike = [each for each in running if each.key not in self._earlier and _is_requested(job, each)]
        self._transaction = next(iter(linked or alike), self._transaction)

    def _is_effect(self, event: Event) -> bool:
        self._find_transaction()
        transaction = self._transaction
        if transaction and transaction.tag_status not in (None, TagStatus.ACCEPTED):
            raise _tag_refused(transaction.tag_status)
        if isinstance(event, TransactionEvent) and event.state == "stopped" and self._is_about_ours(event):
            cause = f" ({event.reason})" if event.reason else ""
            raise ChargerError(
                f"The charger accepted the request, but transaction {event.transaction_id} "
                f"ended before any energy flowed{cause}.",
                "The car may have been unplugged, or not plugged in within the charger's time limit.",
                code="NoEffect",
            )
        if _is_refusal(self._job, event):
            return True
        if transaction is None:
            return False
        if isinstance(event, DisconnectedEvent):
            raise NoAnswerError(
                f"The connection dropped before any energy flowed. {self._state(transaction)}",
                "The transaction stays open here. `ocppctl status` shows it when the charger is back.",
                code="Disconnected",
            )
        if isinstance(event, MeterEvent) and event.live and event.connector == transaction.connector:
            return (event.power_w or 0) >= _LEAST_CHARGING_W
        return (
            isinstance(event, StatusEvent)
            and event.connector == transaction.connector
            and event.status is Status.CHARGING
        )

    def _is_about_ours(self, event: TransactionEvent) -> bool:
        if self._transaction is not None:
            return event.transaction_id == self._transaction.id
        # A transaction that began with the tag has no connector until the cable is plugged in.
        number = self._job.args.connector
        return _same_tag(event.id_tag, self._job.args.id_tag) and (
            not number or event.connector in (None, number)
        )

    def _state(self, transaction: Transaction) -> str:
        connector = self._job.charger.connectors.get(transaction.connector or 0)
        status = f", which last reported {connector.status}" if connector and connector.status else ""
        return f"Transaction {transaction.id} is open on connector {transaction.connector}{status}."

    def _hint(self) -> str:
        if self._transaction is None:
            return _PLUG_IN_HINT
        return (
            f"{self._state(self._transaction)} The cable may not be plugged in, "
            "the car may be full or waiting, or the charger may offer no power. "
            "`remote-stop-transaction` cancels the start."
        )


def _is_refusal(job: Job[RemoteStartArgs], event: Event) -> bool:
    """Whether the event refuses our tag. An event after which no charge will start raises an error."""
    fail_on_boot(job, event, "the charge started")
    fail_if_start_ended(job, event, job.args.connector)
    return (
        isinstance(event, AuthorizeEvent)
        and event.status is not TagStatus.ACCEPTED
        and _same_tag(event.id_tag, job.args.id_tag)
    )


def _is_requested(job: Job[RemoteStartArgs], transaction: Transaction | TransactionEvent) -> bool:
    number = job.args.connector
    return transaction.connector == number if number else _same_tag(transaction.id_tag, job.args.id_tag)


def _same_tag(reported: str | None, sent: str) -> bool:
    return (reported or "").casefold() == sent.casefold()


def _tag_refused(status: TagStatus | None) -> ChargerError:
    message = f"The charger accepted the request, but the tag was answered with {status}."
    return ChargerError(message, code="TagRefused")
