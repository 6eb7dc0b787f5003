"""A loss-free K Charger upgrade, beside a bare UDP ping-pong of the same chunks to the same charger."""

import asyncio
import multiprocessing
import random
import socket
import statistics
import time

from ocppctl.protocols.kcharger.codec import CHUNK_BYTES, Chunk, KFrame, Type, encode
from ocppctl.timestamps import iso, seconds
from tests.benchmarks.measuring import Figure, console

IDENTITY = "1FF1D12A4A14"
IMAGE = random.Random(1).randbytes(8 * 2**20)
ROUNDS = 7
# An init and a status report in framing B.
INIT = bytes.fromhex("001ff1d12a4a140014220110140015521951163131304435231033025f")
STATUS = {"status": 0x0A, "access_id": 0, "number": 1}


def charger(pipe):
    """As quick as Python allows: it acknowledges each firmware request, and reports when it hears nothing."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(0.05)
        pipe.send(udp.getsockname())
        server = pipe.recv()
        udp.sendto(INIT, server)
        head, reports = INIT[:7] + b"\x00\x0a", 1
        while reports < 10_000:
            try:
                request, sender = udp.recvfrom(2048)
            except TimeoutError:
                reports += 1
                udp.sendto(
                    encode(KFrame(IDENTITY, Type.STATUS_REPORT, reports % 255 + 1, STATUS, "b")), server
                )
                continue
            if request[9] == Type.UPGRADE_REQUEST:
                offset = int.from_bytes(request[13:17]) + len(request) - 20 if request[12] == 0x31 else 0
                body = bytes([0x0E, request[10], 6, 0, 0]) + offset.to_bytes(4)
                udp.sendto(head + body + bytes([-sum(body) & 255]), sender)


def ping_pong_s(address, datagrams):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.connect(address)
        udp.settimeout(5)
        began = time.perf_counter()
        for datagram in datagrams:
            udp.send(datagram)
            udp.recv(64)
        return time.perf_counter() - began


async def upgrade_s(site, path):
    """From the request with the size to the acknowledgement of the last byte, as the journal has them."""
    since = iso()
    result = await site.run("k upgrade", IDENTITY, file=path)
    assert (result["ok"], result["offset"]) == (True, len(IMAGE)), result
    logged = await site.call("log", charger=IDENTITY, action=result["action"], since=since)
    assert len(logged) > 2 * len(IMAGE) // CHUNK_BYTES, "every frame must be in the journal"
    return seconds(logged[-1]["time"]) - seconds(logged[0]["time"])


async def measure():
    chunks = [
        Chunk(offset, IMAGE[offset : offset + CHUNK_BYTES]) for offset in range(0, len(IMAGE), CHUNK_BYTES)
    ]
    datagrams = [encode(KFrame(IDENTITY, Type.UPGRADE_REQUEST, 1, {"chunk": chunk}, "b")) for chunk in chunks]
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(target=charger, args=(theirs,), daemon=True)
    process.start()
    bare_s, ours_s = [], []
    try:
        with console() as site:
            address, path = ours.recv(), site.home.parent / "firmware.bin"
            path.write_bytes(IMAGE)
            ours.send(site.k_address)
            for _ in range(ROUNDS):
                ours_s.append(await upgrade_s(site, path))
                bare_s.append(await asyncio.to_thread(ping_pong_s, address, datagrams))
    finally:
        process.kill()
    upgrade, bare = statistics.median(ours_s), statistics.median(bare_s)
    return [
        Figure(
            "K upgrade against a bare UDP ping-pong",
            upgrade / bare,
            "x",
            f"8 MiB in {upgrade:.2f} s against {bare:.2f} s",
            3,
            1.5,
        )
    ]
