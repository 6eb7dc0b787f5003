"""The catalogue of OCPP 2.x, and what the keys of OCPP 1.6 become in it."""

import re
from collections.abc import Iterable

from ocppctl.core.charger_settings import Setting, items
from ocppctl.protocols.capabilities.settings_catalogue import Catalogue, Key, Members
from ocppctl.protocols.ocpp2 import addresses
from ocppctl.protocols.ocpp2.standard_variables import COMPONENTS, VARIABLES
from ocppctl.values import nearest

PASSWORD = "SecurityCtrlr.BasicAuthPassword"
EQUIVALENTS = {
    "AdditionalRootCertificateCheck": "SecurityCtrlr.AdditionalRootCertificateCheck",
    "AllowOfflineTxForUnknownId": "AuthCtrlr.OfflineTxForUnknownIdEnabled",
    "AuthorizationCacheEnabled": "AuthCacheCtrlr.Enabled",
    "AuthorizationKey": PASSWORD,
    "AuthorizeRemoteTxRequests": "AuthCtrlr.AuthorizeRemoteStart",
    "CertificateSignedMaxChainSize": "SecurityCtrlr.MaxCertificateChainSize",
    "ChargeProfileMaxStackLevel": "SmartChargingCtrlr.ProfileStackLevel",
    "ChargingScheduleAllowedChargingRateUnit": "SmartChargingCtrlr.RateUnit",
    "ChargingScheduleMaxPeriods": "SmartChargingCtrlr.PeriodsPerSchedule",
    "ClockAlignedDataInterval": "AlignedDataCtrlr.Interval",
    "ConnectionTimeOut": "TxCtrlr.EVConnectionTimeOut",
    "ConnectorSwitch3to1PhaseSupported": "SmartChargingCtrlr.Phases3to1",
    "CpoName": "SecurityCtrlr.OrganizationName",
    "GetConfigurationMaxKeys": "DeviceDataCtrlr.ItemsPerMessage:GetVariables",
    "HeartbeatInterval": "OCPPCommCtrlr.HeartbeatInterval",
    "LocalAuthListEnabled": "LocalAuthListCtrlr.Enabled",
    "LocalAuthorizeOffline": "AuthCtrlr.LocalAuthorizeOffline",
    "LocalPreAuthorize": "AuthCtrlr.LocalPreAuthorize",
    "MaxEnergyOnInvalidId": "TxCtrlr.MaxEnergyOnInvalidId",
    "MessageTimeout": "OCPPCommCtrlr.MessageTimeout:Default",
    "MeterValuesAlignedData": "AlignedDataCtrlr.Measurands",
    "MeterValuesSampledData": "SampledDataCtrlr.TxUpdatedMeasurands",
    "MeterValueSampleInterval": "SampledDataCtrlr.TxUpdatedInterval",
    "MinimumStatusDuration": "ChargingStation.MinimumStatusDuration",
    "ReserveConnectorZeroSupported": "ReservationCtrlr.NonEvseSpecific",
    "ResetRetries": "OCPPCommCtrlr.ResetRetries",
    "SecurityProfile": "SecurityCtrlr.SecurityProfile",
    "SendLocalListMaxBytes": "LocalAuthListCtrlr.BytesPerMessage",
    "SendLocalListMaxLength": "LocalAuthListCtrlr.ItemsPerMessage",
    "StopTransactionOnEVSideDisconnect": "TxCtrlr.StopTxOnEVSideDisconnect",
    "StopTransactionOnInvalidId": "TxCtrlr.StopTxOnInvalidId",
    "StopTxnAlignedData": "AlignedDataCtrlr.TxEndedMeasurands",
    "StopTxnSampledData": "SampledDataCtrlr.TxEndedMeasurands",
    "SupportedFileTransferProtocols": "OCPPCommCtrlr.FileTransferProtocols",
    "TransactionMessageAttempts": "OCPPCommCtrlr.MessageAttempts:TransactionEvent",
    "TransactionMessageRetryInterval": "OCPPCommCtrlr.MessageAttemptInterval:TransactionEvent",
    "UnlockConnectorOnEVSideDisconnect": "OCPPCommCtrlr.UnlockOnEVSideDisconnect",
    "WebSocketPingInterval": "OCPPCommCtrlr.WebSocketPingInterval",
}
ALIASES = {variable: key for key, variable in EQUIVALENTS.items()}
# The keys that are the upper limit of a variable, which only a report gives.
CAPACITIES = {
    "CertificateStoreMaxLength": "SecurityCtrlr.CertificateEntries",
    "LocalAuthListMaxLength": "LocalAuthListCtrlr.Entries",
    "MaxChargingProfilesInstalled": "SmartChargingCtrlr.Entries:ChargingProfiles",
}
# The keys that can be read, because their values follow from a report.
DERIVED = (*CAPACITIES, "ConnectorPhaseRotation", "NumberOfConnectors", "SupportedFeatureProfiles")
RATE_UNITS = {"A": "Current", "W": "Power"}

_MEASURANDS = (
    "Current.Export", "Current.Import", "Current.Offered",
    "Energy.Active.Export.Register", "Energy.Active.Import.Register", "Energy.Active.Net",
    "Energy.Reactive.Export.Register", "Energy.Reactive.Import.Register", "Energy.Reactive.Net",
    "Energy.Active.Export.Interval", "Energy.Active.Import.Interval",
    "Energy.Reactive.Export.Interval", "Energy.Reactive.Import.Interval",
    "Energy.Apparent.Export", "Energy.Apparent.Import", "Energy.Apparent.Net",
    "Frequency", "Power.Active.Export", "Power.Active.Import", "Power.Factor", "Power.Offered",
    "Power.Reactive.Export", "Power.Reactive.Import", "SoC", "Voltage",
)  # fmt: skip
# The families of measurands that OCPP 2.1 adds.
_MEASURAND_21 = re.compile(
    r"(Display|EnergyRequest)\.\w+(\.\w+)?"
    r"|(Current|Power|Voltage|Energy)[\w.]*\.(Offered|Minimum|Maximum|Setpoint|Residual|CableLoss|LocalGeneration)[\w.]*"
)
_POINTS = (
    "ParkingBayOccupancy",
    "EVConnected",
    "Authorized",
    "PowerPathClosed",
    "EnergyTransfer",
    "DataSigned",
)
_TIME_SOURCES = ("Heartbeat", "NTP", "GPS", "RealTimeClock", "MobileNetwork", "RadioTimeTransmitter")
_STATES = re.compile(
    r"(ac|dc)(current|voltage)|active|availabilitystate|(certificate)?entries|datetime|displaymessages"
    r"|(charging|connected|postcharging)time|energy((im|ex)port(register)?)?|fanspeed|frequency|humidity|light"
    r"|operated|overload|power|problem|signalstrength|state(ofcharge)?|storage|temperature|token(type)?|tripped"
)
_INDIVIDUAL = re.compile(
    r"Identity|SecurityProfile|SerialNumber|SeccId|EvseId|ICCID|IMSI|NetworkAddress|NtpServerUri|DataLink"
    r"|NetworkConfigurationPriority|PhaseRotation"
)

_VARIABLES = {name.casefold(): key for name, key in VARIABLES.items()}
_COMPONENTS = {name.casefold(): name for name in COMPONENTS}
_FROM_16 = {key.casefold(): name for key, name in (EQUIVALENTS | {key: key for key in DERIVED}).items()}


class _Variables(Catalogue):
    keys = {name: key for name, key in VARIABLES.items() if key.profile != "*"}  # noqa: RUF012
    lists = {name: Members("measurand", _MEASURANDS) for name in keys if name.endswith("Measurands")} | {
        "ClockCtrlr.TimeSource": Members("time source", _TIME_SOURCES),
        "SmartChargingCtrlr.RateUnit": Members("rate unit", tuple(RATE_UNITS)),
        "TxCtrlr.TxStartPoint": Members("start point", _POINTS),
        "TxCtrlr.TxStopPoint": Members("stop point", _POINTS),
    }
    largest = {"MonitoringCtrlr.OfflineQueuingSeverity": 9}  # noqa: RUF012
    ordered = ("ClockCtrlr.TimeSource", "OCPPCommCtrlr.NetworkConfigurationPriority")
    most_value_chars = 2500
    meter_key = "FiscalMetering.PublicKey"
    numbered_meter_key = "FiscalMetering@{connector}.PublicKey"
    aliases = ALIASES

    def described(self) -> Iterable[Key]:
        return VARIABLES.values()

    def lookup(self, name: str) -> Key | None:
        address = addresses.parse(name)
        if address is None or address.component.casefold() not in _COMPONENTS:
            return None
        plain = f"{address.component}.{address.variable}"
        for form in (f"{plain}:{address.instance}", plain, f"*.{address.variable}"):
            if key := _VARIABLES.get(form.casefold()):
                key = key._replace(name=key.name.replace("*", _COMPONENTS[address.component.casefold()]))
                return key if address.attribute == "Actual" else key._replace(access="R/RW")
        return None

    def canonical(self, name: str) -> str:
        address = addresses.parse(name)
        if name.casefold() in _FROM_16 or address is None:
            return _FROM_16.get(name.casefold(), name)
        if key := self.lookup(name):
            variable, _, instance = key.name.partition(".")[2].partition(":")
            address = address._replace(variable=variable, instance=instance or address.instance)
        component = _COMPONENTS.get(address.component.casefold(), address.component)
        return address._replace(component=component).key if address.variable else name

    def name_of(self, setting: Setting) -> str | None:
        return _FROM_16.get(setting.value.casefold())

    def name_fault(self, name: str) -> str | None:
        address = addresses.parse(name)
        if name == Setting.PHASE_ROTATION.value:
            return "OCPP 2.x has a PhaseRotation on each component, like EVSE@1.PhaseRotation."
        if address is None or address.variable is None:
            return f"OCPP 2.x has no setting {name}. A setting's name is like TxCtrlr.TxStartPoint."
        if any(isinstance(part, str) and len(part) > addresses.MOST_PART_CHARS for part in address):
            return f"A part of {name} has more than {addresses.MOST_PART_CHARS} characters."
        return None

    def is_copyable(self, name: str) -> bool:
        key = self.lookup(name)
        return key is not None and not _INDIVIDUAL.search(key.name)

    def is_state(self, name: str) -> bool:
        address = addresses.parse(name)
        is_actual = address is not None and address.attribute == "Actual"
        return bool(address and is_actual and _STATES.fullmatch((address.variable or "").lower()))

    def translated(self, typed_name: str, value: str) -> tuple[str, str | None]:
        name = _FROM_16.get(typed_name.casefold(), "")
        if name == "SmartChargingCtrlr.RateUnit":
            units = {word.lower(): unit for unit, word in RATE_UNITS.items()}
            return ",".join(units.get(item.lower(), item) for item in items(value)), None
        if not name.endswith("Measurands"):
            return value, None
        # A station reports every phase of a measurand, so no phase is named.
        plain = [re.sub(r"(?i)\.(L[123](-(N|L[123]))?|N)$", "", item) for item in items(value)]
        gone = [item for item in plain if item.lower() in ("temperature", "rpm")]
        note = f"OCPP 2.x has no measurand {' or '.join(gone)}, so {name} is set without that."
        return ",".join(dict.fromkeys(item for item in plain if item not in gone)), note if gone else None

    def near_miss(self, name: str, others: Iterable[str] = ()) -> str | None:
        known = [*self.keys, *others]
        if "." in name:
            return super().near_miss(name, known)
        by_variable = {each.partition(".")[2]: each for each in known} | EQUIVALENTS
        guess = None if name.casefold() in _FROM_16 else nearest(name, by_variable, cutoff=0.8)
        return by_variable.get(guess or "") if guess else None

    def _item(self, key: Key, item: str) -> str:
        is_new = key.name.endswith("Measurands") and _MEASURAND_21.fullmatch(item)
        return item if is_new else super()._item(key, item)


CATALOGUE = _Variables()
