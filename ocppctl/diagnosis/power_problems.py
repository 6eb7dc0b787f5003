"""Problems that the readings show: a weak supply, a missing phase, heat, and a low limit."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ocppctl.core.fault_codes import Where
from ocppctl.core.reading import ALL_PHASES, LINES
from ocppctl.core.rules.rule import Severity
from ocppctl.diagnosis import remarks
from ocppctl.diagnosis.explanations import Explained
from ocppctl.diagnosis.measurements import Measurements
from ocppctl.diagnosis.problem import Problem
from ocppctl.formatting import power

# A limit below this makes a charge slow enough for a driver to ask why.
_SLOW = {"A": 16, "W": 7000}


class _Symptom(NamedTuple):
    rule: str
    severity: Severity
    side: Where
    summary: str
    advice: str


def find(charger: str, explained: Sequence[Explained]) -> Iterator[Problem]:
    checks: tuple[Callable[[Measurements], _Symptom | None], ...] = (
        _sag,
        _missing_phase,
        _derating,
        lambda measured: _low_limit(charger, measured),
    )
    groups: dict[object, list[tuple[Explained, _Symptom]]] = {}
    # By connector: when a car last charged there on three phases.
    three_phases: dict[int | None, float] = {}
    for each in explained:
        if measured := each.attempt.measurements:
            if measured.used_three_phases and not measured.unloaded_line:
                three_phases[each.attempt.connector] = each.attempt.first.at
            for symptom in filter(None, (check(measured) for check in checks)):
                connector = None if symptom.side == "supply" else each.attempt.connector
                groups.setdefault((symptom.rule, symptom.severity, symptom.side, connector), []).append(
                    (each, symptom)
                )
    for group in groups.values():
        attempt, symptom = group[-1][0].attempt, group[-1][1]
        if symptom.rule == "phase-without-current" and symptom.side == "unknown":
            if three_phases.get(attempt.connector, 0) > group[0][0].attempt.first.at:
                # Another car has used that phase since, so it was the car's choice.
                continue
            if len({each.attempt.id_tag for each, _ in group}) > 1:
                symptom = symptom._replace(severity="warning")
        last_at = attempt.measurements.last_at if attempt.measurements else attempt.last.at
        yield Problem(
            symptom.rule,
            symptom.severity,
            symptom.side,
            attempt.connector if len({each.attempt.connector for each, _ in group}) == 1 else None,
            symptom.summary + (f" This was seen in {len(group)} charges." if len(group) > 1 else ""),
            symptom.advice,
            len(group),
            group[0][0].attempt.first.at,
            last_at,
            attempt.marks[-2:],
            measured_at=last_at,
            is_active=not attempt.has_ended,
        )


def _sag(measured: Measurements) -> _Symptom | None:
    if (sag := measured.sag) is None:
        return None
    line = "" if sag.line == ALL_PHASES else f" of {sag.line}"
    return _Symptom(
        "voltage-sag",
        "warning",
        "supply",
        f"The voltage{line} falls from {sag.idle_v:.0f} V to {sag.loaded_v:.0f} V "
        f"when the current rises to {sag.loaded_a:.0f} A.",
        "A terminal may be loose, or the supply cable too thin or too long. Measure the voltage under load "
        "at the board and at the charger, and look for hot terminals.",
    )


def _missing_phase(measured: Measurements) -> _Symptom | None:
    if measured.unloaded_line is None:
        return None
    line, is_dead = measured.unloaded_line
    if is_dead:
        summary = f"{line} has no voltage and no current, while the other two phases carry the charge."
        advice = f"Unless the supply has only two phases, check the fuse and the terminals of {line}."
        return _Symptom("phase-without-current", "warning", "supply", summary, advice)
    return _Symptom(
        "phase-without-current",
        # A car that charges on two phases uses the first two.
        "info" if line == LINES[-1] else "warning",
        "unknown",
        f"{line} carries no current, while the other two phases do.",
        "Some cars charge on two phases. Otherwise a contact, the cable or a current sensor has failed. "
        "Try a car that charges on three phases.",
    )


def _derating(measured: Measurements) -> _Symptom | None:
    if measured.derating is None:
        return None
    cool, hot = measured.derating
    return _Symptom(
        "heat-reduces-power",
        "warning",
        "charger",
        f"The power fell from {power(cool.power_w)} to {power(hot.power_w)} while the temperature rose "
        f"from {cool.temperature_c:.0f} °C to {hot.temperature_c:.0f} °C.",
        "The charger probably reduces its power to stay cool. Check its fans, filters and vents, "
        "and look for a hot plug or terminal.",
    )


def _low_limit(charger: str, measured: Measurements) -> _Symptom | None:
    limit = measured.limit
    if limit is None or limit.step is None or limit.step.limit >= _SLOW.get(limit.step.unit, 0):
        return None
    advice = remarks.how_to_lift(charger, limit.step)
    return _Symptom("limited-by-profile", "info", "backend", remarks.limited(limit), advice)
