"""Help while no charger arrives. The interfaces are a stand-in, and every console listens on loopback."""

import asyncio
import json
import subprocess
import sys
import threading

import pytest

from ocppctl import settings
from ocppctl.core import rules
from ocppctl.display.network import NetworkChanges
from ocppctl.home import Home
from ocppctl.server import firewall, network_watch
from ocppctl.server.central_system import CentralSystem
from tests.commands.test_shell import shell
from tests.support.console import finish
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import scripted
from tests.tui.support import monitor

LOOPBACK, CABLE, LEASE = ("127.0.0.1", "lo"), ("192.0.2.1", "eth0"), ("192.0.2.77", "eth0")


@pytest.fixture
def interfaces(monkeypatch):
    listed = [CABLE, LOOPBACK]
    monkeypatch.setattr(network_watch, "reachable_hosts", lambda _: list(listed))
    monkeypatch.setattr(firewall, "find_firewall", lambda: "ufw")
    return listed


@pytest.fixture
async def console(tmp_path, interfaces, clock):
    home = Home(tmp_path)
    chosen = settings.load(home, {"host": "127.0.0.1", "port": 0, "k_port": 0})
    console = CentralSystem(home, chosen, clock=clock)
    await console.listen()
    yield console
    console.close()


def advice(console):
    return console.describe()["networkAdvice"]


async def test_advice_comes_after_a_while_and_goes_when_a_charger_arrives(console, clock, interfaces):
    info = console.describe()
    clock.advance(19)
    assert advice(console) is None
    console.fleet.refuse(None, "127.0.0.1:50000", rules.NOT_WEBSOCKET, "A browser on the laptop.")
    clock.advance(2)
    assert advice(console)["commands"] == [
        f"sudo ufw allow {info['port']},9080,2121/tcp",
        f"sudo ufw allow {info['kPort']}/udp",
    ]
    async with scripted(f"ws://127.0.0.1:{info['port']}", boot=False):
        interfaces[0] = LEASE
        await console.network.refresh()
        clock.advance(21)
        assert advice(console) is None


async def test_a_refused_charger_clears_the_firewall_until_the_network_changes(console, clock, interfaces):
    console.fleet.refuse("CP1", "192.0.2.2:50000", rules.UNKNOWN_CHARGER, "Not registered.")
    clock.advance(21)
    assert advice(console) is None
    interfaces[0] = LEASE
    await console.network.refresh()
    assert advice(console) is None
    clock.advance(21)
    assert advice(console)["commands"]


async def test_with_only_loopback_the_firewall_is_not_blamed(console, clock, interfaces):
    interfaces.remove(CABLE)
    await console.network.refresh()
    clock.advance(21)
    assert advice(console) is None
    console.fleet.settings = console.fleet.settings._replace(host="0.0.0.0")
    assert "no network address" in advice(console)["message"] and not advice(console)["commands"]


async def test_each_change_is_told_once(console, interfaces):
    changes, port = NetworkChanges(), console.describe()["port"]
    assert changes.lines(console.describe()) == []
    interfaces[0] = LEASE
    await console.network.refresh()
    (gone, _), (new, _) = changes.lines(console.describe())
    assert gone.startswith(f"ws://192.0.2.1:{port} no longer works") and f"ws://192.0.2.77:{port}/" in new
    assert changes.lines(console.describe()) == []
    assert changes.lines(console.describe() | {"pid": 0, "urls": []}) == []


async def test_a_slow_list_of_interfaces_holds_up_no_charger(console, monkeypatch):
    listed = threading.Event()
    monkeypatch.setattr(network_watch, "reachable_hosts", lambda _: listed.wait(WAIT_TIMEOUT_S) and [LEASE])
    refreshing = asyncio.create_task(console.network.refresh())
    async with scripted(f"ws://127.0.0.1:{console.describe()['port']}", boot=False):
        assert not refreshing.done()
    listed.set()
    await refreshing
    assert console.network.hosts == [LEASE]


@pytest.mark.parametrize(
    ("kind", "last_commands"),
    [
        ("windows", ['program="/my python" action=allow protocol=TCP localport=80,21', "UDP localport=9001"]),
        ("macos", ["socketfilterfw --add '/my python'", "socketfilterfw --unblockapp '/my python'"]),
        ("ufw", ["ufw allow 80,21/tcp", "ufw allow 9001/udp"]),
        ("firewalld", ["firewall-cmd --add-port=80/tcp --add-port=21/tcp --add-port=9001/udp"]),
        ("nftables", ["input tcp dport '{ 80,21 }' accept", "input udp dport 9001 accept"]),
        (None, []),
    ],
)
def test_the_commands_of_each_firewall(kind, last_commands):
    message, commands = firewall.how_to_open(kind, [80, 21], 9001, "/my python")
    assert "TCP 80, 21 and UDP 9001" in message and "administrator" in message
    for command, ending in zip(commands[-2:], last_commands, strict=True):
        assert command.endswith(ending)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have one firewall")
def test_the_firewall_that_is_in_charge_is_found(tmp_path):
    for name, text, found in [
        ("etc/ufw/ufw.conf", "# Set ENABLED to yes\nENABLED=no\n", None),
        ("usr/sbin/nft", "", "nftables"),
        ("run/firewalld/lock", "", "firewalld"),
        ("etc/ufw/ufw.conf", "ENABLED=yes\n", "ufw"),
    ]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
        assert firewall.find_firewall(tmp_path) == found


SERVE = """
import json, pathlib, sys
from ocppctl.commands.main import main
from ocppctl.server import firewall, network_watch
listed = pathlib.Path(sys.argv.pop())
network_watch.reachable_hosts = lambda _: json.loads(listed.read_text())
network_watch._READ_EVERY_S, network_watch._ADVICE_AFTER_S = 0.05, 0
firewall.find_firewall = lambda: "ufw"
main()
"""


async def says(process, text):
    return (await asyncio.wait_for(process.stderr.readuntil(text.encode()), WAIT_TIMEOUT_S)).decode()


@pytest.mark.skipif(sys.platform == "win32", reason="pexpect needs a pseudo-terminal")
async def test_every_front_end_gives_the_advice_and_a_new_url(idle_site, tmp_path):
    site, listed = idle_site, tmp_path / "interfaces.json"

    def plug(*hosts):
        listed.with_suffix(".new").write_text(json.dumps(hosts))
        listed.with_suffix(".new").replace(listed)

    plug(CABLE)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    serve = await asyncio.create_subprocess_exec(
        sys.executable, "-c", SERVE, "serve", "--json", listed, env=site.env, **pipes
    )
    port = json.loads(await serve.stdout.readline())["port"]
    opening, url = f"sudo ufw allow {port}/tcp", f"ws://192.0.2.77:{port}"
    assert opening in (await site.cli("status")).err
    waiting = [
        await site.start(*words, "--timeout", "2m") for words in (("wait", "CP1"), ("clear-cache", "CP1"))
    ]
    async with monitor(site.home) as operator:
        with shell(site) as terminal:
            await terminal.shows(opening)
            await operator.sees(opening)
            for process in (serve, *waiting):
                await says(process, opening)
            plug(LEASE)
            await terminal.shows(f"connect to {url}/")
            await operator.sees(f"{url}/<charger id>")
    for process in (serve, *waiting):
        assert f"ws://192.0.2.1:{port} no longer works" in await says(process, f"{url}/<charger id>")
    site.stop()
    for process in (*waiting, serve):
        await finish(process)
