"""The findings that a log cannot support, because the log itself may be their cause."""

import re

from ocppctl.core import rules
from ocppctl.core.charger import Charger
from ocppctl.core.events import Event, StatusEvent, TransactionEvent
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.rules.rule import Rule
from ocppctl.core.statuses import IN_A_CHARGE, Status
from ocppctl.core.transaction import START_NOT_SEEN
from ocppctl.importers.survey import Coverage
from ocppctl.protocols import OCPP2

# A charger that has been idle for this long has sent the messages that it had queued.
_QUEUE_S = 300
_NEED_TIMES = {
    rules.RECONNECT_LOOP,
    rules.ORDER_IGNORED,
    rules.START_NOT_FOLLOWED,
    rules.CHARGING_WITHOUT_TRANSACTION,
    rules.LIMIT_IGNORED,
}
_NEED_STARTS = {rules.UNKNOWN_TRANSACTION, rules.STOP_WITHOUT_START}
_NEED_STATUSES = {rules.POWER_WHILE_NOT_CHARGING, rules.CHARGING_WITHOUT_POWER, rules.ENERGY_POWER_MISMATCH}
_NEED_ORDER_OF_STATUSES = {rules.ILLEGAL_TRANSITION, rules.STATUS_REPEATED}
_NEED_BACKEND_CALLS = {rules.BOOT_LOOP, rules.LIMIT_IGNORED, rules.STATUS_REPEATED}
_OF_A_VALUE = {
    rules.WRONG_TYPE,
    rules.TOO_LONG,
    rules.UNKNOWN_VALUE,
    rules.TIME_FORMAT,
    rules.EMPTY_VALUE,
}
# What other systems write in place of a secret.
_MASKED = (
    r"[^\"]{0,200}?(?:\*{3}|[x•#]{6}|redacted|masked|hidden|filtered|removed|censored|omitted|truncated)"
)


class Doubts:
    """What is unknown about one charger at the present point of a log."""

    def __init__(self, fleet: Fleet, charger: Charger, coverage: Coverage) -> None:
        self._fleet, self._charger = fleet, charger
        self.has_replies = {direction: coverage.has_replies(direction) for direction in ("in", "out")}
        self._has_all_actions = coverage.has_all_actions
        self.is_timed = True
        self.saw_connection_open = False
        self.lost_backend_call = False
        # Whether the frame that is being read is a reply whose call is missing from the log.
        self.lost_call = False
        self._gap_at = fleet.clock.now()
        # By connector: when it was first seen without a charge, or starting one, since the last gap.
        self._known_since: dict[int | None, float] = {}
        self._had_gap = False
        # An OCPP 2.x transaction without a start gets its finding later. So many of those are excused.
        self._lost_starts = 0
        fleet.bus.add(self, (StatusEvent, TransactionEvent), charger.id)

    def on_gap(self) -> None:
        """Frames may be missing before this point."""
        self._gap_at = self._fleet.clock.now()
        self._known_since.clear()
        self._had_gap = True
        self.saw_connection_open = False

    def offer(self, event: Event) -> None:
        if isinstance(event, StatusEvent):
            if event.status not in (*IN_A_CHARGE, Status.FAULTED, Status.FINISHING):
                self._known_since.setdefault(event.connector, event.time)
        elif isinstance(event, TransactionEvent) and START_NOT_SEEN not in event.notes:
            if event.state == "started":
                self._known_since.setdefault(event.connector, event.time)
        elif isinstance(event, TransactionEvent) and self._charger.protocol in OCPP2:
            self._lost_starts += event.state == "stopped" and not self._would_show_starts()

    def excuse(self, rule: Rule, subject: str) -> bool:
        """Whether a finding must be left out."""
        if not self.is_timed and (rule.timing or rule in _NEED_TIMES):
            return True
        if rule in _NEED_BACKEND_CALLS and (self.lost_backend_call or not self.has_replies["in"]):
            return True
        if rule in _OF_A_VALUE:
            return self._is_masked(subject)
        if rule in _NEED_ORDER_OF_STATUSES:
            return not (self._has_all_actions or self.has_replies["in"])
        if rule is rules.UNMATCHED_REPLY:
            return self.lost_call or not all(self.has_replies.values())
        if rule is rules.TRAFFIC_BEFORE_ACCEPTED:
            # Unless connections are logged, the boot may be the first message of a new one.
            return subject == "before boot" and not self.saw_connection_open
        return rule is rules.NO_BOOT or self._may_lack_frames_for(rule)

    def _may_lack_frames_for(self, rule: Rule) -> bool:
        charger = self._charger
        connectors = [each for each in charger.connectors.values() if each.id]
        if rule is rules.STOP_WITHOUT_START and self._lost_starts:
            self._lost_starts -= 1
            return True
        if rule is rules.EVENTS_MISSING:
            is_sure = not self._had_gap and self._would_show_starts()
        elif rule is rules.START_WITHOUT_STOP and charger.protocol in OCPP2:
            # This finding comes later, when the transaction no longer runs.
            is_sure = not self._had_gap
        elif rule in _NEED_STARTS:
            is_sure = self._would_show_starts()
        elif rule is rules.CHARGING_WITHOUT_TRANSACTION:
            is_sure = all(each.id in self._known_since for each in connectors if each.status in IN_A_CHARGE)
        elif rule is rules.START_WITHOUT_STOP:
            running = self._fleet.transactions.running(charger.id).values()
            is_sure = all(each.received_at >= self._gap_at for each in running)
        elif rule in _NEED_STATUSES:
            is_sure = all((each.reported_at or 0) >= self._gap_at for each in connectors if each.status)
        elif rule in (rules.ORDER_IGNORED, rules.START_NOT_FOLLOWED):
            is_sure = True
        else:
            return False
        return not (is_sure and self._has_all_actions)

    def _would_show_starts(self) -> bool:
        """Whether every charge that is running now must have begun inside the log."""
        latest, numbers = self._fleet.clock.now() - _QUEUE_S, self._charger.connectors.keys() - {0}
        return bool(numbers) and all(self._known_since.get(number, latest) < latest for number in numbers)

    def _is_masked(self, path: str) -> bool:
        field = re.escape(path.rpartition(".")[2])
        return bool(
            re.search(rf'(?i)"{field}"\s{{0,9}}:\s{{0,9}}"{_MASKED}', self._fleet.findings.evidence or "")
        )
