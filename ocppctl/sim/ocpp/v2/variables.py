"""The components and variables that the simulated station has."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from ocppctl.core import without_none
from ocppctl.sim.ocpp.behaviour import Behaviour
from ocppctl.sim.ocpp.connector import SimConnector
from ocppctl.sim.ocpp.meter import MEASURANDS, VOLTAGE_V
from ocppctl.sim.ocpp.outbox import Payload

PRIORITY = "OCPPCommCtrlr.NetworkConfigurationPriority"
SLOTS = ("1", "2", "3")
DISPLAY_FORMATS = ("ASCII", "UTF8")
_DISPLAY_PRIORITIES = ("AlwaysFront", "InFront", "NormalCycle")
MOST_DISPLAY_MESSAGES = 10
CONNECTOR_TYPE = "sType2"
_MEASURANDS = tuple(name for name in MEASURANDS if name != "Temperature")
_POINTS = ("EVConnected", "Authorized", "PowerPathClosed", "EnergyTransfer")
_REGISTER = "Energy.Active.Import.Register"
_FEATURES = {
    "LocalAuthListCtrlr": "LocalAuthListManagement",
    "ReservationCtrlr": "Reservation",
    "SmartChargingCtrlr": "SmartCharging",
}


@dataclass(frozen=True, eq=False)
class Variable:
    address: str  # Component.Variable[Instance]
    data_type: str
    key: str | None = None  # the setting that stores it, if that is not named by the address
    default: str | None = None  # None keeps the default that the setting has in 1.6
    mutability: str = "ReadWrite"
    read: Callable[[], object] | None = None  # for a value that is not a setting
    unit: str | None = None
    values: tuple[str, ...] = ()
    least: float | None = None  # of a string, these two limit the length
    most: float | None = None
    evse: int | None = None

    @property
    def setting(self) -> str:
        return self.key or self.address

    @property
    def numeric(self) -> bool:
        return self.data_type in ("integer", "decimal")

    @property
    def component_name(self) -> str:
        return self.address.partition(".")[0]

    def names(self) -> Payload:
        """The `component` and `variable` fields of a message."""
        component, name, *instance = re.findall(r"\w+", self.address)
        evse = without_none(id=self.evse, connectorId=1 if component == "Connector" else None)
        return {
            "component": without_none(name=component, evse=evse or None),
            "variable": without_none(name=name, instance=instance[0] if instance else None),
        }


def availability_state(connector: SimConnector) -> str:
    if connector.status in ("Faulted", "Unavailable", "Reserved"):
        return connector.status
    return "Occupied" if connector.meter.car else "Available"


def _live(address: str, data_type: str, read: Callable[[], object]) -> Variable:
    return Variable(address, data_type, mutability="ReadOnly", read=read)


def _fixed(address: str, value: str | int, data_type: str = "string") -> Variable:
    data_type = {bool: "boolean", int: "integer"}.get(type(value), data_type)
    return _live(address, data_type, lambda: value)


_flag = partial(Variable, data_type="boolean")
_count = partial(Variable, data_type="integer", least=0, most=2**31 - 1)
_seconds = partial(_count, unit="s")
_limit = partial(Variable, data_type="integer", mutability="ReadOnly")
_measurands = partial(Variable, data_type="MemberList", values=_MEASURANDS)

_SETTINGS = (
    _seconds("AlignedDataCtrlr.Interval", key="ClockAlignedDataInterval"),
    _measurands("AlignedDataCtrlr.Measurands", key="MeterValuesAlignedData"),
    _seconds("AlignedDataCtrlr.TxEndedInterval", default="0"),
    _measurands("AlignedDataCtrlr.TxEndedMeasurands", key="StopTxnAlignedData"),
    _flag("AuthCacheCtrlr.Enabled", key="AuthorizationCacheEnabled"),
    _flag("AuthCtrlr.AuthorizeRemoteStart", key="AuthorizeRemoteTxRequests"),
    _flag("AuthCtrlr.LocalAuthorizeOffline", key="LocalAuthorizeOffline"),
    _flag("AuthCtrlr.LocalPreAuthorize", key="LocalPreAuthorize"),
    _flag("AuthCtrlr.OfflineTxForUnknownIdEnabled", key="AllowOfflineTxForUnknownId"),
    _limit("DeviceDataCtrlr.BytesPerMessage[GetReport]", default="4096"),
    _limit("DeviceDataCtrlr.BytesPerMessage[GetVariables]", default="4096"),
    _limit("DeviceDataCtrlr.BytesPerMessage[SetVariables]", default="4096"),
    _limit("DeviceDataCtrlr.ItemsPerMessage[GetReport]", default="20"),
    _limit("DeviceDataCtrlr.ItemsPerMessage[GetVariables]", key="GetConfigurationMaxKeys", default="20"),
    _limit("DeviceDataCtrlr.ItemsPerMessage[SetVariables]", default="10"),
    _limit("LocalAuthListCtrlr.BytesPerMessage", default="16384"),
    _flag("LocalAuthListCtrlr.Enabled", key="LocalAuthListEnabled"),
    _limit("LocalAuthListCtrlr.ItemsPerMessage", key="SendLocalListMaxLength"),
    Variable("MonitoringCtrlr.ActiveMonitoringBase", "string", default="All", mutability="ReadOnly"),
    _limit("MonitoringCtrlr.ActiveMonitoringLevel", default="9"),
    _limit("MonitoringCtrlr.BytesPerMessage[ClearVariableMonitoring]", default="4096"),
    _limit("MonitoringCtrlr.BytesPerMessage[SetVariableMonitoring]", default="4096"),
    _limit("MonitoringCtrlr.ItemsPerMessage[ClearVariableMonitoring]", default="10"),
    _limit("MonitoringCtrlr.ItemsPerMessage[SetVariableMonitoring]", default="10"),
    _count("MonitoringCtrlr.OfflineQueuingSeverity", default="5", most=9),
    _seconds("OCPPCommCtrlr.HeartbeatInterval", key="HeartbeatInterval", least=1),
    _seconds("OCPPCommCtrlr.MessageAttemptInterval[TransactionEvent]", key="TransactionMessageRetryInterval"),
    _count("OCPPCommCtrlr.MessageAttempts[TransactionEvent]", key="TransactionMessageAttempts"),
    Variable(PRIORITY, "SequenceList", default="1", values=SLOTS, least=1),
    _count("OCPPCommCtrlr.NetworkProfileConnectionAttempts", default="3", least=1),
    _seconds("OCPPCommCtrlr.OfflineThreshold", default="60"),
    _count("OCPPCommCtrlr.ResetRetries", key="ResetRetries"),
    _flag("OCPPCommCtrlr.UnlockOnEVSideDisconnect", key="UnlockConnectorOnEVSideDisconnect"),
    _seconds("OCPPCommCtrlr.WebSocketPingInterval", key="WebSocketPingInterval"),
    _flag("ReservationCtrlr.NonEvseSpecific", key="ReserveConnectorZeroSupported", mutability="ReadOnly"),
    _seconds("SampledDataCtrlr.TxEndedInterval", default="0"),
    _measurands("SampledDataCtrlr.TxEndedMeasurands", key="StopTxnSampledData", default=_REGISTER),
    _measurands("SampledDataCtrlr.TxStartedMeasurands", default=_REGISTER),
    _seconds("SampledDataCtrlr.TxUpdatedInterval", key="MeterValueSampleInterval"),
    _measurands(
        "SampledDataCtrlr.TxUpdatedMeasurands",
        key="MeterValuesSampledData",
        default=",".join(name for name in _MEASURANDS if name != "Power.Offered"),
    ),
    Variable(
        "SecurityCtrlr.BasicAuthPassword",
        "string",
        "AuthorizationKey",
        mutability="WriteOnly",
        least=16,
        most=40,
    ),
    Variable("SecurityCtrlr.OrganizationName", "string", "CpoName", most=64),
    _limit("SecurityCtrlr.SecurityProfile", key="SecurityProfile"),
    _limit("SmartChargingCtrlr.PeriodsPerSchedule", key="ChargingScheduleMaxPeriods"),
    _flag("SmartChargingCtrlr.Phases3to1", key="ConnectorSwitch3to1PhaseSupported", mutability="ReadOnly"),
    _limit("SmartChargingCtrlr.ProfileStackLevel", key="ChargeProfileMaxStackLevel"),
    _seconds("TxCtrlr.EVConnectionTimeOut", key="ConnectionTimeOut"),
    _flag("TxCtrlr.StopTxOnEVSideDisconnect", key="StopTransactionOnEVSideDisconnect"),
    _flag("TxCtrlr.StopTxOnInvalidId", key="StopTransactionOnInvalidId"),
    Variable("TxCtrlr.TxStartPoint", "MemberList", default="PowerPathClosed", values=_POINTS, least=1),
    Variable("TxCtrlr.TxStopPoint", "MemberList", default="EVConnected,Authorized", values=_POINTS, least=1),
)


def list_variables(behaviour: Behaviour, count_messages: Callable[[], int]) -> list[Variable]:
    context, station = behaviour.context, behaviour.station
    options = context.options

    def entries(address: str, count: Callable[[], int], limit: str) -> Variable:
        return replace(_live(address, "integer", count), most=context.settings.number(limit))

    found = [
        *_SETTINGS,
        _fixed("ChargingStation.Model", options.model),
        _fixed("ChargingStation.VendorName", options.vendor),
        _live("ChargingStation.SerialNumber", "string", context.serial_number),
        _live("Controller.FirmwareVersion", "string", lambda: context.firmware_version),
        _live("ClockCtrlr.DateTime", "dateTime", context.timestamp),
        _fixed("ClockCtrlr.TimeSource", "RealTimeClock", "SequenceList"),
        replace(
            _live("DisplayMessageCtrlr.DisplayMessages", "integer", count_messages),
            most=MOST_DISPLAY_MESSAGES,
        ),
        _fixed("DisplayMessageCtrlr.SupportedFormats", ",".join(DISPLAY_FORMATS), "MemberList"),
        _fixed("DisplayMessageCtrlr.SupportedPriorities", ",".join(_DISPLAY_PRIORITIES), "MemberList"),
        _live("EmergencyStopSensor.Active", "boolean", lambda: station.main.emergency_stop),
        entries("LocalAuthListCtrlr.Entries", lambda: len(behaviour.tags.listed), "LocalAuthListMaxLength"),
        _fixed("OCPPCommCtrlr.FileTransferProtocols", "FTP,HTTP,HTTPS", "MemberList"),
        replace(_fixed("OCPPCommCtrlr.MessageTimeout[Default]", round(options.call_timeout_s)), unit="s"),
        entries("SecurityCtrlr.CertificateEntries", behaviour.security.count, "CertificateStoreMaxLength"),
        _fixed("SecurityCtrlr.Identity", context.identity),
        entries(
            "SmartChargingCtrlr.Entries[ChargingProfiles]",
            lambda: len(station.profiles.installed),
            "MaxChargingProfilesInstalled",
        ),
        _live("SmartChargingCtrlr.LimitChangeSignificance", "decimal", lambda: 0),
        _fixed("SmartChargingCtrlr.RateUnit", ",".join(sorted(options.rate_units)), "MemberList"),
    ]
    missing = {name for name, profile in _FEATURES.items() if not options.supports(profile)}
    found = [each for each in found if each.component_name not in missing]
    for name in (*_FEATURES, "AuthCacheCtrlr", "DisplayMessageCtrlr", "MonitoringCtrlr"):
        found.append(_fixed(f"{name}.Available", name not in missing))
    claimed = [
        *station.vehicle_connectors,
        *station.vehicle_connectors[-1:] * ("wrong-connector-count" in context.faults),
    ]
    for number, connector in enumerate([station.main, *claimed]):
        found += [replace(each, evse=number or None) for each in _hardware(behaviour, connector)]
    return sorted(found, key=lambda each: (each.evse or 0, each.address))


def _hardware(behaviour: Behaviour, connector: SimConnector) -> Iterator[Variable]:
    options, meter = behaviour.context.options, connector.meter
    for name in ("EVSE", "Connector") if connector.number else ("ChargingStation",):
        yield _live(f"{name}.AvailabilityState", "OptionList", lambda: availability_state(connector))
        yield _fixed(f"{name}.Available", True)
        yield _live(f"{name}.Problem", "boolean", lambda: connector.error is not None)
        yield _fixed(f"{name}.SupplyPhases", options.phases)
    if connector.number:
        most_w = options.max_current_a * options.phases * VOLTAGE_V
        yield _fixed("Connector.ConnectorType", CONNECTOR_TYPE)
        yield _fixed("EVSE.AllowReset", True)
        yield replace(_live("EVSE.Power", "decimal", lambda: round(meter.power_w)), unit="W", most=most_w)
        temperature = _live("TemperatureSensor.Temperature", "decimal", lambda: round(meter.temperature_c, 1))
        yield replace(temperature, unit="Celsius")
