"""Reboot, start and stop, against hand-built bytes."""

import pytest

from ocppctl.errors import InputError
from tests.kcharger.peer import CHARGING, FINISHED, IDLE, READY, WAITING, K, access
from tests.kcharger.queries import findings, queued, run, transactions


@pytest.mark.parametrize(
    ("name", "response", "exit_code"), [("k reboot", 0, 0), ("reset", 0, 0), ("k reboot", 1, 1)]
)
async def test_reboot_follows_the_next_report_to_its_port(console, peer, name, response, exit_code):
    job = await queued(console, name)
    assert (await peer.tap("NOBODY")).type == 0x25
    peer.move()
    assert (await peer.status(IDLE)).pending == 1
    request = await peer.hear()
    assert (request.type, request.data) == (0x0F, "325111")
    assert (await peer.repeat()).pending == 0
    peer.send(peer.build(0x10, f"00{response:02x}", request.sequence))
    result = await job
    assert result["exitCode"] == exit_code
    assert ("k-command-failed" in findings(console)) == bool(exit_code)
    assert "next report" in result["progress"][0]["activity"]


async def test_following_a_reboot_passes_over_the_init_that_announced_it(console, connect):
    peer, job = connect(console.address), await queued(console, "k reboot", follow=True)
    assert (await peer.init()).pending == 1
    peer.send(peer.build(0x10, "0000", (await peer.hear()).sequence))
    await connect(console.address, "0000000000AA").init()
    assert not job.done()
    await peer.init()
    assert "with firmware 5.2" in (await job)["summary"]


async def test_what_was_not_sent_is_withdrawn(console, peer):
    assert (await run(console, "k reboot", timeout="50ms"))["exitCode"] == 3
    job = await queued(console, "k start")
    assert (await run(console, "k start"))["error"]["code"] == "Busy"
    job.cancel()
    assert (await job)["error"]["message"] == "Interrupted before anything was sent."
    assert (await peer.status(READY)).pending == 0
    assert findings(console) == {}


async def test_silence_after_sending_is_an_unknown_outcome(console, peer):
    job = await queued(console, "k reboot", timeout="1s")
    await peer.fetch(lambda: peer.status(IDLE))
    assert (await job)["exitCode"] == 4
    assert findings(console)["k-command-failed"]["message"].startswith("Reboot Request: ")
    assert (await peer.status(IDLE)).pending == 0


async def test_a_waiting_command_survives_a_disconnection(console, peer):
    job = await queued(console, "k reboot")
    console.connections[K].close("a test")
    await peer.fetch(lambda: peer.status(IDLE))
    await peer.init()
    assert (await job)["ok"]


async def test_start_waits_for_a_car_and_sends_its_limits(console, peer):
    terms = {"current": "16A", "energy": "20kWh", "duration": "2h", "delay": "1m", "no_auth_mode": True}
    job = await queued(console, "k start", **terms)
    assert (await peer.status(IDLE, 1)).pending == 0
    request = await peer.fetch(lambda: peer.status(READY, 1))
    assert request.data == access(2) + "181020030d40061c2007003c2601330001"
    assert [(await peer.repeat()).pending, (await peer.hear()).raw] == [1, request.raw]
    await peer.status(WAITING, 2)
    assert (await job)["transactionId"] == 2
    assert (await peer.reading(2, 5)).data.startswith("120017004e20")
    assert (await run(console, "k start"))["error"]["code"] == "Occupied"

    job = await queued(console, "k stop")
    assert (await peer.fetch(lambda: peer.reading(2, 6)))[::2] == (0x09, access(2) + "330001")
    assert (await peer.reading(2, 7)).pending == 0
    await peer.status(FINISHED, 2)
    assert (await job)["energyWh"] == 7
    assert transactions(console)[0]["reason"] == "Remote"
    await peer.tap()
    assert (await peer.fetch(lambda: peer.status(READY))).data.endswith("2601330001")


async def test_the_shared_verbs_on_a_dc_charger(console, connect):
    peer = connect(console.address, framing="b")
    await peer.init(channels=2)
    job = await queued(console, "remote-start-transaction", id_tag="TECH", limit="125A", follow=True)
    await peer.status(IDLE)
    request = await peer.fetch(lambda: peer.status(0x1C, number=2))
    assert (request.data[10:14], request.data[-6:]) == ("180c", "330002")
    await peer.status(CHARGING, request.access_id, number=2)
    assert "120 A" in (await job)["notes"][0]
    assert (transactions(console)[0]["idTag"], transactions(console)[0]["limitA"]) == ("TECH", 120)

    assert (await run(console, "remote-stop-transaction", transaction_id=99))["exitCode"] == 2
    assert (await run(console, "k stop", connector=2, dry_run=True))["request"] == {
        "accessId": 1,
        "number": 2,
    }
    job = await queued(console, "remote-stop-transaction")
    assert (await peer.fetch(lambda: peer.status(IDLE))).data == access(1) + "330002"
    await peer.status(FINISHED, 1, number=2)
    assert (await job)["ok"]


async def test_a_start_that_fails_says_how(console, peer):
    job = await queued(console, "k start", timeout="1s")
    await peer.status(IDLE)
    result = await job
    assert (result["exitCode"], result["error"]["code"]) == (3, "NotReady")
    job = await queued(console, "k start")
    await peer.fetch(lambda: peer.status(READY))
    await peer.status(0x0D)
    result = await job
    assert result["exitCode"] == 1
    assert "0x0D cable connection error" in result["error"]["message"]
    assert (await peer.status(READY)).pending == 0


@pytest.mark.parametrize(("follow", "words"), [(False, "1 has not started yet"), (True, "1 started")])
async def test_a_charger_that_takes_the_start_and_is_slow_to_begin_has_accepted(console, peer, follow, words):
    job = await queued(console, "k start", follow=follow)
    request = await peer.fetch(lambda: peer.status(READY))
    for _ in range(4):
        await peer.status(READY, request.access_id)
    if follow:
        assert not job.done()
        await peer.status(CHARGING, request.access_id)
    assert words in (await job)["summary"]


@pytest.mark.parametrize(("last_status", "exit_code"), [(CHARGING, 0), (IDLE, 1), (0x23, 1)])
async def test_a_followed_start_ends_with_the_status_after_the_request(console, peer, last_status, exit_code):
    job = await queued(console, "k start", follow=True)
    await peer.status(0x0D)
    request = await peer.fetch(lambda: peer.status(READY))
    for code in (READY, READY, READY, last_status):
        await peer.status(code, request.access_id)
    assert (await job)["exitCode"] == exit_code


async def test_the_wrong_connector_is_answered_with_the_right_one(console, connect):
    peer = connect(console.address)
    await peer.status(CHARGING, 7, number=5)
    error = (await run(console, "k start", timeout="50ms"))["error"]
    assert error["message"].startswith("Connector 1 sent no report") and "connector 5" in error["hint"]
    await peer.status(IDLE)
    assert "7 on connector 5" in (await run(console, "k stop"))["error"]["hint"]


async def test_stop_closes_an_approved_charge_that_has_not_begun(console, peer):
    await peer.tap()
    assert (await run(console, "k stop"))["ok"]
    assert (await peer.status(READY)).pending == 0
    assert (await run(console, "k stop"))["error"]["code"] == "NoTransaction"


async def test_a_charger_that_ignores_its_target_is_told_three_times(console, peer):
    job = await queued(console, "k start", energy="100Wh")
    await peer.fetch(lambda: peer.status(READY))
    await peer.reading(1, 99)
    await job
    announced = []
    for energy_wh in range(100, 108):
        announced.append((await peer.reading(1, energy_wh)).pending)
        if announced[-1]:
            assert (await peer.hear()).type == 0x09
    assert announced == [1, 0, 1, 0, 1, 0, 0, 0]
    assert "k-stop-ignored" in findings(console)


async def test_what_the_charger_cannot_do_is_refused_with_the_reason(console, connect, tmp_path):
    image = tmp_path / "image"
    image.write_bytes(b"x")
    peer = connect(console.address, version="09")
    await peer.init()
    for name, args, reason in (
        ("k reboot", {}, "protocol v0.9"),
        ("k upgrade", {"file": image}, "protocol v0.9"),
        ("k start", {"current": "40A"}, "6 to 32 A"),
        ("k start", {"connector": 2}, "no connector 2"),
        ("remote-start-transaction", {"id_tag": "A", "limit": "7kW"}, "current, not power"),
        ("update-firmware", {"source": "http://127.0.0.1/image"}, "from a URL"),
        ("update-firmware", {"source": image, "at": "+1h"}, "cannot schedule"),
        ("clear-cache", {}, "K Charger"),
    ):
        result = await run(console, name, **args)
        assert (result["exitCode"], reason in result["error"]["message"]) == (2, True), result
    assert (await peer.status(READY)).pending == 0


@pytest.mark.parametrize(
    "args",
    [
        {"current": "5A"},
        {"current": "7kW"},
        {"energy": "2000kWh"},
        {"energy": "0Wh"},
        {"duration": "19h"},
        {"duration": 0},
        {"delay": "19h"},
    ],
)
def test_values_that_no_field_holds_need_no_console(args):
    with pytest.raises(InputError):
        run(None, "k start", **args)


@pytest.mark.parametrize("ordered", [False, True])
async def test_a_reboot_that_ends_a_charge_is_a_fault_unless_we_ordered_it(console, peer, ordered):
    access_id = await peer.charge()
    if ordered:
        job = await queued(console, "k reboot")
        await peer.reading(access_id, 100)
        peer.send(peer.build(0x10, "0000", (await peer.hear()).sequence))
        await job
    await peer.init()
    await peer.status(0x0C)
    assert set(findings(console)) == {"connector-faulted", *([] if ordered else ["abnormal-stop"])}
