import pytest

from ocppctl import settings
from ocppctl.home import Home
from ocppctl.server.central_system import CentralSystem
from tests.kcharger.peer import CARD, Peer


@pytest.fixture
def connect():
    """Makes hand-built chargers, and closes their sockets."""
    peers = []

    def make(address, *args, **options):
        peers.append(Peer(address, *args, **options))
        return peers[-1]

    yield make
    for peer in peers:
        peer.socket.close()


@pytest.fixture
async def console(tmp_path):
    """A console on the test's own loop, listening on loopback, that knows one card."""
    home = Home(tmp_path / "home")
    console = CentralSystem(home, settings.load(home, {"host": "127.0.0.1", "port": 0, "k_port": 0}))
    await console.listen()
    console.address = ("127.0.0.1", console.describe()["kPort"])
    console.fleet.registry.put_tags([{"idTag": CARD, "status": "Accepted"}])
    yield console
    console.close()
    assert not [
        each
        for each in console.fleet.findings.of(console.fleet.findings.chargers())
        if each.rule == "internal-error"
    ]


@pytest.fixture
async def peer(console, connect):
    """An AC charger with one channel that has initialised."""
    peer = connect(console.address)
    await peer.init()
    return peer
