"""The charger's settings. One that has a key in OCPP 1.6 is stored under that key in every version."""

import math
from contextlib import suppress

from ocppctl.core import charger_settings
from ocppctl.protocols.ocpp16 import config_keys
from ocppctl.sim.ocpp.meter import MEASURANDS
from ocppctl.sim.ocpp.options import SimOptions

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
_NEED_REBOOT = (
    "WebSocketPingInterval",
    "ConnectorPhaseRotation",
    "SecurityProfile",
    "OCPPCommCtrlr.NetworkConfigurationPriority",
)


def _from_options(options: SimOptions, tls: bool) -> dict[str, str]:
    units = {"A": "Current", "W": "Power"}
    security_profile = 3 if tls and options.cert_file else (1 + tls if options.password else 0)
    return {
        "MeterValueSampleInterval": str(math.ceil(options.meter_interval_s)),
        "NumberOfConnectors": str(options.connectors + ("wrong-connector-count" in options.faults)),
        "SupportedFeatureProfiles": ",".join(filter(options.supports, config_keys.FEATURE_PROFILES)),
        "ChargingScheduleAllowedChargingRateUnit": ",".join(
            units[unit] for unit in sorted(options.rate_units)
        ),
        "SecurityProfile": str(security_profile),
    }


class SimConfiguration:
    def __init__(self, options: SimOptions, tls: bool) -> None:
        self._options = options
        given = {config_keys.canonical(name): value for name, value in options.configuration.items()}
        given = {name: config_keys.check_value(name, value) for name, value in given.items()}
        self._values = _FACTORY | _from_options(options, tls) | given
        self._after_reboot: dict[str, str] = {}
        self._sampling_was_set = "MeterValueSampleInterval" in given

    def __getitem__(self, name: str) -> str:
        return self._values[name]

    def __setitem__(self, name: str, value: str) -> None:
        self._values[name] = value
        self._sampling_was_set |= name == "MeterValueSampleInterval"

    def flag(self, name: str) -> bool:
        return self[name] == "true"

    def items(self, name: str) -> list[str]:
        return charger_settings.items(self[name])

    def number(self, name: str) -> int:
        return int(self[name])

    def interval_s(self, name: str) -> float:
        if name == "MeterValueSampleInterval" and not self._sampling_was_set:
            return self._options.meter_interval_s
        return self.number(name) * self._options.time_scale

    def password(self) -> bytes | None:
        if key := self["AuthorizationKey"]:
            if self._options.version == "1.6":  # the key is hexadecimal there, and plain text in OCPP 2
                with suppress(ValueError):
                    return bytes.fromhex(key)
            return key.encode(errors="replace")
        given = self._options.password
        return given.encode() if isinstance(given, str) else given

    def reboot(self) -> None:
        self._values |= self._after_reboot
        self._after_reboot.clear()

    def reported(self) -> dict[str, str]:
        """The values as the charger reports them, which includes those that wait for a reboot."""
        values = self._values | self._after_reboot
        if "missing-key" in self._options.faults:
            del values["ConnectionTimeOut"]
        if "wrong-key-type" in self._options.faults:
            values["ResetRetries"] = "three"
        return values

    def change(self, name: str, value: str) -> str:
        """Store a valid value. Returns Accepted or RebootRequired."""
        if "forgets-setting" in self._options.faults:
            return "Accepted"
        if name in _NEED_REBOOT:
            self._after_reboot[name] = value
            return "RebootRequired"
        self[name] = value
        return "Accepted"
