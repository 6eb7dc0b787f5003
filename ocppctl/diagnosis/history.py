"""One charger's history, taken in event by event and reading by reading."""

from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from functools import cached_property
from math import inf
from typing import NamedTuple

from ocppctl import limits
from ocppctl.core import events
from ocppctl.core.charger import Charger
from ocppctl.core.finding import Finding
from ocppctl.core.fleet.electrical import flow
from ocppctl.core.fleet.profiles import from_stored
from ocppctl.core.profiles import Purpose
from ocppctl.core.stacking import LimitStep, LimitTimeline, in_force, stacks_for
from ocppctl.core.statuses import Status
from ocppctl.core.transaction import Transaction
from ocppctl.diagnosis.attempt import Attempt, Charge
from ocppctl.diagnosis.attempt_tracker import AttemptTracker
from ocppctl.diagnosis.codes import CodeBook
from ocppctl.diagnosis.connection import Connection
from ocppctl.diagnosis.faults import FaultHistory, FaultSummary
from ocppctl.diagnosis.measurements import Measurements
from ocppctl.diagnosis.times import Listening, Mark, TimeSpan
from ocppctl.store.readings import StoredReading

# A reading that names its transaction may be dated this long before the attempt.
_EARLY_S = 60
# In the middle of a long charge, one reading a minute is enough.
_ALWAYS_READ, _THINNED_S = 30, 60
# No car charges with less than 6 A.
_LEAST = {"A": 6, "W": 700}


class Subject(NamedTuple):
    """A charger to diagnose. `state` is None for one that was never admitted, or was removed."""

    identity: str
    state: Charger | None
    findings: Sequence[Finding]
    codes: CodeBook
    # When it last connected or, if `identity` is an address, when a charger there did.
    admitted_at: float


class History:
    def __init__(self, subject: Subject, listening: Listening, period: TimeSpan, *, details: bool) -> None:
        self.subject, self.period, self._details = subject, period, details
        self.connection = Connection(listening, period)
        self.fault_history = FaultHistory(subject.codes, period)
        self.tracker = AttemptTracker(self.connection, self.fault_history, period)
        self.faults: list[FaultSummary] = []
        self.end = Mark(0)
        self.timelines: dict[int, deque[tuple[float, Status | None]]] = {}
        self.last_boot: events.BootEvent | None = None
        # The rules by which it was refused a connection.
        self.refusals: set[str] = set()
        # By connector: since when it has been out of service.
        self.unavailable: dict[int, Mark] = {}
        self._profiles: deque[events.ProfilesEvent] = deque(maxlen=limits.DIAGNOSED_ITEMS)
        self._stacks: dict[int | None, tuple[object, list[list[LimitTimeline]]]] = {}

    @property
    def attempts(self) -> list[Attempt]:
        return self.tracker.attempts

    def take(self, event: events.Event, last_frame: int | None) -> None:
        if isinstance(event, events.RefusedEvent):
            self.refusals.add(event.rule)
            return
        mark, tracker = self.connection.take(event, last_frame), self.tracker
        match event:
            case events.StatusEvent():
                self._status(event, mark._replace(stated_at=event.occurred_at))
            case events.AuthorizeEvent():
                tracker.authorize(event, mark)
            case events.RemoteStartEvent():
                tracker.remote_start(event, mark)
            case events.TransactionEvent(state="started"):
                tracker.start(event, mark._replace(stated_at=event.started_at))
            case events.TransactionEvent():
                tracker.stop(event, mark._replace(stated_at=event.stopped_at))
            case events.BootEvent():
                self.last_boot = event
                if self.connection.is_restart(event):
                    self.fault_history.boot(mark)
                tracker.boot(event, mark)
            case events.DisconnectedEvent():
                tracker.disconnect()
            case events.ProfilesEvent() if event.time <= self.period.until:
                self._profiles.append(event)

    def finish_events(self, end: float) -> None:
        state = self.subject.state
        self.end = Mark(end)
        last_online = self.connection.finish(
            state.last_seen if state else None, end, is_online=bool(state and state.online)
        )
        self.faults = self.fault_history.finish(last_online)
        self.tracker.finish(last_online if self.connection.online else Mark(end))

    def take_transaction(self, transaction: Transaction) -> None:
        """The stored transaction has the latest energy, and it outlasts its events when they are pruned."""
        received_at = round(transaction.received_at, 3)
        # A start whose answer was not seen gets its id later.
        if charge := self._charges.get((received_at, transaction.id)) or self._charges.get(
            (received_at, None, transaction.connector)
        ):
            charge.update(transaction)
            return
        began = Mark(transaction.received_at, transaction.started_at)
        was_pruned = transaction.received_at < (self.connection.first_at or inf) - 1
        is_wanted = self.period.touches(began.at, transaction.stopped_at or inf)
        if not (was_pruned and is_wanted):
            return
        if len(self.attempts) >= limits.DIAGNOSED_ITEMS:
            self.tracker.omitted += 1
            return
        charge = Charge(transaction.received_at, began if transaction.started_at else None)
        charge.update(transaction)
        if transaction.stopped_at is not None:
            charge.ended = Mark(transaction.stopped_at, transaction.stopped_at)
        is_over = charge.ended is not None
        self.attempts.append(
            Attempt(transaction.connector, began, charge.ended or began, [], is_over, [charge])
        )

    def take_reading(self, stored: StoredReading) -> None:
        moment, connector, transaction_id = stored.time, stored.connector, stored.transaction_id
        candidates = self._by_transaction.get(transaction_id) or self._by_connector.get(connector, [])
        if len(candidates) > 1:
            place = bisect_right(candidates, moment, key=lambda each: each.first.at)
            candidates = [
                each for each in candidates[max(0, place - 4) : place] if each.connector == connector
            ]
        if not candidates:
            return
        attempt = candidates[-1]
        is_named = transaction_id in self._by_transaction
        is_within = attempt.first.at <= moment <= (attempt.ended_at or inf)
        if not (is_within or (is_named and moment > attempt.first.at - _EARLY_S)):
            return
        measured = attempt.measurements
        if (
            measured
            and measured.count > _ALWAYS_READ
            and moment - measured.taken_at < _THINNED_S
            and abs(attempt.last.at - moment) >= 2 * _THINNED_S
            and abs(self.end.at - moment) >= 2 * _THINNED_S
        ):
            return
        reading = stored.reading()
        for charge in attempt.charges[-1:]:
            if (
                charge.restart
                and charge.restart.mark.received_at + 1
                < moment
                < (charge.ended.at - 1 if charge.ended else inf)
                and flow(reading)
            ):
                # The charge went on, so the boot was no restart, or it survived one.
                charge.restart = None
        attempt.measurements = attempt.measurements or Measurements(keeps_points=self._details)
        attempt.measurements.add(moment, reading, self._limits(attempt, moment))

    def pause(self, attempt: Attempt) -> LimitStep | None:
        """A limit that was too low to charge with, at the start of the transaction or at its end."""
        charge = attempt.charge
        if charge is None or charge.began is None:
            return None
        moments = (charge.began.at + 1, max(charge.began.at, (charge.ended or self.end).at - 0.001))
        steps = (step for moment in moments for step in self._limits(attempt, moment))
        return next((step for step in steps if step.limit < _LEAST.get(step.unit, 0)), None)

    def _status(self, event: events.StatusEvent, mark: Mark) -> None:
        self.tracker.status(event, mark, self.fault_history.status(event, mark))
        if event.status == Status.UNAVAILABLE:
            self.unavailable.setdefault(event.connector, mark)
        else:
            self.unavailable.pop(event.connector, None)
        if self._details and mark.at <= self.period.until:
            timeline = self.timelines.setdefault(event.connector, deque(maxlen=limits.DIAGNOSED_ITEMS))
            if mark.at < self.period.since:
                timeline.clear()
            if not timeline or timeline[-1][1] != event.status:
                timeline.append((max(mark.at, timeline[-1][0]) if timeline else mark.at, event.status))

    def _limits(self, attempt: Attempt, moment: float) -> list[LimitStep]:
        charge = attempt.charge
        if charge and charge.limit_a is not None:
            return [LimitStep(0, charge.limit_a, "A")]
        if not self._profiles or attempt.connector is None:
            return []
        began = (charge and charge.began) or attempt.first
        # Profiles are dated by our clock, and readings by the charger's.
        is_late = charge is not None and charge.began_offline
        ours = moment if is_late else moment + began.received_at - (began.stated_at or began.received_at)
        place = bisect_right(self._profiles, ours + 0.01, key=lambda each: each.time)
        if place == 0:
            return []
        known, cached = self._profiles[place - 1], self._stacks.get(attempt.connector)
        if cached is None or cached[0] != (known.time, place, attempt):
            held = [from_stored(*each) for each in known.profiles]
            is_current = known.time >= began.received_at - 0.001
            own = [
                each for each in held if each.is_calculable and (is_current or each.purpose is not Purpose.TX)
            ]
            cached = ((known.time, place, attempt), stacks_for(own, attempt.connector, began.at))
            self._stacks[attempt.connector] = cached
        return in_force(cached[1], moment)

    @cached_property
    def _charges(self) -> dict[object, Charge]:
        found: dict[object, Charge] = {}
        for attempt in self.attempts:
            for each in attempt.charges:
                found[round(each.received_at, 3), each.id] = each
                found[round(each.received_at, 3), each.id, attempt.connector] = each
        return found

    @cached_property
    def _by_transaction(self) -> dict[object, list[Attempt]]:
        found: dict[object, list[Attempt]] = {}
        for attempt in self.attempts:
            for transaction_id in {each.id for each in attempt.charges} - {None}:
                found.setdefault(transaction_id, []).append(attempt)
        return found

    @cached_property
    def _by_connector(self) -> dict[int | None, list[Attempt]]:
        found: dict[int | None, list[Attempt]] = {}
        for attempt in self.attempts:
            found.setdefault(attempt.connector, []).append(attempt)
        return found
