"""A charger's settings by what they mean, and the values that were last seen."""

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import TYPE_CHECKING

from ocppctl.core import Json
from ocppctl.core.charger import Charger
from ocppctl.security.masking import mask
from ocppctl.slicing import sliced

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet

_MOST_SETTINGS = 1000
_MOST_NAME_CHARS = 250
REMEMBERED_CHARS = 500
_OUTDATED = "outdatedSettings"


class Setting(Enum):
    """The settings that the console itself reads. Like the statuses, they have the words of OCPP 1.6."""

    ALIGNED_INTERVAL = "ClockAlignedDataInterval"
    ALIGNED_MEASURANDS = "MeterValuesAlignedData"
    CONNECTOR_COUNT = "NumberOfConnectors"
    FEATURES = "SupportedFeatureProfiles"
    HEARTBEAT_INTERVAL = "HeartbeatInterval"
    LIST_BATCH_SIZE = "SendLocalListMaxLength"
    LIST_CAPACITY = "LocalAuthListMaxLength"
    LIST_ENABLED = "LocalAuthListEnabled"
    MAX_ENERGY_ON_INVALID_TAG = "MaxEnergyOnInvalidId"
    MAX_PERIODS = "ChargingScheduleMaxPeriods"
    MAX_PROFILES = "MaxChargingProfilesInstalled"
    MAX_STACK_LEVEL = "ChargeProfileMaxStackLevel"
    MINIMUM_STATUS_DURATION = "MinimumStatusDuration"
    PASSWORD = "AuthorizationKey"
    PHASE_ROTATION = "ConnectorPhaseRotation"
    PLUG_IN_TIMEOUT = "ConnectionTimeOut"
    RATE_UNITS = "ChargingScheduleAllowedChargingRateUnit"
    READ_BATCH_SIZE = "GetConfigurationMaxKeys"
    RETRY_INTERVAL = "TransactionMessageRetryInterval"
    SAMPLE_INTERVAL = "MeterValueSampleInterval"
    SAMPLED_MEASURANDS = "MeterValuesSampledData"
    SECURITY_PROFILE = "SecurityProfile"
    STOP_ON_UNPLUG = "StopTransactionOnEVSideDisconnect"
    TRANSFER_PROTOCOLS = "SupportedFileTransferProtocols"
    # Only OCPP 2.x has these.
    LIST_BATCH_BYTES = "SendLocalListMaxBytes"


class Feature(Enum):
    """The parts of OCPP that a charger may claim to have."""

    CORE = "Core"
    FIRMWARE = "FirmwareManagement"
    LOCAL_LIST = "LocalAuthListManagement"
    RESERVATION = "Reservation"
    SMART_CHARGING = "SmartCharging"
    TRIGGER = "RemoteTrigger"


class SettingValues:
    """What a charger gave for some settings. Each reader gives None for a value that is absent or wrong."""

    def __init__(self, values: Mapping[Setting, str | None], names: Mapping[Setting, str] = {}) -> None:
        self._values, self._names = values, names

    def name(self, setting: Setting) -> str:
        """What the charger's protocol calls the setting, for messages and `change-configuration`."""
        return self._names.get(setting, setting.value)

    def text(self, setting: Setting) -> str | None:
        return self._values.get(setting)

    def number(self, setting: Setting) -> int | None:
        return whole_number(self.text(setting))

    def flag(self, setting: Setting) -> bool | None:
        return {"true": True, "false": False}.get((self.text(setting) or "").strip().lower())

    def items(self, setting: Setting) -> list[str]:
        return items(self.text(setting) or "")


def whole_number(text: str | None) -> int | None:
    text = (text or "").strip()
    return int(text) if text.isdecimal() and len(text) < 12 else None


def items(value: str) -> list[str]:
    """The entries of a comma-separated list."""
    return [item.strip() for item in sliced(value.split(",")) if item.strip()]


def seen(charger: Charger) -> dict[str, Json]:
    """`{value, readonly}` by the setting's name in the protocol that the charger speaks now."""
    return dict(charger.persisted_state.get("settings", {}))


def last_seen(charger: Charger, setting: Setting) -> str | None:
    known = seen(charger)
    others = (entry for entry in known.values() if entry.get("meaning") == setting.value)
    value: str | None = (known.get(setting.value) or next(others, {})).get("value")
    return value


def mark_outdated(charger: Charger) -> None:
    """Someone else may have changed the settings since they were seen."""
    if names := list(charger.persisted_state.get("settings", ())):
        charger.persisted_state[_OUTDATED] = dict.fromkeys(names, True)


def last_read(charger: Charger, name: str) -> str | None:
    """The whole value, if it was seen during this visit."""
    outdated, folded = charger.persisted_state.get(_OUTDATED, ()), name.casefold()
    known = (
        entry for key, entry in seen(charger).items() if key.casefold() == folded and key not in outdated
    )
    value: str | None = next(known, {}).get("value")
    return value if value is not None and len(value) < REMEMBERED_CHARS else None


def remember(fleet: "Fleet", charger: Charger, entries: Iterable[Json]) -> None:
    """Keep the last value seen of each `{key, value, readonly}`, for completion, hints and dry runs.

    An entry has a `meaning` if it is a `Setting` by another name. Its other fields are kept too.
    """
    known = seen(charger)
    for given in entries:
        key = given["key"][:_MOST_NAME_CHARS]
        if key and (key in known or len(known) < _MOST_SETTINGS):
            value = mask({"key": given["key"], "value": given.get("value")})["value"]
            facts = {name: fact for name, fact in given.items() if name != "key"}
            known[key] = {"readonly": None, **known.get(key, {}), **facts}
            charger.persisted_state.get(_OUTDATED, {}).pop(key, None)
            known[key]["value"] = value and value[:REMEMBERED_CHARS]
            is_heartbeat = given.get("meaning", key) == Setting.HEARTBEAT_INTERVAL.value
            if is_heartbeat and (seconds := whole_number(value)) is not None:
                charger.details["heartbeatS"] = seconds
    fleet.save_state(charger, "settings", known)
