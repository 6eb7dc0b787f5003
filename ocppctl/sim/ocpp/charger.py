"""A whole simulated charger: its parts, its connection, and its reboots."""

import asyncio
from base64 import b64encode
from collections.abc import Callable, Coroutine
from typing import Any
from urllib.parse import quote, urlsplit

from websockets import InvalidURI, Subprotocol, WebSocketException
from websockets.asyncio.client import ClientConnection, connect
from websockets.uri import parse_uri

from ocppctl.errors import InputError
from ocppctl.formatting import duration
from ocppctl.sim.ocpp.behaviour import Behaviour
from ocppctl.sim.ocpp.connector import SimAuthorization
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.control import Rejection
from ocppctl.sim.ocpp.ev_user import EvUser
from ocppctl.sim.ocpp.meter import Car
from ocppctl.sim.ocpp.options import SimOptions
from ocppctl.sim.ocpp.outbox import Payload
from ocppctl.sim.ocpp.rpc import CallError, RpcConnection
from ocppctl.sim.ocpp.sender import Sender
from ocppctl.sim.ocpp.v2.wire import Wire2
from ocppctl.sim.ocpp.v16.wire import Wire16


class SimulatedCharger(EvUser):
    def __init__(
        self,
        url: str,
        identity: str,
        options: SimOptions | None = None,
        on_note: Callable[[str], None] | None = None,
    ) -> None:
        """Raises InputError for a URL or a certificate file that can't be used."""
        self.identity, self.options, self.url = identity, options or SimOptions(), _address(url, identity)
        context = SimContext(identity, self.options, parse_uri(self.url).secure, on_note)
        behaviour = Behaviour(context)
        super().__init__(behaviour)
        context.wire = Wire16(behaviour) if self.options.version == "1.6" else Wire2(behaviour, url)
        self._security, self._firmware_and_logs = behaviour.security, behaviour.firmware_and_logs
        self._sender = Sender(context)
        if context.tls:
            self._security.tls()  # so that a bad certificate file is reported now

    @property
    def firmware_version(self) -> str:
        return self._context.firmware_version

    @property
    def firmware_sha256(self) -> str | None:
        """The hash of the last image downloaded."""
        return self._firmware_and_logs.image.sha256 if self._firmware_and_logs.image else None

    @property
    def uploaded(self) -> bytes | None:
        """The last diagnostics or log file sent."""
        return self._firmware_and_logs.uploaded

    async def run(self) -> None:
        """Run until cancelled."""
        context = self._context
        try:
            for number in self.options.start_faulted:
                self.fault(number)
            self._station.schedule_aligned_samples()
            context.jobs.start("drivers", self._start_users())
            while True:
                await _first_of(self._stay_connected(), context.rebooting.wait())
                await self._reboot()
        finally:
            await context.jobs.close()

    async def _start_users(self) -> None:
        await self._sender.accepted.wait()
        tags = self.options.tags
        for connector in self._station.vehicle_connectors:
            if self.options.auto_activity:
                self._context.jobs.start(f"visitors {connector.number}", self._simulate_users(connector))
            elif connector.number in self.options.start_charging:
                self._transactions.plug(connector, Car(automatic=True))
                self._transactions.admit(
                    connector, SimAuthorization(tags[(connector.number - 1) % len(tags)])
                )

    async def _reboot(self) -> None:
        context = self._context
        context.note("Rebooting")
        context.registration = None
        context.settings.reboot()
        self._firmware_and_logs.reboot()
        if "never-returns" in context.faults:
            await asyncio.Event().wait()
        while True:
            await context.powered.wait()
            await asyncio.sleep(self.options.reboot_s)
            if context.powered.is_set():
                break
        context.jobs.cancel("reset")
        context.rebooting.clear()
        context.reset_scheduled = False
        context.wire.rebooted()
        context.boot_now(context.boot_reason)

    async def _stay_connected(self) -> None:
        context, wait_s = self._context, self.options.reconnect_s
        failures = 0
        while True:
            try:
                socket = await self._connect(context.wire.choose_url(failures))
            except (OSError, EOFError, WebSocketException) as error:
                trouble = f"Can't connect: {str(error) or type(error).__name__}"
                failures += 1
            else:
                trouble, wait_s = await self._serve(socket), self.options.reconnect_s
                failures = failures + 1 if socket.subprotocol is None else 0
            context.note(f"{trouble}. Trying again in about {duration(wait_s)}")
            # The jitter keeps a fleet that was cut off together from returning together.
            await asyncio.sleep(wait_s * context.random.uniform(0.8, 1.2))
            wait_s = min(wait_s * 2, self.options.reconnect_max_s)

    async def _connect(self, other_url: str | None) -> ClientConnection:
        context, version, headers = self._context, self.options.version, {}
        address = _address(other_url, self.identity) if other_url else self.url
        context.tls = parse_uri(address).secure
        context.reconnecting.clear()
        if (password := context.settings.password()) is not None and context.wire.uses_password():
            headers["Authorization"] = "Basic " + b64encode(f"{self.identity}:".encode() + password).decode()
        url = urlsplit(address)
        return await connect(
            url._replace(netloc=url.netloc.rpartition("@")[2]).geturl() if headers else address,
            subprotocols=[Subprotocol(f"ocpp{version}")],
            additional_headers=headers,
            ssl=self._security.tls() if context.tls else None,
            proxy=None,
            compression=None if version == "1.6" else "deflate",
            open_timeout=self.options.call_timeout_s,
            ping_interval=context.settings.number("WebSocketPingInterval") or None,
            close_timeout=1,
        )

    async def _serve(self, socket: ClientConnection) -> str:
        """Talk until the connection ends, and say how it did."""
        context = self._context
        rpc = RpcConnection(socket, self.options.version, self.options.call_timeout_s)
        try:
            if socket.subprotocol is None:
                return f"The central system did not agree to ocpp{self.options.version}"
            context.note("Connected")
            context.wire.connected()
            await _first_of(self._sender.run(rpc), rpc.listen(self._answer), context.reconnecting.wait())
        except WebSocketException as error:
            return f"Disconnected: {error}"
        finally:
            context.outbox.go_offline()
            if context.rebooting.is_set() and context.boot_reason == "PowerUp":
                socket.transport.abort()  # a power cut leaves no time for a closing handshake
            await socket.close()
        return "Disconnected"

    async def _answer(self, action: str, request: Any, frame_bytes: int) -> Payload | None:
        context = self._context
        if "slow-replies" in context.faults:
            await asyncio.sleep(self.options.slow_reply_s)
        try:
            reply = context.wire.perform(action, request, frame_bytes)
        except Rejection as rejection:
            context.note(f"The request is rejected: {rejection}")
            reply = {"status": "Rejected"}
            if self.options.version != "1.6":
                reply["statusInfo"] = {"reasonCode": rejection.code, "additionalInfo": str(rejection)[:512]}
        except CallError as error:
            context.note(f"{action[:50]}: {error}")
            raise
        if reply is not None:
            context.note(f"{action}: {reply.get('status', 'answered')}")
        return reply


def _address(url: str, identity: str) -> str:
    if not identity:
        raise InputError("A charger's identity can't be empty.")
    try:
        parts = urlsplit(url)
        address = parts._replace(path=f"{parts.path.rstrip('/')}/{quote(identity, safe='')}").geturl()
        parse_uri(address)
    except (InvalidURI, ValueError):
        raise InputError("That is not a WebSocket URL.", "Write it like ws://127.0.0.1:9000/ocpp.") from None
    return address


async def _first_of(*work: Coroutine[Any, Any, object]) -> None:
    """Run these until one ends, raising what it raised, and leave none of them running."""
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()
