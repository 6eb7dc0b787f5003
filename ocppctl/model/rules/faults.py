"""Faults that a charger reports of itself. To report one breaks no rule of the protocol."""

from ocppctl.model.rules.rule import Rule

RULES = {
    "connector-faulted": Rule(
        "error",
        "4.9",
        "Look the codes up in the maker's manual. `ocppctl status` shows if it lasts.",
        "fault",
    ),
    "error-reported": Rule(
        "warning",
        "7.6",
        "The status was not Faulted, so many backends hide this. Look the codes up in the maker's manual.",
        "fault",
    ),
    "vendor-code": Rule(
        "info", "6.47", "Some makers report a fault in this way, and others only a state.", "event"
    ),
    "firmware-failed": Rule(
        "warning",
        "4.5",
        "Check that the charger can reach the file, and that the file is made for this model.",
        "fault",
    ),
    "upload-failed": Rule(
        "warning", "4.4", "Check that the charger can reach the address, or try another --via.", "fault"
    ),
    "security-alert": Rule(
        "warning", "Security 8", "`ocppctl get-log` fetches the charger's security log.", "fault"
    ),
    "abnormal-stop": Rule(
        "warning", "7.36", "Check the emergency stop, the supply and the faults of the same time.", "fault"
    ),
    "unusual-stop": Rule(
        "info", "7.36", "The driver did not end this charge. Look at the faults of the same time.", "event"
    ),
    "call-failed": Rule(
        "warning", "OCPP-J 4.2.3", "The charger tried and failed. Its diagnostics may say why.", "fault"
    ),
}
