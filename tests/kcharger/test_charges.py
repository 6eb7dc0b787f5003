"""Which charge a reading belongs to, when several charges have one Access Id."""

import pytest

from tests.kcharger.peer import CHARGING, FINISHED, IDLE, READY
from tests.kcharger.queries import transactions

START_PRESSED = 0x0B
BEFORE_THE_WRAP_S = 256 * 3600 - 2


def energies(console):
    return [each["energyWh"] for each in transactions(console)]


@pytest.mark.parametrize("uptime_s", [0, BEFORE_THE_WRAP_S])
@pytest.mark.parametrize("first_wh", [5, 50])
@pytest.mark.parametrize(
    ("statuses", "pause_s"),
    [
        ((FINISHED, IDLE, READY), 0),
        ((IDLE, START_PRESSED), 0),
        ((IDLE,), 0),
        ((FINISHED, IDLE), 0),
        ((FINISHED,), 600),
    ],
)
async def test_a_second_charge_with_no_charging_status(console, peer, uptime_s, first_wh, statuses, pause_s):
    peer.uptime_s = uptime_s
    await peer.status(CHARGING, 7)
    await peer.reading(7, first_wh)
    for code in statuses:
        await peer.status(code, 7)
    peer.uptime_s += pause_s
    await peer.reading(7, 20)
    await peer.reading(7, 40)
    await peer.status(FINISHED, 7)
    assert energies(console) == [first_wh, 40]


@pytest.mark.parametrize("sequence", [1, 252])
@pytest.mark.parametrize("statuses", [(FINISHED, IDLE, READY), (IDLE,)])
async def test_a_lost_last_reading_counts_even_after_the_car_has_left(console, peer, sequence, statuses):
    peer.sequence = sequence
    await peer.status(CHARGING, 7)
    await peer.reading(7, 5)
    lost = peer.build(0x16, f"020640 030898 0400 05{80:06x} 0907000000 0a000002 330001")
    for code in statuses:
        await peer.status(code, 7)
    peer.send(lost)
    await peer.hear()
    assert energies(console) == [8]


@pytest.mark.parametrize(("energy_wh", "amperes"), [(8, 0), (9000, 16)])
async def test_a_reading_after_idle_that_no_new_charge_explains(console, peer, energy_wh, amperes):
    await peer.status(CHARGING, 7)
    await peer.reading(7, energy_wh - 3)
    await peer.status(IDLE, 7)
    await peer.reading(7, energy_wh, amperes=amperes)
    assert energies(console) == [energy_wh]


async def test_a_reading_from_before_the_clock_wrapped_is_an_old_one(console, peer):
    await peer.status(CHARGING, 7)
    peer.uptime_s = 5
    await peer.reading(7, 40)
    peer.uptime_s = BEFORE_THE_WRAP_S
    await peer.reading(7, 20)
    assert energies(console) == [40]
