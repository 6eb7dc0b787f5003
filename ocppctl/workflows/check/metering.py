"""The tests of whether the meter's readings are plausible."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import mean, median
from typing import NamedTuple

from ocppctl.core.charger_settings import Setting
from ocppctl.core.events import MeterEvent
from ocppctl.core.reading import ALL_PHASES, FREQUENCY, LINES, REGISTER, VOLTAGE
from ocppctl.display.text import count
from ocppctl.formatting import energy
from ocppctl.protocols.capabilities.control import Trigger
from ocppctl.workflows.check import electrical
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.electrical import DC_VOLTS, by_line, live_voltages
from ocppctl.workflows.check.outcome import Failed, NotPassed, NotSupported, Skipped
from ocppctl.workflows.check.sampling import is_configured, measurands_setting, readings, readings_of
from ocppctl.workflows.check.triggers import try_trigger_reading


class _Supply(NamedTuple):
    between_v: int
    to_neutral_v: int


# A tenth either side of the world's supplies: 100 to 127 V, 220 to 240 V, and between lines 208 to 480 V.
_TO_NEUTRAL_V = ((90, 140), (198, 264))
_BETWEEN_LINES_V = ((187, 264), (342, 528))
# A lost neutral can raise one or two phases of a 230 V supply to these voltages, but never all three.
_NORTH_AMERICAN_SUPPLIES = (_Supply(480, 277), _Supply(600, 347))
# A tenth below 277 V would also take in a 220 V supply that is too high.
_NORTH_AMERICAN_TOLERANCE = 0.05
_OFF_HZ = 1
_VOLTAGE_IMBALANCE = 0.04
_CURRENT_IMBALANCE = 0.3
_IN_USE_A = 2
_LARGEST_REGISTER_WH = 1e10
_IDLE_HINT = "Many chargers measure only while charging: try --with-charging."


async def _with(
    context: CheckContext, field: Callable[[MeterEvent], object], measurand: str, least: int = 1
) -> list[MeterEvent]:
    """The readings that have a field, after asking each connector for `least` of them."""
    for number in [n for n in context.statuses() if n] or [1]:
        running = context.job.running.get(number)
        # The reading at the start of a transaction often has only the register.
        useful = [each for each in readings_of(context, number, running) if field(each) is not None]
        for _ in range(least - len(useful)):
            await try_trigger_reading(context, number)
    if not readings(context):
        raise Skipped(f"The charger sent no meter reading. {_IDLE_HINT}")
    context.add_evidence(context.received(Trigger.METER_VALUES, 2))
    found = [each for each in readings(context) if field(each) is not None]
    if not found:
        raise _absent(context, measurand)
    return found


def _absent(context: CheckContext, measurand: str) -> NotPassed:
    name = context.values.name(measurands_setting(context))
    if is_configured(context, measurand):
        return Skipped(f"The readings had no {measurand}, although {name} lists it.")
    return NotSupported(f"The readings have no {measurand}. Adding it to {name} may help.")


def _by_connector(found: Iterable[MeterEvent]) -> dict[int, list[MeterEvent]]:
    series: dict[int, list[MeterEvent]] = {}
    for each in found:
        series.setdefault(each.connector, []).append(each)
    return series


def _persists(is_odd: Sequence[bool]) -> bool:
    """One odd reading among good ones may have been taken while a contactor was switching."""
    return 2 * sum(is_odd) > len(is_odd) or list(is_odd[-2:]) == [True, True]


def _span(values: Iterable[float], unit: str, digits: int = 1) -> str:
    listed = list(values)
    return " to ".join(dict.fromkeys(f"{pick(listed):.{digits}f}" for pick in (min, max))) + f" {unit}"


async def voltage(context: CheckContext, *, is_dc: bool | None = None, may_be_american: bool = True) -> str:
    """OCPP does not say whether an outlet is DC, so there each connector's readings must show it."""
    good: list[float] = []
    undecided: list[float] = []
    supplies: set[_Supply] = set()
    series = _by_connector(await _with(context, lambda each: each.voltage_v, VOLTAGE))
    hertz = _supply_hertz(readings(context))
    nominal_hz = _nominal_hz(hertz) if hertz else None
    may_be_american &= nominal_hz != 50
    for number, found in series.items():
        direct = electrical.is_dc(found) if is_dc is None else is_dc
        # Before current flows, a DC outlet ramps its voltage up and tests the cable.
        judged = [each for each in found if not direct or not _is_without_current(each)]
        live = [live_voltages(each) for each in judged]
        phases = sorted({phase for each in live for phase in each})
        by_phase = {phase: [each[phase] for each in live if phase in each] for phase in phases}
        supply = _north_american_supply(by_phase) if may_be_american and not direct else None
        supplies |= {supply} if supply else set()
        for phase, values in by_phase.items():
            is_odd = [not (_fits_dc(v) if direct else _is_mains(phase, v, supply)) for v in values]
            odd = [volts for volts, flag in zip(values, is_odd, strict=True) if flag]
            good += [volts for volts in values if volts not in odd]
            if not odd:
                continue
            where = f"Connector {number} measured {_span(odd, 'V')}" + f" on {phase}" * (phase != ALL_PHASES)
            if is_dc is None and not direct and phase == ALL_PHASES and _fits_dc(max(odd)):
                undecided += odd
            elif not _persists(is_odd):
                context.warn(f"{where} in {len(odd)} of {count(len(values), 'reading')}.")
            elif direct:
                raise Failed(f"{where}, but a car takes {DC_VOLTS[0]} to {DC_VOLTS[1]} V.")
            else:
                raise Failed(f"{where}, which is {_mains_fault(phase, odd, supply)}.")
    if undecided:
        raise Skipped(
            f"The charger measured {_span(undecided, 'V')} and named no phase. "
            "That may be right for a DC outlet or between two phases, and is wrong for one AC phase."
        )
    if not good:
        raise Skipped(f"The charger measured no supply voltage. {_IDLE_HINT}")
    measured = f"The charger measured {_span(good, 'V')}"
    if not supplies:
        return f"{measured}."
    names = " or ".join(f"{each.between_v}Y/{each.to_neutral_v} V" for each in sorted(supplies))
    if nominal_hz is None:
        raise Skipped(
            f"{measured}. That is right for a North American supply of {names}, and too high for any other. "
            f"The readings have no {FREQUENCY} that would show which supply this is."
        )
    return f"{measured}, which is right only for a North American supply of {names}."


def _north_american_supply(by_phase: Mapping[str, list[float]]) -> _Supply | None:
    """The supply that explains all three phases, where the usual mains voltages do not."""
    usual_v = {phase: median(values) for phase, values in by_phase.items()}
    if all(_is_mains(phase, volts) for phase, volts in usual_v.items()):
        return None
    for supply in _NORTH_AMERICAN_SUPPLIES:
        if len(usual_v) >= 3 and all(_is_mains(*each, supply) for each in usual_v.items()):
            return supply
    return None


def _mains_fault(phase: str, odd: list[float], supply: _Supply | None) -> str:
    if supply is not None:
        return f"more than 5% from the supply's {supply.between_v}Y/{supply.to_neutral_v} V"
    if all(_is_mains(phase, volts, _NORTH_AMERICAN_SUPPLIES[0]) for volts in odd):
        return "too high, unless this site has North America's 277 V supply"
    return "more than 10% from any mains voltage"


def _is_without_current(reading: MeterEvent) -> bool:
    return max((reading.current_a or {}).values(), default=1) < 1


def _fits_dc(volts: float) -> bool:
    return DC_VOLTS[0] <= volts <= DC_VOLTS[1]


def _is_mains(phase: str, volts: float, supply: _Supply | None = None) -> bool:
    if supply is not None:
        nominal_v = supply.between_v if "-" in phase else supply.to_neutral_v
        return abs(volts - nominal_v) <= nominal_v * _NORTH_AMERICAN_TOLERANCE
    return any(low <= volts <= high for low, high in (_BETWEEN_LINES_V if "-" in phase else _TO_NEUTRAL_V))


def _supply_hertz(found: Iterable[MeterEvent]) -> list[float]:
    """The frequency of a stray voltage is noise."""
    return [e.frequency_hz for e in found if e.frequency_hz and (not e.voltage_v or live_voltages(e))]


def _nominal_hz(hertz: list[float]) -> int:
    return 50 if median(hertz) < 55 else 60


async def frequency(context: CheckContext) -> str:
    hertz = _supply_hertz(await _with(context, lambda each: each.frequency_hz, FREQUENCY))
    if not hertz:
        raise Skipped(f"The charger measured no supply frequency. {_IDLE_HINT}")
    nominal_hz = _nominal_hz(hertz)
    is_odd = [abs(each - nominal_hz) > _OFF_HZ for each in hertz]
    measured = f"The charger measured {_span(hertz, 'Hz', 2)}"
    if _persists(is_odd):
        raise Failed(f"{measured}, which is more than {_OFF_HZ} Hz from both 50 and 60.")
    if any(is_odd):
        context.warn(f"{sum(is_odd)} of {len(hertz)} readings were more than {_OFF_HZ} Hz from {nominal_hz}.")
    return f"{measured}."


async def phase_balance(context: CheckContext) -> str:
    reasons = []
    found = await _with(context, lambda each: each.voltage_v, VOLTAGE)
    for number, series in _by_connector(found).items():
        volts = [lines for each in series if len(lines := _supply_lines(context, each)) > 1]
        if not volts:
            continue
        is_odd = [_imbalance(lines) > _VOLTAGE_IMBALANCE for lines in volts]
        worst = max(volts, key=_imbalance)
        reason = f"The phases have {_listed(worst)} V, at most {_imbalance(worst):.1%} from their mean"
        if _persists(is_odd):
            raise Failed(
                f"{reason}, on connector {number}. The limit is {_VOLTAGE_IMBALANCE:.0%}. "
                "Look for a loose or dead conductor."
            )
        if any(is_odd):
            context.warn(f"Connector {number} was over the limit in {sum(is_odd)} of {len(volts)} readings.")
        reasons.append((_imbalance(worst), reason))
    if not reasons:
        raise NotSupported("The charger reports voltage on fewer than two phases.")
    # A car that is ramping up draws unevenly, so only its fullest draw counts.
    amperes = max((by_line(each.current_a) for each in readings(context)), key=sum)
    # Cars that use one or two phases are normal.
    if len(amperes) < len(LINES) or min(amperes) < _IN_USE_A:
        return f"{max(reasons)[1]}."
    if _imbalance(amperes) > _CURRENT_IMBALANCE:
        context.warn("The currents are uneven. The car may cause that: check the cable, and try another car.")
    return f"{max(reasons)[1]}, and carry {_listed(amperes)} A."


def _supply_lines(context: CheckContext, reading: MeterEvent) -> list[float]:
    """The voltages to compare. Beside two live phases, a dead one counts unless the supply has only two."""
    live = by_line(live_voltages(reading))
    rotations = [each.casefold() for each in context.values.items(Setting.PHASE_ROTATION)]
    is_declared = not {"notapplicable", f"{reading.connector}.notapplicable"}.isdisjoint(rotations)
    is_split_phase = max(live, default=0) <= _TO_NEUTRAL_V[0][1]
    return live if len(live) < 2 or is_declared or is_split_phase else by_line(reading.voltage_v)


def _imbalance(values: list[float]) -> float:
    return max(abs(value - mean(values)) for value in values) / max(mean(values), 1)


def _listed(values: list[float]) -> str:
    return " / ".join(f"{value:.1f}" for value in values)


async def register(context: CheckContext) -> str:
    series = _by_connector(await _with(context, lambda each: each.register_wh, REGISTER, least=2))
    has_compared = False
    for number, found in series.items():
        highest: MeterEvent | None = None
        for each in found:
            now_wh = each.register_wh or 0
            if not 0 <= now_wh < _LARGEST_REGISTER_WH:
                raise Failed(f"Connector {number}'s register reads {now_wh:.10g} Wh.")
            # Some chargers count each transaction from zero.
            if highest is not None and highest.transaction_id == each.transaction_id:
                has_compared, before_wh = True, highest.register_wh or 0
                if before_wh - now_wh >= _resolution_wh(now_wh):
                    fall = f"from {before_wh:.10g} Wh to {now_wh:.10g} Wh"
                    raise Failed(f"Connector {number}'s register fell {fall}.")
                if now_wh < before_wh:
                    continue
            highest = each
    if not has_compared:
        raise Skipped("The charger sent only one reading of the register, so nothing can be compared.")
    values = (f"{energy(found[-1].register_wh)} on connector {n}" for n, found in sorted(series.items()))
    return f"The energy register never decreased. Current value: {', '.join(values)}."


def _resolution_wh(register_wh: float) -> float:
    """A charger may send one register in Wh in some messages, and rounded to kWh in others."""
    return next((step for step in (1000, 100, 10) if register_wh and register_wh % step == 0), 1)


TESTS: dict[str, Test] = {
    "voltage": voltage,
    "frequency": frequency,
    "phase-balance": phase_balance,
    "register": register,
}
