"""Firmware transfers, against hand-built bytes and against the simulator on a bad network."""

import asyncio
from random import Random

import pytest

from ocppctl.core.clock import ManualClock
from ocppctl.protocols.kcharger.upgrade import RetransmitTimer
from ocppctl.sim.k import KChargerSim, KOptions
from ocppctl.store import queries
from tests.kcharger.peer import IDLE, K
from tests.kcharger.queries import run
from tests.support.events import json_events
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import running

IMAGE = Random(0).randbytes(3000)


@pytest.fixture
def image(tmp_path):
    path = tmp_path / "image.bin"
    path.write_bytes(IMAGE)
    return path


class Receiver:
    """Takes one request at a time, passing over resends of those it has answered."""

    def __init__(self, peer, request):
        self.peer, self.request = peer, request

    def respond(self, offset, response=0, sequence=None):
        self.peer.send(
            self.peer.build(0x0E, f"00{response:02x}{offset:08x}", sequence or self.request.sequence)
        )

    async def ask_for(self, offset, response=0, sequence=None):
        self.respond(offset, response, sequence)
        while (request := await self.peer.hear()).raw == self.request.raw:
            pass
        self.request, data = request, IMAGE[offset : offset + 1024]
        assert request.data == f"31{offset:08x}{len(data):04x}{data.hex()}"


@pytest.fixture
def begin(console, connect, image):
    async def begun(framing="b", **args):
        peer = connect(console.address, framing=framing)
        await peer.init()
        job = run(console, "k upgrade", file=image, **args)
        request = await peer.fetch(lambda: peer.status(IDLE))
        assert (request.type, request.data) == (0x0D, "3000000bb8")
        return job, Receiver(peer, request)

    return begun


@pytest.mark.parametrize("framing", ["a", "b"])
async def test_chunks_follow_the_offset_that_the_charger_asks_for(console, begin, framing):
    with json_events(console.fleet, "firmware") as events:
        job, receiver = await begin(framing)
        await receiver.ask_for(0)
        stale = receiver.request.sequence
        await receiver.ask_for(1024)
        receiver.respond(1024, sequence=stale)
        receiver.peer.move()
        await receiver.ask_for(100, response=2)
        await receiver.ask_for(2048)
        receiver.peer.send(receiver.peer.build(0x15, "010a0900000000330001"))
        while (ack := await receiver.peer.hear()).type != 0x1A:
            pass
        assert (ack.pending, (await receiver.peer.hear()).raw) == (1, receiver.request.raw)
        assert not job.done()
        receiver.respond(3000, response=2)
        result = await job
        assert [each["status"] for each in await events.batch()] == ["Downloading", "Downloaded"]
    assert (result["ok"], result["offset"]) == (True, 3000)
    assert (result["progress"][-1]["doneBytes"], result["progress"][-1]["totalBytes"]) == (3000, 3000)


async def test_a_charger_that_numbers_its_responses_itself(begin):
    job, receiver = await begin()
    await receiver.ask_for(0, sequence=200)
    await receiver.ask_for(1024, sequence=201)
    receiver.respond(0, response=2, sequence=202)
    assert (await receiver.peer.hear()).raw == receiver.request.raw
    await receiver.ask_for(0, response=2, sequence=203)
    job.cancel()
    assert (await job)["exitCode"] == 130
    while not receiver.peer.received_nothing():
        pass
    assert (await receiver.peer.status(IDLE)).pending == 0


async def test_an_unanswered_chunk_is_resent_and_the_failure_names_the_offset(console, begin, monkeypatch):
    monkeypatch.setattr("ocppctl.workflows.kcharger.firmware._STALL_S", 0)
    clock = ManualClock(0)
    for name in ("monotonic", "call_later"):
        monkeypatch.setattr(console.fleet.clock, name, getattr(clock, name))
    job, receiver = await begin(timeout="1m")
    await receiver.ask_for(0)
    await receiver.ask_for(2048)
    clock.advance(1)
    assert (await receiver.peer.hear()).raw == receiver.request.raw
    # The job looks at the transfer's progress ten times a second.
    for _ in range(3):
        await asyncio.sleep(0.11)
    clock.advance(65)
    result = await job
    assert (result["exitCode"], result["offset"]) == (4, 2048)
    assert "offset 2048 of 3000" in result["error"]["message"]
    assert sum("Stuck at offset 2048" in each.get("message", "") for each in result["progress"]) == 1


@pytest.mark.parametrize(("version", "code"), [("5.3", None), ("5.2", "VersionUnchanged")])
async def test_a_followed_upgrade_is_judged_by_the_version_that_boots(begin, version, code):
    job, receiver = await begin(follow=True)
    await receiver.ask_for(2048)
    receiver.respond(3000)
    receiver.peer.send(receiver.peer.build(0x22, f"1400 15{version[::2]} 1951 16{'30' * 5} 2310 3301"))
    result = await job
    assert (result["firmwareBefore"], result["firmwareAfter"]) == ("5.2", version)
    assert result.get("error", {}).get("code") == code


async def test_claiming_the_end_early_is_not_success(begin):
    job, receiver = await begin()
    receiver.respond(3000)
    while (request := await receiver.peer.hear()).raw == receiver.request.raw:
        pass
    assert request.data.startswith("3100000800")
    assert not job.done()
    receiver.respond(0, response=1, sequence=request.sequence)
    assert (await job)["exitCode"] == 1


@pytest.mark.parametrize(
    ("how", "words"), [("past", "past the end"), ("stuck", "stopped at offset 0"), ("restart", "restarted")]
)
async def test_failures(begin, how, words):
    job, receiver = await begin()
    await receiver.ask_for(0)
    if how == "past":
        receiver.respond(3001)
    elif how == "restart":
        receiver.peer.send(receiver.peer.build(0x22, "14001552194016313130443523103301"))
    else:
        for _ in range(20):
            await receiver.ask_for(0, response=2)
        receiver.respond(0, response=2)
    result = await job
    assert result["exitCode"] == 1
    assert words in result["error"]["message"]


async def test_a_bad_file_is_refused_before_waiting_for_the_charger(console, tmp_path):
    (tmp_path / "empty").touch()
    for name, words in (("empty", "is empty"), ("missing", "Cannot read"), (".", "not a file")):
        result = await run(console, "k upgrade", file=tmp_path / name)
        assert (result["exitCode"], words in result["error"]["message"]) == (2, True)


def test_the_resend_time_follows_the_link():
    slow, lossy = RetransmitTimer(), RetransmitTimer()
    for _ in range(20):
        slow.unanswered()
        slow.answered(0.8)
        lossy.unanswered()
        lossy.answered(0.0002)
    assert 0.8 < slow.wait_s <= 3
    assert lossy.wait_s == 0.005
    lossy.answered_twice()
    lossy.answered(0.0002)
    assert lossy.wait_s == 0.02


@pytest.mark.parametrize(
    ("size", "network"),
    [
        (2 * 2**20, {"loss": 0.1}),
        (
            200_001,
            {"duplication": 0.2, "reordering": 0.2, "change_port_every": 40, "report_every_chunks": 15},
        ),
    ],
)
async def test_an_image_arrives_intact_over_a_bad_network(site, image, size, network):
    image.write_bytes(Random(size).randbytes(size))
    sim = KChargerSim(site.k_address, KOptions(interval_s=0.5, channels=2, listen_s=0.5, **network))
    async with running(sim):
        await asyncio.wait_for(sim.online.wait(), WAIT_TIMEOUT_S)
        result = await site.run("update-firmware", K, source=str(image))
    assert result["ok"], result
    assert sim.image == image.read_bytes()
    assert "loss" not in network or min(sim.network.inward.lost, sim.network.outward.lost) > 150


async def test_every_frame_of_a_transfer_is_logged(console, begin):
    job, receiver = await begin()
    sent = [receiver.request.raw]
    for offset in (0, 1024, 2048):
        await receiver.ask_for(offset)
        sent.append(receiver.request.raw)
    receiver.respond(3000)
    assert (await job)["ok"]
    console.fleet.journal.commit()
    (frames,) = queries.frames(console.fleet.journal.database, None, None, "FWUpgradeRequest", None)
    requests = dict.fromkeys(each.raw for each in frames if each.direction == "out")
    assert list(requests) == [each.hex() for each in sent]
    replies = [each for each in frames if each.direction == "in"]
    assert [(each.message_id, each.latency_ms >= 0) for each in replies] == [(n, True) for n in "1234"]
    assert replies[-1].raw == receiver.peer.last.hex()
