"""The standard configuration keys, with the corrections of errata sheet v4.0, and the values they take."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ocppctl.errors import InputError
from ocppctl.values import choose, nearest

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
FEATURE_PROFILES = (
    "Core", "FirmwareManagement", "LocalAuthListManagement", "Reservation", "SmartCharging", "RemoteTrigger",
)  # fmt: skip
_TRANSFER_PROTOCOLS = ("FTP", "FTPS", "HTTP", "HTTPS")
MEASURAND_KEYS = (
    "MeterValuesAlignedData", "MeterValuesSampledData", "StopTxnAlignedData", "StopTxnSampledData",
)  # fmt: skip


class Key(NamedTuple):
    name: str
    type: str  # "boolean", "integer", "list" (comma-separated) or "string"
    unit: str | None
    access: str  # "R", "RW", "R/RW" (the charger's choice) or "W"
    required: bool  # of a charger that supports `profile`
    profile: str  # one of FEATURE_PROFILES, or "Security"
    description: str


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
     "The Basic auth password: 16 to 20 bytes, written in hexadecimal."),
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

_FOLDED = {name.casefold(): key for name, key in (KEYS | SECURITY_KEYS).items()}
_LARGEST = {"LightIntensity": 100, "SecurityProfile": 3}


def lookup(name: str) -> Key | None:
    """The standard or security key that `name` spells in any case; None for a vendor's key."""
    return _FOLDED.get(name.casefold())


def canonical(name: str) -> str:
    """The standard spelling of `name`. A vendor's key comes back as it is."""
    key = lookup(name)
    return key.name if key else name


def near_miss(name: str, others: Iterable[str] = ()) -> str | None:
    """The standard key, or the one of `others`, that `name` looks like a typo of."""
    known = [*KEYS, *SECURITY_KEYS, *others]
    return None if canonical(name) in known else nearest(name, known, cutoff=0.8)


def items(value: str) -> list[str]:
    """The entries of a comma-separated list."""
    return [item.strip() for item in value.split(",") if item.strip()]


def check_value(name: str, value: str) -> str:
    """`value` as a charger expects it for this key. Raises InputError. A vendor's key takes anything."""
    key = lookup(name)
    if key is None:
        return value
    if key.type == "boolean":
        return _boolean(key, value)
    if key.type == "integer":
        return _integer(key, value)
    if key.type == "list":
        return ",".join(_item(key, item) for item in items(value))
    if key.name == "AuthorizationKey" and (value != value.strip() or not value.isprintable()):
        raise InputError("AuthorizationKey has outer spaces or an unprintable character.", "Remove them.")
    # The whitepaper asks for hexadecimal, but some chargers take the password as plain text.
    if key.name == "AuthorizationKey" and not 16 <= len(value) <= 40:
        raise InputError(
            f"AuthorizationKey has {len(value)} characters.",
            "Give 16 to 20 bytes as 32 to 40 hexadecimal digits.",
        )
    return value


def same_value(name: str, first: str | None, second: str | None) -> bool:
    """Whether two spellings mean one setting, as True and true do. A vendor's values compare exactly."""
    if first is None or second is None:
        return first == second
    return _meaning(name, first) == _meaning(name, second)


def _meaning(name: str, value: str) -> str | list[str]:
    try:
        plain = check_value(name, value)
    except InputError:
        plain = value
    key = lookup(name)
    # Phase rotations may count by their position.
    is_set = key is not None and key.type == "list" and key.name != "ConnectorPhaseRotation"
    return sorted(items(plain)) if is_set else plain


def _boolean(key: Key, value: str) -> str:
    typed = value.strip().lower()
    if typed in ("true", "false"):
        return typed
    meant = {"1": "true", "yes": "true", "on": "true", "0": "false", "no": "false", "off": "false"}.get(typed)
    hint = f"Did you mean {meant}?" if meant else "Write true or false."
    raise InputError(f"{key.name} is true or false, not '{value}'.", hint)


def _integer(key: Key, value: str) -> str:
    largest = _LARGEST.get(key.name, 2**31 - 1)
    if re.fullmatch(r"\+?[0-9]{1,12}", value.strip()) and int(value) <= largest:
        return str(int(value))
    unit = {"s": " of seconds", "Wh": " of watt-hours"}.get(key.unit or "", "")
    raise InputError(
        f"{key.name} is a whole number{unit}, not '{value}'.",
        f"Write digits only, from 0 to {largest}.",
    )


def _item(key: Key, item: str) -> str:
    if key.name in MEASURAND_KEYS:
        # A phase may follow the measurand, as in Voltage.L1.
        measurand, _, phase = item.rpartition(".")
        if measurand and phase.upper() in PHASES:
            return f"{choose(measurand, MEASURANDS, 'measurand')}.{phase.upper()}"
        return choose(item, MEASURANDS, "measurand")
    if key.name == "ConnectorPhaseRotation":
        numbered = re.match(r"[0-9]+\.", item)
        connector = numbered[0] if numbered else ""
        return connector + choose(item.removeprefix(connector), ROTATIONS, "phase rotation")
    if key.name == "SupportedFeatureProfiles":
        return choose(item, FEATURE_PROFILES, "feature profile")
    if key.name == "SupportedFileTransferProtocols":
        return choose(item, _TRANSFER_PROTOCOLS, "file transfer protocol")
    return choose(item, ("Current", "Power"), "rate unit")
