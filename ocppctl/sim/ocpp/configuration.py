"""The charger's configuration keys."""

import math

from ocppctl.errors import InputError
from ocppctl.ocpp16 import keys
from ocppctl.sim.ocpp.meter import MEASURANDS
from ocppctl.sim.ocpp.options import SimOptions
from ocppctl.sim.ocpp.outbox import Payload
from ocppctl.sim.ocpp.rpc import CallError

_FACTORY = {
    "AllowOfflineTxForUnknownId": "false",
    "AuthorizationCacheEnabled": "true",
    "AuthorizeRemoteTxRequests": "false",
    "BlinkRepeat": "3",
    "ClockAlignedDataInterval": "0",
    "ConnectionTimeOut": "60",
    "ConnectorPhaseRotation": "0.RST",
    "GetConfigurationMaxKeys": "50",
    "HeartbeatInterval": "300",
    "LightIntensity": "80",
    "LocalAuthorizeOffline": "true",
    "LocalPreAuthorize": "false",
    "MeterValuesAlignedData": "Energy.Active.Import.Register",
    "MeterValuesSampledData": ",".join(name for name in MEASURANDS if name != "Power.Offered"),
    "MeterValuesSampledDataMaxLength": "16",
    "ResetRetries": "1",
    "StopTransactionOnEVSideDisconnect": "true",
    "StopTransactionOnInvalidId": "true",
    "StopTxnAlignedData": "",
    "StopTxnSampledData": "",
    "TransactionMessageAttempts": "3",
    "TransactionMessageRetryInterval": "10",
    "UnlockConnectorOnEVSideDisconnect": "true",
    "WebSocketPingInterval": "60",
    "LocalAuthListEnabled": "true",
    "LocalAuthListMaxLength": "1000",
    "SendLocalListMaxLength": "100",
    "ReserveConnectorZeroSupported": "true",
    "ChargeProfileMaxStackLevel": "8",
    "ChargingScheduleMaxPeriods": "48",
    "ConnectorSwitch3to1PhaseSupported": "true",
    "MaxChargingProfilesInstalled": "16",
    "AuthorizationKey": "",
    "CertificateSignedMaxChainSize": "10000",
    "CertificateStoreMaxLength": "8",
    "CpoName": "ocppctl",
    "SimDisplayMessage": "Welcome",
}
_NEED_REBOOT = ("WebSocketPingInterval", "ConnectorPhaseRotation", "SecurityProfile")


def _from_options(options: SimOptions, tls: bool) -> dict[str, str]:
    units = {"A": "Current", "W": "Power"}
    security_profile = 3 if tls and options.cert_file else (1 + tls if options.password else 0)
    return {
        "MeterValueSampleInterval": str(math.ceil(options.meter_interval_s)),
        "NumberOfConnectors": str(options.connectors + ("wrong-connector-count" in options.faults)),
        "SupportedFeatureProfiles": ",".join(filter(options.supports, keys.FEATURE_PROFILES)),
        "ChargingScheduleAllowedChargingRateUnit": ",".join(
            units[unit] for unit in sorted(options.rate_units)
        ),
        "SecurityProfile": str(security_profile),
    }


class SimConfiguration:
    def __init__(self, options: SimOptions, tls: bool) -> None:
        self._options, self._tls = options, tls
        given = {keys.canonical(name): value for name, value in options.configuration.items()}
        given = {name: keys.check_value(name, value) for name, value in given.items()}
        self._values = _FACTORY | _from_options(options, tls) | given
        self._after_reboot: dict[str, str] = {}
        self._sampling_was_set = "MeterValueSampleInterval" in given

    def __getitem__(self, name: str) -> str:
        return self._values[name]

    def __setitem__(self, name: str, value: str) -> None:
        self._values[name] = value

    def flag(self, name: str) -> bool:
        return self[name] == "true"

    def number(self, name: str) -> int:
        return int(self[name])

    def interval_s(self, name: str) -> float:
        if name == "MeterValueSampleInterval" and not self._sampling_was_set:
            return self._options.meter_interval_s
        return self.number(name) * self._options.time_scale

    def password(self) -> bytes | None:
        if key := self["AuthorizationKey"]:
            try:
                return bytes.fromhex(key)
            except ValueError:
                return key.encode(errors="replace")
        given = self._options.password
        return given.encode() if isinstance(given, str) else given

    def reboot(self) -> None:
        self._values |= self._after_reboot
        self._after_reboot.clear()

    def report(self) -> dict[str, Payload]:
        """Each key that the charger admits to, as GetConfiguration gives it, by its folded name."""
        values = self._values | self._after_reboot
        if "missing-key" in self._options.faults:
            del values["ConnectionTimeOut"]
        if "wrong-key-type" in self._options.faults:
            values["ResetRetries"] = "three"
        entries = {}
        for name, value in sorted(values.items()):
            key = keys.lookup(name)
            if key is None or self._options.supports(key.profile):
                access = key.access if key else "RW"
                entry = {"key": name, "readonly": access == "R"}
                entries[name.casefold()] = entry if access == "W" else entry | {"value": value}
        return entries

    def get_configuration(self, request: Payload) -> Payload:
        entries, asked = self.report(), request.get("key")
        if not asked:
            if not self._options.lists_all_keys:
                raise CallError("InternalError", "Too many keys for one reply; ask for them by name.")
            return {"configurationKey": list(entries.values())}
        if len(asked) > self.number("GetConfigurationMaxKeys"):
            raise CallError("OccurenceConstraintViolation", "More keys than GetConfigurationMaxKeys.")
        found = {
            "configurationKey": [entries[name.casefold()] for name in asked if name.casefold() in entries],
            "unknownKey": [name for name in asked if name.casefold() not in entries],
        }
        return {field: listed for field, listed in found.items() if listed}

    def change(self, name: str, value: str) -> str:
        """Set a key, and return the ConfigurationStatus."""
        entry = self.report().get(name.casefold())
        if entry is None:
            return "NotSupported"
        name = entry["key"]
        try:
            value = keys.check_value(name, value)
        except InputError:
            return "Rejected"
        if entry["readonly"] or not self._can_do(name, value):
            return "Rejected"
        if "forgets-setting" in self._options.faults:
            return "Accepted"
        if name in _NEED_REBOOT:
            self._after_reboot[name] = value
            return "RebootRequired"
        self[name] = value
        self._sampling_was_set |= name == "MeterValueSampleInterval"
        return "Accepted"

    def _can_do(self, name: str, value: str) -> bool:
        if name in keys.MEASURAND_KEYS:
            wanted = keys.items(value)
            return len(wanted) <= self.number("MeterValuesSampledDataMaxLength") and all(
                item in MEASURANDS for item in wanted
            )
        if name == "SecurityProfile":
            has_password = self.password() is not None
            ready = (True, has_password, has_password and self._tls, self._tls)
            return int(value) >= self.number(name) and ready[int(value)]
        return True
