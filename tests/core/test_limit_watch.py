"""A limit is judged only on what is certain, and one that is ignored leaves a finding by itself."""

import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocppctl.core.reading import Reading
from ocppctl.core.supply import figure_in, register_power
from ocppctl.protocols.ocpp16 import state_tracking
from ocppctl.timestamps import iso
from tests.support.wire import sample

ONE_LINE = {"L1": 237, "L2": 117.6, "L3": 1.4}


def lines(amperes, count=3):
    return {f"L{line + 1}": amperes if line < count else 0 for line in range(3)}


@pytest.mark.parametrize(
    ("limit", "unit", "phases", "reading", "state"),
    [
        (16, "A", 1, Reading(power_w=7360), "over"),
        (16, "A", 1, Reading(power_w=3680), "within"),
        (16, "A", None, Reading(power_w=7360), "unknown"),
        (16, "A", None, Reading(power_w=7360, voltage_v=lines(230)), "unknown"),
        (16, "A", None, Reading(power_w=7360, voltage_v=ONE_LINE), "over"),
        (16, "A", None, Reading(power_w=3600), "within"),
        (16, "A", None, Reading(power_w=22000), "over"),
        (16, "A", 3, Reading(power_w=11040), "within"),
        (16, "A", None, Reading(power_w=22000, current_a=lines(0)), "over"),
        (16, "A", None, Reading(current_a=lines(16) | {"N": 30, "all": 48}), "within"),
        (100, "A", None, Reading(power_w=50000, voltage_v={"all": 400}), "over"),
        (125, "A", None, Reading(power_w=100000, voltage_v={"all": 800}), "within"),
        (80, "A", None, Reading(power_w=50000), "unknown"),
        (125, "A", None, Reading(power_w=115000), "unknown"),
        (3700, "W", None, Reading(current_a=lines(16)), "over"),
        (3700, "W", None, Reading(current_a=lines(16, 1)), "within"),
        (3700, "W", None, Reading(current_a={"all": 16}), "unknown"),
        (30000, "W", None, Reading(current_a={"all": 60}, voltage_v={"all": 800}), "over"),
        (90000, "W", None, Reading(current_a={"all": 125}), "unknown"),
        (0, "W", None, Reading(power_w=12), "within"),
    ],
)
def test_a_verdict_holds_for_every_wiring_that_fits(limit, unit, phases, reading, state):
    assert figure_in(unit, reading, phases).against(limit, unit) == state


@given(st.floats(6, 63), st.integers(1, 3), st.floats(207, 253), st.sets(st.sampled_from("PIV"), min_size=1))
def test_a_charge_at_its_limit_is_never_over_and_one_at_half_as_much_again_never_within(
    amps, count, volts, sent
):
    def state(unit, factor):
        reading = Reading(
            power_w=factor * amps * count * volts if "P" in sent else None,
            current_a=lines(factor * amps, count) if "I" in sent else None,
            voltage_v=lines(volts) if "V" in sent else None,
        )
        figure = figure_in(unit, reading)
        return figure and figure.against(amps if unit == "A" else amps * count * volts, unit)

    assert "over" not in (state("A", 1), state("W", 1))
    assert "within" not in (state("A", 1.5), state("W", 1.5))


def test_a_coarse_or_slow_register_gives_a_range_that_contains_the_power():
    coarse = register_power([(0, 5000), (60, 5100)])
    slow = register_power([(at, 7200 * (at // 10 * 10) / 3600 + 1) for at in range(0, 40, 3)])
    assert coarse.low == 0 and coarse.high > 12000
    assert 0 < slow.low < 7200 < slow.high
    assert register_power([(0, 5001), (3, 5001), (6, 5001)]) is None


def accept(charger, limit, unit, purpose="TxDefaultProfile", later=()):
    periods = [{"startPeriod": at, "limit": each} for at, each in ((0, limit), *later)]
    schedule = {"chargingRateUnit": unit, "chargingSchedulePeriod": periods}
    profile = {
        "chargingProfileId": 7,
        "stackLevel": 0,
        "chargingProfilePurpose": purpose,
        "chargingProfileKind": "Relative",
        "chargingSchedule": schedule,
    }
    request = {"connectorId": 0, "csChargingProfiles": profile}
    state_tracking.on_reply(
        charger.fleet, charger.charger, "SetChargingProfile", request, {"status": "Accepted"}
    )


def current(amperes):
    return [sample(amperes, "Current.Import", "A", phase=line) for line in ("L1", "L2", "L3")]


def power(watts):
    return [sample(watts, "Power.Active.Import", "W")]


async def feed(charger, series, connectors=(1,), ago_s=0):
    """One set of samples every 30 s. Gives the finding, if there is one."""
    began = time.time() - ago_s
    ids = {
        number: (await charger.start(f"T{number}", number, timestamp=iso(began - 1)))["transactionId"]
        for number in connectors
    }
    for place, samples in enumerate(series):
        for number in connectors:
            await charger.meter(
                *samples, connector=number, at=iso(began + 30 * place), transactionId=ids[number]
            )
    return charger.findings().get("limit-ignored")


@pytest.mark.parametrize(
    ("limit", "unit", "series", "said"),
    [
        (10, "A", [current(16)] * 9, "16.0 A (measured)"),
        (10, "A", [power(22000)] * 3, "derived from 22.0 kW on 1 to 3 phases"),
        (5000, "W", [[sample(1001 + 92 * step)] for step in range(5)], "derived from the energy register"),
        (10, "A", [current(32), current(20), *[current(10.6)] * 4], None),
        (10, "A", [current(16), current(9)] * 4, None),
        (16, "A", [power(11000)] * 6, None),
        (11000, "W", [[sample(1000 + 92 * step // 100 * 100)] for step in range(12)], None),
    ],
)
async def test_only_a_lasting_and_certain_excess_is_a_finding(charger, limit, unit, series, said):
    accept(charger, limit, unit)
    finding = await feed(charger, series)
    if said is None:
        assert finding is None
    else:
        assert said in finding["message"] and "profile 7" in finding["message"] and finding["count"] == 1


async def test_each_period_has_its_own_time_to_ramp_down(charger):
    accept(charger, 16, "A", later=[(45, 10), (105, 6)])
    assert await feed(charger, [current(amperes) for amperes in (32, 20, 16, 12, 10, 8, 6)]) is None


async def test_samples_queued_before_the_limit_are_not_judged(charger):
    accept(charger, 10, "A")
    assert await feed(charger, [current(32)] * 6, ago_s=600) is None


async def test_a_station_limit_applies_to_the_sum(charger):
    accept(charger, 20, "A", "ChargePointMaxProfile")
    assert "32.0 A (derived as the sum of 2" in (await feed(charger, [current(16)] * 4, (1, 2)))["message"]


async def test_profiles_that_the_released_version_stored_are_read(charger):
    schedule = {"chargingRateUnit": "A", "chargingSchedulePeriod": [{"startPeriod": 0, "limit": 10}]}
    default = {
        "chargingProfileId": 7,
        "stackLevel": 0,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Relative",
        "validTo": "2099-01-01T00:00:00.000Z",
        "chargingSchedule": schedule,
    }
    inside = default | {"chargingProfileId": 8, "chargingProfilePurpose": "TxProfile"}
    waiting = {"idTag": "T1", "chargingProfile": inside}
    charger.charger.persisted_state |= {"profiles": [[0, default]], "startProfile": waiting}
    started = await charger.start("T1")
    stored = [[0, default], [1, inside | {"transactionId": started["transactionId"]}]]
    assert charger.charger.persisted_state["profiles"] == stored
