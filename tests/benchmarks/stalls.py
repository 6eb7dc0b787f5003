"""How long another charger's Heartbeat takes while the console handles the worst frames and replies."""

import asyncio
import json
import re
import zlib

from tests.benchmarks import load, worst_frames
from tests.benchmarks.measuring import Figure, console, slowest_heartbeat_ms
from tests.support.wire import bare

_COMPRESSED_TEXT = 0xC1


async def _answer(charger):
    reply = json.loads(await asyncio.wait_for(charger.socket.recv(), load.WAIT_TIMEOUT_S))
    assert reply[1] == "large", reply


async def keep_answering(charger, answers):
    """`answers` has the frames for each action. Any other action is not implemented."""
    while True:
        # Decoding a large call would delay the charger that is being timed.
        head = (await charger.socket.recv())[:500].decode(errors="ignore")
        if call := re.match(r'\[2,"([^"]+)","(\w+)"(?:.*"requestId":(\d+))?', head):
            for frame in answers.get(call[2], ['[4,"ASKED","NotImplemented","",{}]']):
                await charger.send(frame.replace('"REQUEST"', call[3] or "0", 1).replace("ASKED", call[1], 1))


async def _long_reply(site, other, identity, subprotocol, command, make):
    words = [word.format(charger=identity, folder=site.home.parent) for word in command.split()]
    async with bare(site.port, f"/{identity}", Sec_WebSocket_Protocol=subprotocol) as charger:
        await charger.call("BootNotification", **worst_frames.BOOTS[subprotocol])
        answering = asyncio.create_task(keep_answering(charger, make()))
        running = asyncio.create_task(site.cli(*words, "--json"))
        wait_ms = await slowest_heartbeat_ms(other, running)
        answering.cancel()
    assert running.result().code == 0, running.result()
    return wait_ms


async def measure():
    with console() as site:
        (other,), waits = await load.connect(site.port, 1), {}
        for number, (name, (subprotocol, make)) in enumerate(worst_frames.FRAMES.items()):
            async with bare(site.port, f"/BIG{number}", Sec_WebSocket_Protocol=subprotocol) as charger:
                if name.startswith("compressed"):
                    packer = zlib.compressobj(wbits=-zlib.MAX_WBITS)
                    packed = packer.compress(make().encode()) + packer.flush(zlib.Z_SYNC_FLUSH)
                    charger.socket.write(packed[:-4], _COMPRESSED_TEXT)
                else:
                    await charger.send(make())
                waits[name] = await slowest_heartbeat_ms(other, _answer(charger))
        worst_frames.write_files(site.home.parent)
        for number, (name, case) in enumerate(worst_frames.REPLIES.items()):
            waits[name] = await _long_reply(site, other, f"REPLY{number}", *case)
        load.drop([other])
    return [Figure.worst(f"A Heartbeat during the worst of {len(waits)} frames", waits, "ms", 200)]
