"""Card payments, refused cards, and approved cards whose charge is slow to begin."""

import pytest

from tests.kcharger.peer import CARD, CHARGING, IDLE, READY, K, access
from tests.kcharger.queries import findings, transactions
from tests.support.events import json_events

APPROVAL = b"A42".ljust(20, b"\xff").hex()
READY_COMBO = 0x1C


def pay(peer, fee=b"03000"):
    return peer.ask(0x26, f"010a{access(0)} 24{b'123456******3456'.hex()} 29{APPROVAL} 28{fee.hex()}", 1)


def messages(console, rule):
    return [each.message for each in console.fleet.findings.of([K]) if each.rule == rule]


def pending_start(console):
    return console.connections[K].session.device.state.channels[1].pending_start


@pytest.fixture
def accept_all(console):
    console.fleet.settings = console.fleet.settings._replace(accept_all_tags=True)


@pytest.fixture
async def dc(console, connect):
    peer = connect(console.address, framing="b")
    await peer.init()
    return peer


async def test_a_refused_payment_warns_that_the_card_may_have_been_charged(console, peer):
    with json_events(console.fleet, "authorize") as events:
        await pay(peer)
        (event,) = await events.batch()
    (warning,) = messages(console, "k-card-payment")
    for text in (event["note"], warning):
        assert "may have been charged, and ocppctl cannot refund" in text
    assert "3,000 won, approval number A42" in warning
    assert "0x30 not usable" in findings(console)["k-card-refused"]["message"]


async def test_a_cancelled_payment_is_not_refunded_either(console, peer):
    await peer.ask(0x29, f"010a{access(0)}29{APPROVAL}", 1)
    assert "cancelled IC card payment A42" in findings(console)["k-card-payment"]["message"]


@pytest.mark.usefixtures("accept_all")
async def test_the_fee_is_the_target(console, peer):
    console.fleet.registry.put_charger({"id": K, "price": 300})
    access_id = (await pay(peer)).access_id
    assert f"20{100_000:06x}" in (await peer.fetch(lambda: peer.status(READY))).data
    assert (await peer.reading(access_id, 9999)).data.startswith(f"120017{10_000:06x}")
    assert (await peer.reading(access_id, 10_000)).pending == 1
    assert (await peer.hear()).type == 0x09
    assert "stops at 10" in findings(console)["k-card-payment"]["message"]


@pytest.mark.usefixtures("accept_all")
@pytest.mark.parametrize(
    ("price", "fee", "target", "words"),
    [
        (0, b"03000", 0xFFFFFF, "has no --price"),
        (300, b"\xff" * 5, 0xFFFFFF, "has no amount"),
        (1, b"99999", 0xFFFFFF, "stops at"),
        (347, b"01000", 28818, "stops at"),
    ],
)
async def test_the_target_fits_its_field(console, peer, price, fee, target, words):
    console.fleet.registry.put_charger({"id": K, "price": price})
    await pay(peer, fee)
    assert f"20{target:06x}" in (await peer.fetch(lambda: peer.status(READY))).data
    assert words in findings(console)["k-card-payment"]["message"]


async def test_fields_may_be_padded_on_either_side(console, peer):
    console.fleet.registry.put_tags([{"idTag": "SHORT", "status": "Accepted"}])
    fees = (b"5000\xff", b"\xff5000", b"5000\0", b" 5000")
    with json_events(console.fleet, "authorize") as events:
        for fee in fees:
            await pay(peer, fee)
        assert [each["paidWon"] for each in await events.batch()] == [5000] * len(fees)
        for card in (b"SHORT".ljust(16, b"\xff"), b"SHORT".rjust(16, b"\xff"), b"SHORT".rjust(16)):
            await peer.ask(0x24, f"010a{access(0)} 24{card.hex()} 2700000000 2830ffffffff", 1)
        read = {(each["idTag"], each["status"], each["method"]) for each in await events.batch()}
    assert read == {("SHORT", "Accepted", "RF card")}


async def test_each_refused_card_is_a_finding(console, peer):
    console.fleet.registry.put_tags([{"idTag": "BLOCKED", "status": "Blocked"}])
    for card in ("NOBODY", "NOBODY", "BLOCKED", CARD):
        await peer.tap(card)
    assert messages(console, "k-card-refused") == [
        "ocppctl refused card NOBODY with the status 0x01 unregistered.",
        "ocppctl refused card BLOCKED with the status 0x04 suspended.",
    ]


@pytest.mark.parametrize(
    ("reported_ids", "requests"),
    [((0, 0, 0, 0, 0), 3), ((0, 1, 1, 1, 1), 1), ((1, 1, 1, 1, 1), 3)],
    ids=["old id", "id from the Access Request", "id from the Card Response"],
)
async def test_a_cable_test_keeps_the_tag_and_is_no_finding(console, dc, reported_ids, requests):
    await dc.tap()
    for number, reported in enumerate(reported_ids):
        assert (await dc.status(READY_COMBO, reported)).pending == (number < requests)
        if number < requests:
            await dc.hear()
    await dc.status(CHARGING, 1)
    assert [each["idTag"] for each in transactions(console)] == [CARD]
    assert findings(console) == {}


async def test_a_cable_test_that_never_ends_is_a_finding(console, dc):
    await dc.tap()
    await dc.fetch(lambda: dc.status(READY_COMBO))
    pending_start(console).made_at -= 150
    await dc.status(READY_COMBO, 1)
    assert "has not started to charge" in findings(console)["k-start-ignored"]["message"]
    assert (await dc.tap(status=READY_COMBO)).access_id == 1
    assert (await dc.status(READY_COMBO, 1)).pending == 1


async def test_the_next_car_does_not_inherit_an_unused_approval(console, dc):
    await dc.tap()
    await dc.fetch(lambda: dc.status(READY_COMBO))
    await dc.status(IDLE, 1)
    assert (await dc.status(READY_COMBO, 1)).pending == 0
    await dc.status(CHARGING, 1)
    assert [each["idTag"] for each in transactions(console)] == [None]
    assert "unplugged" in findings(console)["k-card-unused"]["message"]
