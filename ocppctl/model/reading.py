"""Samples, and the one reading that a set of them amounts to."""

import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

from ocppctl.model import Json

REGISTER = "Energy.Active.Import.Register"
POWER = "Power.Active.Import"
CURRENT = "Current.Import"
VOLTAGE = "Voltage"
ALL_PHASES = "all"

# A value is text when it is signed data or no number at all. It is stored, but never read.
Value = float | str


class Quantity(NamedTuple):
    """What a sample measures, in base units (Wh, W, A, V, Celsius)."""

    measurand: str
    unit: str | None
    phase: str | None = None
    location: str = "Outlet"
    context: str = "Sample.Periodic"


@dataclass(slots=True)
class Reading:
    """None means that the charger did not say."""

    power_w: float | None = None
    register_wh: float | None = None
    current_a: dict[str, float] | None = None
    voltage_v: dict[str, float] | None = None
    soc_percent: float | None = None
    temperature_c: float | None = None
    frequency_hz: float | None = None
    offered_a: float | None = None
    offered_w: float | None = None

    def to_json(self) -> Json:
        return {
            "powerW": self.power_w,
            "registerWh": self.register_wh,
            "currentA": self.current_a,
            "voltageV": self.voltage_v,
            "socPercent": self.soc_percent,
            "temperatureC": self.temperature_c,
            "frequencyHz": self.frequency_hz,
            "offeredA": self.offered_a,
            "offeredW": self.offered_w,
        }


_SUMMED = {"power_w": (POWER, "W"), "register_wh": (REGISTER, "Wh"), "offered_w": ("Power.Offered", "W")}
_BY_PHASE = {"current_a": (CURRENT, "A"), "voltage_v": (VOLTAGE, "V")}
_HIGHEST = {
    "soc_percent": ("SoC", "Percent"),
    "temperature_c": ("Temperature", "Celsius"),
    "frequency_hz": ("Frequency", "Hertz"),
    "offered_a": ("Current.Offered", "A"),
}
_NEAREST_THE_CAR = {"Outlet": 0, "Cable": 1, "EV": 2, "Body": 3, "Inlet": 4}
_BASELINES = ("Transaction.Begin", "Interruption.Begin")


class Layout:
    """The quantities of one set of samples, and where each part of a reading stands among them.

    A charger sends the same quantities every time, so the choosing is done once.
    """

    __slots__ = ("_by_phase", "_highest", "_summed", "digest", "quantities", "text")

    def __init__(self, quantities: Sequence[Quantity], unreadable: Iterable[int] = ()) -> None:
        self.quantities = quantities
        self.text = json.dumps(quantities, separators=(",", ":"))
        self.digest = zlib.crc32(self.text.encode())
        skipped = set(unreadable)
        usable = [(place, quantity) for place, quantity in enumerate(quantities) if place not in skipped]
        self._summed = [(f, p) for f, what in _SUMMED.items() if (p := _addends(_best(usable, *what)))]
        self._by_phase = [(f, at) for f, what in _BY_PHASE.items() if (at := _best(usable, *what))]
        self._highest = [(f, at) for f, what in _HIGHEST.items() if (at := _best(usable, *what))]

    def read(self, values: Sequence[Value], live: Reading | None = None) -> Reading:
        """The reading in `values`. What it has is also written over `live`; what it lacks stays."""
        numbers = cast("Sequence[float]", values)
        found: Json = {}
        for name, places in self._summed:
            found[name] = (
                numbers[places[0]] if len(places) == 1 else round(sum(numbers[p] for p in places), 6)
            )
        for name, phases in self._by_phase:
            found[name] = {phase: numbers[place] for phase, place in phases.items()}
        for name, phases in self._highest:
            found[name] = max([numbers[place] for place in phases.values()])
        if live is not None:
            for name, value in found.items():
                setattr(live, name, value)
        return Reading(**found)


def _best(usable: Sequence[tuple[int, Quantity]], measurand: str, unit: str) -> dict[str, int]:
    """The place of each phase of one measurand, taken from a single location.

    Some chargers repeat the transaction's opening register beside every reading, so that one never
    counts. Other opening values count only where nothing fresher came with them.
    """
    ranked: dict[tuple[bool, int], dict[str, int]] = {}
    for place, quantity in usable:
        if (quantity.measurand, quantity.unit) != (measurand, unit):
            continue
        if measurand == REGISTER and quantity.context == "Transaction.Begin":
            continue
        rank = (quantity.context in _BASELINES, _NEAREST_THE_CAR.get(quantity.location, 5))
        phases = ranked.setdefault(rank, {})
        if len(phases) < 16:
            phases[(quantity.phase or ALL_PHASES).removesuffix("-N")[:16]] = place
    return ranked[min(ranked)] if ranked else {}


def _addends(phases: dict[str, int]) -> list[int]:
    """The total where there is one, else the three lines. Never both."""
    if ALL_PHASES in phases:
        return [phases[ALL_PHASES]]
    return [place for phase, place in phases.items() if phase in ("L1", "L2", "L3")]
