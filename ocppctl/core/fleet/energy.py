"""A transaction's energy from its register, and noticing when the figures make no sense."""

from dataclasses import dataclass
from math import inf

from ocppctl.core import rules
from ocppctl.core.fleet.findings import Findings
from ocppctl.core.reading import ALL_PHASES, Reading
from ocppctl.core.transaction import Transaction

# Samples in kWh with one decimal may fall this far short of a meterStart in Wh.
ROUNDING_WH = 100
# No charge shows more than a large battery, for times we cannot trust, plus a megawatt since its start.
_BATTERY_WH = 100_000
_MOST_POWER_W = 1_000_000
# A megawatt charger (MCS) gives up to 3,000 A at 1,500 V. Even at that voltage, a megawatt is over 600 A.
# The register alone proves nothing: that of a 3.7 kW charger with a wrong unit rises just as fast.
_MOST_MCS_POWER_W = 4_500_000
_LEAST_MCS_A, _MOST_MCS_A = 600, 3000
# Some registers step in whole kWh.
_COARSE_STEP_WH = 1100
# Two reads of one register may differ by this much.
_JITTER_WH = 10
_MOST_AC_POWER_W = 50_000
# Between two samples a car may pause or peak unseen, so one interval proves little.
_LEAST_INTERVALS = 3


@dataclass(slots=True)
class _Balance:
    """The energy that a transaction's power samples allow for, beside what its register counted."""

    moment: float
    power_w: float
    register_wh: float
    least_wh: float = 0
    most_wh: float = 0
    counted_wh: float = 0
    intervals: int = 0
    saw_power: bool = False


def slack_wh(register_wh: float) -> float:
    """How far the difference of two readings of this register may be off through rounding."""
    return _COARSE_STEP_WH if register_wh % 1000 == 0 else 2 * ROUNDING_WH


def fell(before_wh: float, after_wh: float) -> bool:
    """Whether a register went back by more than the rounding of either value explains."""
    fall_wh = before_wh - after_wh
    return fall_wh > _JITTER_WH and fall_wh >= _step_wh(after_wh) and fall_wh > _step_wh(before_wh) / 2


def continues(before_wh: float, reading: Reading, elapsed_s: float) -> bool:
    """Whether the register of a reading can be the one that showed `before_wh` a while ago."""
    after_wh = reading.register_wh or 0
    most_wh = max(_MOST_AC_POWER_W, 2 * (reading.power_w or 0)) * max(elapsed_s, 0) / 3600 + _COARSE_STEP_WH
    return not fell(before_wh, after_wh) and after_wh - before_wh <= most_wh


def _step_wh(register_wh: float) -> float:
    return next((step for step in (1000, ROUNDING_WH) if register_wh and register_wh % step == 0), 1)


def _believable_wh(transaction: Transaction, moment: float) -> float:
    elapsed_s = moment - (transaction.started_at or moment)
    power_w = _MOST_MCS_POWER_W if _MOST_POWER_W < transaction.peak_w <= _MOST_MCS_POWER_W else _MOST_POWER_W
    return _BATTERY_WH + (power_w * elapsed_s / 3600 if elapsed_s > 0 else 0)


class Energy:
    def __init__(self, findings: Findings) -> None:
        self._note = findings.note
        self._balances: dict[int, _Balance] = {}

    def take_current(self, transaction: Transaction, amperes: dict[str, float]) -> None:
        """For a reading without power. A megawatt charger gives direct current, which has no phases."""
        if not transaction.peak_w and _LEAST_MCS_A < amperes.get(ALL_PHASES, 0) <= _MOST_MCS_A:
            transaction.peak_w = _MOST_MCS_POWER_W

    def count(
        self, transaction: Transaction, moment: float, register_wh: float, before_wh: float | None
    ) -> None:
        if transaction.baseline_wh is None and transaction.meter_start_wh is not None:
            transaction.baseline_wh = self._baseline(
                transaction, transaction.meter_start_wh, moment, register_wh
            )
        elif before_wh is not None and register_wh < before_wh and fell(before_wh, register_wh):
            self.went_backwards(transaction.charger, before_wh, register_wh)
        if transaction.baseline_wh is None:
            return
        energy_wh = register_wh - transaction.baseline_wh
        if energy_wh > _believable_wh(transaction, moment):
            message = f"The energy register jumped to {register_wh:.10g} Wh, which is left out of the energy."
            self._note(transaction.charger, rules.REGISTER_JUMP, message)
        elif energy_wh > (transaction.energy_wh or 0):
            transaction.energy_wh = round(energy_wh, 3)

    def start_over(self, transaction: Transaction) -> None:
        self._balances.pop(transaction.key, None)
        if transaction.meter_start_wh is not None:
            transaction.baseline_wh, transaction.energy_wh = None, 0

    def interrupt(self, transaction: Transaction) -> None:
        """Across a change of status, two samples say nothing of the power between them."""
        if balance := self._balances.get(transaction.key):
            balance.moment = inf

    def settle(self, transaction: Transaction) -> None:
        """At the stop its two meter values rule, whatever the samples said."""
        self._balances.pop(transaction.key, None)
        start_wh, stop_wh = transaction.meter_start_wh, transaction.meter_stop_wh
        sampled_wh = None if transaction.baseline_wh is None else transaction.energy_wh
        if start_wh is None or stop_wh is None:
            transaction.energy_wh = sampled_wh
            return
        if stop_wh < start_wh - ROUNDING_WH or fell(start_wh, stop_wh):
            transaction.energy_wh = None
            transaction.note("meter went backwards")
            self.went_backwards(transaction.charger, start_wh, stop_wh)
            return
        energy_wh = transaction.energy_wh = max(0, round(stop_wh - start_wh, 3))
        if energy_wh < (sampled_wh or 0) - _COARSE_STEP_WH:
            doubt = f"less than the {sampled_wh:.10g} Wh that its samples showed"
        elif energy_wh > _believable_wh(transaction, transaction.stopped_at or 0):
            doubt = "more than any charger delivers in that time"
        else:
            return
        transaction.note("energy is doubtful")
        message = f"The start and stop of transaction {transaction.id} give {energy_wh:.10g} Wh, {doubt}."
        self._note(transaction.charger, rules.STOP_ENERGY_DOUBTFUL, message)

    def compare_idle(self, charger: str, before_wh: float, after_wh: float) -> None:
        is_rounded_away = after_wh == 0 and before_wh < 1000
        if after_wh < before_wh - ROUNDING_WH and fell(before_wh, after_wh) and not is_rounded_away:
            self.went_backwards(charger, before_wh, after_wh)

    def went_backwards(self, charger: str, before_wh: float, after_wh: float) -> None:
        message = f"The energy register fell from {before_wh:.10g} Wh to {after_wh:.10g} Wh."
        self._note(charger, rules.REGISTER_BACKWARDS, message)

    def compare_power(
        self, transaction: Transaction, moment: float, power_w: float, register_wh: float
    ) -> None:
        """Compare the register with power over time. Call it before `count`."""
        if power_w > transaction.peak_w:
            transaction.peak_w = power_w
        balance = self._balances.get(transaction.key)
        if balance is None:
            self._balances[transaction.key] = _Balance(moment, power_w, register_wh, saw_power=power_w != 0)
            return
        hours = (moment - balance.moment) / 3600
        low_w, high_w = (
            (power_w, balance.power_w) if power_w < balance.power_w else (balance.power_w, power_w)
        )
        if power_w and not balance.saw_power:
            balance.saw_power, balance.counted_wh, balance.intervals = True, 0, 0
        # A power of 0 is a pause, unless the meter has never shown any other.
        if hours > 0 and (low_w > 0 or not balance.saw_power) and register_wh >= balance.register_wh:
            balance.least_wh += low_w * hours
            balance.most_wh += high_w * hours
            balance.counted_wh += register_wh - balance.register_wh
            balance.intervals += low_w > 0 or register_wh > balance.register_wh
        balance.moment, balance.power_w, balance.register_wh = moment, power_w, register_wh
        if balance.least_wh / 2 <= balance.counted_wh <= balance.most_wh * 2:
            return
        slack = slack_wh(register_wh)
        if not balance.least_wh / 2 - slack <= balance.counted_wh <= balance.most_wh * 2 + slack and (
            balance.intervals >= _LEAST_INTERVALS or _is_wrong_unit(balance)
        ):
            self._note(transaction.charger, rules.ENERGY_POWER_MISMATCH, _mismatch(balance))
            del self._balances[transaction.key]

    def _baseline(
        self, transaction: Transaction, start_wh: float, moment: float, first_wh: float
    ) -> float | None:
        """Judge from a transaction's first sample whether its samples count from meterStart."""
        believable_wh = _believable_wh(transaction, moment)
        is_below = first_wh < start_wh - ROUNDING_WH and fell(start_wh, first_wh)
        if not is_below and first_wh - start_wh <= believable_wh:
            return start_wh
        if first_wh == 0:
            # Either way this is no energy yet, and it may only be a meter that has not been read.
            return None
        if 0 < first_wh < min(start_wh / 2, believable_wh):
            baseline_wh, counted = 0.0, "from zero"
        else:
            baseline_wh, counted = first_wh, "from the first sample"
        transaction.note(f"samples counted {counted}")
        message = f"meterStart is {start_wh:.10g} Wh but the first sample is {first_wh:.10g} Wh."
        self._note(
            transaction.charger, rules.MIXED_BASELINES, f"{message} Until the stop, energy counts {counted}."
        )
        return baseline_wh


def _is_wrong_unit(balance: _Balance) -> bool:
    counted_wh, expected_wh = balance.counted_wh, (balance.least_wh + balance.most_wh) / 2
    return 0 < counted_wh < expected_wh / 300 or 0 < expected_wh < counted_wh / 300


def _mismatch(balance: _Balance) -> str:
    counted_wh, expected_wh = balance.counted_wh, (balance.least_wh + balance.most_wh) / 2
    cause = ", so a unit is probably wrong by a factor of 1000" if _is_wrong_unit(balance) else ""
    return (
        f"The register counted {counted_wh:.0f} Wh, but power "
        f"over time gives about {expected_wh:.0f} Wh{cause}."
    )
