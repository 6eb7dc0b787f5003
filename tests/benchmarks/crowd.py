"""5,000 chargers: memory for each, a reconnect of all, and one operation on all."""

import statistics
import time

import psutil

from tests.benchmarks import load
from tests.benchmarks.measuring import Figure, console

CHARGERS = 5000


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
    ]
