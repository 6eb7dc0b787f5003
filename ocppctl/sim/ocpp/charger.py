"""A whole simulated charger: its parts, its connection, and its life from one boot to the next."""

import asyncio
from base64 import b64encode
from collections.abc import Callable, Coroutine
from typing import Any
from urllib.parse import quote, urlsplit

from websockets import InvalidURI, Subprotocol, WebSocketException
from websockets.asyncio.client import ClientConnection, connect
from websockets.uri import parse_uri

from ocppctl.display.text import duration
from ocppctl.errors import InputError
from ocppctl.sim.ocpp.connector import PendingAuthorization
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.control import Control
from ocppctl.sim.ocpp.ev_user import EvUser
from ocppctl.sim.ocpp.firmware_and_logs import FirmwareAndLogs
from ocppctl.sim.ocpp.meter import Car
from ocppctl.sim.ocpp.options import SimOptions
from ocppctl.sim.ocpp.outbox import Payload
from ocppctl.sim.ocpp.rpc import CallError, RpcConnection, validate
from ocppctl.sim.ocpp.security import Security
from ocppctl.sim.ocpp.sender import Sender
from ocppctl.sim.ocpp.station import Station
from ocppctl.sim.ocpp.tags import Tags
from ocppctl.sim.ocpp.transactions import Transactions
from ocppctl.sim.ocpp.triggers import Triggers

# Operations that have an answer of their own for a charger without their feature profile.
_UNSUPPORTED: dict[str, Payload] = {
    "GetLocalListVersion": {"listVersion": -1},
    "SendLocalList": {"status": "NotSupported"},
    "SetChargingProfile": {"status": "NotSupported"},
}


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
        station, self._tags = Station(context), Tags(context)
        super().__init__(context, station, Transactions(context, station, self._tags))
        self._control = Control(context, station, self._transactions, self._tags)
        self._security = Security(context)
        self._firmware_and_logs = FirmwareAndLogs(context, station, self._control, self._security)
        self._sender = Sender(context, station)
        self._triggers = Triggers(
            context, station, self._firmware_and_logs, self._security, self._sender.boot_now
        )
        self._operations = self._list_operations()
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
        """Live until cancelled."""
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
        for connector in self._station.outlets:
            if self.options.auto_activity:
                self._context.jobs.start(f"visitors {connector.number}", self._simulate_users(connector))
            elif connector.number in self.options.start_charging:
                self._transactions.plug(connector, Car(automatic=True))
                self._transactions.admit(
                    connector, PendingAuthorization(tags[(connector.number - 1) % len(tags)])
                )

    async def _reboot(self) -> None:
        context = self._context
        context.note("Rebooting")
        context.registration = None
        context.settings.reboot()
        self._firmware_and_logs.reboot()
        if "never-returns" in context.faults:
            await asyncio.Event().wait()
        await asyncio.sleep(self.options.reboot_s)
        context.jobs.cancel("reset")
        context.rebooting.clear()
        self._sender.boot_now()

    async def _stay_connected(self) -> None:
        context, wait_s = self._context, self.options.reconnect_s
        while True:
            try:
                socket = await self._connect()
            except (OSError, EOFError, WebSocketException) as error:
                trouble = f"Can't connect: {str(error) or type(error).__name__}"
            else:
                trouble, wait_s = await self._serve(socket), self.options.reconnect_s
            context.note(f"{trouble}. Trying again in about {duration(wait_s)}")
            # The jitter keeps a fleet that was cut off together from returning together.
            await asyncio.sleep(wait_s * context.random.uniform(0.8, 1.2))
            wait_s = min(wait_s * 2, self.options.reconnect_max_s)

    async def _connect(self) -> ClientConnection:
        settings, headers = self._context.settings, {}
        if (password := settings.password()) is not None:
            headers["Authorization"] = "Basic " + b64encode(f"{self.identity}:".encode() + password).decode()
        url = urlsplit(self.url)
        return await connect(
            url._replace(netloc=url.netloc.rpartition("@")[2]).geturl() if headers else self.url,
            subprotocols=[Subprotocol("ocpp1.6")],
            additional_headers=headers,
            ssl=self._security.tls() if self._context.tls else None,
            proxy=None,
            compression=None,
            open_timeout=self.options.call_timeout_s,
            ping_interval=settings.number("WebSocketPingInterval") or None,
            close_timeout=1,
        )

    async def _serve(self, socket: ClientConnection) -> str:
        """Talk until the connection ends, and say how it did."""
        rpc = RpcConnection(socket, self.options.call_timeout_s)
        try:
            if socket.subprotocol is None:
                return "The central system did not agree to ocpp1.6"
            self._context.note("Connected")
            await _first_of(self._sender.run(rpc), rpc.listen(self._answer))
        except WebSocketException as error:
            return f"Disconnected: {error}"
        finally:
            self._context.outbox.go_offline()
            await socket.close()
        return "Disconnected"

    async def _answer(self, action: str, request: Any) -> Payload | None:
        if "slow-replies" in self.options.faults:
            await asyncio.sleep(self.options.slow_reply_s)
        if self._context.registration == "Rejected":
            return None  # 4.2: a rejected charger answers nothing
        try:
            reply = self._perform(action, request)
        except CallError as error:
            self._context.note(f"{action[:50]}: {error}")
            raise
        self._context.note(f"{action}: {reply.get('status', 'answered')}")
        return reply

    def _perform(self, action: str, request: Any) -> Payload:
        if action not in self._operations:
            raise CallError("NotImplemented", "The charger does not know this action.")
        profile, perform = self._operations[action]
        if not self.options.supports(profile):
            if action in _UNSUPPORTED:
                return _UNSUPPORTED[action]
            raise CallError("NotSupported", f"This charger lacks the {profile} profile.")
        validate(action, request)
        if action == "RemoteStopTransaction" and self._context.registration != "Accepted":
            return {"status": "Rejected"}
        return perform(request)

    def _list_operations(self) -> dict[str, tuple[str, Callable[[Payload], Payload]]]:
        control, tags, firmware_and_logs, security = (
            self._control,
            self._tags,
            self._firmware_and_logs,
            self._security,
        )
        return {
            "ChangeAvailability": ("Core", control.change_availability),
            "ChangeConfiguration": ("Core", control.change_configuration),
            "ClearCache": ("Core", tags.clear_cache),
            "DataTransfer": ("Core", control.data_transfer),
            "GetConfiguration": ("Core", self._context.settings.get_configuration),
            "RemoteStartTransaction": ("Core", control.remote_start_transaction),
            "RemoteStopTransaction": ("Core", control.remote_stop_transaction),
            "Reset": ("Core", control.reset),
            "UnlockConnector": ("Core", control.unlock_connector),
            "GetDiagnostics": ("FirmwareManagement", firmware_and_logs.get_diagnostics),
            "UpdateFirmware": ("FirmwareManagement", firmware_and_logs.update_firmware),
            "GetLocalListVersion": ("LocalAuthListManagement", tags.get_local_list_version),
            "SendLocalList": ("LocalAuthListManagement", tags.send_local_list),
            "CancelReservation": ("Reservation", control.cancel_reservation),
            "ReserveNow": ("Reservation", control.reserve_now),
            "ClearChargingProfile": ("SmartCharging", control.clear_charging_profile),
            "GetCompositeSchedule": ("SmartCharging", control.get_composite_schedule),
            "SetChargingProfile": ("SmartCharging", control.set_charging_profile),
            "TriggerMessage": ("RemoteTrigger", self._triggers.trigger_message),
            "CertificateSigned": ("Security", security.certificate_signed),
            "DeleteCertificate": ("Security", security.delete_certificate),
            "ExtendedTriggerMessage": ("Security", self._triggers.extended_trigger_message),
            "GetInstalledCertificateIds": ("Security", security.get_installed_certificate_ids),
            "GetLog": ("Security", firmware_and_logs.get_log),
            "InstallCertificate": ("Security", security.install_certificate),
            "SignedUpdateFirmware": ("Security", firmware_and_logs.signed_update_firmware),
        }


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
