import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocppctl.core.composite import Supply, composite
from ocppctl.core.profiles import Profile, ProfileFilter, Purpose, replaces
from ocppctl.timestamps import iso, seconds

HOUR, DAY = 3600, 86400
MONDAY = seconds("2027-01-11T00:00:00Z")
STATION, DEFAULT, TX = "ChargePointMaxProfile", "TxDefaultProfile", "TxProfile"


def held(steps, connector=0, purpose=DEFAULT, *, id=1, level=0, unit="A", kind="Absolute", **more):
    periods = [dict(zip(("startPeriod", "limit", "numberPhases"), step, strict=False)) for step in steps]
    schedule = {"chargingRateUnit": unit, "chargingSchedulePeriod": periods}
    schedule |= {"startSchedule": more.pop("start", iso(MONDAY)), "duration": more.pop("duration", None)}
    profile = {
        "chargingProfileId": id,
        "stackLevel": level,
        "chargingProfilePurpose": purpose,
        "chargingProfileKind": kind,
        "chargingSchedule": {name: value for name, value in schedule.items() if value is not None},
    }
    return Profile.from_json(profile | more, connector)


def limit_at(profiles, connector, moment, unit, **options):
    (period,) = composite(profiles, connector, moment, 1, unit, **options)
    return period.limit, period.phases


def limits(profiles, start=MONDAY, duration=DAY, unit="A", connector=1, **options):
    return [period[:2] for period in composite(profiles, connector, start, duration, unit, **options)]


# 3.13.7: 6 kW from 08:00 to 20:00 every day, otherwise 11 kW.
EXAMPLE = held(
    [(0, 11000, 3), (28800, 6000, 3), (72000, 11000, 3)],
    id=100,
    unit="W",
    kind="Recurring",
    recurrencyKind="Daily",
    start="2013-01-01T00:00Z",
    duration=86400,
)


@pytest.mark.parametrize(
    ("time", "watts"),
    [("00:00:00", 11000), ("07:59:59", 11000), ("08:00:00", 6000), ("19:59:59", 6000), ("20:00:00", 11000)],
)
def test_the_specifications_example_at_a_moment(time, watts):
    assert limit_at([EXAMPLE], 1, seconds(f"2027-06-30T{time}Z"), "W") == (watts, 3)


def test_the_specifications_example_from_ten_in_the_morning():
    ten = MONDAY + 10 * HOUR
    assert limits([EXAMPLE], ten, unit="W") == [(0, 6000), (10 * HOUR, 11000), (22 * HOUR, 6000)]
    # 6000 / 690 is 8.696 and 11000 / 690 is 15.942; rounding up would exceed the limit.
    assert limits([EXAMPLE], ten) == [(0, 8.6), (10 * HOUR, 15.9), (22 * HOUR, 8.6)]


def test_a_higher_level_prevails_only_while_it_lasts():
    top = held([(0, 32)], level=1, start=iso(MONDAY + HOUR), duration=HOUR)
    assert limits([top, held([(0, 10)])]) == [(0, 10), (HOUR, 32), (2 * HOUR, 10)]


def test_validity_bounds_a_profile_without_moving_its_schedule():
    profile = held([(0, 6), (150, 8)], validFrom=iso(MONDAY + 100), validTo=iso(MONDAY + 200))
    assert limits([profile]) == [(0, None), (100, 6), (150, 8), (200, None)]
    assert limits([profile], supply=Supply(max_current_a=32)) == [(0, 32), (100, 6), (150, 8), (200, 32)]


@pytest.mark.parametrize("how", [{"kind": "Relative"}, {"start": None}])
def test_a_schedule_without_an_anchor_counts_from_the_start_of_charging(how):
    profile = held([(0, 16), (600, 8)], **how)
    assert limits([profile], MONDAY + DAY) == [(0, 16), (600, 8)]
    assert limits([profile], MONDAY + DAY, charging_since=MONDAY + DAY - 500) == [(0, 16), (100, 8)]


def test_a_weekend_profile_returns_each_week_but_not_before_its_start():
    saturday = iso(MONDAY + 5 * DAY)
    weekend = held([(0, 32)], kind="Recurring", recurrencyKind="Weekly", start=saturday, duration=2 * DAY)
    assert limits([weekend], MONDAY - 7 * DAY, 21 * DAY) == [
        (0, None),
        (12 * DAY, 32),
        (14 * DAY, None),
        (19 * DAY, 32),
    ]


def test_periods_past_the_recurrence_never_run():
    daily = held([(0, 6), (DAY + 10, 32)], kind="Recurring", recurrencyKind="Daily")
    assert limits([daily], duration=3 * DAY) == [(0, 6)]


def test_purposes_and_connectors_combine():
    profiles = [
        held([(0, 10)], level=5),
        held([(0, 12)], 1, duration=200),
        held([(0, 32)], 1, TX, duration=100),
        held([(0, 13800)], 0, STATION, unit="W"),
    ]
    assert limits(profiles) == [(0, 20), (100, 12), (200, 10)]
    assert limits(profiles, connector=2) == [(0, 10)]
    assert limits(profiles, connector=0) == [(0, 20)]


def test_only_live_phases_count_in_a_conversion():
    assert limit_at([held([(0, 16, 1)])], 1, MONDAY, "W") == (3680, 1)
    assert limit_at([held([(0, 16)])], 1, MONDAY, "W", supply=Supply(220, 1)) == (3520, 1)
    assert limit_at([held([(0, 16)])], 1, MONDAY, "W") == (11040, 3)


def test_a_limit_of_zero_is_a_limit():
    assert limits([held([(0, 0)], level=1), held([(0, 16)])]) == [(0, 0)]


HELD = [held([(0, 6)], 0, id=1), held([(0, 6)], 1, id=2), held([(0, 6)], 1, TX, id=3, level=2)]


def ids(profiles):
    return [each.id for each in profiles]


def install(installed, new):
    return [*(old for old in installed if not replaces(new, old)), new]


def test_a_new_profile_replaces_its_id_and_its_place():
    assert ids(install(HELD, held([(0, 8)], 1, id=9))) == [1, 3, 9]
    assert ids(install(HELD, held([(0, 8)], 1, id=1))) == [3, 1]
    assert ids(install(HELD, held([(0, 8)], 1, id=9, level=1))) == [1, 2, 3, 9]


@pytest.mark.parametrize(
    ("asked", "cleared"),
    [
        ({}, [1, 2, 3]),
        ({"ids": (2,), "connector": 0}, [2]),
        ({"ids": (0,)}, []),
        ({"connector": 0}, [1]),
        ({"connector": 1, "stack_level": 0}, [2]),
        ({"purpose": Purpose.TX}, [3]),
    ],
)
def test_what_a_clear_request_matches(asked, cleared):
    assert ids(each for each in HELD if ProfileFilter(**asked).clears(each)) == cleared


profiles = st.builds(
    held,
    st.dictionaries(st.integers(0, DAY), st.integers(0, 32), max_size=3).map(dict.items),
    st.integers(0, 1),
    st.sampled_from([STATION, DEFAULT, TX]),
    level=st.integers(0, 3),
    kind=st.sampled_from(["Absolute", "Relative", "Recurring"]),
    start=st.integers(-DAY, DAY).map(lambda offset: iso(MONDAY + offset)),
    duration=st.none() | st.integers(0, 2 * DAY),
)


@given(st.lists(profiles, max_size=4), st.integers(0, 3 * DAY - 1))
def test_the_schedule_misses_no_change(installed, offset):
    scheduled = [limit for start, limit in limits(installed, duration=3 * DAY) if start <= offset][-1]
    limit, _ = limit_at(installed, 1, MONDAY + offset, "A", charging_since=MONDAY)
    assert scheduled == limit
