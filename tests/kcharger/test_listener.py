"""Who is answered, what is logged, and what outlives the console."""

import asyncio
import socket
from random import Random

import pytest

from ocppctl.core.fleet.findings import CONSOLE
from ocppctl.server.k_listener import ipv4_host
from tests.kcharger.peer import CARD, FINISHED, IDLE, READY, K, access
from tests.kcharger.queries import findings
from tests.support.events import json_events

STATUS = f"010a{access(0)}330001"


def damaged(datagram):
    return datagram[:-1] + bytes([datagram[-1] ^ 0x55])


async def test_malformed_datagrams_get_no_reply_and_change_nothing(console, peer, connect):
    before, other = console.fleet.describe(console.fleet.chargers[K]), connect(console.address)
    good = other.build(0x15, STATUS)
    for datagram in (
        b"",
        good[:9],
        other.build(0x77, ""),
        other.build(0x1A, "12001301"),
        *[damaged(good)] * 3,
    ):
        other.send(datagram)
    await connect(console.address, "0000000000AA").status(IDLE)
    assert other.received_nothing()
    assert console.fleet.describe(console.fleet.chargers[K]) == before
    counts = {rule: each["count"] for rule, each in findings(console).items()}
    assert counts == {"k-malformed": 3, "k-checksum": 3, "k-encryption": 1}


async def test_made_up_ids_create_nothing(console, peer, connect):
    random, noise = Random(1), connect(console.address)
    for _ in range(20):
        for _ in range(50):
            noise.id = random.randbytes(6).hex()
            noise.send(damaged(noise.build(0x15, STATUS)))
        await peer.status(IDLE)
    assert list(console.fleet.chargers) == [K]
    assert console.fleet.findings.chargers() == ["127.0.0.1"]
    assert findings(console, "127.0.0.1")["k-checksum"]["count"] == 1000


async def test_known_only_answers_registered_chargers_alone(idle_site, connect):
    site = idle_site.serve("--known-only")
    assert (await site.cli("charger", "add", "1f:f1:d1:2a:4a:14")).out == f"Registered {K}.\n"
    known, stranger = connect(site.k_address), connect(site.k_address)
    for number in range(300):
        stranger.id = f"{number:012X}"
        stranger.send(stranger.build(0x15, STATUS))
        if number % 50 == 49:
            await known.status(IDLE)
    assert stranger.received_nothing()
    assert [each["id"] for each in await site.call("status")] == [K]
    refused = {each["charger"]: each["count"] for each in await site.call("findings")}
    assert (len(refused), refused["0" * 12], refused[CONSOLE]) == (201, 1, 100)


async def test_a_datagram_cannot_take_a_protected_identity(console, peer, connect):
    console.fleet.registry.put_charger({"id": "0000000000AA", "password": "a hash"})
    await connect(console.address, "0000000000BB").status(IDLE)
    protected = console.connections["0000000000BB"]
    protected.authenticated = True
    for identity in ("0000000000AA", "0000000000BB"):
        other = connect(console.address, identity)
        other.send(other.build(0x15, STATUS))
        await peer.status(IDLE)
        assert other.received_nothing()
        assert "authentication-failed" in findings(console, identity)
    assert "0000000000AA" not in console.fleet.chargers


async def test_a_charger_is_offline_after_three_intervals_and_a_repeat(console, peer):
    link = console.connections[K]
    link._received_at -= 200
    link.tick(0)
    assert link.charger.online
    link._received_at -= 11
    link.tick(0)
    assert not link.charger.online
    await peer.status(IDLE)
    assert link.charger.online


async def test_a_charge_and_its_target_outlive_a_killed_console(site, connect):
    await site.call("chargers.add", id=K, fields={"first_number": 12})
    peer = connect(site.k_address, framing="b")
    await peer.init(channels=2)
    start = asyncio.create_task(site.run("k start", K, connector=2, energy="1kWh"))
    access_id = (await peer.fetch(lambda: peer.status(READY, number=13))).access_id
    await peer.reading(access_id, 400, number=13)
    assert (await start)["ok"]
    site.kill()

    peer.address = site.serve().k_address
    assert (await peer.reading(access_id, 1001, number=13)).data.startswith("1201170003e8")
    assert (await peer.hear())[::2] == (0x09, access(access_id) + "330013")
    assert (await peer.reading(access_id, 1002, number=13)).pending == 0
    await peer.status(FINISHED, access_id, number=13)
    (charge,) = await site.call("transactions")
    assert (charge["connector"], charge["energyWh"], charge["notes"]) == (2, 1002, ["target energy reached"])


async def test_an_embedded_console_uses_the_first_report_it_hears(idle_site, connect):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    command = await idle_site.start("reset", "1F:F1:D1:2A:4A:14", env={"OCPPCTL_K_PORT": str(address[1])})
    assert b"Waiting" in await command.stderr.readline()
    peer = connect(address)
    assert (await peer.status(IDLE)).pending == 1
    request = await peer.hear()
    peer.send(peer.build(0x10, "0000", request.sequence))
    assert (await command.communicate())[0].decode().strip() == f"{K}: Accepted; the charger is restarting"


async def test_pins_reach_neither_files_nor_output(site, connect):
    await site.call("tags.put", tags=[{"idTag": CARD}])
    peer, pin = connect(site.k_address), "QZXJ"
    assert (await peer.tap(pin=pin)).data[10:14] == "2500"
    good = peer.last
    lying = peer.build(0x24, good[10:-1].hex(), data_length=1)
    for datagram in (damaged(good), good[:-8], good + b"\0", b"\1" + good[1:], lying):
        peer.send(datagram)
    await peer.hear()
    commands = (["log"], ["log", "--json"], ["findings", "--json"], ["k", "decode", good.hex(), "--json"])
    shown = [(await site.cli(*words)).out for words in commands]
    assert "RF Card Report #1" in shown[0]
    assert "member PIN ****" in shown[0]
    shown.append(str(await site.call("history")))
    assert "member PIN" in shown[-1]
    site.stop()
    stored = [path.read_bytes() for path in site.home.iterdir() if path.is_file()]
    for text in (*stored, *(each.encode() for each in shown)):
        for spelling in (pin, pin.encode().hex(), pin.encode().hex(" ")):
            assert spelling.lower().encode() not in text.lower()


async def test_replies_are_logged_so_that_they_pair_with_reports(console, peer):
    with json_events(console.fleet, "frame") as frames:
        answer = await peer.status(IDLE)
        report, reply = await frames.batch()
    assert (report["direction"], report["kind"], report["raw"]) == ("in", "k-request", peer.last.hex())
    assert (reply["direction"], reply["kind"], reply["raw"]) == ("out", "k-reply", answer.raw.hex())
    assert (
        (reply["action"], reply["messageId"])
        == (report["action"], report["messageId"])
        == ("DeviceStatusReport", "2")
    )
    assert reply["latencyMs"] >= 0


async def test_a_taken_port_names_its_flag(idle_site):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        ran = await idle_site.cli("serve", "--k-port", taken.getsockname()[1])
    assert ran.code == 5
    assert "UDP port" in ran.err
    assert "--k-port" in ran.err


@pytest.mark.parametrize(
    ("host", "bound"), [("::", "0.0.0.0"), ("::1", "127.0.0.1"), ("10.0.0.2", "10.0.0.2")]
)
def test_the_console_listens_on_ipv4(host, bound):
    assert ipv4_host(host) == bound


async def test_after_a_socket_error_on_windows_the_port_is_open_again_at_once(console, peer, monkeypatch):
    listener = console._listeners[1]
    console._housekeeping.cancel()
    with monkeypatch.context() as windows:
        windows.setattr("sys.platform", "win32")
        listener.error_received(ConnectionResetError())
    await asyncio.sleep(0)
    await listener._reopening
    assert await peer.init()
