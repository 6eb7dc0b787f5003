"""Whether anything slows down as the journal grows from 100,000 frames to 1,000,000."""

import asyncio
import statistics

from tests.benchmarks import load
from tests.benchmarks.measuring import Figure, console, cpu_per_message_s, median_times_s
from tests.support.console import OCPPCTL

CHARGERS = 200
# CP0 falls silent after its first readings. Each reading has 8 samples.
COMMANDS = (
    ["status", "CP7"],
    ["log", "--last", "100"],
    ["log", "CP7", "--last", "100"],
    ["meter-values", "CP7", "--last", "10"],
    ["meter-values", "CP0", "--last", "10"],
)


async def measure():
    with console("--journal-size", "4GiB") as small, console("--journal-size", "4GiB") as large:
        sites, connected = (small, large), []
        for site, frames in zip(sites, (100_000, 1_000_000), strict=True):
            connected.append(await load.charging(site.port, CHARGERS))
            await connected[-1][0].send_readings(2)
            await load.everyone(each.send_readings(frames // 2 // CHARGERS) for each in connected[-1][1:])
        commands = [([OCPPCTL, *words], site.env) for words in COMMANDS for site in sites]
        times_s = await asyncio.to_thread(median_times_s, commands, 25)
        costs = ([], [])
        for _ in range(5):
            for site, chargers, cost in zip(sites, connected, costs, strict=True):
                cost.append(await cpu_per_message_s(site.info["pid"], chargers, 20))
        for chargers in connected:
            load.drop(chargers)

    def ratio(what, small_s, large_s, scale, unit):
        detail = f"{large_s * scale:.0f} {unit} against {small_s * scale:.0f} {unit}"
        return Figure(
            f"{what}, 1,000,000 frames against 100,000", round(large_s / small_s, 2), "x", detail, 1.2, 1
        )

    return [
        ratio("CPU per message", *map(statistics.median, costs), 10**6, "µs"),
        *(
            ratio(f"`{' '.join(words)}`", *times_s[2 * n : 2 * n + 2], 1000, "ms")
            for n, words in enumerate(COMMANDS)
        ),
    ]
