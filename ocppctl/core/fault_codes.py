"""What the public fault codes mean: the 16 of OCPP 1.6, and those of the ChargeX Consortium."""

from typing import Literal, NamedTuple

from ocppctl.core.statuses import NO_ERROR
from ocppctl.core.stop_reasons import StopReason

# Where to look for a cause. "backend" includes this console.
Where = Literal["charger", "vehicle", "backend", "driver", "supply", "network", "unknown"]


class FaultCode(NamedTuple):
    """`meaning` is a phrase, and `check` is whole sentences."""

    meaning: str
    side: Where
    check: str


OTHER_ERROR = "OtherError"

_ISOLATE = "Have an electrician isolate the charger and"
_OTHER_CAR = "Then try another car or a test adapter."
_GROUND = FaultCode(
    "a ground fault tripped the residual current protection",
    "unknown",
    "The leak can be in the car, the cable or the charger. Look for water and damage. Measure the "
    f"insulation resistance and the earth, and test the RCD. {_OTHER_CAR}",
)
_HOT = FaultCode(
    "the charger is too hot",
    "charger",
    "Check the fans, filters and vents, and shade the charger from the sun. Look for a loose terminal.",
)
_LOCK = FaultCode(
    "the plug could not be locked or unlocked",
    "charger",
    "Push the plug fully in and take the cable's weight off it. Check the lock for dirt, ice and wear.",
)
_OVERCURRENT = FaultCode(
    "the overcurrent protection tripped",
    "unknown",
    "The car drew more than it was offered, or the charger is set above its breaker's rating. Compare the "
    f"current limit with the breaker, and measure the current with a clamp. {_OTHER_CAR}",
)
_OVERVOLTAGE = FaultCode(
    "the voltage is too high",
    "supply",
    "Measure each phase against neutral at the charger. Look for a loose neutral or a nearby solar inverter.",
)
_UNDERVOLTAGE = FaultCode(
    "the voltage is too low",
    "supply",
    "Measure each phase at the charger, idle and under load. Look for a blown fuse or a loose terminal.",
)
_CONTACTOR = FaultCode(
    "the charger's contactor did not switch",
    "charger",
    f"Treat the outlet as live. {_ISOLATE} check for welded contacts, a dead coil or a loose feedback wire.",
)
_SIGNAL = FaultCode(
    "the radio signal is weak", "network", "Check the antenna and its cable, and measure the signal there."
)
_INSULATION = f"Look for water and damage in the plug and the cable, and measure the insulation. {_OTHER_CAR}"
_HOT_CABLE = "Check the plug's contacts for wear and burns, and the cable's cooling if it has any."
EMERGENCY_STOP = FaultCode(
    "the emergency stop was pressed",
    "driver",
    "Find out why the button was pressed, then release it. If nobody pressed it, check its wiring.",
)

OCPP_CODES = {
    "ConnectorLockFailure": _LOCK,
    "EVCommunicationError": FaultCode(
        "the charger and the car could not communicate",
        "unknown",
        f"The cause can be the car, the cable or the control pilot. Check the plug's contacts. {_OTHER_CAR}",
    ),
    "GroundFailure": _GROUND,
    "HighTemperature": _HOT,
    "InternalError": FaultCode(
        "an internal part or the software failed",
        "charger",
        "Fetch the charger's log with `ocppctl get-diagnostics`, restart the charger, and ask its maker.",
    ),
    "LocalListConflict": FaultCode(
        "the charger's local list disagrees with the backend about a tag",
        "backend",
        "Send the charger a new local list, and clear its cache with `ocppctl clear-cache`.",
    ),
    NO_ERROR: FaultCode(
        "a fault with no error code",
        "unknown",
        "Read the charger's display and lights, and fetch its log with `ocppctl get-diagnostics`.",
    ),
    OTHER_ERROR: FaultCode(
        "an error that OCPP has no code for",
        "unknown",
        "Look the vendor code up in the maker's manual. `diagnose --codes FILE` reads a table of them.",
    ),
    "OverCurrentFailure": _OVERCURRENT,
    "OverVoltage": _OVERVOLTAGE,
    "PowerMeterFailure": FaultCode(
        "the energy meter could not be read",
        "charger",
        "Check the meter's power, its data cable to the controller, and its bus address.",
    ),
    "PowerSwitchFailure": _CONTACTOR,
    "ReaderFailure": FaultCode(
        "the card reader failed", "charger", "Check the reader's cable. A remote start needs no reader."
    ),
    "ResetFailure": FaultCode(
        "the charger could not restart", "charger", "Switch the charger off and on at its breaker."
    ),
    "UnderVoltage": _UNDERVOLTAGE,
    "WeakSignal": _SIGNAL,
}
DEAD_READER = OCPP_CODES["ReaderFailure"]
VAGUE = (OCPP_CODES[NO_ERROR], OCPP_CODES[OTHER_ERROR])

CHARGEX_CODES = {
    "CX001": _LOCK,
    "CX002": _GROUND,
    "CX003": _HOT._replace(meaning="the charger is hot and has reduced its power"),
    "CX004": _OVERCURRENT,
    "CX005": _OVERVOLTAGE,
    "CX006": _UNDERVOLTAGE,
    "CX007": _SIGNAL,
    "CX008": EMERGENCY_STOP,
    "CX009": FaultCode(
        "the authorization timed out",
        "unknown",
        "The driver was too slow, or the reader does not work. Plug in and show a known card at once.",
    ),
    "CX010": FaultCode(
        "the car is not in a mode in which it can charge", "vehicle", "Put the car in park and plug in again."
    ),
    "CX011": FaultCode("the cable check before the charge failed", "unknown", _INSULATION),
    "CX012": FaultCode(
        "the precharge did not reach the battery's voltage",
        "unknown",
        "Try another car. If that fails too, check the power modules and the output's voltage sensor.",
    ),
    "CX013": FaultCode(
        "the charger has no internet connection", "network", "Check the router, the SIM and its data plan."
    ),
    "CX014": FaultCode(
        "the control pilot's voltage is out of range",
        "unknown",
        f"Check the pilot contact and its wire, and measure the pilot against earth. {_OTHER_CAR}",
    ),
    "CX015": FaultCode(
        "the mains supply was lost", "supply", "Check the breakers, the fuses and the supply to the site."
    ),
    "CX016": FaultCode(
        "the car's contactor did not switch", "vehicle", "Try another car. This one may need a workshop."
    ),
    "CX017": _CONTACTOR,
    "CX018": FaultCode("the cable is hot, so the power was reduced", "charger", _HOT_CABLE),
    "CX019": FaultCode("the cable is too hot, so the charge was stopped", "charger", _HOT_CABLE),
    "CX020": FaultCode(
        "the plug is not fully in", "driver", "Push the plug in until it latches. Check the inlet for dirt."
    ),
    "CX021": FaultCode("the isolation monitor measured too much capacitance", "unknown", _INSULATION),
    "CX022": FaultCode("the isolation monitor measured too little resistance", "unknown", _INSULATION),
    "CX023": FaultCode(
        "the proximity signal is out of range",
        "unknown",
        f"Check the plug's latch button, and measure its proximity resistor. {_OTHER_CAR}",
    ),
    "CX024": _CONTACTOR._replace(meaning="an idle connector has voltage on it"),
    "CX025": FaultCode(
        "the plug's latch is broken", "charger", "Take the connector out of use and repair it."
    ),
    "CX026": FaultCode("the cable is cut", "charger", f"Keep people away. {_ISOLATE} replace the cable."),
}

# The stop reasons that name a fault, for which a charger need not send an error code as well.
STOP_FAULTS = {
    StopReason.GROUND_FAULT: _GROUND,
    StopReason.OVERCURRENT_FAULT: _OVERCURRENT,
    StopReason.POWER_QUALITY: FaultCode(
        "the quality of the supply was too poor",
        "supply",
        "Measure the voltage and the frequency of each phase at the charger, under load.",
    ),
}
