"""What a fault of each standard component means. A fault's error code begins with its component."""

from ocppctl.core.fault_codes import CHARGEX_CODES, EMERGENCY_STOP, OCPP_CODES, FaultCode

_COOLING = OCPP_CODES["HighTemperature"]._replace(meaning="the charger's cooling has a problem")
_CONVERTER = FaultCode(
    "a power converter has a problem", "charger", "Check the lights, fans and fuses of the power modules."
)

FAULT_CODES = {
    "AcDcConverter": _CONVERTER,
    "AirCoolingSystem": _COOLING,
    "CableBreakawaySensor": CHARGEX_CODES["CX026"]._replace(meaning="the cable may have been torn off"),
    "ConnectorPlugRetentionLock": OCPP_CODES["ConnectorLockFailure"],
    "Controller": OCPP_CODES["InternalError"],
    "CPPWMController": CHARGEX_CODES["CX014"]._replace(meaning="the control pilot has a problem"),
    "DataLink": CHARGEX_CODES["CX013"]._replace(meaning="the data link has a problem"),
    "ElectricalFeed": OCPP_CODES["UnderVoltage"]._replace(meaning="the electrical supply has a problem"),
    "EmergencyStopSensor": EMERGENCY_STOP,
    "EVRetentionLock": OCPP_CODES["ConnectorLockFailure"],
    "FiscalMetering": OCPP_CODES["PowerMeterFailure"],
    "GroundIsolationProtection": CHARGEX_CODES["CX022"]._replace(meaning="a ground fault in the insulation"),
    "LiquidCoolingSystem": _COOLING,
    "OverCurrentProtection": OCPP_CODES["OverCurrentFailure"],
    "PowerContactor": OCPP_CODES["PowerSwitchFailure"],
    "RCD": OCPP_CODES["GroundFailure"],
    "TemperatureSensor": _COOLING._replace(meaning="the temperature is out of range, or its sensor failed"),
    "TokenReader": OCPP_CODES["ReaderFailure"],
}
