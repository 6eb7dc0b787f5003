"""Getting readings from the meter, and the tests of whether they are plausible."""

import time
from collections.abc import Callable, Iterable
from itertools import pairwise
from statistics import mean
from typing import TypeVar

from ocppctl.display.text import energy
from ocppctl.model import Json
from ocppctl.model.reading import ALL_PHASES
from ocppctl.procedures.check.bench import Bench, Test
from ocppctl.procedures.check.outcome import Failed, NotPassed, NotSupported, Skipped
from ocppctl.procedures.check.triggers import prompt

_LINES = ("L1", "L2", "L3")
# A tenth either side of the world's supplies: 100 to 127 V, 220 to 240 V, and between lines 208 to 480 V.
_TO_NEUTRAL_V = ((90, 140), (198, 264))
_BETWEEN_LINES_V = ((187, 264), (342, 528))
_DIRECT_V = (150, 1000)
# An open contactor leaves a few volts at the outlet.
_DEAD_V = 30
_OFF_HZ = 1
_VOLTAGE_IMBALANCE = 0.04
_CURRENT_IMBALANCE = 0.3
_LARGEST_REGISTER_WH = 1e10
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.2, 3.0
# How many readings are waited for from a charger that gives them only in its own time.
_PERIODIC_READINGS = 3.5
_T = TypeVar("_T")


def readings(bench: Bench, mark: int = 0, **fields: object) -> list[Json]:
    return bench.heard.since("meter", mark, live=True, **fields)


async def sample_until(bench: Bench, what: str, look: Callable[[], _T], usual_s: float) -> _T:
    """Keep asking for readings of the test charge, less and less often, until `look` is satisfied."""
    assert bench.transaction is not None
    if not look() and not await prompt(bench, "MeterValues", bench.transaction.connector):
        usual_s = max(usual_s, min(600, _PERIODIC_READINGS * bench.sample_interval_s))
    deadline, pause_s = time.monotonic() + bench.job.patience(usual_s), _FIRST_PAUSE_S
    while not look() and bench.is_charging and (left_s := deadline - time.monotonic()) > 0:
        bench.job.activity(f"Waiting for {what}")
        if not await bench.heard.until(lambda: look() or not bench.is_charging, min(pause_s, left_s)):
            await prompt(bench, "MeterValues", bench.transaction.connector)
        pause_s = min(pause_s * 1.3, _LONGEST_PAUSE_S)
    return look()


async def _with(bench: Bench, field: str, measurand: str, least: int = 1) -> list[Json]:
    """The readings that have a field, after asking each connector for `least` of them."""
    for number in [n for n in bench.statuses() if n] or [1]:
        running = bench.job.running.get(number)
        for _ in range(least - len(readings(bench, connector=number, transactionId=running and running.id))):
            await prompt(bench, "MeterValues", number)
    if not readings(bench):
        raise Skipped(
            "It sent no meter reading. Many chargers do so only while charging: try --with-charging."
        )
    bench.cite(bench.received("MeterValues", 2))
    found = [each for each in readings(bench) if each[field] is not None]
    if not found:
        raise _absent(bench, measurand)
    return found


def _absent(bench: Bench, measurand: str) -> NotPassed:
    if measurand.casefold() in (bench.setting("MeterValuesSampledData") or "").casefold():
        return Skipped(f"Its readings had no {measurand}, although MeterValuesSampledData lists it.")
    return NotSupported(f"Its readings have no {measurand}. Adding it to MeterValuesSampledData may help.")


def _span(values: Iterable[float], unit: str, digits: int = 1) -> str:
    listed = list(values)
    return " to ".join(dict.fromkeys(f"{pick(listed):.{digits}f}" for pick in (min, max))) + f" {unit}"


async def voltage(bench: Bench, *, is_dc: bool | None = None) -> str:
    """OCPP does not say whether an outlet is DC, which leaves `is_dc` unknown."""
    found = await _with(bench, "voltageV", "Voltage")
    live = [
        (phase, volts)
        for each in found
        for phase, volts in each["voltageV"].items()
        if phase != "N" and abs(volts) > _DEAD_V
    ]
    if not live:
        raise Skipped("It measures no voltage, as some do at an idle outlet. Try --with-charging.")
    odd = [
        (phase, volts)
        for phase, volts in live
        if not (_is_direct(volts) if is_dc else _is_mains(phase, volts))
    ]
    if not odd:
        return f"It measures {_span((volts for _, volts in live), 'V')}."
    measured = _span((volts for _, volts in odd), "V")
    if is_dc:
        raise Failed(f"It measures {measured}, where a car takes {_DIRECT_V[0]} to {_DIRECT_V[1]} V.")
    if is_dc is None and all(phase == ALL_PHASES and _is_direct(volts) for phase, volts in odd):
        raise Skipped(
            f"It measures {measured} and names no phase: right for a DC outlet, wrong for an AC one."
        )
    phases = ", ".join(sorted({phase for phase, _ in odd} - {ALL_PHASES})) or "its outlet"
    raise Failed(f"It measures {measured} on {phases}, more than 10% from any mains voltage.")


def _is_direct(volts: float) -> bool:
    return _DIRECT_V[0] <= volts <= _DIRECT_V[1]


def _is_mains(phase: str, volts: float) -> bool:
    return any(low <= volts <= high for low, high in (_BETWEEN_LINES_V if "-" in phase else _TO_NEUTRAL_V))


async def frequency(bench: Bench) -> str:
    hertz = [
        each["frequencyHz"] for each in await _with(bench, "frequencyHz", "Frequency") if each["frequencyHz"]
    ]
    if not hertz:
        raise Skipped("It measures 0 Hz, as some do at an idle outlet. Try --with-charging.")
    if not any(all(abs(each - nominal) <= _OFF_HZ for each in hertz) for nominal in (50, 60)):
        raise Failed(f"It measures {_span(hertz, 'Hz', 2)}, more than {_OFF_HZ} Hz from both 50 and 60.")
    return f"It measures {_span(hertz, 'Hz', 2)}."


async def phase_balance(bench: Bench) -> str:
    found = await _with(bench, "voltageV", "Voltage")
    volts = [_lines(each["voltageV"]) for each in found]
    volts = [lines for lines in volts if sum(each > _DEAD_V for each in lines) > 1]
    if not volts:
        raise NotSupported("It shows voltage on fewer than two phases.")
    # A car that is ramping up draws unevenly, so only its fullest draw counts.
    amperes = max((_lines(each["currentA"] or {}) for each in found), key=sum)
    worst = max(volts, key=_imbalance)
    reason = f"Its phases have {_listed(worst)} V, {_imbalance(worst):.1%} from their mean at most"
    if _imbalance(worst) > _VOLTAGE_IMBALANCE:
        raise Failed(f"{reason}; the limit is {_VOLTAGE_IMBALANCE:.0%}. Look for a loose or dead conductor.")
    # Cars that use one or two phases are normal.
    if len(amperes) < len(_LINES) or min(amperes) < 1:
        return f"{reason}."
    if _imbalance(amperes) > _CURRENT_IMBALANCE:
        raise Failed(f"Its phases carry {_listed(amperes)} A. Check the cable, and try another car.")
    return f"{reason}, and carry {_listed(amperes)} A."


def _lines(by_phase: dict[str, float]) -> list[float]:
    return [by_phase[line] for line in _LINES if line in by_phase]


def _imbalance(values: list[float]) -> float:
    return max(abs(value - mean(values)) for value in values) / max(mean(values), 1)


def _listed(values: list[float]) -> str:
    return " / ".join(f"{value:.1f}" for value in values)


async def register(bench: Bench) -> str:
    series: dict[int, list[Json]] = {}
    for each in await _with(bench, "registerWh", "Energy.Active.Import.Register", least=2):
        if not 0 <= each["registerWh"] < _LARGEST_REGISTER_WH:
            raise Failed(f"Connector {each['connector']}'s register reads {each['registerWh']:.10g} Wh.")
        series.setdefault(each["connector"], []).append(each)
    pairs = [
        (before, after)
        for found in series.values()
        for before, after in pairwise(found)
        # Some chargers count each transaction from zero.
        if before["transactionId"] == after["transactionId"]
    ]
    for before, after in pairs:
        if after["registerWh"] < before["registerWh"]:
            fall = f"from {before['registerWh']:.10g} Wh to {after['registerWh']:.10g} Wh"
            raise Failed(f"Connector {after['connector']}'s register fell {fall}.")
    if not pairs:
        raise Skipped("One reading of the register is too few to see which way it runs.")
    stands = (f"{energy(found[-1]['registerWh'])} on connector {n}" for n, found in sorted(series.items()))
    return f"It never fell, and stands at {', '.join(stands)}."


TESTS: dict[str, Test] = {
    "voltage": voltage,
    "frequency": frequency,
    "phase-balance": phase_balance,
    "register": register,
}
