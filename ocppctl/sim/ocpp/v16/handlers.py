"""The calls that a 1.6 charger answers."""

from functools import partial

from ocppctl.core import charger_settings
from ocppctl.errors import InputError
from ocppctl.protocols.ocpp16 import config_keys
from ocppctl.sim.ocpp.behaviour import Behaviour, Handlers
from ocppctl.sim.ocpp.connector import SimAuthorization, SimReservation, TagInfo
from ocppctl.sim.ocpp.control import Rejection
from ocppctl.sim.ocpp.firmware_and_logs import DIAGNOSTICS, FIRMWARE, SIGNED_FIRMWARE
from ocppctl.sim.ocpp.meter import MEASURANDS
from ocppctl.sim.ocpp.outbox import Payload
from ocppctl.sim.ocpp.rpc import CallError

UNSUPPORTED: dict[str, Payload] = {
    "GetLocalListVersion": {"listVersion": -1},
    "SendLocalList": {"status": "NotSupported"},
    "SetChargingProfile": {"status": "NotSupported"},
}


def tag_info(info: Payload) -> TagInfo:
    return TagInfo(info["status"], info.get("parentIdTag"), info.get("expiryDate"))


class Handlers16:
    def __init__(self, behaviour: Behaviour) -> None:
        self._behaviour = behaviour
        self._context = behaviour.context
        self._settings = behaviour.context.settings
        self._station, self._control = behaviour.station, behaviour.control

    def table(self) -> Handlers:
        tags = self._behaviour.tags
        files = self._behaviour.firmware_and_logs
        security = self._behaviour.security
        signed = partial(security.certificate_signed, failure_event="InvalidChargePointCertificate")
        return self._behaviour.common_handlers() | {
            "ChangeAvailability": ("Core", self._change_availability),
            "ChangeConfiguration": ("Core", self._change_configuration),
            "GetConfiguration": ("Core", self._get_configuration),
            "RemoteStartTransaction": ("Core", self._remote_start),
            "RemoteStopTransaction": ("Core", self._remote_stop),
            "Reset": ("Core", self._reset),
            "UnlockConnector": ("Core", self._unlock),
            "GetDiagnostics": ("FirmwareManagement", files.get_diagnostics),
            "UpdateFirmware": ("FirmwareManagement", files.update_firmware),
            "GetLocalListVersion": (
                "LocalAuthListManagement",
                lambda _: {"listVersion": tags.list_version()},
            ),
            "SendLocalList": ("LocalAuthListManagement", self._send_local_list),
            "ReserveNow": ("Reservation", self._reserve_now),
            "ClearChargingProfile": ("SmartCharging", self._control.clear_profiles),
            "GetCompositeSchedule": ("SmartCharging", self._get_composite_schedule),
            "SetChargingProfile": ("SmartCharging", self._set_charging_profile),
            "TriggerMessage": ("RemoteTrigger", self._trigger),
            "CertificateSigned": ("Security", signed),
            "ExtendedTriggerMessage": ("Security", self._extended_trigger),
            "GetInstalledCertificateIds": ("Security", self._get_certificate_ids),
            "InstallCertificate": ("Security", self._install_certificate),
            "SignedUpdateFirmware": ("Security", partial(files.update_with_request_id, SIGNED_FIRMWARE)),
        }

    def _remote_start(self, request: Payload) -> Payload:
        wanted = SimAuthorization(request["idTag"], profile=request.get("chargingProfile"))
        self._control.remote_start(request.get("connectorId"), wanted)
        return {"status": "Accepted"}

    def _remote_stop(self, request: Payload) -> Payload:
        running = {each.transaction.id: each for each in self._station.vehicle_connectors if each.transaction}
        self._control.remote_stop(running.get(request["transactionId"]), request["transactionId"])
        return {"status": "Accepted"}

    def _unlock(self, request: Payload) -> Payload:
        connector = self._station.find(request["connectorId"])
        if connector is None or connector is self._station.main:
            return {"status": "NotSupported"}
        if not self._control.can_unlock(connector):
            return {"status": "UnlockFailed"}
        self._behaviour.transactions.stop(connector, "UnlockCommand")
        return {"status": "Unlocked"}

    def _change_availability(self, request: Payload) -> Payload:
        operative = request["type"] == "Operative"
        return {"status": self._control.change_availability(request["connectorId"], operative)}

    def _reset(self, request: Payload) -> Payload:
        self._control.reboot(f"{request['type']}Reset", "RemoteReset")
        return {"status": "Accepted"}

    def _reserve_now(self, request: Payload) -> Payload:
        wanted = SimReservation(
            request["reservationId"], request["connectorId"], request["idTag"], request.get("parentIdTag")
        )
        return {"status": self._control.reserve(wanted, request["expiryDate"])}

    def _send_local_list(self, request: Payload) -> Payload:
        entries = [
            (each["idTag"], tag_info(each["idTagInfo"]) if "idTagInfo" in each else None)
            for each in request.get("localAuthorizationList", [])
        ]
        full = request["updateType"] == "Full"
        return {"status": self._behaviour.tags.update_list(request["listVersion"], full, entries)}

    def _set_charging_profile(self, request: Payload) -> Payload:
        connector, profile = self._control.connector(request["connectorId"]), request["csChargingProfiles"]
        if profile["chargingProfilePurpose"] == "TxProfile":
            running = connector.transaction
            if running is None or profile.get("transactionId", running.id) != running.id:
                raise Rejection(
                    "TxNotFound", f"that transaction is not running on connector {connector.number}"
                )
        self._control.set_profile(connector, profile)
        return {"status": "Accepted"}

    def _get_composite_schedule(self, request: Payload) -> Payload:
        connector = self._control.connector(request["connectorId"])
        return self._station.profiles.schedule(
            connector, request["duration"], request.get("chargingRateUnit")
        )

    def _extended_trigger(self, request: Payload) -> Payload:
        if request["requestedMessage"] == FIRMWARE:
            request = request | {"requestedMessage": SIGNED_FIRMWARE}
        return self._trigger(request)

    def _trigger(self, request: Payload) -> Payload:
        wanted, number = request["requestedMessage"], request.get("connectorId")
        if wanted in (FIRMWARE, DIAGNOSTICS) and not self._context.options.supports("FirmwareManagement"):
            return {"status": "NotImplemented"}
        connectors = self._station.vehicle_connectors if wanted == "MeterValues" else self._station.connectors
        if wanted in ("StatusNotification", "MeterValues") and number is not None:
            connectors = [self._control.connector(number)]
        self._behaviour.trigger(wanted, connectors)
        return {"status": "Accepted"}

    def _install_certificate(self, request: Payload) -> Payload:
        return {
            "status": self._behaviour.security.install(request["certificateType"], request["certificate"])
        }

    def _get_certificate_ids(self, request: Payload) -> Payload:
        found = [
            data for kind, data in self._behaviour.security.installed() if kind == request["certificateType"]
        ]
        return {"status": "Accepted", "certificateHashData": found} if found else {"status": "NotFound"}

    def _keys(self) -> dict[str, Payload]:
        """Each key as GetConfiguration gives it, by its folded name."""
        entries = {}
        for name, value in sorted(self._settings.reported().items()):
            key = config_keys.lookup(name)
            if key is None or self._context.options.supports(key.profile):
                access = key.access if key else "RW"
                entry = {"key": name, "readonly": access == "R"}
                entries[name.casefold()] = entry if access == "W" else entry | {"value": value}
        return entries

    def _get_configuration(self, request: Payload) -> Payload:
        entries, asked = self._keys(), request.get("key")
        if not asked:
            if not self._context.options.lists_all_keys:
                raise CallError("InternalError", "Too many keys for one reply; ask for them by name.")
            return {"configurationKey": list(entries.values())}
        if len(asked) > self._settings.number("GetConfigurationMaxKeys"):
            raise CallError("OccurenceConstraintViolation", "More keys than GetConfigurationMaxKeys.")
        found = {
            "configurationKey": [entries[name.casefold()] for name in asked if name.casefold() in entries],
            "unknownKey": [name for name in asked if name.casefold() not in entries],
        }
        return {field: listed for field, listed in found.items() if listed}

    def _change_configuration(self, request: Payload) -> Payload:
        entry = self._keys().get(request["key"].casefold())
        if entry is None:
            return {"status": "NotSupported"}
        name = entry["key"]
        try:
            value = config_keys.check_value(name, request["value"])
        except InputError:
            return {"status": "Rejected"}
        if entry["readonly"] or not self._can_apply(name, value):
            return {"status": "Rejected"}
        status = self._settings.change(name, value)
        self._control.setting_changed(name)
        return {"status": status}

    def _can_apply(self, name: str, value: str) -> bool:
        settings, tls = self._settings, self._context.tls
        if name in config_keys.MEASURAND_KEYS:
            wanted = charger_settings.items(value)
            most = settings.number("MeterValuesSampledDataMaxLength")
            return len(wanted) <= most and set(wanted) <= set(MEASURANDS)
        if name == "SecurityProfile":
            has_password = settings.password() is not None
            ready = (True, has_password, has_password and tls, tls)
            return int(value) >= settings.number(name) and ready[int(value)]
        return True
