"""Everything a charger says of its own accord, in hand-built bytes over UDP."""

import pytest

from tests.kcharger.peer import CARD, CHARGING, FINISHED, IDLE, READY, WAITING, K, access
from tests.kcharger.queries import connector, findings, transactions
from tests.support.events import json_events

APPROVAL = b"00000000000000000042".hex()
PAYMENT = f"010a{access(0)} 24{b'123456******3456'.hex()} 29{APPROVAL} 28{b'05000'.hex()}"


@pytest.mark.parametrize("framing", ["a", "b"])
async def test_init_gives_position_interval_and_numbers(console, connect, framing):
    entry = {"latitude": 37.5, "longitude": 126.123456, "firstNumber": 12, "reportInterval": 30}
    console.fleet.registry.put_charger({"id": K, **entry})
    peer = connect(console.address, framing=framing)
    answer = await peer.init(channels=2)
    assert (answer.type, answer.data) == (0x23, "210037500000220126123456120013023300120013")
    answer = await peer.status(0x0C, number=13)
    assert (answer.type, answer.data) == (0x1A, "12001302330013")
    charger = console.fleet.chargers[K]
    assert (charger.protocol, charger.model, charger.firmware) == ("kcharger", "KL40", "5.2")
    assert charger.details["supply"] == {"a": "AC", "b": "DC"}[framing]
    shown = connector(console, 2)
    assert (shown["status"], shown["errorCode"]) == ("Faulted", "GroundFailure")
    assert shown["info"] == "0x0C earth leakage breaker tripped"
    assert connector(console, 1)["status"] is None


async def test_before_v1_no_frame_has_a_charger_number(console, connect):
    peer = connect(console.address, version="09")
    assert (await peer.init()).data.endswith("12001301")
    assert (await peer.tap()).data == access(1) + "2500"
    assert (await peer.status(READY)).data == "12011301"
    assert (await peer.hear()).data == access(1) + "182020ffffff06ffff0700002600"


async def test_a_card_charge_from_tap_to_finish(console, peer):
    console.fleet.registry.put_charger({"id": K, "price": 300})
    answer = await peer.tap()
    assert (answer.type, answer.data) == (0x25, access(1) + "2500330001")
    assert (await peer.repeat()).raw == answer.raw
    assert (await peer.tap()).access_id == 1
    assert (await peer.status(IDLE)).pending == 0

    ack, request = await peer.status(READY), await peer.hear()
    assert (request.type, request.data) == (0x05, access(1) + "182020ffffff06ffff0700002600330001")
    assert [(await peer.repeat()).raw, (await peer.hear()).raw] == [ack.raw, request.raw]

    await peer.status(CHARGING, 1)
    answer = await peer.reading(1, 1500)
    assert (answer.type, answer.data) == (0x1B, f"120017ffffff130128{b'00450'.hex()}330001")
    assert (await peer.repeat()).raw == answer.raw
    shown = connector(console)
    assert (shown["powerW"], shown["transactionWh"], shown["transactionId"]) == (3520, 1500, 1)
    assert shown["temperatureC"] is None
    await peer.status(WAITING, 1)
    assert connector(console)["status"] == "SuspendedEV"
    assert (await peer.reading(1, 400_000)).data.endswith(f"{b'99999'.hex()}330001")
    await peer.status(FINISHED, 1)
    (charge,) = transactions(console)
    assert (charge["idTag"], charge["energyWh"], charge["reason"]) == (CARD, 400_000, "Local")
    assert connector(console)["powerW"] is None


async def test_the_tag_store_decides_cards(console, peer, connect):
    console.fleet.registry.put_tags(
        [
            {"idTag": "BLOCKED", "status": "Blocked"},
            {"idTag": "OLD", "status": "Accepted", "expiryDate": "2001-01-01T00:00:00Z"},
        ]
    )
    for card, code in (("NOBODY", "01"), ("blocked", "04"), ("OLD", "33")):
        assert (await peer.tap(card)).data == f"{access(0)}25{code}330001"
    assert (await peer.status(READY)).pending == 0
    access_id = await peer.charge()
    assert (await peer.tap(status=CHARGING)).data == f"{access(access_id)}2500330001"
    elsewhere = connect(console.address, "0000000000AA")
    assert (await elsewhere.tap(pin="1234")).data[10:14] == "2506"
    assert len(transactions(console)) == 1


async def test_a_cancelled_card_starts_nothing(console, peer):
    await peer.tap()
    answer = await peer.ask(0x27, f"010a{access(1)}24{CARD.encode().hex()}", 1)
    assert (answer.type, answer.data) == (0x28, access(1) + "330001")
    assert (await peer.status(READY)).pending == 0
    assert transactions(console) == []


async def test_an_ic_card_is_recorded_and_refused(console, peer):
    with json_events(console.fleet, "authorize") as events:
        assert (await peer.ask(0x26, PAYMENT, 1)).data == access(0) + "2530330001"
        (event,) = await events.batch()
    assert (event["method"], event["paidWon"], event["approval"][-2:]) == ("IC card", 5000, "42")


async def test_with_accept_all_tags_an_ic_card_charges_or_cancels(idle_site, connect):
    peer = connect(idle_site.serve("--accept-all-tags").k_address)
    assert (await peer.ask(0x26, PAYMENT, 1)).data == access(1) + "2500330001"
    assert (await peer.ask(0x29, f"010a{access(0)}29{APPROVAL}", 1)).type == 0x28
    assert (await peer.status(READY)).pending == 0
    await peer.ask(0x26, PAYMENT, 1)
    assert (await peer.fetch(lambda: peer.status(READY))).access_id == 2
    await peer.reading(2, 10)
    assert [each["paidWon"] for each in await idle_site.call("transactions")] == [5000]


async def test_a_start_that_is_ignored_is_given_up(console, peer):
    await peer.tap()
    for _ in range(3):
        assert (await peer.status(READY)).pending == 1
        await peer.hear()
    assert (await peer.status(READY)).pending == 0
    assert "k-start-ignored" in findings(console)


async def test_charges_the_charger_began_are_recorded_apart_under_one_id(console, peer):
    await peer.status(CHARGING, 15520)
    await peer.reading(15520, 700)
    await peer.status(FINISHED, 15520)
    # Neither the start of the second nor its end is reported.
    await peer.reading(15520, 20)
    await peer.reading(15520, 90)
    await peer.reading(15520, 5)
    charges = transactions(console)
    assert [(each["id"], each["energyWh"]) for each in charges] == [(15520, 700), (15520, 90), (15520, 5)]
    assert [each["stoppedAt"] is None for each in charges] == [False, False, True]
    assert charges[0]["notes"] == ["started by the charger"]


async def test_late_and_reordered_reports_open_no_second_charge(console, peer):
    access_id = await peer.charge()
    began = peer.last
    await peer.reading(access_id, 100)
    early = peer.last
    await peer.reading(access_id, 200)
    await peer.status(FINISHED, access_id)
    await peer.reading(access_id, 250)
    for datagram in (peer.last, began, early):
        peer.send(datagram)
        await peer.hear()
    assert [(each["energyWh"], bool(each["stoppedAt"])) for each in transactions(console)] == [(250, True)]
    assert connector(console)["status"] == "Finishing"
    assert "k-repeated-report" in findings(console)


@pytest.mark.parametrize("interruption", ["fault", "restart"])
async def test_energy_is_counted_once_across_an_interruption(console, peer, interruption):
    access_id = await peer.charge()
    await peer.reading(access_id, 100)
    await (peer.status(0x1F, access_id) if interruption == "fault" else peer.init())
    assert transactions(console)[0]["reason"] == {"fault": "Other", "restart": "Reboot"}[interruption]
    await peer.status(CHARGING, access_id)
    await peer.reading(access_id, 130)
    await peer.status(FINISHED, access_id)
    assert [(each["idTag"], each["energyWh"]) for each in transactions(console)] == [(CARD, 100), (CARD, 30)]


async def test_channels_charge_side_by_side(console, connect):
    console.fleet.registry.put_tags([{"idTag": "SECOND", "status": "Accepted"}])
    peer = connect(console.address, framing="b")
    await peer.init(channels=2)
    first, second = await peer.charge(), await peer.charge("SECOND", number=2)
    await peer.reading(first, 10)
    await peer.reading(second, 20, number=2)
    await peer.status(FINISHED, second, number=1)
    found = [(each["connector"], each["energyWh"], bool(each["stoppedAt"])) for each in transactions(console)]
    assert found == [(1, 10, True), (2, 20, False)]


async def test_unexpected_values_are_answered_and_become_findings(console, peer):
    peer.send(peer.build(0x15, f"0177{access(0)}330042", data_length=3))
    assert (await peer.hear()).data.endswith("330042")
    assert connector(console)["status"] == "Unavailable"
    assert findings(console).keys() == {"k-data-length", "k-unknown-status", "k-charger-number"}


async def test_a_charger_that_keeps_its_own_numbers_gains_no_connectors(console, connect):
    peer = connect(console.address)
    for _ in range(2):
        await peer.init(channels=2)
        await peer.status(IDLE, number=11)
        await peer.status(READY, number=12)
        connectors = console.fleet.chargers[K].connectors
        assert {n: each.status for n, each in connectors.items()} == {1: "Available", 2: "Preparing"}


async def test_a_member_is_judged_by_number_and_the_feed_says_so(console, peer):
    with json_events(console.fleet, "authorize") as events:
        await peer.tap("NOBODY", pin="1234")
        await peer.tap(pin="1234")
        await peer.tap()
        unknown, member, card = await events.batch()
    assert (unknown["status"], member["status"], card["note"]) == ("Invalid", "Accepted", None)
    assert "PIN is not checked" in member["note"]


async def test_any_number_of_channels_is_answered_but_not_kept(console, connect):
    peer = connect(console.address)
    for number in range(1, 140):
        assert (await peer.status(IDLE, number=number)).type == 0x1A
    assert (await peer.reading(1, 1, number=500)).type == 0x1B
    assert (await peer.tap(number=500)).data[10:14] == "2534"
    assert len(console.fleet.chargers[K].connectors) == 128


async def test_nothing_is_answered_until_it_is_stored(console, peer):
    journal = console.fleet.journal
    journal.commit()
    journal.database.execute("PRAGMA query_only = ON")
    reading = peer.build(0x16, f"020640030898040005000064{access(7)}0a000001330001")
    for _ in range(2):
        peer.send(reading)
        assert (await peer.status(CHARGING, 7)).type == 0x1A
    journal.database.execute("PRAGMA query_only = OFF")
    peer.send(reading)
    assert (await peer.hear()).type == 0x1B
    assert journal.database.execute("SELECT count(*) FROM transactions").fetchone() == (1,)


async def test_a_report_that_is_repeated_in_a_loop_is_a_warning(console, peer):
    await peer.status(IDLE)
    for repeats in (1, 2, 3):
        await peer.repeat()
        assert ("k-report-loop" in findings(console)) == (repeats == 3)


async def test_a_fault_is_reported_with_its_code_and_name(console, peer):
    with json_events(console.fleet, "status") as events:
        await peer.status(0x09)
        await peer.tap(status=0x26)
        reported = [
            (each["errorCode"], each["vendorErrorCode"], each["info"]) for each in await events.batch()
        ]
    assert reported == [("OtherError", "0x09", "0x09 emergency stop"), ("OtherError", "0x26", "0x26 flooded")]
