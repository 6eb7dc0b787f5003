"""What each fault status means, by the vendor code that it is reported with."""

from ocppctl.core.fault_codes import CHARGEX_CODES, EMERGENCY_STOP, OCPP_CODES, FaultCode
from ocppctl.core.statuses import NO_ERROR
from ocppctl.protocols.kcharger.status import DEVICE_STATUSES

_SPECIAL = {
    0x05: FaultCode(
        "an error that the charger does not name",
        "charger",
        "Read the charger's display, then restart the charger. Ask its maker if the error returns.",
    ),
    0x09: EMERGENCY_STOP,
    0x0D: FaultCode(
        "the cable is not connected properly",
        "unknown",
        "Plug in again, and check the plug's contacts. Then try another cable or another car.",
    ),
    0x0F: FaultCode(
        "live and neutral are swapped",
        "supply",
        "Have an electrician isolate the charger and correct the wiring of its supply.",
    ),
    0x23: CHARGEX_CODES["CX022"]._replace(meaning="leakage or an insulation fault at the output"),
    0x24: FaultCode(
        "a power module failed", "charger", "Check the lights, fans and fuses of the power modules."
    ),
    0x26: FaultCode(
        "the charger is flooded",
        "charger",
        "Switch its supply off from a dry place. Have the charger dried and tested before it is used again.",
    ),
}

FAULT_CODES = {
    f"0x{code:02X}": _SPECIAL.get(code) or OCPP_CODES[status.error_code]._replace(meaning=status.name)
    for code, status in DEVICE_STATUSES.items()
    if status.error_code != NO_ERROR
}
