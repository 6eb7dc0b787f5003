"""Samples, and the one reading that a set of them amounts to."""

import json
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NamedTuple

from ocppctl.core import Json
from ocppctl.slicing import sliced

REGISTER = "Energy.Active.Import.Register"
POWER = "Power.Active.Import"
CURRENT = "Current.Import"
VOLTAGE = "Voltage"
FREQUENCY = "Frequency"
ALL_PHASES = "all"
LINES = ("L1", "L2", "L3")

# A value is text when it is signed data or no number at all. It is stored, but never read.
SampleValue = float | str
_Picker = Callable[[Sequence[Any]], Any]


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
    # These only serve to check the direction.
    export_w: float | None = None
    export_a: float | None = None
    export_wh: float | None = None
    least_phase_w: float | None = None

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


_SUMMED = {
    "power_w": (POWER, "W"),
    "register_wh": (REGISTER, "Wh"),
    "offered_w": ("Power.Offered", "W"),
    "export_w": ("Power.Active.Export", "W"),
    "export_wh": ("Energy.Active.Export.Register", "Wh"),
}
_BY_PHASE = {"current_a": (CURRENT, "A"), "voltage_v": (VOLTAGE, "V")}
_HIGHEST = {
    "soc_percent": ("SoC", "Percent"),
    "temperature_c": ("Temperature", "Celsius"),
    "frequency_hz": (FREQUENCY, "Hertz"),
    "offered_a": ("Current.Offered", "A"),
    "export_a": ("Current.Export", "A"),
}
_NEAREST_THE_CAR = {"Outlet": 0, "Cable": 1, "EV": 2, "Body": 3, "Inlet": 4}
_USUAL = Quantity("", None)[3:]
_BASELINES = ("Transaction.Begin", "Interruption.Begin")
_AT_A_CHANGE = (*_BASELINES, "Transaction.End", "Interruption.End")


class SampleLayout:
    """The quantities of one set of samples, and where each part of a reading stands among them.

    A charger sends the same quantities every time, so the choosing is done once.
    """

    __slots__ = (
        "_pickers",
        "baseline",
        "digest",
        "is_clock_aligned",
        "location_rank",
        "names",
        "not_comparable",
        "quantities",
        "text",
    )

    def __init__(self, quantities: Sequence[Quantity], unreadable: Iterable[int] = ()) -> None:
        self.quantities = quantities
        self.text = json.dumps(
            [each[:3] if each[3:] == _USUAL else each for each in sliced(quantities)], separators=(",", ":")
        )
        self.digest = zlib.crc32(self.text.encode())
        skipped = set(unreadable)
        usable = [(place, quantity) for place, quantity in enumerate(quantities) if place not in skipped]
        metered = _best(usable, REGISTER, "Wh") or _best(usable, POWER, "W")
        # How far from the car its energy or power is measured, if it has either.
        self.location_rank = min((_distance(quantities[place]) for place in metered.values()), default=None)
        chosen = {name: _best(usable, *what) for name, what in (_SUMMED | _BY_PHASE | _HIGHEST).items()}
        chosen["least_phase_w"] = {line: place for line, place in chosen["power_w"].items() if line in LINES}
        pickers = (
            *((name, _total(chosen[name])) for name in _SUMMED),
            *((name, _by_phase(chosen[name])) for name in _BY_PHASE),
            *((name, _extreme(max, chosen[name])) for name in _HIGHEST),
            ("least_phase_w", _extreme(min, chosen["least_phase_w"])),
        )
        self._pickers = [(name, pick) for name, pick in pickers if pick is not None]
        self.names = frozenset(name for name, _ in self._pickers)
        # What was measured at a change or away from the car says nothing of the flow to the car.
        self.not_comparable = [
            name
            for name in self.names
            if any(_is_apart(quantities[place]) for place in chosen[name].values())
        ]
        self.is_clock_aligned = any(each.context == "Sample.Clock" for each in quantities)
        # The register at the start of the transaction, if that is the only one here.
        opening = [
            (place, each._replace(context="")) for place, each in sliced(usable) if each.measurand == REGISTER
        ]
        self.baseline = None if "register_wh" in self.names else _total(_best(opening, REGISTER, "Wh"))

    def read(self, values: Sequence[SampleValue], live: Reading | None = None) -> Reading:
        """The reading in `values`. What it has is also written over `live`; what it lacks stays."""
        reading = Reading()
        for name, pick in self._pickers:
            setattr(reading, name, value := pick(values))
            if live is not None:
                setattr(live, name, value)
        return reading


def _distance(quantity: Quantity) -> int:
    return _NEAREST_THE_CAR.get(quantity.location, len(_NEAREST_THE_CAR))


def _is_apart(quantity: Quantity) -> bool:
    return quantity.context in _AT_A_CHANGE or _distance(quantity) > _NEAREST_THE_CAR["EV"]


def _best(usable: Sequence[tuple[int, Quantity]], measurand: str, unit: str) -> dict[str, int]:
    """The place of each phase of one measurand, taken from a single location.

    Some chargers repeat the transaction's opening register beside every reading, so that one never
    counts. Other opening values count only where nothing fresher came with them.
    """
    ranked: dict[tuple[bool, int], dict[str, int]] = {}
    for place, quantity in sliced(usable):
        if (quantity.measurand, quantity.unit) != (measurand, unit):
            continue
        if measurand == REGISTER and quantity.context == "Transaction.Begin":
            continue
        rank = (quantity.context in _BASELINES, _distance(quantity))
        phases = ranked.setdefault(rank, {})
        if len(phases) < 16:
            phases[(quantity.phase or ALL_PHASES).removesuffix("-N")[:16]] = place
    return ranked[min(ranked)] if ranked else {}


def _total(phases: dict[str, int]) -> _Picker | None:
    """The total where there is one, else the sum of the three lines. Never both."""
    if ALL_PHASES in phases:
        return itemgetter(phases[ALL_PHASES])
    lines = [place for phase, place in phases.items() if phase in LINES]
    return (lambda values: round(sum([values[place] for place in lines]), 6)) if lines else None


def _by_phase(phases: dict[str, int]) -> _Picker | None:
    if len(phases) == len(LINES):
        # Written out for speed, as this is what most chargers send.
        (one, first), (two, second), (three, third) = phases.items()
        return lambda values: {one: values[first], two: values[second], three: values[third]}
    return (lambda values: {phase: values[place] for phase, place in phases.items()}) if phases else None


def _extreme(choose: _Picker, phases: dict[str, int]) -> _Picker | None:
    if len(phases) < 2:
        return itemgetter(*phases.values()) if phases else None
    pick = itemgetter(*phases.values())
    return lambda values: choose(pick(values))
