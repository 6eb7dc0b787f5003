"""Status, power, current, voltage, energy and the offer against each other, and how long each lasts."""

import pytest

from ocppctl.core.fleet.fleet import Fleet
from ocppctl.timestamps import iso
from tests.support.wire import sample

pytestmark = pytest.mark.usefixtures("clock")


def watts(value, **labels):
    return sample(value, "Power.Active.Import", "W", **labels)


def per_line(measurand, unit, values):
    phases = [None] if len(values) == 1 else ["L1", "L2", "L3"]
    return [
        sample(value, measurand, unit, **({"phase": phase} if phase else {}))
        for value, phase in zip(values, phases, strict=True)
    ]


def amps(*values):
    return per_line("Current.Import", "A", values)


def volts(*values):
    return per_line("Voltage", "V", values)


async def begin(charger, status="Charging", **start):
    await charger.status("Preparing")
    transaction = (await charger.start(**start))["transactionId"]
    await charger.status(status)
    return transaction


@pytest.mark.parametrize(
    ("samples", "rule"),
    [
        ([watts(22000), *amps(0, 0, 0)], "power-current-mismatch"),
        ([watts(11000), *amps(5, 5, 5), *volts(230, 230, 230)], "power-current-mismatch"),
        ([watts(3680), *amps(16, 16, 16), *volts(230, 230, 230)], "power-current-mismatch"),
        ([watts(7.4), *amps(32), *volts(230)], "power-current-mismatch"),
        ([watts(7400), *volts(0, 0, 0)], "power-current-mismatch"),
        ([watts(-7400)], "power-reversed"),
        (per_line("Power.Active.Import", "W", [3600, -3600, 3600]), "power-reversed"),
        (amps(16, -16, 16), "power-reversed"),
        ([watts(0), sample(7400, "Power.Active.Export", "W")], "power-reversed"),
        ([*amps(16, 16, 16), sample(8, "Current.Offered", "A")], "over-offer"),
        ([watts(11000), *amps(16), sample(8, "Current.Offered", "A")], "over-offer"),
        ([watts(50000), sample(20, "Power.Offered", "kW")], "over-offer"),
        ([watts(11000), *amps(16), *volts(400)], None),
        ([watts(11000), *amps(48), *volts(230), sample(16, "Current.Offered", "A")], None),
        ([watts(3410), *amps(14.4, 0, 0), *volts(237, 117.6, 1.4)], None),
        ([watts(3680), *amps(16, 16, 0), *volts(230, 230, 230)], None),
        ([watts(150000), *amps(190)], None),
        ([watts(2900), *amps(55), *volts(53)], None),
        ([watts(7400), *amps(32), *volts(23)], "power-current-mismatch"),
        ([watts(900), *amps(7, 7, 7), *volts(230, 230, 230)], None),
        ([watts(-3000, location="Inlet")], None),
        ([watts(-4), *amps(0.1, 0, 0)], None),
    ],
)
async def test_the_figures_of_a_charge_must_fit_each_other(charger, clock, samples, rule):
    transaction = await begin(charger)
    for _ in range(3):
        clock.advance(60)
        await charger.meter(*samples, transactionId=transaction)
    assert list(charger.findings()) == ([rule] if rule else [])


@pytest.mark.parametrize(
    ("status", "samples", "message"),
    [
        ("Available", [watts(22000)], "Connector 1 is Available, but its meter shows 22.0 kW."),
        ("Charging", [watts(22000), *amps(0)], "Connector 1 reports 22.0 kW at 0.0 A."),
        ("Available", [watts(40), *amps(0.4)], None),
        ("Available", [watts(22000, location="Inlet")], None),
        ("Preparing", [watts(22000)], None),
    ],
)
async def test_one_reading_is_enough_only_where_no_lag_explains_it(charger, status, samples, message):
    await charger.status(status)
    await charger.meter(*samples)
    assert [each.replace(".0", "") for each in charger.messages()] == (
        [message.replace(".0", "")] if message else []
    )


async def test_a_meter_that_fails_in_the_middle_of_a_steady_charge_is_noticed(charger, clock):
    await begin(charger)
    for current_a in (16, 16.1, 16, 0, 0, 0):
        assert charger.findings() == {}
        clock.advance(1)
        await charger.meter(watts(11000), *amps(current_a, current_a, current_a))
    assert list(charger.findings()) == ["power-current-mismatch"]


@pytest.mark.parametrize("with_power", [True, False])
async def test_a_whole_charge_under_suspended_is_a_finding(charger, clock, with_power):
    transaction = await begin(charger, "SuspendedEVSE", meter=5000, timestamp=iso(clock.now() - 600))
    for n in range(1, 6):
        await charger.meter(
            sample(5000 + 240 * n),
            *[watts(7200)] * with_power,
            at=iso(clock.now() - 600 + 120 * n),
            transactionId=transaction,
        )
    assert list(charger.findings()) == ["power-while-not-charging"]


async def test_the_seconds_around_a_change_are_not_judged(charger, clock):
    transaction = await begin(charger)
    for offered_a in (32, 16, 8):
        clock.advance(60)
        offer = sample(offered_a, "Current.Offered", "A")
        await charger.meter(*amps(min(32, 2 * offered_a), 0, 0), offer, transactionId=transaction)
    await charger.status("SuspendedEV")
    clock.advance(3)
    await charger.meter(watts(7400), *amps(0, 0, 0), transactionId=transaction)
    await charger.stop(transaction, 1300)
    await charger.status("Available")
    clock.advance(3)
    await charger.meter(watts(7400))
    clock.advance(600)
    await charger.meter(watts(2400, context="Sample.Clock"))
    assert charger.findings() == {}


@pytest.mark.parametrize("status", ["SuspendedEVSE", "SuspendedEV", "Faulted", "Finishing", "Unavailable"])
async def test_power_does_not_outlive_the_charging(charger, clock, status):
    transaction = await begin(charger)
    await charger.meter(sample(1900), watts(10800), *amps(15.7), transactionId=transaction)
    clock.advance(60)
    await charger.status(status)
    await charger.meter(watts(10800), at=iso(clock.now() - 20), transactionId=transaction)
    await charger.meter(sample(0, "Current.Offered", "A"), transactionId=transaction)
    assert {"powerW": None, "currentA": None, "registerWh": 1900}.items() <= charger.connector().items()


async def test_power_does_not_outlive_a_reboot(charger):
    await charger.status("Available")
    await charger.meter(sample(700), watts(3500))
    await charger.boot()
    await charger.status("Available")
    assert (charger.connector()["powerW"], charger.connector()["registerWh"]) == (None, 700)


async def test_a_value_that_is_no_longer_reported_becomes_unknown(charger, clock):
    await begin(charger)
    await charger.meter(watts(7000), sample(40, "SoC", "Percent"))
    for expected in (7000, None):
        clock.advance(200)
        await charger.meter(sample(1100))
        assert (charger.connector()["powerW"], charger.connector()["socPercent"]) == (expected, 40)
    charger.fleet.review(charger.charger, clock.now() + 1000)
    assert (charger.connector()["socPercent"], charger.connector()["registerWh"]) == (None, 1100)


async def test_a_meter_that_counts_at_no_power_is_a_finding(charger, clock):
    await begin(charger)
    for n in range(5):
        await charger.meter(sample(1000 + 601 * n), watts(0))
        clock.advance(300)
    assert list(charger.findings()) == ["energy-power-mismatch", "charging-without-power"]


@pytest.mark.parametrize("start_comes", [False, True])
async def test_charging_needs_a_transaction_within_a_minute(charger, clock, start_comes):
    for status in ("Preparing", "Charging", "Finishing", "Available"):
        await charger.status(status)
    charger.fleet.review(charger.charger, clock.now() + 30)
    if start_comes:
        await charger.start()
    charger.fleet.review(charger.charger, clock.now() + 61)
    assert ("charging-without-transaction" in charger.findings()) != start_comes


@pytest.mark.parametrize("lifetime_wh", [9_000, 64_450, 3_200_000])
@pytest.mark.parametrize("lifetime_first", [False, True])
async def test_a_lifetime_register_is_not_credited_to_a_charge(charger, clock, lifetime_wh, lifetime_first):
    transaction = await begin(charger, meter=0)
    for n, charged_wh in enumerate((300, 600)):
        clock.advance(150)
        if n or lifetime_first:
            await charger.meter(sample(lifetime_wh + charged_wh, context="Sample.Clock"))
            assert charger.connector()["transactionWh"] == charged_wh - 300
        clock.advance(150)
        await charger.meter(sample(charged_wh), transactionId=transaction)
        assert charger.connector()["transactionWh"] == charged_wh
    await charger.stop(transaction, 900)
    assert ((await charger.stored("transactions"))[0]["energyWh"], charger.findings()) == (900, {})


@pytest.mark.parametrize(("stop_wh", "energy_wh"), [(183_215, 0), (183_200, 0), (183_000, None)])
async def test_a_stop_just_below_its_start_is_rounding(charger, stop_wh, energy_wh):
    transaction = await begin(charger, meter=183_216)
    await charger.meter(sample(183.22, unit="kWh"), transactionId=transaction)
    await charger.stop(transaction, stop_wh)
    assert (await charger.stored("transactions"))[0]["energyWh"] == energy_wh
    assert list(charger.findings()) == ([] if energy_wh == 0 else ["register-backwards"])


async def test_a_baseline_fills_an_unknown_register_and_replaces_no_later_one(charger):
    for each, shown in ((sample(100, context="Transaction.Begin"), 100), (sample(500), 500)) * 2:
        await charger.meter(each, transactionId=7)
        assert charger.connector()["registerWh"] >= shown
    await charger.meter(sample(100, context="Transaction.Begin"), transactionId=7)
    assert charger.connector()["registerWh"] == 500


@pytest.mark.parametrize("stop", [{"idTag": "other"}, {}])
async def test_a_stop_with_id_minus_one_is_told_by_its_tag_or_its_samples(charger, stop):
    await charger.start(meter=1000)
    await charger.start("OTHER", connector=2, meter=5000)
    await charger.meter(sample(5500), connector=2, transactionId=-1)
    await charger.stop(-1, 6000, **stop)
    rows = [(each["energyWh"], each["stoppedAt"] is None) for each in await charger.stored("transactions")]
    assert rows == [(0, True), (1000, False)]


async def test_samples_count_for_no_other_connector_and_invent_no_charge(charger):
    transaction = await begin(charger)
    await charger.status("Available", 2)
    for connector, named in ((2, transaction), (0, transaction), (2, 99)):
        await charger.meter(sample(9000), connector=connector, transactionId=named)
    assert [(each["id"], each["energyWh"]) for each in await charger.stored("transactions")] == [(1, 0)]
    assert list(charger.findings()) == ["unknown-transaction"]


@pytest.mark.parametrize("console_stops", [False, True])
async def test_nothing_is_known_to_flow_at_an_offline_charger(charger, console_stops):
    transaction = await begin(charger)
    await charger.meter(sample(1500), watts(11000), *amps(16, 16, 16), transactionId=transaction)
    fleet = charger.fleet
    if console_stops:
        fleet.save_live_values()
        fleet.journal.commit()
        fleet = Fleet(fleet.settings, fleet.registry, fleet.journal, fleet.clock, "ocpp1.6")
    else:
        fleet.disconnect(charger.charger, "closed")
    (shown,) = fleet.describe(fleet.chargers["CP1"])["connectors"]
    assert [shown[name] for name in ("powerW", "currentA", "registerWh")] == [None, None, 1500]
