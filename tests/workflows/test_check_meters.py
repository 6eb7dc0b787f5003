"""The meter and limit tests of the check, on supplies, meters and cars that the simulator does not have."""

import time
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocppctl.core.charger_settings import Setting
from ocppctl.timestamps import iso
from ocppctl.workflows.check.energy import balance
from tests.support.mock_charger import MockCharger, assert_verdicts

WATTS_ONLY, BOTH_UNITS = {Setting.RATE_UNITS.value: "Power"}, {Setting.RATE_UNITS.value: "Current,Power"}


def reading(*series, settings=None):
    """A charger that gives these readings in turn, and then repeats the last."""
    return MockCharger(settings=settings, meter=lambda c: series[min(c.readings, len(series)) - 1])


async def test_supplies(site):
    two_phases = {"ConnectorPhaseRotation": "1.NotApplicable"}
    cases = {
        "stray lines": ("voltage", reading({"v": [231, 61, 112]}), "passed", "231.0 V."),
        "stray outlet": ("voltage", reading({"v": [42, 38, 55]}), "skipped", "no supply voltage"),
        "low under load": (
            "voltage",
            reading({"v": [230, 120, 70], "a": [9, 9, 9]}),
            "failed",
            "70.0 V on L3",
        ),
        "DC": ("voltage", reading({"v": 402, "a": 120, "soc": 55}), "passed", "402.0 V"),
        "DC called L1": ("voltage", reading({"v": [780], "a": [60]}), "passed", "780.0 V"),
        "DC or not": ("voltage", reading({"v": 402}), "skipped", "named no phase"),
        "lost neutral": ("voltage", reading({"v": [398, 230, 231]}), "failed", "398.0 V on L1"),
        "277 V": ("voltage", reading({"v": [277, 279, 268], "hz": 60}), "passed", "of 480Y/277 V."),
        "277 V, one phase": ("voltage", reading({"v": [277], "hz": 60}), "failed", "unless this site"),
        "220 V, far too high": ("voltage", reading({"v": [266, 255, 252], "hz": 60}), "failed", "266.0 V"),
        "277 V, no frequency": ("voltage", reading({"v": [277] * 3}), "skipped", "North American"),
        "277 V at 50 Hz": ("voltage", reading({"v": [277] * 3, "hz": 50}), "failed", "277.0 V on L1"),
        "277 V on one of three": ("voltage", reading({"v": [277, 220, 205], "hz": 60}), "failed", "on L1"),
        "300 V, two low": ("voltage", reading({"v": [300, 205, 200], "hz": 60}), "failed", "300.0 V on L1"),
        "285 V beside 205 V": (
            "voltage",
            MockCharger(("Available",) * 2, meter=lambda c: {"v": [(205, 285)[c.readings % 2]], "hz": 60}),
            "failed",
            "285.0 V on L1",
        ),
        "347 V": ("voltage", reading({"v": [347, 349, 344], "hz": 60}), "passed", "600Y/347 V"),
        "347 V on one phase": ("voltage", reading({"v": [347], "hz": 60}), "failed", "347.0 V on L1"),
        "one phase": ("phase-balance", reading({"v": [231, 61, 112]}), "not supported", "fewer than two"),
        "split phase": ("phase-balance", reading({"v": [120, 121, 0]}), "passed", "120.0 / 121.0 V"),
        "two phases": (
            "phase-balance",
            reading({"v": [230, 231, 0]}, settings=two_phases),
            "passed",
            "231.0",
        ),
        "dead phase": ("phase-balance", reading({"v": [230, 231, 48]}), "failed", "dead conductor"),
        "two-phase car": ("phase-balance", reading({"v": [230] * 3, "a": [16, 16, 1.3]}), "passed", "mean."),
        "uneven car": ("phase-balance", reading({"v": [230] * 3, "a": [32, 16, 8]}), "passed", "Warning"),
        "stray frequency": ("frequency", reading({"v": [12], "hz": 83}), "skipped", "no supply frequency"),
        "rounded register": (
            "register",
            reading({"wh": 12_345}, {"wh": 12_300}),
            "passed",
            "never decreased",
        ),
        "falling register": ("register", reading({"wh": 12_345}, {"wh": 12_200}), "failed", "fell"),
    }
    await assert_verdicts(site, cases)


def car(meter, settings=None):
    return MockCharger(("Preparing",), settings, meter=meter)


async def test_limits(site):
    def drawn(charger, most):
        return min(most, charger.limit or most)

    def dc(watts):
        return {"v": 400, "a": watts / 400, "w": watts, "soc": 40}

    def slows(to_a):
        return lambda c: {"a": [to_a if c.asked("SetChargingProfile") else 32]}

    stored_at = iso(time.time() + 30)
    cases = {
        "obeys": (car(lambda c: {"a": [drawn(c, 32), 0, 0]}), "passed", "from 32.0 A to 16.0 A"),
        "ignores": (car(lambda c: {"a": [32, 0, 0]}), "failed", "still draws 32.0 A"),
        "power, one phase": (
            car(lambda c: {"w": drawn(c, 32) * 230}),
            "passed",
            "6.0 A (derived from 1.4 kW",
        ),
        "power, ignores": (car(lambda c: {"w": 7360}), "failed", "10.7 to 32.0 A (derived"),
        "power, 16 A on one phase": (car(lambda c: {"w": 3680}), "skipped", "may or may not"),
        "power, three phases": (car(lambda c: {"w": drawn(c, 16) * 690}), "skipped", "may or may not"),
        "watts": (car(lambda c: {"w": drawn(c, 11_040)}, BOTH_UNITS), "passed", "to 5.5 kW"),
        "watts, ignores": (car(lambda c: {"w": 3680}, WATTS_ONLY), "failed", "still draws 3.7 kW"),
        "summed current": (car(lambda c: {"a": 3 * drawn(c, 16)}), "skipped", "sum of three phases"),
        "DC": (car(lambda c: dc(drawn(c, 50_000)), BOTH_UNITS), "passed", "to 25.0 kW"),
        "DC, AC side": (car(lambda c: dc(drawn(c, 72) * 690)), "skipped", "AC input"),
        "tapers": (car(slows(7)), "skipped", "slowed down by itself"),
        "far below": (car(lambda c: {"a": [8 if c.limit else 32]}), "passed", "rose again"),
        "pauses": (car(slows(0)), "skipped", "paused"),
        "stored reading": (car(lambda c: {"a": [32], "at": stored_at}), "skipped", "no new reading"),
    }
    await assert_verdicts(site, {k: ("limit", *v) for k, v in cases.items()}, with_charging=True, timeout=5)


async def test_nothing_waits_for_a_measurand_that_is_never_reported(site):
    def register_only(settings=None):
        return car(lambda c: {"wh": 1001 + c.readings}, settings)

    listed = {"MeterValuesSampledData": "Energy.Active.Import.Register"}
    cases = {
        "not configured": ("limit", register_only(listed), "skipped", "neither current nor power"),
        "not sent": ("limit", register_only(), "skipped", "neither current nor power"),
        "no readings": ("limit", car(None, {"MeterValueSampleInterval": "0"}), "skipped", "neither"),
        "no power": ("energy", register_only(listed), "not supported", "Power.Active.Import"),
        "no register": ("energy", car(lambda c: {"w": 7000}), "not supported", "Register"),
    }
    lines = await assert_verdicts(site, cases, with_charging=True, timeout=30)
    assert all(test["durationS"] < 30 for line in lines.values() for test in line["tests"].values())
    assert not any(case[1].asked("SetChargingProfile") for case in cases.values())


def readings(powers_w, registers_wh, every_s=10):
    pairs = enumerate(zip(powers_w, registers_wh, strict=True))
    return [
        SimpleNamespace(measured_at=n * every_s, time=n * every_s, power_w=watts, register_wh=watt_hours)
        for n, (watts, watt_hours) in pairs
    ]


@pytest.mark.parametrize(
    ("powers_w", "registers_wh", "pauses"),
    [
        ([11000, 11000, 0, 0, 0, 11000], [1001, 1032, 1033, 1033, 1033, 1035], []),
        ([11000, 11000, 11000], [1001, 1032, 1034], [11]),
        ([11000] * 6, [1001, 1001, 1001, 1093, 1093, 1093], []),
    ],
    ids=["a pause", "a pause between two readings", "a register that is refreshed every 30 s"],
)
def test_an_honest_register_agrees(powers_w, registers_wh, pauses):
    assert balance(readings(powers_w, registers_wh), pauses).agrees


def test_a_register_in_the_wrong_unit_is_caught_although_it_repeats():
    assert not balance(readings([11000] * 8, [1001 + 61_000 * (n // 2) for n in range(8)])).agrees


@given(
    st.lists(st.sampled_from([0, 0.5, 0.9, 1]), min_size=2, max_size=20),
    st.sampled_from([1400, 7360, 22_000, 150_000]),
    st.sampled_from([1, 10, 100, 1000]),
    st.integers(0, 999),
)
def test_no_car_makes_an_honest_meter_disagree(shares, most_w, step_wh, offset_wh):
    """The car tapers, pauses and resumes, and the register counts in steps from any value."""
    powers_w = [share * most_w for share in shares]
    totals_wh = [offset_wh + sum(powers_w[:n]) * 10 / 3600 for n in range(len(powers_w))]
    found = balance(readings(powers_w, [total // step_wh * step_wh for total in totals_wh]))
    assert found is None or found.agrees


@pytest.mark.parametrize(
    ("registers_wh", "agrees", "is_conclusive"),
    [
        ((1001, 1184), True, True),
        ((1001, 1001), False, True),
        ((1001, 184_001), False, True),
        ((1000, 1000), True, False),  # a meter that counts whole kWh has not had to move yet
        ((1100, 1300), True, False),
    ],
)
def test_a_minute_at_11_kw_is_judged_within_the_meters_steps(registers_wh, agrees, is_conclusive):
    found = balance(readings([11000] * 2, registers_wh, every_s=60))
    assert (found.agrees, found.is_conclusive) == (agrees, is_conclusive)
