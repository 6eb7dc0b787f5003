"""From samples to power, current and energy. Nothing is guessed silently, and missing is not zero."""

import pytest

from tests.support.wire import sample

POWER, REGISTER = "Power.Active.Import", "Energy.Active.Import.Register"
PHASES = [
    sample(watts, POWER, "W", phase=phase) for watts, phase in ((2300, "L1"), (2250, "L2"), (2350, "L3-N"))
]


def at(minutes):
    return f"2025-03-01T{10 + minutes // 60}:{minutes % 60:02d}:00Z"


@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        ([sample(1234)], {"registerWh": 1234, "powerW": None}),
        ([sample(1.234, unit="kWh"), sample(7.4, POWER, "kW")], {"registerWh": 1234, "powerW": 7400}),
        (PHASES, {"powerW": 6900}),
        ([*PHASES, sample(7000, POWER, "W")], {"powerW": 7000}),
        ([*PHASES, sample(40, POWER, "W", phase="N")], {"powerW": 6900}),
        ([sample(9000, POWER, "W", location="Inlet"), sample(7000, POWER, "W")], {"powerW": 7000}),
        ([sample(9000, POWER, "W", location="Inlet")], {"powerW": 9000}),
        ([sample(500), sample(100, context="Transaction.Begin")], {"registerWh": 500}),
        ([sample(0, context="Transaction.Begin")], {"registerWh": 0}),
        (
            [sample(5, "Energy.Active.Import.Interval"), sample(9, "Energy.Active.Export.Register")],
            {"registerWh": None},
        ),
        (
            [sample(16, "Current.Import", "A", phase="L1"), sample(32, "Current.Offered", "A")],
            {"currentA": {"L1": 16}, "offeredA": 32},
        ),
        (
            [sample(230, "Voltage", "V", phase="L1-N"), sample(400, "Voltage", "V", phase="L1-L2")],
            {"voltageV": {"L1": 230, "L1-L2": 400}},
        ),
        (
            [sample(80, "SoC", "Percent", location="EV"), sample(50, "Frequency")],
            {"socPercent": 80, "frequencyHz": 50},
        ),
        (
            [sample(50, "Frequency", "Hertz"), sample(21, "Temperature", "Celcius")],
            {"frequencyHz": 50, "temperatureC": 21},
        ),
        ([sample(300.15, "Temperature", "K")], {"temperatureC": 27}),
        ([sample(212, "Temperature", "Fahrenheit")], {"temperatureC": 100}),
    ],
)
async def test_legal_samples_are_normalised_without_a_finding(charger, samples, expected):
    await charger.meter(*samples)
    assert expected.items() <= charger.connector().items()
    assert charger.findings() == {}


@pytest.mark.parametrize("value", ["", "NaN", "inf", "1e400", "n/a", "1,5"])
async def test_a_value_that_is_no_number_is_stored_as_text_and_changes_nothing(charger, value):
    await charger.meter(sample(7000, POWER, "W"), at=at(0))
    await charger.meter(sample(value, POWER, "W"), sample(5), at=at(1))
    assert (charger.connector()["powerW"], charger.connector()["registerWh"]) == (7000, 5)
    assert (await charger.stored("samples", charger="CP1"))[1]["value"] == value
    assert list(charger.findings()) == ["sample-not-number"]


async def test_signed_data_is_stored_and_never_read_as_a_number(charger):
    await charger.meter(sample(1000), sample("004711", format="SignedData"))
    assert charger.connector()["registerWh"] == 1000
    assert [each["value"] for each in await charger.stored("samples", charger="CP1")] == [1000, "004711"]
    assert charger.findings()["signed-data"]["severity"] == "info"


async def test_late_and_repeated_readings_are_stored_once_and_do_not_turn_back_the_live_values(charger):
    for minutes, register in ((5, 500), (1, 100), (5, 500)):
        await charger.meter(sample(register), at=at(minutes))
    assert charger.connector()["registerWh"] == 500
    assert [each["value"] for each in await charger.stored("samples", charger="CP1")] == [100, 500]
    assert charger.findings() == {}


async def test_kwh_labelled_wh_is_shown_as_reported_with_a_warning(charger):
    transaction = (await charger.start(meter=500, timestamp=at(0)))["transactionId"]
    for minutes, register in ((0, 500), (30, 505)):
        await charger.meter(
            sample(10000, POWER, "W"),
            sample(register, REGISTER, "Wh"),
            at=at(minutes),
            transactionId=transaction,
        )
    assert charger.connector()["transactionWh"] == 5
    assert charger.messages() == [
        "The register counted 5 Wh, but power over time gives about "
        "5000 Wh, so a unit is probably wrong by a factor of 1000."
    ]


async def test_a_coarse_register_and_a_varying_power_raise_nothing(charger):
    await charger.start(meter=7000, timestamp=at(0))
    counted_wh = 7000
    for minutes in range(120):
        power_w = 0 if 40 < minutes < 70 else 3000 + 4000 * (minutes % 2)
        counted_wh += power_w / 60
        await charger.meter(
            sample(power_w, POWER, "W"), sample(counted_wh // 1000, unit="kWh"), at=at(minutes)
        )
    assert (charger.findings(), charger.connector()["transactionWh"]) == ({}, 7000)


@pytest.mark.parametrize(
    ("start", "samples", "during"), [(2_000_000, [150], 150), (0, [2_000_000, 2_000_150], 150)]
)
async def test_mixed_baselines_are_flagged_and_never_give_nonsense(charger, start, samples, during):
    transaction = (await charger.start(meter=start, timestamp=at(0)))["transactionId"]
    for minutes, register in enumerate(samples):
        await charger.meter(sample(register), at=at(minutes), transactionId=transaction)
    assert charger.connector()["transactionWh"] == during
    await charger.stop(transaction, start + 400, timestamp=at(30))
    assert (await charger.stored("transactions"))[0]["energyWh"] == 400
    assert list(charger.findings()) == ["mixed-baselines"]


async def test_a_register_that_goes_backwards_never_gives_negative_energy(charger):
    transaction = (await charger.start(meter=5000, timestamp=at(0)))["transactionId"]
    for minutes, register in enumerate((5300, 0, 20)):
        await charger.meter(sample(register), at=at(minutes), transactionId=transaction)
        assert charger.connector()["transactionWh"] == 300
    await charger.stop(transaction, 40, timestamp=at(30))
    assert (await charger.stored("transactions"))[0]["energyWh"] is None
    assert charger.messages() == ["The energy register fell from 5300 Wh to 0 Wh."]


async def test_power_is_unknown_after_a_stop_and_its_samples_are_kept(charger):
    transaction = (await charger.start(timestamp=at(0)))["transactionId"]
    await charger.meter(sample(7000, POWER, "W"), at=at(1), transactionId=transaction)
    await charger.stop(
        transaction,
        1200,
        timestamp=at(3),
        transactionData=[{"timestamp": at(2), "sampledValue": [sample(1100)]}],
    )
    assert {"powerW": None, "registerWh": 1200, "transactionWh": None}.items() <= charger.connector().items()
    assert [
        each["value"] for each in await charger.stored("samples", charger="CP1", transaction=transaction)
    ] == [7000, 1100]


async def test_phases_in_entries_of_their_own_are_one_reading(charger):
    await charger.call(
        "MeterValues",
        connectorId=1,
        meterValue=[{"timestamp": at(0), "sampledValue": [each]} for each in PHASES],
    )
    assert charger.connector()["powerW"] == 6900


@pytest.mark.parametrize("inlet_first", [False, True])
async def test_the_meter_at_the_inlet_does_not_mix_with_the_one_at_the_outlet(charger, inlet_first):
    await charger.start(meter=1000, timestamp=at(0))
    inlet = sample(50_000, location="Inlet", context="Sample.Clock")
    for minutes, each in enumerate([*([inlet] * inlet_first), sample(1100), inlet, sample(1200), inlet]):
        await charger.meter(each, at=at(minutes))
    assert (charger.connector()["registerWh"], charger.connector()["transactionWh"]) == (1200, 200)
    assert charger.findings() == {}


@pytest.mark.parametrize("samples", [(0, 2_000_150), (2_000_100, 4294967295, 2_000_150)])
async def test_a_failed_read_of_the_meter_does_not_spoil_the_energy(charger, samples):
    await charger.start(meter=2_000_000, timestamp=at(0))
    for minutes, register in enumerate(samples):
        await charger.meter(sample(register), at=at(minutes))
    assert charger.connector()["transactionWh"] == 150
    assert ("register-jump" in charger.findings()) == (len(samples) == 3)


@pytest.mark.parametrize("stop", [0, 2_003_500])
async def test_a_stop_that_contradicts_the_samples_or_the_time_is_flagged(charger, stop):
    transaction = (await charger.start(meter=0, timestamp=at(0)))["transactionId"]
    await charger.meter(sample(3400), at=at(29))
    await charger.stop(transaction, stop, timestamp=at(30))
    (stored,) = await charger.stored("transactions")
    assert (stored["energyWh"], stored["notes"], list(charger.findings())) == (
        stop,
        ["energy is doubtful"],
        ["stop-energy-doubtful"],
    )


async def test_queued_clock_aligned_samples_belong_to_no_later_charge(charger):
    transaction = (await charger.start(meter=10_000, timestamp=at(20)))["transactionId"]
    await charger.meter(sample(1000), at=at(0))
    await charger.meter(sample(10_100), at=at(21))
    assert charger.connector()["transactionWh"] == 100
    await charger.stop(transaction, 11_000, timestamp=at(40))
    await charger.meter(sample(10_500), sample(7000, POWER, "W"), at=at(30))
    assert (charger.connector()["registerWh"], charger.connector()["powerW"], charger.findings()) == (
        11_000,
        None,
        {},
    )


@pytest.mark.parametrize(("watts", "is_doubted"), [(3_000_000, False), (3000, True)])
async def test_megawatts_are_believed_if_the_power_samples_show_them(charger, watts, is_doubted):
    transaction = (await charger.start(meter=0, timestamp=at(0)))["transactionId"]
    await charger.meter(sample(10), at=at(0))
    await charger.meter(sample(500_000), sample(watts, "Power.Active.Import", "W"), at=at(10))
    await charger.stop(transaction, 1_000_000, timestamp=at(20))
    assert list(charger.findings()) == ["register-jump", "stop-energy-doubtful"] * is_doubted


@pytest.mark.parametrize(
    ("kwh_by_minute", "amperes", "live_kwh", "expected"),
    [
        ({1: 50, 2: 100, 3: 150, 4: 200}, 2500, 150, []),
        # 3 kW, with a register in Wh that is labelled kWh.
        ({1: 50, 2: 100, 4: 200, 5: 250}, None, 100, ["register-jump", "stop-energy-doubtful"]),
        ({1: 50, 2: 100, 4: 200, 5: 250}, 13_000, 100, ["register-jump", "stop-energy-doubtful"]),
        ({10: 500, 11: 500}, 2500, 500, []),
        ({1: 1, 10: 500, 11: 501}, 16, 1, ["register-jump", "stop-energy-doubtful"]),
        ({1: 1, 10: 500, 11: 501, 12: 502}, None, 1, ["register-jump", "stop-energy-doubtful"]),
        ({1: 1, 10: 500, 11: 3, 12: 4}, None, 3, ["register-jump", "register-backwards"]),
        ({10: 500, 20: 502, 21: 2}, None, 2, ["mixed-baselines"]),
    ],
)
async def test_megawatts_without_power_samples(charger, kwh_by_minute, amperes, live_kwh, expected):
    *samples, (stop_minute, stop_kwh) = kwh_by_minute.items()
    transaction = (await charger.start(meter=0, timestamp=at(0)))["transactionId"]
    current = [sample(amperes, "Current.Import", "A")] if amperes else []
    for minute, kwh in samples:
        await charger.meter(sample(kwh * 1000), *current, at=at(minute))
    assert charger.connector()["transactionWh"] == live_kwh * 1000
    await charger.stop(transaction, stop_kwh * 1000, timestamp=at(stop_minute))
    assert list(charger.findings()) == expected
