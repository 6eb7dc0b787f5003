"""Methods that wait for what chargers do next."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress

from ocppctl.core import EVENT_KINDS, Json
from ocppctl.core.events import (
    EVENTS_BY_TAG,
    BootEvent,
    ConnectedEvent,
    Event,
    FrameEvent,
    MissedEvent,
    StatusEvent,
)
from ocppctl.core.statuses import Status
from ocppctl.core.subscription import E, Subscription
from ocppctl.errors import NoAnswerError
from ocppctl.formatting import duration
from ocppctl.operations.definition import DEFAULT_TIMEOUT_S
from ocppctl.protocols.selector import ChargerSelector
from ocppctl.server.methods.dispatch import Caller, Method
from ocppctl.server.methods.queries import Count, among, journal, moment
from ocppctl.server.methods.refusals import describe_refusal, last_refusal
from ocppctl.store import queries
from ocppctl.values import choose

# A status from before a reconnect counts once the charger has had this long to correct it.
_STALE_STATUS_S = 3
# A message for each event of a busy site would cost the console and its viewer more than the events do.
_GATHER_S = 0.05
_MOST_IN_BATCH = 500


async def watch(
    caller: Caller, charger: str | None = None, events: list[str] | None = None
) -> AsyncIterator[list[Json]]:
    """The first batch is empty, and says that nothing will be missed from here on."""
    kinds = [choose(kind, (*EVENT_KINDS, "frame"), "kind of event") for kind in events or EVENT_KINDS]
    with Subscription(
        caller.fleet,
        [EVENTS_BY_TAG[kind] for kind in kinds],
        None if charger is None else ChargerSelector(caller.fleet, charger).matches,
    ) as feed:
        yield []
        async for batch in _batches(caller, feed):
            yield [event.to_json() for event in batch]


async def _batches(caller: Caller, feed: Subscription[E]) -> AsyncIterator[list[E | MissedEvent]]:
    """An event after a quiet time comes at once. Those that follow it closely come together."""
    while True:
        batch = await feed.batch(_MOST_IN_BATCH)
        yield batch
        if len(batch) < _MOST_IN_BATCH:
            # A console that stops does not wait for its viewers, who should still see its last events.
            with suppress(TimeoutError):
                await asyncio.wait_for(caller.console.stopping.wait(), _GATHER_S)


async def log(
    caller: Caller,
    charger: str | None = None,
    since: str | None = None,
    action: str | None = None,
    last: Count | None = None,
    follow: bool = False,
) -> AsyncIterator[list[Json]]:
    target = None if charger is None else ChargerSelector(caller.fleet, charger)
    identities = target.identities() if follow and target else among(caller, charger)
    with Subscription(
        caller.fleet, [FrameEvent] if follow else [], target.matches if target else None
    ) as feed:
        for page in queries.frames(journal(caller), identities, moment(since), action, last):
            yield [_logged(frame) for frame in page]
        if not follow:
            return
        wanted = (action or "").casefold()
        async for frames in _batches(caller, feed):
            yield [
                each.to_json()
                for each in frames
                if not wanted or isinstance(each, MissedEvent) or (each.action or "").casefold() == wanted
            ]


def _logged(frame: FrameEvent) -> Json:
    return {name: value for name, value in frame.to_json().items() if name != "event"}


async def wait(
    caller: Caller,
    charger: str,
    connector: int | None = None,
    status: str | None = None,
    timeout: float | None = None,
) -> list[Json]:
    """Each match as in `status`, once all of them have been online and in that state."""
    target, fleet = ChargerSelector(caller.fleet, charger), caller.fleet
    wanted = Status(choose(status, map(str, Status), "status")) if status else None
    timeout_s = DEFAULT_TIMEOUT_S if timeout is None else timeout
    deadline = time.monotonic() + timeout_s
    reached: set[str] = set()
    with Subscription[Event](fleet, [ConnectedEvent, BootEvent, StatusEvent], target.matches) as feed:
        while True:
            identities = target.identities()
            reached.update(each for each in identities if _is_there(caller, each, connector, wanted))
            if identities and reached.issuperset(identities):
                return [fleet.describe(fleet.chargers[each]) for each in identities]
            if time.monotonic() >= deadline:
                raise _out_of_time(
                    caller, target, [each for each in identities if each not in reached], timeout_s
                )
            event = await feed.next(min(0.1, deadline - time.monotonic()))
            # A status may pass before we look again.
            while event is not None:
                if (
                    isinstance(event, StatusEvent)
                    and wanted == event.status
                    and _counts(event.connector, connector, wanted)
                ):
                    reached.add(event.charger)
                event = await feed.next(0)


def _counts(number: int, asked: int | None, status: Status | None) -> bool:
    """That the charger itself is Available says nothing of its connectors, unlike its other statuses."""
    return number == asked if asked is not None else number > 0 or status is not Status.AVAILABLE


def _is_there(caller: Caller, identity: str, connector: int | None, status: Status | None) -> bool:
    connection = caller.console.connections.get(identity)
    if connection is None or not connection.settled:
        return False
    if status is None:
        return connector is None or connector in connection.charger.connectors
    has_had_time = time.time() - (connection.charger.connected_at or 0) > _STALE_STATUS_S
    return any(
        each.status == status
        and _counts(each.id, connector, status)
        and (connection.charger.is_current(each) or has_had_time)
        for each in connection.charger.connectors.values()
    )


def _out_of_time(
    caller: Caller, target: ChargerSelector, missing: list[str], timeout_s: float
) -> NoAnswerError:
    def state(identity: str) -> str:
        connection = caller.console.connections.get(identity)
        if connection is None:
            return f"{identity} is offline"
        statuses = ", ".join(f"{each.id}: {each.status}" for each in connection.charger.connectors.values())
        return f"{identity} is online with {statuses or 'no status reported'}"

    strangers = sorted(set(filter(target.matches, caller.fleet.findings.chargers())) - target.everyone())
    absent = [each for each in (*missing, *strangers) if each not in caller.console.connections]
    refusals = [event for each in absent[:5] or [target.text] if (event := last_refusal(caller, each))]
    refused = {event.charger: describe_refusal(event).removesuffix(".") for event in refusals}
    told = [*refused.values(), *(state(each) for each in missing[:5] if each not in refused)]
    states = "; ".join(told) or f"no charger has connected as {target.text}"
    hint = refusals[0].hint if refusals else f"{target.suggestion()}--timeout waits longer."
    return NoAnswerError(f"Gave up after {duration(timeout_s)}: {states}.", hint)


METHODS: dict[str, Method] = {"watch": watch, "log": log, "wait": wait}
