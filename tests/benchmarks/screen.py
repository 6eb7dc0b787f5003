"""The monitor on a large, busy site: how soon it answers a key, and whether its memory stays flat.

Everything is real: a console, 1,000 chargers on WebSockets, and `ocppctl tui` on a pseudo-terminal. A key's
latency runs from writing it to reading the text that only its answer contains.
"""

import asyncio
import multiprocessing
import os
import statistics
import time
from collections import defaultdict
from contextlib import AsyncExitStack, suppress

import pexpect
import psutil

from ocppctl.server.process import allow_many_sockets
from tests.benchmarks.measuring import Figure, console
from tests.support.console import OCPPCTL
from tests.support.wire import sample, scripted

CHARGERS = 1000
EVENTS_PER_S = 500
COLUMNS, LINES = 160, 48
DURATION_S = int(os.environ.get("BENCH_TUI_S", "90"))
WAIT_TIMEOUT_S = 120
BETWEEN_KEYS_S = 0.2
# Esc in the kitty keyboard protocol. A bare one may begin a sequence and is waited on.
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
    ("dialog", "R", "Restart a charger. "),
    ("dialog", "\r", "Are you sure?"),
    ("bare Esc", "\x1b", "Nothing was sent."),
    ("dialog", "?", "Everywhere"),
    ("bare Esc", "\x1b", "Faults"),
    ("theme", "t", "48;2;255;255;255"),
    ("theme", "t", "48;2;16;20;26"),
    ("view", "5", "Findings "),
    ("bare Esc", "\x1b", "Charger↓"),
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
    # Real chargers take none of the laptop's cores. The report shows that the rate was kept up.
    os.nice(19)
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
        seen = seen[-100:] + terminal.read_nonblocking(2**16, WAIT_TIMEOUT_S)
        assert time.perf_counter() - began < WAIT_TIMEOUT_S, f"{key!r} never gave {mark!r}"
    return (time.perf_counter() - began) * 1000


def _operate(terminal, monitor, duration_s):
    latencies, memory, deadline = defaultdict(list), [], time.monotonic() + duration_s
    while time.monotonic() < deadline:
        for kind, key, mark in ROUND:
            elapsed_ms = _answer_ms(terminal, key, mark)
            if mark:
                latencies[kind].append(elapsed_ms)
            _drain(terminal, 5 if kind == "wait" else BETWEEN_KEYS_S)
        memory.append(monitor.memory_info().rss / 2**20)
    return latencies, memory


def _drive(site, sent, duration_s):
    env = site.env | {"TERM": "xterm-256color", "COLORTERM": "truecolor", "PYTHONUTF8": "1"}
    with pexpect.spawn(OCPPCTL, ["tui"], env=env, dimensions=(LINES, COLUMNS)) as terminal:
        terminal.delaybeforesend = None
        _answer_ms(terminal, "", " 1/1,000 ")
        _drain(terminal, 1)
        began, before, monitor = time.monotonic(), sent.value, psutil.Process(terminal.pid)
        monitor.cpu_percent()
        psutil.cpu_times_percent()
        latencies, memory = _operate(terminal, monitor, duration_s)
        rate = (sent.value - before) / (time.monotonic() - began)
        return latencies, memory, rate, monitor.cpu_percent(), getattr(psutil.cpu_times_percent(), "steal", 0)


async def measure():
    spawning = multiprocessing.get_context("spawn")
    sent, ready = spawning.Value("q", 0, lock=False), spawning.Event()
    with console() as site:
        load = spawning.Process(target=_load, args=(site.url, sent, ready), daemon=True)
        load.start()
        try:
            assert ready.wait(WAIT_TIMEOUT_S), "The chargers did not all connect."
            latencies, memory, rate, cpu_percent, stolen_percent = await asyncio.to_thread(
                _drive, site, sent, DURATION_S
            )
        finally:
            load.kill()
    every = [each for some in latencies.values() for each in some]
    late = sum(each > 80 for each in every)
    medians = ", ".join(f"{kind} {statistics.median(some):.0f}" for kind, some in latencies.items())
    half = memory[len(memory) // 2]
    return [
        Figure("TUI: median answer to a key", statistics.median(every), "ms", f"{medians} ms", 100, 100),
        Figure(
            "TUI: 95th percentile",
            statistics.quantiles(every, n=20)[-1],
            "ms",
            f"worst {max(every):.0f} ms; {late} of {len(every)} keys took over 80 ms; "
            f"other virtual machines took {stolen_percent:.0f}% of the processors' time",
            80,
            80,
        ),
        Figure(
            f"TUI: memory growth in the second half of {DURATION_S} s",
            memory[-1] - half,
            "MiB",
            f"{memory[0]:.0f}, {half:.0f}, {memory[-1]:.0f} MiB; "
            f"{rate:.0f} events a second at {cpu_percent:.0f}% of a core",
        ),
    ]
