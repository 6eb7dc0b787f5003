"""Sampled values in base units, with the specification's defaults filled in."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import isfinite
from typing import Any, NamedTuple

from ocppctl.core import Json, rules
from ocppctl.core.reading import REGISTER, Quantity, SampleLayout, SampleValue
from ocppctl.formatting import clip
from ocppctl.protocols.ocppj.payload_repair import PayloadProblem, shown
from ocppctl.slicing import sliced

# measurand, unit, phase, location, context, format, power of ten
Label = tuple[Any, ...]

_BASE_UNITS = {
    "Energy.Active": "Wh",
    "Energy.Reactive": "varh",
    "Power.Active": "W",
    "Power.Offered": "W",
    "Power.Reactive": "var",
    "Current": "A",
    "Voltage": "V",
    "Frequency": "Hertz",
    "Temperature": "Celsius",
    "SoC": "Percent",
}
# unit: base unit, factor, offset
_CONVERSIONS: dict[str | None, tuple[str, float, float]] = {
    **{f"k{unit}": (unit, 1000, 0) for unit in ("Wh", "W", "varh", "var", "VA")},
    "Celcius": ("Celsius", 1, 0),
    "K": ("Celsius", 1, -273.15),
    "Fahrenheit": ("Celsius", 5 / 9, -160 / 9),
    "Hz": ("Hertz", 1, 0),
    "%": ("Percent", 1, 0),
}
_SPELLINGS = {unit.casefold(): unit for unit in (*_BASE_UNITS.values(), *_CONVERSIONS) if unit}
_MOST_POWER = 30
_MOST_CACHED_SAMPLES = 64
_LARGEST = 1e15


class _Plan(NamedTuple):
    layout: SampleLayout
    conversions: list[tuple[int, float, float]]
    signed: list[int]
    problems: list[PayloadProblem]


def by_moment(entries: Sequence[Json], *, valid: bool) -> Iterable[tuple[str | None, list[Json]]]:
    """Each timestamp with its samples. Some chargers give each phase an entry of its own."""
    if valid and len(entries) == 1 and entries[0]["sampledValue"]:
        return ((entries[0]["timestamp"], entries[0]["sampledValue"]),)
    merged: dict[str | None, list[Json]] = {}
    for entry in sliced(entries):
        if sampled := [sample for sample in entry.get("sampledValue", ()) if sample]:
            merged.setdefault(entry.get("timestamp"), []).extend(sampled)
    return sliced(merged.items())


def convert(
    labels: tuple[Label, ...], sampled: Sequence[Json], *, valid: bool
) -> tuple[SampleLayout, list[SampleValue], list[PayloadProblem]]:
    # The cache holds on to its keys, and only labels that were `valid` against the schema are surely short.
    is_small = len(labels) <= _MOST_CACHED_SAMPLES and (valid or len(str(labels)) < 200 * len(labels))
    plan = (_cached_plan if is_small else _plan)(labels)
    try:
        numbers = [float(sample["value"]) for sample in sampled]
        # One comparison finds infinity, NaN and absurd figures alike.
        if not plan.signed and sum(map(abs, numbers)) < _LARGEST:
            for place, factor, offset in plan.conversions:
                numbers[place] = round(numbers[place] * factor + offset, 6)
            return plan.layout, list(numbers), plan.problems
    except (KeyError, ValueError):
        pass
    return _with_text(plan, labels, [sample.get("value", "") for sample in sampled])


def _with_text(
    plan: _Plan, labels: Sequence[Label], texts: list[str]
) -> tuple[SampleLayout, list[SampleValue], list[PayloadProblem]]:
    conversions = {place: (factor, offset) for place, factor, offset in plan.conversions}
    signed, quantities = set(plan.signed), list(plan.layout.quantities)
    values: list[SampleValue] = []
    problems = {problem.subject: problem for problem in plan.problems}
    for place, text in enumerate(sliced(texts)):
        number = None if place in signed else _number(text)
        if number is not None:
            factor, offset = conversions.get(place, (1, 0))
            values.append(round(number * factor + offset, 6))
            continue
        values.append(text)
        measurand = quantities[place].measurand
        quantities[place] = quantities[place]._replace(unit=_short(labels[place][1]))
        if place not in signed and len(problems) < 20:
            message = f"A sample of {measurand} is {shown(text)}, which is not a number."
            problems[measurand] = PayloadProblem(rules.SAMPLE_NOT_NUMBER, measurand, message)
    unreadable = [place for place, value in enumerate(values) if isinstance(value, str)]
    return SampleLayout(quantities, unreadable), values, list(problems.values())


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if isfinite(number) and abs(number) < _LARGEST else None


def _short(label: str | None) -> str | None:
    return label and clip(label, 64)


def _plan(labels: Sequence[Label]) -> _Plan:
    quantities, conversions, signed = [], [], []
    problems: dict[str, PayloadProblem] = {}
    for place, label in enumerate(sliced(labels)):
        named, stated, phase, location, context, form = map(_short, label[:6])
        measurand = named or REGISTER
        base = next((unit for family, unit in _BASE_UNITS.items() if measurand.startswith(family)), None)
        spelled = stated and _SPELLINGS.get(stated.casefold(), stated)
        unit, factor, offset = _CONVERSIONS.get(spelled, (spelled or base, 1, 0))
        factor *= 10 ** max(-_MOST_POWER, min(label[6] or 0, _MOST_POWER))
        problem = None
        if form == "SignedData":
            signed.append(place)
            problem = PayloadProblem(rules.SIGNED_DATA, "", "The charger sends signed meter data.")
        elif base is not None and unit != base:
            what = measurand if named else "no measurand, which means energy,"
            problem = PayloadProblem(
                rules.SAMPLE_UNIT, f"{measurand} {stated}", f"A sample of {what} has the unit {stated}."
            )
        elif stated is None and base not in (None, "Wh", "Hertz"):
            problem = PayloadProblem(
                rules.SAMPLE_UNIT_ASSUMED,
                f"{measurand} unit",
                f"Samples of {measurand} have no unit; read as {base}.",
            )
        if problem and len(problems) < 20:
            problems[problem.subject] = problem
        if (factor, offset) != (1, 0):
            conversions.append((place, factor, offset))
        quantities.append(
            Quantity(measurand, unit, phase, location or "Outlet", context or "Sample.Periodic")
        )
    return _Plan(SampleLayout(quantities), conversions, signed, list(problems.values()))


_cached_plan = lru_cache(maxsize=512)(_plan)
