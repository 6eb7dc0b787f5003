"""A K Charger made of hand-built bytes on a real socket. It shares no code with the codec."""

import asyncio
import socket
from typing import NamedTuple

from tests.support.waiting import WAIT_TIMEOUT_S

K = "1FF1D12A4A14"
CARD = "1111222211112222"
IDLE, READY, CHARGING, WAITING, FINISHED = 0x0A, 0x01, 0x02, 0x06, 0x07


def access(access_id):
    return "09" + access_id.to_bytes(4, "little").hex()


class Received(NamedTuple):
    type: int
    sequence: int
    data: str
    raw: bytes

    @property
    def access_id(self):
        return int.from_bytes(bytes.fromhex(self.data[2:10]), "little")

    @property
    def pending(self):
        at = 24 if self.type == 0x23 else 0
        assert self.data[at : at + 2] == "12"
        return int(self.data[at + 2 : at + 4], 16)


class Peer:
    def __init__(self, address, identity=K, framing="a", version="10"):
        self.address, self.id, self.framing, self.version = address, identity, framing, version
        self.sequence = self.uptime_s = 0
        self.last = self.socket = None
        self.move()

    def move(self):
        """Go on from a new source port."""
        old, self.socket = self.socket, socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        if old:
            old.close()

    def build(self, type_, data, sequence=None, data_length=None):
        if sequence is None:
            sequence = self.sequence = self.sequence % 255 + 1
        data = bytes.fromhex(data)
        body = bytes([type_, sequence, len(data) if data_length is None else data_length]) + data
        length = (len(body) + 1).to_bytes(2) if self.framing == "b" else b""
        return bytes.fromhex("00" + self.id) + length + body + bytes([-sum(body) % 256])

    def send(self, datagram):
        self.last = datagram
        self.socket.sendto(datagram, self.address)

    async def receive(self):
        return await asyncio.wait_for(asyncio.get_running_loop().sock_recv(self.socket, 2048), WAIT_TIMEOUT_S)

    async def hear(self):
        raw = await self.receive()
        body = raw[9:] if self.framing == "b" else raw[7:]
        assert raw[:7].hex().upper() == "00" + self.id
        assert sum(body) % 256 == 0
        assert self.framing == "a" or int.from_bytes(raw[7:9]) == len(body)
        assert body[2] == (0 if body[0] == 0x0D and body[3] == 0x31 else len(body) - 4)
        return Received(body[0], body[1], body[3:-1].hex(), raw)

    def received_nothing(self):
        try:
            self.socket.recv(2048)
        except BlockingIOError:
            return True
        return False

    async def ask(self, type_, data, number=None):
        self.send(self.build(type_, data + self.number(number)))
        answer = await self.hear()
        assert answer.sequence == self.sequence
        return answer

    async def repeat(self):
        self.send(self.last)
        return await self.hear()

    def number(self, number):
        return "" if number is None or self.version < "10" else f"33{number:04d}"

    async def init(self, channels=1):
        self.sequence = self.uptime_s = 0
        count = f"33{channels:02x}" if self.version >= "10" else ""
        return await self.ask(0x22, f"1400 1552 1940 16{b'110D5'.hex()} 23{self.version} {count}")

    async def status(self, code, access_id=0, number=1):
        return await self.ask(0x15, f"01{code:02x}{access(access_id)}", number)

    async def reading(self, access_id, energy_wh, number=1, amperes=16):
        self.uptime_s += 1
        clock = bytes([self.uptime_s // 3600 % 256, self.uptime_s // 60 % 60, self.uptime_s % 60]).hex()
        values = f"02{amperes * 100:04x} 030898 0400 05{round(energy_wh * 10):06x}"
        return await self.ask(0x16, f"{values} {access(access_id)} 0a{clock}", number)

    async def tap(self, card=CARD, pin=None, status=IDLE, number=1):
        pin = pin.encode().hex() if pin else "ff" * 4
        data = f"01{status:02x}{access(0)} 24{card.ljust(16).encode().hex()} 27{pin} 28{'ff' * 5}"
        return await self.ask(0x24, data, number)

    async def charge(self, card=CARD, number=1):
        """Tap, plug in and begin. Gives the Access Id."""
        access_id = (await self.tap(card, number=number)).access_id
        assert (await self.status(READY, number=number)).pending == 1
        assert (await self.hear()).access_id == access_id
        await self.status(CHARGING, access_id, number)
        return access_id

    async def fetch(self, report):
        """Report until an answer announces a command, and give that command."""
        async with asyncio.timeout(WAIT_TIMEOUT_S):
            while not (await report()).pending:
                await asyncio.sleep(0.02)
        return await self.hear()
