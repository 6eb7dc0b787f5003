"""Transactions from TransactionEvent, and the status that follows from them."""

import itertools

import pytest

from ocppctl.timestamps import iso
from tests.support.exchange import StationExchange
from tests.support.station import sample

POWER = "Power.Active.Import"


async def only(station):
    (transaction,) = await station.stored("transactions")
    return transaction


def review(station, clock, after_s):
    clock.advance(after_s)
    station.fleet.review(station.charger, clock.now())


async def test_fields_that_come_once_are_merged(station, clock):
    await station.status("Available")
    assert await station.event("Started", tag="TAG1", state="Idle", triggerReason="Authorized") == {
        "idTokenInfo": {"status": "Accepted"}
    }
    await station.event("Started", id="T2", tag="tag2", triggerReason="Authorized")
    await station.status("Occupied")
    await station.event(
        "Updated", sample(1.5, unit="kWh", context="Transaction.Begin"), evse=1, state="Charging"
    )
    clock.advance(600)
    await station.event("Updated", sample(25, multiplier=2), sample(6, POWER, "kW"))
    live = station.connector()
    assert [live[name] for name in ("status", "transactionId", "idTag", "transactionWh", "powerW")] == [
        "Charging",
        "T1",
        "TAG1",
        1000,
        6000,
    ]
    assert live["plugs"] == [{"id": 1, "status": "Occupied"}]
    await station.stop(meter=2600)
    assert station.connector()["status"] == "Finishing"
    await station.status("Available")
    assert station.connector()["status"] == "Available"
    found = {each["id"]: each for each in await station.stored("transactions")}
    assert (found["T1"]["energyWh"], found["T1"]["reason"], found["T2"]["stoppedAt"]) == (1100, "Local", None)
    assert list(station.findings()) == ["tag-refused"]
    assert len(await station.stored("readings", charger="CP1", transaction="T1")) == 3


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
async def test_any_order_and_any_repeat_give_one_transaction(station, clock, order):
    await station.status("Occupied")
    at = [{"seqNo": n, "timestamp": iso(clock.now() - 90 + 30 * n)} for n in range(3)]
    events = [
        lambda: station.start(**at[0]),
        lambda: station.event("Updated", sample(1100), **at[1]),
        lambda: station.stop(meter=1200, **at[2]),
    ]
    for number in (*order, *order):
        await events[number]()
    review(station, clock, 3600)
    found = await only(station)
    assert [found[name] for name in ("energyWh", "connector", "idTag", "notes")] == [200, 1, "TAG1", []]
    assert list(station.findings()) == ["repeated-message"]
    assert station.connector()["transactionId"] is None


@pytest.mark.parametrize("offline", [False, True])
async def test_a_gap_is_a_fault_only_if_the_station_was_online(station, clock, offline):
    await station.start(seqNo=266)
    await station.stop(seqNo=270, offline=offline)
    review(station, clock, 700)
    assert (await only(station))["notes"] == ["events missing: 3"]
    assert list(station.findings()) == ([] if offline else ["events-missing"])


async def test_an_old_offline_transaction_leaves_the_running_one_alone(station, clock):
    await station.status("Occupied")
    await station.start(id="new", meter=9000)
    old = {"offline": True, "id": "old"}
    await station.start(tag=None, timestamp=iso(clock.now() - 900), state="SuspendedEV", **old)
    await station.event("Updated", sample(1500), timestamp=iso(clock.now() - 600), **old)
    await station.stop(timestamp=iso(clock.now() - 300), **old)
    live = station.connector()
    assert (live["status"], live["transactionId"], live["registerWh"]) == ("Charging", "new", 9000)
    assert {each["id"]: each["energyWh"] for each in await station.stored("transactions")} == {
        "new": 0,
        "old": 1000,
    }
    assert station.findings() == {}


async def test_energy_without_begin_and_end_comes_from_the_samples(station, clock):
    await station.event("Started", evse=1, state="Charging")
    for register_wh in (5000, 5400):
        clock.advance(120)
        await station.event("Updated", sample(register_wh))
    await station.event("Ended")
    found = await only(station)
    assert (found["energyWh"], found["notes"]) == (400, ["energy counted from the first sample"])


async def test_a_charge_that_began_elsewhere_is_taken_over(station, clock):
    await station.status("Occupied")
    for number in range(40, 44):
        clock.advance(60)
        await station.event("Updated", sample(100 * number), sample(6000, POWER, "W"), seqNo=number)
    live = station.connector()
    assert (live["status"], live["transactionId"], live["transactionWh"]) == ("Charging", "T1", None)
    assert station.findings() == {}


async def test_a_transaction_outlasts_the_console(station, clock, tmp_path):
    await station.start()
    await station.event("Updated", sample(1100))
    station.console.close()
    again = StationExchange(tmp_path, clock=clock)
    station.console = again.console
    await again.stop(seqNo=2)
    found = await only(again)
    assert (found["energyWh"], found["notes"]) == (1000, [])


async def test_a_remote_stop_need_not_end_the_transaction(station, clock):
    await station.status("Occupied")
    await station.start()
    await station.ask("RequestStopTransaction", {"transactionId": "T1"}, {"status": "Accepted"})
    await station.event("Updated", triggerReason="RemoteStop", state="EVConnected")
    review(station, clock, 600)
    assert (station.connector()["status"], station.findings()) == ("Finishing", {})


async def test_an_ignored_stop_is_cited_for_this_version(station, clock):
    await station.start()
    await station.ask("RequestStopTransaction", {"transactionId": "T1"}, {"status": "Accepted"})
    review(station, clock, 600)
    assert station.findings()["order-ignored"]["section"].startswith("2.0.1 ")


async def test_a_station_that_never_counts_up_loses_nothing(station, clock):
    await station.start(seqNo=0)
    clock.advance(600)
    await station.stop(seqNo=0)
    clock.advance(600)
    await station.start(seqNo=0, meter=2000)
    assert [each["energyWh"] for each in await station.stored("transactions")] in ([1000, 0], [0, 1000])
    assert set(station.findings()) == {"sequence-number-reused", "transaction-id-reused"}


async def test_a_signed_value_is_stored_beside_its_number(station):
    signed = {"signedMeterData": "T0NNRnw=", "signingMethod": "", "encodingMethod": "OCMF", "publicKey": ""}
    await station.start()
    await station.event("Ended", sample(2000, context="Transaction.End", signedMeterValue=signed))
    assert (await only(station))["energyWh"] == 1000
    assert "T0NNRnw=" in str(await station.stored("samples", charger="CP1"))


@pytest.mark.parametrize(
    ("token", "status"),
    [
        ({"idToken": "", "type": "NoAuthorization"}, "Accepted"),
        ({"idToken": "tag1", "type": "Local"}, "Accepted"),
        ({"idToken": "918273", "type": "KeyCode"}, "Invalid"),
    ],
)
async def test_every_token_is_answered_and_a_pin_is_not_stored(station, token, status):
    answer = {"idTokenInfo": {"status": status}}
    assert await station.call("Authorize", idToken=token) == answer
    assert await station.event("Started", evse=1, idToken=token) == answer
    assert await station.event("Ended", idToken=token) == answer
    assert "918273" not in "".join(station.console.journal.committed().iterdump())


@pytest.mark.parametrize(("status", "rules"), [("Accepted", ["order-ignored"]), ("Scheduled", [])])
async def test_a_scheduled_reset_is_not_overdue(station, clock, status, rules):
    await station.ask("Reset", {"type": "OnIdle"}, {"status": status})
    review(station, clock, 600)
    assert list(station.findings()) == rules


async def test_after_a_boot_only_the_transaction_shows_that_the_charge_goes_on(station):
    await station.status("Occupied")
    await station.start()
    await station.boot()
    await station.status("Occupied")
    assert station.connector()["status"] == "Preparing"
    await station.event("Updated", sample(1100))
    assert station.connector()["status"] == "Charging"
