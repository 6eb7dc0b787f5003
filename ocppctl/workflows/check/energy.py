"""The test of whether the energy register agrees with the power during the test charge."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from ocppctl.core.events import MeterEvent, StatusEvent
from ocppctl.core.reading import POWER, REGISTER
from ocppctl.core.statuses import Status
from ocppctl.formatting import duration
from ocppctl.workflows.check.charging_tests import running_charge
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.outcome import Failed, NotSupported, Skipped
from ocppctl.workflows.check.sampling import MEASURE_S, charge_readings, never_reports, sample_until

_ENERGY_TOLERANCE = 0.15
# The energy must be this many times what the meter's rounding could hide.
_CLEAR_OF_ROUNDING = 8
# Less than this is the charger's own electronics, or noise.
_FLOWING_W = 100
_LONGEST_REFRESH_S = 240


class Balance(NamedTuple):
    counted_wh: float
    least_wh: float
    most_wh: float
    rounding_wh: float
    span_s: float

    @property
    def agrees(self) -> bool:
        low, high = self.least_wh * (1 - _ENERGY_TOLERANCE), self.most_wh * (1 + _ENERGY_TOLERANCE)
        return low - self.rounding_wh <= self.counted_wh <= high + self.rounding_wh

    @property
    def is_conclusive(self) -> bool:
        """Whether a wrong register would have shown."""
        doubt_wh = self.rounding_wh + (self.most_wh - self.least_wh) / 2
        return self.least_wh >= _CLEAR_OF_ROUNDING * doubt_wh


class _Point(NamedTuple):
    moment: float
    power_w: float
    register_wh: float


def balance(found: Sequence[MeterEvent], pauses: Sequence[float] = ()) -> Balance | None:
    """Over the longest run of readings without a pause. `pauses` are the times of suspended statuses.

    Between two readings of a run, the power is taken to have stayed between theirs.
    """
    points = max(_runs(found, pauses), key=lambda run: run[-1].moment - run[0].moment, default=[])
    if len(points) < 2:
        return None
    least_wh, most_wh = (
        sum(
            pick(one.power_w, two.power_w) * (two.moment - one.moment) / 3600 for one, two in pairwise(points)
        )
        for pick in (min, max)
    )
    tick_s = 1 if all(point.moment % 1 == 0 for point in points) else 0.05
    rounding_wh = _step_wh(points) + max(point.power_w for point in points) * tick_s / 3600
    first, last = points[0], points[-1]
    return Balance(
        last.register_wh - first.register_wh, least_wh, most_wh, rounding_wh, last.moment - first.moment
    )


def _runs(found: Sequence[MeterEvent], pauses: Sequence[float]) -> list[list[_Point]]:
    runs: list[list[_Point]] = [[]]
    arrived = -math.inf
    for measured_at, group in groupby(found, lambda each: each.measured_at):
        # Power and energy may come in messages of their own.
        parts = list(group)[::-1]
        power_w = next((each.power_w for each in parts if each.power_w is not None), None)
        register_wh = next((each.register_wh for each in parts if each.register_wh is not None), None)
        has_paused = any(arrived <= moment <= parts[0].time for moment in pauses)
        if has_paused or (power_w is not None and power_w < _FLOWING_W):
            runs.append([])
        arrived = parts[0].time
        if power_w is not None and power_w >= _FLOWING_W and register_wh is not None:
            runs[-1].append(_Point(measured_at, power_w, register_wh))
    return [run for run in runs if run]


def _step_wh(points: Sequence[_Point]) -> float:
    """The register's resolution. One that stands still between readings moves in steps of its own."""
    digit_wh = next(
        (step for step in (1000, 100, 10, 1) if all(p.register_wh % step == 0 for p in points)), 0.1
    )
    moves_wh = [two.register_wh - one.register_wh for one, two in pairwise(points)]
    return max(digit_wh, *moves_wh) if 0 in moves_wh else digit_wh


async def energy_test(context: CheckContext) -> str:
    number = running_charge(context).connector
    # Some meters refresh the register only for each periodic reading.
    refresh_s = min(context.sample_interval_s, _LONGEST_REFRESH_S)
    least_s = context.job.timeout_or(MEASURE_S) / 12

    def measure() -> Balance | None:
        statuses = context.recorder.since(StatusEvent)
        pauses = [
            each.time for each in statuses if each.connector == number and each.status is not Status.CHARGING
        ]
        return balance(charge_readings(context), pauses)

    def missing() -> str | None:
        found = charge_readings(context)
        seen = {POWER: {each.power_w for each in found}, REGISTER: {each.register_wh for each in found}}
        for measurand, values in seen.items():
            if values <= {None} and never_reports(context, measurand):
                return measurand
        return None

    def is_settled() -> bool:
        # A mismatch gets all the time there is, because the register may still catch up.
        now = measure()
        return now.agrees and now.is_conclusive and now.span_s >= least_s if now else bool(missing())

    await sample_until(
        context, "the meter to count some energy", is_settled, max(MEASURE_S, 1.25 * refresh_s)
    )
    if (found := measure()) is None:
        if measurand := missing():
            raise NotSupported(f"The charger does not report {measurand}, so nothing can be compared.")
        if not charge_readings(context):
            raise context.refusal("The charger sent no reading during the test charge.")
        raise context.refusal("No two readings in a row showed power flowing. Does the car take a charge?")
    figures = (
        f"In {duration(found.span_s)} the register counted {found.counted_wh:.1f} Wh, "
        f"and the reported power amounts to {(found.least_wh + found.most_wh) / 2:.1f} Wh."
    )
    may_be_unrefreshed = found.counted_wh == 0 and found.span_s < refresh_s
    if not found.agrees and not may_be_unrefreshed:
        raise Failed(figures)
    if not found.agrees or not found.is_conclusive:
        raise Skipped(
            f"{figures} That is too little to judge, given the meter's steps and the changes in power. "
            "A longer --timeout measures for longer."
        )
    return figures


TESTS: dict[str, Test] = {"energy": energy_test}
