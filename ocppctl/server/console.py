"""The console: the stores, the fleet, the listeners and the chargers connected to them."""

import asyncio
import logging
import os
import sqlite3
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

import msgspec

from ocppctl import __version__
from ocppctl.clock import iso
from ocppctl.errors import Error
from ocppctl.fleet.findings import CONSOLE
from ocppctl.fleet.fleet import Fleet
from ocppctl.home import Home
from ocppctl.model import Json
from ocppctl.security.masking import mask_text
from ocppctl.server.addresses import host_and_port, reachable_hosts
from ocppctl.server.link import Link
from ocppctl.settings import Settings
from ocppctl.store.database import cannot_open
from ocppctl.store.journal import Journal
from ocppctl.store.pruning import prune_step
from ocppctl.store.registry import Registry

if TYPE_CHECKING:
    from ocppctl.hosting.host import FileHost
    from ocppctl.server.door import OcppDoor
    from ocppctl.server.udp import KDoor

_log = logging.getLogger(__name__)
_SAVE_EVERY_SWEEPS = 5
_CLASH_WITHIN_S = 300
_CLEAN_UP_S = 60


def cancel_once(jobs: Iterable[asyncio.Task[None]]) -> None:
    """A second cancellation would cut a job's cleaning up short."""
    for job in jobs:
        if not job.cancelling():
            job.cancel()


class Console:
    """Until `listen` is called it only answers from the stores, as when no console is running."""

    def __init__(self, home: Home, settings: Settings, *, embedded: bool = False) -> None:
        home.create()
        self.home = home
        self.settings = settings
        self.embedded = embedded
        try:
            self.fleet = Fleet(settings, Registry(home.registry), Journal(home.journal))
        except (sqlite3.Error, msgspec.DecodeError) as error:
            raise cannot_open(home.journal, error) from error
        self.links: dict[str, Link] = {}
        self.jobs: set[asyncio.Task[None]] = set()
        self.clients: set[object] = set()
        self.stopping = asyncio.Event()
        self.started_at = time.time()
        self._doors: tuple[OcppDoor, KDoor] | None = None
        self._housekeeping: asyncio.Task[None] | None = None
        self._displaced: dict[str, tuple[str, float]] = {}

    @cached_property
    def files(self) -> "FileHost":
        from ocppctl.hosting.host import FileHost

        return FileHost(self.settings.host, self.settings.http_port, self.settings.ftp_port)

    async def listen(self) -> None:
        from ocppctl.server.door import OcppDoor
        from ocppctl.server.udp import KDoor

        self._doors = (OcppDoor(self), KDoor(self))
        for door in self._doors:
            await door.start()
        self._housekeeping = asyncio.create_task(self._keep_house())

    def release(self, client: object) -> None:
        self.clients.discard(client)
        self.stop_if_unused()

    def stop_if_unused(self) -> None:
        if self.embedded and not self.clients:
            self.stopping.set()

    async def end_jobs(self) -> None:
        """Jobs get time to put back what they changed, while their chargers are still connected."""
        cancel_once(self.jobs)
        if self.jobs:
            await asyncio.wait(self.jobs, timeout=_CLEAN_UP_S)

    def close(self) -> None:
        if self._housekeeping is not None:
            self._housekeeping.cancel()
        for door in self._doors or ():
            door.stop()
        self.fleet.journal.commit()
        for link in list(self.links.values()):
            link.close("the console stopped")
        self.fleet.save_live_values()
        self.fleet.journal.close()

    def make_way(self, identity: str, address: str) -> None:
        """The newest connection wins, since the older one is usually dead and doesn't know it."""
        present = self.links.get(identity)
        if present is None:
            return
        old_host, new_host = (present.charger.address or "").rpartition(":")[0], address.rpartition(":")[0]
        note = self.fleet.findings.note
        note(
            identity,
            "connection-replaced",
            f"A connection from {address} replaced the one from {present.charger.address}.",
        )
        displaced_host, displaced_at = self._displaced.get(identity, ("", 0))
        if old_host != new_host == displaced_host and time.time() - displaced_at < _CLASH_WITHIN_S:
            note(
                identity,
                "identity-clash",
                f"{old_host} and {new_host} keep taking this identity from each other.",
            )
        self._displaced[identity] = (old_host, time.time())
        present.close("replaced by a newer connection")

    def detach(self, link: Link, reason: str, *, expected: bool = False) -> None:
        if self.links.get(link.charger.id) is link:
            del self.links[link.charger.id]
            self.fleet.disconnect(link.charger, reason, expected=expected)

    def urls(self) -> list[Json]:
        """What to type into a charger, for each address of this laptop."""
        if self._doors is None:
            return []
        ocpp, k = self._doors
        scheme = "wss" if self.settings.tls_cert else "ws"
        public = [(self.settings.public_host, "public")] if self.settings.public_host else []
        return [
            {
                "ocpp": f"{scheme}://{host_and_port(host, ocpp.port)}",
                "k": host_and_port(k.ipv4_address if ":" in host else host, k.port),
                "interface": name,
            }
            for host, name in (*public, *reachable_hosts(self.settings.host))
        ]

    def describe(self) -> Json:
        settings = self.settings
        return {
            "version": __version__,
            "running": self._doors is not None,
            "embedded": self.embedded,
            "pid": os.getpid(),
            "home": str(self.home.path),
            "startedAt": iso(self.started_at),
            "host": settings.host,
            "port": self._doors[0].port if self._doors else settings.port,
            "kPort": self._doors[1].port if self._doors else settings.k_port,
            "urls": self.urls(),
            "knownOnly": settings.known_only,
            "acceptAllTags": settings.accept_all_tags,
            "readOnly": settings.read_only,
            "heartbeatS": settings.heartbeat_s,
            "clientCertificates": bool(settings.client_ca),
            "relay": settings.relay and mask_text(settings.relay),
            "chargersOnline": len(self.links),
            "tags": len(self.fleet.registry.tags),
        }

    async def _keep_house(self) -> None:
        sweeps = 0
        self.fleet.tick(time.time())
        while True:
            await asyncio.sleep(1)
            sweeps += 1
            try:
                await self._sweep(save=sweeps % _SAVE_EVERY_SWEEPS == 0)
            except Exception:
                _log.exception("Housekeeping failed")

    async def _sweep(self, *, save: bool) -> None:
        now = time.time()
        self.fleet.tick(now)
        # After a stall, a handshake that came in meanwhile must be read before it is judged.
        if self.fleet.stalls.awake_s(now):
            for door in self._doors or ():
                door.sweep(now)
        for link in list(self.links.values()):
            link.sweep(now)
        if save:
            self.fleet.save_live_values()
        try:
            self.fleet.registry.refresh()
        except Error as error:
            self.fleet.findings.note(CONSOLE, "registry-unreadable", error.message, side="console")
        # A full disk is reported by the journal's own commits.
        with suppress(sqlite3.Error):
            while time.time() < now + 0.5 and prune_step(
                self.fleet.journal.database, self.settings.journal_bytes
            ):
                await asyncio.sleep(0.005)
