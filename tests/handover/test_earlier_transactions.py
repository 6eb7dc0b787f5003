"""Transactions from before the visit, and the charges that only look like them."""

import pytest

from ocppctl.core.charger_settings import last_read
from ocppctl.core.fleet.visits import AWAY_S
from ocppctl.timestamps import iso

RULE = "earlier-transaction"
HOUR_S = 3600


@pytest.fixture
def charger(clock, charger):
    reconnect(charger, clock, AWAY_S + 1)
    return charger


@pytest.fixture
def station(clock, station):
    reconnect(station, clock, AWAY_S + 1)
    return station


def reconnect(exchange, clock, after_s, **options):
    exchange.fleet.disconnect(exchange.charger, "lost", expected=True)
    clock.advance(after_s)
    exchange.fleet.connect(exchange.charger.id, exchange.protocol, "127.0.0.1:1", None, **options)


async def undelivered(exchange):
    return [each["id"] for entry in await exchange.stored("handover") for each in entry["undelivered"]]


async def test_a_queued_start_is_reported_at_once(clock, charger):
    await charger.status("Available", timestamp=iso(clock.now()))
    await charger.start(timestamp=iso(clock.now() - HOUR_S))
    assert RULE in charger.findings()


async def test_the_stop_of_a_charge_that_began_elsewhere_is_reported(clock, charger):
    await charger.stop(4711, 9000)
    assert RULE in charger.findings()
    assert await undelivered(charger) == [4711]


async def test_a_queued_charge_is_reported_while_the_next_car_waits(clock, charger):
    await charger.status("Preparing")
    started = await charger.start(timestamp=iso(clock.now() - 3 * HOUR_S))
    await charger.stop(started["transactionId"], 9000, timestamp=iso(clock.now() - HOUR_S))
    assert RULE in charger.findings()


async def test_a_station_reports_its_offline_events(clock, station):
    await station.status("Occupied")
    await station.start(offline=True, timestamp=iso(clock.now() - HOUR_S))
    assert RULE in station.findings()


@pytest.mark.parametrize("sign", ["status time", "cable", "tag"])
async def test_a_slow_clock_is_no_earlier_charge(clock, charger, sign):
    if sign == "tag":
        await charger.call("Authorize", idTag="TAG1")
    elif sign == "cable":
        await charger.status("Preparing")
    else:
        await charger.status("Available", timestamp=iso(clock.now() - 2 * HOUR_S))
    started = await charger.start(timestamp=iso(clock.now() - 2 * HOUR_S))
    clock.advance(30)
    # The charger sets its clock during the charge.
    await charger.stop(started["transactionId"], 2000)
    assert RULE not in charger.findings()


async def test_a_charge_during_an_outage_of_this_visit_is_no_earlier_charge(clock, charger):
    reconnect(charger, clock, HOUR_S)
    started = await charger.start(timestamp=iso(clock.now() - 3000))
    await charger.stop(started["transactionId"], 2000, timestamp=iso(clock.now() - 600))
    await charger.stop(-1, 2000)
    assert RULE not in charger.findings()


async def test_a_charge_that_was_running_when_the_station_came_is_reported(clock, station):
    await station.status("Occupied")
    await station.event("Updated", evse=1, seqNo=40, state="Charging")
    assert RULE in station.findings()


async def test_events_out_of_order_are_no_earlier_charge(clock, station):
    await station.status("Available")
    await station.event("Updated", evse=1, seqNo=1, state="Charging")
    await station.start(seqNo=0)
    assert RULE not in station.findings()


async def test_what_a_backend_answers_is_neither_reported_nor_listed(clock, charger):
    reconnect(charger, clock, 1, has_backend=True)
    await charger.start(timestamp=iso(clock.now() - HOUR_S))
    await charger.ask("ChangeAvailability", {"connectorId": 1, "type": "Inoperative"}, {"status": "Accepted"})
    assert RULE not in charger.findings()
    (entry,) = await charger.stored("handover")
    assert (entry["changes"], entry["running"], entry["undelivered"]) == ([], [], [])


async def test_a_test_charge_is_listed_only_while_it_runs(clock, charger):
    started = await charger.start()
    charger.fleet.visits.mark_test(charger.fleet.transactions.running("CP1")[1])
    assert [(len(each["running"]), each["undelivered"]) for each in await charger.stored("handover")] == [
        (1, [])
    ]
    await charger.stop(started["transactionId"], 2000)
    assert [(each["running"], each["undelivered"]) for each in await charger.stored("handover")] == [([], [])]


async def test_a_value_from_an_earlier_visit_is_not_the_value_before(clock, charger):
    values = {"configurationKey": [{"key": "ResetRetries", "readonly": False, "value": "3"}]}
    await charger.ask("GetConfiguration", {}, values)
    reconnect(charger, clock, HOUR_S)
    assert last_read(charger.charger, "resetretries") == "3"
    reconnect(charger, clock, AWAY_S + 1)
    assert last_read(charger.charger, "ResetRetries") is None
    await charger.ask("GetConfiguration", {}, values)
    assert last_read(charger.charger, "ResetRetries") == "3"
