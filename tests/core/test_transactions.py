"""Each start and stop counts once, and tags are judged as the specification says."""

import time

from ocppctl.protocols.ocpp16 import state_tracking
from ocppctl.timestamps import iso
from tests.support.exchange import Exchange
from tests.support.wire import sample

START, STOP = "2025-03-01T10:00:00Z", "2025-03-01T10:30:00Z"


async def test_a_repeated_start_or_stop_is_the_same_one_even_after_a_restart(charger, tmp_path):
    first = await charger.start(timestamp=START)
    assert await charger.other("CP1").start(timestamp=START) == first
    await charger.stop(first["transactionId"], 3500, timestamp=STOP)
    charger.fleet.journal.commit()
    restarted = Exchange(tmp_path)
    assert await restarted.start(timestamp=START) == first
    await restarted.stop(first["transactionId"], 3500, timestamp=STOP)
    await restarted.stop(first["transactionId"], 9999, timestamp=STOP)
    assert [(each["energyWh"], each["reason"]) for each in await restarted.stored("transactions")] == [
        (2500, "Local")
    ]
    assert set(restarted.findings()) == {"repeated-message", "conflicting-stop"}
    assert (await restarted.start(timestamp=STOP))["transactionId"] == first["transactionId"] + 1
    restarted.console.close()


async def test_a_stop_with_id_minus_one_closes_the_one_transaction_that_fits(charger):
    await charger.start(timestamp=START)
    await charger.start("OTHER", connector=2, meter=90_000, timestamp=START)
    for _ in range(2):
        assert await charger.stop(-1, 3500, timestamp=STOP) == {}
    closed, still_open = await charger.stored("transactions")
    assert (closed["id"], closed["energyWh"], closed["notes"]) == (1, 2500, ["stop matched by inference"])
    assert still_open["stoppedAt"] is None
    assert charger.findings()["stop-id-inferred"]["count"] == 1


async def test_a_stop_that_fits_none_or_several_is_recorded_alone(charger):
    await charger.start()
    await charger.stop(4242, 3500, reason="EVDisconnected")
    await charger.start("OTHER", connector=2)
    await charger.stop(-1, 3500)
    rows = [
        (each["id"], each["stoppedAt"] is None, each["energyWh"])
        for each in await charger.stored("transactions")
    ]
    assert rows == [(1, True, 0), (4242, False, None), (2, True, 0), (-1, False, None)]
    assert charger.findings()["stop-without-start"]["count"] == 2


async def test_one_charger_cannot_stop_the_transaction_of_another(charger):
    transaction = (await charger.start())["transactionId"]
    await charger.other("CP2").stop(transaction, 5000)
    assert charger.connector()["transactionId"] == transaction


async def test_a_start_without_stop_is_closed_by_the_next_and_completed_by_a_late_stop(charger):
    first = (await charger.start(timestamp=START))["transactionId"]
    second = await charger.start(meter=2000, timestamp=STOP)
    assert second["idTagInfo"]["status"] == "Accepted"
    assert (await charger.stored("transactions"))[0]["notes"] == ["never stopped; closed by the next start"]
    await charger.stop(first, 1900)
    assert (await charger.stored("transactions"))[0]["energyWh"] == 900
    assert charger.connector()["transactionId"] == second["transactionId"]
    assert list(charger.findings()) == ["start-without-stop"]


async def test_a_charge_from_another_backend_is_taken_over_and_its_id_is_not_given_out(charger):
    await charger.meter(sample(500), transactionId=1)
    assert (charger.connector()["transactionId"], charger.connector()["transactionWh"]) == (1, None)
    assert (await charger.start(connector=2))["transactionId"] == 2
    await charger.stop(1, 900)
    assert [
        (each["id"], each["connector"], each["energyWh"]) for each in await charger.stored("transactions")
    ] == [(1, 1, None), (2, 2, 0)]


async def test_tags_have_status_expiry_and_parent_in_any_case(charger):
    charger.fleet.registry.put_tags(
        [
            {"idTag": "Old", "status": "Accepted", "expiryDate": "2020-01-01T00:00:00.000Z"},
            {
                "idTag": "Crew",
                "status": "Accepted",
                "expiryDate": "2099-01-01T00:00:00.000Z",
                "parentIdTag": "FLEET",
            },
            {"idTag": "Lost", "status": "Blocked"},
        ]
    )
    infos = {
        tag: (await charger.call("Authorize", idTag=tag))["idTagInfo"]
        for tag in ("OLD", "crew", "lost", "who")
    }
    assert {tag: info["status"] for tag, info in infos.items()} == {
        "OLD": "Expired",
        "crew": "Accepted",
        "lost": "Blocked",
        "who": "Invalid",
    }
    assert infos["crew"] == {
        "status": "Accepted",
        "expiryDate": "2099-01-01T00:00:00.000Z",
        "parentIdTag": "FLEET",
    }
    assert await charger.start("lost") == {"transactionId": 1, "idTagInfo": {"status": "Blocked"}}


async def test_a_tag_charges_in_one_place_at_a_time_but_may_always_end_its_charge(charger):
    elsewhere = charger.other("CP2")
    transaction = (await charger.start())["transactionId"]
    assert (await elsewhere.start("tag1"))["idTagInfo"]["status"] == "ConcurrentTx"
    assert (await charger.call("Authorize", idTag="TAG1"))["idTagInfo"]["status"] == "Accepted"
    assert await charger.stop(transaction, 2000, idTag="TAG1") == {"idTagInfo": {"status": "Accepted"}}
    assert (await elsewhere.start(connector=2))["idTagInfo"]["status"] == "Accepted"


async def test_accept_all_tags_leaves_registered_refusals_in_force(tmp_path):
    charger = Exchange(tmp_path, accept_all_tags=True)
    charger.fleet.registry.put_tags([{"idTag": "LOST", "status": "Blocked"}])
    starts = [await charger.start(tag, connector=n) for n, tag in enumerate(("ANY", "ANY", "LOST"), 1)]
    assert [each["idTagInfo"]["status"] for each in starts] == ["Accepted", "Accepted", "Blocked"]
    charger.console.close()


async def test_the_tag_of_a_remote_start_is_accepted_for_that_start_only(charger):
    async def status_of(who, connector=1):
        return (await who.start("GUEST", connector, meter=len(await who.stored("transactions"))))[
            "idTagInfo"
        ]["status"]

    request = {"idTag": "guest", "connectorId": 1}
    state_tracking.on_sent(charger.fleet, charger.charger, "RemoteStartTransaction", request)
    assert (await charger.call("Authorize", idTag="GUEST"))["idTagInfo"]["status"] == "Accepted"
    statuses = [
        await status_of(charger.other("CP2")),
        await status_of(charger, 2),
        await status_of(charger),
        await status_of(charger),
    ]
    assert statuses == ["Invalid", "Invalid", "Accepted", "Invalid"]
    state_tracking.on_sent(charger.fleet, charger.charger, "RemoteStartTransaction", request)
    state_tracking.on_reply(
        charger.fleet, charger.charger, "RemoteStartTransaction", request, {"status": "Rejected"}
    )
    assert await status_of(charger) == "Invalid"


async def test_a_reservation_ends_by_its_start_a_cancellation_or_its_expiry(charger):
    for number, year in ((1, 2099), (2, 2099), (3, 2020), (4, 2099)):
        request = {
            "connectorId": number,
            "idTag": "TAG1",
            "reservationId": number,
            "expiryDate": f"{year}-01-01T00:00:00.000Z",
        }
        state_tracking.on_reply(charger.fleet, charger.charger, "ReserveNow", request, {"status": "Accepted"})
    await charger.start(reservationId=1)
    state_tracking.on_reply(
        charger.fleet, charger.charger, "CancelReservation", {"reservationId": 2}, {"status": "Accepted"}
    )
    assert [held["reservationId"] for held in charger.charger.reservations(time.time())] == [4]


async def test_charges_under_a_stuck_clock_stay_apart(charger):
    for meter in (5000, 8000):
        transaction = (await charger.start(meter=0, timestamp="1970-01-01T00:00:00Z"))["transactionId"]
        await charger.stop(transaction, meter, timestamp="1970-01-01T00:00:00Z")
    assert [(each["id"], each["energyWh"]) for each in await charger.stored("transactions")] == [
        (1, 5000),
        (2, 8000),
    ]


async def test_a_stop_from_before_a_start_does_not_close_it(charger):
    await charger.start(timestamp=STOP)
    await charger.stop(-1, 90_000, timestamp=START)
    assert charger.connector()["transactionId"] == 1


async def test_an_id_that_the_charger_reuses_or_makes_up_loses_nothing(charger):
    for meter, timestamp in ((500, START), (900, STOP)):
        await charger.stop(77, meter, timestamp=timestamp)
    await charger.meter(sample(7000, "Power.Active.Import", "W"), transactionId=77)
    assert (charger.connector()["powerW"], charger.connector()["transactionId"]) == (7000, None)
    await charger.start()
    await charger.meter(sample(1100), transactionId=4242)
    await charger.stop(4242, 1300)
    rows = [
        (each["id"], each["meterStopWh"], each["energyWh"]) for each in await charger.stored("transactions")
    ]
    assert rows == [(77, 500, None), (77, 900, None), (1, 1300, 300)]


async def test_a_good_stop_completes_a_broken_one(charger):
    await charger.start()
    await charger.exchange('[2,"7","StopTransaction",{"transactionId":1,"meterSt')
    assert (await charger.stored("transactions"))[0]["energyWh"] is None
    await charger.stop(1, 3500)
    assert [each["energyWh"] for each in await charger.stored("transactions")] == [2500]


async def test_a_power_cut_leaves_no_power_on_show_and_frees_the_tag(charger):
    await charger.start()
    await charger.status("Charging")
    await charger.meter(sample(11_000, "Power.Active.Import", "W"))
    await charger.boot()
    await charger.status("Available")
    assert charger.connector()["powerW"] is None
    assert (await charger.other("CP2").start())["idTagInfo"]["status"] == "Accepted"
    for later_s, findings in ((10, []), (100, ["start-without-stop"])):
        charger.fleet.transactions.note_abandoned(charger.charger, time.time() + later_s)
        assert list(charger.findings()) == findings
    charger.fleet.forget("CP2")
    assert (await charger.other("CP3").start())["idTagInfo"]["status"] == "Accepted"


async def test_a_reservation_with_an_odd_time_breaks_nothing(charger):
    for number, expiry in enumerate(("2099-06-30t10:00:00z", "2098-12-31T23:59:60Z")):
        request = {"connectorId": 1, "idTag": "T", "reservationId": number, "expiryDate": expiry}
        state_tracking.on_reply(charger.fleet, charger.charger, "ReserveNow", request, {"status": "Accepted"})
    assert [held["expiryDate"] for held in charger.charger.reservations(time.time())] == [
        "2099-06-30T10:00:00.000Z"
    ]


async def test_a_queued_start_does_not_compete_with_a_later_charge_of_its_tag(charger):
    await charger.start()
    queued = await charger.other("CP2").start(timestamp=iso(charger.fleet.clock.now() - 3600))
    assert queued["idTagInfo"]["status"] == "Accepted"
