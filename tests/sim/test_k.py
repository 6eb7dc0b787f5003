"""The simulated K Charger against a scripted UDP server."""

import asyncio
from random import Random

import pytest

from ocppctl.errors import InputError
from ocppctl.protocols.kcharger.codec import Chunk, KFrame, Type, decode, encode, next_sequence
from ocppctl.sim.k import KChargerSim, KOptions
from ocppctl.sim.k_network import LossyPath
from tests.support.waiting import WAIT_TIMEOUT_S

START = {
    "access_id": 7,
    "current_limit": 10,
    "target_wh": 50000,
    "max_time_s": 65535,
    "delay_s": 0,
    "no_auth": False,
}
CARD = "1234567890123456"


class Server(asyncio.DatagramProtocol):
    def __init__(self):
        self.inbox = asyncio.Queue()
        self.ports = set()
        self.notes = []
        self.noted = asyncio.Event()
        self.sequence = 0
        self.target_wh = 50000
        self.interval = 255  # so that only a change brings a report

    def connection_made(self, transport):
        self.transport = transport

    def datagram_received(self, data, address):
        self.address = address
        self.ports.add(address[1])
        self.inbox.put_nowait(decode(data))

    def note(self, text):
        self.notes.append(text)
        self.noted.set()

    async def wait_note(self, text):
        async with asyncio.timeout(WAIT_TIMEOUT_S):
            while not any(text in note for note in self.notes):
                self.noted.clear()
                await self.noted.wait()

    def answer(self, frame, pending=0, card_status=0):
        paced = {"pending": pending, "interval": self.interval}
        numbers = (12, 11 + frame.fields["channels"]) if "channels" in frame.fields else None
        fields = {
            Type.INIT_RESPONSE: {"latitude": 0, "longitude": 0, "numbers": numbers, **paced},
            Type.STATUS_ACK: paced,
            Type.CHARGING_ACK: {"target_wh": self.target_wh, "fee_won": 0, **paced},
            Type.CARD_RESPONSE: {"access_id": 7, "card_status": card_status},
            Type.AUTH_CANCEL_RESPONSE: {"access_id": 7},
        }.get(frame.message.answer)
        if fields:
            self.transport.sendto(encode(frame.reply(**fields)), self.address)

    def command(self, type_, **fields):
        self.sequence = next_sequence(self.sequence)
        frame = KFrame(self.sim.id, type_, self.sequence, fields, self.sim.options.framing)
        self.transport.sendto(encode(frame), self.address)

    async def receive(self):
        return await asyncio.wait_for(self.inbox.get(), WAIT_TIMEOUT_S)

    async def expect(self, type_, *, pending=0, card_status=0, **fields):
        """Check and answer the very next frame."""
        frame = await self.receive()
        assert (frame.type, {name: frame.fields[name] for name in fields}) == (type_, fields)
        self.answer(frame, pending, card_status)
        return frame

    async def until(self, type_, *, pending=0, **fields):
        """Answer frames up to one like this."""
        async with asyncio.timeout(WAIT_TIMEOUT_S):
            while True:
                frame = await self.inbox.get()
                found = frame.type is type_ and fields.items() <= frame.fields.items()
                self.answer(frame, pending if found else 0)
                if found:
                    return frame

    async def upgrade(self, image):
        """Send whatever offset was last asked for, again after any silence. Returns the reports seen."""
        offset, reports = None, 0
        async with asyncio.timeout(WAIT_TIMEOUT_S):
            while offset != len(image):
                if offset is None:
                    self.command(Type.UPGRADE_REQUEST, size=len(image))
                else:
                    self.command(Type.UPGRADE_REQUEST, chunk=Chunk(offset, image[offset : offset + 1024]))
                try:
                    async with asyncio.timeout(0.02):
                        while (frame := await self.inbox.get()).fields.get("offset", offset) == offset:
                            reports += frame.type is Type.STATUS_REPORT and offset is not None
                            self.answer(frame, pending=int(offset is None))
                    offset = frame.fields["offset"]
                except TimeoutError:
                    pass
        return reports


@pytest.fixture
async def connect():
    loop = asyncio.get_running_loop()
    transport, server = await loop.create_datagram_endpoint(Server, local_addr=("127.0.0.1", 0))
    tasks = []

    def start(**options):
        options = KOptions(**{"listen_s": WAIT_TIMEOUT_S} | options)
        server.sim = KChargerSim(transport.get_extra_info("sockname"), options, server.note)
        tasks.append(asyncio.create_task(server.sim.run()))
        return server, server.sim

    yield start
    for task in tasks:
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
    transport.close()


@pytest.mark.parametrize(
    ("framing", "protocol", "model", "ready", "current_a", "number"),
    [("a", 0.6, "KL40", 0x01, 10, None), ("a", 1.0, "KL40", 0x01, 10, 12), ("b", 1.0, "KL51", 0x1C, 100, 12)],
)
async def test_a_charge_from_start_to_stop(connect, framing, protocol, model, ready, current_a, number):
    server, _ = connect(framing=framing, protocol=protocol, id="351234567890127")
    init = await server.until(Type.INIT_REQUEST, model=model, protocol=protocol, firmware="5.2")
    assert (init.charger, init.framing, init.sequence) == ("1FF1D12A4A14", framing, 1)
    report = await server.until(Type.STATUS_REPORT, status=ready, pending=1)
    assert report.fields.get("number") == number
    server.command(Type.ACCESS_REQUEST, number=number, **START)
    await server.expect(Type.STATUS_REPORT, status=0x02, access_id=7)
    await server.expect(Type.CHARGING_REPORT, current_a=current_a, pending=1)
    server.command(Type.CANCEL_REQUEST, access_id=7, number=number)
    await server.expect(Type.CHARGING_REPORT, current_a=0, access_id=7)
    await server.expect(Type.STATUS_REPORT, status=0x07)


async def test_an_unannounced_command_is_not_heard(connect):
    server, sim = connect()
    await server.until(Type.STATUS_REPORT)
    server.command(Type.ACCESS_REQUEST, number=12, **START)
    await server.wait_note("the port was closed")
    assert (sim.missed_commands, sim.channel(1).charge) == (1, None)


async def test_the_port_closes_if_the_announced_message_never_comes(connect):
    server, sim = connect(listen_s=0.01)
    await server.until(Type.STATUS_REPORT, pending=1)
    await server.wait_note("did not send it")
    server.command(Type.REBOOT_REQUEST, reboot_code=0x5111)
    await server.wait_note("the port was closed")
    assert sim.online.is_set()


async def test_a_command_may_overtake_the_answer_that_announces_it(connect):
    server, _ = connect()
    await server.until(Type.INIT_REQUEST)
    while (report := await server.receive()).type is not Type.STATUS_REPORT:
        pass
    server.command(Type.ACCESS_REQUEST, number=12, **START)
    server.answer(report, pending=1)
    await server.expect(Type.STATUS_REPORT, status=0x02)


async def test_an_unanswered_report_is_repeated_unchanged(connect):
    server, _ = connect(interval_s=0.01)
    first = await server.receive()
    assert first.type is Type.INIT_REQUEST
    assert await server.receive() == first


async def test_it_follows_the_servers_interval(connect):
    server, _ = connect(speed=1000)
    server.interval = 4  # minutes, which is longer than the charger's own choice
    first = await server.until(Type.STATUS_REPORT)
    began = asyncio.get_running_loop().time()
    while (await server.until(Type.STATUS_REPORT)).sequence == first.sequence:
        pass  # a repeat
    assert asyncio.get_running_loop().time() - began >= 0.9 * 240 / 1000


async def test_cards_and_cancellations_on_a_second_channel(connect):
    server, sim = connect(channels=2, auto_plug=False)
    await server.until(Type.STATUS_REPORT, number=13, status=0x0A)
    sim.command(f"tap 2 {CARD}")
    await server.expect(Type.RF_CARD_REPORT, number=13, card=CARD, pin=None)
    await server.expect(Type.STATUS_REPORT, number=13, access_id=7)
    sim.command("cancel 2")
    await server.expect(Type.RF_CARD_CANCEL, number=13, card=CARD, access_id=7)
    sim.command("pay 1 10000")
    paid = await server.expect(Type.IC_CARD_REPORT, number=12, fee_won=10000)
    await server.expect(Type.STATUS_REPORT, number=12)
    sim.command("CANCEL")
    await server.expect(Type.IC_CARD_CANCEL, approval=paid.fields["approval"])
    sim.command("pin 1 555 9876")
    await server.expect(Type.RF_CARD_REPORT, card="555", pin="9876", card_status=3)
    await server.wait_note("card refused: reported lost")
    assert "9876" not in " ".join(server.notes)


async def test_the_emergency_stop_and_a_power_cut(connect):
    server, sim = connect(no_auth=True, speed=100)
    await server.until(Type.CHARGING_REPORT)
    sim.command("press-emergency-stop")
    await server.until(Type.STATUS_REPORT, status=0x09)
    sim.command("cut-power")
    sim.command(f"tap 1 {CARD}")
    await asyncio.sleep(0.1)  # five times as long as a boot takes
    assert server.inbox.empty()
    sim.command("restore-power")
    await server.expect(Type.INIT_REQUEST)
    await server.expect(Type.STATUS_REPORT, status=0x09)
    sim.command("release-emergency-stop")
    await server.until(Type.CHARGING_REPORT, current_a=125)


@pytest.mark.parametrize(
    ("fault", "line"),
    [
        ("dead-card-reader", f"tap 1 {CARD}"),
        ("ignores-unplug", "unplug"),
        ("ignores-emergency-stop", "press-emergency-stop"),
    ],
)
async def test_a_fault_hides_what_the_person_did(connect, fault, line):
    server, sim = connect(faults=[fault])
    await server.until(Type.STATUS_REPORT)
    sim.command(line)
    sim.command("fault 1 0C")
    await server.expect(Type.STATUS_REPORT, status=0x0C)


async def test_a_faulty_charger_charges_for_a_refused_card(connect):
    server, sim = connect(faults=["accepts-unknown-card"])
    await server.until(Type.STATUS_REPORT)
    sim.tap(1, CARD)
    await server.expect(Type.RF_CARD_REPORT, card_status=3)
    await server.until(Type.CHARGING_REPORT, current_a=125)


def test_a_fault_without_a_meaning_is_refused():
    with pytest.raises(InputError, match="no meaning for a K Charger"):
        KOptions(faults=["drops-offline-queue"])


async def test_it_starts_by_itself_and_a_fault_ends_the_charge(connect):
    server, sim = connect(no_auth=True, auto_plug=False)
    await server.until(Type.STATUS_REPORT, status=0x0A)
    sim.command("plug 1")
    await server.until(Type.CHARGING_REPORT, current_a=125)
    sim.command("fault 1 0C")
    await server.expect(Type.CHARGING_REPORT, current_a=0)
    await server.expect(Type.STATUS_REPORT, status=0x0C)
    sim.command("clear")
    await server.expect(Type.STATUS_REPORT, status=0x07)
    sim.command("unplug")
    await server.expect(Type.STATUS_REPORT, status=0x0A)


@pytest.mark.parametrize(
    ("request_", "target_wh", "energy_wh"),
    [({"target_wh": 1200}, 1200, 1200), ({"max_time_s": 90}, 50000, 1000)],
)
async def test_it_stops_at_a_limit_and_the_next_car_comes(connect, request_, target_wh, energy_wh):
    server, _ = connect(speed=2000)
    server.target_wh, server.interval = target_wh, 2
    await server.until(Type.INIT_REQUEST)
    await server.until(Type.STATUS_REPORT, pending=1)
    server.command(Type.ACCESS_REQUEST, number=12, **START | request_)
    await server.until(Type.CHARGING_REPORT, current_a=0, energy_wh=energy_wh)
    for status in (0x07, 0x0A, 0x1C):
        await server.until(Type.STATUS_REPORT, status=status)


async def test_an_answer_replaces_the_target(connect):
    server, _ = connect(interval_s=0.01, no_auth=True)
    server.target_wh = 1
    last = await server.until(Type.CHARGING_REPORT, current_a=0)
    assert 1 <= last.fields["energy_wh"] < 50000
    await server.wait_note("target reached")


async def test_a_delayed_start_waits_and_unauthenticated_mode_persists(connect):
    server, sim = connect()
    await server.until(Type.STATUS_REPORT, pending=1)
    server.command(Type.ACCESS_REQUEST, number=12, **START | {"delay_s": 600, "no_auth": True})
    await server.expect(Type.STATUS_REPORT, status=0x06)
    sim.unplug()
    sim.plug()
    await server.until(Type.CHARGING_REPORT, current_a=125)


async def test_reboot(connect):
    server, _ = connect(interval_s=0.02)
    await server.until(Type.STATUS_REPORT, pending=1)
    server.command(Type.REBOOT_REQUEST, reboot_code=0x5111)
    assert (await server.until(Type.REBOOT_RESPONSE, response=0)).sequence == server.sequence
    assert (await server.expect(Type.INIT_REQUEST)).sequence == 1


async def test_before_v1_there_is_no_reboot(connect):
    server, sim = connect(framing="a", protocol=0.6)
    await server.until(Type.STATUS_REPORT, pending=1)
    server.command(Type.REBOOT_REQUEST, reboot_code=0x5111)
    await server.wait_note("needs protocol v1.0")
    assert sim.online.is_set()


async def test_an_ac_charger_refuses_firmware(connect):
    server, _ = connect(framing="a")
    await server.until(Type.STATUS_REPORT, pending=1)
    server.command(Type.UPGRADE_REQUEST, size=3)
    await server.expect(Type.UPGRADE_RESPONSE, response=1)


async def test_an_upgrade_asks_for_offsets_keeps_the_image_and_changes_the_version(connect, tmp_path):
    server, sim = connect(image_path=tmp_path / "image.bin", install_s=WAIT_TIMEOUT_S)
    await server.until(Type.STATUS_REPORT, pending=1)
    first, last = Chunk(0, bytes(1024)), Chunk(1024, b"abc")
    for fields, response, offset in [
        ({"size": 1027}, 0, 0),
        ({"chunk": last}, 2, 0),
        ({"chunk": first}, 0, 1024),
        ({"chunk": Chunk(1024, b"abcd")}, 1, 1024),
        ({"chunk": last}, 0, 1027),
        ({"chunk": last}, 2, 1027),
    ]:
        server.command(Type.UPGRADE_REQUEST, **fields)
        await server.expect(Type.UPGRADE_RESPONSE, response=response, offset=offset)
    assert sim.image == (tmp_path / "image.bin").read_bytes() == bytes(1024) + b"abc"
    sim.reboot()
    assert sim.firmware == "5.3"


async def test_it_restarts_by_itself_after_an_upgrade(connect):
    server, _ = connect(install_s=0.01, interval_s=0.02)
    await server.until(Type.STATUS_REPORT, pending=1)
    await server.upgrade(b"image")
    assert (await server.until(Type.INIT_REQUEST)).fields["firmware"] == "5.3"


async def test_an_abandoned_transfer_installs_nothing(connect):
    server, sim = connect(transfer_timeout_s=0.01)
    await server.until(Type.STATUS_REPORT, pending=1)
    server.command(Type.UPGRADE_REQUEST, size=5)
    await server.wait_note("gave up the firmware transfer at byte 0 of 5")
    assert (sim.image, sim.firmware) == (None, "5.2")


async def test_an_image_survives_a_bad_network(connect):
    server, sim = connect(
        loss=0.1,
        duplication=0.1,
        reordering=0.1,
        change_port_every=25,
        report_every_chunks=10,
        interval_s=0.05,
    )
    image = Random(1).randbytes(100_000)
    await server.until(Type.STATUS_REPORT, pending=1)
    reports = await server.upgrade(image)
    assert sim.image == image
    assert reports > 0
    assert len(server.ports) > 1
    assert sim.network.inward.lost > 0 < sim.network.outward.lost


async def test_a_bad_network_is_seeded():
    def carried(seed):
        arrived = []
        route = LossyPath(
            KOptions(seed=seed, loss=0.1, duplication=0.1, reordering=0.1), "out", arrived.append
        )
        for index in range(200):
            route.carry(bytes([index]))
        route.take_held()
        return arrived

    arrived = carried(1)
    assert arrived == carried(1) != carried(2)
    assert 160 < len(set(arrived)) < min(200, len(arrived))
    assert arrived != sorted(arrived)


async def test_with_auto_activity_cars_come_tap_and_go(connect):
    server, _ = connect(auto_activity=True, interval_s=0.01, cards=("DEMO",))
    await server.until(Type.RF_CARD_REPORT, card="DEMO", status=0x1C)
    await server.until(Type.STATUS_REPORT, status=0x0A)
    assert server.notes.count("channel 1: car unplugged") >= 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("plgu 1", "not a valid command"),
        ("plug 1", "already has a car"),
        ("plug 9", "no such channel"),
        ("plug x", "whole number"),
        ("tap 1", "number of arguments"),
        ("tap 1 " + "1" * 17, "at most 16"),
        ("pin 1 555 98765", r"at most 4 ASCII characters\.$"),
        ("pay 1 100000", "0 to 99999"),
        ("fault 1 02", "not a fault"),
        ("fault 1 wet", "hex digits"),
        ("cancel", "no card"),
        ("stop", "not charging"),
    ],
)
async def test_bad_commands_name_their_cause(connect, line, cause):
    _, sim = connect()
    with pytest.raises(InputError, match=cause):
        sim.command(line)


async def test_help_status_and_port(connect):
    server, sim = connect()
    await server.until(Type.STATUS_REPORT)
    for line in ("", "port", "unplug"):
        sim.command(line)
    await server.expect(Type.STATUS_REPORT, status=0x0A)
    assert len(server.ports) == 2
    assert sim.command("status") == "channel 1: 0x0A idle, cable out"
    assert "\nfault CHANNEL CODE" in sim.command("help")


@pytest.mark.parametrize(
    "options",
    [
        {"id": "CP1"},
        {"framing": "c"},
        {"channels": 0},
        {"channels": 2, "protocol": 0.6},
        {"loss": 10},
        {"speed": 0},
        {"firmware": "52"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        KOptions(**options)
