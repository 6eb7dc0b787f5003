"""Rebuilding a charger's attempts from its events, in the order in which they arrived.

Statuses and transactions may come from separate queues, so either can be late or missing.
"""

from ocppctl.core.events import AuthorizeEvent, BootEvent, RemoteStartEvent, StatusEvent, TransactionEvent
from ocppctl.core.fault_codes import DEAD_READER
from ocppctl.core.statuses import IN_A_CHARGE, Registration, ReplyStatus, Status, TagStatus
from ocppctl.core.stop_reasons import RESTARTS, StopReason
from ocppctl.diagnosis.attempt import Attempt, Card, Charge, Restart
from ocppctl.diagnosis.attempt_list import GRANT_S, REFUSAL_S, AttemptList, same_tag
from ocppctl.diagnosis.connection import Connection
from ocppctl.diagnosis.faults import FaultHistory, Occurrence
from ocppctl.diagnosis.times import Mark, TimeSpan

_RESTART_S = 600
# A connection may have been dead for this long when its end is noticed.
_DROP_NOTICED_S = 60
# How far apart two messages about one moment may be.
_TOGETHER_S = 5
# Two accepted cards within this time count as one driver's.
_SAME_DRIVER_S = 30
_MOST_CHARGES = 100
_FREE = (Status.AVAILABLE, Status.RESERVED)
_CANCELLED = TagStatus("Cancelled")


class AttemptTracker(AttemptList):
    def __init__(self, connection: Connection, faults: FaultHistory, period: TimeSpan) -> None:
        super().__init__(period)
        self._connection, self._faults = connection, faults
        self.statuses: dict[int, Status | None] = {}

    def status(self, event: StatusEvent, mark: Mark, fault: Occurrence | None) -> None:
        number, status = event.connector, event.status
        if number == 0:
            for each in self._open.values():
                if fault and fault.blocking:
                    self._note_fault(each, fault, mark)
            return
        self.statuses[number] = status
        attempt = self._open.get(number)
        if attempt is None and (status == Status.PREPARING or status in IN_A_CHARGE):
            attempt = self._resumed(event, mark) or self._begin(number, mark)
        elif attempt is None and (waiting := self._unplaced(mark)):
            if fault and fault.blocking and fault.began is mark and waiting.grant:
                attempt = self._begin(number, mark)
            elif status == Status.AVAILABLE and waiting.grant and waiting.connector in (None, number):
                # The charger may have given up waiting, or it only repeats its status.
                waiting.add(mark)
                waiting.is_over = len(self.statuses) == 1 or waiting.connector == number
        if attempt is not None:
            self._apply_status(attempt, status, mark, fault)

    def authorize(self, event: AuthorizeEvent, mark: Mark) -> None:
        if any(each.running and self._ends_own_charge(each, event) for each in self._open.values()):
            return
        attempt = self._for_card(event.connector, mark, is_grant=event.status is TagStatus.ACCEPTED)
        if attempt is not None and event.status == _CANCELLED:
            attempt.was_cancelled = True
            attempt.add(mark)
        elif attempt is not None:
            attempt.add_card(Card(event.id_tag, event.status, mark))

    def remote_start(self, event: RemoteStartEvent, mark: Mark) -> None:
        is_accepted = event.status is ReplyStatus.ACCEPTED
        started = (each.running for each in self._open.values())
        if is_accepted and any(each and same_tag(each.id_tag, event.id_tag) for each in started):
            return
        if (attempt := self._for_card(event.connector or None, mark, is_grant=is_accepted)) is None:
            return
        if is_accepted:
            attempt.add_card(Card(event.id_tag, TagStatus.ACCEPTED, mark, is_remote=True))
        else:
            attempt.add(mark)
            attempt.rejected_start = (event.status, self.statuses.get(attempt.connector or 0))

    def start(self, event: TransactionEvent, mark: Mark) -> None:
        number = event.connector or None
        charge = Charge(event.received_at, mark if event.started_at else None)
        charge.update(event)
        charge.began_offline = self._was_offline(mark)
        attempt = self._reported_earlier(number, mark) or self._open.get(number or 0)
        if attempt is not None and attempt.charges and not self._has_car_stayed(attempt):
            attempt = self._split(attempt, mark)
        attempt = attempt or self._begin(number, mark, event.id_tag)
        self._claim_card(attempt, event.id_tag)
        attempt.charges.append(charge)
        attempt.restart = None
        if attempt.fault and attempt.fault is not self._faults.blocking(number) and not attempt.is_over:
            attempt.fault, attempt.passing_fault = None, attempt.fault
        attempt.add(mark)

    def stop(self, event: TransactionEvent, mark: Mark) -> None:
        attempt, charge = self._stopped_by(event, mark)
        charge.update(event)
        charge.ended, charge.ended_offline = mark, self._was_offline(mark)
        attempt.connector = attempt.connector or event.connector or None
        # A stop without a reason was made up when the next transaction began.
        if charge.reason is not None:
            attempt.add(mark)
        if attempt.status is None:
            self._close(attempt)

    def boot(self, event: BootEvent, mark: Mark) -> None:
        self._is_registered = event.registration is Registration.ACCEPTED
        left = self._connection.disconnected
        if not self._connection.is_restart(event):
            return
        for attempt in self._recent():
            charge = attempt.charges[-1] if attempt.charges else None
            restart = Restart(mark, event.expected, left and left.received_at)
            if charge is None:
                if attempt.is_over or not left or left.received_at < attempt.first.received_at:
                    continue
                attempt.restart = restart
            elif charge.restart is None and (
                (charge.ended is None and not attempt.is_over)
                or (charge.reason in RESTARTS and charge.ended and charge.ended.until(mark) < _RESTART_S)
            ):
                charge.restart = restart
            else:
                continue
            attempt.marks.append(mark)

    def disconnect(self) -> None:
        for attempt in self._open.values():
            attempt.was_offline = True

    def finish(self, end: Mark) -> None:
        only = next(iter(self.statuses)) if len(self.statuses) == 1 else None
        for attempt in self.attempts:
            if attempt.status is None and not attempt.charges:
                has_expired = attempt.last.until(end) > GRANT_S
                attempt.is_over |= has_expired or attempt.grant is None or attempt.was_cancelled
            elif not attempt.is_over:
                attempt.set_status(attempt.status, end)
            attempt.connector = attempt.connector or only
        self._prune(keep_recent=0)

    def _apply_status(
        self, attempt: Attempt, status: Status | None, mark: Mark, fault: Occurrence | None
    ) -> None:
        if status != attempt.status or fault:
            attempt.add(mark)
        attempt.set_status(status, mark)
        if status == Status.PREPARING:
            attempt.prepared, attempt.restart = attempt.prepared or mark, None
        if status in IN_A_CHARGE and attempt.running:
            attempt.running.restart = None
        if status == Status.CHARGING or (status == Status.SUSPENDED_EV and not fault):
            attempt.fault, attempt.passing_fault = None, fault or attempt.fault or attempt.passing_fault
        elif fault and (status not in _FREE or fault.began is mark):
            self._note_fault(attempt, fault, mark)
        if status in _FREE or (status == Status.UNAVAILABLE and not attempt.running):
            self._close(attempt)

    def _note_fault(self, attempt: Attempt, fault: Occurrence, mark: Mark) -> None:
        """The first fault is the cause, and later ones are often its effects."""
        charge = attempt.charges[-1] if attempt.charges else None
        ended = charge and charge.ended
        may_have_stopped = not (charge and ended) or (
            charge.reason in (StopReason.LOCAL, StopReason.OTHER, StopReason.EMERGENCY_STOP)
            and ended.until(mark) <= _TOGETHER_S
            and (charge.reason is not StopReason.LOCAL or Status.FINISHING not in attempt.status_s)
        )
        is_harmless = not fault.blocking and fault.fault.code.side in ("network", "backend")
        if not may_have_stopped or is_harmless:
            attempt.passing_fault = fault
        elif attempt.fault is None or (fault.blocking and not attempt.fault.fault.was_blocking):
            attempt.fault = fault
        if mark not in attempt.marks:
            attempt.add(mark)

    def _begin(self, connector: int | None, mark: Mark, id_tag: str | None = None) -> Attempt:
        """The attempt of a car that has come, which may have begun with a card."""
        attempt = self._unplaced(mark, connector, id_tag) or self._new(connector, mark)
        attempt.connector, attempt.is_over = connector, False
        if connector is not None:
            self._open[connector] = attempt
        whole = self._faults.active.get(0)
        reader = whole if whole and whole.fault.code == DEAD_READER else None
        attempt.fault = attempt.fault or self._faults.blocking(connector) or reader
        return attempt

    def _resumed(self, event: StatusEvent, mark: Mark) -> Attempt | None:
        """A connector is often Unavailable for a moment around a restart, with the car still there."""
        last = next((each for each in self._recent() if each.connector == event.connector), None)
        if not last or not (last.status == event.previous == Status.UNAVAILABLE):
            return None
        if last.last.until(mark) > _RESTART_S:
            return None
        last.is_over, self._open[event.connector] = False, last
        return last

    def _ends_own_charge(self, attempt: Attempt, event: AuthorizeEvent) -> bool:
        """Whether the tag is shown to end the charge that it began."""
        return same_tag(attempt.charges[-1].id_tag, event.id_tag) and event.connector in (
            None,
            attempt.connector,
        )

    def _for_card(self, connector: int | None, mark: Mark, *, is_grant: bool) -> Attempt | None:
        """None if every connector that the card could be for is charging."""
        here = [each for each in self._open.values() if connector in (None, each.connector)]
        waiting = [
            each for each in here if not each.running or not (each.running.id_tag or each.was_energized)
        ]
        fresh = [each for each in waiting if not each.charges or each.running]
        has_free = connector is None and len(here) < len(self.statuses)
        if candidates := fresh or ([] if has_free else waiting):
            attempt = max(candidates, key=lambda each: (each.grant is None, each.last.received_at))
            if attempt.charges and attempt.charges[-1].reason is StopReason.EV_DISCONNECTED:
                attempt = self._split(attempt, mark)
            attempt.is_card_doubtful = len(candidates) > 1
            return attempt
        if here and not has_free:
            return None
        earlier = self._unplaced(mark, connector)
        is_another = (
            earlier
            and earlier.grant
            and is_grant
            and len(self.statuses) > 1
            and earlier.last.until(mark) > _SAME_DRIVER_S
        )
        attempt = earlier if earlier and not is_another else self._new(connector, mark)
        attempt.is_over = False
        blocked = [
            self._faults.blocking(each) for each in ([connector] if connector else self.statuses or [0])
        ]
        attempt.fault = blocked[0] if all(blocked) else None
        return attempt

    def _claim_card(self, attempt: Attempt, id_tag: str | None) -> None:
        """A card names no connector, so the start may show that it was counted at the wrong one."""
        if attempt.grant and same_tag(attempt.grant.id_tag, id_tag):
            return
        for other in self._recent():
            card = other.grant
            if other is attempt or other.charges or not card or not same_tag(card.id_tag, id_tag):
                continue
            if other.status is None and card.mark.until(attempt.last) <= GRANT_S:
                attempt.refusals += other.refusals
                self.attempts.remove(other)
            elif other.is_over:
                continue
            other.grant, other.marks = None, [each for each in other.marks if each is not card.mark]
            attempt.grant = card
            attempt.marks.append(card.mark)
            return

    def _was_offline(self, mark: Mark) -> bool:
        left, back_at = self._connection.disconnected, self._connection.connected_at
        return bool(left and back_at and left.received_at - _DROP_NOTICED_S <= mark.at < back_at - 1)

    def _reported_earlier(self, connector: int | None, mark: Mark) -> Attempt | None:
        """The stay that a late start belongs to, if its statuses have all come already."""
        for each in self._recent():
            if each.connector == connector and each.is_over and not each.charges:
                is_within = each.first.at - _TOGETHER_S <= mark.at <= each.last.at
                if is_within and (each.was_energized or each.was_offline):
                    return each
        return None

    def _has_car_stayed(self, attempt: Attempt) -> bool:
        """Whether the car of the last transaction is known to have stayed."""
        last = attempt.charges[-1]
        if last.reason in (None, StopReason.EV_DISCONNECTED) or len(attempt.charges) >= _MOST_CHARGES:
            return False
        if last.reason in RESTARTS:
            return True
        status, began = attempt.status_mark, last.began
        has_status = status and began and status.received_at >= began.received_at
        return not last.ended_offline and bool(has_status)

    def _split(self, attempt: Attempt, mark: Mark) -> Attempt:
        """End a stay whose connector was never reported free. Its present status is that of the next."""
        self._close(attempt)
        following = self._begin(attempt.connector, mark)
        following.set_status(attempt.status, mark)
        ended = attempt.charges[-1].ended
        if ended is not None and attempt.charges[-1].reason is not None:
            attempt.last = ended
        return following

    def _stopped_by(self, event: TransactionEvent, mark: Mark) -> tuple[Attempt, Charge]:
        started = [
            (attempt, charge)
            for attempt in self._recent()
            for charge in reversed(attempt.charges)
            if charge.received_at == event.received_at
            and attempt.connector in (None, event.connector or None)
        ]
        same = [each for each in started if each[1].id == event.transaction_id]
        if found := same or [each for each in started if each[1].ended is None and event.connector]:
            return found[0]
        # Its start came before the history begins.
        without_start = [
            each
            for each in self._recent()
            if not each.charges
            and each.was_energized
            and event.connector in (None, each.connector)
            and (not each.is_over or each.last.until(mark) <= REFUSAL_S)
        ]
        stopping = [each for each in without_start if each.status not in IN_A_CHARGE] or without_start
        attempt = stopping[0] if len(stopping) == 1 else self._new(event.connector or None, mark)
        attempt.charges.append(Charge(event.received_at))
        if event.started_at is not None:
            attempt.first = attempt.charges[-1].began = Mark(event.received_at, event.started_at)
        return attempt, attempt.charges[-1]
