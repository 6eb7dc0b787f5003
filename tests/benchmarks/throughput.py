"""MeterValues and TransactionEvents per second of server CPU, beside the two peers."""

import os
import shutil
import statistics
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.benchmarks import load
from tests.benchmarks.measuring import Figure, console, cpu_per_message_s

CHARGERS = 200
ROUNDS = 5
EACH = 50
HERE = Path(__file__).parent
NODE_PREFIX = Path(sys.prefix) / "benchmark-node"


@contextmanager
def peer(*words):
    env = os.environ | {"NODE_PATH": str(NODE_PREFIX / "node_modules")}
    with subprocess.Popen(words, stdout=subprocess.PIPE, env=env) as process:
        try:
            yield process.pid, int(process.stdout.readline())
        finally:
            process.kill()


def why_no_rpc():
    if not (shutil.which("node") and shutil.which("npm")):
        return "Node is not installed"
    if not (NODE_PREFIX / "node_modules" / "ocpp-rpc").exists():
        install = [
            shutil.which("npm"),
            "install",
            "--silent",
            "--no-audit",
            "--no-fund",
            "--prefix",
            NODE_PREFIX,
            "ocpp-rpc@2",
        ]
        if subprocess.run(install, timeout=load.WAIT_TIMEOUT_S).returncode:
            return "ocpp-rpc could not be installed"
    return None


async def measure():
    return [
        *await compare("MeterValues", load.Charger, 9),
        *await compare("TransactionEvent", load.Station, 8),
    ]


async def compare(action, kind, least_against_ocpp):
    missing = why_no_rpc()
    with ExitStack() as stack:
        site = stack.enter_context(console())
        # pid, port, and readings per charger in a round
        servers = {
            "ours": (site.info["pid"], site.port, EACH),
            "ocpp": (*stack.enter_context(peer(sys.executable, HERE / "peer_ocpp.py")), 4),
        }
        if not missing:
            servers["rpc"] = (*stack.enter_context(peer("node", HERE / "peer_rpc.js")), EACH)
        chargers = {name: await load.charging(port, CHARGERS, kind) for name, (_, port, _) in servers.items()}
        costs = {name: [] for name in servers}
        for _ in range(ROUNDS + 1):
            for name, (pid, _, each) in servers.items():
                costs[name].append(await cpu_per_message_s(pid, chargers[name], each))
        stored = await site.call("readings", charger="CP0")
        periodic = [each for each in stored if each["powerW"]]
        assert len(periodic) == EACH * (ROUNDS + 1), "every reading must be in the journal"
        for connected in chargers.values():
            load.drop(connected)
    rate = {name: 1 / statistics.median(each[1:]) for name, each in costs.items()}

    def against(name, label, must, aim):
        detail = f"{rate['ours']:,.0f} against {rate[name]:,.0f} per CPU second" if name in rate else missing
        return Figure(
            f"{action} against {label}",
            rate.get(name) and rate["ours"] / rate[name],
            "x",
            detail,
            must,
            aim,
            True,
        )

    return [
        against("ocpp", "the ocpp package", least_against_ocpp, 15),
        against("rpc", "ocpp-rpc", 0.35, 0.75),
    ]
