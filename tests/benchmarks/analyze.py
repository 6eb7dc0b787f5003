"""`analyze`: frames per CPU second beside the live console and ocpp-lens, and its growth with the log.

The console gets the calls of the longer log over WebSockets, and is then asked what `analyze` prints.
On both sides a call and its reply are two frames, and the CPU time is that of the whole process.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

from ocppctl.timestamps import iso, seconds
from tests.benchmarks import load
from tests.benchmarks.measuring import Figure, console
from tests.support.console import OCPPCTL

CHARGERS = 200  # so many that the console works at its best, with several frames in each turn
READINGS = 22  # for each charger, in the shorter log
LENS_FOLDER = Path(sys.prefix) / "benchmark-lens"
_START = seconds("2026-03-02T00:00:00Z")


def exchanges(number, readings):
    """One charge, with the readings that the live console gets: (seconds from the start, call, reply)."""

    def call(at, action, payload, reply):
        return at, json.dumps([2, action, action, payload]), json.dumps([3, action, reply])

    accepted, end = {"status": "Accepted"}, 10 * readings + 10
    boot = {"chargePointVendor": "Acme", "chargePointModel": "Box1"}
    yield call(0, "BootNotification", boot, {**accepted, "currentTime": iso(_START), "interval": 300})
    start = {"connectorId": 1, "idTag": f"T{number}", "meterStart": 0, "timestamp": iso(_START)}
    yield call(0, "StartTransaction", start, {"transactionId": number, "idTagInfo": accepted})
    for n in range(1, readings + 1):
        yield 10 * n, load.meter_values(n, number, iso(_START + 10 * n), 30 * n), f'[3,"{n}",{{}}]'
    stop = {"transactionId": number, "meterStop": 30 * readings + 30, "timestamp": iso(_START + end)}
    yield call(end, "StopTransaction", stop, {})


def write_log(path, chargers, readings, *, bare=False):
    """Returns the number of frames."""
    with path.open("w", encoding="utf-8") as file:
        for step in zip(*(exchanges(number, readings) for number in range(1, chargers + 1)), strict=True):
            for number, (at, call, reply) in enumerate(step, 1):
                prefix = f"{iso(_START + at + number / 100)} INFO ocpp - [CP{number}]"
                file.write(
                    f"{call}\n{reply}\n"
                    if bare
                    else f"{prefix} Received: {call}\n{prefix} Sending: {reply}\n"
                )
    return 2 * chargers * (readings + 3)


def cost(*words, env=None):
    """The CPU seconds and the peak memory of a command, and what it printed."""
    with tempfile.TemporaryFile() as printed:
        process = subprocess.Popen(words, stdout=printed, stderr=subprocess.DEVNULL, env=env)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        assert process.returncode == 0, words
        printed.seek(0)
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss, printed.read()


def analyze(path, chargers, readings, **options):
    frames = write_log(path, chargers, readings, **options)
    cpu_s, memory, printed = cost(OCPPCTL, "analyze", path, "--json")
    result = json.loads(printed)
    assert result["source"]["frames"] == frames
    assert [each["energyWh"] for each in result["transactions"]] == [30 * readings + 30] * chargers
    return frames, cpu_s, memory


class Replaying(load.Charger):
    """Sends the calls that the log has."""

    async def boot(self):
        pass

    def _reading(self, number, register_wh):
        return next(self.exchanges)[1]


async def live(readings):
    """The console's CPU seconds when it has taken the frames, and when it has also given the results."""
    with console() as site:
        process = psutil.Process(site.info["pid"])
        chargers = await load.connect(site.port, CHARGERS, Replaying)
        # One at a time, so that the transactions get the ids that the log has.
        for number, charger in enumerate(chargers, 1):
            charger.exchanges = exchanges(number, readings)
            await load.everyone([charger.send_readings(2)])
        await load.everyone(charger.send_readings(readings + 1) for charger in chargers)
        taken_s = sum(process.cpu_times()[:2])
        result = {name: await site.call(name) for name in ("status", "transactions", "findings", "diagnose")}
        assert [each["energyWh"] for each in result["transactions"]] == [30 * readings + 30] * CHARGERS
        whole_s = sum(process.cpu_times()[:2])
        load.drop(chargers)
    return taken_s, whole_s


def against_lens(path):
    what = "`analyze` against ocpp-lens, on bare frames"
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--target", LENS_FOLDER, "ocpp-lens==0.2.0"]
    if (
        not LENS_FOLDER.exists()
        and subprocess.run(install, capture_output=True, timeout=load.WAIT_TIMEOUT_S).returncode
    ):
        return Figure(what, None, "x", "ocpp-lens could not be installed")
    frames, ours_s, ours_memory = analyze(path, 1, 2 * CHARGERS * READINGS, bare=True)
    lens = (sys.executable, "-c", "from ocpp_lens.cli import main; main()", path)
    lens_s, lens_memory, _ = cost(*lens, env=os.environ | {"PYTHONPATH": str(LENS_FOLDER)})
    detail = f"{frames / ours_s:,.0f} against {frames / lens_s:,.0f} frames per CPU second"
    return Figure(
        what, lens_s / ours_s, "x", f"{detail}, in {ours_memory / lens_memory:.2f} times the memory"
    )


async def measure():
    if sys.platform == "win32":
        return [Figure("`analyze`", None, "x", "needs os.wait4")]
    taken_s, live_s = await live(10 * READINGS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "backend.log"
        frames, short_s, short_memory = analyze(path, CHARGERS, READINGS)
        many, long_s, long_memory = analyze(path, CHARGERS, 10 * READINGS)
        sizes, rate = f"{many:,} against {frames:,} frames", many / long_s
        detail = (
            f"{rate:,.0f} against {many / live_s:,.0f} frames per CPU second, both with start-up and "
            f"diagnosis; the console alone takes in {many / taken_s:,.0f}"
        )
        return [
            Figure("`analyze` against the live console", live_s / long_s, "x", detail, 1, 2, True),
            Figure("`analyze`, time for ten times the log", long_s / short_s, "x", sizes, 11, 10),
            Figure(
                "`analyze`, memory for ten times the log", long_memory / short_memory, "x", sizes, 1.5, 1.2
            ),
            against_lens(path),
        ]
