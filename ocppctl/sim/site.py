"""A simulated car park: chargers of each protocol, drivers who come and go, and one fault."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from tempfile import TemporaryDirectory
from threading import Thread
from typing import Any, NamedTuple

from ocppctl import settings
from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.home import Home
from ocppctl.server.launch import launch
from ocppctl.sim.k import KChargerSim, KOptions
from ocppctl.sim.ocpp import SimOptions, SimulatedCharger

_LOOPBACK = "127.0.0.1"
_VISIT_S = 100
_REPORT_S = 2

_ACTIVE: dict[str, Any] = {"auto_activity": True, "visit_s": _VISIT_S, "meter_interval_s": _REPORT_S}
_POST = {"vendor": "Voltwerk", "model": "Duo 22", "firmware_version": "3.4.1"}
_WALLBOX = {"vendor": "Ampera", "model": "Wall 7", "firmware_version": "1.12.0", "phases": 1, "connectors": 1}
# A car that is charging from the first moment and stays, and no drivers to get in an operator's way.
_PARKED = {"start_charging": (1,), "auto_activity": False}
_OCPP: dict[str, dict[str, Any]] = {
    "depot-1": _POST | {"start_charging": (1, 2)},
    "depot-2": _POST | {"start_charging": (2,)},
    "lot-a-1": _POST | _PARKED,
    "lot-a-2": _POST | _PARKED | {"start_faulted": (2,), "firmware_version": "3.2.0"},
    "lot-a-3": _POST,
    "visitor-1": _WALLBOX | _PARKED,
    "visitor-2": _WALLBOX,
    "yard-1": _POST | {"version": "2.0.1", "model": "Duo 22 G2", "start_charging": (1,)},
}
_K = {
    "rapid-1": KOptions(
        "1FF1D12A4A14", "b", cards=("1010200030004001",), auto_activity=True, interval_s=_REPORT_S
    ),
    "지하-1": KOptions(
        "1FF1D12A5B20",
        "a",
        channels=2,
        cards=("1010200030004002", "1010200030004003", "1010200030004004"),
        auto_activity=True,
        interval_s=_REPORT_S,
    ),
}


def _tags(place: int) -> tuple[str, ...]:
    """Each charger has drivers of its own, since a tag that charges twice at once is refused."""
    return tuple(f"04{(place * 3 + n + 1) * 0x3B9F47 % 0x1000000:06X}" for n in range(3))


class DemoSite(NamedTuple):
    """`open` switches the chargers on, so that a watcher who came first sees them boot."""

    home: Home
    open: Callable[[], None]


@contextmanager
def simulated_site() -> Iterator[DemoSite]:
    """A console for the car park. It listens on loopback only, whatever the environment says, and leaves
    nothing behind.
    """
    defaults = settings.defaults()
    chosen = defaults._replace(host=_LOOPBACK, port=0, k_port=0, http_port=0, ftp_port=0, heartbeat_s=20)
    with (
        TemporaryDirectory(prefix="ocppctl-demo-", ignore_cleanup_errors=True) as folder,
        Client(folder, embed=False) as client,
    ):
        home = Home(folder)
        info = launch(home, chosen, embedded=True)
        client.connect()
        _register(client)
        stop: Future[None] = Future()
        chargers = Thread(target=lambda: asyncio.run(_run_chargers(info, stop)), daemon=True)
        try:
            yield DemoSite(home, chargers.start)
        finally:
            stop.set_result(None)
            if chargers.is_alive():
                chargers.join()


def _register(client: Client) -> None:
    tags = [tag for place in range(len(_OCPP)) for tag in _tags(place)]
    cards = [card for options in _K.values() for card in options.cards]
    client.call("tags.put", tags=[{"idTag": tag} for tag in (*tags, *cards, "TECH01")])
    for name, options in _K.items():
        client.call("chargers.add", id=options.id, fields={"name": name})


async def _run_chargers(info: Json, stop: "Future[None]") -> None:
    chargers: list[SimulatedCharger | KChargerSim] = [
        SimulatedCharger(
            info["urls"][0]["ocpp"],
            identity,
            SimOptions(**_ACTIVE | kind, seed=place, tags=_tags(place)),
        )
        for place, (identity, kind) in enumerate(_OCPP.items())
    ]
    chargers += [KChargerSim((_LOOPBACK, info["kPort"]), options) for options in _K.values()]
    running = asyncio.gather(*(charger.run() for charger in chargers))
    await asyncio.wrap_future(stop)
    running.cancel()
    with suppress(asyncio.CancelledError):
        await running
