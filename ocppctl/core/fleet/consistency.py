"""Checking one connector's status, readings and transaction against each other, over time."""

from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING

from ocppctl.core import rules
from ocppctl.core.charger import Charger, Connector
from ocppctl.core.fleet import electrical
from ocppctl.core.fleet.energy import slack_wh
from ocppctl.core.fleet.refusals import was_refused
from ocppctl.core.reading import Reading, SampleLayout
from ocppctl.core.rules.rule import Rule
from ocppctl.core.statuses import IN_A_CHARGE, Status
from ocppctl.core.transaction import Transaction
from ocppctl.formatting import duration, energy

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet

# A meter and a status may lag each other by this much.
_SETTLING_S = 30
# A clock-aligned value may be the average of its interval.
_AVERAGED_S = 3600
_START_DUE_S = 60
_NO_POWER_S = 600
_NO_CAR = (Status.AVAILABLE, Status.RESERVED, Status.UNAVAILABLE)
_NOTHING = Reading()


class Consistency:
    """Times are those of the charger's clock wherever it gives one."""

    __slots__ = (
        "_charger",
        "_checked",
        "_delivered_at",
        "_export_wh",
        "_fleet",
        "_idle_from",
        "_reported",
        "_saw_current",
        "_since",
        "_start_due_at",
        "_steady",
        "_streaks",
        "connector",
        "saw_power",
    )

    def __init__(self, fleet: "Fleet", charger: Charger, connector: Connector) -> None:
        self._fleet, self._charger, self.connector = fleet, charger, connector
        # From when the status is known to hold, and whether it was reported since the last connect or boot.
        self._since, self._reported = inf, False
        self._delivered_at = -inf
        self._checked = _NOTHING
        # The last reading that was checked, if all was well with its charge.
        self._steady: tuple[SampleLayout, Reading] | None = None
        self._start_due_at: float | None = None
        # The time and the register of the first reading under a status other than Charging.
        self._idle_from: tuple[float, float] | None = None
        # The export register at the first reading of this charge.
        self._export_wh: float | None = None
        # By rule: when a contradiction was first seen, and in how many readings in a row.
        self._streaks: dict[Rule, tuple[float, int]] = {}
        self.saw_power = self._saw_current = False

    def interrupt(self, status_holds_from: float) -> None:
        """Statuses are lost while a charger is offline or boots."""
        self._since, self._reported, self._start_due_at = status_holds_from, False, None
        self._start_over()

    def status(self, previous: Status | None, moment: float, now: float) -> None:
        status, follows = self.connector.status, self._reported
        self._reported = True
        if status == previous and follows:
            return
        self._start_over()
        self._since = moment if follows else now
        is_running = self.connector.id in self._fleet.transactions.running(self._charger.id)
        if previous == Status.CHARGING:
            self._delivered_at = self._since
        elif follows and previous not in IN_A_CHARGE:
            if status == Status.CHARGING and not is_running and self.connector.id:
                self._start_due_at = self._start_due_at or now + _START_DUE_S
            elif status in IN_A_CHARGE and previous == Status.PREPARING and is_running:
                # This is the first status of the charge, so it covers all of its samples.
                self._since = -inf

    def begin(self) -> None:
        self._start_due_at = self._export_wh = None
        self.saw_power = self._saw_current = False
        self._start_over()

    def end(self, moment: float) -> None:
        self._delivered_at = max(self._delivered_at, moment)
        self._start_over()

    def predates_pause(self, moment: float) -> bool:
        """Whether a reading was measured before the charging ended, and only arrived after that."""
        return moment < self._delivered_at - 1 and self.connector.status != Status.CHARGING

    def reading(
        self,
        transaction: Transaction | None,
        moment: float,
        layout: SampleLayout,
        reading: Reading,
    ) -> None:
        """Most readings are much like the one before, and need no second check."""
        steady = self._steady
        if steady is not None and steady[0] is layout and electrical.is_like(reading, steady[1]):
            return
        self._check(transaction, moment, layout, reading)
        is_well = (
            self.connector.status in (Status.CHARGING, None)
            and not self._streaks
            and reading.power_w != 0
            and not (transaction and was_refused(transaction))
        )
        self._steady = (layout, reading) if is_well else None

    def _check(
        self, transaction: Transaction | None, moment: float, layout: SampleLayout, reading: Reading
    ) -> None:
        earlier = self._checked
        if layout.not_comparable:
            reading = replace(reading, **dict.fromkeys(layout.not_comparable))
        self._checked = reading
        flow = electrical.flow(reading)
        settling_s = _AVERAGED_S if layout.is_clock_aligned else _SETTLING_S
        is_settled = self.connector.status == Status.CHARGING or moment > self._delivered_at + settling_s
        may_be_outdated = transaction and transaction.numbers and transaction.numbers.awaits_events(moment)
        if is_settled and moment >= self._since - 1 and not may_be_outdated:
            self._against_status(transaction, moment, reading, flow)
        if is_settled:
            self._against_itself(moment, reading, earlier, is_average=layout.is_clock_aligned)
        if transaction is not None:
            self._against_charge(transaction, moment, reading, flow)

    def review(self, now: float) -> None:
        """Call it when the charger has no backlog."""
        if self._start_due_at is not None and now > self._start_due_at:
            self._start_due_at = None
            self._note(
                rules.CHARGING_WITHOUT_TRANSACTION, "reported Charging, but no transaction was started"
            )

    def _against_status(
        self, transaction: Transaction | None, moment: float, reading: Reading, flow: str | None
    ) -> None:
        status, rule = self.connector.status, rules.POWER_WHILE_NOT_CHARGING
        if status == Status.CHARGING:
            if reading.power_w is not None and self._lasts(
                rules.CHARGING_WITHOUT_POWER, reading.power_w == 0, moment, _NO_POWER_S
            ):
                self._note(
                    rules.CHARGING_WITHOUT_POWER, f"is Charging with 0 W for over {duration(_NO_POWER_S)}"
                )
            return
        if not (status and status.is_listed):
            return
        if reading.power_w is not None or reading.current_a is not None:
            # With a car plugged in, the status Charging may still be on its way.
            is_sure = status in _NO_CAR and transaction is None
            if self._lasts(rule, flow, moment, _SETTLING_S) or (flow and is_sure):
                self._note(rule, f"is {status}, but its meter shows {flow}", status)
        elif reading.register_wh is not None:
            since, from_wh = self._idle_from = self._idle_from or (moment, reading.register_wh)
            counted_wh = reading.register_wh - from_wh
            allowed_wh = slack_wh(reading.register_wh) + electrical.STANDBY_W * (moment - since) / 3600
            # The first reading after a stop may come from another register than those before it.
            if self._lasts(rule, counted_wh > allowed_wh, moment, _SETTLING_S) and counted_wh:
                self._note(rule, f"is {status}, but its meter counted {energy(counted_wh)}", status)
            elif reading.register_wh < from_wh:
                self._idle_from = None

    def _against_itself(self, moment: float, reading: Reading, earlier: Reading, *, is_average: bool) -> None:
        amps = electrical.currents(reading)
        if negative := electrical.negative_import(reading, amps):
            self._note(rules.POWER_REVERSED, f"reports {negative}")
        if is_average:
            return
        if reading.power_w is not None and (amps or reading.voltage_v):
            mismatch = electrical.power_mismatch(reading, amps)
            # Power lags current, so only at the end of a flow may one reading show power alone.
            is_sure = mismatch and not self._saw_current and electrical.power_without_current(reading, amps)
            if self._lasts(rules.POWER_CURRENT_MISMATCH, mismatch, moment, 0, times=3) or is_sure:
                self._note(rules.POWER_CURRENT_MISMATCH, f"reports {mismatch}")
            self._saw_current = self._saw_current or any(amps)
        if reading.offered_a is not None or reading.offered_w is not None:
            excess = electrical.over_offer(reading, amps, earlier)
            if self._lasts(rules.OVER_OFFER, excess, moment, _SETTLING_S):
                self._note(rules.OVER_OFFER, f"delivers {excess}")

    def _against_charge(
        self, transaction: Transaction, moment: float, reading: Reading, flow: str | None
    ) -> None:
        exported = electrical.export(reading)
        if reading.export_wh is not None:
            self._export_wh = reading.export_wh if self._export_wh is None else self._export_wh
            if reading.export_wh - self._export_wh > slack_wh(reading.export_wh):
                exported = exported or f"an export of {energy(reading.export_wh - self._export_wh)}"
        # A car that feeds back also charges at other times, but never does both at once.
        has_charged = self.saw_power or (transaction.energy_wh or 0) > slack_wh(0)
        if exported and (not has_charged or (flow and electrical.export(reading))):
            self._note(rules.POWER_REVERSED, f"reports {exported} during a charge")
        self.saw_power = self.saw_power or flow is not None
        if was_refused(transaction) and moment > transaction.received_at + _START_DUE_S:
            is_unmetered = reading.power_w is None and reading.current_a is None
            if flow or (is_unmetered and self.connector.status == Status.CHARGING and moment >= self._since):
                self._fleet.refusals.charge_goes_on(self._charger, transaction)

    def _lasts(self, rule: Rule, holds: object, moment: float, for_s: float, times: int = 2) -> bool:
        if not holds:
            self._streaks.pop(rule, None)
            return False
        since, seen = self._streaks.get(rule, (moment, 0))
        self._streaks[rule] = (since, seen + 1)
        return seen + 1 >= times and moment - since >= for_s

    def _start_over(self) -> None:
        self._streaks.clear()
        self._idle_from = self._steady = None

    def _note(self, rule: Rule, predicate: str, subject: Status | None = None) -> None:
        number = self.connector.id
        self._fleet.findings.note(
            self._charger.id, rule, f"Connector {number} {predicate}.", subject=f"{number} {subject or ''}"
        )
