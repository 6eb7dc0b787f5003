"""What the readings of one attempt show. Only sums are kept, however many readings there are."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ocppctl.core.fleet.electrical import currents, flow
from ocppctl.core.reading import ALL_PHASES, LINES, Reading
from ocppctl.core.stacking import LimitStep
from ocppctl.core.supply import (
    Figure,
    drawn_lines,
    figure_in,
    is_one_load,
    live_lines,
    margin,
    register_power,
)
from ocppctl.formatting import power, quantity

LimitedBy = Literal["profile", "vehicle", "charger"]

_MOST_POINTS = 120
_REGISTER_SPAN_S = 60
_LOADED_A = 5
_MAINS_V = ((100, 135), (200, 260))
_SAG_SHARE = 0.05
_HOT_C, _RISE_C, _REDUCED_SHARE = 55, 10, 0.75
# From this state of charge on, a car reduces its power by itself.
_NEARLY_FULL = 80


class PowerLimit(NamedTuple):
    """What limited the power at one reading."""

    by: LimitedBy
    drawn: str
    offered: str
    phases: int
    step: LimitStep | None = None


class Sag(NamedTuple):
    line: str
    idle_v: float
    loaded_v: float
    loaded_a: float


class Heat(NamedTuple):
    temperature_c: float
    power_w: float


class Measurements:
    def __init__(self, *, keeps_points: bool) -> None:
        self.last: Reading | None = None
        self.last_at = 0.0
        self.peak_w: float | None = None
        self.count = self.flowing = 0
        self.taken_at = 0.0
        self.offered_nothing = self.offered_something = False
        self.points: list[tuple[float, float]] = []
        self._every, self._skipped = int(keeps_points), 0
        self._register: tuple[float, float] | None = None
        self._offer = Reading()
        self._votes: Counter[LimitedBy | None] = Counter()
        self._limits: dict[LimitedBy, tuple[float, PowerLimit]] = {}
        # By line and by current in steps of 4 A: the number of readings, and the sums of volts and amperes.
        self._voltages: dict[str, dict[int, tuple[int, float, float]]] = {}
        self._unloaded: Counter[tuple[str, bool]] = Counter()
        self.used_three_phases = False
        self._cool: Heat | None = None
        self._hottest_at_full_c = 0.0
        self.derating: tuple[Heat, Heat] | None = None

    def add(self, moment: float, reading: Reading, steps: Sequence[LimitStep]) -> None:
        self.count, self.taken_at = self.count + 1, moment
        mean = self._mean_power(moment, reading)
        if reading.offered_a is not None or reading.offered_w is not None:
            self._offer = reading
            self.offered_something |= bool(reading.offered_a or reading.offered_w)
            self.offered_nothing = not self.offered_something
        self._add_voltages(reading)
        figure = figure_in("W", reading, mean_power=mean)
        power_w = figure and (figure.low + figure.high) / 2
        is_certain = figure is not None and figure.high <= 1.3 * figure.low + 500
        if power_w is not None and is_certain:
            self._add_point(moment, power_w)
        is_measured = reading.power_w is not None or reading.current_a
        if flow(reading) if is_measured else mean and mean.low > 500:
            self.flowing += 1
            self.last, self.last_at = reading, moment
            limit = self._limit(reading, steps, mean)
            self._votes[limit and limit.by] += 1
            if limit and (power_w or 0) >= self._limits.get(limit.by, (0,))[0]:
                self._limits[limit.by] = (power_w or 0, limit)
            self._add_phases(reading)
            if power_w and is_certain:
                self.peak_w = max(self.peak_w or 0, power_w)
                self._add_heat(reading, power_w, limit)

    @property
    def limit(self) -> PowerLimit | None:
        """What mostly limited the power. Every car slows down as it fills, which counts for less."""
        votes = self._votes.copy()
        if (votes["profile"] + votes["charger"]) * 4 >= self.flowing:
            del votes["vehicle"]
        by = votes.most_common(1)[0][0] if votes else None
        return self._limits[by][1] if by in self._limits and by is not None else None

    @property
    def sag(self) -> Sag | None:
        found = []
        for line, steps in self._voltages.items():
            (idle, idle_v, idle_a), (loaded, loaded_v, loaded_a) = steps[min(steps)], steps[max(steps)]
            sag = Sag(line, idle_v / idle, loaded_v / loaded, loaded_a / loaded)
            # A battery's voltage also rises as its current falls, but it never falls when a charge begins.
            may_be_battery = line == ALL_PHASES and (min(steps) > 0 or next(iter(steps)) > 0)
            is_mains = any(low <= sag.idle_v <= high for low, high in _MAINS_V) and not may_be_battery
            is_loaded = sag.loaded_a - idle_a / idle > _LOADED_A
            if is_mains and is_loaded and sag.loaded_v < sag.idle_v * (1 - _SAG_SHARE):
                found.append(sag)
        return min(found, key=lambda each: each.loaded_v / each.idle_v, default=None)

    @property
    def unloaded_line(self) -> tuple[str, bool] | None:
        """A line with no current while both others had some, and whether it lacked voltage too."""
        for (line, is_dead), readings in self._unloaded.most_common(1):
            if readings * 2 > self.flowing:
                return line, is_dead
        return None

    def describe_last(self) -> str:
        reading = self.last or Reading()
        volts = list((live_lines(reading) or reading.voltage_v or {}).values())
        parts = [
            reading.power_w is not None and power(reading.power_w),
            currents(reading) and "/".join(f"{each:.1f}" for each in currents(reading)) + " A",
            volts and "/".join(f"{each:.0f}" for each in volts[:3]) + " V",
            reading.temperature_c is not None and quantity(reading.temperature_c, "°C", 0),
        ]
        return ", ".join(each for each in parts if isinstance(each, str))

    def _mean_power(self, moment: float, reading: Reading) -> Figure | None:
        earlier = self._register
        if reading.register_wh is None or (earlier and moment - earlier[0] < _REGISTER_SPAN_S):
            return None
        self._register = (moment, reading.register_wh)
        if earlier is None or reading.power_w is not None or (self.last and self.last.power_w is not None):
            return None
        return register_power([earlier, self._register])

    def _add_point(self, moment: float, power_w: float) -> None:
        self._skipped += 1
        if self._every and self._skipped >= self._every:
            self.points.append((moment, power_w))
            self._skipped = 0
            if len(self.points) > _MOST_POINTS:
                self.points, self._every = self.points[::2], 2 * self._every

    def _limit(self, reading: Reading, steps: Sequence[LimitStep], mean: Figure | None) -> PowerLimit | None:
        phases = len(drawn_lines(reading))
        for step in steps:
            figure = figure_in(step.unit, reading, step.phases, mean_power=mean)
            slack = margin(step.limit, step.unit)
            if figure and figure.low <= step.limit + slack and figure.high >= step.limit - slack:
                limit = Figure(step.limit, step.limit).text(step.unit)
                # A range that merely contains the limit proves nothing.
                is_shown = figure.low >= step.limit - 2 * slack or figure.high <= step.limit + 2 * slack
                return (
                    PowerLimit("profile", figure.text(step.unit), limit, phases, step) if is_shown else None
                )
        offers = []
        for unit, offered in (("A", self._offer.offered_a), ("W", self._offer.offered_w)):
            if offered and (figure := figure_in(unit, reading, mean_power=mean)):
                least = offered - 1.5 * margin(offered, unit)
                if figure.high < least or figure.low >= least:
                    by: LimitedBy = "vehicle" if figure.high < least else "charger"
                    offers.append(
                        PowerLimit(by, figure.text(unit), Figure(offered, offered).text(unit), phases)
                    )
        # A car that takes all of either offer is held back by that one.
        return min(offers, key=lambda each: each.by != "charger", default=None)

    def _add_voltages(self, reading: Reading) -> None:
        for line, volts in (reading.voltage_v or {}).items():
            amperes = (reading.current_a or {}).get(line)
            if (
                amperes is not None
                and 0 <= amperes < 100
                and 80 < volts < 300
                and line in (*LINES, ALL_PHASES)
            ):
                steps = self._voltages.setdefault(line, {})
                readings, all_v, all_a = steps.get(int(amperes // 4), (0, 0, 0))
                steps[int(amperes // 4)] = (readings + 1, all_v + volts, all_a + amperes)

    def _add_phases(self, reading: Reading) -> None:
        drawn, amperes = drawn_lines(reading), reading.current_a or {}
        self.used_three_phases |= len(drawn) == len(LINES)
        uses_two = len(drawn) == 2 and min(drawn.values()) > _LOADED_A and not is_one_load(reading)
        if uses_two and all(line in amperes for line in LINES):
            (line,) = set(LINES) - drawn.keys()
            live = live_lines(reading)
            self._unloaded[line, bool(live) and line in (reading.voltage_v or {}) and line not in live] += 1

    def _add_heat(self, reading: Reading, power_w: float, limit: PowerLimit | None) -> None:
        if reading.temperature_c is None:
            return
        now, cool = Heat(reading.temperature_c, power_w), self._cool
        if cool is None or power_w > 1.05 * cool.power_w:
            self._cool = now
        elif (
            now.temperature_c >= max(_HOT_C, cool.temperature_c + _RISE_C)
            and power_w <= _REDUCED_SHARE * cool.power_w
            and (reading.soc_percent or 0) < _NEARLY_FULL
            and not (limit and limit.by == "profile")
            # A car that is nearly full draws less, and then the charger cools down.
            and now.temperature_c > self._hottest_at_full_c
        ):
            self.derating = (cool, now)
        if self._cool and power_w > _REDUCED_SHARE * self._cool.power_w:
            self._hottest_at_full_c = now.temperature_c
