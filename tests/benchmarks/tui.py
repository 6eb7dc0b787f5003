"""The monitor on a large, busy site: how soon it answers a key, and whether its memory stays flat.

Everything is real: a console, 1,000 chargers on WebSockets, and `ocppctl tui` on a pseudo-terminal. A key's
latency runs from writing it to reading the text that only its answer holds.
"""

import asyncio
import json
import multiprocessing
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import AsyncExitStack, suppress

import pexpect
import psutil

from ocppctl.server.process import allow_many_sockets
from tests.support.console import OCPPCTL, Site
from tests.support.wire import sample, scripted

CHARGERS = 1000
EVENTS_PER_S = 500
COLUMNS, LINES = 160, 48
PATIENCE_S = 120
BETWEEN_KEYS_S = 0.2
# Esc in the kitty keyboard protocol. A bare one may begin a sequence and is waited on, so it is timed apart.
ESCAPE = "\x1b[27u"
# What each key is, and a text that appears only once it has been answered.
ROUND = (
    *(("move", "j", f" {row}/1,000 ") for row in range(2, 12)),
    ("move", "G", " 1,000/1,000 "),
    ("move", "g", " 1/1,000 "),
    ("sort", "S", "Charger↑"),
    ("sort", "S", "Charger↓"),
    ("prompt", "/", "to drop"),
    ("filter", "7", "Site  /7"),
    ("filter", "7", "Site  /77"),
    ("prompt", ESCAPE, "/1,000 "),
    ("move", "g", ""),
    ("view", "\r", "Overview"),
    ("view", "2", "› Traffic"),
    ("view", ESCAPE, "Console"),
    ("view", "2", "following"),
    ("wait", "", ""),
    ("view", "3", "What happened"),
    ("view", "1", "Charger↓"),
    ("dialog", "o", "Operations on"),
    ("dialog", "\r", "Restart a charger. "),
    ("dialog", ESCAPE, "Faults"),
    ("view", "5", "Findings "),
    ("bare_escape", "\x1b", "Charger↓"),
)


async def _charge(url, sent, ready):
    async with AsyncExitStack() as stack:
        chargers = []
        for number in range(CHARGERS):
            charger = await stack.enter_async_context(scripted(url, f"CP{number + 1}"))
            await charger.status("Charging")
            chargers.append((charger, (await charger.start(f"TAG{number}"))["transactionId"]))
        ready.set()
        await asyncio.gather(*(_report(place, *each, sent) for place, each in enumerate(chargers)))


async def _report(place, charger, transaction, sent):
    """Meter values, and one status in fifty."""
    began = time.monotonic() + place / EVENTS_PER_S
    for beat in range(100_000):
        await asyncio.sleep(began + beat * CHARGERS / EVENTS_PER_S - time.monotonic())
        if (beat + place) % 50 == 0:
            await charger.status("SuspendedEV" if beat // 50 % 2 else "Charging")
        else:
            await charger.meter(
                sample(1000 + 6 * beat, "Energy.Active.Import.Register", "Wh"),
                sample(10_000 + (place * 37 + beat * 311) % 2000, "Power.Active.Import", "W"),
                *(sample(15 + beat % 9 / 10, "Current.Import", "A", phase=f"L{n}") for n in (1, 2, 3)),
                transactionId=transaction,
            )
        sent.value += 1


def _load(url, sent, ready):
    allow_many_sockets()
    asyncio.run(_charge(url, sent, ready))


def _drain(terminal, for_s):
    deadline = time.monotonic() + for_s
    while (left_s := deadline - time.monotonic()) > 0:
        with suppress(pexpect.TIMEOUT):
            terminal.read_nonblocking(2**16, left_s)


def _answer_ms(terminal, key, mark):
    began, seen = time.perf_counter(), b""
    terminal.send(key.encode())
    while mark.encode() not in seen:
        seen = seen[-100:] + terminal.read_nonblocking(2**16, PATIENCE_S)
        assert time.perf_counter() - began < PATIENCE_S, f"{key!r} never gave {mark!r}"
    return (time.perf_counter() - began) * 1000


def _operate(terminal, monitor, duration_s):
    """The CPU time that a key took tells our share of its latency from that of a crowded machine."""
    cpu = defaultdict(list)
    latencies, memory, deadline = defaultdict(list), [], time.monotonic() + duration_s
    while time.monotonic() < deadline:
        for kind, key, mark in ROUND:
            used_s = sum(monitor.cpu_times()[:2])
            elapsed_ms = _answer_ms(terminal, key, mark)
            if mark:
                latencies[kind].append(elapsed_ms)
                cpu[kind].append(1000 * (sum(monitor.cpu_times()[:2]) - used_s))
            _drain(terminal, 5 if kind == "wait" else BETWEEN_KEYS_S)
        memory.append(round(monitor.memory_info().rss / 2**20, 1))
    return latencies, cpu, memory


def _spread(latencies_ms):
    return {"median": round(statistics.median(latencies_ms), 1), "worst": round(max(latencies_ms), 1)}


def measure(duration_s=120):
    with tempfile.TemporaryDirectory() as folder:
        site = Site(folder).serve("--accept-all-tags")
        sent, ready = multiprocessing.Value("q", 0, lock=False), multiprocessing.Event()
        load = multiprocessing.Process(target=_load, args=(site.url, sent, ready), daemon=True)
        load.start()
        try:
            assert ready.wait(PATIENCE_S), "The chargers did not all connect."
            env = site.env | {"TERM": "xterm-256color", "COLORTERM": "truecolor", "PYTHONUTF8": "1"}
            with pexpect.spawn(OCPPCTL, ["tui"], env=env, dimensions=(LINES, COLUMNS)) as terminal:
                terminal.delaybeforesend = None
                _answer_ms(terminal, "", " 1/1,000 ")
                _drain(terminal, 1)
                began, before = time.monotonic(), sent.value
                monitor = psutil.Process(terminal.pid)
                monitor.cpu_percent()
                latencies, cpu, memory = _operate(terminal, monitor, duration_s)
                rate = (sent.value - before) / (time.monotonic() - began)
                cpu_percent = monitor.cpu_percent()
        finally:
            load.kill()
            site.stop()
    every = [each for kind, some in latencies.items() if kind != "bare_escape" for each in some]
    return {
        "chargers": CHARGERS,
        "events_per_s": round(rate),
        "keys": len(every),
        "key_median_ms": _spread(every)["median"],
        "key_p95_ms": round(statistics.quantiles(every, n=20)[-1], 1),
        "key_worst_ms": _spread(every)["worst"],
        "key_ms_by_kind": {kind: _spread(some) for kind, some in latencies.items()},
        "key_cpu_ms_by_kind": {kind: _spread(some) for kind, some in cpu.items()},
        "cpu_percent": cpu_percent,
        "memory_mib_by_round": memory,
    }


if __name__ == "__main__":
    print(json.dumps(measure(*map(float, sys.argv[1:2])), indent=2))
