"""The operations that act on connectors: start, stop, availability, reservations, limits and reset."""

import asyncio
import time
from contextlib import suppress

from ocppctl import clock
from ocppctl.sim.ocpp.connector import PendingAuthorization, Reservation
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.outbox import Payload
from ocppctl.sim.ocpp.station import Station
from ocppctl.sim.ocpp.tags import Tags
from ocppctl.sim.ocpp.transactions import Transactions

_VENDOR_ID = "ocppctl"


class Control:
    def __init__(self, context: SimContext, station: Station, transactions: Transactions, tags: Tags) -> None:
        self._context, self._station, self._transactions, self._tags = context, station, transactions, tags
        self._faults = context.faults

    def _reject(self, why: str) -> Payload:
        self._context.note(f"The request is rejected: {why}")
        return {"status": "Rejected"}

    def remote_start_transaction(self, request: Payload) -> Payload:
        tag, number = request["idTag"], request.get("connectorId")
        parent = (self._tags.known(tag) or {}).get("parentIdTag")
        outlets = [each for each in self._station.outlets if number in (None, each.number)]
        if not outlets:
            return self._reject(f"there is no connector {number}")
        # Left to choose, prefer the tag's own reservation, then a car that is waiting.
        outlets.sort(key=lambda each: (each.status != "Reserved", each.status != "Preparing"))
        connector = next(
            (each for each in outlets if not self._transactions.start_refusal(each, tag, parent)), None
        )
        if connector is None:
            refusal = self._transactions.start_refusal(outlets[0], tag, parent)
            return self._reject(f"connector {outlets[0].number} can't start, because {refusal}")
        profile = request.get("chargingProfile") if self._context.options.supports("SmartCharging") else None
        if profile and profile["chargingProfilePurpose"] != "TxProfile":
            return self._reject("the profile in a remote start must be a TxProfile")
        if profile and (objection := self._station.profiles.objection(connector.number, profile)):
            return self._reject(f"the profile is unusable: {objection}")
        if "ignores-remote-start" in self._faults:
            return {"status": "Accepted"}
        if self._context.settings.flag("AuthorizeRemoteTxRequests"):
            self._transactions.present(connector, tag, profile)
        else:
            self._transactions.admit(connector, PendingAuthorization(tag, parent, profile))
        return {"status": "Accepted"}

    def remote_stop_transaction(self, request: Payload) -> Payload:
        for connector in self._station.outlets:
            if connector.transaction and connector.transaction.id == request["transactionId"]:
                if "ignores-remote-stop" not in self._faults:
                    self._transactions.stop(connector, "Remote")
                return {"status": "Accepted"}
        return self._reject(f"transaction {request['transactionId']} is not running")

    def unlock_connector(self, request: Payload) -> Payload:
        connector = self._station.find(request["connectorId"])
        if connector is None or connector is self._station.main:
            return {"status": "NotSupported"}
        if "unlock-fails" in self._faults or connector.error == "ConnectorLockFailure":
            return {"status": "UnlockFailed"}
        self._transactions.stop(connector, "UnlockCommand")
        return {"status": "Unlocked"}

    def change_availability(self, request: Payload) -> Payload:
        connector, operative = self._station.find(request["connectorId"]), request["type"] == "Operative"
        if connector is None:
            return self._reject(f"there is no connector {request['connectorId']}")
        if "ignores-availability" in self._faults:
            return {"status": "Accepted"}
        affected = self._station.connectors if connector is self._station.main else [connector]
        for each in affected:
            each.operative = operative
        # One connector back in service means that the charger as a whole is.
        self._station.main.operative |= operative
        self._station.refresh()
        waits = not operative and any(each.transaction for each in affected)
        return {"status": "Scheduled" if waits else "Accepted"}

    def reserve_now(self, request: Payload) -> Payload:
        wanted = Reservation(
            request["reservationId"], request["connectorId"], request["idTag"], request.get("parentIdTag")
        )
        remaining_s = clock.seconds(request["expiryDate"]) - time.time()
        status = self._reservation_status(wanted) if remaining_s > 0 else "Rejected"

        def expire() -> None:
            self._context.note(f"Reservation {wanted.id} expired")
            self.cancel_reservation({"reservationId": wanted.id})

        if status == "Accepted" and "ignores-reservations" not in self._faults:
            self._station.reservations[wanted.id] = wanted
            self._context.jobs.after(f"reservation {wanted.id}", remaining_s, expire)
            self._station.refresh()
        return {"status": status}

    def _reservation_status(self, wanted: Reservation) -> str:
        station, connector = self._station, self._station.find(wanted.connector_id)
        anywhere = connector is station.main
        if connector is None or (
            anywhere and not self._context.settings.flag("ReserveConnectorZeroSupported")
        ):
            return "Rejected"
        if connector.status in ("Faulted", "Unavailable"):
            return connector.status
        replaced = station.reservations.get(wanted.id)
        free = [
            each
            for each in station.outlets
            if each.status == "Available"
            or (each.status == "Reserved" and station.reservation_on(each) is replaced)
        ]
        promised = sum(
            each.connector_id == 0 and each is not replaced for each in station.reservations.values()
        )
        return "Accepted" if len(free) > promised and (anywhere or connector in free) else "Occupied"

    def cancel_reservation(self, request: Payload) -> Payload:
        if not self._station.end_reservation(request["reservationId"]):
            return self._reject(f"there is no reservation {request['reservationId']}")
        self._station.refresh()
        return {"status": "Accepted"}

    def set_charging_profile(self, request: Payload) -> Payload:
        connector, profile = self._station.find(request["connectorId"]), request["csChargingProfiles"]
        if connector is None:
            return self._reject(f"there is no connector {request['connectorId']}")
        if profile["chargingProfilePurpose"] == "TxProfile":
            running = connector.transaction
            if running is None or profile.get("transactionId", running.id) != running.id:
                return self._reject(f"that transaction is not running on connector {connector.number}")
        if objection := self._station.profiles.objection(connector.number, profile):
            return self._reject(f"the profile is unusable: {objection}")
        self._station.profiles.install(connector.number, profile)
        self._station.refresh()
        return {"status": "Accepted"}

    def clear_charging_profile(self, request: Payload) -> Payload:
        cleared = self._station.profiles.clear(request)
        self._station.refresh()
        return {"status": "Accepted" if cleared else "Unknown"}

    def get_composite_schedule(self, request: Payload) -> Payload:
        connector = self._station.find(request["connectorId"])
        if connector is None:
            return self._reject(f"there is no connector {request['connectorId']}")
        return self._station.profiles.schedule(
            connector, request["duration"], request.get("chargingRateUnit")
        )

    def change_configuration(self, request: Payload) -> Payload:
        status = self._context.settings.change(request["key"], request["value"])
        key = request["key"].casefold()
        if key == "metervaluesampleinterval":
            for connector in self._station.busy():
                self._station.schedule_samples(connector)
        elif key == "clockaligneddatainterval":
            self._station.schedule_aligned_samples()
        elif key == "heartbeatinterval":
            self._context.outbox.changed.set()  # wakes the sender, which is waiting out the old interval
        return {"status": status}

    def data_transfer(self, request: Payload) -> Payload:
        """The vendor `ocppctl` has one message, `echo`."""
        if request["vendorId"].casefold() != _VENDOR_ID:
            return {"status": "UnknownVendorId"}
        if request.get("messageId", "echo").casefold() != "echo":
            return {"status": "UnknownMessageId"}
        return {"status": "Accepted"} | ({"data": request["data"]} if "data" in request else {})

    def reset(self, request: Payload) -> Payload:
        self.reboot(f"{request['type']}Reset")
        return {"status": "Accepted"}

    def reboot(self, reason: str) -> None:
        """End the transactions and go down. Only a hard reset leaves their stops until after the boot."""

        async def go_down() -> None:
            outbox = self._context.outbox
            if reason == "HardReset":
                outbox.go_offline()
            for connector in self._station.outlets:
                connector.pending = None
                self._transactions.stop(connector, reason)
            self._station.refresh()
            if outbox.online and len(outbox):
                with suppress(TimeoutError):
                    async with asyncio.timeout(self._context.options.call_timeout_s):
                        await outbox.emptied.wait()
            self._context.rebooting.set()

        self._context.jobs.start("reset", go_down())
