"""The standard configuration keys, with the corrections of errata sheet v4.0, and the values they take."""

import re

from ocppctl.core.charger_settings import Feature, Setting
from ocppctl.protocols.capabilities.settings_catalogue import Catalogue, Key, Members

MEASURANDS = (
    "Current.Export", "Current.Import", "Current.Offered",
    "Energy.Active.Export.Register", "Energy.Active.Import.Register",
    "Energy.Reactive.Export.Register", "Energy.Reactive.Import.Register",
    "Energy.Active.Export.Interval", "Energy.Active.Import.Interval",
    "Energy.Reactive.Export.Interval", "Energy.Reactive.Import.Interval",
    "Frequency", "Power.Active.Export", "Power.Active.Import", "Power.Factor", "Power.Offered",
    "Power.Reactive.Export", "Power.Reactive.Import", "RPM", "SoC", "Temperature", "Voltage",
)  # fmt: skip
PHASES = ("L1", "L2", "L3", "N", "L1-N", "L2-N", "L3-N", "L1-L2", "L2-L3", "L3-L1")
ROTATIONS = ("NotApplicable", "Unknown", "RST", "RTS", "SRT", "STR", "TRS", "TSR")
FEATURE_PROFILES = tuple(feature.value for feature in Feature)
MEASURAND_KEYS = (
    "MeterValuesAlignedData", "MeterValuesSampledData", "StopTxnAlignedData", "StopTxnSampledData",
)  # fmt: skip


_Row = tuple[str, str, str | None, str, bool, str]


def _profile(profile: str, *rows: _Row) -> dict[str, Key]:
    return {row[0]: Key(*row[:5], profile, row[5]) for row in rows}


def _max_length(of: str) -> _Row:
    return f"{of}MaxLength", "integer", None, "R", False, f"The most items that {of} can contain."


# fmt: off
KEYS: dict[str, Key] = _profile(
    "Core",
    ("AllowOfflineTxForUnknownId", "boolean", None, "RW", False,
     "While offline, let a tag charge that is in neither the list nor the cache."),
    ("AuthorizationCacheEnabled", "boolean", None, "RW", False,
     "Remember the central system's answer for each tag."),
    ("AuthorizeRemoteTxRequests", "boolean", None, "R/RW", True,
     "Check the tag of a remote start as if it had been tapped."),
    ("BlinkRepeat", "integer", "times", "RW", False,
     "How often the lights blink to signal something."),
    ("ClockAlignedDataInterval", "integer", "s", "RW", True,
     "Time between readings taken on the clock, counted from midnight; 0 is off."),
    ("ConnectionTimeOut", "integer", "s", "RW", True,
     "How long a driver has to plug in before the start is cancelled."),
    ("ConnectorPhaseRotation", "list", None, "RW", True,
     "The order in which each connector's phases are wired, like 0.RST,1.RTS."),
    _max_length("ConnectorPhaseRotation"),
    ("GetConfigurationMaxKeys", "integer", None, "R", True,
     "The most keys that one request can ask for by name."),
    ("HeartbeatInterval", "integer", "s", "RW", True,
     "How long the charger stays silent before it sends a heartbeat."),
    ("LightIntensity", "integer", "%", "RW", False,
     "Brightness of the lights."),
    ("LocalAuthorizeOffline", "boolean", None, "RW", True,
     "While offline, let tags in the list or the cache charge."),
    ("LocalPreAuthorize", "boolean", None, "RW", True,
     "While online, start for tags in the list or the cache without asking first."),
    ("MaxEnergyOnInvalidId", "integer", "Wh", "RW", False,
     "Energy still given to a car whose tag is refused after the start."),
    ("MessageTimeout", "integer", "s", "RW", False,
     "How long the charger waits for the answer to a request."),
    ("MeterValuesAlignedData", "list", None, "RW", True,
     "Measurands in the readings taken on the clock."),
    _max_length("MeterValuesAlignedData"),
    ("MeterValuesSampledData", "list", None, "RW", True,
     "Measurands in the readings sent during a transaction."),
    _max_length("MeterValuesSampledData"),
    ("MeterValueSampleInterval", "integer", "s", "RW", True,
     "Time between readings during a transaction; 0 is off."),
    ("MinimumStatusDuration", "integer", "s", "RW", False,
     "How long a status must last before it is reported."),
    ("NumberOfConnectors", "integer", None, "R", True,
     "How many connectors the charger has."),
    ("ResetRetries", "integer", "times", "RW", True,
     "How often a reset that fails is tried again."),
    ("StopTransactionMaxMeterValues", "integer", None, "R", False,
     "The most readings in one StopTransaction. The charger may drop readings above this number."),
    ("StopTransactionOnEVSideDisconnect", "boolean", None, "R/RW", False,
     "End the transaction when the cable is pulled from the car."),
    ("StopTransactionOnInvalidId", "boolean", None, "RW", True,
     "End a transaction whose tag is refused after the start."),
    ("StopTxnAlignedData", "list", None, "RW", True,
     "Measurands taken on the clock and sent when the transaction ends."),
    _max_length("StopTxnAlignedData"),
    ("StopTxnSampledData", "list", None, "RW", True,
     "Measurands sampled during a transaction and sent when it ends."),
    _max_length("StopTxnSampledData"),
    ("SupportedFeatureProfiles", "list", None, "R", True,
     "The parts of OCPP that the charger claims to implement."),
    _max_length("SupportedFeatureProfiles"),
    ("TransactionMessageAttempts", "integer", "times", "RW", True,
     "How often a failed transaction message is sent before it is dropped."),
    ("TransactionMessageRetryInterval", "integer", "s", "RW", True,
     "The wait before a failed transaction message is sent again, multiplied by the attempts so far."),
    ("UnlockConnectorOnEVSideDisconnect", "boolean", None, "R/RW", True,
     "Unlock the cable at the charger when it is pulled from the car. Read-only with a fixed cable."),
    ("WebSocketPingInterval", "integer", "s", "RW", False,
     "Time between the charger's WebSocket pings; 0 is off."),
) | _profile(
    "FirmwareManagement",
    ("SupportedFileTransferProtocols", "list", None, "R", False,
     "The protocols that the charger can use for firmware and logs: FTP, FTPS, HTTP or HTTPS."),
) | _profile(
    "LocalAuthListManagement",
    ("LocalAuthListEnabled", "boolean", None, "RW", True,
     "Use the list of tags stored in the charger."),
    ("LocalAuthListMaxLength", "integer", None, "R", True,
     "The most tags that the local list can contain."),
    ("SendLocalListMaxLength", "integer", None, "R", True,
     "The most tags in one update of the list."),
) | _profile(
    "Reservation",
    ("ReserveConnectorZeroSupported", "boolean", None, "R", False,
     "Whether a reservation can be for any connector instead of a named one."),
) | _profile(
    "SmartCharging",
    ("ChargeProfileMaxStackLevel", "integer", None, "R", True,
     "The highest stack level that a charging profile can have."),
    ("ChargingScheduleAllowedChargingRateUnit", "list", None, "R", True,
     "Whether limits are taken in amperes (Current), watts (Power) or both."),
    ("ChargingScheduleMaxPeriods", "integer", None, "R", True,
     "The most periods in one schedule."),
    ("ConnectorSwitch3to1PhaseSupported", "boolean", None, "R", False,
     "Whether the charger can switch from three phases to one while charging."),
    ("MaxChargingProfilesInstalled", "integer", None, "R", True,
     "The most charging profiles that the charger can store at once."),
)

SECURITY_KEYS: dict[str, Key] = _profile(
    "Security",
    ("AdditionalRootCertificateCheck", "boolean", None, "R", False,
     "Whether a new central system root must be signed by the one it replaces."),
    ("AuthorizationKey", "string", None, "W", False,
     "The Basic auth password: 16 to 20 bytes, written as 32 to 40 hexadecimal digits."),
    ("CertificateSignedMaxChainSize", "integer", None, "R", False,
     "The longest certificate chain that the charger accepts, in characters."),
    ("CertificateStoreMaxLength", "integer", None, "R", False,
     "The most root certificates that the charger can store."),
    ("CpoName", "string", None, "RW", False,
     "The operator's name, which goes in the charger's certificate."),
    ("SecurityProfile", "integer", None, "RW", False,
     "1 is Basic auth, 2 adds TLS, 3 is TLS with a client certificate; it can only be raised."),
)
# fmt: on

MOST_KEY_CHARS = 50


class _Keys(Catalogue):
    keys = KEYS | SECURITY_KEYS
    lists = dict.fromkeys(MEASURAND_KEYS, Members("measurand", MEASURANDS)) | {
        "ConnectorPhaseRotation": Members("phase rotation", ROTATIONS),
        "SupportedFeatureProfiles": Members("feature profile", FEATURE_PROFILES),
        "SupportedFileTransferProtocols": Members("file transfer protocol", ("FTP", "FTPS", "HTTP", "HTTPS")),
        "ChargingScheduleAllowedChargingRateUnit": Members("rate unit", ("Current", "Power")),
    }
    largest = {"LightIntensity": 100, "SecurityProfile": 3}  # noqa: RUF012
    # Phase rotations may count by their position.
    ordered = ("ConnectorPhaseRotation",)
    most_value_chars = 500
    meter_key = "MeterPublicKey"
    numbered_meter_key = "MeterPublicKey{connector}"

    def lookup(self, name: str) -> Key | None:
        return _FOLDED.get(name.casefold())

    def canonical(self, name: str) -> str:
        key = self.lookup(name)
        return key.name if key else name

    def name_of(self, setting: Setting) -> str | None:
        return setting.value if setting.value in self.keys else None

    def name_fault(self, name: str) -> str | None:
        too_long = f"The key has {len(name)} characters, and the limit in OCPP 1.6 is {MOST_KEY_CHARS}."
        return too_long if len(name) > MOST_KEY_CHARS else None

    def is_copyable(self, name: str) -> bool:
        return self.lookup(name) is not None and self.canonical(name) != "SecurityProfile"

    def _item(self, key: Key, item: str) -> str:
        # A phase may follow a measurand, as in Voltage.L1, and a connector may come before a rotation.
        measurand, _, phase = item.rpartition(".")
        if key.name in MEASURAND_KEYS and measurand and phase.upper() in PHASES:
            return f"{super()._item(key, measurand)}.{phase.upper()}"
        if key.name == "ConnectorPhaseRotation" and (connector := re.match(r"[0-9]+\.", item)):
            return connector[0] + super()._item(key, item[connector.end() :])
        return super()._item(key, item)


CATALOGUE = _Keys()
_FOLDED = {name.casefold(): key for name, key in CATALOGUE.keys.items()}
lookup, canonical, check_value = CATALOGUE.lookup, CATALOGUE.canonical, CATALOGUE.check_value
