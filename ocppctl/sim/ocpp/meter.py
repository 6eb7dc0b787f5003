"""A car and the meter that it draws through. Every reading comes from the same volts and amperes."""

import math
import random
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ocppctl.sim.ocpp.options import SimOptions

VOLTAGE_V = 230.0
MEASURANDS = (
    "Energy.Active.Import.Register", "Power.Active.Import", "Current.Import", "Current.Offered",
    "Power.Offered", "Voltage", "Frequency", "SoC", "Temperature",
)  # fmt: skip
_AMBIENT_C = 21.0
# A car stays a little under what it is offered, which keeps a limit in watts even when the voltage is high.
_DRAWN_SHARE = 0.985


class SignedRecord(NamedTuple):
    text: str
    public_key: str


class SimSample(NamedTuple):
    measurand: str
    amount: float
    digits: int
    unit: str
    location: str
    phase: str | None = None


class SimReading(NamedTuple):
    timestamp: str
    context: str
    samples: list[SimSample]
    signed: SignedRecord | None = None


@dataclass(slots=True)
class Car:
    soc_percent: float = 35.0
    capacity_wh: float = 60_000.0
    max_current_a: float = math.inf
    swing: float = 0.0  # the share of its current that comes and goes
    automatic: bool = False  # leaves by itself after its transaction
    gone: bool = False  # unplugged, but the charger has not noticed

    def draw_a(self, offered_a: float, moment: float) -> float:
        if self.gone or self.soc_percent >= 100:
            return 0.0
        taper = min(1.0, 0.2 + (100 - self.soc_percent) / 25)
        wave = 1 - self.swing * (1 + math.sin(moment / 6 + self.capacity_wh)) / 2
        return min(offered_a, self.max_current_a) * _DRAWN_SHARE * taper * wave


class Meter:
    """Power is constant between calls of `update`, so the register is exactly its integral."""

    def __init__(self, options: SimOptions, chance: random.Random) -> None:
        self._faults, self._chance = options.faults, chance
        self.register_wh = float(chance.randrange(100_000, 5_000_000))
        self.offered_a, self.offered_phases = 0.0, options.phases
        self.volts = [VOLTAGE_V] * options.phases
        self.amperes = [0.0] * options.phases
        self.temperature_c = _AMBIENT_C
        self.car: Car | None = None
        self._updated = time.monotonic()

    @property
    def power_w(self) -> float:
        return sum(volts * amperes for volts, amperes in zip(self.volts, self.amperes, strict=True))

    def update(self, offered_a: float, phases: int) -> None:
        """Count what has flowed so far, then let the car respond to this offer."""
        now = time.monotonic()
        self._integrate(now - self._updated)
        self._updated, self.offered_a, self.offered_phases = now, offered_a, phases
        draw_a = self.car.draw_a(offered_a, now) if self.car else 0.0
        grid_v = 160.0 if "bad-voltage" in self._faults else VOLTAGE_V
        self.volts = [grid_v + self._chance.uniform(-1.2, 1.2) for _ in self.volts]
        self.amperes = [draw_a if phase < phases else 0.0 for phase in range(len(self.volts))]
        if "phase-imbalance" in self._faults:
            self.volts[-1] -= 22
            self.amperes[-1] /= 3

    def _integrate(self, elapsed_s: float) -> None:
        energy_wh = self.power_w * elapsed_s / 3600
        if "register-backwards" not in self._faults:
            self.register_wh += energy_wh * (3 if "energy-mismatch" in self._faults else 1)
        if self.car:
            self.car.soc_percent = min(100.0, self.car.soc_percent + 100 * energy_wh / self.car.capacity_wh)
        settled_c = _AMBIENT_C + max(self.amperes) * 0.7
        self.temperature_c += (settled_c - self.temperature_c) * (1 - math.exp(-elapsed_s / 120))

    def read_register_wh(self) -> float:
        if "register-backwards" in self._faults:
            self.register_wh -= 25
        return self.register_wh

    def read_whole_wh(self) -> int:
        """For a start or a stop. The register moves up to it, so that no later reading is lower."""
        self.register_wh = float(math.ceil(self.read_register_wh()))
        return int(self.register_wh)

    def frequency_hz(self) -> float:
        return (43.0 if "bad-frequency" in self._faults else 50.0) + self._chance.uniform(-0.03, 0.03)


def sample(meters: Sequence[Meter], measurands: Iterable[str], *, inlet: bool) -> list[SimSample]:
    """The samples of one connector's meter, or of all of them together at the inlet."""
    return [each for measurand in measurands for each in _read(meters, measurand, inlet)]


def _read(meters: Sequence[Meter], name: str, inlet: bool) -> Iterator[SimSample]:
    first, where = meters[0], "Inlet" if inlet else "Outlet"
    match name:
        case "Energy.Active.Import.Register":
            yield SimSample(name, sum(meter.read_register_wh() for meter in meters), 2, "Wh", where)
        case "Power.Active.Import":
            yield SimSample(name, sum(meter.power_w for meter in meters), 0, "W", where)
        case "Current.Import":
            for phase in range(len(first.amperes)):
                yield SimSample(
                    name, sum(meter.amperes[phase] for meter in meters), 2, "A", where, f"L{phase + 1}"
                )
        case "Voltage":
            for phase, volts in enumerate(first.volts):
                yield SimSample(name, volts, 1, "V", where, f"L{phase + 1}-N")
        case "Current.Offered":
            yield SimSample(name, sum(meter.offered_a for meter in meters), 1, "A", where)
        case "Power.Offered":
            offered_a = sum(meter.offered_a * meter.offered_phases for meter in meters)
            yield SimSample(name, offered_a * VOLTAGE_V, 0, "W", where)
        case "Frequency":
            yield SimSample(name, first.frequency_hz(), 2, "Hz", where)
        case "SoC" if first.car and not inlet:
            yield SimSample(name, first.car.soc_percent, 0, "Percent", "EV")
        case "Temperature":
            yield SimSample(name, max(meter.temperature_c for meter in meters), 1, "Celsius", "Body")
