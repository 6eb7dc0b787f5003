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
from ocppctl.sim.ocpp.board import Board
from ocppctl.sim.ocpp.connector import Permit
from ocppctl.sim.ocpp.control import Control
from ocppctl.sim.ocpp.driver import Driver
from ocppctl.sim.ocpp.link import CallError, Link, validate
from ocppctl.sim.ocpp.maintenance import Maintenance
from ocppctl.sim.ocpp.meter import Car
from ocppctl.sim.ocpp.options import SimOptions
from ocppctl.sim.ocpp.outbox import Payload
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


class SimulatedCharger(Driver):
    def __init__(
        self,
        url: str,
        identity: str,
        options: SimOptions | None = None,
        on_note: Callable[[str], None] | None = None,
    ) -> None:
        """Raises InputError for a URL or a certificate file that can't be used."""
        self.identity, self.options, self.url = identity, options or SimOptions(), _address(url, identity)
        board = Board(identity, self.options, parse_uri(self.url).secure, on_note)
        station, self._tags = Station(board), Tags(board)
        super().__init__(board, station, Transactions(board, station, self._tags))
        self._control = Control(board, station, self._transactions, self._tags)
        self._security = Security(board)
        self._maintenance = Maintenance(board, station, self._control, self._security)
        self._sender = Sender(board, station)
        self._triggers = Triggers(board, station, self._maintenance, self._security, self._sender.boot_now)
        self._operations = self._list_operations()
        if board.tls:
            self._security.tls()  # so that a bad certificate file is reported now

    @property
    def firmware_version(self) -> str:
        return self._board.firmware_version

    @property
    def firmware_sha256(self) -> str | None:
        """The hash of the last image downloaded."""
        return self._maintenance.image.sha256 if self._maintenance.image else None

    @property
    def uploaded(self) -> bytes | None:
        """The last diagnostics or log file sent."""
        return self._maintenance.uploaded

    async def run(self) -> None:
        """Live until cancelled."""
        board = self._board
        try:
            for number in self.options.start_faulted:
                self.fault(number)
            self._station.schedule_aligned_samples()
            board.jobs.start("drivers", self._bring_drivers())
            while True:
                await _first_of(self._stay_connected(), board.rebooting.wait())
                await self._reboot()
        finally:
            await board.jobs.close()

    async def _bring_drivers(self) -> None:
        await self._sender.accepted.wait()
        tags = self.options.tags
        for connector in self._station.outlets:
            if self.options.lively:
                self._board.jobs.start(f"visitors {connector.number}", self._populate(connector))
            elif connector.number in self.options.start_charging:
                self._transactions.plug(connector, Car(automatic=True))
                self._transactions.admit(connector, Permit(tags[(connector.number - 1) % len(tags)]))

    async def _reboot(self) -> None:
        board = self._board
        board.note("Rebooting")
        board.registration = None
        board.settings.reboot()
        self._maintenance.reboot()
        if "never-returns" in board.faults:
            await asyncio.Event().wait()
        await asyncio.sleep(self.options.reboot_s)
        board.jobs.cancel("reset")
        board.rebooting.clear()
        self._sender.boot_now()

    async def _stay_connected(self) -> None:
        board, wait_s = self._board, self.options.reconnect_s
        while True:
            try:
                socket = await self._dial()
            except (OSError, EOFError, WebSocketException) as error:
                trouble = f"Can't connect: {str(error) or type(error).__name__}"
            else:
                trouble, wait_s = await self._converse(socket), self.options.reconnect_s
            board.note(f"{trouble}. Trying again in about {duration(wait_s)}")
            # The jitter keeps a fleet that was cut off together from returning together.
            await asyncio.sleep(wait_s * board.random.uniform(0.8, 1.2))
            wait_s = min(wait_s * 2, self.options.reconnect_max_s)

    async def _dial(self) -> ClientConnection:
        settings, headers = self._board.settings, {}
        if (password := settings.password()) is not None:
            headers["Authorization"] = "Basic " + b64encode(f"{self.identity}:".encode() + password).decode()
        url = urlsplit(self.url)
        return await connect(
            url._replace(netloc=url.netloc.rpartition("@")[2]).geturl() if headers else self.url,
            subprotocols=[Subprotocol("ocpp1.6")],
            additional_headers=headers,
            ssl=self._security.tls() if self._board.tls else None,
            proxy=None,
            compression=None,
            open_timeout=self.options.call_timeout_s,
            ping_interval=settings.number("WebSocketPingInterval") or None,
            close_timeout=1,
        )

    async def _converse(self, socket: ClientConnection) -> str:
        """Talk until the connection ends, and say how it did."""
        link = Link(socket, self.options.call_timeout_s)
        try:
            if socket.subprotocol is None:
                return "The central system did not agree to ocpp1.6"
            self._board.note("Connected")
            await _first_of(self._sender.run(link), link.listen(self._answer))
        except WebSocketException as error:
            return f"Disconnected: {error}"
        finally:
            self._board.outbox.go_offline()
            await socket.close()
        return "Disconnected"

    async def _answer(self, action: str, request: Any) -> Payload | None:
        if "slow-replies" in self.options.faults:
            await asyncio.sleep(self.options.slow_reply_s)
        if self._board.registration == "Rejected":
            return None  # 4.2: a rejected charger answers nothing
        try:
            reply = self._perform(action, request)
        except CallError as error:
            self._board.note(f"{action[:50]}: {error}")
            raise
        self._board.note(f"{action}: {reply.get('status', 'answered')}")
        return reply

    def _perform(self, action: str, request: Any) -> Payload:
        if action not in self._operations:
            raise CallError("NotImplemented", "This is not an operation that a charger knows.")
        profile, perform = self._operations[action]
        if not self.options.supports(profile):
            if action in _UNSUPPORTED:
                return _UNSUPPORTED[action]
            raise CallError("NotSupported", f"This charger lacks the {profile} profile.")
        validate(action, request)
        if action == "RemoteStopTransaction" and self._board.registration != "Accepted":
            return {"status": "Rejected"}
        return perform(request)

    def _list_operations(self) -> dict[str, tuple[str, Callable[[Payload], Payload]]]:
        control, tags, maintenance, security = self._control, self._tags, self._maintenance, self._security
        return {
            "ChangeAvailability": ("Core", control.change_availability),
            "ChangeConfiguration": ("Core", control.change_configuration),
            "ClearCache": ("Core", tags.clear_cache),
            "DataTransfer": ("Core", control.data_transfer),
            "GetConfiguration": ("Core", self._board.settings.get_configuration),
            "RemoteStartTransaction": ("Core", control.remote_start_transaction),
            "RemoteStopTransaction": ("Core", control.remote_stop_transaction),
            "Reset": ("Core", control.reset),
            "UnlockConnector": ("Core", control.unlock_connector),
            "GetDiagnostics": ("FirmwareManagement", maintenance.get_diagnostics),
            "UpdateFirmware": ("FirmwareManagement", maintenance.update_firmware),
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
            "GetLog": ("Security", maintenance.get_log),
            "InstallCertificate": ("Security", security.install_certificate),
            "SignedUpdateFirmware": ("Security", maintenance.signed_update_firmware),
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
