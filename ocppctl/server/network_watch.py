"""Following the laptop's addresses, and noticing that no charger arrives at them."""

import asyncio
import logging

from ocppctl.core import Json
from ocppctl.core.events import ConnectedEvent, Event, RefusedEvent
from ocppctl.server import firewall
from ocppctl.server.addresses import is_loopback, reachable_hosts
from ocppctl.server.connections import Connections
from ocppctl.server.k_listener import ipv4_host

_log = logging.getLogger(__name__)
_READ_EVERY_S = 2
# Shorter than a command's usual timeout, so that the advice comes while the command still waits.
_ADVICE_AFTER_S = 20


class NetworkWatch:
    """`hosts` holds each address that the console answers on, with its interface."""

    def __init__(self, connections: Connections) -> None:
        self._connections, self._fleet = connections, connections.fleet
        self.hosts: list[tuple[str, str]] = []
        # The likeliest address for a K Charger, which has no IPv6.
        self.k_host = ipv4_host(self._fleet.settings.host)
        self._firewall, self._program = firewall.find_firewall(), firewall.listening_program()
        # None once a charger has shown that the way is open.
        self._quiet_since: float | None = self._fleet.clock.monotonic()
        self._following: asyncio.Task[None] | None = None

    async def start(self) -> None:
        self._fleet.bus.add(self, (ConnectedEvent, RefusedEvent))
        await self.refresh()
        self._following = asyncio.create_task(self._follow())

    def stop(self) -> None:
        if self._following is not None:
            self._following.cancel()

    def offer(self, event: Event) -> None:
        """A browser on the laptop itself proves nothing about the firewall."""
        if not (isinstance(event, RefusedEvent) and is_loopback(event.address.rpartition(":")[0])):
            self._quiet_since = None

    async def refresh(self) -> None:
        """In a thread, because Windows can take a second to list its adapters."""
        hosts, self.k_host = await asyncio.to_thread(self._read)
        # A firewall can have other rules for another network.
        if not self._connections and {host for host, _ in hosts} - {host for host, _ in self.hosts}:
            self._quiet_since = self._fleet.clock.monotonic()
        self.hosts = hosts

    def advice(self, port: int, k_port: int) -> Json | None:
        """What to try, once nothing has arrived for a while."""
        settings = self._fleet.settings
        if self._quiet_since is None or self._fleet.clock.monotonic() - self._quiet_since < _ADVICE_AFTER_S:
            return None
        if not all(is_loopback(host) for host, _ in self.hosts):
            tcp_ports = [each for each in (port, settings.http_port, settings.ftp_port) if each]
            found = firewall.how_to_open(self._firewall, tcp_ports, k_port, self._program)
            message = f"No charger has reached this computer. Check the charger's URL. {found.message}"
            return {"message": message, "commands": list(found.commands)}
        if is_loopback(settings.host):
            return None
        message = "This computer has no network address. Plug in the cable, or join the charger's network."
        return {"message": message, "commands": []}

    def _read(self) -> tuple[list[tuple[str, str]], str]:
        host = self._fleet.settings.host
        ipv4 = reachable_hosts(ipv4_host(host)) if ":" in host else []
        return reachable_hosts(host), ipv4[0][0] if ipv4 else self.k_host

    async def _follow(self) -> None:
        while True:
            await asyncio.sleep(_READ_EVERY_S)
            try:
                await self.refresh()
            except OSError:
                continue  # an adapter went away while it was being listed
            except Exception:
                _log.exception("Cannot list the network interfaces")
                return
