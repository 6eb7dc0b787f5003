"""5,000 chargers: memory for each, a reconnect of all, and one operation on all."""

import asyncio
import statistics
import time

import psutil

from tests.benchmarks import load
from tests.benchmarks.measuring import Figure, console, slowest_heartbeat_ms

CHARGERS = 5000
# Long enough for the console to save the live values of them all.
_SAVING_S = 12


async def _stalls_ms(site, chargers):
    async def run(*words):
        assert (await site.cli(*words, "--json")).code in (0, 1)

    async def rest():
        await asyncio.sleep(_SAVING_S)

    waits = {"no command": await slowest_heartbeat_ms(chargers[0], rest())}
    for words in (("status",), ("findings",), ("diagnose",), ("transactions",), ("clear-cache", "CP*")):
        waits[f"`{words[0]}`"] = await slowest_heartbeat_ms(chargers[0], run(*words))
    return waits


async def measure():
    with console() as site:
        server = psutil.Process(site.info["pid"])
        first = await load.charging(site.port, 1)
        await first[0].send_readings(2)
        idle_bytes = server.memory_info().rss
        chargers = await load.charging(site.port, CHARGERS)
        await load.everyone(each.send_readings(2) for each in chargers)
        each_kib = (server.memory_info().rss - idle_bytes) / CHARGERS / 1024

        load.drop(chargers)
        began = time.perf_counter()
        chargers = await load.connect(site.port, CHARGERS)
        reconnect_s = time.perf_counter() - began
        latencies_ms = [1000 * taken for each in chargers for taken in each.latencies_s]

        began = time.perf_counter()
        ran = await site.cli("clear-cache", "CP*", "--json")
        operation_s = time.perf_counter() - began
        assert (ran.code, len(ran.lines)) == (0, CHARGERS)
        waits = await _stalls_ms(site, chargers)
        load.drop(chargers)
    spread = (
        f"99th percentile {statistics.quantiles(latencies_ms, n=100)[98]:.0f} ms; "
        f"all were back in {reconnect_s:.1f} s"
    )
    return [
        Figure(
            "Memory per charger at 5,000",
            each_kib,
            "KiB",
            f"above {idle_bytes / 2**20:.0f} MiB with one",
            20,
            20,
        ),
        Figure("Median reply while all 5,000 reconnect", statistics.median(latencies_ms), "ms", spread),
        Figure("`clear-cache` on all 5,000", operation_s, "s"),
        Figure.worst("A Heartbeat during a command on all 5,000", waits, "ms", 200),
    ]
