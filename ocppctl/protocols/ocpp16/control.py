"""The control requests of OCPP 1.6."""

from ocppctl.errors import InputError
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.control import Control, ResetKind, Trigger
from ocppctl.protocols.ocpp16.schemas import SCHEMAS
from ocppctl.protocols.ocppj import hints


class Ocpp16Control(Control):
    sample_trigger = Trigger.METER_VALUES
    repeats_boot = True
    unlock_ends_transaction = True

    def reset(self, kind: ResetKind, connector: int | None = None) -> Request:
        if connector:
            raise self._lacks("cannot restart one connector", "Leave out --connector to restart the charger.")
        if kind == "OnIdle" and self.job.fleet.transactions.running(self.job.charger.id):
            raise self._lacks(
                "cannot postpone a reset until the running transaction ends",
                "Send the reset later, or use `reset CHARGER soft`, which ends the transaction.",
            )
        otherwise = "cycle its power" if kind == "Hard" else "try `reset CHARGER hard`"
        hint = f"The charger gave no reason. Stop any transactions first, or {otherwise}."
        return Request("Reset", {"type": "Hard" if kind == "Hard" else "Soft"}, {"Rejected": hint})

    def change_availability(self, connector: int, *, operative: bool, plug: int | None = None) -> Request:
        self._check_plug(plug)
        rejected = (
            "Check the connector's number with `ocppctl status`; some chargers take only --connector 0."
        )
        return Request(
            "ChangeAvailability",
            {"connectorId": connector, "type": "Operative" if operative else "Inoperative"},
            {"Rejected": rejected, "Scheduled": hints.POSTPONED},
        )

    def unlock(self, connector: int, plug: int | None = None) -> Request:
        self._check_plug(plug)
        no_lock = "The connector may have no lock, or may not exist. The car releases a fixed cable."
        return Request(
            "UnlockConnector",
            {"connectorId": connector},
            {"UnlockFailed": hints.UNLOCK_FAILED, "NotSupported": no_lock},
        )

    def trigger(
        self,
        message: Trigger,
        connector: int | None = None,
        plug: int | None = None,
        *,
        extended: bool = False,
    ) -> Request:
        self._check_plug(plug)
        name = (
            Trigger.CERTIFICATE_REQUEST if message is Trigger.STATION_CERTIFICATE_REQUEST else message
        ).value
        rejected = (
            "Check the connector's number. "
            "Many chargers refuse MeterValues when idle, and BootNotification once accepted."
        )
        actions = ("TriggerMessage", "ExtendedTriggerMessage")
        for action in reversed(actions) if extended else actions:
            if name in SCHEMAS.get(action)["properties"]["requestedMessage"]["enum"]:
                return Request(
                    action,
                    {"requestedMessage": name, "connectorId": connector},
                    {"Rejected": rejected, "NotImplemented": hints.not_sent_on_request(name)},
                )
        raise self._lacks(f"has no {name} message")

    def clear_cache(self) -> Request:
        hint = "The cache may be off: see `get-configuration CHARGER AuthorizationCacheEnabled`."
        return Request("ClearCache", {}, {"Rejected": hint})

    def data_transfer(
        self, vendor_id: str, message_id: str | None, data: str | None, *, as_text: bool = False
    ) -> Request:
        payload = {"vendorId": vendor_id, "messageId": message_id, "data": data}
        return Request("DataTransfer", payload, hints.DATA_TRANSFER)

    def _check_plug(self, plug: int | None) -> None:
        if plug not in (None, 1):
            raise self._lacks("has one plug for each connector", "Leave out --plug.")

    def _lacks(self, what: str, hint: str | None = None) -> InputError:
        return InputError(f"{self.job.charger.id} uses OCPP 1.6, which {what}.", hint, code="NotSupported")
