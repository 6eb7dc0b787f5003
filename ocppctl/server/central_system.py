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
from ocppctl.core import Json, rules
from ocppctl.core.clock import Clock
from ocppctl.core.events import CONSOLE_STOPPED
from ocppctl.core.fleet.findings import CONSOLE
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.settings import Settings
from ocppctl.errors import Error
from ocppctl.home import Home
from ocppctl.operations.params import DOCUMENT, contents
from ocppctl.security.masking import mask_text
from ocppctl.server.addresses import host_and_port
from ocppctl.server.connections import Connections
from ocppctl.server.groups import in_groups
from ocppctl.server.loop_clock import LoopClock
from ocppctl.store.database import cannot_open
from ocppctl.store.journal import Journal
from ocppctl.store.pruning import prune_step
from ocppctl.store.registry import Registry
from ocppctl.timestamps import iso

if TYPE_CHECKING:
    from ocppctl.hosting.host import FileHost
    from ocppctl.server.k_listener import KListener
    from ocppctl.server.network_watch import NetworkWatch
    from ocppctl.server.ocpp_listener import OcppListener

_log = logging.getLogger(__name__)
_SAVE_EVERY_TICKS = 5
_CLEAN_UP_S = 60


def cancel_once(jobs: Iterable[asyncio.Task[None]]) -> None:
    """A second cancellation would cut a job's cleaning up short."""
    for job in jobs:
        if not job.cancelling():
            job.cancel()


class CentralSystem:
    """Until `listen` is called it only answers from the stores, as when no console is running."""

    def __init__(
        self, home: Home, settings: Settings, *, embedded: bool = False, clock: Clock | None = None
    ) -> None:
        clock = clock or LoopClock()
        home.create()
        self.home = home
        self.settings = settings
        self.embedded = embedded
        try:
            self.registry, self.journal = Registry(home.registry), Journal(home.journal, clock)
            self.fleet = Fleet(settings, self.registry, self.journal, clock, settings.ocpp_protocols[0])
        except (sqlite3.Error, msgspec.DecodeError) as error:
            raise cannot_open(home.journal, error) from error
        self.connections = Connections(self.fleet)
        # Requests about the registry take effect in the order in which they came.
        self.registry_turn = asyncio.Lock()
        self.jobs: set[asyncio.Task[None]] = set()
        self.clients: set[object] = set()
        self.stopping = asyncio.Event()
        self.started_at = time.time()
        self._listeners: tuple[OcppListener, KListener] | None = None
        self.network: NetworkWatch | None = None
        self._housekeeping: asyncio.Task[None] | None = None

    @cached_property
    def files(self) -> "FileHost":
        from ocppctl.hosting.host import FileHost

        return FileHost(self.settings.host, self.settings.http_port, self.settings.ftp_port)

    async def listen(self) -> None:
        from ocppctl.server.k_listener import KListener
        from ocppctl.server.network_watch import NetworkWatch
        from ocppctl.server.ocpp_listener import OcppListener
        from ocppctl.workflows import registry

        # Loading them for the first operation would keep the chargers waiting.
        registry.load()
        if self.settings.replies:
            from ocppctl.files.replies import read_replies

            self.fleet.vendor_replies = read_replies(*contents(DOCUMENT.parse(self.settings.replies)))
        self.network = NetworkWatch(self.connections)
        await self.network.start()
        self._listeners = (OcppListener(self.connections), KListener(self.connections))
        for listener in self._listeners:
            await listener.start()
        self._housekeeping = asyncio.create_task(self._run_housekeeping())

    def keep_out(self, identity: str, for_s: float) -> None:
        self.connections.keep_out(identity, for_s)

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
        if self.network is not None:
            self.network.stop()
        # What is waiting for a commit is answered while there are still sockets.
        self.journal.commit()
        for listener in self._listeners or ():
            listener.stop()
        for connection in list(self.connections.values()):
            connection.close(CONSOLE_STOPPED)
        self.fleet.save_live_values()
        self.save_listening()
        self.journal.close()

    def urls(self) -> list[Json]:
        """What to type into a charger, for each address of this laptop."""
        if self._listeners is None or self.network is None:
            return []
        ocpp, k = self._listeners
        scheme = "wss" if self.settings.tls_cert else "ws"
        public = [(self.settings.public_host, "public")] if self.settings.public_host else []
        return [
            {
                "ocpp": f"{scheme}://{host_and_port(host, ocpp.port)}",
                "k": host_and_port(self.network.k_host if ":" in host else host, k.port),
                "interface": name,
            }
            for host, name in (*public, *self.network.hosts)
        ]

    def describe(self) -> Json:
        settings = self.settings
        port, k_port = [each.port for each in self._listeners or ()] or (settings.port, settings.k_port)
        return {
            "version": __version__,
            "running": self._listeners is not None,
            "embedded": self.embedded,
            "pid": os.getpid(),
            "home": str(self.home.path),
            "startedAt": iso(self.started_at),
            "host": settings.host,
            "port": port,
            "kPort": k_port,
            "urls": self.urls(),
            "networkAdvice": self.network and self.network.advice(port, k_port),
            "ocppVersions": settings.ocpp_versions.split(","),
            "knownOnly": settings.known_only,
            "acceptAllTags": settings.accept_all_tags,
            "registration": settings.registration,
            "replies": settings.replies,
            "replyCount": len(self.fleet.vendor_replies),
            "readOnly": settings.read_only,
            "heartbeatS": settings.heartbeat_s,
            "clientCertificates": bool(settings.client_ca),
            "relay": settings.relay and mask_text(settings.relay),
            "chargersOnline": len(self.connections),
            "tags": len(self.registry.tags),
        }

    async def save_live_values(self) -> None:
        async for identities in in_groups(self.fleet.chargers):
            self.fleet.save_live_values(identities)
            self.journal.commit()

    def save_listening(self) -> None:
        """A time in which the console was stopped or stalled must not count as a charger's downtime."""
        if self.fleet.stalls.listening is not None:
            self.journal.save_listening(*self.fleet.stalls.listening)

    async def _run_housekeeping(self) -> None:
        ticks = 0
        self.fleet.tick(time.time())
        while True:
            await asyncio.sleep(1)
            ticks += 1
            try:
                await self._tick(save=ticks % _SAVE_EVERY_TICKS == 0)
            except Exception:
                _log.exception("Housekeeping failed")

    async def _tick(self, *, save: bool) -> None:
        now = time.time()
        self.fleet.tick(now)
        # After a stall, a handshake that came in meanwhile must be read before it is judged.
        if self.fleet.stalls.awake_s(now):
            for listener in self._listeners or ():
                listener.tick(now)
        async for identities in in_groups(self.connections):
            # A busy site can make the wait between groups long, and that is no stall.
            self.fleet.tick(now := time.time())
            for connection in filter(None, map(self.connections.get, identities)):
                connection.tick(now)
        if save:
            await self.save_live_values()
            self.save_listening()
        try:
            if self.registry.is_outdated():
                await asyncio.to_thread(self.registry.refresh)
        except Error as error:
            self.fleet.findings.note(CONSOLE, rules.REGISTRY_UNREADABLE, error.message, side="console")
        # A full disk is reported by the journal's own commits.
        with suppress(sqlite3.Error):
            while time.time() < now + 0.5 and prune_step(self.journal.database, self.settings.journal_bytes):
                await asyncio.sleep(0.005)
