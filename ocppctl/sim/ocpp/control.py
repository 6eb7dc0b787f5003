"""What a central system can have done: start, stop, availability, reservations, limits and reset."""

import asyncio
import time
from contextlib import suppress

from ocppctl import timestamps
from ocppctl.sim.ocpp.connector import SimAuthorization, SimConnector, SimReservation
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.outbox import Payload
from ocppctl.sim.ocpp.station import Station
from ocppctl.sim.ocpp.tags import Tags
from ocppctl.sim.ocpp.transactions import Transactions

_VENDOR_ID = "ocppctl"


class Rejection(Exception):
    """The request gets the status Rejected. `code` is the reason code that OCPP 2 adds."""

    def __init__(self, code: str, reason: str) -> None:
        super().__init__(reason)
        self.code = code


class SimControl:
    """The methods raise Rejection."""

    def __init__(self, context: SimContext, station: Station, transactions: Transactions, tags: Tags) -> None:
        self._context, self._station, self._transactions, self._tags = context, station, transactions, tags
        self._faults = context.faults

    def connector(self, number: int, lowest: int = 0) -> SimConnector:
        if number < lowest or (connector := self._station.find(number)) is None:
            raise Rejection("UnknownEvse", f"there is no connector {number}")
        return connector

    def remote_start(self, number: int | None, wanted: SimAuthorization) -> SimConnector:
        """Returns the connector that was chosen."""
        if wanted.parent is None and (known := self._tags.known(wanted.tag)):
            wanted.parent = known.parent
        candidates = self._station.vehicle_connectors if number is None else [self.connector(number, 1)]
        # Left to choose, prefer the tag's own reservation, then a car that is waiting.
        candidates = sorted(
            candidates, key=lambda each: (each.status != "Reserved", each.status != "Preparing")
        )
        connector = next(
            (each for each in candidates if not self._transactions.start_refusal(each, wanted)), None
        )
        if connector is None:
            refusal = self._transactions.start_refusal(candidates[0], wanted)
            raise Rejection("Unspecified", f"connector {candidates[0].number} can't start, because {refusal}")
        if not self._context.options.supports("SmartCharging"):
            wanted.profile = None
        if wanted.profile:
            if wanted.profile["chargingProfilePurpose"] != "TxProfile":
                raise Rejection("InvalidProfile", "the profile in a remote start must be a TxProfile")
            self._check_profile(connector, wanted.profile)
        if "ignores-remote-start" in self._faults:
            return connector
        if self._context.settings.flag("AuthorizeRemoteTxRequests"):
            self._transactions.present(connector, wanted)
        else:
            self._transactions.admit(connector, wanted)
        return connector

    def remote_stop(self, connector: SimConnector | None, transaction_id: int | str) -> None:
        """`connector` is the one that has this transaction, if any has."""
        if connector is None or self._context.registration != "Accepted":
            raise Rejection("TxNotFound", f"transaction {transaction_id} is not running")
        if "ignores-remote-stop" not in self._faults:
            self._transactions.abort(connector, "Remote")

    def can_unlock(self, connector: SimConnector) -> bool:
        return "unlock-fails" not in self._faults and connector.error != "ConnectorLockFailure"

    def change_availability(self, number: int, operative: bool) -> str:
        connector = self.connector(number)
        if "ignores-availability" in self._faults:
            return "Accepted"
        affected = self._station.connectors if connector is self._station.main else [connector]
        if connector is self._station.main and self._context.options.version != "1.6":
            # In OCPP 2 each EVSE keeps its own availability while the whole station's changes.
            connector.operative = operative
        else:
            for each in affected:
                each.operative = operative
        if self._context.options.version == "1.6":
            # One connector back in service means that the charger as a whole is.
            self._station.main.operative |= operative
        self._station.refresh()
        return "Scheduled" if not operative and any(each.transaction for each in affected) else "Accepted"

    def reserve(self, wanted: SimReservation, expiry: str) -> str:
        remaining_s = timestamps.seconds(expiry) - time.time()
        if remaining_s <= 0:
            raise Rejection("InvalidValue", "the expiry time has already passed")
        status = self._reservation_status(wanted)

        def expire() -> None:
            self._context.note(f"Reservation {wanted.id} expired")
            self._station.end_reservation(wanted.id, "Expired")
            self._station.refresh()

        if status == "Accepted" and "ignores-reservations" not in self._faults:
            self._station.reservations[wanted.id] = wanted
            self._context.jobs.after(f"reservation {wanted.id}", remaining_s, expire)
            self._station.refresh()
        return status

    def _reservation_status(self, wanted: SimReservation) -> str:
        station, connector = self._station, self.connector(wanted.connector_id)
        anywhere = connector is station.main
        if anywhere and not self._context.settings.flag("ReserveConnectorZeroSupported"):
            raise Rejection("UnsupportedRequest", "a reservation must name its connector")
        if connector.status in ("Faulted", "Unavailable"):
            return connector.status
        replaced = station.reservations.get(wanted.id)
        free = [
            each
            for each in station.vehicle_connectors
            if each.status == "Available"
            or (each.status == "Reserved" and station.reservation_on(each) is replaced)
        ]
        promised = sum(
            each.connector_id == 0 and each is not replaced for each in station.reservations.values()
        )
        return "Accepted" if len(free) > promised and (anywhere or connector in free) else "Occupied"

    def cancel_reservation(self, request: Payload) -> Payload:
        if not self._station.end_reservation(request["reservationId"]):
            raise Rejection("InvalidValue", f"there is no reservation {request['reservationId']}")
        self._station.refresh()
        return {"status": "Accepted"}

    def set_profile(self, connector: SimConnector, profile: Payload, *, replace_level: bool = True) -> None:
        """With `replace_level`, the profile also replaces those of its purpose and stack level."""
        self._check_profile(connector, profile)
        profiles, own_id = self._station.profiles, profile["chargingProfileId"]
        others = [each for each in profiles.installed if each.profile["chargingProfileId"] != own_id]
        profiles.install(connector.number, profile)
        if not replace_level:
            profiles.installed = [
                each for each in others if each not in profiles.installed
            ] + profiles.installed
        self._station.refresh()

    def _check_profile(self, connector: SimConnector, profile: Payload) -> None:
        if objection := self._station.profiles.objection(connector.number, profile):
            raise Rejection("InvalidProfile", f"the profile can't be used: {objection}")

    def clear_profiles(self, criteria: Payload) -> Payload:
        cleared = self._station.profiles.clear(criteria)
        self._station.refresh()
        return {"status": "Accepted" if cleared else "Unknown"}

    def setting_changed(self, name: str) -> None:
        if name == "MeterValueSampleInterval":
            for connector in self._station.busy():
                self._station.schedule_samples(connector)
        elif name == "ClockAlignedDataInterval":
            self._station.schedule_aligned_samples()
        elif name == "HeartbeatInterval":
            self._context.outbox.changed.set()  # wakes the sender, which is waiting out the old interval

    def data_transfer(self, request: Payload) -> Payload:
        """The vendor `ocppctl` has one message, `echo`."""
        if request["vendorId"].casefold() != _VENDOR_ID:
            return {"status": "UnknownVendorId"}
        if request.get("messageId", "echo").casefold() != "echo":
            return {"status": "UnknownMessageId"}
        return {"status": "Accepted"} | ({"data": request["data"]} if "data" in request else {})

    def reboot(self, stop_reason: str, boot_reason: str) -> None:
        """End the transactions and go down. Only a hard reset leaves their stops until after the boot."""

        async def go_down() -> None:
            if stop_reason == "HardReset":
                self._context.outbox.go_offline()
            self._transactions.abort_all(stop_reason)
            await self._send_queued_calls()
            self._context.go_down(boot_reason)

        self._context.jobs.start("reset", go_down())

    def reconnect(self) -> None:
        async def close() -> None:
            await self._send_queued_calls()
            self._context.reconnecting.set()

        self._context.jobs.start("reconnect", close())

    async def _send_queued_calls(self) -> None:
        outbox = self._context.outbox
        if outbox.online and len(outbox):
            with suppress(TimeoutError):
                async with asyncio.timeout(self._context.options.call_timeout_s):
                    await outbox.emptied.wait()

    def cut_power(self) -> None:
        """Nothing more is sent. The stops are stored with the time of the cut, and follow the next boot."""
        context = self._context
        context.powered.clear()
        context.jobs.cancel("reset")
        context.outbox.go_offline()
        context.registration = None
        self._transactions.abort_all("PowerLoss")
        if "loses-transaction-at-power-cut" in self._faults:
            context.outbox.take_transaction_calls()
        context.go_down("PowerUp")
