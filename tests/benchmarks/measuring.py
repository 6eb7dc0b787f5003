"""What the benchmarks share: a throwaway console, CPU time, and the rows of the report."""

import asyncio
import statistics
import subprocess
import tempfile
import time
from contextlib import contextmanager
from typing import NamedTuple

import psutil

from tests.benchmarks import load
from tests.support.console import Site


class Figure(NamedTuple):
    what: str
    value: float | None
    unit: str
    detail: str = ""
    must: float | None = None
    aim: float | None = None
    higher_is_better: bool = False

    @classmethod
    def worst(cls, what, cases, unit, most):
        highest = sorted(cases, key=cases.get, reverse=True)[:5]
        detail = ", ".join(f"{name} {cases[name]:.0f}" for name in highest)
        return cls(what, cases[highest[0]], unit, f"{detail} {unit}", most, most)

    @property
    def verdict(self):
        if self.value is None or self.must is None:
            return "skipped" if self.value is None else ""
        sign = 1 if self.higher_is_better else -1
        reached = [sign * self.value >= sign * bound for bound in (self.must, self.aim)]
        return "aim reached" if reached[1] else "must reached" if reached[0] else "SHORT"


@contextmanager
def console(*flags):
    with tempfile.TemporaryDirectory() as folder:
        site = Site(folder)
        try:
            yield site.serve_detached("--accept-all-tags", *flags)
            assert site.own_faults() == ""
        finally:
            site.stop()


async def cpu_per_message_s(pid, chargers, each):
    process = psutil.Process(pid)
    before = sum(process.cpu_times()[:2])
    await load.everyone(charger.send_readings(each) for charger in chargers)
    return (sum(process.cpu_times()[:2]) - before) / (each * len(chargers))


async def slowest_heartbeat_ms(charger, work):
    """The charger sends one Heartbeat after another until `work` is done, and once more."""
    work, was_done = asyncio.ensure_future(work), False
    charger.latencies_s.clear()
    while not was_done:
        was_done = work.done()
        await asyncio.sleep(0.005)
        await charger.call("Heartbeat")
    work.result()
    return 1000 * max(charger.latencies_s)


def median_times_s(commands, runs):
    """Each command is (words, environment). They take turns, so that a slow spell hits all alike."""
    times = [[] for _ in commands]
    for _ in range(runs + 1):
        for (words, env), taken in zip(commands, times, strict=True):
            began = time.perf_counter()
            subprocess.run(words, env=env, stdout=subprocess.DEVNULL, stdin=subprocess.DEVNULL, check=True)
            taken.append(time.perf_counter() - began)
    return [statistics.median(taken[1:]) for taken in times]
