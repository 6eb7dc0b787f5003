"""A one-shot command against a running console, beside importing typer."""

import asyncio
import sys

from tests.benchmarks import load
from tests.benchmarks.measuring import Figure, console, median_times_s
from tests.support.console import OCPPCTL

COMMANDS = (["status", "CP0"], ["clear-cache", "CP0"])


async def measure():
    with console() as site:
        chargers = await load.connect(site.port, 1)
        commands = [[sys.executable, "-c", "import typer"], *([OCPPCTL, *words] for words in COMMANDS)]
        typer_s, *ours_s = await asyncio.to_thread(
            median_times_s, [(words, site.env) for words in commands], 20
        )
        load.drop(chargers)
    return [
        Figure(
            f"`{' '.join(words)}` against importing typer",
            taken_s / typer_s,
            "x",
            f"{taken_s * 1000:.0f} ms against {typer_s * 1000:.0f} ms",
            1.5,
            1.3,
        )
        for words, taken_s in zip(COMMANDS, ours_s, strict=True)
    ]
